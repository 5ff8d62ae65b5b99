//! The primitives behind the library's files, processes, clocks and number formats.
//!
//! They stay close to the system calls, and the library builds the rest. One that the system refuses does not raise: it
//! answers -1, false or nil, and leaves the reason for `lastError`, so that the library can choose the exception.

mod children;
mod clocks;
mod dates;
mod descriptors;
mod errors;
mod formats;
mod paths;

use super::Table;
use crate::{Outcome, Thread};

pub(super) const TABLES: &[Table] = &[
    children::PRIMITIVES,
    clocks::PRIMITIVES,
    dates::PRIMITIVES,
    descriptors::PRIMITIVES,
    errors::PRIMITIVES,
    formats::PRIMITIVES,
    paths::PRIMITIVES,
];

/// A String of text from outside. A byte that is not valid UTF-8 stands for its Latin-1 character.
fn new_decoded(thread: &Thread, bytes: &[u8]) -> Outcome {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    thread.new_string(&text)
}
