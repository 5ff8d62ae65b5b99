//! The functions that compiled code calls for whatever it does not do inline.
//!
//! Each takes the thread first. One that can raise answers [`tags::RAISED`] when it has. A reference that one is given
//! is to a record that the compiler keeps, and a `Value` is kept alive by the caller's frame or by this one.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use tycoon_ir::{self as ir, Check, MessageId};
use tycoon_runtime::primitives::Primitive;
use tycoon_runtime::{Class, ClassId, Outcome, Raised, Thread, Value, tags};

use crate::engine::Engine;
use crate::foreign::Binding;
use crate::linker::{class_of, trace_entry};
use crate::records::{Acceptance, Exit, Fault, Helper, Site, Unit};
use crate::suspension;

pub(crate) fn address(helper: Helper) -> usize {
    let function = match helper {
        Helper::Fault => fault as *const (),
        Helper::Unwind => unwind as *const (),
        Helper::Catch => catch as *const (),
        Helper::Attend => attend as *const (),
        Helper::RecordIfSuspending => record_if_suspending as *const (),
        Helper::Allocate => allocate as *const (),
        Helper::NewIndexed => new_indexed as *const (),
        Helper::Identical => identical as *const (),
        Helper::Native => native as *const (),
        Helper::Foreign => foreign as *const (),
        Helper::Accepts => accepts as *const (),
        Helper::LearnAcceptance => learn_acceptance as *const (),
        Helper::LookUp => look_up as *const (),
        Helper::CompileCallee => compile_callee as *const (),
        Helper::Promote => promote as *const (),
        Helper::Leave => leave as *const (),
        Helper::RecordStack => record_stack as *const (),
    };
    function as usize
}

/// What a way out of compiled code has stored in its frame: the address of a record, and the words that this calls for.
#[repr(C)]
struct Parcel<'a, Record> {
    record: &'a Record,
    words: [u64; 0],
}

impl<Record> Parcel<'_, Record> {
    /// # Safety
    /// `parcel` must be followed by as many words as `count` finds in its record.
    unsafe fn open<'a>(parcel: *const Self, count: impl FnOnce(&Record) -> usize) -> (&'a Record, &'a [u64]) {
        // SAFETY: by this function's contract; and records are never freed.
        unsafe {
            let record = &*std::ptr::from_ref((*parcel).record);
            (record, std::slice::from_raw_parts((&raw const (*parcel).words).cast(), count(record)))
        }
    }
}

fn word(outcome: Outcome) -> u64 {
    outcome.map_or(tags::RAISED, Value::bits)
}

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

/// # Safety
/// The parcel must hold the operands that its record names.
unsafe extern "C" fn fault(thread: &Thread, parcel: *const Parcel<Fault>) -> u64 {
    // SAFETY: by this function's contract; and the operands are values that the caller's frame keeps alive.
    let (fault, mut operands) = unsafe {
        let (fault, words) = Parcel::open(parcel, |fault| usize::from(fault.has_value) + usize::from(fault.has_other));
        (fault, words.iter().map(|&word| Value::from_bits(word)))
    };
    let value = fault.has_value.then(|| operands.next()).flatten().unwrap_or(Value::NIL);
    thread.scope(|| raise_fault(thread, fault.check, value, operands.next().unwrap_or(value)));
    fault.entry.inspect(|&entry| thread.note_frame(entry));
    tags::RAISED
}

extern "C" fn unwind(thread: &Thread, &entry: &u64) -> u64 {
    thread.note_frame(entry);
    tags::RAISED
}

extern "C" fn catch(thread: &Thread, entry: u64) -> u64 {
    thread.note_frame(entry);
    thread.check_raised().map_or_else(|raised| thread.scope(|| thread.catch(raised)), |()| Value::NIL).bits()
}

extern "C" fn attend(thread: &Thread, has_state: u64) -> u64 {
    word(thread.scope(|| thread.attend(has_state != 0 && suspension::can_suspend())).map(|()| Value::NIL))
}

/// If the thread is being suspended, records the frames of the exit and answers true.
///
/// # Safety
/// The parcel must hold one word for each value that the exit passes.
unsafe extern "C" fn record_if_suspending(thread: &Thread, parcel: *const Parcel<Exit>) -> u64 {
    if thread.is_suspending() {
        // SAFETY: by this function's contract.
        let (exit, words) = unsafe { Parcel::open(parcel, |exit| exit.passed().count()) };
        thread.scope(|| suspension::record_exit(thread, &mut Engine::of(thread).compiler(thread), exit, words));
    }
    thread.is_suspending().into()
}

