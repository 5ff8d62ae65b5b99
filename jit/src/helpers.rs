//! The functions that compiled code calls for whatever it does not do inline.
//!
//! Each takes the thread first. One that can raise answers [`tags::RAISED`] when it has. A reference that one is given
//! is to a record that the compiler keeps, and a `Value` is kept alive by the caller's frame or by this one.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use tycoon_ir as ir;
use tycoon_runtime::primitives::Primitive;
use tycoon_runtime::{Class, ClassId, Outcome, Thread, Value, tags};

use crate::codegen::REGISTER_WORDS;
use crate::draft::Draft;
use crate::engine::Engine;
use crate::evaluator::{self, Ending};
use crate::foreign::Binding;
use crate::linker::{class_of, trace_entry};
use crate::operations::{self, new_indexed_checked, raise_fault};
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
        Helper::Evaluate => evaluate as *const (),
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
    operations::catch(thread, entry).bits()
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
    operations::accepts(thread, class_of(handler), class_of(value)).into()
}

extern "C" fn learn_acceptance(thread: &Thread, acceptance: &Acceptance, class: u64) -> usize {
    let class = class as u32;
    let accepted = operations::accepts(thread, acceptance.handler, ir::ClassId(class));
    acceptance.table.set(ClassId(class), 1 + usize::from(accepted));
    1 + usize::from(accepted)
}

extern "C" fn look_up(thread: &Thread, site: &Site, receiver: Value) -> usize {
    Engine::look_up(thread, site, receiver)
}

/// # Safety
/// `address` must be that of a unit.
unsafe fn shared_unit(address: usize) -> Arc<Unit> {
    // SAFETY: every unit is in an `Arc` that is kept.
    unsafe {
        Arc::increment_strong_count(address as *const Unit);
        Arc::from_raw(address as *const Unit)
    }
}

extern "C" fn compile_callee(thread: &Thread) -> usize {
    // SAFETY: whoever calls a unit's code first makes that unit the callee.
    let unit = unsafe { shared_unit(thread.callee()) };
    thread.scope(|| Engine::of(thread).compiler(thread).code_or_draft(thread, &unit))
}

/// Runs the draft that is the thread's callee. Answers the code that takes its place, or else zero, with the result in
/// the transfer buffer.
extern "C" fn evaluate(thread: &Thread, registers: &[u64; REGISTER_WORDS]) -> usize {
    // SAFETY: the compiler hands out the stub that calls this only after making a counted reference the callee.
    let draft = unsafe { Arc::from_raw(thread.callee() as *const Draft) };
    match evaluator::evaluate(thread, &draft, &evaluator::arguments(thread, &draft, registers)) {
        Ending::Transfer(code) => code,
        Ending::Done(outcome) => {
            thread.transfer_buffer(1)[0] = word(outcome);
            0
        }
    }
}

/// # Safety
/// `unit` must be the address of a unit.
unsafe extern "C" fn promote(thread: &Thread, unit: usize, heat: &AtomicI32) -> u64 {
    // SAFETY: by this function's contract.
    let unit = unsafe { shared_unit(unit) };
    let compiler = &mut *Engine::of(thread).compiler(thread);
    heat.fetch_sub(compiler.shop.thresholds.patience, Relaxed);
    thread.scope(|| compiler.promote(thread, &unit));
    0
}

/// # Safety
/// The parcel must hold one word for each value that the exit passes.
unsafe extern "C" fn leave(thread: &Thread, parcel: *const Parcel<Exit>) -> usize {
    // SAFETY: by this function's contract.
    let (exit, words) = unsafe { Parcel::open(parcel, |exit| exit.passed().count()) };
    Engine::leave(thread, exit, words)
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
