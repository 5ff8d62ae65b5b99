//! A collection from start to end, and the policy for when the next one comes.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::blocks::Use;
use super::mark::{Marker, old_objects};
use super::mutator::{Mutator, events};
use super::space::BLOCK;
use super::{Heap, State, roots, verify};
use crate::{Config, Object, Value};

const MB: usize = 1 << 20;
const MIN_NURSERY: usize = MB;
const MAX_NURSERY: usize = 32 * MB;
/// Stopping several threads costs more, so it should happen less often.
const NURSERY_PER_THREAD: usize = 8 * MB;
const MIN_MAJOR_THRESHOLD: usize = 24 * MB;

pub(super) struct Policy {
    pub max_heap: usize,
    pub nursery: usize,
    /// A major collection is due when old objects take this much.
    major_threshold: usize,
    stress: bool,
}

impl Policy {
    pub fn new(config: &Config) -> Self {
        // SAFETY: `sysconf` has no preconditions.
        let memory = || unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) * libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let max_heap = config.max_heap.unwrap_or_else(|| memory() / 4 * 3).clamp(MB, 1 << 42);
        let nursery = if config.gc_stress { 0 } else { MIN_NURSERY.min(max_heap / 8) };
        Self { max_heap, nursery, major_threshold: MIN_MAJOR_THRESHOLD.min(max_heap), stress: config.gc_stress }
    }

    /// Leaves room for fragmentation, and for handling OutOfMemory.
    pub fn address_space(&self) -> usize {
        (2 * self.max_heap + 1024 * MB).next_multiple_of(BLOCK)
    }

    pub fn fit_within(&mut self, address_space: usize) {
        self.max_heap = self.max_heap.min(address_space / 2);
    }

    /// The nursery grows with what a minor collection must look at whatever survives, the stacks and the cards, so
    /// their cost for each byte allocated stays constant. It also grows while much survives.
    fn resize_nursery(&mut self, survived: usize, old: usize, stacks: usize, threads: usize) {
        if self.stress {
            self.nursery = 256 + (old + stacks).saturating_sub(64 << 10) / 2;
            return;
        }
        let wanted = match survived {
            _ if survived > self.nursery / 8 => (self.nursery * 2).min(MAX_NURSERY),
            _ if survived < self.nursery / 32 => self.nursery / 2,
            _ => self.nursery,
        };
        let floor = if threads > 1 { NURSERY_PER_THREAD * threads.min(8) } else { MIN_NURSERY };
        self.nursery = wanted.max(floor).max(old / 8).max(4 * stacks).min(self.max_heap / 8);
    }
}

impl Heap {
    /// Answers whether finalizers have become due; `None` if it only waited for another thread's collection.
    pub(crate) fn collect(&self, thread: &Mutator, major: bool) -> Option<bool> {
        self.world.stop_the_world(thread, |threads| {
            let started = Instant::now();
            let state = &mut *self.state.lock();
            let waiting = state.weak.dead.len();
            if collect(self, state, threads, major) && !major {
                thread.post(events::OUT_OF_MEMORY);
            }
            state.stats.total_pause += started.elapsed();
            state.stats.longest_pause = state.stats.longest_pause.max(started.elapsed());
            state.weak.dead.len() > waiting
        })
    }

    /// Just after a major collection, these are all that are alive.
    pub(crate) fn old_objects(&self) -> Vec<Object> {
        old_objects(&self.space, &self.state.lock().blocks).collect()
    }
}

/// Answers whether the heap is still over its limit.
fn collect(heap: &Heap, state: &mut State, threads: &[&Mutator], force_major: bool) -> bool {
    let stress = state.policy.stress;
    let mut runs = std::mem::take(&mut state.orphaned_runs);
    threads.iter().for_each(|thread| runs.extend(Heap::take_runs(thread)));
    let roots = roots::of_threads(heap, &state.blocks, threads, runs);
    let (before, allocated) = (state.blocks.old_bytes, heap.allocated.swap(0, Relaxed));
    state.stats.allocated_bytes += allocated as u64;
    state.stats.peak_bytes = state.stats.peak_bytes.max(before + allocated);

    let stress_major = stress && state.stats.minor_collections % 16 == 15;
    if stress {
        verify::run(heap, &state.blocks);
    }
    // Garbage among the old is likely once the threshold is in sight, and a minor collection first would be wasted.
    let mut major = force_major || before >= state.policy.major_threshold;
    let mut survived = None;
    if !major {
        trace(heap, state, &roots, false);
        state.stats.minor_collections += 1;
        survived = Some(state.blocks.old_bytes - before);
        major = stress_major || state.blocks.old_bytes > state.policy.max_heap;
    }
    if major {
        trace(heap, state, &roots, true);
        state.stats.major_collections += 1;
        let (live, policy) = (state.blocks.old_bytes, &mut state.policy);
        policy.major_threshold = (live * 2 + live.min(32 * MB)).max(MIN_MAJOR_THRESHOLD).min(policy.max_heap);
        state.blocks.release_surplus(&heap.space, policy.major_threshold.saturating_sub(live) + 2 * policy.nursery);
    }
    if stress {
        verify::run(heap, &state.blocks);
    }
    let stacks = threads.iter().map(|thread| thread.stack_base - thread.stack_top.get()).sum();
    let survived = survived.unwrap_or(state.policy.nursery / 16);
    state.policy.resize_nursery(survived, state.blocks.old_bytes, stacks, threads.len());
    heap.nursery.store(state.policy.nursery, Relaxed);
    state.blocks.old_bytes > state.policy.max_heap
}

fn trace(heap: &Heap, state: &mut State, roots: &[Value], major: bool) {
    let space = &heap.space;
    let mut marker = Marker::new(heap);
    for block in 0..state.blocks.uses.len() {
        let may_be_old = state.blocks.may_be_old(block);
        space.take_dirty_cards(block, |card| {
            if may_be_old && !major {
                marker.scan_card(&state.blocks, card);
            }
        });
        if major && matches!(state.blocks.uses[block], Use::Small { .. } | Use::Large { .. }) {
            space.clear_marks(block);
        }
    }
    let marked = std::mem::replace(&mut state.permanent_marked, state.permanent.len());
    roots.iter().chain(&state.permanent[if major { 0 } else { marked }..]).for_each(|&root| marker.mark(root));
    state.weak.trace(&mut marker);
    state.blocks.sweep(space, major, state.policy.stress);
}