extern "C" fn allocate(thread: &Thread, bytes: usize) -> usize {
    thread.scope(|| thread.allocate(bytes))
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

extern "C" fn new_indexed(thread: &Thread, class: &Class, length: u64) -> u64 {
    word(thread.scope(|| new_indexed_checked(thread, class, length as i32)))
}

extern "C" fn identical(thread: &Thread, a: Value, b: Value) -> u64 {
    thread.identical(a, b).into()
}

/// # Safety
/// `primitive` must be the address of a [`Primitive`], and `args` must point to `count` values.
unsafe extern "C" fn native(thread: &Thread, primitive: usize, args: *const Value, count: usize) -> u64 {
    // SAFETY: by this function's contract.
    let (primitive, args) =
        unsafe { (std::mem::transmute::<usize, Primitive>(primitive), std::slice::from_raw_parts(args, count)) };
    word(thread.scope(|| primitive(thread, args)))
}

/// # Safety
/// `args` must point to `count` values.
unsafe extern "C" fn foreign(thread: &Thread, binding: &Binding, args: *const Value, count: usize) -> u64 {
    // SAFETY: by this function's contract.
    word(thread.scope(|| binding.call(thread, unsafe { std::slice::from_raw_parts(args, count) })))
}

extern "C" fn accepts(thread: &Thread, handler: Value, value: Value) -> u64 {
    let (handler, class) = (class_of(handler), class_of(value));
    Engine::of(thread).with_linker(thread, |linker| linker.program.accepts(handler, class)).into()
}

extern "C" fn learn_acceptance(thread: &Thread, acceptance: &Acceptance, class: u64) -> usize {
    let class = class as u32;
    let accepted =
        Engine::of(thread).with_linker(thread, |linker| linker.program.accepts(acceptance.handler, ir::ClassId(class)));
    acceptance.table.set(ClassId(class), 1 + usize::from(accepted));
    1 + usize::from(accepted)
}

/// Answers the code to call, and leaves its unit as the thread's callee in case that code is the compiling stub.
extern "C" fn look_up(thread: &Thread, site: &Site, receiver: Value) -> usize {
    let class = receiver.class();
    let callable = |unit: &Arc<Unit>| {
        thread.set_callee(Arc::as_ptr(unit) as usize);
        unit.code.load(Acquire) | usize::from(site.tail && unit.keeps_caller)
    };
    let known = match site.table.get() {
        Some(table) => Some(table.get(class)).filter(|&code| code != 0),
        None => site.cache.find(class).map(callable),
    };
    known.unwrap_or_else(|| callable(&thread.scope(|| Engine::of(thread).compiler(thread).bind(thread, site, class))))
}

extern "C" fn compile_callee(thread: &Thread) -> usize {
    let address = thread.callee() as *const Unit;
    // SAFETY: whoever calls a unit's code first makes that unit the callee, and every unit is in an `Arc` that is kept.
    let unit = unsafe {
        Arc::increment_strong_count(address);
        Arc::from_raw(address)
    };
    thread.scope(|| Engine::of(thread).compiler(thread).code(thread, &unit))
}

extern "C" fn promote(thread: &Thread, unit: &Unit) -> u64 {
    // Under the lock, so that code that is being compiled just now is not installed afterwards.
    let _compiler = Engine::of(thread).compiler(thread);
    unit.invalidate(u32::MAX, ir::Tier::Hot);
    0
}

/// Answers the code that goes on from the exit, with its parameters in the transfer buffer.
///
/// # Safety
/// The parcel must hold one word for each value that the exit passes.
unsafe extern "C" fn leave(thread: &Thread, parcel: *const Parcel<Exit>) -> usize {
    // SAFETY: by this function's contract.
    let (exit, words) = unsafe { Parcel::open(parcel, |exit| exit.passed().count()) };
    let pass = |words: &[u64]| thread.transfer_buffer(words.len()).copy_from_slice(words);
    exit.passes.store(i32::MAX / 2, Relaxed);
    match exit.code.load(Acquire) {
        0 => thread.scope(|| {
            let mut words = words.to_vec();
            let code = Engine::of(thread).compiler(thread).continuation(thread, exit, &mut words);
            pass(&words);
            code
        }),
        code => {
            pass(words);
            code
        }
    }
}

/// Records the stack as the thread's trace, from the frame whose frame pointer is given.
///
/// # Safety
/// `frame` must be the frame pointer of the compiled code that calls this.
unsafe extern "C" fn record_stack(thread: &Thread, entry: u64, mut frame: *const usize) -> u64 {
    let mut compiler = Engine::of(thread).compiler(thread);
    thread.set_trace(&[entry], 0);
    // SAFETY: compiled code keeps the caller's frame pointer and the return address at its own. The walk stops at the
    // first return address that is not in a compiled function, so it never follows a frame of other code.
    while let Some(origin) = compiler.shop.backend().code_map.find(unsafe { *frame.add(1) } - 1) {
        thread.note_frame(trace_entry(origin, None));
        // SAFETY: as above.
        frame = unsafe { *frame } as *const usize;
    }
    0
}
