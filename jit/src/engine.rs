//! The engine: what all the threads of a program share for running its code.

use std::any::Any;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, MutexGuard};
use tycoon_runtime::primitives::Table;
use tycoon_runtime::{Outcome, Raised, Thread, Value, tags};

use crate::codegen::Doors;
use crate::compiler::{CompileStats, Compiler};
use crate::linker::Linker;
use crate::records::{Exit, Site, Unit};
use crate::settings::Assumptions;
use crate::suspension::Frame;

/// State of the layer above, which it finds again by type.
pub type Parts = Vec<Box<dyn Any + Send + Sync>>;

/// What the layer above decides.
pub trait Embedder: Send + Sync {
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
    pub(crate) compiler: Mutex<Compiler>,
    pub(crate) parts: Parts,
    pub(crate) embedder: Box<dyn Embedder>,
    pub(crate) interprets: bool,
    /// The backend's, to be had without the lock.
    pub(crate) doors: OnceLock<Doors>,
}

impl Engine {
    /// The engine that `thread` was started for.
    pub fn of(thread: &Thread) -> &Self {
        (thread.host() as &dyn Any).downcast_ref().expect("threads are hosted by an engine")
    }

    pub fn part<T: Any>(&self) -> &T {
        self.parts.iter().find_map(|part| part.downcast_ref()).expect("the engine was given a part of this type")
    }

    pub(crate) fn compiler(&self, thread: &Thread) -> MutexGuard<'_, Compiler> {
        thread.lock(&self.compiler)
    }

    pub(crate) fn doors(&self, thread: &Thread) -> Doors {
        self.doors.get().copied().unwrap_or_else(|| {
            let made = self.compiler(thread).shop.backend().doors();
            *self.doors.get_or_init(|| made)
        })
    }

    /// Runs code of the buffer convention.
    pub(crate) fn enter(&self, thread: &Thread, code: usize, words: &[u64]) -> Outcome {
        let trampoline = self.doors(thread).trampoline;
        thread.transfer_buffer(words.len()).copy_from_slice(words);
        // SAFETY: `code` was compiled by this engine for these arguments, and returns a value or the mark of a raise.
        unsafe {
            match trampoline(thread, code) {
                tags::RAISED => thread.check_raised().map(|()| Value::NIL),
                result => Ok(thread.keep(Value::from_bits(result))),
            }
        }
    }

    /// Answers the code to call, and leaves its unit as the thread's callee in case that code is the compiling stub.
    #[inline]
    pub(crate) fn look_up(thread: &Thread, site: &Site, receiver: Value) -> usize {
        let class = receiver.class();
        let callable = |unit: &Arc<Unit>| {
            thread.set_callee(unit.address());
            unit.code.load(Acquire) | usize::from(site.tail && unit.keeps_caller)
        };
        let known = match site.table.get() {
            Some(table) => Some(table.get(class)).filter(|&code| code != 0),
            None => site.cache.find(class).map(callable),
        };
        known.unwrap_or_else(|| callable(&thread.scope(|| Self::of(thread).compiler(thread).bind(thread, site, class))))
    }

    /// Answers the code that goes on from the exit, with its parameters in the transfer buffer.
    pub(crate) fn leave(thread: &Thread, exit: &Exit, words: &[u64]) -> usize {
        let pass = |words: &[u64]| thread.transfer_buffer(words.len()).copy_from_slice(words);
        exit.passes.store(i32::MAX / 2, Relaxed);
        match exit.code.load(Acquire) {
            0 => thread.scope(|| {
                let mut words = words.to_vec();
                let code = Self::of(thread).compiler(thread).continuation(thread, exit, &mut words);
                pass(&words);
                code
            }),
            code => {
                pass(words);
                code
            }
        }
    }

    /// `work` must not raise, run Tycoon code, or name a library class to the runtime.
    pub fn with_linker<T>(&self, thread: &Thread, work: impl FnOnce(&mut Linker) -> T) -> T {
        work(&mut self.compiler(thread).shop.linker)
    }

    pub fn assumptions(&self, thread: &Thread) -> Assumptions {
        self.compiler(thread).shop.assumptions
    }

    /// Holds for what is compiled from now on.
    pub fn assume(&self, thread: &Thread, assumptions: Assumptions) {
        let mut compiler = self.compiler(thread);
        if std::mem::replace(&mut compiler.shop.assumptions, assumptions) != assumptions {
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
}
