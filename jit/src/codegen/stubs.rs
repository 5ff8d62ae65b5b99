//! Small pieces of code between the calling conventions, each made when it is first needed.
//!
//! Where all arguments are in registers, one stub that passes on every argument register serves all signatures.

use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, MemFlagsData, Signature, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use tycoon_ir::Type;
use tycoon_runtime::{Thread, offsets};

use super::backend::{Backend, Effort};
use super::values::Rep;
use crate::records::Helper;

/// What both processors have for arguments, at least.
const INTEGER_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;

/// Runs compiled code of the buffer convention on a thread.
pub(crate) type Trampoline = unsafe extern "C" fn(*const Thread, usize) -> u64;

#[derive(Default)]
pub(super) struct Stubs {
    trampoline: Option<Trampoline>,
    compiling: FxHashMap<Vec<clif::Type>, usize>,
    preserving_helper: Option<usize>,
    preserving_call: Option<usize>,
}

pub(super) fn signature(params: impl IntoIterator<Item = clif::Type>, call_conv: CallConv) -> Signature {
    let returns = if call_conv == CallConv::PreserveAll { Vec::new() } else { vec![AbiParam::new(types::I64)] };
    Signature { params: params.into_iter().map(AbiParam::new).collect(), returns, call_conv }
}

pub(super) fn machine_types(params: &[Type]) -> impl Iterator<Item = clif::Type> {
    params.iter().map(|&ty| Rep::of(ty).machine_type())
}

pub(super) fn fits_registers(params: &[Type]) -> bool {
    let floats = params.iter().filter(|&&ty| ty == Type::REAL).count();
    floats <= FLOAT_REGISTERS && params.len() - floats <= INTEGER_REGISTERS
}

fn all_registers() -> Vec<clif::Type> {
    [vec![types::I64; INTEGER_REGISTERS], vec![types::F64; FLOAT_REGISTERS]].concat()
}

fn call(builder: &mut FunctionBuilder, signature: Signature, code: clif::Value, args: &[clif::Value]) -> clif::Value {
    let signature = builder.import_signature(signature);
    let call = builder.ins().call_indirect(signature, code, args);
    builder.inst_results(call)[0]
}

fn return_through_thread(builder: &mut FunctionBuilder, result: clif::Value) {
    let thread = builder.ins().get_pinned_reg(types::I64);
    builder.ins().store(MemFlagsData::trusted(), result, thread, offsets::RESULT);
    builder.ins().return_(&[]);
}

impl Backend {
    fn stub(
        &mut self,
        name: &str,
        signature: Signature,
        body: impl FnOnce(&mut FunctionBuilder, &[clif::Value]),
    ) -> usize {
        let (id, config) = (self.declare(&signature), self.frontend_config());
        self.context.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder_context);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let params = builder.block_params(entry).to_vec();
        body(&mut builder, &params);
        builder.seal_all_blocks();
        builder.finalize(config);
        self.finish(id, Effort::Quick, name, None).start
    }

    /// Makes the stubs that every program needs.
    pub fn prepare(&mut self) {
        self.trampoline();
        self.compiling_stub(&[]);
    }

    pub fn trampoline(&mut self) -> Trampoline {
        if let Some(known) = self.stubs.trampoline {
            return known;
        }
        let address = self.stub("trampoline", self.helper_signature(2), |builder, params| {
            // The pinned register is callee-saved in C, but Cranelift does not save it.
            let saved = builder.ins().get_pinned_reg(types::I64);
            builder.ins().set_pinned_reg(params[0]);
            let result = call(builder, signature([], CallConv::Tail), params[1], &[]);
            builder.ins().set_pinned_reg(saved);
            builder.ins().return_(&[result]);
        });
        // SAFETY: the stub has just been compiled with this signature.
        *self.stubs.trampoline.insert(unsafe { std::mem::transmute::<usize, Trampoline>(address) })
    }

    /// Compiles the thread's callee, and goes on to it.
    pub fn compiling_stub(&mut self, params: &[Type]) -> usize {
        let types = if fits_registers(params) { all_registers() } else { machine_types(params).collect() };
        if let Some(&known) = self.stubs.compiling.get(&types) {
            return known;
        }
        let compile = self.helper_address(Helper::CompileCallee);
        let (own, helper) = (signature(types.iter().copied(), CallConv::Tail), self.helper_signature(1));
        let address = self.stub("compiling stub", own.clone(), |builder, params| {
            let thread = builder.ins().get_pinned_reg(types::I64);
            let compile = builder.ins().iconst(types::I64, compile as i64);
            let (code, own) = (call(builder, helper, compile, &[thread]), builder.import_signature(own));
            builder.ins().return_call_indirect(own, code, params);
        });
        *self.stubs.compiling.entry(types).or_insert(address)
    }

    /// Takes a helper and three words for it, and preserves all registers, so that a cold call costs a hot loop nothing.
    pub(super) fn preserving_helper(&mut self) -> usize {
        self.stubs.preserving_helper.unwrap_or_else(|| {
            let helper = self.helper_signature(4);
            let address =
                self.stub("preserving helper", signature([types::I64; 4], CallConv::PreserveAll), |builder, params| {
                    let thread = builder.ins().get_pinned_reg(types::I64);
                    let result = call(builder, helper, params[0], &[thread, params[1], params[2], params[3]]);
                    return_through_thread(builder, result);
                });
            *self.stubs.preserving_helper.insert(address)
        })
    }

    /// Calls the thread's callee, and preserves all registers.
    pub(super) fn preserving_call(&mut self) -> usize {
        self.stubs.preserving_call.unwrap_or_else(|| {
            let address =
                self.stub("preserving call", signature(all_registers(), CallConv::PreserveAll), |builder, params| {
                    let thread = builder.ins().get_pinned_reg(types::I64);
                    let unit = builder.ins().load(types::I64, MemFlagsData::trusted(), thread, offsets::CALLEE);
                    let code = builder.ins().load(types::I64, MemFlagsData::trusted(), unit, 0);
                    let result = call(builder, signature(all_registers(), CallConv::Tail), code, params);
                    return_through_thread(builder, result);
                });
            *self.stubs.preserving_call.insert(address)
        })
    }
}
