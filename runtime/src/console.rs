//! Standard output and standard error, and the ways in which a process that writes to them ends.
//!
//! Output is buffered here, not in the library, so that threads can share it and it can be flushed however the process
//! ends. It is flushed at each line's end on a terminal, and before anything goes to standard error.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering};
use std::sync::{LazyLock, OnceLock};

use parking_lot::Mutex;

const CAPACITY: usize = 64 << 10;

static OUTPUT: Buffer = Buffer { bytes: [const { AtomicU8::new(0) }; CAPACITY], filled: AtomicUsize::new(0) };
static LOCK: Mutex<()> = Mutex::new(());
/// Only one thread writes, so it may add to the buffer without the lock, which would double the cost of a short write.
static IS_UNSHARED: AtomicBool = AtomicBool::new(false);
static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
/// Ctrl-C came while the buffer was in use, so whoever uses it next must end the process.
static DYING: AtomicBool = AtomicBool::new(false);
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);
static INTERRUPTER: OnceLock<Box<dyn Fn(i32) + Send + Sync>> = OnceLock::new();

/// One who must let others know before waiting.
pub(crate) trait Waiter {
    fn wait<T>(&self, work: impl FnOnce() -> T) -> T;
}

/// `Byte` is `u8` or `AtomicU8`.
fn write_all<Byte>(fd: i32, mut bytes: &[Byte]) -> io::Result<()> {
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

/// Atomic, since the handler of Ctrl-C may read it at any time.
struct Buffer {
    bytes: [AtomicU8; CAPACITY],
    filled: AtomicUsize,
}

impl Buffer {
    /// Adds nothing unless all of `text` is ASCII and fits.
    #[inline]
    fn try_add(&self, text: &[Cell<char>]) -> bool {
        let (start, mut seen) = (self.filled.load(Ordering::Relaxed), 0);
        let Some(room) = self.bytes.get(start..start + text.len()) else { return false };
        for (byte, c) in room.iter().zip(text) {
            seen |= u32::from(c.get());
            byte.store(c.get() as u8, Ordering::Relaxed);
        }
        self.filled.store(if seen < 0x80 { start + text.len() } else { start }, Ordering::Release);
        seen < 0x80
    }

    fn add(&self, bytes: impl Iterator<Item = u8>, drain: impl Fn() -> io::Result<()>) -> io::Result<()> {
        for byte in bytes {
            if self.filled.load(Ordering::Relaxed) == CAPACITY {
                drain()?;
            }
            let at = self.filled.load(Ordering::Relaxed);
            self.bytes[at].store(byte, Ordering::Relaxed);
            self.filled.store(at + 1, Ordering::Release);
        }
        Ok(())
    }

    /// The caller holds the lock.
    fn drain(&self) -> io::Result<()> {
        let bytes = &self.bytes[..self.filled.load(Ordering::Acquire)];
        let written = write_all(libc::STDOUT_FILENO, bytes);
        bytes.last().inspect(|last| IS_MID_LINE.store(last.load(Ordering::Relaxed) != b'\n', Ordering::Relaxed));
        self.filled.store(0, Ordering::Relaxed);
        written
    }
}

fn encode(text: &[Cell<char>], latin1: bool) -> impl Iterator<Item = u8> {
    text.iter().map(Cell::get).flat_map(move |c| {
        let mut bytes = [c as u8; 4];
        let length = if latin1 && c <= '\u{ff}' { 1 } else { c.encode_utf8(&mut bytes).len() };
        bytes.into_iter().take(length)
    })
}

#[inline]
pub(crate) fn write(writer: &impl Waiter, to_errors: bool, latin1: bool, text: &[Cell<char>]) -> io::Result<()> {
    if !to_errors && IS_UNSHARED.load(Ordering::Relaxed) && OUTPUT.try_add(text) {
        return Ok(());
    }
    write_with_lock(writer, to_errors, latin1, text)
}

#[inline(never)]
fn write_with_lock(writer: &impl Waiter, to_errors: bool, latin1: bool, text: &[Cell<char>]) -> io::Result<()> {
    let _lock = LOCK.try_lock().unwrap_or_else(|| writer.wait(|| LOCK.lock()));
    let drain = || writer.wait(|| OUTPUT.drain()).inspect(|()| die_if_interrupted());
    if to_errors {
        let bytes: Vec<_> = encode(text, latin1).collect();
        let written = drain().and(writer.wait(|| write_all(libc::STDERR_FILENO, &bytes)));
        die_if_interrupted();
        return written;
    }
    for part in text.chunks(CAPACITY / 64).filter(|part| !OUTPUT.try_add(part)) {
        OUTPUT.add(encode(part, latin1), drain)?;
    }
    if *IS_TERMINAL && text.iter().any(|c| c.get() == '\n') {
        drain()?;
    }
    die_if_interrupted();
    Ok(())
}

/// The caller holds the lock.
fn die_if_interrupted() {
    if DYING.load(Ordering::Relaxed) {
        let _ = OUTPUT.drain();
        die_by(libc::SIGINT);
    }
}

/// A second thread is about to start.
pub(crate) fn share() {
    IS_UNSHARED.store(false, Ordering::Relaxed);
}

/// Adds to the output. A failure to write it shows at the next flush.
pub fn print(text: &str) {
    let (_lock, mut bytes) = (LOCK.lock(), text.bytes());
    // A failure empties the buffer, so the rest of the text is still there to fail again.
    while OUTPUT.add(&mut bytes, || OUTPUT.drain()).is_err() {}
}

/// Writes out what is buffered. A Tycoon thread must call it within `Thread::blocking`.
pub fn flush() -> io::Result<()> {
    let _lock = LOCK.lock();
    OUTPUT.drain().inspect(|()| die_if_interrupted())
}

/// Answers false if the buffer is in use.
fn try_flush() -> bool {
    LOCK.try_lock().map(|_lock| OUTPUT.drain()).is_some()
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
    try_flush();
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
    if try_flush() || DYING.swap(true, Ordering::Relaxed) {
        die_by(libc::SIGINT);
    }
}

extern "C" fn on_exit() {
    try_flush();
}

/// For a process that runs one program and nothing else. Ctrl-C, and C's `exit`, will flush the output.
pub fn take_over() {
    IS_UNSHARED.store(!*IS_TERMINAL, Ordering::Relaxed);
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
