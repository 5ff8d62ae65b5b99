//! The ways out of the usual flow: failed checks, raises, polls and exits through frame states.
//!
//! Their code is put off until the function's own has been built, and shared where it can be.

use std::sync::Arc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use rustc_hash::FxHashMap;
use tycoon_ir::{Block, Check, Inst, OriginId, StateId, Type};
use tycoon_runtime::{offsets, tags};

use super::Generator;
use super::stubs::signature;
use super::values::{Rep, Val};
use crate::linker::trace_entry;
use crate::records::{Exit, Fault, Helper};

#[derive(Default)]
pub(super) struct ColdPaths<'a> {
    /// Each with the address of its record.
    exits: FxHashMap<StateId, (clif::Block, usize)>,
    faults: Vec<(clif::Block, (Check, &'a Inst))>,
    /// Each adds an entry to the trace, and returns with the exception.
    unwinding: Vec<(clif::Block, u64)>,
}

impl<'a> Generator<'a> {
    pub(super) fn trace_entry(&mut self, inst: &Inst, until: Option<OriginId>) -> clif::Value {
        self.word(trace_entry(self.first_origin + inst.origin.0, until.map(|until| self.first_origin + until.0)))
    }

    /// Returns if `result` says that `inst` has raised, unless the IR itself looks into that.
    pub(super) fn propagate(&mut self, result: clif::Value, inst: &Inst) {
        if let Some(state) = inst.state {
            let raised = self.b.ins().icmp_imm_u(IntCC::Equal, result, tags::RAISED as i64);
            self.rarely(raised, |this| this.return_if_suspending(state));
        }
        if !inst.caught {
            self.unwind_if_raised(result, self.first_origin + inst.origin.0);
        }
    }

    fn return_if_suspending(&mut self, state: StateId) {
        let record = self.exit_record(state);
        let words = self.exit_words(state, record);
        let args = [self.spill(&words)];
        let (is_suspending, leaving) =
            (self.call_helper_preserving(Helper::RecordIfSuspending, &args), self.cold_block());
        self.paths.unwinding.push((leaving, 0));
        self.leave_if(is_suspending, leaving, &[]);
    }

    fn unwind_if_raised(&mut self, result: clif::Value, origin: u32) {
        let (raised, unwinding) =
            (self.b.ins().icmp_imm_u(IntCC::Equal, result, tags::RAISED as i64), self.cold_block());
        self.paths.unwinding.push((unwinding, trace_entry(origin, None)));
        self.leave_if(raised, unwinding, &[]);
    }

    pub(super) fn has_raised(&mut self) -> clif::Value {
        let exception = self.load_context(offsets::EXCEPTION);
        self.b.ins().icmp_imm_u(IntCC::NotEqual, exception, 0)
    }

    pub(super) fn raise(&mut self, inst: &Inst, again: bool) {
        let (exception, zero) = (self.tagged(inst.args[0]), self.word(0));
        self.store_context(offsets::EXCEPTION, exception);
        if !again {
            self.store_context(offsets::TRACE_LENGTH, zero);
        }
        let unwinding = self.cold_block();
        self.paths.unwinding.push((unwinding, trace_entry(self.first_origin + inst.origin.0, None)));
        self.b.ins().jump(unwinding, &[]);
    }

    pub(super) fn start_trace(&mut self, inst: &Inst, until: OriginId) {
        let (entry, one) = (self.trace_entry(inst, Some(until)), self.word(1));
        self.store_context(offsets::TRACE, entry);
        self.store_context(offsets::TRACE_LENGTH, one);
    }

    pub(super) fn catch(&mut self, inst: &Inst, until: OriginId) -> clif::Value {
        let entry = self.trace_entry(inst, Some(until));
        self.call_helper(Helper::Catch, &[entry])
    }

    /// Compares the stack pointer with the thread's limit, which is also how other threads ask for attention.
    pub(super) fn poll(&mut self, inst: Option<&Inst>) {
        let (limit, here) = (self.load_context(offsets::STACK_LIMIT), self.b.ins().get_stack_pointer(types::I64));
        let is_due = self.b.ins().icmp(IntCC::UnsignedLessThan, here, limit);
        self.rarely(is_due, |this| {
            let state = inst.map_or(this.function.entry_state, |inst| inst.state);
            let saving = state.filter(|_| this.shop.assumptions.can_save);
            let has_state = this.word(saving.is_some().into());
            let result = this.call_helper_preserving(Helper::Attend, &[has_state]);
            saving.inspect(|&state| this.return_if_suspending(state));
            match inst {
                Some(&Inst { state: Some(state), .. }) => {
                    let (raised, (exit, _)) =
                        (this.b.ins().icmp_imm_u(IntCC::Equal, result, tags::RAISED as i64), this.exit_block(state));
                    this.leave_if(raised, exit, &[]);
                }
                _ => this.unwind_if_raised(result, this.first_origin + inst.map_or(0, |inst| inst.origin.0)),
            }
        });
        self.fresh = None;
    }

    pub(super) fn check_stack(&mut self) {
        self.poll(None);
    }

    fn exit_record(&mut self, state: StateId) -> usize {
        self.shop.keep(Arc::new(Exit::new(self.function, state, self.lineage.clone())))
    }

    pub(super) fn exit_block(&mut self, state: StateId) -> (clif::Block, usize) {
        self.paths.exits.get(&state).copied().unwrap_or_else(|| {
            let made = (self.cold_block(), self.exit_record(state));
            *self.paths.exits.entry(state).or_insert(made)
        })
    }

    pub(super) fn check(&mut self, check: Check, inst: &'a Inst, block: Block) -> Val {
        let subject = inst.args[0];
        let failed = match inst.state {
            Some(state) => self.exit_block(state).0,
            None => self.cold_block(),
        };
        if inst.state.is_none() && !inst.caught {
            self.paths.faults.push((failed, (check, inst)));
        }
        if let Some(truth) = self.leave_check_to_branch(inst, block, failed) {
            return truth;
        }
        let passed = self.new_block();
        let mut untagged = None;
        if let Some(ty) = check.proves() {
            untagged = self.expect_type(subject, ty, passed, failed);
        } else {
            let value = self.get(subject, Rep::of(self.function.ty(subject)));
            let (condition, if_set, if_clear) = match check {
                Check::Bounds => {
                    // Unsigned, so that a negative index is out of bounds too.
                    let length = self.get(inst.args[1], Rep::Int);
                    (self.b.ins().icmp(IntCC::UnsignedLessThan, value, length), passed, failed)
                }
                Check::Mutable => (self.is_immutable(subject), failed, passed),
                _ => (value, passed, failed),
            };
            self.b.ins().brif(condition, if_set, &[], if_clear, &[]);
        }
        if inst.caught {
            self.b.switch_to_block(failed);
            let words = self.fault_words(check, inst);
            let words = self.spill(&words);
            self.call_helper(Helper::Fault, &[words]);
            self.b.ins().jump(passed, &[]);
        }
        self.b.switch_to_block(passed);
        // A caught check is passed through even when it fails, so its value cannot be untagged yet.
        if inst.caught || check.proves().is_none() {
            self.val(subject)
        } else {
            untagged.unwrap_or_else(|| self.narrowed(subject, self.function.ty(inst.result)))
        }
    }

    /// The address of its record, and those of its operands that the record does not make plain.
    fn fault_words(&mut self, check: Check, inst: &Inst) -> Vec<clif::Value> {
        let entry = (!inst.caught).then(|| trace_entry(self.first_origin + inst.origin.0, None));
        let is_nil = check.proves().is_some_and(|ty| self.function.ty(inst.args[0]).without(ty) == Type::NIL);
        let has_value = !is_nil;
        let other = inst.args[1..].last();
        let record = self.shop.keep(Arc::new(Fault { check, entry, has_value, has_other: other.is_some() }));
        let operands = has_value.then_some(&inst.args[0]).into_iter().chain(other);
        [self.word(record as u64)].into_iter().chain(operands.map(|&operand| self.tagged(operand))).collect()
    }

    /// The address of its record, and the values of its frame state.
    fn exit_words(&mut self, state: StateId, record: usize) -> Vec<clif::Value> {
        let function = self.function;
        let passed = function.passed_values(state);
        [self.word(record as u64)].into_iter().chain(passed.map(|it| self.get(it, Rep::of(function.ty(it))))).collect()
    }

    /// Ends each of `paths` with a jump to one shared block, which `finish` fills. They pass words through the frame, and
    /// `finish` gets their address: block parameters would sway how the hot path's registers are chosen.
    fn funnel<P>(
        &mut self,
        paths: Vec<(clif::Block, P)>,
        mut words: impl FnMut(&mut Self, P) -> Vec<clif::Value>,
        finish: impl FnOnce(&mut Self, clif::Value),
    ) {
        if paths.is_empty() {
            return;
        }
        let shared = self.cold_block();
        for (block, path) in paths {
            self.b.switch_to_block(block);
            let words = words(self, path);
            self.store_in_frame(&words);
            self.b.ins().jump(shared, &[]);
        }
        self.b.switch_to_block(shared);
        let address = self.spill(&[]);
        finish(self, address);
    }

    fn return_from_helper(&mut self, helper: Helper, words: clif::Value) {
        let raised = self.call_helper(helper, &[words]);
        self.b.ins().return_(&[raised]);
    }

    pub(super) fn finish_cold_paths(&mut self) {
        self.cold = true;
        let ColdPaths { exits, faults, unwinding } = std::mem::take(&mut self.paths);
        self.funnel(
            faults,
            |this, (check, inst)| this.fault_words(check, inst),
            |this, words| this.return_from_helper(Helper::Fault, words),
        );
        let mut exits: Vec<_> = exits.into_iter().map(|(state, (block, record))| (block, (state, record))).collect();
        exits.sort_unstable_by_key(|(block, _)| *block);
        self.funnel(
            exits,
            |this, (state, record)| this.exit_words(state, record),
            |this, words| {
                let code = this.call_helper(Helper::Leave, &[words]);
                this.tail_call(signature([], CallConv::Tail), code, &[]);
            },
        );
        self.funnel(
            unwinding,
            |this, entry| vec![this.word(entry)],
            |this, words| this.return_from_helper(Helper::Unwind, words),
        );
    }
}
