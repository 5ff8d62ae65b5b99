//! What every object can do: be hashed, copied and frozen. Also symbols, traces and weak references.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};

use super::Table;
use crate::heap::Weak;
use crate::{ClassId, Object, Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("Object.identityHash", identity_hash),
    ("Object.shallowCopy", shallow_copy),
    ("Object.isImmutable", |_, args| Ok(Value::bool(mutable_object(args[0]).is_none_or(Object::is_immutable)))),
    ("Object.setImmutable", set_immutable),
    ("Object.__saveTrace", save_trace),
    ("Object.__restoreTrace", restore_trace),
    ("SymbolClass.__intern", |thread, args| thread.symbol(&thread.text(args[1])?)),
    ("OsClass.weakNew", weak_new),
    ("OsClass.weakGet", weak_get),
    ("OsClass.weakNextDead", weak_next_dead),
    ("OsClass.collectGarbage", collect_garbage),
];

/// The object behind a value, unless the value is one that has no identity of its own.
fn mutable_object(value: Value) -> Option<Object> {
    value.as_object().filter(|object| object.class() != ClassId::LONG)
}

fn identity_hash(thread: &Thread, args: &[Value]) -> Outcome {
    static SERIAL: AtomicU32 = AtomicU32::new(1);
    let value = args[0];
    let Some(object) = mutable_object(value).filter(|&object| !thread.class_of(object).instances_identical) else {
        let bits = match value.as_real() {
            Some(x) => Value::real(x).bits(),
            None if value.as_object().is_some() => value.as_long().map_or(value.class().0.into(), |n| n as u64),
            None => value.bits(),
        };
        return Ok(Value::int(value.as_int().unwrap_or((bits ^ bits >> 32) as i32)));
    };
    while object.hash() == 0 {
        object.propose_hash(SERIAL.fetch_add(1, Ordering::Relaxed).wrapping_mul(0x9e37_79b9) >> 1);
    }
    Ok(Value::int(object.hash() as i32))
}

fn shallow_copy(thread: &Thread, args: &[Value]) -> Outcome {
    let Some(original) = mutable_object(args[0]) else { return Ok(args[0]) };
    let class = thread.class_of(original);
    let copy = thread.new_indexed(class, original.length(class))?;
    // The copy is young, so it needs no write barrier.
    for (to, from) in copy.words(class).iter().zip(original.words(class)).skip(1) {
        to.store(from.load(Ordering::Relaxed), Ordering::Relaxed);
    }
    Ok(copy.into())
}

fn set_immutable(_: &Thread, args: &[Value]) -> Outcome {
    mutable_object(args[0]).inspect(|object| object.set_immutable());
    Ok(Value::NIL)
}

fn save_trace(thread: &Thread, _: &[Value]) -> Outcome {
    let (frames, omitted) = thread.trace();
    thread.new_elements(&frames.iter().map(|&frame| frame as i64).chain([omitted as i64]).collect::<Vec<_>>())
}

fn restore_trace(thread: &Thread, args: &[Value]) -> Outcome {
    let words: Vec<_> = thread.elements::<i64>(args[1])?.iter().map(|word| Cell::get(word) as u64).collect();
    if let Some((&omitted, frames)) = words.split_last() {
        thread.set_trace(frames, omitted as usize);
    }
    Ok(Value::NIL)
}

fn weak_new(thread: &Thread, args: &[Value]) -> Outcome {
    Ok(Value::int(thread.runtime().heap.new_weak(Weak { target: args[1], finalizer: args[2] })))
}

fn weak_get(thread: &Thread, args: &[Value]) -> Outcome {
    Ok(thread.runtime().heap.weak_target(thread.int(args[1])?).unwrap_or(Value::NIL))
}

fn weak_next_dead(thread: &Thread, _: &[Value]) -> Outcome {
    let Some(weak) = thread.runtime().heap.next_dead() else { return Ok(Value::NIL) };
    thread.new_array(&[thread.keep(weak.finalizer), thread.keep(weak.target)])
}

fn collect_garbage(thread: &Thread, _: &[Value]) -> Outcome {
    while !thread.collect(true) {}
    Ok(Value::NIL)
}
