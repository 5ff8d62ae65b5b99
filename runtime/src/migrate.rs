//! Replaces the instances of redefined classes, and every reference to them in the heap.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use crate::heap::tagged_words;
use crate::{Class, ClassId, Object, Thread, Value};

pub struct Successor<'a> {
    pub old: ClassId,
    pub new: &'a Class,
    /// Whether the new class's slot of this index can hold the value. If not, it becomes nil.
    pub fits: Box<dyn Fn(usize, Value) -> bool>,
}

impl Thread {
    /// All objects that are reachable now, kept until the enclosing scope ends.
    fn live_objects(&self) -> Vec<Object> {
        while !self.collect(true) {}
        let objects = self.runtime().heap.old_objects();
        objects.iter().for_each(|&object| _ = self.keep(object.into()));
        objects
    }

    /// Answers the new object for each old one. No Tycoon frames may exist, for their references would stay as they are.
    pub fn migrate(&self, successors: &[Successor]) -> FxHashMap<Value, Value> {
        let mut moved = FxHashMap::default();
        if successors.is_empty() {
            return moved;
        }
        let mut objects = self.live_objects();
        for object in &mut objects {
            let old = *object;
            if let Some(new) = successors.iter().find(|it| it.old == old.class()).and_then(|it| self.renew(old, it)) {
                moved.insert(Value::from(old), Value::from(new));
                *object = new;
            }
        }
        for word in objects.into_iter().flat_map(|object| tagged_words(object, self.class_of(object))).flatten() {
            // SAFETY: it is a tagged word of a live object.
            if let Some(new) = moved.get(&unsafe { Value::from_bits(word.load(Relaxed)) }) {
                word.store(new.bits(), Relaxed);
                self.runtime().heap.remember(word.as_ptr() as usize, 8);
            }
        }
        moved
    }

    /// `None` if memory is short; the object then stays of its old class, which still works.
    fn renew(&self, old: Object, successor: &Successor) -> Option<Object> {
        let before = self.class_of(old);
        let length = if before.elements == successor.new.elements { old.length(before) } else { 0 };
        let new = self.new_indexed(successor.new, length).map_err(|raised| self.catch(raised)).ok()?;
        for (index, slot) in successor.new.slots.iter().enumerate() {
            // Slots of one name, from different classes, keep their order.
            let rank = successor.new.slots[..index].iter().filter(|other| other.name == slot.name).count();
            let earlier = (0..before.slots.len()).filter(|&at| before.slots[at].name == slot.name).nth(rank);
            let value = earlier.map(|at| self.slot(old, at)).filter(|&value| (successor.fits)(index, value));
            self.set_slot(new, index, value.unwrap_or(Value::NIL));
        }
        (0..length).try_for_each(|index| self.set_element(new, index, self.element(old, index)?)).ok()?;
        new.propose_hash(old.hash());
        if old.is_immutable() {
            new.set_immutable();
        }
        Some(new)
    }
}
