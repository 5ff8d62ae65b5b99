//! The roots of stopped threads. Any word on a stack that points into an object counts as a reference to it.
//!
//! Such a word may be stale. That is safe because it is only believed if it falls within an old object or a used part of
//! a run: all those are whole, and so is everything that they refer to.

use std::ops::Range;

use super::Heap;
use super::blocks::{Blocks, Use};
use super::mark::old_object_before;
use super::mutator::Mutator;
use crate::{Object, Value};

pub(super) fn of_threads(heap: &Heap, blocks: &Blocks, threads: &[&Mutator], runs: Vec<Range<usize>>) -> Vec<Value> {
    let space = &heap.space;
    let (mut roots, mut candidates) = (Vec::new(), Vec::new());
    for thread in threads {
        roots.extend(
            thread
                .handles
                .borrow()
                .iter()
                .chain(&*thread.suspended.borrow())
                .chain(&[thread.exception.get(), thread.local.get()]),
        );
        for address in (thread.stack_top.get()..thread.stack_base).step_by(8) {
            // SAFETY: this is the used part of the stack of a thread that is stopped.
            let word = unsafe { (address as *const usize).read_volatile() };
            if space.block_of(word) < blocks.uses.len() && candidates.last() != Some(&word) {
                candidates.push(word);
            }
        }
    }
    candidates.sort_unstable();
    candidates.dedup();
    let mut resolver = Resolver { heap, blocks, runs, parsed: 0 };
    resolver.runs.sort_unstable_by_key(|run| run.start);
    roots.extend(candidates.into_iter().filter_map(|address| resolver.object_around(address)).map(Value::from));
    roots
}

struct Resolver<'a> {
    heap: &'a Heap,
    blocks: &'a Blocks,
    runs: Vec<Range<usize>>,
    /// The start of the last young object found. Addresses come in order, so no run is walked twice.
    parsed: usize,
}

impl Resolver<'_> {
    fn end(&self, object: Object) -> usize {
        let class = self.heap.classes.get(object.class());
        object.address() + class.size(object.length(class))
    }

    fn object_around(&mut self, address: usize) -> Option<Object> {
        let space = &self.heap.space;
        let block = space.block_of(address);
        let start = match self.blocks.uses[block] {
            Use::Free { .. } => return None,
            Use::Large { .. } => space.block_start(block),
            Use::Continued { first } => space.block_start(first as usize),
            Use::Small { .. } => match self.runs.get(self.runs.partition_point(|run| run.end <= address)) {
                Some(run) if run.contains(&address) => run.start.max(self.parsed),
                _ => return old_object_before(space, self.blocks, address).filter(|&old| address < self.end(old)),
            },
        };
        // SAFETY: a large object starts its first block, and a run starts with an object.
        let mut object = unsafe { Object::at(start) };
        if let Use::Small { .. } = self.blocks.uses[block] {
            while self.end(object) <= address {
                // SAFETY: the objects of a run follow one another up to its end, which is beyond `address`.
                object = unsafe { Object::at(self.end(object)) };
            }
            self.parsed = object.address();
        }
        Some(object)
    }
}
