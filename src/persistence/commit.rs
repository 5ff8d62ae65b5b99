//! Saving running threads: `commit`, `checkpoint` and `rollback`.
//!
//! The primitives only note what is wanted and suspend their thread. The work is done at its base, where its stack has
//! become data. For a commit, all other threads are brought to their bases too, and wait there.

use std::cell::Cell;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tycoon_jit::{Engine, Frame, can_suspend};
use tycoon_runtime::image::{Kind, write_atomically};
use tycoon_runtime::{Outcome, Thread, Value, console};

use super::{Return, SavedThread, Store, save};
use crate::host::Host;

/// A thread that waits for input or runs C code cannot be saved, and may never come back.
const PATIENCE: Duration = Duration::from_secs(5);
const REMINDER: Duration = Duration::from_millis(2);

enum Request {
    Commit,
    Checkpoint(PathBuf),
}

thread_local! {
    static REQUEST: Cell<Option<Request>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Gathering {
    /// While a commit is under way: the threads that are waiting for it.
    arrived: Option<Vec<SavedThread>>,
    /// How many commits have ended.
    round: u64,
}

#[derive(Default)]
pub(crate) struct Commits {
    gathering: Mutex<Gathering>,
    changed: Condvar,
}

fn ask(thread: &Thread, request: Request) -> Outcome {
    if !Engine::of(thread).assumptions(thread).can_save || !can_suspend() {
        return thread
            .new_string("a thread cannot be saved from a C callback, or from text that was compiled at run time");
    }
    REQUEST.set(Some(request));
    Err(thread.suspend())
}

pub(crate) fn commit(thread: &Thread, _: &[Value]) -> Outcome {
    if Store::of(thread).is_open() {
        ask(thread, Request::Commit)
    } else {
        thread.new_string("there is no store; run with --store FILE")
    }
}

pub(crate) fn checkpoint(thread: &Thread, args: &[Value]) -> Outcome {
    ask(thread, Request::Checkpoint(thread.text(args[1])?.into()))
}

/// Starts the process again from the store, which undoes everything in all threads at once. Answers why, if it cannot.
pub(crate) fn rollback(thread: &Thread, _: &[Value]) -> Outcome {
    let host = Host::of(thread);
    let Some(path) = Store::of(thread).path_to_roll_back_to(host.options.interactive) else {
        return thread.new_string("there is no commit to return to");
    };
    let _ = thread.blocking(console::flush);
    let failure = std::env::current_exe()
        .map(|program| std::process::Command::new(program).args(host.options.restart(&path)).exec());
    thread.new_string(&format!("cannot restart: {}", failure.unwrap_or_else(|error| error)))
}

pub(crate) fn suspended(thread: &Thread, frames: &[Frame]) -> Outcome {
    let (host, request) = (Host::of(thread), REQUEST.take());
    let mut own = SavedThread {
        is_main: host.is_main_thread(),
        has_asked: request.is_some(),
        local: thread.local().get(),
        frames: frames.into(),
    };
    let saved = match request {
        None => {
            Engine::of(thread).part::<Commits>().wait_as(thread, own);
            return Ok(Value::NIL);
        }
        Some(Request::Commit) => Engine::of(thread)
            .part::<Commits>()
            .with_all_threads(thread, own, |threads| Store::of(thread).commit(thread, threads)),
        Some(Request::Checkpoint(path)) => {
            own.is_main = true;
            let image =
                save::image(thread, Kind::Checkpoint, Value::NIL, &[own]).map_err(|what| format!("cannot save {what}"));
            let write =
                |image: Vec<u8>| thread.blocking(|| console::flush().and_then(|()| write_atomically(&path, &image)));
            image.and_then(|image| write(image).map_err(|error| format!("cannot write `{}`: {error}", path.display())))
        }
    };
    saved.map_or_else(|why| thread.new_string(&why), |()| Ok(Value::int(Return::Saved as i32)))
}

impl Commits {
    fn wait_as(&self, thread: &Thread, own: SavedThread) {
        thread.blocking(|| {
            let mut gathering = self.gathering.lock();
            let round = gathering.round;
            if gathering.arrived.as_mut().map(|arrived| arrived.push(own)).is_some() {
                self.changed.notify_all();
                self.changed.wait_while(&mut gathering, |gathering| gathering.round == round);
            }
        });
    }

    /// The library lets only one thread commit at a time.
    fn with_all_threads(
        &self,
        thread: &Thread,
        own: SavedThread,
        work: impl FnOnce(Vec<SavedThread>) -> Result<(), String>,
    ) -> Result<(), String> {
        let deadline = Instant::now() + PATIENCE;
        let gathered = thread.blocking(|| {
            let mut gathering = self.gathering.lock();
            gathering.arrived = Some(vec![own]);
            while gathering.arrived.as_ref().is_some_and(|arrived| arrived.len() <= thread.suspend_others()) {
                if Instant::now() > deadline {
                    return None;
                }
                self.changed.wait_for(&mut gathering, REMINDER);
            }
            gathering.arrived.clone()
        });
        let outcome =
            gathered.ok_or_else(|| "another thread is waiting for input, or running C code".into()).and_then(work);
        let mut gathering = self.gathering.lock();
        *gathering = Gathering { arrived: None, round: gathering.round + 1 };
        self.changed.notify_all();
        outcome
    }
}
