//! Allocation: bumping through runs of free lines, and whole blocks for large objects.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Heap;
use super::blocks::Blocks;
use super::mutator::{Allocator, Mutator};
use super::space::{BLOCK, LINE, LINES_PER_BLOCK};

/// The largest object that may be allocated by bumping the thread's cursor without asking the runtime.
pub const MAX_INLINE_BYTES: usize = BLOCK / 2;
/// A larger object that does not fit the current run goes to the overflow run, so that small holes are not skipped.
const MAX_SMALL_BYTES: usize = 2 * LINE;

impl Heap {
    /// Gives up what the thread has not used, and answers the runs that it has.
    pub(super) fn take_runs(thread: &Mutator) -> Vec<Range<usize>> {
        let Allocator { mut runs, run_start, overflow_start, overflow, .. } = thread.allocator.take();
        thread.limit.set(0);
        runs.extend([run_start..thread.cursor.replace(0), overflow_start..overflow.start]);
        runs.retain(|run| !run.is_empty());
        runs
    }

    /// To be called by a thread before it ends.
    pub(crate) fn retire(&self, thread: &Mutator) {
        self.state.lock().orphaned_runs.extend(Self::take_runs(thread));
    }

    fn take_from_blocks<T>(&self, take: impl FnOnce(&mut Blocks) -> T) -> T {
        let state = &mut *self.state.lock();
        let taken = take(&mut state.blocks);
        state.prefaulter.follow(&self.space.memory, state.blocks.uses.len() * BLOCK);
        taken
    }

    fn take_block(&self, whole: bool) -> usize {
        // OutOfMemory is raised long before; only a program that catches it and goes on growing gets here.
        self.take_from_blocks(|blocks| blocks.take_small(whole))
            .unwrap_or_else(|| crate::console::fatal("the heap is exhausted"))
    }

    fn next_run(&self, allocator: &mut Allocator, bytes: usize) -> Range<usize> {
        let most_lines = self.nursery.load(Relaxed).max(bytes).div_ceil(LINE);
        loop {
            let (block, from) = allocator.block.take().unwrap_or_else(|| (self.take_block(false), 0));
            let start = self.space.skip_lines(block, from, 1);
            let end = self.space.skip_lines(block, start, 0).min(start + most_lines);
            allocator.block = (end < LINES_PER_BLOCK).then_some((block, end));
            if (end - start) * LINE >= bytes {
                let base = self.space.block_start(block);
                return base + start * LINE..base + end * LINE;
            }
        }
    }

    fn allocate_small(&self, thread: &Mutator, bytes: usize) -> usize {
        let allocator = &mut *thread.allocator.borrow_mut();
        if bytes > MAX_SMALL_BYTES {
            if allocator.overflow.len() < bytes {
                allocator.runs.push(allocator.overflow_start..allocator.overflow.start);
                allocator.overflow_start = self.space.block_start(self.take_block(true));
                allocator.overflow = allocator.overflow_start..allocator.overflow_start + BLOCK;
            }
            self.allocated.fetch_add(bytes, Relaxed);
            allocator.overflow.start += bytes;
            return allocator.overflow.start - bytes;
        }
        allocator.runs.push(allocator.run_start..thread.cursor.get());
        let run = self.next_run(allocator, bytes);
        self.allocated.fetch_add(run.len(), Relaxed);
        allocator.run_start = run.start;
        thread.cursor.set(run.start + bytes);
        thread.limit.set(run.end);
        run.start
    }

    fn allocate_large(&self, bytes: usize) -> Option<(usize, bool)> {
        let (block, zeroed) = self.take_from_blocks(|blocks| blocks.take_large(bytes))?;
        self.allocated.fetch_add(bytes.next_multiple_of(BLOCK), Relaxed);
        Some((self.space.block_start(block), zeroed))
    }

    /// Room for an object that does not fit the thread's run, and whether it reads as zero.
    pub(crate) fn allocate(&self, thread: &Mutator, bytes: usize) -> Option<(usize, bool)> {
        if bytes > MAX_INLINE_BYTES {
            self.allocate_large(bytes)
        } else {
            Some((self.allocate_small(thread, bytes), false))
        }
    }

    pub(crate) fn is_collection_due(&self) -> bool {
        self.allocated.load(Relaxed) >= self.nursery.load(Relaxed) || self.world.is_stopping()
    }

    pub(crate) fn has_room_for(&self, bytes: usize) -> bool {
        let state = self.state.lock();
        state.blocks.old_bytes + self.allocated.load(Relaxed) + bytes <= state.policy.max_heap
    }
}
