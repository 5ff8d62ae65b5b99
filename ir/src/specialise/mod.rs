//! Turns a source function into a control-flow graph, by running it on what is known at compile time.
//!
//! One walk does customisation, inlining, closure elimination and escape analysis, because each feeds the others: a
//! known receiver gives a known method, whose known function arguments give further known code. Function objects, cells
//! and new objects stay *virtual* until something unknown could see them. A method that tail-calls itself becomes a
//! loop. So `while`, `do` and a program's own control structures all dissolve in the same way.
//!
//! Invariant: whatever is only guessed is checked, and a failed check leaves through a frame state and never comes back.
//! So a wrong guess costs a recompilation, and a right one costs no merge with a slow path.
//!
//! Most methods here answer an `Option`, where `None` means that control does not get past the code they emitted.

mod control;
mod exits;
mod inlining;
mod loops;
mod merge;
mod operations;
mod path;
mod peeling;
mod sends;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    Block, Constant, Feedback, Function, FunctionId, Hint, Inst, Op, Origin, OriginId, Program, SiteKey, Source,
    Suspension, Target, Terminator, Type, Value, ValueData,
};
use control::Handler;
use inlining::Trial;
use loops::{Lesson, OpenLoop};
use path::{Path, Virtual};
use peeling::Peel;

/// What to compile.
#[derive(Clone, Debug)]
pub enum Entry {
    Call(Target),
    /// The rest of suspended frames. The parameters are the values that are not constants, and then, if the innermost
    /// frame is waiting, its result.
    Resume(Arc<Suspension>, Vec<ValueData>),
    /// The same, where the innermost frame raises the exception that is waiting in the thread.
    Raise(Arc<Suspension>, Vec<ValueData>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Tier {
    /// Cheap to compile: it dissolves control structures, inlines little else, and gathers feedback.
    First,
    /// Full effort, for what has run often.
    Hot,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub tier: Tier,
    /// The program was checked, so a value that contradicts a sealed type may raise instead of being handled.
    pub trusts_sealed_types: bool,
    /// Every loop must poll, for another thread or an interrupt may be waiting.
    pub polls_everywhere: bool,
    /// The program can save a thread, so every call and poll needs a frame state.
    pub can_save: bool,
    /// False once this code has been recompiled so often that it should settle for what it knows.
    pub may_observe: bool,
    /// Run the verifier after every pass.
    pub verifies: bool,
}

/// What one compilation has found out, and the next need not. It holds until a class is redefined.
#[derive(Default)]
pub struct Memory {
    /// Callees, by receiver and allowance, that were inlined on trial and came out too big.
    too_big: FxHashSet<(FunctionId, Type, u32)>,
}

/// A value, with what the types on its way here have said about it.
#[derive(Clone, Copy, Debug)]
struct Operand {
    value: Value,
    hint: Hint,
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self { value, hint: Hint::None }
    }
}

type Operands = SmallVec<[Operand; 4]>;

/// What is guessed. Each kind keeps its own record of failures.
#[derive(Clone, Copy)]
enum Guess {
    Receiver,
    CheckPasses,
    Numbers,
    /// That the checks hoisted from a loop hold.
    Invariants,
}

/// An inlined activation of a source function.
struct Frame {
    function: FunctionId,
    source: Arc<Source>,
    /// By source value.
    locals: Vec<Option<Operand>>,
    pc: u32,
    caller: Option<OriginId>,
    /// Made on demand for the instruction at `pc`.
    origin: Option<OriginId>,
    /// Its caller returns its result at once.
    tail_called: bool,
    /// So does every frame around it.
    returns_directly: bool,
    /// Its instruction is a `Try` whose body is running.
    catching: bool,
    /// It is within a loop, or within a function that is called often.
    hot: bool,
    /// It was entered before this code began.
    resumed: bool,
    /// How many classes of receiver its instruction is being built for.
    receivers: u32,
    /// See [`SiteKey::precise`].
    context: u64,
    /// Names the whole chain of calls, alike in every attempt at a loop.
    chain: u64,
    open_loop: Option<OpenLoop>,
}

struct Specialiser<'a> {
    program: &'a mut dyn Program,
    feedback: &'a dyn Feedback,
    options: Options,
    out: Function,
    /// The point that the walk has reached.
    path: Path,
    frames: Vec<Frame>,
    handlers: Vec<Handler>,
    virtuals: FxHashMap<Value, Virtual>,
    constants: FxHashMap<Constant, Value>,
    /// For a Bool: the value and the type that it tests, and whether true means that the value has the type.
    type_tests: FxHashMap<Value, (Value, Type, bool)>,
    lessons: FxHashMap<u64, Lesson>,
    too_big: &'a mut FxHashSet<(FunctionId, Type, u32)>,
    /// The chains of the frames that might have looped, but did not.
    not_loops: FxHashSet<u64>,
    /// Instructions emitted so far.
    size: u32,
    /// How many of them, and of the stores to virtual objects, must not be done twice.
    effects: u32,
    peel: Option<Peel>,
    /// The trials of inlining that are under way, outermost first.
    trials: Vec<Trial>,
    loops_built: u32,
    is_raising: bool,
}

