//! What the operations of the IR do to tagged values, for all that runs them in Rust.

use smallvec::SmallVec;
use tycoon_ir::{self as ir, Check, MessageId, Op, Type, eval};
use tycoon_runtime::{Class, ClassId, Object, Outcome, Raised, Thread, Value};

use crate::engine::Engine;
use crate::foreign::Binding;
use crate::linker::{as_constant, class_of, immediate};

/// Raises what a failed check stands for. `other` is the array that was indexed.
pub(crate) fn raise_fault(thread: &Thread, check: Check, value: Value, other: Value) -> Raised {
    let (value, other) = (thread.keep(value), thread.keep(other));
    match check {
        Check::Receiver(_, message) if value.is_nil() => not_understood_by_nil(thread, message),
        Check::Type(ty) | Check::Receiver(ty, _) => {
            let expected = match ty.without(ir::Type::NIL) {
                ir::Type::BOOL => return thread.type_error(value, "Bool"),
                ty => ty.class().map_or(Value::NIL, |class| thread.host().class_object(thread, ClassId(class.0))),
            };
            thread.raise_new("TypeError", &[("object", value), ("expectedClass", expected)])
        }
        Check::Bounds => thread.raise_new("IndexOutOfBounds", &[("object", other), ("index", value)]),
        Check::NonZero => thread.raise_new("DivisionByZero", &[("object", value)]),
        Check::Mutable | Check::True => thread.raise_new("WriteToImmutable", &[("object", value)]),
    }
}

fn not_understood_by_nil(thread: &Thread, message: MessageId) -> Raised {
    let selector = Engine::of(thread).with_linker(thread, |linker| linker.program.selector(message));
    thread
        .symbol(&selector)
        .map_or_else(|raised| raised, |it| thread.raise_new("DoesNotUnderstand", &[("selector", it)]))
}

pub(crate) fn new_indexed_checked(thread: &Thread, class: &Class, length: i32) -> Outcome {
    match usize::try_from(length) {
        Ok(length) => thread.new_indexed(class, length).map(Value::from),
        Err(_) => {
            let object = thread.host().class_object(thread, class.id);
            Err(thread.raise_new("IndexOutOfBounds", &[("object", object), ("index", Value::int(length))]))
        }
    }
}

fn object(value: Value) -> Object {
    value.as_object().expect("the front end only accesses objects whose class it knows")
}

pub(crate) fn class(thread: &Thread, class: ir::ClassId) -> &Class {
    let known = thread.runtime().classes().find(ClassId(class.0));
    known.unwrap_or_else(|| Engine::of(thread).with_linker(thread, |linker| linker.class(thread, class)))
}

pub(crate) fn new_object(thread: &Thread, class: &Class, slots: &[Value]) -> Value {
    let object = thread.new_instance(class);
    slots.iter().enumerate().for_each(|(index, &value)| thread.set_slot(object, index, value));
    object.into()
}

pub(crate) fn accepts(thread: &Thread, handler: ir::ClassId, class: ir::ClassId) -> bool {
    Engine::of(thread).with_linker(thread, |linker| linker.program.accepts(handler, class))
}

pub(crate) fn passes(check: Check, args: &[Value]) -> bool {
    match check {
        Check::Type(ty) | Check::Receiver(ty, _) => Type::exactly(class_of(args[0])).is(ty),
        Check::Bounds => args[0].as_int().zip(args[1].as_int()).is_some_and(|(i, n)| (0..n).contains(&i)),
        Check::NonZero => args[0].as_int() != Some(0) && args[0].as_long() != Some(0),
        Check::Mutable => !object(args[0]).is_immutable(),
        Check::True => args[0] == Value::bool(true),
    }
}

/// Performs an operation that both forms of the IR have, other than a primitive.
pub(crate) fn perform(thread: &Thread, op: Op, args: &[Value]) -> Outcome {
    let index = || thread.int(args[1]).map(|index| index as usize);
    Ok(match op {
        Op::Check(check) if passes(check, args) => args[0],
        Op::Check(check) => return Err(raise_fault(thread, check, args[0], args[args.len() - 1])),
        Op::Select => args[if args[0] == Value::bool(true) { 1 } else { 2 }],
        Op::Is(ty) => Value::bool(passes(Check::Type(ty), args)),
        Op::Identical => Value::bool(thread.identical(args[0], args[1])),
        Op::Accepts => Value::bool(accepts(thread, class_of(args[0]), class_of(args[1]))),
        Op::New(id) => new_object(thread, class(thread, id), args),
        Op::NewIndexed(id) => new_indexed_checked(thread, class(thread, id), thread.int(args[0])?)?,
        Op::Capture(index) => thread.slot(object(args[0]), index as usize),
        Op::LoadSlot(slot) => match thread.slot(object(args[0]), slot.index as usize) {
            Value::NIL if slot.ty == Type::INT => Value::int(0),
            content => content,
        },
        Op::StoreSlot(slot) => {
            thread.set_slot(object(args[0]), slot.index as usize, args[1]);
            Value::NIL
        }
        // These only save time.
        Op::LoadMemo => Value::int(0),
        Op::StoreMemo | Op::Prefetch => Value::NIL,
        Op::Length => Value::int(object(args[0]).length(thread.class_of(object(args[0]))) as i32),
        Op::LoadElement(_) => thread.element(object(args[0]), index()?)?,
        Op::StoreElement(_) => thread.set_element(object(args[0]), index()?, args[2]).map(|()| Value::NIL)?,
        Op::Raise { again } => return Err(if again { thread.reraise(args[0]) } else { thread.raise(args[0]) }),
        Op::Foreign(call, _) => {
            let call = Engine::of(thread).with_linker(thread, |linker| linker.program.foreign(call));
            Binding::new(call).call(thread, args)?
        }
        _ => {
            let operands: Option<SmallVec<[_; 2]>> = args.iter().map(|&arg| as_constant(arg)).collect();
            let result = operands.and_then(|operands| eval::apply(op, &operands));
            immediate(thread, result.unwrap_or_else(|| panic!("cannot perform {op:?} on {args:?}")))
        }
    })
}

/// Takes the exception that was raised, if any, and adds `entry` to its trace.
pub(crate) fn catch(thread: &Thread, entry: u64) -> Value {
    thread.note_frame(entry);
    thread.check_raised().map_or_else(|raised| thread.scope(|| thread.catch(raised)), |()| Value::NIL)
}
