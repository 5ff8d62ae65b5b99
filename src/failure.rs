//! How a run goes wrong, and saying so.

use std::path::Path;

use tycoon_runtime::{Thread, console};

/// Writes after all that the program has written so far.
pub(crate) fn print(thread: &Thread, text: &str) {
    if !text.is_empty() {
        let _ = thread.blocking(console::flush);
        eprint!("{text}");
    }
}

pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> String {
    let cause = error.to_string();
    format!("error: cannot read `{}`: {}\n", path.display(), cause.split(" (os error").next().unwrap_or_default())
}

pub(crate) struct Uncaught {
    pub class: String,
    /// Starts with the name of the class.
    pub message: String,
    pub trace: String,
}

impl Uncaught {
    pub fn text(&self, heading: &str) -> String {
        format!("{heading}: {}\n{}", self.message, self.trace)
    }
}

pub(crate) enum Failure {
    /// With the text of the diagnostics.
    Rejected(String),
    Uncaught(Uncaught),
    /// Some unit of an old program failed, and that has been reported. With the exit status that it calls for.
    Reported(i32),
}

impl Failure {
    /// Shows it on standard error, and answers the exit status that it calls for.
    pub fn report(&self, thread: &Thread) -> i32 {
        match self {
            Self::Rejected(text) => print(thread, text),
            Self::Uncaught(uncaught) => print(thread, &uncaught.text("error: uncaught exception")),
            Self::Reported(status) => return *status,
        }
        if matches!(self, Self::Rejected(_)) { 2 } else { 1 }
    }
}