pub(crate) fn run(
    program: &mut dyn Program,
    feedback: &dyn Feedback,
    memory: &mut Memory,
    options: Options,
    entry: &Entry,
) -> Function {
    let mut out = Function::default();
    let path = Path::new(out.new_block());
    let mut specialiser = Specialiser {
        program,
        feedback,
        options,
        out,
        path,
        frames: Vec::new(),
        handlers: Vec::new(),
        virtuals: FxHashMap::default(),
        constants: FxHashMap::default(),
        type_tests: FxHashMap::default(),
        lessons: FxHashMap::default(),
        too_big: &mut memory.too_big,
        not_loops: FxHashSet::default(),
        size: 0,
        effects: 0,
        peel: None,
        trials: Vec::new(),
        loops_built: 0,
        is_raising: matches!(entry, Entry::Raise(..)),
    };
    let result = match entry {
        Entry::Call(target) => specialiser.start(target),
        Entry::Resume(suspension, values) | Entry::Raise(suspension, values) => specialiser.resume(suspension, values),
    };
    if let Some(result) = result {
        let value = specialiser.real(result.value);
        specialiser.terminate(Terminator::Return(value));
    }
    specialiser.out
}

fn mix(a: u64, b: u64) -> u64 {
    (a.rotate_left(23) ^ b).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Specialiser<'_> {
    fn start(&mut self, target: &Target) -> Option<Operand> {
        let mut args: Operands =
            target.passed().into_iter().map(|ty| self.out.new_param(Function::ENTRY, ty).into()).collect();
        if target.tagged_receiver {
            args[0] = self.emit(Op::Refine, &[args[0].value], target.params[0]).result.into();
        }
        let source = self.program.source(target.function);
        self.push_frame(target.function, source, &args, true);
        // Gives materialisation on return an origin, even if nothing else was emitted.
        self.origin();
        if self.options.can_save && self.frame().source.traits.has_source {
            self.out.entry_state = Some(self.frame_state(crate::ExitReason::Paused, None));
        }
        self.run_frame()
    }

    fn frame(&self) -> &Frame {
        self.frames.last().expect("code is emitted within a frame")
    }

    fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is emitted within a frame")
    }

    fn push_frame(&mut self, function: FunctionId, source: Arc<Source>, args: &[Operand], tail: bool) {
        let own = mix(0, function.0.into());
        let caller = (!self.frames.is_empty()).then(|| self.origin());
        let (context, chain, hot, outer_returns) = match self.frames.last() {
            Some(outer) => {
                let called = |key: u64| mix(mix(key, outer.pc.into()), own);
                (called(outer.context), called(outer.chain), outer.hot, outer.returns_directly)
            }
            None => {
                let classes = args.iter().filter_map(|arg| self.out.ty(arg.value).class());
                (classes.fold(own, |key, class| mix(key, class.0.into())), own, self.options.tier == Tier::Hot, true)
            }
        };
        let mut locals = vec![None; source.body.values.len()];
        for (param, arg) in source.body.params().iter().zip(args) {
            locals[param.index()] = Some(Operand { value: arg.value, hint: source.hints[param.index()].or(arg.hint) });
        }
        self.frames.push(Frame {
            function,
            locals,
            pc: 0,
            caller,
            origin: None,
            tail_called: tail,
            returns_directly: tail && outer_returns,
            catching: false,
            hot,
            resumed: false,
            receivers: 1,
            context: if source.traits.library { context } else { own },
            chain,
            open_loop: None,
            source,
        });
    }

    /// Runs the innermost frame from its start, and pops it.
    fn run_frame(&mut self) -> Option<Operand> {
        let may_loop = self.frame().source.traits.may_loop && !self.not_loops.contains(&self.frame().chain);
        let result = if may_loop { self.run_loop() } else { self.run_from(0) };
        self.frames.pop();
        result
    }

    fn run_from(&mut self, start: u32) -> Option<Operand> {
        let source = Arc::clone(&self.frame().source);
        for (pc, inst) in (start..).zip(&source.insts()[start as usize..]) {
            let frame = self.frame_mut();
            (frame.pc, frame.origin, frame.receivers) = (pc, None, 1);
            self.end_piece_if_due(inst)?;
            if self.is_abandoned() {
                return None;
            }
            let args: Operands = inst.args.iter().map(|&arg| self.local(arg)).collect();
            let result = self.perform(inst, &args)?;
            self.define(inst, result);
        }
        Some(self.local(source.result()))
    }

    fn define(&mut self, inst: &Inst, result: Operand) {
        let frame = self.frame_mut();
        let hint = frame.source.hints[inst.result.index()].or(result.hint);
        frame.locals[inst.result.index()] = Some(Operand { value: result.value, hint });
    }

    fn local(&mut self, value: Value) -> Operand {
        let frame = self.frame();
        frame.locals[value.index()].unwrap_or_else(|| {
            let constant = self.frame().source.body.constant(value).expect("a source value is defined before its use");
            self.constant(constant).into()
        })
    }

    fn constant(&mut self, constant: Constant) -> Value {
        *self.constants.entry(constant).or_insert_with(|| self.out.new_constant(constant))
    }

    fn origin(&mut self) -> OriginId {
        let Some(frame) = self.frames.last_mut() else { return OriginId(0) };
        *frame.origin.get_or_insert_with(|| {
            self.out.origins.push(Origin { function: frame.function, pc: frame.pc, caller: frame.caller });
            OriginId::new(self.out.origins.len() - 1)
        })
    }

    /// The key of one guess at the current instruction.
    fn site(&self, guess: Guess) -> SiteKey {
        let frame = self.frame();
        let here = mix(frame.pc.into(), guess as u64);
        SiteKey { precise: mix(frame.context, here), general: mix(!u64::from(frame.function.0), here) }
    }

    fn is_hot(&self) -> bool {
        self.options.tier == Tier::Hot && self.frame().hot && !self.path.rare
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> &mut Inst {
        let origin = self.origin();
        let inst = self.out.new_inst(op, args, ty, origin);
        self.size += 1;
        self.effects += u32::from(!op.is_removable() && !matches!(op, Op::Check(_)));
        self.out[self.path.block].insts.push_mut(inst)
    }

    fn emit_value(&mut self, op: Op, args: &[Value]) -> Value {
        self.emit(op, args, op.result_type()).result
    }

    fn terminate(&mut self, terminator: Terminator) {
        self.out[self.path.block].terminator = terminator;
    }

    fn new_block(&mut self) -> Block {
        let block = self.out.new_block();
        self.out[block].cold = self.out[self.path.block].cold;
        block
    }

    fn mark_rare(&mut self) {
        self.path.rare = true;
        self.out[self.path.block].cold = true;
    }
}
