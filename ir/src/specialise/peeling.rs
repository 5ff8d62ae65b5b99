//! Inlines the quick way out of a callee that is too big, or too deep in a recursion, to be inlined whole.
//!
//! Such a callee starts with a test that has no effect, and ends in a choice between a light arm and a heavy one. The test
//! and the light arm are inlined. The heavy arm becomes a call of the whole callee, which repeats the test.

use std::sync::Arc;

use super::path::Path;
use super::{Operand, Specialiser};
use crate::{Choice, FunctionId, Op, Source};

/// The most sends before the choice, and in a light arm.
const TEST_WEIGHT: usize = 7;
const LIGHT_WEIGHT: u32 = 2;
/// How many instructions it may add.
const GROWTH: u32 = 14;
/// If the light arm is taken less often, repeating the test costs more than the calls that it saves.
const LEAST_FREQUENCY: f32 = 0.15;

pub(super) struct Peel {
    /// Of the callee's frame.
    depth: usize,
    effects_before: u32,
    /// Where the heavy arm would start.
    heavy: Option<Path>,
}

impl Specialiser<'_> {
    /// Answers the outcome, unless the callee has no such way out.
    pub(super) fn peel(
        &mut self,
        function: FunctionId,
        source: &Arc<Source>,
        args: &[Operand],
        tail: bool,
    ) -> Option<Option<Operand>> {
        let sends = source.insts().iter().filter(|inst| matches!(inst.op, Op::Send(_))).count();
        let ends_in_send = source.insts().last().is_some_and(|last| last.tail);
        if !self.is_hot() || self.peel.is_some() || sends > TEST_WEIGHT || !ends_in_send {
            return None;
        }
        let (checkpoint, fork) = (self.checkpoint(), self.fork());
        self.peel = Some(Peel { depth: self.frames.len(), effects_before: self.effects, heavy: None });
        let (light, fits) = self.on_trial(GROWTH, |this| {
            this.push_frame(function, Arc::clone(source), args, tail);
            let result = this.run_from(0);
            this.frames.pop();
            result
        });
        let Some(heavy) = self.peel.take().and_then(|peel| peel.heavy).filter(|_| fits) else {
            self.roll_back(&checkpoint);
            return None;
        };
        let hinted = |result: Operand| Operand { hint: source.traits.result.or(result.hint), ..result };
        let mut arms = Vec::from_iter(light.map(|result| self.take_arm(hinted(result))));
        self.path = heavy;
        arms.extend(self.call(function, source, args, tail).map(|result| self.take_arm(result)));
        Some(self.merge(arms, fork))
    }

    /// At a choice in tail position: if it is the one that a peel waits for, which of its arms is the light one.
    pub(super) fn light_arm(&mut self, choice: Choice) -> Option<bool> {
        let peel = self.peel.as_ref().filter(|peel| peel.heavy.is_none() && peel.effects_before == self.effects)?;
        if !self.frames[peel.depth + 1..].iter().all(|frame| frame.tail_called) {
            return None;
        }
        let mut is_light = |arm: Choice| {
            arm.taken.is_some_and(|literal| self.program.source(literal).traits.weight <= LIGHT_WEIGHT)
                && self.feedback.frequency(arm).is_none_or(|frequency| frequency >= LEAST_FREQUENCY)
        };
        let first = is_light(choice);
        (first != is_light(choice.opposite())).then_some(first)
    }

    /// The blocks from this index on are taken back.
    pub(super) fn forget_heavy_arm_from(&mut self, block: usize) {
        if let Some(peel) = &mut self.peel {
            peel.heavy.take_if(|heavy| heavy.block.index() >= block);
        }
    }

    pub(super) fn put_off_heavy_arm(&mut self, path: Path) {
        self.peel.as_mut().expect("a light arm is only found for a peel").heavy = Some(path);
    }
}
