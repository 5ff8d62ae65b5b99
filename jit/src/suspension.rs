//! Turning a thread's stack into data, and running on from that data.
//!
//! A thread is suspended by unwinding it with a mark in place of an exception: each frame records itself from its frame
//! state. The frames are then resumed one at a time, innermost first, each by code compiled for its site. So those that
//! have not been reached yet are still data at the next suspension.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use tycoon_ir::{self as ir, ExitReason, FunctionId, Hint, Op, Place, Saved, SavedFrame, Source, Suspension, Type};
use tycoon_runtime::{Outcome, Thread, Value};

use crate::codegen;
use crate::engine::Engine;
use crate::interpreter::Interpreter;
use crate::linker::{class_of, trace_entry};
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
    static UNWOUND: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
    /// How many calls from Rust are on the stack.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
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
pub(crate) fn record_exit(thread: &Thread, exit: &Exit, words: &[u64]) {
    let (compiler, suspension) = (&mut *Engine::of(thread).compiler(thread), &exit.suspension);
    let values = compiler.exit_values(thread, exit, words);
    let objects: Vec<_> =
        suspension.objects.iter().map(|it| thread.new_instance(compiler.linker.class(thread, it.class))).collect();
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
            record_waiting(thread, *function, &compiler.linker.program.source(*function), *pc, local);
        }
    }
}

impl Engine {
    /// Runs `frames`, outermost first, to their end. `incoming` is what the innermost is waiting for.
    pub fn run_frames(&self, thread: &Thread, mut frames: Vec<Frame>, incoming: Value) -> Outcome {
        let is_base = DEPTH.replace(DEPTH.get() + 1) == 0;
        if is_base {
            *thread.suspended_values() = frames.iter().flat_map(Frame::values).collect();
        }
        let mut outcome = Ok(incoming);
        while let Some(frame) = frames.pop() {
            outcome = thread.scope(|| self.resume(thread, frame, outcome));
            if is_base && thread.is_suspending() {
                outcome.map_err(|mark| thread.catch(mark)).ok();
                frames.extend(UNWOUND.take().into_iter().rev());
                *thread.suspended_values() = frames.iter().flat_map(Frame::values).collect();
                outcome = thread.scope(|| self.embedder.suspended(thread, &frames));
            }
        }
        if is_base {
            thread.suspended_values().clear();
        }
        DEPTH.set(DEPTH.get() - 1);
        outcome.map(|result| thread.keep(result))
    }

    fn resume(&self, thread: &Thread, frame: Frame, incoming: Outcome) -> Outcome {
        match (frame, incoming.map(|value| thread.keep(value))) {
            (Frame::Ready { function, arguments }, Ok(_)) => self.start(thread, function, &arguments),
            (Frame::Waiting { function, pc, locals }, Ok(result)) => self.go_on(thread, function, pc, &locals, result),
            (Frame::Handler(handler), Err(raised)) => {
                let arguments = [handler, thread.catch(raised)];
                self.start(thread, self.method(thread, "[]", &arguments), &arguments)
            }
            (Frame::Waiting { function, pc, .. }, Err(raised)) => {
                thread.note_frame(trace_entry(
                    self.with_linker(thread, |linker| linker.interpreted_origin(function, pc)),
                    None,
                ));
                Err(raised)
            }
            (_, passing) => passing,
        }
    }

    fn go_on(
        &self,
        thread: &Thread,
        function: FunctionId,
        pc: u32,
        locals: &[(ir::Value, Value)],
        result: Value,
    ) -> Outcome {
        if self.interprets {
            return Interpreter::new(self, thread).go_on(function, pc, locals, result);
        }
        let types: Vec<_> = locals.iter().map(|(_, value)| Type::instances(class_of(*value))).collect();
        let words = types.iter().zip(locals).map(|(&ty, (_, value))| codegen::encode(ty, *value));
        let words: Vec<_> = words.chain([result.bits()]).collect();
        let suspension = || {
            let saved = |index: u32| Saved { place: Place::Value(index), hint: Hint::None };
            let locals = (0..).zip(locals).map(|(index, (local, _))| (*local, saved(index))).collect();
            let frame = SavedFrame { function, pc, locals, catching: false, hot: false, context: function.0.into() };
            Arc::new(Suspension { frames: vec![frame], objects: Vec::new(), reason: ExitReason::Calling })
        };
        let code = self.compiler(thread).resumption(thread, (function, pc, types), suspension);
        self.enter(thread, code, &words)
    }
}
