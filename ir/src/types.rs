//! What is proved about a value ([`Type`]), and what is merely expected of it ([`Hint`]).

use crate::ClassId;

/// A set of run-time classes: any of the built-in value classes, plus no, one or every other class.
///
/// The code generator picks a value's representation from its type, so the IR has no boxing instructions.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Type {
    /// One bit for each built-in class, by its id, and [`OBJECTS`].
    bits: u8,
    /// With `OBJECTS`, the only such class, if there is just one.
    class: Option<ClassId>,
}

const OBJECTS: u8 = 1 << 7;

impl Type {
    pub const NEVER: Self = Self::of_bits(0);
    pub const NIL: Self = Self::exactly(ClassId::NIL);
    pub const BOOL: Self = Self::of_bits(1 << ClassId::FALSE.0 | 1 << ClassId::TRUE.0);
    pub const INT: Self = Self::exactly(ClassId::INT);
    pub const LONG: Self = Self::exactly(ClassId::LONG);
    pub const REAL: Self = Self::exactly(ClassId::REAL);
    pub const CHAR: Self = Self::exactly(ClassId::CHAR);
    /// Every heap object other than a huge Long.
    pub const OBJECT: Self = Self::of_bits(OBJECTS);
    pub const ANY: Self = Self::of_bits(u8::MAX);
    /// The types whose values need no tag within compiled code.
    pub const UNBOXED: [Self; 5] = [Self::INT, Self::BOOL, Self::REAL, Self::LONG, Self::CHAR];

    const fn of_bits(bits: u8) -> Self {
        Self { bits, class: None }
    }

    pub const fn exactly(class: ClassId) -> Self {
        if class.0 < ClassId::CELL.0 { Self::of_bits(1 << class.0) } else { Self { bits: OBJECTS, class: Some(class) } }
    }

    /// The type of the instances of `class`, where true and false count as one class.
    pub fn instances(class: ClassId) -> Self {
        if matches!(class, ClassId::TRUE | ClassId::FALSE) { Self::BOOL } else { Self::exactly(class) }
    }

    pub fn union(self, other: Self) -> Self {
        let class = match (self.has_objects(), other.has_objects()) {
            (true, true) => self.class.filter(|_| self.class == other.class),
            _ => self.class.or(other.class),
        };
        Self { bits: self.bits | other.bits, class }
    }

    pub fn intersection(self, other: Self) -> Self {
        let bits = self.bits & other.bits;
        let clash = self.class.zip(other.class).is_some_and(|(a, b)| a != b);
        if clash || bits & OBJECTS == 0 {
            Self::of_bits(bits & !OBJECTS)
        } else {
            Self { bits, class: self.class.or(other.class) }
        }
    }

    /// The smallest type that holds all of `self` that is not in `other`.
    pub fn without(self, other: Self) -> Self {
        let values = self.bits & !other.bits & !OBJECTS;
        if self.intersection(Self::OBJECT).is(other) {
            Self::of_bits(values)
        } else {
            Self { bits: values | OBJECTS, class: self.class }
        }
    }

    /// Whether every value of `self` is one of `other`.
    pub fn is(self, other: Self) -> bool {
        self.bits & !other.bits == 0 && (!self.has_objects() || other.class.is_none() || self.class == other.class)
    }

    pub fn may_be(self, other: Self) -> bool {
        self.intersection(other) != Self::NEVER
    }

    pub fn or_nil(self) -> Self {
        self.union(Self::NIL)
    }

    fn has_objects(self) -> bool {
        self.bits & OBJECTS != 0
    }

    /// Whether a value of this type can point into the heap.
    pub fn may_be_pointer(self) -> bool {
        self.has_objects() || self.may_be(Self::LONG)
    }

    pub fn is_unboxed(self) -> bool {
        Self::UNBOXED.contains(&self)
    }

    /// The class that answers sends to this type, if it has one. True stands for Bool: the two share all methods.
    pub fn class(self) -> Option<ClassId> {
        match self.bits {
            OBJECTS => self.class,
            _ if self == Self::BOOL => Some(ClassId::TRUE),
            bits if bits.is_power_of_two() => Some(ClassId(bits.trailing_zeros())),
            _ => None,
        }
    }

    /// The one-class types that make up this one, nil last; `None` if they cannot be listed.
    pub fn cases(self) -> Option<Vec<Self>> {
        if self.has_objects() && self.class.is_none() {
            return None;
        }
        let all = self.class.map(Self::exactly).into_iter().chain(Self::UNBOXED).chain([Self::NIL]);
        Some(all.filter(|&case| self.may_be(case)).collect())
    }
}

/// What a declared or inferred type suggests about a value. It may be wrong, and the value may always be nil.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub enum Hint {
    #[default]
    None,
    /// Int, Long, Real, Char or Bool, named by its class.
    Sealed(ClassId),
    /// A class that can have instances, in the front end's numbering.
    Concrete(u32),
    /// An abstract class, in the front end's numbering.
    Abstract(u32),
}

impl Hint {
    /// The more telling of two hints; `self` if they are alike.
    pub fn or(self, other: Self) -> Self {
        let rank = |hint| match hint {
            Self::None => 0,
            Self::Abstract(_) => 1,
            Self::Concrete(_) => 2,
            Self::Sealed(_) => 3,
        };
        if rank(other) > rank(self) { other } else { self }
    }

    pub fn sealed(self) -> Option<Type> {
        match self {
            Self::Sealed(class) => Some(Type::instances(class)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn set_operations_agree_with_membership() {
        let (a, b) = (Type::exactly(ClassId(20)), Type::exactly(ClassId(21)));
        let members = [Type::NIL, Type::INT, Type::REAL, a, b];
        let types = [Type::NEVER, Type::NIL, Type::INT.or_nil(), a, a.or_nil(), b, Type::OBJECT, Type::ANY];
        for (x, y, member) in types.iter().flat_map(|&x| types.map(|y| members.map(|m| (x, y, m)))).flatten() {
            assert_eq!(member.is(x.intersection(y)), member.is(x) && member.is(y));
            assert!(member.is(x.union(y)) || !(member.is(x) || member.is(y)));
            assert!(member.is(x.without(y)) || !member.is(x) || member.is(y));
        }
    }
}
