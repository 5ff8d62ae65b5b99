//! Small pieces of code between the calling conventions, each made when it is first needed.
//!
//! Where all arguments are in registers, one stub that passes on every argument register serves all signatures.

use cranelift_codegen::ir::{
    self as clif, AbiParam, InstBuilder, MemFlagsData, Signature, StackSlotData, StackSlotKind, types,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use tycoon_ir::Type;
use tycoon_runtime::{Thread, offsets};

use super::assembly::Heading;
use super::backend::{Backend, Effort};
use super::values::Rep;
use crate::records::Helper;

/// What both processors have for arguments, at least.
const INTEGER_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;

pub(crate) const REGISTER_WORDS: usize = INTEGER_REGISTERS + FLOAT_REGISTERS;

type Trampoline = unsafe extern "C" fn(*const Thread, usize) -> u64;

/// The ways between Rust and compiled code.
#[derive(Clone, Copy)]
pub(crate) struct Doors {
    /// Runs code of the buffer convention on a thread.
    pub trampoline: Trampoline,
    /// Of the buffer convention: takes a word for each argument register, and then the code to go on to.
    pub to_registers: usize,
    /// Of either convention: evaluates the draft that is the thread's callee.
    pub to_draft: usize,
}

#[derive(Default)]
pub(super) struct Stubs {
    doors: Option<Doors>,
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

pub(crate) fn fits_registers(params: &[Type]) -> bool {
    let floats = params.iter().filter(|&&ty| ty == Type::REAL).count();
    floats <= FLOAT_REGISTERS && params.len() - floats <= INTEGER_REGISTERS
}

/// Where each parameter is among the argument registers.
pub(crate) fn register_positions(params: impl Iterator<Item = Type>) -> impl Iterator<Item = usize> {
    let (mut integers, mut floats) = (0.., INTEGER_REGISTERS..);
    params.filter_map(move |ty| if ty == Type::REAL { floats.next() } else { integers.next() })
}

fn all_registers() -> Vec<clif::Type> {
    [vec![types::I64; INTEGER_REGISTERS], vec![types::F64; FLOAT_REGISTERS]].concat()
}

fn call(builder: &mut FunctionBuilder, signature: Signature, code: clif::Value, args: &[clif::Value]) -> clif::Value {
    let signature = builder.import_signature(signature);
    let call = builder.ins().call_indirect(signature, code, args);
    builder.inst_results(call)[0]
}

fn tail_call(builder: &mut FunctionBuilder, signature: Signature, code: clif::Value, args: &[clif::Value]) {
    let signature = builder.import_signature(signature);
    builder.ins().return_call_indirect(signature, code, args);
}

fn load_from_buffer(builder: &mut FunctionBuilder, ty: clif::Type, position: usize) -> clif::Value {
    let thread = builder.ins().get_pinned_reg(types::I64);
    let buffer = builder.ins().load(types::I64, MemFlagsData::trusted(), thread, offsets::TRANSFER);
    builder.ins().load(ty, MemFlagsData::trusted(), buffer, position as i32 * 8)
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
        let (mut function, mut context) = (clif::Function::new(), FunctionBuilderContext::new());
        function.signature = signature;
        let mut builder = FunctionBuilder::new(&mut function, &mut context);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let params = builder.block_params(entry).to_vec();
        body(&mut builder, &params);
        builder.seal_all_blocks();
        builder.finalize(config);
        let assembly =
            self.assemble(self.job(Heading { id, name: name.into(), first_origin: None }, function, Effort::Quick));
        self.install(assembly).start
    }

    pub fn doors(&mut self) -> Doors {
        self.stubs.doors.unwrap_or_else(|| {
            let (trampoline, to_registers, to_draft) = (self.trampoline(), self.calling_stub(), self.evaluating_stub());
            *self.stubs.doors.insert(Doors { trampoline, to_registers, to_draft })
        })
    }

    fn calling_stub(&mut self) -> usize {
        self.stub("calling stub", signature([], CallConv::Tail), |builder, _| {
            let args: Vec<_> = (0..).zip(all_registers()).map(|(at, ty)| load_from_buffer(builder, ty, at)).collect();
            let code = load_from_buffer(builder, types::I64, REGISTER_WORDS);
            tail_call(builder, signature(all_registers(), CallConv::Tail), code, &args);
        })
    }

    fn evaluating_stub(&mut self) -> usize {
        let (evaluate, helper) = (self.helper_address(Helper::Evaluate), self.helper_signature(2));
        self.stub("evaluating stub", signature(all_registers(), CallConv::Tail), |builder, params| {
            let room = StackSlotData::new(StackSlotKind::ExplicitSlot, REGISTER_WORDS as u32 * 8, 3);
            let slot = builder.create_sized_stack_slot(room);
            (0..).zip(params).for_each(|(at, &word)| _ = builder.ins().stack_store(types::I64, word, slot, at * 8));
            let args = [builder.ins().get_pinned_reg(types::I64), builder.ins().stack_addr(types::I64, slot, 0)];
            let evaluate = builder.ins().iconst(types::I64, evaluate as i64);
            let code = call(builder, helper, evaluate, &args);
            let (going_on, done) = (builder.create_block(), builder.create_block());
            builder.ins().brif(code, going_on, &[], done, &[]);
            builder.switch_to_block(going_on);
            tail_call(builder, signature([], CallConv::Tail), code, &[]);
            builder.switch_to_block(done);
            let result = load_from_buffer(builder, types::I64, 0);
            builder.ins().return_(&[result]);
        })
    }

    fn trampoline(&mut self) -> Trampoline {
        let address = self.stub("trampoline", self.helper_signature(2), |builder, params| {
            // The pinned register is callee-saved in C, but Cranelift does not save it.
            let saved = builder.ins().get_pinned_reg(types::I64);
            builder.ins().set_pinned_reg(params[0]);
            let result = call(builder, signature([], CallConv::Tail), params[1], &[]);
            builder.ins().set_pinned_reg(saved);
            builder.ins().return_(&[result]);
        });
        // SAFETY: the stub has just been compiled with this signature.
        unsafe { std::mem::transmute::<usize, Trampoline>(address) }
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
            let code = call(builder, helper, compile, &[thread]);
            tail_call(builder, own, code, params);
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
