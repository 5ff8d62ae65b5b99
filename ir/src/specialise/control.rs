//! Branches and exceptions. A raise whose handler is in the same compiled body becomes a jump.

use super::merge::Arm;
use super::path::Path;
use super::{Operand, Specialiser, Tier};
use crate::{Choice, Constant, Edge, ExitReason, MessageId, Op, OriginId, Terminator, Type, Value};

/// An arm with fewer sends costs less than the exit that would replace it.
const PRUNED_WEIGHT: u32 = 3;
/// An arm that is taken less often is laid out of the way.
const SELDOM: f32 = 0.01;

/// A `Try` whose body is being built.
pub(super) struct Handler {
    /// The paths on which the body raises, each with its exception.
    pub arms: Vec<Arm>,
    /// The `Try` itself: the frames around it do not belong in the trace yet.
    origin: OriginId,
}

impl Specialiser<'_> {
    /// Ends the current block with a branch. Goes on where the condition is true, and answers the other path.
    pub(super) fn branch(&mut self, condition: Value) -> Path {
        let (yes, no) = (self.new_block(), self.new_block());
        self.terminate(Terminator::Branch(self.current(condition), [Edge::bare(yes), Edge::bare(no)]));
        let mut other = self.path.clone();
        (self.path.block, other.block) = (yes, no);
        self.learn_from(condition, true);
        self.on_path(&mut other, |this| this.learn_from(condition, false));
        other
    }

    fn learn_from(&mut self, condition: Value, outcome: bool) {
        if let Some(&(value, tested, positive)) = self.type_tests.get(&condition) {
            let ty = self.ty(value);
            self.refine(value, if outcome == positive { ty.intersection(tested) } else { ty.without(tested) });
        }
    }

    pub(super) fn choose(&mut self, message: MessageId, args: &[Operand], tail: bool) -> Option<Operand> {
        if let Some(Constant::Bool(condition)) = self.known(args[0].value) {
            return self.send(message, &[args[if condition { 1 } else { 2 }]], tail);
        }
        let choice = Choice { taken: self.virtual_literal(args[1].value), other: self.virtual_literal(args[2].value) };
        let is_counted = self.is_worth_counting(choice) || self.is_worth_counting(choice.opposite());
        let [yes, no] = [choice, choice.opposite()].map(|choice| is_counted.then_some(choice));
        let fork = self.fork();
        let other = self.branch(args[0].value);
        if let Some(is_first) = tail.then(|| self.light_arm(choice)).flatten() {
            let heavy = if is_first { other } else { std::mem::replace(&mut self.path, other) };
            self.put_off_heavy_arm(heavy);
            return self.send(message, &[args[if is_first { 1 } else { 2 }]], tail);
        }
        let mut arms = Vec::new();
        arms.extend(self.arm(message, args[1], yes, tail).map(|result| self.take_arm(result)));
        self.path = other;
        arms.extend(self.arm(message, args[2], no, tail).map(|result| self.take_arm(result)));
        self.merge(arms, fork)
    }

    /// The library's small arms are control structures, whose counts would mix all their uses.
    fn is_worth_counting(&mut self, choice: Choice) -> bool {
        let traits = choice.taken.map(|literal| self.program.source(literal).traits);
        traits.is_some_and(|traits| traits.weight >= if traits.library { PRUNED_WEIGHT } else { 1 })
    }

    fn arm(&mut self, message: MessageId, arm: Operand, choice: Option<Choice>, tail: bool) -> Option<Operand> {
        match choice.map(|choice| (choice, self.feedback.frequency(choice))) {
            Some((choice, _)) if self.options.tier == Tier::First => _ = self.emit_value(Op::Count(choice), &[]),
            Some((choice, Some(0.0))) if self.options.may_observe && self.is_worth_pruning(choice) => {
                let state = self.frame_state(ExitReason::FirstVisit(choice), None);
                self.terminate(Terminator::Exit(state));
                return None;
            }
            Some((_, Some(..SELDOM))) => self.out[self.path.block].cold = true,
            _ => {}
        }
        self.send(message, &[arm], tail)
    }

    fn is_worth_pruning(&mut self, choice: Choice) -> bool {
        choice.taken.is_some_and(|literal| self.program.source(literal).traits.weight >= PRUNED_WEIGHT)
    }

    /// Builds `body`, and then the send to `handler` for every way in which it can raise.
    pub(super) fn try_catch(
        &mut self,
        body: impl FnOnce(&mut Self) -> Option<Operand>,
        message: MessageId,
        handler: Operand,
        tail: bool,
    ) -> Option<Operand> {
        let (fork, origin) = (self.fork(), self.origin());
        self.handlers.push(Handler { arms: Vec::new(), origin });
        self.frame_mut().catching = true;
        let mut arms = Vec::new();
        arms.extend(body(self).map(|result| self.take_arm(result)));
        self.frame_mut().catching = false;
        // Where the class of the exception is known, the choice of the handler can be made here and now.
        let raising = self.handlers.pop().expect("pushed above").arms;
        let is_known = |arm: &Arm| self.options.tier == Tier::Hot && self.out.ty(arm.result.value).class().is_some();
        let (known, unknown) = raising.into_iter().partition(is_known);
        for group in [known, unknown] {
            if let Some(exception) = self.merge(group, fork) {
                // Programs raise to leave loops early, so a handler is no rare thing.
                self.path.rare = false;
                let handling = self.out.new_block();
                self.terminate(Terminator::Jump(Edge::bare(handling)));
                self.path.block = handling;
                arms.extend(self.send(message, &[handler, exception], tail).map(|result| self.take_arm(result)));
            }
        }
        self.merge(arms, fork)
    }

    pub(super) fn raise(&mut self, exception: Operand, again: bool) -> Option<Operand> {
        let Some(handler) = self.handlers.last() else {
            let exception = self.real(exception.value);
            self.emit_value(Op::Raise { again }, &[exception]);
            return None;
        };
        if !again {
            self.emit_value(Op::StartTrace(handler.origin), &[]);
        }
        self.jump_to_handler(exception);
        None
    }

    fn jump_to_handler(&mut self, exception: Operand) {
        let arm = self.take_arm(exception);
        self.handlers.last_mut().expect("callers have seen a handler").arms.push(arm);
    }

    /// Emits an instruction that can raise, with the way from it to the nearest handler.
    pub(super) fn emit_fallible(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let state = (op.is_call() && self.options.can_save).then(|| self.frame_state(ExitReason::Calling, None));
        let handler = self.handlers.last().map(|handler| handler.origin);
        let inst = self.emit(op, args, ty);
        (inst.state, inst.caught) = (state, handler.is_some());
        let result = inst.result;
        if let Some(handler) = handler {
            let raised = self.emit_value(Op::Raised, &[]);
            let normal = self.branch(raised);
            self.mark_rare();
            let exception = self.emit_value(Op::Catch(handler), &[]);
            self.jump_to_handler(exception.into());
            self.path = normal;
        }
        result
    }

    /// A poll hardly ever raises, so it is not worth a way to the handler that would merge with the others.
    pub(super) fn emit_poll(&mut self) {
        let needs_state = self.options.can_save || !self.handlers.is_empty();
        let state = needs_state.then(|| self.frame_state(ExitReason::Paused, None));
        self.emit(Op::Poll, &[], Type::NIL).state = state;
    }

    /// Emits a call, as a tail call if nothing in this compiled body waits for it.
    pub(super) fn emit_call(&mut self, op: Op, args: &[Value], tail: bool) -> Option<Operand> {
        if !(tail && self.frame().returns_directly) {
            return Some(self.emit_fallible(op, args, Type::ANY).into());
        }
        let inst = self.emit(op, args, Type::ANY);
        inst.tail = true;
        let result = inst.result;
        self.terminate(Terminator::Return(result));
        None
    }
}
