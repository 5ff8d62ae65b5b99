//! Wires the front end, the engine and the runtime together, and starts the first thread.

use std::io;
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use tycoon_jit::{Embedder, Engine, Frame, Parts, Profiler};
use tycoon_runtime::primitives::Table;
use tycoon_runtime::{Outcome, Raised, Runtime, Thread, console};

use crate::host::{Host, ask_library};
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

/// Runs `body` on the main thread of a new, empty program.
pub(crate) fn start<T: Send + 'static>(
    options: Options,
    image: Option<Opened>,
    body: impl FnOnce(&Thread) -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    let runtime = Runtime::new(options.runtime())?;
    let (program, settings) = (Box::new(options.program_to_run()), options.engine());
    let process = Box::new(Process { profiler: options.profile.then(Profiler::start) });
    let host = Host { options, main_thread: OnceLock::new() };
    let parts: Parts = vec![Box::new(host), Box::new(Store::new(image)), Box::new(Commits::default())];
    let engine = Engine::new(program, Arc::clone(&runtime), settings, process, parts);
    Thread::spawn(runtime, Arc::new(engine), |thread| {
        Host::of(thread).main_thread.get_or_init(|| std::thread::current().id());
        body(thread)
    })
}

struct Process {
    profiler: Option<Profiler>,
}

impl Embedder for Process {
    fn primitives(&self) -> Table {
        PRIMITIVES
    }

    fn report_uncaught(&self, thread: &Thread, raised: Raised) {
        report::thread_failure(thread, raised);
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
        if Host::of(thread).options.stats {
            eprint!("{}", report::stats(&Engine::of(thread).stats(thread), &thread.runtime().heap_stats()));
        }
        std::process::exit(status)
    }
}
