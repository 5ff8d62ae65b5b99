//! Runs a [`Draft`]. To the code around it, that looks like any compiled function: it is called and calls through the
//! same units, gathers the same feedback, and leaves through the same frame states.
//!
//! An activation's values are a stretch of the thread's handles, where the collector finds them.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use smallvec::SmallVec;
use tycoon_ir::{self as ir, Edge, Function, Inst, Op, OriginId, StateId, Terminator, Type};
use tycoon_runtime::{Outcome, Raised, Thread, Value};

use crate::codegen::{self, Convention, REGISTER_WORDS, register_positions};
use crate::draft::{Draft, Link};
use crate::engine::Engine;
use crate::linker::{class_of, trace_entry};
use crate::operations;

/// What a call costs, in instructions.
const CALL_COST: usize = 8;

type Values = SmallVec<[Value; 6]>;

/// How an activation ends.
pub(crate) enum Ending {
    Done(Outcome),
    /// Code of the buffer convention takes its place. Its parameters are in the buffer, which the collector does not see,
    /// so it must be entered at once.
    Transfer(usize),
}

struct Activation<'a> {
    thread: &'a Thread,
    draft: &'a Draft,
    /// Of its values among the handles.
    base: usize,
}

/// The words that compiled code has passed. `registers` holds them, unless the draft takes them from the transfer buffer.
pub(crate) fn arguments(thread: &Thread, draft: &Draft, registers: &[u64; REGISTER_WORDS]) -> SmallVec<[u64; 6]> {
    let types = draft.function.params().iter().map(|&param| draft.function.ty(param));
    match draft.convention {
        Convention::Registers => register_positions(types).map(|position| registers[position]).collect(),
        Convention::Buffer => thread.transfer_buffer(types.len()).iter().copied().collect(),
    }
}

pub(crate) fn evaluate(thread: &Thread, draft: &Draft, words: &[u64]) -> Ending {
    let (function, base) = (&draft.function, thread.handles().len());
    let types = || function.params().iter().map(|&param| function.ty(param));
    thread.scope(|| {
        thread.handles().extend_from_slice(&draft.initial);
        let activation = Activation { thread, draft, base };
        // Longs come last, for boxing one may collect what is not among the handles yet.
        for is_long in [false, true] {
            let params = function.params().iter().zip(types()).zip(words);
            for ((&param, ty), &word) in params.filter(|((_, ty), _)| (*ty == Type::LONG) == is_long) {
                activation.set(param, codegen::decode(thread, ty, word));
            }
        }
        let Err(ending) = activation.run();
        ending
    })
}

