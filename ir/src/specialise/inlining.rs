//! Decides what becomes of a call to a known function: a loop's next round, inlined code, or a direct call.
//!
//! A function literal, and a method that is given one, are inlined whenever possible, for that is what keeps captured
//! variables in registers. Anything else is inlined on trial, and taken back if it grows too much.

use std::sync::Arc;

use smallvec::SmallVec;

use super::path::{Contents, Path};
use super::{Operand, Operands, Specialiser};
use crate::{FunctionId, Op, Source, Target, Terminator, Type, Value};

/// How many instructions a trial may add, in hot code and elsewhere.
const HOT_GROWTH: u32 = 160;
const COLD_GROWTH: u32 = 16;
/// A call costs a callee with a loop little, and apart it has all registers, and is recompiled alone.
const LOOP_GROWTH: u32 = 50;
/// The most sends in a callee that gets a trial, in hot code and elsewhere.
const HOT_WEIGHT: u32 = 90;
const COLD_WEIGHT: u32 = 8;
/// Past this size only small callees get a trial.
const SOFT_LIMIT: u32 = 600;
/// Past this size a literal is inlined only once, and only through methods that merely pass it on.
const HARD_LIMIT: u32 = 5000;
const FORWARDER_WEIGHT: u32 = 6;
const CONTROL_WEIGHT: u32 = 14;
const HIGHER_ORDER_WEIGHT: u32 = 120;
const LITERAL_WEIGHT: u32 = 2500;
/// How many activations of a recursive function one compiled body may hold.
const MAX_ACTIVATIONS: usize = 3;
const MAX_FRAMES: usize = 4000;

enum Plan {
    Inline,
    Trial { growth: u32 },
    Call,
}

pub(super) struct Trial {
    start: u32,
    growth: u32,
    has_loop: bool,
}

impl Trial {
    fn has_failed(&self, size: u32) -> bool {
        let allowed = if !self.has_loop {
            self.growth
        } else if self.growth > COLD_GROWTH {
            LOOP_GROWTH
        } else {
            0
        };
        size > self.start + allowed
    }
}

/// Enough to take back all that was emitted since.
pub(super) struct Checkpoint {
    path: Path,
    insts: usize,
    cold: bool,
    blocks: usize,
    size: u32,
    loops_built: u32,
    trials_with_loops: usize,
    raising_arms: Vec<usize>,
    back_edges: Vec<usize>,
}

