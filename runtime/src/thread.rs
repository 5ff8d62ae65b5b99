//! A thread's context: what generated code reaches through the pinned register, and what primitives are given.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread::JoinHandle;

use crate::heap::Mutator;
use crate::heap::events::{INTERRUPTED, SUSPEND};
use crate::{Class, ClassId, Runtime, Value};

/// Says that an exception is waiting in the thread.
#[derive(Debug)]
pub struct Raised(());

pub type Outcome<T = Value> = Result<T, Raised>;

/// The innermost frames that a trace keeps.
const TRACE_FRAMES: usize = 64;
/// Room below the limit for the compiler and the primitives, which run on the same stack.
const STACK_RESERVE: usize = 256 << 20;

/// The layer above, which knows the program and runs its code.
pub trait Host: Any + Send + Sync {
    /// The library class of this name, after the [`Registry`](crate::Registry) has been told of it.
    fn library_class(&self, thread: &Thread, name: &str) -> ClassId;

    fn class_object(&self, thread: &Thread, class: ClassId) -> Value;

    /// Sends a message, private or not. `arguments` starts with the receiver.
    fn send(&self, thread: &Thread, selector: &str, arguments: &[Value]) -> Outcome;

    /// Runs the function object that a new thread was started with, and reports an uncaught exception. Given nil, it
    /// runs the finalizers that are due.
    fn run_thread(&self, thread: &Thread, body: Value);

    /// Ends the process at the program's request.
    fn exit(&self, thread: &Thread, status: i32) -> !;
}

#[repr(C)]
pub struct Thread {
    /// How a call that preserves all registers returns its result.
    result: Cell<u64>,
    /// Tells the stub that compiles on first call what was called.
    callee: Cell<usize>,
    /// The buffer in which values pass from code that is left to the code that goes on.
    transfer: Cell<*mut u64>,
    trace_length: Cell<usize>,
    pub(crate) mutator: Mutator,
    trace: [Cell<u64>; TRACE_FRAMES],
    transfer_buffer: RefCell<Vec<u64>>,
    /// How many have come since they were last forgotten.
    interrupts: AtomicU8,
    runtime: Arc<Runtime>,
    host: Arc<dyn Host>,
}

/// Where the fields of a [`Thread`] are, for generated code.
pub mod offsets {
    use std::mem::offset_of;

    use super::Thread;

    pub const STACK_LIMIT: i32 = offset_of!(Thread, mutator.stack_limit) as i32;
    pub const CURSOR: i32 = offset_of!(Thread, mutator.cursor) as i32;
    pub const LIMIT: i32 = offset_of!(Thread, mutator.limit) as i32;
    pub const EXCEPTION: i32 = offset_of!(Thread, mutator.exception) as i32;
    pub const RESULT: i32 = offset_of!(Thread, result) as i32;
    pub const CALLEE: i32 = offset_of!(Thread, callee) as i32;
    pub const TRANSFER: i32 = offset_of!(Thread, transfer) as i32;
    pub const TRACE_LENGTH: i32 = offset_of!(Thread, trace_length) as i32;
    pub const TRACE: i32 = offset_of!(Thread, trace) as i32;
}

