//! Marking: finding the objects that are reachable and not yet old.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Heap;
use super::allocate::MAX_INLINE_BYTES;
use super::blocks::{Blocks, Use};
use super::space::{BLOCK, CARD, Space};
use crate::{Class, ElementKind, Object, Value};

/// The words of an object that hold values: its tagged slots, and its elements.
#[inline]
pub(crate) fn tagged_words<'a>(object: Object, class: &Class) -> [&'a [AtomicU64]; 2] {
    let words = object.words(class);
    let elements = if class.elements == Some(ElementKind::Tagged) { &words[class.words..] } else { &[] };
    [&words[class.tagged_words.clone()], elements]
}

/// The last old object that starts at or before `address`, if it could reach that far.
pub(super) fn old_object_before(space: &Space, blocks: &Blocks, address: usize) -> Option<Object> {
    let block = space.block_of(address);
    let start = match *blocks.uses.get(block)? {
        Use::Free { .. } => return None,
        Use::Small { .. } => space.marked_at_or_before(address)?,
        Use::Large { .. } => space.block_start(block),
        Use::Continued { first } => space.block_start(first as usize),
    };
    // SAFETY: a mark is only ever set on the first word of an object, and cleared before that is freed.
    space.is_marked(start).then(|| unsafe { Object::at(start) })
}

pub(super) fn old_objects(space: &Space, blocks: &Blocks) -> impl Iterator<Item = Object> {
    let cards = |block| (space.block_start(block)..).step_by(CARD).take(BLOCK / CARD);
    let addresses = (0..blocks.uses.len()).filter(|&block| blocks.may_be_old(block)).flat_map(cards);
    // SAFETY: a mark is only ever set on the first word of an object.
    addresses.flat_map(|card| space.marked_in_card(card)).map(|address| unsafe { Object::at(address) })
}

pub(super) struct Marker<'a> {
    heap: &'a Heap,
    /// Marked, but not yet scanned.
    pending: Vec<Object>,
}

impl<'a> Marker<'a> {
    pub fn new(heap: &'a Heap) -> Self {
        Self { heap, pending: Vec::new() }
    }

    #[inline]
    pub fn mark(&mut self, value: Value) {
        if let Some(object) = value.as_object()
            && self.heap.space.mark(object.address())
        {
            self.pending.push(object);
        }
    }

    pub fn survives(&self, value: Value) -> bool {
        value.as_object().is_none_or(|object| self.heap.space.is_marked(object.address()))
    }

    #[inline]
    fn scan(&mut self, words: &[AtomicU64]) {
        for word in words {
            // SAFETY: these are tagged words of an object that is reachable or old, so what they point to is intact.
            self.mark(unsafe { Value::from_bits(word.load(Relaxed)) });
        }
    }

    /// Marks all that the marked objects lead to.
    pub fn finish(&mut self) {
        let heap = self.heap;
        while let Some(object) = self.pending.pop() {
            let class = heap.classes.get(object.class());
            let bytes = class.size(object.length(class));
            if bytes <= MAX_INLINE_BYTES {
                heap.space.mark_lines(object.address(), bytes);
            }
            let [slots, elements] = tagged_words(object, class);
            self.scan(slots);
            self.scan(elements);
        }
    }

    /// Marks what the old objects refer to from within the card that starts at `card`.
    pub fn scan_card(&mut self, blocks: &Blocks, card: usize) {
        let space = &self.heap.space;
        let straddling = old_object_before(space, blocks, card).filter(|object| object.address() < card);
        // SAFETY: a mark is only ever set on the first word of an object.
        let starting = space.marked_in_card(card).map(|address| unsafe { Object::at(address) });
        for object in straddling.into_iter().chain(starting) {
            for words in tagged_words(object, self.heap.classes.get(object.class())) {
                self.scan(within(words, card..card + CARD));
            }
        }
    }
}

fn within(words: &[AtomicU64], addresses: Range<usize>) -> &[AtomicU64] {
    let index = |address: usize| (address.saturating_sub(words.as_ptr() as usize) / 8).min(words.len());
    &words[index(addresses.start)..index(addresses.end)]
}
