//! Child processes.

use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{self, Command, ExitStatus, Output, Stdio};

use super::errors::attempt;
use super::{Table, new_decoded};
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.processId", |_, _| Ok(Value::int(process::id() as i32))),
    ("OsClass.runShell", run_shell),
    ("OsClass.runCaptured", run_captured),
];

/// As a shell reports it.
fn status_number(status: ExitStatus) -> i32 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0))
}

fn run_shell(thread: &Thread, args: &[Value]) -> Outcome {
    let command = thread.text(args[1])?;
    let status = attempt(thread, || Command::new("/bin/sh").arg("-c").arg(command).status());
    Ok(Value::int(status.map_or(-1, status_number)))
}

fn run_captured(thread: &Thread, args: &[Value]) -> Outcome {
    let words = thread.values(args[1])?.into_iter().map(|word| thread.text(word)).collect::<Outcome<Vec<_>>>()?;
    let input = thread.text(args[2])?;
    let Some(output) = attempt(thread, || capture(&words, input.as_bytes())) else { return Ok(Value::NIL) };
    let status = Value::int(status_number(output.status));
    thread.new_array(&[status, new_decoded(thread, &output.stdout)?, new_decoded(thread, &output.stderr)?])
}

fn capture(words: &[String], input: &[u8]) -> io::Result<Output> {
    let (program, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let (child_end, mut own_end) = io::pipe()?;
    // The input is fed by a thread, since the child may fill its output pipes before it has read everything.
    std::thread::scope(|scope| {
        // A child is free to end without reading, so a failure to write is none of the caller's.
        std::thread::Builder::new().spawn_scoped(scope, move || drop(own_end.write_all(input)))?;
        // The command holds the child's end of the pipe, and must be dropped for the feeder to notice that ending.
        let child = Command::new(program)
            .args(arguments)
            .stdin(child_end)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        child?.wait_with_output()
    })
}