impl Thread {
    /// Runs `body` on a new operating-system thread that may use the heap.
    pub fn spawn<T: Send + 'static>(
        runtime: Arc<Runtime>,
        host: Arc<dyn Host>,
        body: impl FnOnce(&Thread) -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        let builder = std::thread::Builder::new().stack_size(runtime.config.stack_bytes + STACK_RESERVE);
        builder.spawn(move || {
            let base = 0usize;
            let thread = Self::new(runtime, host, std::ptr::from_ref(&base) as usize);
            thread.runtime.heap.world.join(&thread.mutator);
            let answer = run_in_own_frame(|| body(&thread));
            thread.runtime.heap.retire(&thread.mutator);
            thread.runtime.heap.world.leave(&thread.mutator);
            answer
        })
    }

    fn new(runtime: Arc<Runtime>, host: Arc<dyn Host>, stack_base: usize) -> Box<Self> {
        Box::new(Self {
            result: Cell::new(0),
            callee: Cell::new(0),
            transfer: Cell::new(std::ptr::null_mut()),
            trace_length: Cell::new(0),
            mutator: Mutator::new(stack_base, runtime.config.stack_bytes),
            trace: std::array::from_fn(|_| Cell::new(0)),
            transfer_buffer: RefCell::default(),
            interrupts: AtomicU8::new(0),
            runtime,
            host,
        })
    }

    /// Starts a Tycoon thread that runs the function object `body`.
    pub fn start(&self, body: Value) -> io::Result<()> {
        self.start_with(vec![body], move |thread| thread.host.run_thread(thread, body))
    }

    /// Starts a thread that runs `work`, and keeps `values` alive for it.
    pub fn start_with(&self, values: Vec<Value>, work: impl FnOnce(&Thread) + Send + 'static) -> io::Result<()> {
        crate::console::share();
        // Until the new thread holds them, this one must.
        self.handles().extend(&values);
        let (started, has_started) = std::sync::mpsc::channel();
        Self::spawn(Arc::clone(&self.runtime), Arc::clone(&self.host), move |thread| {
            thread.handles().extend(values);
            let _ = started.send(());
            work(thread);
        })?;
        let _ = self.blocking(|| has_started.recv());
        Ok(())
    }

    #[inline]
    pub fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    pub fn host(&self) -> &dyn Host {
        &*self.host
    }

    pub fn library_class(&self, name: &str) -> &Class {
        let cached = self.runtime().library_classes.read().get(name).copied();
        self.runtime().classes().get(cached.unwrap_or_else(|| {
            let id = self.host().library_class(self, name);
            self.runtime().name_library_class(name, id);
            id
        }))
    }

    /// The library's object for this thread.
    pub fn local(&self) -> &Cell<Value> {
        &self.mutator.local
    }

    /// Keeps `value` alive until the enclosing [`Thread::scope`] ends.
    #[inline]
    pub fn keep(&self, value: Value) -> Value {
        self.mutator.handles.borrow_mut().push(value);
        value
    }

    /// Afterwards, what `work` made is alive only if the stack or the heap refers to it.
    #[inline]
    pub fn scope<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.mutator.handles.borrow().len();
        let answer = work();
        self.mutator.handles.borrow_mut().truncate(before);
        answer
    }

    /// The values kept by [`Thread::keep`], which an interpreter can use as its registers. The borrow must end before
    /// anything allocates or blocks.
    #[inline]
    pub fn handles(&self) -> std::cell::RefMut<'_, Vec<Value>> {
        self.mutator.handles.borrow_mut()
    }

    /// Roots for the values of frames that have been taken off the stack.
    pub fn suspended_values(&self) -> std::cell::RefMut<'_, Vec<Value>> {
        self.mutator.suspended.borrow_mut()
    }

    /// Unwinds the stack so that it can be saved. The mark is no object, and so no exception.
    pub fn suspend(&self) -> Raised {
        self.raise(Value::bool(true))
    }

    pub fn is_suspending(&self) -> bool {
        self.mutator.exception.get() == Value::bool(true)
    }

    pub fn raise(&self, exception: Value) -> Raised {
        self.trace_length.set(0);
        self.reraise(exception)
    }

    /// Raises, and goes on with the trace that the thread has.
    pub fn reraise(&self, exception: Value) -> Raised {
        self.mutator.exception.set(exception);
        Raised(())
    }

    /// Whether generated code has left an exception here.
    pub fn check_raised(&self) -> Outcome<()> {
        if self.mutator.exception.get().is_nil() { Ok(()) } else { Err(Raised(())) }
    }

    pub fn catch(&self, _: Raised) -> Value {
        self.keep(self.mutator.exception.replace(Value::NIL))
    }

    /// Adds a frame, in the host's numbering, to the trace of the exception that is propagating.
    #[inline]
    pub fn note_frame(&self, frame: u64) {
        let length = self.trace_length.replace(self.trace_length.get() + 1);
        self.trace.get(length).inspect(|entry| entry.set(frame));
    }

    /// The frames that the last exception has passed, innermost first, and how many more were not recorded.
    pub fn trace(&self) -> (Vec<u64>, usize) {
        let length = self.trace_length.get();
        (self.trace.iter().take(length).map(Cell::get).collect(), length.saturating_sub(TRACE_FRAMES))
    }

    pub fn set_trace(&self, frames: &[u64], omitted: usize) {
        self.trace_length.set(0);
        frames.iter().for_each(|&frame| self.note_frame(frame));
        self.trace_length.set(frames.len() + if frames.len() >= TRACE_FRAMES { omitted } else { 0 });
    }

    pub fn callee(&self) -> usize {
        self.callee.get()
    }

    #[inline]
    pub fn set_callee(&self, callee: usize) {
        self.callee.set(callee);
    }

    /// Makes room for `words` in the transfer buffer, and answers it. The collector does not look there.
    pub fn transfer_buffer(&self, words: usize) -> std::cell::RefMut<'_, [u64]> {
        let mut buffer = self.transfer_buffer.borrow_mut();
        if buffer.len() < words {
            buffer.resize(words, 0);
            self.transfer.set(buffer.as_mut_ptr());
        }
        std::cell::RefMut::map(buffer, |buffer| &mut buffer[..words])
    }

    /// What generated code does at a poll, for code written in Rust.
    #[inline]
    pub fn poll(&self, can_suspend: impl FnOnce() -> bool) -> Outcome<()> {
        let here = 0u8;
        let exceeded = (std::ptr::from_ref(&here) as usize) < self.mutator.stack_limit.load(Ordering::Relaxed);
        if exceeded { self.attend(can_suspend()) } else { Ok(()) }
    }

    /// Deals with whatever made a poll fail. A request to suspend that cannot be met here is dropped; it will come again.
    #[cold]
    pub fn attend(&self, can_suspend: bool) -> Outcome<()> {
        self.mutator.stack_limit.store(self.mutator.true_stack_limit, Ordering::SeqCst);
        if self.runtime.heap.world.is_stopping() {
            self.blocking(|| ());
        }
        let here = 0u8;
        let exception = match self.mutator.pending.swap(0, Ordering::SeqCst) {
            SUSPEND if can_suspend => return Err(self.suspend()),
            0 | SUSPEND if std::ptr::from_ref(&here) as usize >= self.mutator.true_stack_limit => return Ok(()),
            0 | SUSPEND => "StackOverflow",
            events if events & INTERRUPTED != 0 => {
                // A program that has caught one interrupt gets no further with the second.
                if self.interrupts.load(Ordering::SeqCst) > 1 {
                    self.mutator.post(INTERRUPTED);
                }
                "Interrupted"
            }
            _ => "OutOfMemory",
        };
        Err(self.raise_new(exception, &[]))
    }

    pub fn forget_interrupts(&self) {
        self.interrupts.store(0, Ordering::SeqCst);
        self.mutator.pending.fetch_and(!INTERRUPTED, Ordering::SeqCst);
    }

    /// # Safety
    /// The result must not be used after this thread has ended.
    pub unsafe fn interrupter(&self) -> Interrupter {
        // SAFETY: `pthread_self` has no preconditions.
        Interrupter(self, unsafe { libc::pthread_self() })
    }
}

/// Keeps the locals of `body` below the stack base that its caller has noted.
#[inline(never)]
fn run_in_own_frame<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Raises Interrupted in a thread, at its next poll. Safe to use in a signal handler.
#[derive(Clone, Copy)]
pub struct Interrupter(*const Thread, libc::pthread_t);

// SAFETY: it only touches the thread's atomic fields.
unsafe impl Send for Interrupter {}
// SAFETY: as above.
unsafe impl Sync for Interrupter {}

impl Interrupter {
    /// To be called on `signal`. That is passed on to the thread first, so that it breaks a system call that waits.
    pub fn interrupt(self, signal: i32) {
        // SAFETY: the thread is still running, by the contract of `Thread::interrupter`.
        unsafe {
            if libc::pthread_self() == self.1 {
                let _ = (*self.0).interrupts.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |n| n.checked_add(1));
                (*self.0).mutator.post(INTERRUPTED);
            } else {
                libc::pthread_kill(self.1, signal);
            }
        }
    }
}
