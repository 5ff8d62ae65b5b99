//! Why a primitive failed, and how the failure of a thread is reported.

use std::cell::Cell;
use std::ffi::CStr;
use std::io;

use super::{Table, new_decoded};
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.lastError", |_, _| Ok(Value::int(LAST_ERROR.get()))),
    ("OsClass.errorText", error_text),
    ("OsClass.runReporting", run_reporting),
];

thread_local! {
    static LAST_ERROR: Cell<i32> = const { Cell::new(0) };
}

/// Runs a request that may wait, and keeps the reason if it fails.
pub(super) fn attempt<T>(thread: &Thread, request: impl FnOnce() -> io::Result<T>) -> Option<T> {
    // An error without a number is the standard library's refusal of an argument, such as a path with a NUL.
    thread.blocking(request).map_err(|error| LAST_ERROR.set(error.raw_os_error().unwrap_or(libc::EINVAL))).ok()
}

fn error_text(thread: &Thread, args: &[Value]) -> Outcome {
    let (error, mut buffer) = (thread.int(args[1])?, [0u8; 256]);
    // SAFETY: the pointer and the length are those of the buffer.
    unsafe { libc::strerror_r(error, buffer.as_mut_ptr().cast(), buffer.len()) };
    new_decoded(thread, CStr::from_bytes_until_nul(&buffer).map_or(&[], CStr::to_bytes))
}

fn run_reporting(thread: &Thread, args: &[Value]) -> Outcome {
    if args[1].is_nil() {
        return Err(thread.type_error(args[1], "Fun0"));
    }
    thread.host().run_thread(thread, args[1]);
    Ok(Value::NIL)
}
