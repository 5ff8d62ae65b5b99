//! Allocating objects, and reading and writing their slots and elements.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use smallvec::{SmallVec, smallvec};
use tycoon_ir::{self as ir, ElementKind, Elements, Inst, Op, Slot, Storage, Type, VECTOR_BYTES, Value};
use tycoon_runtime::{CARD_SHIFT, ClassId, MAX_INLINE_BYTES, layout, offsets, tags};

use super::values::{Rep, Val};
use super::{Generator, TRUSTED};
use crate::records::Helper;

const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();
/// Longer arrays are left to the runtime, which clears memory faster.
const MAX_INLINE_ELEMENT_BYTES: u32 = 160;

/// The most that several new objects take together.
const MAX_RESERVED_BYTES: usize = 256;

impl Generator<'_> {
    /// `bytes` is asked twice, so that a constant need not be kept in a register for the slow path.
    fn bump(&mut self, bytes: impl Fn(&mut Self) -> clif::Value) -> clif::Value {
        let (start, size) = (self.load_context(offsets::CURSOR), bytes(self));
        let (end, limit) = (self.b.ins().iadd(start, size), self.load_context(offsets::LIMIT));
        let is_full = self.b.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        let refill = |this: &mut Self| {
            let size = bytes(this);
            this.call_helper_preserving(Helper::Allocate, &[size])
        };
        self.usually(is_full, refill, |this| {
            this.store_context(offsets::CURSOR, end);
            start
        })
    }

    /// If `insts` starts with several allocations, takes the memory for all of them at once.
    pub(super) fn reserve_for(&mut self, insts: &[Inst]) {
        if self.is_hasty || self.reserved.is_some() {
            return;
        }
        let (mut count, mut total) = (0, 0);
        for inst in insts {
            // Nothing may collect until all are filled in, as boxing a Long could.
            let may_box = |&arg: &Value| self.function.ty(arg).without(Type::NIL) == Type::LONG;
            let Op::New(class) = inst.op else { break };
            let bytes = self.shop.linker.class(self.thread, class).size(0);
            if total + bytes > MAX_RESERVED_BYTES || inst.args.iter().any(may_box) {
                break;
            }
            (count, total) = (count + 1, total + bytes);
        }
        if count > 1 {
            self.reserved = Some((self.bump(|this| this.word(total as u64)), 0..total));
        }
    }

    fn write_header(&mut self, object: clif::Value, class: ClassId) {
        let header = self.word(class.0.into());
        self.b.ins().store(TRUSTED, header, object, 0);
    }

    /// An object with just its header. The caller must fill it before anything else that can collect.
    pub(super) fn allocate(&mut self, bytes: usize, class: ClassId) -> clif::Value {
        let object = match self.reserved.take() {
            Some((start, Range { start: used, end })) => {
                self.reserved = (used + bytes < end).then_some((start, used + bytes..end));
                if used == 0 { start } else { self.b.ins().iadd_imm_s(start, used as i64) }
            }
            None if bytes <= MAX_INLINE_BYTES && !self.is_hasty => self.bump(|this| this.word(bytes as u64)),
            None => {
                let size = self.word(bytes as u64);
                self.call_helper(Helper::Allocate, &[size])
            }
        };
        self.write_header(object, class);
        self.fresh = None;
        object
    }

    /// Another thread that sees a pointer to a new object must also see what is in it.
    pub(super) fn publish(&mut self) {
        if self.shop.assumptions.needs_polls && self.shop.backend().is_weakly_ordered() {
            self.b.ins().fence();
        }
    }

    /// The words that hold `value` in a slot.
    fn slot_words(&mut self, storage: Storage, value: Value) -> SmallVec<[clif::Value; 2]> {
        let ty = self.function.ty(value);
        match (storage, self.val(value)) {
            (Storage::Tagged, _) => smallvec![self.tagged(value)],
            (Storage::Real, Val::RealOrNil(raw, _)) => smallvec![raw],
            (Storage::Long, Val::LongOrNil(raw, present)) => smallvec![raw, present],
            (Storage::Real, _) if ty == Type::REAL => smallvec![self.get(value, Rep::Real)],
            (Storage::Long, _) if ty == Type::LONG => smallvec![self.get(value, Rep::Long), self.word(1)],
            (Storage::Real, _) if ty == Type::NIL => smallvec![self.word(tags::REAL_NIL)],
            (Storage::Long, _) if ty == Type::NIL => smallvec![self.word(0), self.word(0)],
            (Storage::Real, _) => {
                let (word, nil) = (self.tagged(value), self.word(tags::REAL_NIL));
                let bits = self.b.ins().iadd_imm_s(word, -(tags::REAL_START as i64));
                smallvec![self.b.ins().select(word, bits, nil)]
            }
            (Storage::Long, _) => {
                let word = self.tagged(value);
                let is_nil = self.b.ins().icmp_imm_u(IntCC::Equal, word, 0);
                let present = self.b.ins().icmp_imm_u(IntCC::NotEqual, word, 0);
                let present = self.b.ins().uextend(types::I64, present);
                smallvec![self.usually(is_nil, |_| word, |this| this.untag(word, Rep::Long)), present]
            }
        }
    }

    fn write_slot(&mut self, object: clif::Value, slot: Slot, words: &[clif::Value]) {
        for (index, &word) in (slot.word as i32..).zip(words) {
            self.b.ins().store(TRUSTED, word, object, index * 8);
        }
    }

    pub(super) fn new_object(&mut self, class: ir::ClassId, inst: &Inst) -> clif::Value {
        let (layout, class) = (self.shop.linker.program.layout(class), self.shop.linker.class(self.thread, class));
        // Boxing a Long allocates, so it must come first.
        let contents: Vec<_> =
            layout.slots.iter().zip(&inst.args).map(|(slot, &arg)| self.slot_words(slot.storage, arg)).collect();
        let object = self.allocate(class.size(0), class.id);
        layout.slots.iter().zip(contents).for_each(|(&slot, words)| self.write_slot(object, slot, &words));
        self.publish();
        self.fresh = Some(inst.result);
        object
    }

    pub(super) fn new_indexed(&mut self, class: ir::ClassId, inst: &Inst) -> clif::Value {
        let (layout, class) = (self.shop.linker.program.layout(class), self.shop.linker.class(self.thread, class));
        let length = self.get(inst.args[0], Rep::Int);
        let length = self.b.ins().uextend(types::I64, length);
        let in_runtime = |this: &mut Self, preserving: bool| {
            let args = [this.word(std::ptr::from_ref(class) as u64), length];
            let helper = Helper::NewIndexed;
            let result =
                if preserving { this.call_helper_preserving(helper, &args) } else { this.call_helper(helper, &args) };
            this.propagate(result, inst);
            result
        };
        self.fresh = None;
        let is_hot = !self.cold && !self.is_hasty;
        let Some(elements) = layout.elements.filter(|_| is_hot && layout.slots.is_empty()) else {
            return in_runtime(self, false);
        };
        let most = MAX_INLINE_ELEMENT_BYTES / elements.kind.bytes();
        let is_long = self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, length, i64::from(most));
        self.usually(is_long, |this| in_runtime(this, true), |this| this.new_short_array(class.id, elements, length))
    }

    fn new_short_array(&mut self, class: ClassId, elements: Elements, length: clif::Value) -> clif::Value {
        let bytes = self.b.ins().ishl_imm_u(length, i64::from(elements.kind.bytes().ilog2()));
        let bytes = self.b.ins().iadd_imm_s(bytes, i64::from(elements.first_word) * 8 + 7);
        let bytes = self.b.ins().band_imm_s(bytes, -8);
        let object = self.bump(|_| bytes);
        // Clears backwards, two words at a time. It may reach the first two words, which are written afterwards.
        let (clearing, done) = (self.new_block(), self.new_block());
        self.b.ins().jump(clearing, &[bytes.into()]);
        let end = self.b.append_block_param(clearing, types::I64);
        self.b.switch_to_block(clearing);
        let (zero, rest) = (self.word(0), self.b.ins().iadd_imm_s(end, -16));
        let address = self.b.ins().iadd(object, rest);
        self.b.ins().store(TRUSTED, zero, address, 0);
        self.b.ins().store(TRUSTED, zero, address, 8);
        let is_unfinished = self.b.ins().icmp_imm_s(IntCC::SignedGreaterThan, rest, 16);
        self.b.ins().brif(is_unfinished, clearing, &[rest.into()], done, &[]);
        self.b.switch_to_block(done);
        self.write_header(object, class);
        self.b.ins().store(TRUSTED, length, object, layout::LENGTH);
        self.publish();
        object
    }

    pub(super) fn load_slot(&mut self, slot: Slot, object: Value) -> Val {
        let (object, offset) = (self.tagged(object), slot.word as i32 * 8);
        let mut load = |ty, offset: i32| self.b.ins().load(ty, TRUSTED, object, offset);
        match slot.storage {
            Storage::Tagged if slot.ty == Type::INT => Val::Raw(Rep::Int, load(types::I32, offset)),
            Storage::Tagged => Val::Tagged(load(types::I64, offset)),
            Storage::Real => Val::RealOrNil(load(types::F64, offset), load(types::I32, offset + 4)),
            Storage::Long => Val::LongOrNil(load(types::I64, offset), load(types::I64, offset + 8)),
        }
    }

    /// Marks the card of a word that may now refer to a young object. A constant is a root, so it needs none.
    fn barrier(&mut self, object: Value, value: Value, address: clif::Value, offset: i32) {
        if self.function.ty(value).may_be_pointer()
            && self.function.constant(value).is_none()
            && self.fresh != Some(object)
        {
            let address = self.b.ins().iadd_imm_s(address, i64::from(offset));
            let (card, bias) = (
                self.b.ins().ushr_imm_u(address, i64::from(CARD_SHIFT)),
                self.word(self.thread.runtime().card_bias() as u64),
            );
            let (card, dirty) = (self.b.ins().iadd(card, bias), self.b.ins().iconst(types::I8, 1));
            self.b.ins().store(TRUSTED, dirty, card, 0);
        }
    }

    pub(super) fn store_slot(&mut self, slot: Slot, args: &[Value]) {
        let (words, object) = (self.slot_words(slot.storage, args[1]), self.tagged(args[0]));
        self.write_slot(object, slot, &words);
        if slot.storage == Storage::Tagged {
            self.barrier(args[0], args[1], object, slot.word as i32 * 8);
        }
    }

    pub(super) fn replace_long(&mut self, slot: Slot, args: &[Value]) {
        let (object, long) = (self.tagged(args[0]), self.get(args[1], Rep::Long));
        self.write_slot(object, slot, &[long]);
    }

    pub(super) fn length(&mut self, object: Value) -> clif::Value {
        let object = self.tagged(object);
        self.b.ins().load(types::I32, TRUSTED, object, layout::LENGTH)
    }

    pub(super) fn load_memo(&mut self, object: Value) -> clif::Value {
        let object = self.tagged(object);
        self.b.ins().load(types::I32, TRUSTED, object, layout::MEMO)
    }

    pub(super) fn store_memo(&mut self, object: Value, memo: Value) {
        let (object, memo) = (self.tagged(object), self.get(memo, Rep::Int));
        self.b.ins().store(TRUSTED, memo, object, layout::MEMO);
    }

    /// A base and a constant offset. The base stays within the object, where the collector would look for it.
    fn element_address(&mut self, elements: Elements, args: &[Value]) -> (clif::Value, i32) {
        let (array, first, bytes) = (self.tagged(args[0]), elements.first_word as i32 * 8, elements.kind.bytes());
        let index = self.get(args[1], Rep::Int);
        if let Some(index @ 0..0x100_0000) = self.known_integer(index) {
            return (array, first + index as i32 * bytes as i32);
        }
        let index = self.b.ins().uextend(types::I64, index);
        let offset = self.b.ins().ishl_imm_u(index, i64::from(bytes.ilog2()));
        (self.b.ins().iadd(array, offset), first)
    }

    pub(super) fn load_element(&mut self, elements: Elements, args: &[Value]) -> Val {
        let ((address, offset), rep) = (self.element_address(elements, args), Rep::of(elements.kind.ty()));
        let ins = self.b.ins();
        let value = match elements.kind {
            ElementKind::Byte => ins.uload8(types::I32, TRUSTED, address, offset),
            ElementKind::Short => ins.sload16(types::I32, TRUSTED, address, offset),
            _ => ins.load(rep.machine_type(), TRUSTED, address, offset),
        };
        Val::new(rep, value)
    }

    pub(super) fn store_element(&mut self, elements: Elements, args: &[Value]) {
        let value = self.get(args[2], Rep::of(elements.kind.ty()));
        let (address, offset) = self.element_address(elements, args);
        let value = match (clif::Type::int_with_byte_size(elements.kind.bytes() as u16), self.known_integer(value)) {
            (Some(narrow @ (types::I8 | types::I16)), Some(n)) => {
                self.b.ins().iconst(narrow, n & ((1 << narrow.bits()) - 1))
            }
            (Some(narrow @ (types::I8 | types::I16)), None) => self.b.ins().ireduce(narrow, value),
            _ => value,
        };
        self.b.ins().store(TRUSTED, value, address, offset);
        if elements.kind == ElementKind::Tagged {
            self.barrier(args[0], args[2], address, offset);
        }
    }

    pub(super) fn load_vector(&mut self, elements: Elements, skipped: u32, args: &[Value]) -> Val {
        let ((address, offset), rep) = (self.element_address(elements, args), Rep::of(elements.kind.ty()));
        Val::Raw(
            rep,
            self.b.ins().load(rep.vector_type(), UNALIGNED, address, offset + (skipped * VECTOR_BYTES) as i32),
        )
    }

    pub(super) fn store_vector(&mut self, elements: Elements, skipped: u32, args: &[Value]) {
        let (vector, (address, offset)) =
            (self.get(args[2], Rep::of(elements.kind.ty())), self.element_address(elements, args));
        self.b.ins().store(UNALIGNED, vector, address, offset + (skipped * VECTOR_BYTES) as i32);
    }

    pub(super) fn is_immutable(&mut self, object: Value) -> clif::Value {
        let object = self.tagged(object);
        let flags = self.b.ins().load(types::I32, TRUSTED, object, 4);
        self.b.ins().band_imm_u(flags, (layout::IMMUTABLE >> 32) as i64)
    }
}
