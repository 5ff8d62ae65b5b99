//! Standard output and standard error, and the ways in which a process that writes to them ends.
//!
//! Output is buffered here, not in the library, so that threads can share it and it can be flushed however the process
//! ends. It is flushed at each line's end on a terminal, and before anything goes to standard error.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, OnceLock};

use parking_lot::Mutex;

const CAPACITY: usize = 64 << 10;

static OUTPUT: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
/// Ctrl-C came while the buffer was in use, so whoever uses it next must end the process.
static DYING: AtomicBool = AtomicBool::new(false);
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);
static INTERRUPTER: OnceLock<Box<dyn Fn(i32) + Send + Sync>> = OnceLock::new();

/// One who must let others know before waiting.
pub(crate) trait Waiter {
    fn wait<T>(&self, work: impl FnOnce() -> T) -> T;
}

fn write_all(fd: i32, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length are those of a slice.
        match usize::try_from(unsafe { libc::write(fd, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) => match io::Error::last_os_error() {
                error if error.kind() == io::ErrorKind::Interrupted => {}
                error if error.kind() == io::ErrorKind::WouldBlock => std::thread::yield_now(),
                // The reader has all that it wanted, as `head` does.
                error if error.kind() == io::ErrorKind::BrokenPipe => die_by(libc::SIGPIPE),
                error => return Err(error),
            },
        }
    }
    Ok(())
}

fn drain(buffer: &mut Vec<u8>) -> io::Result<()> {
    let written = write_all(libc::STDOUT_FILENO, buffer);
    buffer.last().inspect(|&&last| IS_MID_LINE.store(last != b'\n', Ordering::Relaxed));
    buffer.clear();
    written
}

#[inline]
fn encode(text: &[Cell<char>], latin1: bool, bytes: &mut Vec<u8>) {
    // One pass that takes it all for single bytes, and is taken back if it was wrong.
    let (before, mut seen) = (bytes.len(), 0);
    bytes.extend(text.iter().map(|c| {
        seen |= u32::from(c.get());
        c.get() as u8
    }));
    if seen >= if latin1 { 0x100 } else { 0x80 } {
        bytes.truncate(before);
        encode_wide(text, latin1, bytes);
    }
}

fn encode_wide(text: &[Cell<char>], latin1: bool, bytes: &mut Vec<u8>) {
    for c in text.iter().map(Cell::get) {
        match u8::try_from(c) {
            Ok(byte) if latin1 => bytes.push(byte),
            _ => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}

#[inline]
pub(crate) fn write(writer: &impl Waiter, to_errors: bool, latin1: bool, text: &[Cell<char>]) -> io::Result<()> {
    let mut buffer = OUTPUT.try_lock().unwrap_or_else(|| writer.wait(|| OUTPUT.lock()));
    if to_errors {
        let mut bytes = Vec::new();
        encode_wide(text, latin1, &mut bytes);
        return writer.wait(|| drain(&mut buffer).and(write_all(libc::STDERR_FILENO, &bytes)));
    }
    for part in text.chunks(CAPACITY) {
        encode(part, latin1, &mut buffer);
        if buffer.len() >= CAPACITY || (*IS_TERMINAL && part.iter().any(|c| c.get() == '\n')) {
            writer.wait(|| drain(&mut buffer))?;
        }
    }
    if DYING.load(Ordering::Relaxed) {
        let _ = drain(&mut buffer);
        die_by(libc::SIGINT);
    }
    Ok(())
}

/// Adds to the output. A failure to write it shows at the next flush.
pub fn print(text: &str) {
    OUTPUT.lock().extend_from_slice(text.as_bytes());
}

/// Writes out what is buffered. A Tycoon thread must call it within `Thread::blocking`.
pub fn flush() -> io::Result<()> {
    drain(&mut OUTPUT.lock())
}

/// Flushes, and on a terminal ends an unfinished line, which a prompt would overwrite.
pub fn end_line() -> io::Result<()> {
    flush()?;
    if *IS_TERMINAL && IS_MID_LINE.load(Ordering::Relaxed) {
        print("\n");
    }
    flush()
}

/// Flushes, and answers the status to exit with: `status`, unless output was lost.
pub fn finish(status: i32) -> i32 {
    // SAFETY: a null stream means all of C's streams, which an `extern` method may have written to.
    let flushed = flush().map(|()| unsafe { libc::fflush(std::ptr::null_mut()) });
    flushed.map_or_else(
        |error| {
            eprintln!("error: cannot write to standard output: {error}");
            status.max(1)
        },
        |_| status,
    )
}

/// Ends the process when it cannot go on.
pub fn fatal(why: &str) -> ! {
    let _ = OUTPUT.try_lock().map(|mut buffer| drain(&mut buffer));
    eprintln!("error: {why}");
    std::process::exit(1)
}

/// Ends the process as the signal would have, so that a shell sees why.
fn die_by(signal: i32) -> ! {
    // SAFETY: all three may be called at any time, in a signal handler too.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}

extern "C" fn on_interrupt(signal: i32) {
    if let Some(interrupter) = INTERRUPTER.get() {
        return interrupter(signal);
    }
    match OUTPUT.try_lock() {
        Some(mut buffer) => _ = drain(&mut buffer),
        None if !DYING.swap(true, Ordering::Relaxed) => return,
        None => {}
    }
    die_by(libc::SIGINT)
}

extern "C" fn on_exit() {
    let _ = OUTPUT.try_lock().map(|mut buffer| drain(&mut buffer));
}

/// Makes Ctrl-C, and C's `exit`, flush the output before the process ends.
pub fn flush_on_every_exit() {
    // SAFETY: the handlers take no lock that they could wait for, and do not allocate. An all-zero `sigaction` is valid.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_interrupt as extern "C" fn(i32) as usize;
        action.sa_flags = libc::SA_NODEFER;
        libc::sigaction(libc::SIGINT, &action, std::ptr::null_mut());
        libc::atexit(on_exit);
    }
}

/// From now on, Ctrl-C calls `handler` with its signal instead of ending the process.
pub fn interrupt_instead(handler: impl Fn(i32) + Send + Sync + 'static) {
    let _ = INTERRUPTER.set(Box::new(handler));
}
