//! The engine: what the layer above runs functions with, and what the runtime calls back into.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, MutexGuard};
use tycoon_ir::{self as ir, FunctionId, Program, Target, Type};
use tycoon_runtime::primitives::Table;
use tycoon_runtime::{ClassId, Host, Outcome, Raised, Runtime, Thread, Value, tags};

use crate::codegen::{self, Backend, Trampoline};
use crate::compiler::{CompileStats, Compiler, Dump};
use crate::interpreter::Interpreter;
use crate::linker::{Linker, class_of};
use crate::suspension::Frame;

/// When code gets full effort. All but the first are for testing the optimiser.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Tiering {
    #[default]
    Normal,
    /// After a few calls or rounds, so that short programs meet every kind of exit.
    Hasty,
    /// At once, with no feedback.
    Eager,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub tiering: Tiering,
    /// Use the reference interpreter instead of compiling.
    pub interprets: bool,
    /// See [`ir::Options::trusts_sealed_types`].
    pub trusts_sealed_types: bool,
    /// Run the verifier of the IR. Cranelift's own runs in debug builds.
    pub verifies: bool,
    /// What to print on standard error.
    pub dumps: Vec<Dump>,
    /// Name compiled code in the map file that `perf` reads.
    pub writes_perf_map: bool,
}

/// What is decided once for a whole program, before any of it is compiled.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Assumptions {
    /// It may start a thread, or be interrupted. If that is wrong, a collection may have to wait long, but no more.
    pub needs_polls: bool,
    /// It may save a thread.
    pub can_save: bool,
}

/// What the layer above decides.
pub trait Embedder: Any + Send + Sync {
    /// Primitives beside those of the runtime.
    fn primitives(&self) -> Table;

    fn report_uncaught(&self, thread: &Thread, raised: Raised);

    /// Runs the finalizers that are due.
    fn finalize(&self, thread: &Thread) -> Outcome;

    /// The thread has become these frames, outermost first. Answers what the innermost is to go on with.
    fn suspended(&self, thread: &Thread, frames: &[Frame]) -> Outcome;

    fn exit(&self, thread: &Thread, status: i32) -> !;
}

pub struct Engine {
    compiler: Mutex<Compiler>,
    pub(crate) embedder: Box<dyn Embedder>,
    pub(crate) interprets: bool,
    trampoline: OnceLock<Trampoline>,
}

impl Engine {
    /// Also answers work that another thread can do while the source is checked, which takes Cranelift's slow first steps
    /// out of start-up. The first compilation waits until that is done or dropped.
    pub fn new(
        program: Box<dyn Program>,
        runtime: Arc<Runtime>,
        settings: Settings,
        embedder: Box<dyn Embedder>,
    ) -> (Self, impl FnOnce()) {
        let (linker, interprets) = (Linker::new(program, runtime, embedder.primitives()), settings.interprets);
        let (prepared, coming_backend) = std::sync::mpsc::sync_channel(1);
        let compiler = Mutex::new(Compiler::new(linker, settings.clone(), coming_backend));
        let prepare = move || {
            if !interprets {
                let _ = prepared.send(Backend::with_first_stubs(&settings));
            }
        };
        (Self { compiler, embedder, interprets, trampoline: OnceLock::new() }, prepare)
    }

    /// The engine that `thread` was started for.
    pub fn of(thread: &Thread) -> &Self {
        (thread.host() as &dyn Any).downcast_ref().expect("threads are hosted by an engine")
    }

    /// The embedder, as the type that the engine was given.
    pub fn embedder<E: Embedder>(&self) -> &E {
        (&*self.embedder as &dyn Any).downcast_ref().expect("the engine was made for this kind of embedder")
    }

