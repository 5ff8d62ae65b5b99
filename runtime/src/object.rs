//! Objects on the heap.
//!
//! The header holds the class id in its low half; above it, the immutable bit and 31 bits of identity hash, zero until
//! it is asked for. Objects never move. Words are read and written atomically, so a race yields an old value or a new.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Class, ClassId};

/// Where things are within an object, in bytes, for generated code.
pub mod layout {
    pub const LENGTH: i32 = 8;
    /// The upper half of the length word, where a String keeps its hash.
    pub const MEMO: i32 = 12;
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
        class.elements.map_or(0, |_| unsafe { self.word(1) }.load(Ordering::Relaxed) as u32 as usize)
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
