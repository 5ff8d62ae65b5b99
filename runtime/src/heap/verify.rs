//! The heap verifier, for `--gc-stress`. It checks that each old object has a known class and lies on marked lines, and
//! that each reference in it leads to an old object, or to a young one from under a marked card.

use std::sync::atomic::Ordering::Relaxed;

use super::Heap;
use super::allocate::MAX_INLINE_BYTES;
use super::blocks::{Blocks, Use};
use super::mark::{old_objects, tagged_words};
use super::space::LINE;
use crate::{Object, Value};

pub(super) fn run(heap: &Heap, blocks: &Blocks) {
    old_objects(&heap.space, blocks).for_each(|object| old_object(heap, blocks, object));
}

fn old_object(heap: &Heap, blocks: &Blocks, object: Object) {
    let (space, address) = (&heap.space, object.address());
    let class = heap.classes.find(object.class()).unwrap_or_else(|| panic!("no class for the object at {address:#x}"));
    let (block, bytes) = (space.block_of(address), class.size(object.length(class)));
    if bytes <= MAX_INLINE_BYTES {
        let offset = address - space.block_start(block);
        let lines = &space.lines_of(block)[offset / LINE..(offset + bytes).div_ceil(LINE)];
        assert!(lines.iter().all(|line| line.load(Relaxed) == 1), "the object at {address:#x} lies on a free line");
    }
    for word in tagged_words(object, class).into_iter().flatten() {
        // SAFETY: nothing is read through the value until it is known to lie in a block that is in use.
        let Some(target) = unsafe { Value::from_bits(word.load(Relaxed)) }.as_object() else { continue };
        let in_use =
            matches!(blocks.uses.get(space.block_of(target.address())), Some(Use::Small { .. } | Use::Large { .. }));
        assert!(in_use && heap.classes.find(target.class()).is_some(), "the object at {address:#x} refers to garbage");
        let remembered = space.is_marked(target.address()) || space.is_card_dirty(word.as_ptr() as usize);
        assert!(remembered, "a store into the object at {address:#x} missed the write barrier");
    }
}
