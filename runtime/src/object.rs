//! Objects on the heap, and checked access to their words.
//!
//! The header holds the class id in its low half; above it, the immutable bit and 31 bits of identity hash, zero until
//! it is asked for. Objects never move. Words are read and written atomically, so a race yields an old value or a new.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Class, ClassId, ElementKind, Outcome, Slot, Storage, Thread, Value, tags};

/// Where things are within an object, in bytes, for generated code.
pub mod layout {
    pub const LENGTH: i32 = 8;
    pub const BOXED_LONG: i32 = 8;
    /// The bit of the header that `setImmutable` sets.
    pub const IMMUTABLE: u64 = 1 << 32;
}

const HASH_SHIFT: u32 = 33;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Object(usize);

impl Object {
    /// # Safety
    /// `address` must be the start of a live object.
    pub(crate) unsafe fn at(address: usize) -> Self {
        Self(address)
    }

    pub fn address(self) -> usize {
        self.0
    }

    /// # Safety
    /// The object must have more than `index` words.
    #[inline]
    pub(crate) unsafe fn word<'a>(self, index: usize) -> &'a AtomicU64 {
        // SAFETY: the word lies within a live, aligned object.
        unsafe { &*(self.0 as *const AtomicU64).add(index) }
    }

    #[inline]
    fn header<'a>(self) -> &'a AtomicU64 {
        // SAFETY: every object has a header.
        unsafe { self.word(0) }
    }

    #[inline]
    pub fn class(self) -> ClassId {
        ClassId(self.header().load(Ordering::Relaxed) as u32)
    }

    pub(crate) fn boxed_long(self) -> Option<i64> {
        // SAFETY: a boxed Long has its bits in a second word.
        (self.class() == ClassId::LONG).then(|| unsafe { self.word(1) }.load(Ordering::Relaxed) as i64)
    }

    /// The number of elements; zero if the class has none.
    #[inline]
    pub fn length(self, class: &Class) -> usize {
        assert_eq!(class.id, self.class());
        // SAFETY: an instance of a class with elements has a length word.
        class.elements.map_or(0, |_| unsafe { self.word(1) }.load(Ordering::Relaxed) as usize)
    }

    /// All the words of the object, the header first.
    #[inline]
    pub(crate) fn words<'a>(self, class: &Class) -> &'a [AtomicU64] {
        // SAFETY: `length` has checked that this is the object's class, which gives its size.
        unsafe { std::slice::from_raw_parts(self.0 as *const AtomicU64, class.size(self.length(class)) / 8) }
    }

    pub fn is_immutable(self) -> bool {
        self.header().load(Ordering::Relaxed) & layout::IMMUTABLE != 0
    }

    pub fn set_immutable(self) {
        self.header().fetch_or(layout::IMMUTABLE, Ordering::Relaxed);
    }

    /// Zero if none has been given yet.
    pub fn hash(self) -> u32 {
        (self.header().load(Ordering::Relaxed) >> HASH_SHIFT) as u32
    }

    /// Gives the object the low 31 bits of `hash`, unless it has a hash already.
    pub fn propose_hash(self, hash: u32) {
        let with_hash = |header: u64| (header >> HASH_SHIFT == 0).then_some(header | u64::from(hash) << HASH_SHIFT);
        let _ = self.header().fetch_update(Ordering::Relaxed, Ordering::Relaxed, with_hash);
    }
}

impl Thread {
    #[inline]
    pub fn class_of(&self, object: Object) -> &Class {
        self.runtime().class(object.class())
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
