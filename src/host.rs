//! Wires the front end, the engine and the runtime together, and starts the first thread.

use std::io;
use std::sync::{Arc, OnceLock};
use std::thread::{JoinHandle, ThreadId};

use tycoon_frontend::Program;
use tycoon_ir::Constant;
use tycoon_jit::{Embedder, Engine, Frame, Profiler};
use tycoon_runtime::primitives::Table;
use tycoon_runtime::{Outcome, Raised, Runtime, Thread, Value, console};

use crate::options::Options;
use crate::persistence::{self, Commits, Opened, Store};
use crate::{reflection, report};

/// Those that need more than the runtime.
const PRIMITIVES: Table = &[
    ("Object.__performer", reflection::performer),
    ("OsClass.printBackTrace", reflection::print_back_trace),
    ("OsClass.describeClass", reflection::describe_class),
    ("OsClass.classNamed", reflection::class_named),
    ("OsClass.evaluate", reflection::evaluate),
    ("OsClass.registerPath", reflection::register_path),
    ("OsClass.reloadClasses", reflection::reload_classes),
    ("OsClass.commit", persistence::commit),
    ("OsClass.rollback", persistence::rollback),
    ("OsClass.checkpoint", persistence::checkpoint),
    ("OsClass.pickle", persistence::dump),
    ("OsClass.unpickle", persistence::undump),
];

pub(crate) struct Host {
    pub options: Options,
    pub store: Store,
    pub commits: Commits,
    main_thread: OnceLock<ThreadId>,
    profiler: Option<Profiler>,
}

impl Host {
    /// Runs `body` on the main thread of a new, empty program.
    pub fn start<T: Send + 'static>(
        options: Options,
        image: Option<Opened>,
        body: impl FnOnce(&Thread) -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        let runtime = Runtime::new(options.runtime())?;
        let (program, settings) = (Box::new(options.program(options.is_checked())), options.engine());
        let (store, profiler) = (Store::new(image), options.profile.then(Profiler::start));
        let host =
            Box::new(Self { options, store, commits: Commits::default(), main_thread: OnceLock::new(), profiler });
        let (engine, prepare) = Engine::new(program, Arc::clone(&runtime), settings, host);
        let main = Thread::spawn(runtime, Arc::new(engine), |thread| {
            Self::of(thread).main_thread.get_or_init(|| std::thread::current().id());
            body(thread)
        });
        prepare();
        main
    }

    pub fn is_main_thread(&self) -> bool {
        self.main_thread.get() == Some(&std::thread::current().id())
    }

    pub fn of(thread: &Thread) -> &Self {
        Engine::of(thread).embedder()
    }
}

/// `work` must not use the heap.
pub(crate) fn with_program<T>(thread: &Thread, work: impl FnOnce(&mut Program) -> T) -> T {
    Engine::of(thread).with_linker(thread, |linker| work(linker.program()))
}

pub(crate) fn constant(thread: &Thread, choose: impl FnOnce(&mut Program) -> Constant) -> Value {
    Engine::of(thread).with_linker(thread, |linker| {
        let constant = choose(linker.program());
        linker.constant(thread, constant)
    })
}

/// Sends one of the messages that the library's class Script has for the runtime.
pub(crate) fn ask_library(thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome {
    thread.host().send(thread, selector, &[&[constant(thread, Program::script_receiver)], arguments].concat())
}

impl Embedder for Host {
    fn primitives(&self) -> Table {
        PRIMITIVES
    }

    fn report_uncaught(&self, thread: &Thread, raised: Raised) {
        report::print(thread, &report::uncaught(thread, raised).text("error: uncaught exception in a thread"));
    }

    fn finalize(&self, thread: &Thread) -> Outcome {
        ask_library(thread, "__finalize", &[])
    }

    fn suspended(&self, thread: &Thread, frames: &[Frame]) -> Outcome {
        persistence::suspended(thread, frames)
    }

    fn exit(&self, thread: &Thread, status: i32) -> ! {
        let status = thread.blocking(|| console::finish(status));
        if let Some(profiler) = &self.profiler {
            eprint!("{}", report::profile(thread, &profiler.stop(thread)));
        }
        if self.options.stats {
            eprint!("{}", report::stats(&Engine::of(thread).stats(thread), &thread.runtime().heap_stats()));
        }
        std::process::exit(status)
    }
}
