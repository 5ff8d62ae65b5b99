//! Starts an engine, and runs functions and saved frames on it.
//!
//! Saved frames are resumed one at a time, innermost first, each by code compiled for its site. So those that have not been
//! reached yet are still data at the next suspension.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tycoon_ir::{
    self as ir, ExitReason, FunctionId, Hint, Place, Program, Saved, SavedFrame, Suspension, Target, Type,
};
use tycoon_runtime::{ClassId, Host, Outcome, Runtime, Thread, Value};

use crate::codegen::{self, Backend, Workshop};
use crate::compiler::{Compiler, Made};
use crate::engine::{Embedder, Engine, Parts};
use crate::evaluator::{Ending, evaluate};
use crate::helpers;
use crate::interpreter::Interpreter;
use crate::linker::{Linker, class_of, trace_entry};
use crate::settings::Settings;
use crate::suspension::{DEPTH, Frame, UNWOUND};

impl Engine {
    pub fn new(
        program: Box<dyn Program>,
        runtime: Arc<Runtime>,
        settings: Settings,
        embedder: Box<dyn Embedder>,
        parts: Parts,
    ) -> Self {
        let (linker, interprets) = (Linker::new(program, runtime, embedder.primitives()), settings.interprets);
        let own_settings = settings.clone();
        let shop = Workshop::new(linker, settings.tiering, move || Backend::new(&own_settings, helpers::address));
        let compiler = Mutex::new(Compiler::new(shop, settings));
        Self { compiler, embedder, parts, interprets, doors: OnceLock::new() }
    }

    /// Calls a source function. The first argument must be of a class that the function was resolved for.
    pub fn call(&self, thread: &Thread, function: FunctionId, args: &[Value]) -> Outcome {
        args.iter().for_each(|&arg| _ = thread.keep(arg));
        self.run_frames(thread, vec![Frame::Ready { function, arguments: args.into() }], Value::NIL)
    }

    /// `arguments` starts with the receiver.
    fn method(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> FunctionId {
        arguments.iter().for_each(|&argument| _ = thread.keep(argument));
        self.with_linker(thread, |linker| {
            let message = linker.program.runtime_message(selector, arguments.len() - 1);
            linker.program.resolve(class_of(arguments[0]), message)
        })
    }

    /// Sends a message whose work is too short to be worth compiling.
    pub fn interpret(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome {
        let outcome = Interpreter::new(self, thread).call(self.method(thread, selector, arguments), arguments);
        outcome.map(|result| thread.keep(result))
    }

    fn start(&self, thread: &Thread, function: FunctionId, args: &[Value]) -> Outcome {
        if self.interprets {
            return Interpreter::new(self, thread).call(function, args);
        }
        let params: Vec<_> = args.iter().map(|&arg| Type::instances(class_of(arg))).collect();
        let words: Vec<_> = params.iter().zip(args).map(|(&ty, &arg)| codegen::encode(ty, thread.keep(arg))).collect();
        let made = self.compiler(thread).entry(thread, Target { function, params, tagged_receiver: false });
        match made {
            Made::Code(code) => self.enter(thread, code, &words),
            // Not through its stub, so that a short script need not wait for Cranelift.
            Made::Draft(draft) => match evaluate(thread, &draft, &words) {
                Ending::Done(outcome) => outcome.map(|result| thread.keep(result)),
                Ending::Transfer(code) => self.enter(thread, code, &[]),
            },
        }
    }

    /// Runs `frames`, outermost first, to their end. `incoming` is what the innermost is waiting for.
    pub fn run_frames(&self, thread: &Thread, mut frames: Vec<Frame>, incoming: Value) -> Outcome {
        let is_base = DEPTH.replace(DEPTH.get() + 1) == 0;
        if is_base {
            *thread.suspended_values() = frames.iter().flat_map(Frame::values).collect();
        }
        let mut outcome = Ok(incoming);
        while let Some(frame) = frames.pop() {
            outcome = thread.scope(|| self.resume(thread, frame, outcome));
            if is_base && thread.is_suspending() {
                outcome.map_err(|mark| thread.catch(mark)).ok();
                frames.extend(UNWOUND.take().into_iter().rev());
                *thread.suspended_values() = frames.iter().flat_map(Frame::values).collect();
                outcome = thread.scope(|| self.embedder.suspended(thread, &frames));
            }
        }
        if is_base {
            thread.suspended_values().clear();
        }
        DEPTH.set(DEPTH.get() - 1);
        outcome.map(|result| thread.keep(result))
    }

    fn resume(&self, thread: &Thread, frame: Frame, incoming: Outcome) -> Outcome {
        match (frame, incoming.map(|value| thread.keep(value))) {
            (Frame::Ready { function, arguments }, Ok(_)) => self.start(thread, function, &arguments),
            (Frame::Waiting { function, pc, locals }, Ok(result)) => self.go_on(thread, function, pc, &locals, result),
            (Frame::Handler(handler), Err(raised)) => {
                let arguments = [handler, thread.catch(raised)];
                self.start(thread, self.method(thread, "[]", &arguments), &arguments)
            }
            (Frame::Waiting { function, pc, .. }, Err(raised)) => {
                thread.note_frame(trace_entry(
                    self.with_linker(thread, |linker| linker.interpreted_origin(function, pc)),
                    None,
                ));
                Err(raised)
            }
            (_, passing) => passing,
        }
    }

    fn go_on(
        &self,
        thread: &Thread,
        function: FunctionId,
        pc: u32,
        locals: &[(ir::Value, Value)],
        result: Value,
    ) -> Outcome {
        if self.interprets {
            return Interpreter::new(self, thread).go_on(function, pc, locals, result);
        }
        let types: Vec<_> = locals.iter().map(|(_, value)| Type::instances(class_of(*value))).collect();
        let words = types.iter().zip(locals).map(|(&ty, (_, value))| codegen::encode(ty, *value));
        let words: Vec<_> = words.chain([result.bits()]).collect();
        let suspension = || {
            let saved = |index: u32| Saved { place: Place::Value(index), hint: Hint::None };
            let locals = (0..).zip(locals).map(|(index, (local, _))| (*local, saved(index))).collect();
            let frame = SavedFrame { function, pc, locals, catching: false, hot: false, context: function.0.into() };
            Arc::new(Suspension { frames: vec![frame], objects: Vec::new(), reason: ExitReason::Calling })
        };
        let code = self.compiler(thread).resumption(thread, (function, pc, types), suspension);
        self.enter(thread, code, &words)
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