    pub(crate) fn compiler(&self, thread: &Thread) -> MutexGuard<'_, Compiler> {
        thread.lock(&self.compiler)
    }

    /// `work` must not raise, run Tycoon code, or name a library class to the runtime.
    pub fn with_linker<T>(&self, thread: &Thread, work: impl FnOnce(&mut Linker) -> T) -> T {
        work(&mut self.compiler(thread).linker)
    }

    pub fn assumptions(&self, thread: &Thread) -> Assumptions {
        self.compiler(thread).assumptions
    }

    /// Holds for what is compiled from now on.
    pub fn assume(&self, thread: &Thread, assumptions: Assumptions) {
        let mut compiler = self.compiler(thread);
        if std::mem::replace(&mut compiler.assumptions, assumptions) != assumptions {
            compiler.start_epoch();
        }
    }

    /// Forgets all compiled code and cached lookups. Code that is running goes on as it was.
    pub fn start_epoch(&self, thread: &Thread) {
        self.compiler(thread).start_epoch();
    }

    pub fn stats(&self, thread: &Thread) -> CompileStats {
        self.compiler(thread).stats()
    }

    /// Calls a source function. The first argument must be of a class that the function was resolved for.
    pub fn call(&self, thread: &Thread, function: FunctionId, args: &[Value]) -> Outcome {
        args.iter().for_each(|&arg| _ = thread.keep(arg));
        self.run_frames(thread, vec![Frame::Ready { function, arguments: args.into() }], Value::NIL)
    }

    /// `arguments` starts with the receiver.
    pub(crate) fn method(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> FunctionId {
        arguments.iter().for_each(|&argument| _ = thread.keep(argument));
        self.with_linker(thread, |linker| {
            let message = linker.program.runtime_message(selector, arguments.len() - 1);
            linker.program.resolve(class_of(arguments[0]), message)
        })
    }

    pub(crate) fn start(&self, thread: &Thread, function: FunctionId, args: &[Value]) -> Outcome {
        if self.interprets {
            return Interpreter::new(self, thread).call(function, args);
        }
        let params: Vec<_> = args.iter().map(|&arg| Type::instances(class_of(arg))).collect();
        let words: Vec<_> = params.iter().zip(args).map(|(&ty, &arg)| codegen::encode(ty, thread.keep(arg))).collect();
        let code = self.compiler(thread).entry(thread, Target { function, params, tagged_receiver: false });
        self.enter(thread, code, &words)
    }

    /// Runs code of the buffer convention.
    pub(crate) fn enter(&self, thread: &Thread, code: usize, words: &[u64]) -> Outcome {
        let trampoline = self.trampoline.get().copied().unwrap_or_else(|| {
            let made = self.compiler(thread).backend().trampoline();
            *self.trampoline.get_or_init(|| made)
        });
        thread.transfer_buffer(words.len()).copy_from_slice(words);
        // SAFETY: `code` was compiled by this engine for these arguments, and returns a value or the mark of a raise.
        unsafe {
            match trampoline(thread, code) {
                tags::RAISED => thread.check_raised().map(|()| Value::NIL),
                result => Ok(thread.keep(Value::from_bits(result))),
            }
        }
    }
}

impl Host for Engine {
    fn library_class(&self, thread: &Thread, name: &str) -> ClassId {
        self.with_linker(thread, |linker| {
            let class = linker.program.library_class(name);
            linker.class(thread, class).id
        })
    }

    fn class_object(&self, thread: &Thread, class: ClassId) -> Value {
        self.with_linker(thread, |linker| {
            let constant = linker.program.class_object(ir::ClassId(class.0));
            linker.constant(thread, constant)
        })
    }

    fn send(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome {
        self.call(thread, self.method(thread, selector, arguments), arguments)
    }

    fn run_thread(&self, thread: &Thread, body: Value) {
        let outcome = if body.is_nil() { self.embedder.finalize(thread) } else { self.send(thread, "[]", &[body]) };
        if let Err(raised) = outcome {
            self.embedder.report_uncaught(thread, raised);
        }
    }

    fn exit(&self, thread: &Thread, status: i32) -> ! {
        self.embedder.exit(thread, status)
    }
}
