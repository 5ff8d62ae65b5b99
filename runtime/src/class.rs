//! What the runtime knows of a class: the shape of its instances.

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ClassId(pub u32);

impl ClassId {
    pub const NIL: Self = Self(0);
    pub const FALSE: Self = Self(1);
    pub const TRUE: Self = Self(2);
    pub const INT: Self = Self(3);
    pub const LONG: Self = Self(4);
    pub const REAL: Self = Self(5);
    pub const CHAR: Self = Self(6);
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Storage {
    Tagged,
    /// The bits of a Real, or [`tags::REAL_NIL`](crate::tags::REAL_NIL).
    Real,
    /// The bits of a Long, and a second word that is zero for nil.
    Long,
}

#[derive(Debug)]
pub struct Slot {
    pub name: String,
    pub word: usize,
    pub storage: Storage,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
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
    pub fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Short => 2,
            Self::Int | Self::Char => 4,
            Self::Tagged | Self::Long | Self::Real => 8,
        }
    }
}

/// An instance is a header word, a length word if it has elements, the tagged slots, the raw slots and the elements.
#[derive(Debug)]
pub struct Class {
    pub id: ClassId,
    /// The words before the elements.
    pub words: usize,
    pub tagged_words: std::ops::Range<usize>,
    pub elements: Option<ElementKind>,
    pub slots: Vec<Slot>,
    /// All instances count as one object under `==`.
    pub instances_identical: bool,
}

impl Class {
    pub fn new(id: ClassId, words: usize, slots: Vec<Slot>, elements: Option<ElementKind>) -> Self {
        let first = 1 + usize::from(elements.is_some());
        let tagged_words = first..first + slots.iter().filter(|slot| slot.storage == Storage::Tagged).count();
        let fits = |slot: &Slot| match slot.storage {
            Storage::Tagged => tagged_words.contains(&slot.word),
            raw => (tagged_words.end..words - usize::from(raw == Storage::Long)).contains(&slot.word),
        };
        assert!(tagged_words.end <= words && slots.iter().all(fits), "slots must lie where the collector looks");
        Self { id, words, tagged_words, elements, slots, instances_identical: false }
    }

    /// The size in bytes of an instance with `length` elements.
    #[inline]
    pub fn size(&self, length: usize) -> usize {
        self.words * 8 + self.elements.map_or(0, |kind| (length * kind.bytes()).next_multiple_of(8))
    }
}
