//! The reference interpreter: runs source-form IR as it stands. It is the oracle for tests of the optimiser and the code
//! generator, and shares none of their cleverness.
//!
//! A frame's values are a stretch of the thread's handles, where the collector finds them.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tycoon_ir::{self as ir, FunctionId, MessageId, Op, Source};
use tycoon_runtime::{Class, Outcome, Thread, Value};

use crate::engine::Engine;
use crate::linker::{BACK_TRACE, Linker, class_of, trace_entry};
use crate::operations;
use crate::suspension::{self, Frame};

type Values = SmallVec<[Value; 6]>;

/// A function with its constants in place.
struct Code {
    function: FunctionId,
    source: Arc<Source>,
    initial: Vec<Value>,
}

/// An instruction that is waiting for a call.
pub(crate) struct Caller<'a> {
    function: FunctionId,
    pc: u32,
    outer: Option<&'a Caller<'a>>,
}

enum Step {
    Done(Value),
    Send(MessageId, Values),
}

pub(crate) struct Interpreter<'a> {
    engine: &'a Engine,
    thread: &'a Thread,
    methods: FxHashMap<(ir::ClassId, MessageId), Rc<Code>>,
    closure_classes: FxHashMap<(FunctionId, Option<ir::ClassId>), &'a Class>,
    origins: FxHashMap<(FunctionId, u32), u32>,
    primitives: FxHashMap<ir::NativeId, (tycoon_runtime::primitives::Primitive, bool)>,
}

impl<'a> Interpreter<'a> {
    pub fn new(engine: &'a Engine, thread: &'a Thread) -> Self {
        let (methods, closure_classes, origins, primitives) = Default::default();
        Self { engine, thread, methods, closure_classes, origins, primitives }
    }

    fn link<T>(&self, work: impl FnOnce(&mut Linker) -> T) -> T {
        self.engine.with_linker(self.thread, work)
    }

    fn load(&self, function: FunctionId) -> Rc<Code> {
        let compiler = &mut *self.engine.compiler(self.thread);
        compiler.dump_source(function);
        let source = compiler.shop.linker.program.source(function);
        let initial = compiler.shop.linker.initial_values(self.thread, &source.body);
        Rc::new(Code { function, source, initial })
    }

    fn method(&mut self, message: MessageId, args: &[Value]) -> Rc<Code> {
        let key = (class_of(args[0]), message);
        self.methods.get(&key).cloned().unwrap_or_else(|| {
            let code = self.load(self.link(|linker| linker.program.resolve(key.0, message)));
            self.methods.insert(key, Rc::clone(&code));
            code
        })
    }

    fn note_frame(&mut self, function: FunctionId, pc: u32) {
        let (engine, thread) = (self.engine, self.thread);
        let fresh = || engine.with_linker(thread, |linker| linker.interpreted_origin(function, pc));
        thread.note_frame(trace_entry(*self.origins.entry((function, pc)).or_insert_with(fresh), None));
    }

    pub fn call(&mut self, function: FunctionId, args: &[Value]) -> Outcome {
        args.iter().for_each(|&arg| _ = self.thread.keep(arg));
        self.run(self.load(function), args.into(), None, None)
    }

    /// Goes on with a saved frame, whose instruction `pc` has answered `result`.
    pub fn go_on(&mut self, function: FunctionId, pc: u32, locals: &[(ir::Value, Value)], result: Value) -> Outcome {
        let code = self.load(function);
        let locals = [locals, &[(code.source.insts()[pc as usize].result, result)]].concat();
        self.run(code, Values::new(), Some((pc + 1, &locals)), None)
    }

