//! How a thread shares the heap: allocating, collecting, and waiting without holding up the others.

use parking_lot::{Mutex, MutexGuard};

use crate::console::{self, Waiter};
use crate::{MAX_INLINE_BYTES, Thread, Value};

impl Thread {
    /// Room for an object, which the caller must make whole before it polls or allocates again. It never fails: past
    /// the limit of the heap, OutOfMemory is left for the next poll to raise.
    #[inline]
    pub fn allocate(&self, bytes: usize) -> usize {
        let start = self.mutator.cursor.get();
        if bytes <= MAX_INLINE_BYTES && start + bytes <= self.mutator.limit.get() {
            self.mutator.cursor.set(start + bytes);
            return start;
        }
        self.allocate_slowly(bytes).map_or_else(|| console::fatal("the heap is exhausted"), |room| room.0)
    }

    /// Like `allocate`, but refuses a large object that does not fit. Also answers whether the room reads as zero.
    #[inline]
    pub(crate) fn try_allocate(&self, bytes: usize) -> Option<(usize, bool)> {
        if bytes <= MAX_INLINE_BYTES {
            return Some((self.allocate(bytes), false));
        }
        let heap = &self.runtime().heap;
        if !heap.has_room_for(bytes) {
            while !self.collect(true) {}
        }
        heap.has_room_for(bytes).then(|| self.allocate_slowly(bytes))?
    }

    fn allocate_slowly(&self, bytes: usize) -> Option<(usize, bool)> {
        if self.runtime().heap.is_collection_due() {
            self.collect(false);
        }
        self.runtime().heap.allocate(&self.mutator, bytes)
    }

    /// Collects garbage; all of it if `major`. Answers false if it only waited for another thread's collection.
    pub fn collect(&self, major: bool) -> bool {
        let finalizers_due = self.runtime().heap.collect(&self.mutator, major);
        if finalizers_due == Some(true) {
            // If no thread can be had now, a later collection tries again.
            let _ = self.start(Value::NIL);
        }
        finalizers_due.is_some()
    }

    /// Runs something that may take long, and lets collections proceed meanwhile. `work` must not allocate, raise, or
    /// read or write references in the heap.
    pub fn blocking<T>(&self, work: impl FnOnce() -> T) -> T {
        self.runtime().heap.world.blocking(&self.mutator, work)
    }

    /// Within [`Thread::blocking`], uses the heap again for a while.
    pub fn unblocked<T>(&self, work: impl FnOnce() -> T) -> T {
        self.runtime().heap.world.unblocked(&self.mutator, work)
    }

    /// Asks every other thread to suspend itself at its next poll, and answers how many there are.
    pub fn suspend_others(&self) -> usize {
        self.runtime().heap.world.suspend_others(&self.mutator)
    }

    /// Takes a lock whose holder may be waiting for a collection.
    pub fn lock<'a, T>(&self, mutex: &'a Mutex<T>) -> MutexGuard<'a, T> {
        mutex.try_lock().unwrap_or_else(|| self.blocking(|| mutex.lock()))
    }
}

impl Waiter for Thread {
    fn wait<T>(&self, work: impl FnOnce() -> T) -> T {
        self.blocking(work)
    }
}
