//! Files and directories, by path.

use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::{env, fs, io};

use super::errors::attempt;
use super::{Table, new_decoded};
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.pathKind", kind),
    ("OsClass.pathSize", |thread, args| measure(thread, args[1], |metadata| metadata.size() as i64)),
    ("OsClass.pathModified", |thread, args| measure(thread, args[1], |metadata| metadata.mtime().max(0))),
    ("OsClass.listDirectory", list),
    ("OsClass.makeDirectory", |thread, args| change(thread, [args[1]], |[path]| fs::create_dir(path))),
    ("OsClass.removePath", |thread, args| change(thread, [args[1]], |[path]| remove(&path))),
    ("OsClass.renamePath", |thread, args| change(thread, [args[1], args[2]], |[from, to]| fs::rename(from, to))),
    ("OsClass.copyFile", |thread, args| change(thread, [args[1], args[2]], |[from, to]| copy(&from, &to))),
    ("OsClass.currentDirectory", current_directory),
    ("OsClass.temporaryPath", temporary_path),
];

fn kind(thread: &Thread, args: &[Value]) -> Outcome {
    let (path, follow_links) = (thread.text(args[1])?, thread.bool(args[2])?);
    let metadata = attempt(thread, || if follow_links { fs::metadata(path) } else { fs::symlink_metadata(path) });
    Ok(Value::int(metadata.map_or(-1, |metadata| metadata.is_dir().into())))
}

fn measure(thread: &Thread, path: Value, quantity: fn(fs::Metadata) -> i64) -> Outcome {
    let path = thread.text(path)?;
    Ok(thread.new_long(attempt(thread, || fs::metadata(path)).map_or(-1, quantity)))
}

fn list(thread: &Thread, args: &[Value]) -> Outcome {
    let path = thread.text(args[1])?;
    let read_names = || fs::read_dir(path)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>();
    let Some(mut names) = attempt(thread, read_names) else { return Ok(Value::NIL) };
    names.sort_unstable();
    thread.new_array(&names.iter().map(|name| new_decoded(thread, name.as_bytes())).collect::<Outcome<Vec<_>>>()?)
}

/// Carries out a request about some paths, and answers whether it succeeded.
fn change<const N: usize>(thread: &Thread, paths: [Value; N], request: fn([String; N]) -> io::Result<()>) -> Outcome {
    let mut texts = [const { String::new() }; N];
    for (text, path) in texts.iter_mut().zip(paths) {
        *text = thread.text(path)?;
    }
    Ok(Value::bool(attempt(thread, || request(texts)).is_some()))
}

fn remove(path: &str) -> io::Result<()> {
    if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) }
}

/// Refuses to copy a file onto itself, which would empty it.
fn copy(from: &str, to: &str) -> io::Result<()> {
    let identity = |path| fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino()));
    if Some(identity(from)?) == identity(to).ok() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    fs::copy(from, to).map(drop)
}

fn current_directory(thread: &Thread, _: &[Value]) -> Outcome {
    attempt(thread, env::current_dir).map_or(Ok(Value::NIL), |path| new_decoded(thread, path.as_os_str().as_bytes()))
}

/// The keys of a `RandomState` come from the system's source of randomness, and differ for each one.
fn temporary_path(thread: &Thread, _: &[Value]) -> Outcome {
    let path = env::temp_dir().join(format!("tycoon-{:016x}", RandomState::new().hash_one(0)));
    new_decoded(thread, path.as_os_str().as_bytes())
}