impl Specialiser<'_> {
    pub(super) fn checkpoint(&self) -> Checkpoint {
        let block = &self.out[self.path.block];
        let loops = self.frames.iter().filter_map(|frame| frame.open_loop.as_ref());
        Checkpoint {
            path: self.path.clone(),
            insts: block.insts.len(),
            cold: block.cold,
            blocks: self.out.blocks.len(),
            size: self.size,
            loops_built: self.loops_built,
            trials_with_loops: self.trials.iter().filter(|trial| trial.has_loop).count(),
            raising_arms: self.handlers.iter().map(|handler| handler.arms.len()).collect(),
            back_edges: loops.map(|open| open.back_edges.len()).collect(),
        }
    }

    pub(super) fn roll_back(&mut self, to: &Checkpoint) {
        self.path = to.path.clone();
        self.forget_heavy_arm_from(to.blocks);
        self.out.blocks.truncate(to.blocks);
        let block = &mut self.out[self.path.block];
        block.insts.truncate(to.insts);
        (block.terminator, block.cold) = (Terminator::Unreachable, to.cold);
        (self.size, self.loops_built) = (to.size, to.loops_built);
        self.trials[to.trials_with_loops..].iter_mut().for_each(|trial| trial.has_loop = false);
        self.handlers.iter_mut().zip(&to.raising_arms).for_each(|(handler, &len)| handler.arms.truncate(len));
        let loops = self.frames.iter_mut().filter_map(|frame| frame.open_loop.as_mut());
        loops.zip(&to.back_edges).for_each(|(open, &len)| open.back_edges.truncate(len));
    }

    pub(super) fn invoke(&mut self, function: FunctionId, args: &[Operand], tail: bool) -> Option<Operand> {
        let source = self.program.source(function);
        if tail && source.traits.may_loop && self.continue_loop(function, args) {
            return None;
        }
        if source.traits.rare || (source.traits.raises && self.handlers.is_empty()) {
            self.mark_rare();
        }
        match self.plan(function, &source, args) {
            Plan::Inline => return self.inline(function, source, args, tail),
            Plan::Trial { growth } => {
                if let Some(outcome) = self.inline_on_trial(function, &source, args, tail, growth) {
                    return outcome;
                }
            }
            Plan::Call => {}
        }
        self.peel(function, &source, args, tail).unwrap_or_else(|| self.call(function, &source, args, tail))
    }

    pub(super) fn call(
        &mut self,
        function: FunctionId,
        source: &Source,
        args: &[Operand],
        tail: bool,
    ) -> Option<Operand> {
        let declared = source.body.params().iter().map(|param| source.hints[param.index()]);
        self.expect_numbers(args.iter().zip(declared).map(|(arg, hint)| Operand { value: arg.value, hint }));
        let values = self.all_real(args);
        let receiver = Some(self.out.ty(values[0])).filter(|ty| ty.class().is_some()).unwrap_or(Type::ANY);
        self.out.targets.push(Target {
            function,
            params: self.param_types(receiver, &values[1..]),
            tagged_receiver: false,
        });
        let op = Op::Call(self.out.targets.len() as u32 - 1);
        let result = self.emit_call(op, &values, tail && !source.traits.keeps_caller)?;
        Some(Operand { value: result.value, hint: source.traits.result })
    }

    fn inline(&mut self, function: FunctionId, source: Arc<Source>, args: &[Operand], tail: bool) -> Option<Operand> {
        let declared = source.traits.result;
        self.push_frame(function, source, args, tail);
        self.run_frame().map(|result| Operand { value: result.value, hint: declared.or(result.hint) })
    }

    /// Answers the outcome, unless the callee was taken back.
    fn inline_on_trial(
        &mut self,
        function: FunctionId,
        source: &Arc<Source>,
        args: &[Operand],
        tail: bool,
        growth: u32,
    ) -> Option<Option<Operand>> {
        let key = (function, self.ty(args[0].value), growth);
        if self.too_big.contains(&key) {
            return None;
        }
        let checkpoint = self.checkpoint();
        let (outcome, fits) = self.on_trial(growth, |this| this.inline(function, Arc::clone(source), args, tail));
        if fits {
            return Some(outcome);
        }
        self.roll_back(&checkpoint);
        // What is too big within a recursion need not be so on its own.
        if self.activations(function, args) == 0 {
            self.too_big.insert(key);
        }
        None
    }

    /// Also answers whether what `build` emitted has kept within `growth`.
    pub(super) fn on_trial<T>(&mut self, growth: u32, build: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        self.trials.push(Trial { start: self.size, growth, has_loop: false });
        let outcome = build(self);
        (outcome, !self.trials.pop().is_some_and(|trial| trial.has_failed(self.size)))
    }

    /// Whether the innermost trial has failed already, so that building more of it would be wasted.
    pub(super) fn is_abandoned(&self) -> bool {
        self.trials.last().is_some_and(|trial| trial.has_failed(self.size))
    }

    pub(super) fn note_loop(&mut self) {
        self.loops_built += 1;
        self.trials.iter_mut().for_each(|trial| trial.has_loop = true);
    }

    fn plan(&mut self, function: FunctionId, source: &Source, args: &[Operand]) -> Plan {
        let (traits, roomy) = (source.traits, self.size < HARD_LIMIT);
        if traits.builtin {
            return Plan::Inline;
        }
        if self.frames.len() > MAX_FRAMES {
            return Plan::Call;
        }
        if self.virtual_literal(args[0].value) == Some(function) {
            let running = |frame: &&super::Frame| frame.function == function && !frame.resumed;
            let receivers = || self.frames.iter().filter(running).map(|frame| frame.locals[0].map(|it| it.value));
            let recurs = receivers().any(|it| it == Some(args[0].value)) || receivers().count() > 4 * MAX_ACTIVATIONS;
            let closure = self.virtuals.get_mut(&args[0].value).map(|object| &mut object.contents);
            let first = match closure {
                Some(Contents::Closure { inlined, .. }) => !std::mem::replace(inlined, true),
                _ => false,
            };
            let fits = traits.weight <= LITERAL_WEIGHT && (roomy || first);
            return if fits && !recurs { Plan::Inline } else { Plan::Call };
        }
        let activations = self.activations(function, args);
        let (holds_closure, holds_variables) = self.virtual_contents(args);
        if holds_closure && !traits.rare && activations <= MAX_ACTIVATIONS && !self.is_passed_on(function, args) {
            // A callee that is not inlined is still compiled for the literal. That loses little, unless what the
            // literal assigns must move to the heap.
            let limit = if !roomy {
                FORWARDER_WEIGHT
            } else if holds_variables {
                HIGHER_ORDER_WEIGHT
            } else {
                CONTROL_WEIGHT
            };
            if traits.weight <= limit {
                return Plan::Inline;
            }
        }
        let generous = self.is_hot() && self.size < SOFT_LIMIT;
        let (weight, growth, depth) =
            if generous { (HOT_WEIGHT, HOT_GROWTH, MAX_ACTIVATIONS) } else { (COLD_WEIGHT, COLD_GROWTH, 1) };
        // Each of several receivers gets a share.
        let growth = (growth / self.frame().receivers).max(COLD_GROWTH);
        let fits = traits.weight <= weight && activations < depth && roomy;
        if fits && !traits.rare { Plan::Trial { growth } } else { Plan::Call }
    }

    /// Whether a virtual function object, and whether a virtual object with slots, can be reached from `args`.
    fn virtual_contents(&self, args: &[Operand]) -> (bool, bool) {
        let (mut pending, mut seen) = (Operands::from(args), SmallVec::<[Value; 8]>::new());
        let (mut closure, mut slots) = (false, false);
        while let Some(Operand { value, .. }) = pending.pop().filter(|_| !(closure && slots)) {
            if let Some(object) = self.as_virtual(value).filter(|_| !seen.contains(&value)) {
                seen.push(value);
                *if object.literal().is_some() { &mut closure } else { &mut slots } = true;
                pending.extend(self.contents(object));
            }
        }
        (closure, slots)
    }

    /// Whether `function` is already being inlined for these very virtual objects.
    fn is_passed_on(&self, function: FunctionId, args: &[Operand]) -> bool {
        self.frames.iter().filter(|frame| frame.function == function && !frame.resumed).any(|frame| {
            let earlier = frame.source.body.params().iter().map(|param| frame.locals[param.index()].map(|it| it.value));
            args.iter()
                .zip(earlier)
                .all(|(arg, earlier)| self.as_virtual(arg.value).is_none() || earlier == Some(arg.value))
        })
    }

    /// How often `function` is already being inlined for the same literals. `if` within `if` is no recursion.
    fn activations(&self, function: FunctionId, args: &[Operand]) -> usize {
        let literal = |operand: &Operand| self.virtuals.get(&operand.value).and_then(|object| object.literal());
        let alike = |frame: &&super::Frame| {
            let mut earlier = frame.source.body.params().iter().map(|param| frame.locals[param.index()]);
            args.iter().all(|arg| literal(arg) == earlier.next().flatten().as_ref().and_then(literal))
        };
        self.frames.iter().filter(|frame| frame.function == function && !frame.resumed).filter(alike).count()
    }
}
