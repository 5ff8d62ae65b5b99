//! Turning a thread's stack into data.
//!
//! A thread is suspended by unwinding it with a mark in place of an exception: each frame records itself from its frame
//! state.

use std::cell::{Cell, RefCell};

use tycoon_ir::{self as ir, ExitReason, FunctionId, Op, Place, Saved, SavedFrame, Source};
use tycoon_runtime::{Thread, Value};

use crate::compiler::Compiler;
use crate::records::Exit;

#[derive(Clone, Debug)]
pub enum Frame {
    /// A function that waits for the result of instruction `pc`, with its live values.
    Waiting { function: FunctionId, pc: u32, locals: Vec<(ir::Value, Value)> },
    /// A function that is about to be called.
    Ready { function: FunctionId, arguments: Vec<Value> },
    /// The function object that is given what the frames within raise.
    Handler(Value),
}

impl Frame {
    pub fn values(&self) -> Vec<Value> {
        match self {
            Self::Waiting { locals, .. } => locals.iter().map(|(_, value)| *value).collect(),
            Self::Ready { arguments, .. } => arguments.clone(),
            Self::Handler(handler) => vec![*handler],
        }
    }
}

thread_local! {
    /// The frames that have been unwound so far, innermost first.
    pub(crate) static UNWOUND: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
    /// How many calls from Rust are on the stack.
    pub(crate) static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// Whether no Rust frame lies between the running code and the base of its thread.
pub fn can_suspend() -> bool {
    DEPTH.get() == 1
}

/// Whether the calling thread is running Tycoon code.
pub fn is_within_code() -> bool {
    DEPTH.get() > 0
}

pub(crate) fn record(thread: &Thread, frame: Frame) {
    thread.suspended_values().extend(frame.values());
    UNWOUND.with_borrow_mut(|frames| frames.push(frame));
}

/// Records an activation that stands at instruction `pc`, unless it only passes on what it gets.
pub(crate) fn record_waiting(
    thread: &Thread,
    function: FunctionId,
    source: &Source,
    pc: u32,
    local: impl Fn(ir::Value) -> Value,
) {
    let inst = &source.insts()[pc as usize];
    if let Op::Try(..) = inst.op {
        record(thread, Frame::Handler(local(inst.args[1])));
    } else if !(inst.result == source.result() && pc as usize + 1 == source.insts().len()) {
        let locals = source.live_values(pc, false).into_iter().map(|value| (value, local(value))).collect();
        record(thread, Frame::Waiting { function, pc, locals });
    }
}

/// Records the inlined frames of an exit, making the objects that were optimised away.
pub(crate) fn record_exit(thread: &Thread, compiler: &mut Compiler, exit: &Exit, words: &[u64]) {
    let suspension = &exit.suspension;
    let values = compiler.exit_values(thread, exit, words);
    let objects: Vec<_> =
        suspension.objects.iter().map(|it| thread.new_instance(compiler.shop.linker.class(thread, it.class))).collect();
    let value = |saved: &Saved| match saved.place {
        Place::Value(index) => values[index as usize],
        Place::Object(index) => objects[index as usize].into(),
    };
    for (recipe, &object) in suspension.objects.iter().zip(&objects) {
        recipe.slots.iter().enumerate().for_each(|(index, saved)| thread.set_slot(object, index, value(saved)));
    }
    for (depth, SavedFrame { function, pc, locals, .. }) in suspension.frames.iter().rev().enumerate() {
        if depth == 0 && matches!(suspension.reason, ExitReason::Paused) {
            record(
                thread,
                Frame::Ready { function: *function, arguments: locals.iter().map(|(_, saved)| value(saved)).collect() },
            );
        } else {
            let local = |wanted| {
                locals.iter().find(|(local, _)| *local == wanted).map_or(Value::NIL, |(_, saved)| value(saved))
            };
            record_waiting(thread, *function, &compiler.shop.linker.program.source(*function), *pc, local);
        }
    }
}
