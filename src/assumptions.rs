//! What compiled code must be ready for.

use tycoon_jit::{Assumptions, Engine};
use tycoon_runtime::Thread;

use crate::host::{Host, with_program};

/// A program that contains none of these words cannot start a thread, short of computing a selector.
const THREAD_WORDS: &[&str] = &["Thread", "parallelFor", "parallelMap", "WeakRef", "Compiler", "Pickle"];
const COMMIT_WORDS: &[&str] = &["commit", "saveSystem"];
const FRAME_WORDS: &[&str] = &["printBackTrace", "WeakRef"];
/// With one of these, classes can arrive while code is running.
const OPEN_WORLD_WORDS: &[&str] = &["Compiler", "Pickle"];

/// Decides from the words in the program so far. `has_image` says that threads may have been, or may be, saved.
pub(crate) fn settle(thread: &Thread, has_image: bool) {
    let host = Host::of(thread);
    let assumptions = with_program(thread, |program| {
        if OPEN_WORLD_WORDS.iter().any(|word| program.mentions(word)) {
            program.open_world();
        }
        let may_commit = has_image && COMMIT_WORDS.iter().any(|word| program.may_name(word));
        let needs_polls = host.options.interactive || THREAD_WORDS.iter().any(|word| program.may_name(word));
        Assumptions {
            needs_polls,
            watches_frames: FRAME_WORDS.iter().any(|word| program.may_name(word)),
            can_save: may_commit || (program.mentions("Thread") && program.may_name("checkpoint")),
        }
    });
    Engine::of(thread).assume(thread, assumptions);
}
