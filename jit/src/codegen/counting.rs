//! The counters by which code finds out that it is worth compiling again. A race only loses a count.

use std::mem::offset_of;
use std::sync::Arc;
use std::sync::atomic::AtomicI32;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use tycoon_ir::{Choice, Inst};

use super::{Generator, TRUSTED};
use crate::records::{Exit, Helper, ROUND_HEAT};

impl Generator<'_> {
    /// Answers the new count.
    fn add_to(&mut self, counter: usize, amount: i32) -> clif::Value {
        let counter = self.word(counter as u64);
        let count = self.b.ins().load(types::I32, TRUSTED, counter, 0);
        let count = self.b.ins().iadd_imm_s(count, i64::from(amount));
        self.b.ins().store(TRUSTED, count, counter, 0);
        count
    }

    fn passes(&mut self, counter: usize, amount: i32, threshold: i32) -> clif::Value {
        let count = self.add_to(counter, amount);
        self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, count, i64::from(threshold))
    }

    fn heat(&mut self) -> usize {
        *self.heat.get_or_insert_with(|| self.shop.keep(Arc::new(AtomicI32::new(0))))
    }

    fn exit_of(&mut self, inst: &Inst) -> (clif::Block, usize) {
        self.exit_block(inst.state.expect("the verifier demands a frame state"))
    }

    pub(super) fn count_call(&mut self) {
        let (Some(unit), heat) = (self.lineage.unit.as_ref().map(Arc::as_ptr), self.heat()) else { return };
        let thresholds = self.shop.thresholds;
        let is_hot = self.passes(heat, 1, if self.has_loop { thresholds.call } else { thresholds.loopless_call });
        self.rarely(is_hot, |this| {
            let args = [this.word(unit as u64), this.word(heat as u64)];
            this.call_helper(Helper::Promote, &args);
        });
    }

    pub(super) fn count_round(&mut self, inst: &Inst, is_inner: bool) {
        let ((exit, _), heat, thresholds) = (self.exit_of(inst), self.heat(), self.shop.thresholds);
        let is_hot =
            self.passes(heat, ROUND_HEAT, if is_inner { thresholds.inner_loop } else { thresholds.outer_loop });
        self.leave_if(is_hot, exit, &[]);
    }

    pub(super) fn warm(&mut self, inst: &Inst) {
        let (exit, record) = self.exit_of(inst);
        let is_warm = self.passes(record + offset_of!(Exit, passes), 1, self.shop.thresholds.send);
        self.leave_if(is_warm, exit, &[]);
    }

    pub(super) fn count_choice(&mut self, choice: Choice) {
        let counter = self.shop.observations().count(choice).as_ref().as_ptr() as usize;
        self.add_to(counter, 1);
    }
}
