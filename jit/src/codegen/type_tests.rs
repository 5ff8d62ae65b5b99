//! Finding out the class of a value, and comparing identities.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, types};
use tycoon_ir::{Block, ClassId, Inst, Op, Terminator, Type, Value};
use tycoon_runtime::tags;

use super::values::{Rep, Val};
use super::{Generator, TRUSTED};
use crate::class_loads;
use crate::records::Helper;

impl Generator<'_> {
    /// True unless `word`, a value of type `ty`, points to an object.
    fn is_immediate(&mut self, word: clif::Value, ty: Type) -> clif::Value {
        if ty.is(Type::OBJECT.or_nil()) {
            return self.b.ins().icmp_imm_u(IntCC::Equal, word, 0);
        }
        // Nil wraps round to all ones.
        let below = self.b.ins().iadd_imm_s(word, -1);
        self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, below, tags::POINTER_END as i64)
    }

    /// Tests for one kind of immediate. For Long that leaves out the boxed ones.
    fn has_tag(&mut self, word: clif::Value, case: Type) -> clif::Value {
        let (low, high) = match case {
            Type::NIL => return self.b.ins().icmp_imm_u(IntCC::Equal, word, 0),
            Type::REAL => {
                return self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, word, tags::REAL_START as i64);
            }
            Type::INT => (tags::INT, tags::INT),
            Type::CHAR => (tags::CHAR, tags::CHAR),
            Type::LONG => (tags::LONG_START, tags::REAL_START - 1),
            _ => (tags::FALSE, tags::TRUE),
        };
        let tag = self.upper_half(word);
        if low == high {
            return self.b.ins().icmp_imm_u(IntCC::Equal, tag, (low >> 32) as i64);
        }
        let offset = self.b.ins().iadd_imm_s(tag, -((low >> 32) as i64));
        self.b.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, offset, ((high >> 32) - (low >> 32)) as i64)
    }

    /// A rotation, unlike a shift, needs no copy of the word first.
    fn upper_half(&mut self, word: clif::Value) -> clif::Value {
        let swapped = self.b.ins().rotr_imm_u(word, 32);
        self.b.ins().ireduce(types::I32, swapped)
    }

    /// Ends the current block, for a test that all but never fails. May answer the value as it is held once it has passed.
    pub(super) fn expect_type(&mut self, value: Value, tested: Type, yes: clif::Block, no: clif::Block) -> Option<Val> {
        let actual = self.function.ty(value);
        let is_open = actual.without(tested).without(Type::NIL) != Type::NEVER && tested.is(actual);
        let (holds, untagged) = match tested.class().filter(|_| is_open) {
            Some(_) if tested == Type::BOOL => {
                let word = self.tagged(value);
                let tag = self.upper_half(word);
                let truth = self.b.ins().iadd_imm_s(tag, -((tags::FALSE >> 32) as i64));
                let untagged = Val::Raw(Rep::Bool, self.b.ins().ireduce(types::I8, truth));
                (self.b.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, truth, 1), Some(untagged))
            }
            Some(class) if tested.is(Type::OBJECT) && class_loads::ARE_SUPPORTED => {
                let found = self.class_of_likely_object(value);
                (self.b.ins().icmp_imm_u(IntCC::Equal, found, i64::from(class.0)), None)
            }
            _ => {
                self.branch_on_type(value, tested, yes, no);
                return None;
            }
        };
        self.b.ins().brif(holds, yes, &[], no, &[]);
        untagged
    }

    /// If `inst` checks for a Bool just before a branch on that, comparing with true and false does for both.
    pub(super) fn leave_check_to_branch(&mut self, inst: &Inst, block: Block, failed: clif::Block) -> Option<Val> {
        let data = &self.function[block];
        let is_next = matches!(data.terminator, Terminator::Branch(condition, _) if condition == inst.result)
            && data.insts.last().is_some_and(|last| last.result == inst.result);
        let Op::Check(check) = inst.op else { return None };
        (is_next && !inst.caught && check.proves() == Some(Type::BOOL)).then(|| {
            let word = self.tagged(inst.args[0]);
            self.unchecked_condition = Some((word, failed));
            Val::Comparison(IntCC::Equal, word, self.word(tags::TRUE))
        })
    }

    /// Ends the current block.
    pub(super) fn branch_on_word(
        &mut self,
        word: clif::Value,
        [yes, no]: [(clif::Block, &[BlockArg]); 2],
        failed: clif::Block,
    ) {
        let is_false = self.b.ins().icmp_imm_u(IntCC::Equal, word, tags::FALSE as i64);
        self.leave_if(is_false, no.0, no.1);
        let is_true = self.b.ins().icmp_imm_u(IntCC::Equal, word, tags::TRUE as i64);
        self.b.ins().brif(is_true, yes.0, yes.1, failed, &[]);
    }

    /// Cranelift has no instruction for it, but nothing waits for a load whose result is not used.
    pub(super) fn prefetch(&mut self, value: Value) {
        let (word, loading, done) = (self.tagged(value), self.new_block(), self.new_block());
        let is_immediate = self.is_immediate(word, self.function.ty(value));
        self.b.ins().brif(is_immediate, done, &[], loading, &[]);
        self.b.switch_to_block(loading);
        self.b.ins().atomic_load(types::I32, TRUSTED, word);
        self.b.ins().jump(done, &[]);
        self.b.switch_to_block(done);
    }

    /// Very slow if the value is no object; see [`class_loads`].
    pub(super) fn class_of_likely_object(&mut self, value: Value) -> clif::Value {
        if !class_loads::ARE_SUPPORTED {
            return self.class_of(value);
        }
        // Being atomic, the load stays an instruction of its own.
        let word = self.tagged(value);
        self.b.ins().atomic_load(types::I32, TRUSTED, word)
    }

    /// Ends the current block.
    pub(super) fn branch_on_type(&mut self, value: Value, tested: Type, yes: clif::Block, no: clif::Block) {
        let actual = self.function.ty(value);
        let (passing, failing) = (actual.intersection(tested), actual.without(tested));
        if failing == Type::NEVER || passing == Type::NEVER {
            self.b.ins().jump(if failing == Type::NEVER { yes } else { no }, &[]);
            return;
        }
        if passing == Type::NIL || failing == Type::NIL {
            let present = match self.val(value) {
                Val::RealOrNil(_, upper) => self.real_is_present(upper),
                Val::LongOrNil(_, present) => present,
                _ => self.tagged(value),
            };
            let (if_present, if_nil) = if failing == Type::NIL { (yes, no) } else { (no, yes) };
            self.b.ins().brif(present, if_present, &[], if_nil, &[]);
            return;
        }
        let word = self.tagged(value);
        let cases = passing.cases().expect("a test is for classes that can be listed");
        for (position, &case) in cases.iter().enumerate() {
            let next = if position + 1 == cases.len() { no } else { self.new_block() };
            if !case.is(Type::OBJECT) {
                let (matches, boxed) = (self.has_tag(word, case), (case == Type::LONG).then(|| self.cold_block()));
                self.b.ins().brif(matches, yes, &[], boxed.unwrap_or(next), &[]);
                boxed.inspect(|&block| self.b.switch_to_block(block));
            }
            if let Some(class) = case.class().filter(|_| case.may_be_pointer()) {
                if !actual.is(Type::OBJECT) {
                    let is_immediate = self.is_immediate(word, actual);
                    self.leave_if(is_immediate, next, &[]);
                }
                let found = self.b.ins().load(types::I32, TRUSTED, word, 0);
                let matches = self.b.ins().icmp_imm_u(IntCC::Equal, found, i64::from(class.0));
                self.b.ins().brif(matches, yes, &[], next, &[]);
            }
            if next != no {
                self.b.switch_to_block(next);
            }
        }
    }

    pub(super) fn type_test(&mut self, inst: &Inst, tested: Type, block: Block) -> Val {
        let only_branched_on = matches!(&self.function[block].terminator, Terminator::Branch(condition, edges)
            if *condition == inst.result && self.uses[condition.index()] == 1 && edges.iter().all(|edge| edge.args.is_empty()));
        let value = inst.args[0];
        if only_branched_on {
            return Val::TypeTest(value, tested);
        }
        if let (Val::Tagged(word), false) = (self.val(value), tested.may_be_pointer() || tested.class().is_none()) {
            return Val::Raw(Rep::Bool, self.has_tag(word, tested));
        }
        let (yes, no, join) = (self.new_block(), self.new_block(), self.new_block());
        self.branch_on_type(value, tested, yes, no);
        for (block, truth) in [(yes, 1), (no, 0)] {
            self.b.switch_to_block(block);
            let truth = self.b.ins().iconst(types::I8, truth);
            self.b.ins().jump(join, &[truth.into()]);
        }
        let result = self.b.append_block_param(join, types::I8);
        self.b.switch_to_block(join);
        Val::Raw(Rep::Bool, result)
    }

    pub(super) fn class_of(&mut self, value: Value) -> clif::Value {
        let word = self.tagged(value);
        let is_immediate = self.is_immediate(word, self.function.ty(value));
        let by_tag = |this: &mut Self| {
            let tag = this.b.ins().ushr_imm_u(word, 32);
            let mut class = this.b.ins().band_imm_u(tag, 0xffff);
            for (start, id) in [(tags::LONG_START, ClassId::LONG), (tags::REAL_START, ClassId::REAL)] {
                let (above, id) = (
                    this.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, word, start as i64),
                    this.word(id.0.into()),
                );
                class = this.b.ins().select(above, id, class);
            }
            this.b.ins().ireduce(types::I32, class)
        };
        self.usually(is_immediate, by_tag, |this| this.b.ins().load(types::I32, TRUSTED, word, 0))
    }

    pub(super) fn identical(&mut self, args: &[Value], by_word: bool) -> clif::Value {
        let (a, b) = (self.tagged(args[0]), self.tagged(args[1]));
        let same = self.b.ins().icmp(IntCC::Equal, a, b);
        if by_word {
            return same;
        }
        if self.is_hasty {
            let answer = self.call_helper(Helper::Identical, &[a, b]);
            return self.b.ins().ireduce(types::I8, answer);
        }
        // Different words can only be identical if they are of one class, and it is not one of the small immediates.
        let (left, right) = (self.class_of(args[0]), self.class_of(args[1]));
        let alike = self.b.ins().icmp(IntCC::Equal, left, right);
        let is_special = self.b.ins().icmp_imm_u(IntCC::NotEqual, left, i64::from(ClassId::INT.0));
        let undecided = self.b.ins().band_not(alike, same);
        let undecided = self.b.ins().band(undecided, is_special);
        self.usually(undecided, |this| this.identical_in_class(a, b, left), |_| same)
    }

    /// For two different words of one class.
    fn identical_in_class(&mut self, a: clif::Value, b: clif::Value, class: clif::Value) -> clif::Value {
        let is = |this: &mut Self, id: ClassId| this.b.ins().icmp_imm_u(IntCC::Equal, class, i64::from(id.0));
        let as_longs = |this: &mut Self| {
            let (a, b) = (this.untag(a, Rep::Long), this.untag(b, Rep::Long));
            this.b.ins().icmp(IntCC::Equal, a, b)
        };
        let as_reals = |this: &mut Self| {
            let [a, b] = [a, b].map(|word| {
                let x = this.untag(word, Rep::Real);
                this.b.ins().fcmp(FloatCC::Unordered, x, x)
            });
            this.b.ins().band(a, b)
        };
        let as_objects = |this: &mut Self| {
            let class = this.b.ins().uextend(types::I64, class);
            let mark = this.table_entry(this.shop.linker.identical_instances.address(), class);
            this.b.ins().ireduce(types::I8, mark)
        };
        let (is_long, is_real) = (is(self, ClassId::LONG), is(self, ClassId::REAL));
        self.usually(is_long, as_longs, |this| this.usually(is_real, as_reals, as_objects))
    }

    pub(super) fn accepts(&mut self, inst: &Inst) -> clif::Value {
        let Op::AcceptedBy(handler) = inst.op else {
            let args = [self.tagged(inst.args[0]), self.tagged(inst.args[1])];
            let answer = self.call_helper(Helper::Accepts, &args);
            return self.b.ins().ireduce(types::I8, answer);
        };
        let acceptance = self.shop.acceptance(handler);
        let class = self.class_of(inst.args[0]);
        let class = self.b.ins().uextend(types::I64, class);
        let known = self.table_entry(acceptance.table.address(), class);
        let is_unknown = self.b.ins().icmp_imm_u(IntCC::Equal, known, 0);
        let learn = |this: &mut Self| {
            let record = this.word(std::sync::Arc::as_ptr(&acceptance) as u64);
            this.call_helper_preserving(Helper::LearnAcceptance, &[record, class])
        };
        let answer = self.usually(is_unknown, learn, |_| known);
        self.b.ins().icmp_imm_u(IntCC::Equal, answer, 2)
    }

    pub(super) fn table_entry(&mut self, table: usize, class: clif::Value) -> clif::Value {
        let (table, offset) = (self.word(table as u64), self.b.ins().ishl_imm_u(class, 3));
        let address = self.b.ins().iadd(table, offset);
        self.b.ins().load(types::I64, TRUSTED, address, 0)
    }
}
