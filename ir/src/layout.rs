//! How the instances of a class are laid out, counted in words.
//!
//! Word 0 is the header. An indexed object has its length and its memo in word 1. Tagged slots follow, then raw slots,
//! then the elements.

use crate::{ClassId, Hint, Type};

/// How a slot holds its value.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Storage {
    Tagged,
    /// The bits of a Real, with one NaN set aside for nil.
    Real,
    /// The bits of a Long, and a second word that is zero for nil.
    Long,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Slot {
    pub class: ClassId,
    /// The position among the class's slots.
    pub index: u32,
    pub word: u32,
    pub storage: Storage,
    /// Every store keeps to this type. If it is Int, a slot that was added to a live object holds nil and reads as 0.
    pub ty: Type,
    /// Set once, when the object is made.
    pub frozen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum ElementKind {
    Tagged,
    Byte,
    Short,
    Int,
    Long,
    Real,
    Char,
}

impl ElementKind {
    pub fn ty(self) -> Type {
        match self {
            Self::Tagged => Type::ANY,
            Self::Byte | Self::Short | Self::Int => Type::INT,
            Self::Long => Type::LONG,
            Self::Real => Type::REAL,
            Self::Char => Type::CHAR,
        }
    }

    pub fn bytes(self) -> u32 {
        match self {
            Self::Byte => 1,
            Self::Short => 2,
            Self::Int | Self::Char => 4,
            Self::Tagged | Self::Long | Self::Real => 8,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Elements {
    pub kind: ElementKind,
    pub first_word: u32,
}

#[derive(Debug)]
pub struct Layout {
    pub slots: Vec<Slot>,
    pub slot_names: Vec<String>,
    pub slot_hints: Vec<Hint>,
    pub elements: Option<Elements>,
    /// The words before the elements, header included.
    pub words: u32,
    /// All instances count as one object under an identity test.
    pub instances_identical: bool,
}

impl Layout {
    /// Lays out `slots`, each a name with its type and hint.
    pub fn new(class: ClassId, slots: Vec<(String, Type, Hint)>, elements: Option<ElementKind>, frozen: bool) -> Self {
        let storage = |ty: Type| match ty.without(Type::NIL) {
            Type::REAL => Storage::Real,
            Type::LONG => Storage::Long,
            _ => Storage::Tagged,
        };
        let mut next_tagged = 1 + u32::from(elements.is_some());
        let mut next_raw = next_tagged + slots.iter().filter(|slot| storage(slot.1) == Storage::Tagged).count() as u32;
        let (mut placed, mut slot_names, mut slot_hints) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (name, ty, hint)) in (0..).zip(slots) {
            let storage = storage(ty);
            let next = if storage == Storage::Tagged { &mut next_tagged } else { &mut next_raw };
            placed.push(Slot { class, index, word: *next, storage, ty, frozen });
            *next += if storage == Storage::Long { 2 } else { 1 };
            slot_names.push(name);
            slot_hints.push(hint);
        }
        let elements = elements.map(|kind| Elements { kind, first_word: next_raw });
        Self { slots: placed, slot_names, slot_hints, elements, words: next_raw, instances_identical: false }
    }
}
