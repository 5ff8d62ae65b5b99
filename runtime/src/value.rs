//! Values: one 64-bit word, NaN-boxed with pointers left bare.
//!
//! | Top 16 bits | Meaning |
//! |---|---|
//! | `0000` | nil (all zero, so that zeroed memory is nil), or a pointer to an object |
//! | `0001` | Bool, Int or Char: the next 16 bits are the class id, the low 32 the payload |
//! | `0002`..`0005` | a Long that fits in 50 bits, plus `0004 << 48`; others are boxed |
//! | `0006`..`fffe` | the bits of a Real, plus `0006 << 48` |
//!
//! The Reals fit because a NaN that enters from outside is made canonical, and arithmetic on those makes no others.

use crate::{ClassId, Object};

/// The constants of the encoding, for generated code.
pub mod tags {
    use crate::ClassId;

    const fn small(class: ClassId) -> u64 {
        1 << 48 | (class.0 as u64) << 32
    }

    pub const NIL: u64 = 0;
    /// No value: what a function returns while an exception propagates.
    pub const RAISED: u64 = 1;
    pub const FALSE: u64 = small(ClassId::FALSE);
    pub const TRUE: u64 = small(ClassId::TRUE);
    pub const INT: u64 = small(ClassId::INT);
    pub const CHAR: u64 = small(ClassId::CHAR);
    /// Every pointer is below this.
    pub const POINTER_END: u64 = 1 << 48;
    pub const LONG_START: u64 = 2 << 48;
    pub const LONG_ZERO: u64 = 4 << 48;
    pub const REAL_START: u64 = 6 << 48;
    /// Stands for nil in a slot that holds raw Reals. It is a signalling NaN, which no operation yields, and
    /// its upper half alone tells it apart. If a race lets it into arithmetic, what comes out is still a NaN that fits.
    pub const REAL_NIL: u64 = 0x7ff0_0001_0000_0000;
}

/// A value of the language. One that points to an object keeps it alive while it is on a Tycoon thread's stack or
/// among its handles, and must not be used after that.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Value(u64);

impl Value {
    pub const NIL: Self = Self(tags::NIL);

    /// # Safety
    /// `bits` must be the encoding of a value, and if it is a pointer, to a live object.
    pub unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn bool(truth: bool) -> Self {
        Self(if truth { tags::TRUE } else { tags::FALSE })
    }

    pub fn int(n: i32) -> Self {
        Self(tags::INT | u64::from(n as u32))
    }

    pub fn char(c: char) -> Self {
        Self(tags::CHAR | u64::from(c))
    }

    pub fn real(x: f64) -> Self {
        Self(if x.is_nan() { f64::NAN } else { x }.to_bits() + tags::REAL_START)
    }

    /// `None` if `n` must be boxed; see [`Thread::new_long`](crate::Thread::new_long).
    pub fn small_long(n: i64) -> Option<Self> {
        let bits = (n as u64).wrapping_add(tags::LONG_ZERO);
        (tags::LONG_START..tags::REAL_START).contains(&bits).then_some(Self(bits))
    }

    pub fn is_nil(self) -> bool {
        self == Self::NIL
    }

    pub fn as_bool(self) -> Option<bool> {
        matches!(self.0, tags::TRUE | tags::FALSE).then_some(self.0 == tags::TRUE)
    }

    pub fn as_int(self) -> Option<i32> {
        (self.0 >> 32 == tags::INT >> 32).then_some(self.0 as i32)
    }

    pub fn as_char(self) -> Option<char> {
        (self.0 >> 32 == tags::CHAR >> 32).then(|| char::from_u32(self.0 as u32).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    pub fn as_real(self) -> Option<f64> {
        self.0.checked_sub(tags::REAL_START).map(f64::from_bits)
    }

    pub fn as_long(self) -> Option<i64> {
        match self.as_object() {
            Some(object) => object.boxed_long(),
            None => (self.class() == ClassId::LONG).then_some(self.0.wrapping_sub(tags::LONG_ZERO) as i64),
        }
    }

    #[inline]
    pub fn as_object(self) -> Option<Object> {
        // SAFETY: by this type's contract, a word in the pointer range points to a live object.
        (self.0.wrapping_sub(1) < tags::POINTER_END - 1).then(|| unsafe { Object::at(self.0 as usize) })
    }

    /// The class of the value with these bits, unless they point to an object.
    pub fn immediate_class(bits: u64) -> Option<ClassId> {
        Self(bits).as_object().is_none().then(|| Self(bits).class())
    }

    #[inline]
    pub fn class(self) -> ClassId {
        match self.as_object() {
            Some(object) => object.class(),
            None if self.0 >= tags::REAL_START => ClassId::REAL,
            None if self.0 >= tags::LONG_START => ClassId::LONG,
            None => ClassId(u32::from((self.0 >> 32) as u16)),
        }
    }
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self(object.address() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn immediates_read_back_and_know_their_class() {
        for n in [0, -1, i32::MIN, i32::MAX] {
            assert_eq!((Value::int(n).as_int(), Value::int(n).class()), (Some(n), ClassId::INT));
        }
        for n in [0, -1, -(1 << 49), (1 << 49) - 1] {
            assert_eq!(Value::small_long(n).and_then(Value::as_long), Some(n));
        }
        assert_eq!([1 << 49, -(1 << 49) - 1, i64::MIN].map(Value::small_long), [None; 3]);
        for x in [0.0, -0.0, f64::NEG_INFINITY, f64::MIN_POSITIVE] {
            assert_eq!(Value::real(x).as_real().map(f64::to_bits), Some(x.to_bits()));
        }
        assert_eq!(Value::real(f64::from_bits(u64::MAX)).class(), ClassId::REAL);
        assert_eq!([Value::NIL.class(), Value::bool(true).class()], [ClassId::NIL, ClassId::TRUE]);
    }
}
