//! Open files, by descriptor. Reading ahead and decoding are the library's job.

use std::cell::Cell;
use std::ffi::CString;
use std::io;

use super::Table;
use super::errors::attempt;
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.open", open),
    ("OsClass.close", close),
    ("OsClass.read", read),
    ("OsClass.writeBytes", write_bytes),
    ("OsClass.writeEncoded", write_encoded),
    ("OsClass.seek", seek),
];

/// The flags of `FileClass`, which are the same on every system, each with this system's.
const FLAGS: [(i32, i32); 6] = [
    (0x1, libc::O_WRONLY),
    (0x2, libc::O_RDWR),
    (0x40, libc::O_CREAT),
    (0x80, libc::O_EXCL),
    (0x200, libc::O_TRUNC),
    (0x400, libc::O_APPEND),
];

/// The answer of a system call that signals failure with a negative number.
fn checked<T: Default + PartialOrd>(answer: T) -> io::Result<T> {
    if answer < T::default() { Err(io::Error::last_os_error()) } else { Ok(answer) }
}

fn open(thread: &Thread, args: &[Value]) -> Outcome {
    let (path, wanted, mode) = (thread.text(args[1])?, thread.int(args[2])?, thread.int(args[3])?);
    let chosen = FLAGS.iter().filter(|(portable, _)| wanted & portable != 0);
    let flags = chosen.fold(libc::O_CLOEXEC, |flags, (_, native)| flags | native);
    let descriptor = attempt(thread, || {
        let path = CString::new(path)?;
        // SAFETY: the path is a C string, and the mode is the one further argument that `open` may read.
        checked(unsafe { libc::open(path.as_ptr(), flags, mode) })
    });
    Ok(Value::int(descriptor.unwrap_or(-1)))
}

fn close(thread: &Thread, args: &[Value]) -> Outcome {
    let descriptor = thread.int(args[1])?;
    // SAFETY: no memory is involved, and the library closes only descriptors that `open` gave it.
    Ok(Value::bool(attempt(thread, || checked(unsafe { libc::close(descriptor) })).is_some()))
}

fn read(thread: &Thread, args: &[Value]) -> Outcome {
    let (descriptor, room) = (thread.int(args[1])?, thread.element_range::<u8>(args[2], args[3], args[4])?);
    loop {
        let outcome = attempt(thread, || {
            // SAFETY: the pointer and the length are those of a slice of cells, which may be written.
            match checked(unsafe { libc::read(descriptor, room.as_ptr().cast_mut().cast(), room.len()) }) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(None),
                count => count.map(Some),
            }
        });
        match outcome {
            Some(Some(count)) => return Ok(Value::int(count as i32)),
            // The signal may have been a Ctrl-C that is to raise Interrupted.
            Some(None) => thread.poll(|| false)?,
            None => return Ok(Value::int(-1)),
        }
    }
}

fn write_all(descriptor: i32, mut bytes: &[Cell<u8>]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length are those of a slice.
        match checked(unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written as usize..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn write_bytes(thread: &Thread, args: &[Value]) -> Outcome {
    let (descriptor, bytes) = (thread.int(args[1])?, thread.elements(args[2])?);
    Ok(Value::bool(attempt(thread, || write_all(descriptor, bytes)).is_some()))
}

/// Where Latin-1 is in force, a character that it lacks is still written as UTF-8.
fn write_encoded(thread: &Thread, args: &[Value]) -> Outcome {
    let (descriptor, text) = (thread.int(args[1])?, thread.element_range::<char>(args[2], args[3], args[4])?);
    let one_byte_below = if thread.runtime().config.latin1 { 0x100 } else { 0x80 };
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.iter().map(Cell::get) {
        if u32::from(c) < one_byte_below {
            bytes.push(c as u8);
        } else {
            bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
    let bytes = Cell::from_mut(bytes.as_mut_slice()).as_slice_of_cells();
    Ok(Value::bool(attempt(thread, || write_all(descriptor, bytes)).is_some()))
}

fn seek(thread: &Thread, args: &[Value]) -> Outcome {
    let (descriptor, offset) = (thread.int(args[1])?, thread.long(args[2])?);
    let origin = match thread.int(args[3])? {
        0 => libc::SEEK_SET,
        1 => libc::SEEK_CUR,
        _ => libc::SEEK_END,
    };
    // SAFETY: no memory is involved.
    let position = attempt(thread, || checked(unsafe { libc::lseek(descriptor, offset, origin) }));
    Ok(thread.new_long(position.unwrap_or(-1)))
}