    /// Starts with `args`, or else `midway`: at an instruction, with the values that are live there.
    fn run(
        &mut self,
        mut code: Rc<Code>,
        mut args: Values,
        mut midway: Option<(u32, &[(ir::Value, Value)])>,
        outer: Option<&Caller>,
    ) -> Outcome {
        let thread = self.thread;
        let base = thread.handles().len();
        // The program's last tail call into the library, which may be the line at fault.
        let mut sender = None;
        let outcome = 'activation: loop {
            let (start, locals) = midway.take().unwrap_or_default();
            {
                let mut handles = thread.handles();
                handles.truncate(base);
                handles.extend_from_slice(&code.initial);
                let params = code.source.body.params().iter().copied().zip(args.iter().copied());
                params.chain(locals.iter().copied()).for_each(|(local, value)| handles[base + local.index()] = value);
            }
            if let Err(raised) =
                thread.poll(|| start == 0 && code.source.traits.has_source && suspension::can_suspend())
            {
                if thread.is_suspending() {
                    suspension::record(thread, Frame::Ready { function: code.function, arguments: args.to_vec() });
                }
                break Err(raised);
            }
            for (pc, inst) in (start..).zip(&code.source.insts()[start as usize..]) {
                let caller = Caller { function: code.function, pc, outer };
                args = inst.args.iter().map(|arg| thread.handles()[base + arg.index()]).collect();
                let result = match self.step(inst.op, args, &caller) {
                    Ok(Step::Done(value)) => Ok(value),
                    Ok(Step::Send(message, send_args)) => {
                        let callee = self.method(message, &send_args);
                        if inst.tail && !callee.source.traits.keeps_caller {
                            let own = (!code.source.traits.library).then_some((code.function, pc));
                            sender = own.or(sender).filter(|_| callee.source.traits.library);
                            (code, args) = (callee, send_args);
                            continue 'activation;
                        }
                        self.run(callee, send_args, None, Some(&caller))
                    }
                    Err(raised) => Err(raised),
                };
                match result {
                    Ok(value) => thread.handles()[base + inst.result.index()] = value,
                    Err(raised) => {
                        self.unwind(&code, pc, base);
                        break 'activation Err(raised);
                    }
                }
            }
            break Ok(thread.handles()[base + code.source.result().index()]);
        };
        if let Some((function, pc)) = sender.filter(|_| outcome.is_err() && !thread.is_suspending()) {
            self.note_frame(function, pc);
        }
        thread.handles().truncate(base);
        outcome
    }

    #[inline(never)]
    fn unwind(&mut self, code: &Code, pc: u32, base: usize) {
        let thread = self.thread;
        if thread.is_suspending() {
            suspension::record_waiting(thread, code.function, &code.source, pc, |local| {
                thread.handles()[base + local.index()]
            });
        } else {
            self.note_frame(code.function, pc);
        }
    }

    fn step(&mut self, op: Op, args: Values, caller: &Caller) -> Outcome<Step> {
        Ok(match op {
            Op::Send(message) => Step::Send(message, args),
            Op::Choose(message) => {
                Step::Send(message, [args[if args[0] == Value::bool(true) { 1 } else { 2 }]][..].into())
            }
            Op::Try(run, handle) => {
                let body = self.method(run, &args);
                match self.run(body, args[..1].into(), None, Some(caller)) {
                    Ok(value) => Step::Done(value),
                    Err(mark) if self.thread.is_suspending() => return Err(mark),
                    Err(raised) => Step::Send(handle, [args[1], self.thread.catch(raised)][..].into()),
                }
            }
            _ => Step::Done(self.operate(op, &args, caller)?),
        })
    }

    /// Out of line, so that the frames of deep recursion stay small.
    #[inline(never)]
    fn operate(&mut self, op: Op, args: &[Value], caller: &Caller) -> Outcome {
        let thread = self.thread;
        Ok(match op {
            Op::Expect => args[0],
            Op::Known => Value::bool(false),
            Op::Closure { literal, receiver } => {
                let key = (literal, receiver.map(|index| class_of(args[index as usize])));
                let class = self.closure_classes.get(&key).copied().unwrap_or_else(|| {
                    let class = self.link(|linker| linker.program.closure_class(key.0, key.1));
                    *self.closure_classes.entry(key).or_insert(operations::class(thread, class))
                });
                operations::new_object(thread, class, args)
            }
            Op::Native(native) => self.native(native, args, caller)?,
            _ => operations::perform(thread, op, args)?,
        })
    }

    fn native(&mut self, native: ir::NativeId, args: &[Value], caller: &Caller) -> Outcome {
        let (engine, thread) = (self.engine, self.thread);
        let link = |linker: &mut Linker| (linker.primitive(native), linker.program.native_name(native) == BACK_TRACE);
        let (primitive, shows_stack) =
            *self.primitives.entry(native).or_insert_with(|| engine.with_linker(thread, link));
        if shows_stack {
            thread.set_trace(&[], 0);
            std::iter::successors(Some(caller), |it| it.outer).for_each(|it| self.note_frame(it.function, it.pc));
        }
        primitive(thread, args)
    }
}
