//! What a stretch of code may write, and so which loads it may outdate.
//!
//! An access names the exact class and slot, or the kind of element, so only like accesses can overlap.

use crate::{Block, ElementKind, Function, Op, Slot};

#[derive(Default)]
pub(crate) struct Writes {
    anything: bool,
    slots: Vec<Slot>,
    elements: Vec<ElementKind>,
}

impl Writes {
    pub fn of(function: &Function, blocks: &[Block]) -> Self {
        let mut writes = Self::default();
        for inst in blocks.iter().flat_map(|&block| &function[block].insts) {
            match inst.op {
                Op::StoreSlot(slot) if !writes.slots.contains(&slot) => writes.slots.push(slot),
                Op::StoreElement(at) if !writes.elements.contains(&at.kind) => writes.elements.push(at.kind),
                op => writes.anything |= op.is_call(),
            }
        }
        writes
    }

    pub fn has_call(&self) -> bool {
        self.anything
    }

    pub fn outdates(&self, load: Op) -> bool {
        self.anything
            || match load {
                Op::LoadSlot(slot) => self.slots.contains(&slot),
                Op::LoadElement(at) => self.elements.contains(&at.kind),
                _ => false,
            }
    }
}
