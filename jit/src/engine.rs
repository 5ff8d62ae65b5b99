//! The engine: what all the threads of a program share for running its code.

use std::any::Any;
use std::sync::OnceLock;

use parking_lot::{Mutex, MutexGuard};
use tycoon_runtime::primitives::Table;
use tycoon_runtime::{Outcome, Raised, Thread};

use crate::codegen::Trampoline;
use crate::compiler::{CompileStats, Compiler};
use crate::linker::Linker;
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
    pub(crate) trampoline: OnceLock<Trampoline>,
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
