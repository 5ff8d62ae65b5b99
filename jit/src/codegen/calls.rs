//! Calls: to compiled code, through caches and tables, to the runtime, and to C.

use std::sync::Arc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, Signature, StackSlotData, StackSlotKind, types};
use cranelift_codegen::isa::CallConv;
use tycoon_ir::{CType, ForeignId, Inst, NativeId, Type};
use tycoon_runtime::offsets;

use super::code_map::Label;
use super::stubs::{fits_registers, machine_types, signature};
use super::values::{Rep, Val};
use super::{Generator, TRUSTED};
use crate::foreign::Binding;
use crate::linker::BACK_TRACE;
use crate::records::Helper;

impl Generator<'_> {
    /// Has `emit` make a call with this signature.
    fn labelled_call(
        &mut self,
        signature: Signature,
        emit: impl FnOnce(&mut Self, clif::SigRef) -> clif::Inst,
    ) -> clif::Inst {
        self.b.set_srcloc(Label::of_call(self.origin, &signature).pack());
        let imported = *self.signatures.entry(signature).or_insert_with_key(|it| self.b.import_signature(it.clone()));
        let call = emit(self, imported);
        self.b.set_srcloc(Label { origin: self.origin, callee: None }.pack());
        self.fresh = None;
        call
    }

    pub(super) fn tail_call(&mut self, signature: Signature, code: clif::Value, args: &[clif::Value]) {
        self.labelled_call(signature, |this, signature| this.b.ins().return_call_indirect(signature, code, args));
    }

    /// One that preserves all registers leaves its result in the thread.
    pub(super) fn call_code(&mut self, signature: Signature, code: clif::Value, args: &[clif::Value]) -> clif::Value {
        let call = self.labelled_call(signature, |this, signature| this.b.ins().call_indirect(signature, code, args));
        self.b.inst_results(call).first().copied().unwrap_or_else(|| self.load_context(offsets::RESULT))
    }

    fn helper_address(&mut self, helper: Helper) -> clif::Value {
        let address = self.shop.backend().helper_address(helper);
        self.word(address as u64)
    }

    pub(super) fn call_helper(&mut self, helper: Helper, args: &[clif::Value]) -> clif::Value {
        let (thread, code) = (self.b.ins().get_pinned_reg(types::I64), self.helper_address(helper));
        let signature = self.shop.backend().helper_signature(1 + args.len());
        self.call_code(signature, code, &[&[thread], args].concat())
    }

    /// For a slow path that comes back. It takes up to three arguments.
    pub(super) fn call_helper_preserving(&mut self, helper: Helper, args: &[clif::Value]) -> clif::Value {
        if self.is_hasty {
            return self.call_helper(helper, args);
        }
        let stub = self.shop.backend().preserving_helper();
        let (stub, helper) = (self.word(stub as u64), self.helper_address(helper));
        self.call_code(
            signature(vec![types::I64; 1 + args.len()], CallConv::PreserveAll),
            stub,
            &[&[helper], args].concat(),
        )
    }

    /// Stores words in the frame, and answers their address.
    pub(super) fn spill(&mut self, words: &[clif::Value]) -> clif::Value {
        let slot = self.store_in_frame(words);
        self.b.ins().stack_addr(types::I64, slot, 0)
    }

    pub(super) fn store_in_frame(&mut self, words: &[clif::Value]) -> clif::StackSlot {
        let new_slot = || self.b.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3));
        let slot = *self.scratch.get_or_insert_with(new_slot);
        let size = &mut self.b.func.sized_stack_slots[slot].size;
        *size = (*size).max(words.len() as u32 * 8);
        (0..).zip(words).for_each(|(index, &word)| _ = self.b.ins().stack_store(types::I64, word, slot, index * 8));
        slot
    }

    fn arguments(&mut self, inst: &Inst, params: &[Type]) -> Vec<clif::Value> {
        inst.args.iter().zip(params).map(|(&arg, &ty)| self.get(arg, Rep::of(ty))).collect()
    }

    /// Answers the result, unless it is a tail call.
    fn transfer(
        &mut self,
        inst: &Inst,
        params: &[Type],
        code: clif::Value,
        args: &[clif::Value],
        tail: bool,
    ) -> Option<clif::Value> {
        let signature = signature(machine_types(params), CallConv::Tail);
        if tail {
            self.tail_call(signature, code, args);
            return None;
        }
        let result = self.call_code(signature, code, args);
        self.propagate(result, inst);
        Some(result)
    }

    pub(super) fn call(&mut self, target: u32, inst: &Inst) -> Option<clif::Value> {
        let target = &self.function.targets[target as usize];
        let (unit, args) = (self.shop.unit(target), self.arguments(inst, &target.params));
        if !self.is_hasty
            && self.lineage.exits == 0
            && self.lineage.unit.as_ref().is_some_and(|own| Arc::ptr_eq(own, &unit))
        {
            return self.call_self(inst, &args);
        }
        let unit = self.word(Arc::as_ptr(&unit) as u64);
        self.store_context(offsets::CALLEE, unit);
        if self.cold && self.has_loop && !self.is_hasty && !inst.tail && fits_registers(&target.params) {
            let stub = self.shop.backend().preserving_call();
            let stub = self.word(stub as u64);
            let result = self.call_code(signature(machine_types(&target.params), CallConv::PreserveAll), stub, &args);
            self.propagate(result, inst);
            return Some(result);
        }
        let code = self.b.ins().load(types::I64, TRUSTED, unit, 0);
        self.transfer(inst, &target.params, code, &args, inst.tail)
    }

    fn call_self(&mut self, inst: &Inst, args: &[clif::Value]) -> Option<clif::Value> {
        let name = clif::ExternalName::user(
            self.b.func.declare_imported_user_function(clif::UserExternalName::new(0, self.id.as_u32())),
        );
        let call = self.labelled_call(self.b.func.signature.clone(), |this, signature| {
            let own = this.b.import_function(clif::ExtFuncData { name, signature, colocated: true, patchable: false });
            if inst.tail { this.b.ins().return_call(own, args) } else { this.b.ins().call(own, args) }
        });
        let result = *self.b.inst_results(call).first()?;
        self.propagate(result, inst);
        Some(result)
    }

    pub(super) fn dispatch(&mut self, site: u32, inst: &Inst) -> Option<clif::Value> {
        let send = &self.function.sites[site as usize];
        let (site, args) = (self.shop.site(send, inst.tail), self.arguments(inst, &send.params));
        let record = Arc::as_ptr(&site) as u64;
        let code = if send.megamorphic {
            let (table, receiver) = (self.shop.table(&site).address(), inst.args[0]);
            let class =
                if send.is_for_objects { self.class_of_likely_object(receiver) } else { self.class_of(receiver) };
            let class = self.b.ins().uextend(types::I64, class);
            let known = self.table_entry(table, class);
            let is_missing = self.b.ins().icmp_imm_u(IntCC::Equal, known, 0);
            self.usually(
                is_missing,
                |this| {
                    let record = this.word(record);
                    this.call_helper_preserving(Helper::LookUp, &[record, args[0]])
                },
                |_| known,
            )
        } else {
            let record = self.word(record);
            self.call_helper(Helper::LookUp, &[record, args[0]])
        };
        if inst.tail {
            let (staying, leaving) = (self.new_block(), self.new_block());
            let keeps_caller = self.b.ins().band_imm_u(code, 1);
            self.b.ins().brif(keeps_caller, staying, &[], leaving, &[]);
            self.b.switch_to_block(staying);
            let unmarked = self.b.ins().iadd_imm_s(code, -1);
            let result = self.transfer(inst, &send.params, unmarked, &args, false);
            self.b.ins().return_(result.as_slice());
            self.b.switch_to_block(leaving);
        }
        self.transfer(inst, &send.params, code, &args, inst.tail)
    }

    /// Calls a helper that takes a record, and the instruction's arguments as a slice.
    fn call_with_slice(&mut self, helper: Helper, record: usize, inst: &Inst) -> clif::Value {
        let words: Vec<_> = inst.args.iter().map(|&arg| self.tagged(arg)).collect();
        let args = [self.word(record as u64), self.spill(&words), self.word(words.len() as u64)];
        let result =
            if self.cold { self.call_helper_preserving(helper, &args) } else { self.call_helper(helper, &args) };
        self.propagate(result, inst);
        result
    }

    pub(super) fn native(&mut self, native: NativeId, inst: &Inst) -> clif::Value {
        if self.shop.linker.program.native_name(native) == BACK_TRACE {
            let args = [self.trace_entry(inst, None), self.b.ins().get_frame_pointer(types::I64)];
            self.call_helper(Helper::RecordStack, &args);
        }
        self.call_with_slice(Helper::Native, self.shop.linker.primitive(native) as usize, inst)
    }

    pub(super) fn foreign(&mut self, call: ForeignId, inst: &Inst) -> Val {
        let binding = Binding::new(self.shop.linker.program.foreign(call));
        let types = || binding.call.params.iter().chain([&binding.call.result]);
        let is_plain = types().all(|ty| matches!(ty, CType::Int | CType::Long | CType::Real | CType::Void));
        // A direct call holds up a collection until it returns, which mathematics does soon.
        let may_stall = self.shop.assumptions.needs_polls && !types().all(|ty| *ty == CType::Real);
        match binding.address(0).filter(|_| is_plain && !may_stall && !binding.call.in_library && !binding.prints()) {
            Some(address) => self.call_c_directly(address, &binding, inst),
            None => {
                let record = self.shop.keep(Arc::new(binding));
                Val::Tagged(self.call_with_slice(Helper::Foreign, record, inst))
            }
        }
    }

    fn call_c_directly(&mut self, address: usize, binding: &Binding, inst: &Inst) -> Val {
        let reps: Vec<_> = binding.call.params.iter().map(|ty| Rep::of(ty.value_type())).collect();
        let args: Vec<_> = inst.args[1..].iter().zip(&reps).map(|(&arg, &rep)| self.get(arg, rep)).collect();
        let rep = Rep::of(binding.call.result.value_type());
        let params = reps.iter().map(|rep| AbiParam::new(rep.machine_type())).collect();
        let signature = Signature {
            params,
            returns: vec![AbiParam::new(rep.machine_type())],
            call_conv: self.shop.backend().c_convention(),
        };
        let code = self.word(address as u64);
        let result = self.call_code(signature, code, &args);
        match rep {
            Rep::Tagged => Val::Tagged(self.word(0)),
            Rep::Real => Val::Raw(rep, self.canonical(result)),
            _ => Val::Raw(rep, result),
        }
    }
}
