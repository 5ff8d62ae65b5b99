//! Between values and Rust data, for primitives. A wrong argument raises TypeError.
//!
//! Whatever is made here stays among the thread's handles until the primitive returns, so it may be kept anywhere.

use std::cell::Cell;
use std::sync::atomic::Ordering;

use crate::{Class, ClassId, ElementKind, Object, Outcome, Raised, Storage, Thread, Value, tags};

/// The Rust type of the elements of one kind of array.
///
/// # Safety
/// Every element of an array of `KIND` must be a valid `Self`, and the reverse.
pub unsafe trait Element: Copy {
    const KIND: ElementKind;
    const CLASS: &str;
}

macro_rules! elements {
    ($($ty:ty: $kind:ident $class:literal),*) => {$(
        // SAFETY: the sizes agree, every bit pattern is a number, and a Char is always a scalar value.
        unsafe impl Element for $ty {
            const KIND: ElementKind = ElementKind::$kind;
            const CLASS: &str = $class;
        }
    )*};
}
elements!(u8: Byte "ByteArray", i16: Short "ShortArray", i32: Int "IntArray", i64: Long "LongArray");
elements!(f64: Real "RealArray", char: Char "String");

impl Thread {
    #[inline]
    pub fn int(&self, value: Value) -> Outcome<i32> {
        value.as_int().ok_or_else(|| self.type_error(value, "Int"))
    }

    pub fn long(&self, value: Value) -> Outcome<i64> {
        value.as_long().ok_or_else(|| self.type_error(value, "Long"))
    }

    pub fn real(&self, value: Value) -> Outcome<f64> {
        value.as_real().ok_or_else(|| self.type_error(value, "Real"))
    }

    #[inline]
    pub fn char(&self, value: Value) -> Outcome<char> {
        value.as_char().ok_or_else(|| self.type_error(value, "Char"))
    }

    pub fn bool(&self, value: Value) -> Outcome<bool> {
        value.as_bool().ok_or_else(|| self.type_error(value, "Bool"))
    }

    /// The elements of a String (`char`), a ByteArray (`u8`) and so on. They may be used within [`Thread::blocking`].
    #[inline(always)]
    pub fn elements<T: Element>(&self, array: Value) -> Outcome<&[Cell<T>]> {
        let classified = array.as_object().map(|object| (object, self.class_of(object)));
        let Some((object, class)) = classified.filter(|(_, class)| class.elements == Some(T::KIND)) else {
            return Err(self.type_error(array, T::CLASS));
        };
        let first = (object.address() + class.words * 8) as *const Cell<T>;
        // SAFETY: the class says that `length` elements of this kind start there, and objects never move.
        Ok(unsafe { std::slice::from_raw_parts(first, object.length(class)) })
    }

    /// Where the elements of an array of numbers start, for C.
    pub fn numbers_address(&self, array: Value) -> Outcome<usize> {
        let holds_numbers =
            |class: &Class| class.elements.is_some_and(|it| !matches!(it, ElementKind::Tagged | ElementKind::Char));
        let object = array.as_object().filter(|&object| holds_numbers(self.class_of(object)));
        object.map(|it| it.address() + self.class_of(it).words * 8).ok_or_else(|| self.type_error(array, "IntArray"))
    }

    /// The `count` elements from `start`; IndexOutOfBounds if they are not all there.
    #[inline]
    pub fn element_range<T: Element>(&self, array: Value, start: Value, count: Value) -> Outcome<&[Cell<T>]> {
        let elements = self.elements(array)?;
        Ok(&elements[self.range(array, elements.len(), start, count)?])
    }

    #[inline]
    pub(crate) fn range(
        &self,
        of: Value,
        length: usize,
        start: Value,
        count: Value,
    ) -> Outcome<std::ops::Range<usize>> {
        let (start, count) = (i64::from(self.int(start)?), i64::from(self.int(count)?));
        if start >= 0 && count >= 0 && start + count <= length as i64 {
            return Ok(start as usize..(start + count) as usize);
        }
        let outside = if start < 0 {
            start
        } else if count < 0 {
            count
        } else {
            start.max(length as i64)
        };
        Err(self.raise_new("IndexOutOfBounds", &[("object", of), ("index", Value::int(outside as i32))]))
    }

    pub fn text(&self, string: Value) -> Outcome<String> {
        Ok(self.elements::<char>(string)?.iter().map(Cell::get).collect())
    }

