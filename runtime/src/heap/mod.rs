//! The heap: a generational collector that never moves an object, after sticky Immix.
//!
//! Memory is divided into blocks, and blocks into lines. A thread allocates by bumping a pointer through a *run* of free
//! lines. An object is *old* once its mark bit is set, and a minor collection leaves the marks in place, so it traces
//! only young objects: those reachable from the roots, or from a *card* that a store has marked. A major collection
//! clears the marks first. Lines that hold no marked object are free again.
//!
//! Stacks are scanned conservatively, so generated code needs no stack maps and may hold pointers into objects.

mod allocate;
mod blocks;
mod collect;
mod mark;
mod mutator;
mod prefault;
mod roots;
mod space;
mod verify;
mod weak;
mod world;

use std::io;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use parking_lot::Mutex;

pub use allocate::MAX_INLINE_BYTES;
use blocks::Blocks;
use collect::Policy;
pub(crate) use mark::tagged_words;
pub(crate) use mutator::{Mutator, events};
pub use space::CARD_SHIFT;
use space::Space;
pub(crate) use weak::Weak;
use weak::WeakTable;
use world::World;

use crate::{Config, Registry, Value};

#[derive(Clone, Copy, Default, Debug)]
pub struct HeapStats {
    pub minor_collections: u64,
    pub major_collections: u64,
    pub total_pause: Duration,
    pub longest_pause: Duration,
    pub allocated_bytes: u64,
    pub peak_bytes: usize,
}

pub(crate) struct Heap {
    pub classes: Registry,
    pub world: World,
    space: Space,
    /// Bytes handed out since the last collection, and how many may be before the next.
    allocated: AtomicUsize,
    nursery: AtomicUsize,
    /// Never held across a safepoint.
    state: Mutex<State>,
}

struct State {
    blocks: Blocks,
    prefaulter: prefault::Prefaulter,
    policy: Policy,
    /// The used parts of the runs of threads that have ended.
    orphaned_runs: Vec<std::ops::Range<usize>>,
    permanent: Vec<Value>,
    /// How many of `permanent` are old.
    permanent_marked: usize,
    weak: WeakTable,
    stats: HeapStats,
}

impl Heap {
    pub fn new(config: &Config) -> io::Result<Self> {
        let mut policy = Policy::new(config);
        let space = Space::reserve(policy.address_space())?;
        policy.fit_within(space.bytes());
        let state = State {
            blocks: Blocks::new(&space),
            prefaulter: Default::default(),
            policy,
            orphaned_runs: Vec::new(),
            permanent: Vec::new(),
            permanent_marked: 0,
            weak: WeakTable::default(),
            stats: HeapStats::default(),
        };
        Ok(Self {
            classes: Registry::new()?,
            world: World::default(),
            space,
            allocated: 0.into(),
            nursery: state.policy.nursery.into(),
            state: Mutex::new(state),
        })
    }

    /// The write barrier: `bytes` from `address` may now hold references to young objects.
    #[inline]
    pub fn remember(&self, address: usize, bytes: usize) {
        self.space.mark_cards(address..address + bytes);
    }

    pub fn card_bias(&self) -> usize {
        self.space.card_bias()
    }

    pub fn keep_forever(&self, value: Value) {
        self.state.lock().permanent.push(value);
    }

    pub fn stats(&self) -> HeapStats {
        let mut stats = self.state.lock().stats;
        stats.allocated_bytes += self.allocated.load(std::sync::atomic::Ordering::Relaxed) as u64;
        stats
    }
}
