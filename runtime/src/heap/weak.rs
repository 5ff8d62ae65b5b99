//! Weak references. A target that dies is revived once, for its finalizer.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Heap;
use super::mark::Marker;
use crate::Value;

#[derive(Clone, Copy)]
pub(crate) struct Weak {
    pub target: Value,
    pub finalizer: Value,
}

#[derive(Default)]
pub(super) struct WeakTable {
    alive: FxHashMap<i32, Weak>,
    next_handle: i32,
    /// Waiting for their finalizers to run.
    pub dead: VecDeque<Weak>,
}

impl WeakTable {
    /// Finishes the marking, and moves those whose targets it did not reach to `dead`.
    pub fn trace(&mut self, marker: &mut Marker) {
        self.alive.values().for_each(|weak| marker.mark(weak.finalizer));
        self.dead.iter().flat_map(|weak| [weak.target, weak.finalizer]).for_each(|value| marker.mark(value));
        marker.finish();
        let dying: Vec<_> = self.alive.extract_if(|_, weak| !marker.survives(weak.target)).collect();
        for (_, weak) in dying {
            marker.mark(weak.target);
            self.dead.push_back(weak);
        }
        marker.finish();
    }
}

impl Heap {
    pub(crate) fn new_weak(&self, weak: Weak) -> i32 {
        let table = &mut self.state.lock().weak;
        table.next_handle = table.next_handle.wrapping_add(1);
        table.alive.insert(table.next_handle, weak);
        table.next_handle
    }

    pub(crate) fn weak_target(&self, handle: i32) -> Option<Value> {
        self.state.lock().weak.alive.get(&handle).map(|weak| weak.target)
    }

    pub(crate) fn next_dead(&self) -> Option<Weak> {
        self.state.lock().weak.dead.pop_front()
    }
}