    /// The elements of any kind of array.
    pub fn values(&self, array: Value) -> Outcome<Vec<Value>> {
        let object = array.as_object().filter(|&object| self.class_of(object).elements.is_some());
        let object = object.ok_or_else(|| self.type_error(array, "Array"))?;
        (0..object.length(self.class_of(object))).map(|index| Ok(self.keep(self.element(object, index)?))).collect()
    }

    pub fn new_long(&self, n: i64) -> Value {
        Value::small_long(n).unwrap_or_else(|| {
            let class = self.runtime().classes().get(ClassId::LONG);
            let object = self.new_instance(class);
            object.words(class)[1].store(n as u64, Ordering::Relaxed);
            object.into()
        })
    }

    /// An instance with all slots nil, and no elements.
    pub fn new_instance(&self, class: &Class) -> Object {
        self.initialise(self.allocate(class.size(0)), false, class, 0)
    }

    /// An instance with all slots nil, and `length` elements that are nil or zero.
    pub fn new_indexed(&self, class: &Class, length: usize) -> Outcome<Object> {
        let room = i32::try_from(length).ok().and_then(|_| self.try_allocate(class.size(length)));
        let (address, zeroed) = room.ok_or_else(|| self.raise_new("OutOfMemory", &[]))?;
        Ok(self.initialise(address, zeroed, class, length))
    }

    fn initialise(&self, address: usize, zeroed: bool, class: &Class, length: usize) -> Object {
        let words = address as *mut u64;
        // SAFETY: the allocator has given this thread `class.size(length)` bytes there, and these writes make them
        // an object before any collection can start.
        let object = unsafe {
            if !zeroed {
                words.write_bytes(0, class.size(length) / 8);
            }
            words.write(class.id.0.into());
            if class.elements.is_some() {
                words.add(1).write(length as u64);
            }
            for slot in class.slots.iter().filter(|slot| slot.storage == Storage::Real) {
                words.add(slot.word).write(tags::REAL_NIL);
            }
            Object::at(address)
        };
        std::sync::atomic::fence(Ordering::Release);
        self.keep(object.into());
        object
    }

    /// An instance of the library class `name`, with the named slots set.
    pub fn new_object(&self, name: &str, slots: &[(&str, Value)]) -> Value {
        let object = self.new_instance(self.library_class(name)).into();
        slots.iter().for_each(|&(slot, content)| self.set_named_slot(object, slot, content));
        object
    }

    /// A String, a ByteArray and so on, by the type of the elements.
    pub fn new_elements<T: Element>(&self, elements: &[T]) -> Outcome {
        self.new_filled(self.library_class(T::CLASS), elements.len(), elements.iter().copied())
    }

    pub fn new_filled<T: Element>(&self, class: &Class, length: usize, elements: impl Iterator<Item = T>) -> Outcome {
        let array = self.new_indexed(class, length)?.into();
        self.elements(array)?.iter().zip(elements).for_each(|(cell, element)| cell.set(element));
        Ok(array)
    }

    pub fn new_string(&self, text: &str) -> Outcome {
        self.new_filled(self.library_class("String"), text.chars().count(), text.chars())
    }

    pub fn new_array(&self, values: &[Value]) -> Outcome {
        let array = self.new_indexed(self.library_class("Array"), values.len())?;
        values.iter().enumerate().try_for_each(|(index, &value)| self.set_element(array, index, value))?;
        Ok(array.into())
    }

    /// The one Symbol with this spelling.
    pub fn symbol(&self, text: &str) -> Outcome {
        let symbols = &self.runtime().symbols;
        if let Some(&symbol) = symbols.lock().get(text) {
            return Ok(symbol);
        }
        // Allocating can wait for other threads, so it must not happen under the lock.
        let fresh = self.new_filled(self.library_class("Symbol"), text.chars().count(), text.chars())?;
        Ok(*symbols.lock().entry(text.into()).or_insert_with(|| self.runtime().keep_forever(fresh)))
    }

    /// Raises a new instance of the library class `name`.
    pub fn raise_new(&self, name: &str, slots: &[(&str, Value)]) -> Raised {
        self.raise(self.new_object(name, slots))
    }

    #[cold]
    pub fn type_error(&self, value: Value, expected: &str) -> Raised {
        let class = self.host().class_object(self, self.library_class(expected).id);
        self.raise_new("TypeError", &[("object", value), ("expectedClass", class)])
    }
}
