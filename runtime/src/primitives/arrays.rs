//! Copying and comparing stretches of arrays.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Table;
use crate::{ElementKind, Object, Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[("Array.__copy", copy), ("Array.__sameElements", same_elements)];

/// Two stretches of equal length, with elements of one kind.
struct Stretches {
    kind: ElementKind,
    sides: [(Object, Range<usize>); 2],
}

impl Stretches {
    /// From the arguments (array, count, at, other, otherAt); `None` if the other has a different kind of elements.
    fn of(thread: &Thread, args: &[Value]) -> Outcome<Option<Self>> {
        let kind =
            |value: Value| value.as_object().and_then(|object| Some((object, thread.class_of(object).elements?)));
        let (Some((own, kind)), Some((other, other_kind))) = (kind(args[0]), kind(args[3])) else { return Ok(None) };
        if kind != other_kind {
            return Ok(None);
        }
        let side = |object: Object, at| {
            Ok((object, thread.range(object.into(), object.length(thread.class_of(object)), at, args[1])?))
        };
        Ok(Some(Self { kind, sides: [side(own, args[2])?, side(other, args[4])?] }))
    }

    /// The addresses of both, and their size in bytes.
    fn memory(&self, thread: &Thread) -> ([*mut u8; 2], usize) {
        let address = |(object, range): &(Object, Range<usize>)| {
            (object.address() + thread.class_of(*object).words * 8 + range.start * self.kind.bytes()) as *mut u8
        };
        (self.sides.each_ref().map(address), self.sides[0].1.len() * self.kind.bytes())
    }
}

fn copy(thread: &Thread, args: &[Value]) -> Outcome {
    let Some(stretches) = Stretches::of(thread, args)? else { return Ok(Value::bool(false)) };
    let [(target, to), (source, from)] = stretches.sides.clone();
    if target.is_immutable() {
        return Err(thread.raise_new("WriteToImmutable", &[("object", args[0])]));
    }
    let ([to_address, from_address], bytes) = stretches.memory(thread);
    if let Some((target, source)) = thread.tagged_elements(target).zip(thread.tagged_elements(source)) {
        // Word by word, since a racing reader must never see half of a pointer.
        let pairs = target[to].iter().zip(&source[from]);
        if to_address <= from_address {
            pairs.for_each(|(to, from)| to.store(from.load(Relaxed), Relaxed));
        } else {
            pairs.rev().for_each(|(to, from)| to.store(from.load(Relaxed), Relaxed));
        }
        thread.runtime().heap.remember(to_address as usize, bytes);
    } else {
        // SAFETY: both stretches were checked to lie within their arrays, and hold no references.
        unsafe { std::ptr::copy(from_address, to_address, bytes) };
    }
    Ok(Value::bool(true))
}

fn same_elements(thread: &Thread, args: &[Value]) -> Outcome {
    let Some(stretches) = Stretches::of(thread, args)? else { return Ok(Value::bool(false)) };
    let ([a, b], bytes) = stretches.memory(thread);
    // SAFETY: both stretches were checked to lie within their arrays.
    Ok(Value::bool(unsafe { libc::memcmp(a.cast(), b.cast(), bytes) } == 0))
}
