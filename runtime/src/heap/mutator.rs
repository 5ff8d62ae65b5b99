//! A thread as the heap sees it: where it allocates, what it holds on to, and how it is asked to stop.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::SeqCst};

use crate::Value;

/// What a thread can be asked to attend to, beside a collection. One bit each.
pub(crate) mod events {
    pub const OUT_OF_MEMORY: u8 = 1;
    pub const INTERRUPTED: u8 = 2;
    pub const SUSPEND: u8 = 4;
}

/// Only the atomic fields are touched by other threads while this one runs. The collector reads the rest once it has
/// stopped.
#[repr(C)]
pub(crate) struct Mutator {
    /// Compared with the stack pointer at every poll. Set to the maximum to ask for attention.
    pub stack_limit: AtomicUsize,
    pub cursor: Cell<usize>,
    pub limit: Cell<usize>,
    /// Nil unless an exception is propagating.
    pub exception: Cell<Value>,
    pub pending: AtomicU8,
    pub true_stack_limit: usize,
    pub(super) stack_base: usize,
    /// While stopped: an address below which the stack holds nothing.
    pub(super) stack_top: Cell<usize>,
    pub(super) allocator: RefCell<Allocator>,
    pub handles: RefCell<Vec<Value>>,
    pub suspended: RefCell<Vec<Value>>,
    pub local: Cell<Value>,
}

/// A thread's share of the heap, beside its cursor and limit.
#[derive(Default)]
pub(super) struct Allocator {
    pub run_start: usize,
    /// The block whose holes are being used, and the first line not yet looked at.
    pub block: Option<(usize, usize)>,
    pub overflow_start: usize,
    /// What is left of the overflow run.
    pub overflow: Range<usize>,
    /// The used parts of finished runs. Each is a row of whole objects, which is how a pointer into one is resolved.
    pub runs: Vec<Range<usize>>,
}

impl Mutator {
    pub fn new(stack_base: usize, stack_bytes: usize) -> Self {
        let true_stack_limit = stack_base - stack_bytes;
        let (cursor, limit, pending, allocator, handles, suspended) = Default::default();
        Self {
            stack_limit: true_stack_limit.into(),
            cursor,
            limit,
            exception: Cell::new(Value::NIL),
            pending,
            true_stack_limit,
            stack_base,
            stack_top: Cell::new(stack_base),
            allocator,
            handles,
            suspended,
            local: Cell::new(Value::NIL),
        }
    }

    pub(super) fn ask_for_attention(&self) {
        self.stack_limit.store(usize::MAX, SeqCst);
    }

    /// Has the thread attend to `event` at its next poll.
    pub fn post(&self, event: u8) {
        self.pending.fetch_or(event, SeqCst);
        self.ask_for_attention();
    }

    /// A caller's reference may be in a callee-saved register, where a scan of the stack would miss it.
    #[inline(never)]
    pub(super) fn with_registers_on_stack<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut registers = [0usize; 12];
        let to = registers.as_mut_ptr();
        #[cfg(target_arch = "x86_64")]
        // SAFETY: stores six words within `registers`.
        unsafe {
            std::arch::asm!(
                "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
                "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
                in("rax") to, options(nostack, preserves_flags),
            );
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: stores eleven words within `registers`.
        unsafe {
            std::arch::asm!(
                "stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]",
                "stp x25, x26, [x0, 48]", "stp x27, x28, [x0, 64]", "str x29, [x0, 80]",
                in("x0") to, options(nostack, preserves_flags),
            );
        }
        self.stack_top.set(to as usize);
        let answer = work();
        std::hint::black_box(&registers);
        answer
    }
}
