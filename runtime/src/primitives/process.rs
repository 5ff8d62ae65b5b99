//! The process as a whole: its arguments, its output, its C libraries and its end.

use std::cell::Cell;
use std::ffi::CString;
use std::io;

use super::Table;
use crate::{Outcome, Thread, Value, console};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.writeText", |thread, args| write(thread, args[1], thread.element_range(args[2], args[3], args[4])?)),
    ("OsClass.writeChar", |thread, args| write(thread, args[1], &[Cell::new(thread.char(args[2])?)])),
    ("OsClass.writeDigits", write_digits),
    ("OsClass.flush", |thread, _| Ok(error_number(thread.blocking(console::flush)))),
    ("OsClass.exit", |thread, args| thread.host().exit(thread, thread.int(args[1])?)),
    ("OsClass.arguments", arguments),
    ("OsClass.openLibrary", open_library),
    ("OsClass.copyFromAddress", copy_from_address),
];

fn error_number(outcome: io::Result<()>) -> Value {
    Value::int(outcome.map_or_else(|error| error.raw_os_error().unwrap_or(libc::EIO), |()| 0))
}

#[inline(always)]
fn write(thread: &Thread, fd: Value, text: &[Cell<char>]) -> Outcome {
    Ok(error_number(console::write(
        thread,
        thread.int(fd)? == libc::STDERR_FILENO,
        thread.runtime().config.latin1,
        text,
    )))
}

fn write_digits(thread: &Thread, args: &[Value]) -> Outcome {
    let n = thread.long(args[2])?;
    // The digits go in from the end, which leaves a sign before them.
    let (text, mut rest) = ([const { Cell::new('-') }; 20], n.unsigned_abs());
    let mut start = text.len();
    while rest > 0 || start == text.len() {
        start -= 1;
        text[start].set(char::from(b'0' + (rest % 10) as u8));
        rest /= 10;
    }
    write(thread, args[1], &text[start - usize::from(n < 0)..])
}

fn arguments(thread: &Thread, _: &[Value]) -> Outcome {
    let strings = thread.runtime().config.arguments.iter().map(|argument| thread.new_string(argument));
    thread.new_array(&strings.collect::<Outcome<Vec<_>>>()?)
}

/// A library stays loaded for good, since compiled code may hold addresses within it.
fn open_library(thread: &Thread, args: &[Value]) -> Outcome {
    let Ok(path) = CString::new(thread.text(args[1])?) else { return Ok(thread.new_long(0)) };
    // SAFETY: the path is a C string. What the library then does is outside the language's promises.
    let handle = thread.blocking(|| unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW) });
    Ok(thread.new_long(handle as i64))
}

fn copy_from_address(thread: &Thread, args: &[Value]) -> Outcome {
    let (target, address, bytes) = (thread.numbers_address(args[1])?, thread.long(args[2])?, thread.int(args[3])?);
    if address == 0 {
        return Err(thread.type_error(Value::NIL, "Int32"));
    }
    // SAFETY: the library passes an array with one element of this size. The address came from C, on the program's word.
    unsafe { std::ptr::copy(address as *const u8, target as *mut u8, bytes as usize) };
    Ok(Value::NIL)
}
