//! Checked access to the slots and elements of objects, for code written in Rust.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Class, ClassId, ElementKind, Object, Outcome, Slot, Storage, Thread, Value, tags};

impl Thread {
    #[inline]
    pub fn class_of(&self, object: Object) -> &Class {
        self.runtime().classes().get(object.class())
    }

    fn read_tagged(word: &AtomicU64) -> Value {
        // SAFETY: callers pass a tagged word of a live object, which the collector keeps valid.
        unsafe { Value::from_bits(word.load(Ordering::Relaxed)) }
    }

    fn write_tagged(&self, word: &AtomicU64, value: Value) {
        word.store(value.bits(), Ordering::Release);
        self.runtime().heap.remember(word.as_ptr() as usize, 8);
    }

    /// Reads the slot at `index` among those of the object's class.
    pub fn slot(&self, object: Object, index: usize) -> Value {
        let class = self.class_of(object);
        let (Slot { word, storage, .. }, words) = (&class.slots[index], object.words(class));
        let bits = words[*word].load(Ordering::Relaxed);
        match storage {
            Storage::Tagged => Self::read_tagged(&words[*word]),
            Storage::Real if bits != tags::REAL_NIL => Value::real(f64::from_bits(bits)),
            Storage::Long if words[word + 1].load(Ordering::Relaxed) != 0 => self.new_long(bits as i64),
            Storage::Real | Storage::Long => Value::NIL,
        }
    }

    /// A raw slot takes a value of any other kind as nil.
    pub fn set_slot(&self, object: Object, index: usize, value: Value) {
        let class = self.class_of(object);
        let (Slot { word, storage, .. }, words) = (&class.slots[index], object.words(class));
        let store = |index: usize, bits: u64| words[index].store(bits, Ordering::Relaxed);
        match storage {
            Storage::Tagged => self.write_tagged(&words[*word], value),
            Storage::Real => store(*word, value.as_real().map_or(tags::REAL_NIL, f64::to_bits)),
            Storage::Long => {
                store(*word, value.as_long().unwrap_or(0) as u64);
                store(word + 1, value.as_long().is_some().into());
            }
        }
    }

    fn slot_index(&self, value: Value, name: &str) -> Option<(Object, usize)> {
        let object = value.as_object()?;
        Some((object, self.class_of(object).slots.iter().rposition(|slot| slot.name == name)?))
    }

    /// `None` if `value` has no such slot.
    pub fn named_slot(&self, value: Value, name: &str) -> Option<Value> {
        self.slot_index(value, name).map(|(object, index)| self.slot(object, index))
    }

    /// Does nothing if `value` has no such slot.
    pub fn set_named_slot(&self, value: Value, name: &str, content: Value) {
        if let Some((object, index)) = self.slot_index(value, name) {
            self.set_slot(object, index, content);
        }
    }

    /// The words that hold the elements, if they are references.
    pub(crate) fn tagged_elements<'a>(&self, object: Object) -> Option<&'a [AtomicU64]> {
        let class = self.class_of(object);
        (class.elements == Some(ElementKind::Tagged)).then(|| &object.words(class)[class.words..])
    }

    /// The element at `index`, which must exist.
    pub fn element(&self, object: Object, index: usize) -> Outcome {
        let array = object.into();
        Ok(match self.class_of(object).elements {
            Some(ElementKind::Byte) => Value::int(self.elements::<u8>(array)?[index].get().into()),
            Some(ElementKind::Short) => Value::int(self.elements::<i16>(array)?[index].get().into()),
            Some(ElementKind::Int) => Value::int(self.elements::<i32>(array)?[index].get()),
            Some(ElementKind::Long) => self.new_long(self.elements::<i64>(array)?[index].get()),
            Some(ElementKind::Real) => Value::real(self.elements::<f64>(array)?[index].get()),
            Some(ElementKind::Char) => Value::char(self.elements::<char>(array)?[index].get()),
            _ => {
                Self::read_tagged(&self.tagged_elements(object).ok_or_else(|| self.type_error(array, "Array"))?[index])
            }
        })
    }

    /// Sets the element at `index`, which must exist.
    pub fn set_element(&self, object: Object, index: usize, value: Value) -> Outcome<()> {
        let array = object.into();
        match self.class_of(object).elements {
            Some(ElementKind::Byte) => self.elements(array)?[index].set(self.int(value)? as u8),
            Some(ElementKind::Short) => self.elements(array)?[index].set(self.int(value)? as i16),
            Some(ElementKind::Int) => self.elements(array)?[index].set(self.int(value)?),
            Some(ElementKind::Long) => self.elements(array)?[index].set(self.long(value)?),
            Some(ElementKind::Real) => self.elements(array)?[index].set(self.real(value)?),
            Some(ElementKind::Char) => self.elements(array)?[index].set(self.char(value)?),
            _ => {
                let words = self.tagged_elements(object).ok_or_else(|| self.type_error(array, "Array"))?;
                self.write_tagged(&words[index], value);
            }
        }
        Ok(())
    }

    /// What `==` answers.
    pub fn identical(&self, a: Value, b: Value) -> bool {
        let alike = |class| match class {
            ClassId::LONG => a.as_long() == b.as_long(),
            ClassId::REAL => [a, b].iter().all(|x| x.as_real().is_some_and(f64::is_nan)),
            _ => a.as_object().is_some_and(|object| self.class_of(object).instances_identical),
        };
        a == b || (a.class() == b.class() && alike(a.class()))
    }
}