impl Activation<'_> {
    fn get(&self, value: ir::Value) -> Value {
        self.thread.handles()[self.base + value.index()]
    }

    fn get_all(&self, values: &[ir::Value]) -> Values {
        let handles = self.thread.handles();
        values.iter().map(|value| handles[self.base + value.index()]).collect()
    }

    /// Also lets go of whatever was kept on the way to `content`.
    fn set(&self, value: ir::Value, content: Value) {
        let mut handles = self.thread.handles();
        handles[self.base + value.index()] = content;
        handles.truncate(self.base + self.draft.initial.len());
    }

    fn run(&self) -> Result<std::convert::Infallible, Ending> {
        self.thread.poll(|| false).map_err(|raised| self.unwind(raised, OriginId(0)))?;
        self.draft.spend(CALL_COST);
        let mut block = &self.draft.function[Function::ENTRY];
        loop {
            self.draft.spend(block.insts.len() + 1);
            for inst in &block.insts {
                match self.step(inst, &self.get_all(&inst.args))? {
                    Ok(result) => self.set(inst.result, result),
                    Err(_) if inst.caught => {}
                    Err(raised) => return Err(self.unwind(raised, inst.origin)),
                }
            }
            let Edge { to, args } = match &block.terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch(condition, edges) => &edges[usize::from(self.get(*condition) != Value::bool(true))],
                Terminator::Return(value) => return Err(Ending::Done(Ok(self.get(*value)))),
                Terminator::Exit(state) => return Err(self.leave(*state)),
                Terminator::Unreachable => unreachable!("a block that cannot end has ended"),
            };
            block = &self.draft.function[*to];
            block.params.iter().zip(self.get_all(args)).for_each(|(&param, content)| self.set(param, content));
        }
    }

    fn trace_entry(&self, origin: OriginId, until: Option<OriginId>) -> u64 {
        trace_entry(self.draft.first_origin + origin.0, until.map(|until| self.draft.first_origin + until.0))
    }

    fn unwind(&self, raised: Raised, origin: OriginId) -> Ending {
        self.thread.note_frame(self.trace_entry(origin, None));
        Ending::Done(Err(raised))
    }

    fn step(&self, inst: &Inst, args: &[Value]) -> Result<Outcome, Ending> {
        let thread = self.thread;
        Ok(Ok(match (inst.op, inst.state) {
            (Op::Check(check), Some(state)) if !operations::passes(check, args) => return Err(self.leave(state)),
            (Op::Round { .. }, Some(state)) if self.draft.is_spent() => return Err(self.leave(state)),
            (Op::Round { .. }, _) => Value::NIL,
            (Op::Poll, state) => match (thread.poll(|| false), state) {
                (Err(_), Some(state)) => return Err(self.leave(state)),
                (polled, _) => return Ok(polled.map(|()| Value::NIL)),
            },
            (Op::Call(_) | Op::Dispatch(_) | Op::Native(_) | Op::Count(_), _) => return self.follow_link(inst, args),
            (Op::Refine, _) => args[0],
            (Op::SameWord, _) => Value::bool(args[0] == args[1]),
            (Op::ClassOf { .. }, _) => Value::int(class_of(args[0]).0 as i32),
            (Op::AcceptedBy(handler), _) => Value::bool(operations::accepts(thread, handler, class_of(args[0]))),
            (Op::Raised, _) => Value::bool(thread.check_raised().is_err()),
            (Op::Catch(until), _) => operations::catch(thread, self.trace_entry(inst.origin, Some(until))),
            (Op::StartTrace(until), _) => {
                thread.set_trace(&[self.trace_entry(inst.origin, Some(until))], 0);
                Value::NIL
            }
            (op, _) => return Ok(operations::perform(thread, op, args)),
        }))
    }

    fn follow_link(&self, inst: &Inst, args: &[Value]) -> Result<Outcome, Ending> {
        let thread = self.thread;
        match &self.draft.links[&inst.result] {
            Link::Unit(unit) => {
                thread.set_callee(unit.address());
                self.call(unit.code.load(Acquire), &unit.target.params, args, inst.tail)
            }
            Link::Site(site) => {
                let marked = Engine::look_up(thread, site, args[0]);
                self.call(marked & !1, &site.send.params, args, inst.tail && marked & 1 == 0)
            }
            Link::Primitive(primitive) => Ok(primitive(thread, args)),
            Link::Counter(counter) => Ok(Ok(Value::int(counter.fetch_add(1, Relaxed) as i32))),
        }
    }

    fn call(&self, code: usize, params: &[Type], args: &[Value], tail: bool) -> Result<Outcome, Ending> {
        let (thread, engine) = (self.thread, Engine::of(self.thread));
        let mut words = [code as u64; REGISTER_WORDS + 1];
        for ((position, &ty), &arg) in register_positions(params.iter().copied()).zip(params).zip(args) {
            words[position] = codegen::encode(ty, arg);
        }
        self.draft.spend(CALL_COST);
        let stub = engine.doors(thread).to_registers;
        if tail {
            thread.transfer_buffer(words.len()).copy_from_slice(&words);
            return Err(Ending::Transfer(stub));
        }
        Ok(engine.enter(thread, stub, &words))
    }

    fn leave(&self, state: StateId) -> Ending {
        // Making these may wait for a collection, which must not come between the transfer and its entry.
        Engine::of(self.thread).doors(self.thread);
        let function = &self.draft.function;
        let encode = |value| codegen::encode(function.ty(value), self.get(value));
        let words: Vec<_> = function.passed_values(state).map(encode).collect();
        Ending::Transfer(Engine::leave(self.thread, &self.draft.exit(state), &words))
    }
}
