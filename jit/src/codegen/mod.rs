//! From optimised IR to Cranelift's, and on to native code.
//!
//! Compiled functions use the tail convention, keep the thread in the pinned register, and return a tagged word. A raise
//! leaves the exception in the thread and returns [`tags::RAISED`], which each caller tests for.
//!
//! Invariant: a slow path either never comes back, or goes through a stub that preserves all registers. Anything else
//! would make the register allocator spill in the hot path.

mod arithmetic;
mod assembly;
mod backend;
mod calls;
mod code_map;
mod code_memory;
mod counting;
mod division;
mod leaving;
mod memory;
mod stubs;
mod type_tests;
mod values;
mod workshop;

use std::ops::Range;

use cranelift_codegen::ir::condcodes::CondCode;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, MemFlagsData, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::FuncId;
use rustc_hash::FxHashMap;
use tycoon_ir::{Block, Cfg, Edge, Function, Inst, Op, Terminator, Tier};
#[cfg(doc)]
use tycoon_runtime::tags;
use tycoon_runtime::{Thread, offsets};

use assembly::Heading;
pub(crate) use assembly::{Assembly, Assistant, Job};
pub(crate) use backend::Backend;
use backend::Effort;
use code_map::Label;
use leaving::ColdPaths;
pub(crate) use stubs::{Doors, REGISTER_WORDS, fits_registers, register_positions};
use values::{Rep, Val};
pub(crate) use values::{decode, encode};
pub(crate) use workshop::Workshop;

use crate::records::Lineage;

/// How a function gets its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Convention {
    Registers,
    /// From the thread's transfer buffer, one word each.
    Buffer,
}

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

struct Generator<'a> {
    shop: &'a mut Workshop,
    thread: &'a Thread,
    function: &'a Function,
    lineage: Lineage,
    id: FuncId,
    b: FunctionBuilder<'a>,
    values: Vec<Option<Val>>,
    uses: Vec<u32>,
    blocks: Vec<Option<clif::Block>>,
    /// What is added to an origin's id to number it among those of all code.
    first_origin: u32,
    /// That of the instruction being translated, so numbered.
    origin: u32,
    has_loop: bool,
    loop_depths: Vec<u8>,
    /// The code is replaced when it has run often, so compiling it fast matters most.
    is_hasty: bool,
    /// The address of the count that decides when.
    heat: Option<usize>,
    /// The block being translated is.
    cold: bool,
    /// An object that is young for certain, so that a store into it needs no barrier.
    fresh: Option<tycoon_ir::Value>,
    /// Memory that was taken for several new objects at once, and how much of it is used.
    reserved: Option<(clif::Value, Range<usize>)>,
    /// A word that the coming branch must also check to be a Bool, and where to go if it is none.
    unchecked_condition: Option<(clif::Value, clif::Block)>,
    signatures: FxHashMap<clif::Signature, clif::SigRef>,
    /// For the arguments of primitives, and the values of exits.
    scratch: Option<clif::StackSlot>,
    paths: ColdPaths<'a>,
}

pub(crate) fn translate(
    shop: &mut Workshop,
    thread: &Thread,
    function: &Function,
    convention: Convention,
    lineage: Lineage,
    name: String,
) -> Job {
    let params: Vec<_> = function.params().iter().map(|&param| function.ty(param)).collect();
    let in_registers = if convention == Convention::Registers { &params[..] } else { &[] };
    let signature = stubs::signature(stubs::machine_types(in_registers), CallConv::Tail);
    let (id, config) = (shop.backend().declare(&signature), shop.backend().frontend_config());
    let (mut body, mut context) = (clif::Function::new(), FunctionBuilderContext::new());
    body.signature = signature;

    let cfg = Cfg::new(function);
    let (first_origin, has_loop) =
        (shop.linker.add_origins(&function.origins), cfg.order.iter().any(|&it| cfg.is_loop_header(it)));
    let is_hasty = lineage.tier == Tier::First;
    let mut uses = vec![0; function.values.len()];
    cfg.order.iter().for_each(|&block| function.each_use(block, |value| uses[value.index()] += 1));
    let mut generator = Generator {
        shop,
        thread,
        function,
        lineage,
        id,
        b: FunctionBuilder::new(&mut body, &mut context),
        values: vec![None; function.values.len()],
        uses,
        blocks: vec![None; function.blocks.len()],
        first_origin,
        origin: first_origin,
        has_loop,
        loop_depths: if is_hasty { vec![0; function.blocks.len()] } else { cfg.loop_depths() },
        is_hasty,
        heat: None,
        cold: false,
        fresh: None,
        reserved: None,
        unchecked_condition: None,
        signatures: FxHashMap::default(),
        scratch: None,
        paths: ColdPaths::default(),
    };
    generator.body(&cfg, convention);
    generator.b.finalize(config);
    let effort = if is_hasty { Effort::Quick } else { Effort::Full };
    shop.backend().job(Heading { id, name, first_origin: Some(first_origin) }, body, effort)
}

impl<'a> Generator<'a> {
    fn body(&mut self, cfg: &Cfg, convention: Convention) {
        self.enter(convention);
        let function = self.function;
        let insts = || cfg.order.iter().flat_map(|&block| &function[block].insts);
        if insts().any(|inst| inst.op.is_call() || inst.op.allocates()) {
            self.check_stack();
        }
        if self.is_hasty && convention == Convention::Registers {
            self.count_call();
        }
        for &block in &cfg.order {
            let data = &function[block];
            (self.cold, self.fresh) = (data.cold, None);
            if block != Function::ENTRY {
                let target = self.block(block);
                self.b.switch_to_block(target);
            }
            for (position, inst) in data.insts.iter().enumerate() {
                self.origin = self.first_origin + inst.origin.0;
                self.b.set_srcloc(Label { origin: self.origin, callee: None }.pack());
                self.reserve_for(&data.insts[position..]);
                self.values[inst.result.index()] = self.inst(inst, block);
            }
            if !data.insts.last().is_some_and(|last| last.tail || matches!(last.op, Op::Raise { .. })) {
                self.terminator(&data.terminator);
            }
        }
        self.finish_cold_paths();
        self.b.seal_all_blocks();
    }

    fn enter(&mut self, convention: Convention) {
        let entry = self.b.create_block();
        self.b.append_block_params_for_function_params(entry);
        self.b.switch_to_block(entry);
        let buffer = (convention == Convention::Buffer).then(|| self.load_context(offsets::TRANSFER));
        for (position, &param) in self.function.params().iter().enumerate() {
            let rep = Rep::of(self.function.ty(param));
            let value = match buffer {
                Some(buffer) => self.b.ins().load(rep.machine_type(), TRUSTED, buffer, position as i32 * 8),
                None => self.b.block_params(entry)[position],
            };
            self.values[param.index()] = Some(Val::new(rep, value));
        }
    }

    fn block(&mut self, block: Block) -> clif::Block {
        self.blocks[block.index()].unwrap_or_else(|| {
            let (made, data) = (self.b.create_block(), &self.function[block]);
            if data.cold {
                self.b.set_cold_block(made);
            }
            for &param in &data.params {
                let rep = Rep::of(self.function.ty(param));
                self.values[param.index()] = Some(Val::new(rep, self.b.append_block_param(made, rep.machine_type())));
            }
            *self.blocks[block.index()].insert(made)
        })
    }

    /// A block that is as cold as the present one.
    fn new_block(&mut self) -> clif::Block {
        if self.cold { self.cold_block() } else { self.b.create_block() }
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    /// Goes to `elsewhere` if `condition` holds, and otherwise on.
    fn leave_if(&mut self, condition: clif::Value, elsewhere: clif::Block, args: &[BlockArg]) {
        let next = self.new_block();
        self.b.ins().brif(condition, elsewhere, args, next, &[]);
        self.b.switch_to_block(next);
    }

    /// The value of `usual`, unless `condition` holds: then that of `rare`, which is kept out of the way.
    fn usually(
        &mut self,
        condition: clif::Value,
        rare: impl FnOnce(&mut Self) -> clif::Value,
        usual: impl FnOnce(&mut Self) -> clif::Value,
    ) -> clif::Value {
        let (aside, join) = (self.cold_block(), self.new_block());
        self.leave_if(condition, aside, &[]);
        let value = usual(self);
        self.b.ins().jump(join, &[value.into()]);
        self.b.switch_to_block(aside);
        let was_cold = std::mem::replace(&mut self.cold, true);
        let other = rare(self);
        self.cold = was_cold;
        self.b.ins().jump(join, &[other.into()]);
        let result = self.b.append_block_param(join, self.b.func.dfg.value_type(value));
        self.b.switch_to_block(join);
        result
    }

    /// Does `work` out of the way if `condition` holds.
    fn rarely(&mut self, condition: clif::Value, work: impl FnOnce(&mut Self)) {
        let (aside, join) = (self.cold_block(), self.new_block());
        self.b.ins().brif(condition, aside, &[], join, &[]);
        self.b.switch_to_block(aside);
        let was_cold = std::mem::replace(&mut self.cold, true);
        work(self);
        self.cold = was_cold;
        self.b.ins().jump(join, &[]);
        self.b.switch_to_block(join);
    }

    fn word(&mut self, bits: u64) -> clif::Value {
        self.b.ins().iconst(types::I64, bits as i64)
    }

    fn load_context(&mut self, offset: i32) -> clif::Value {
        let thread = self.b.ins().get_pinned_reg(types::I64);
        self.b.ins().load(types::I64, TRUSTED, thread, offset)
    }

    fn store_context(&mut self, offset: i32, value: clif::Value) {
        let thread = self.b.ins().get_pinned_reg(types::I64);
        self.b.ins().store(TRUSTED, value, thread, offset);
    }

    fn edge(&mut self, edge: &Edge) -> (clif::Block, Vec<BlockArg>) {
        let function = self.function;
        let args = edge.args.iter().zip(&function[edge.to].params);
        let args = args.map(|(&arg, &param)| self.get(arg, Rep::of(function.ty(param))).into()).collect();
        (self.block(edge.to), args)
    }

    fn branch(&mut self, condition: tycoon_ir::Value, edges: &[Edge; 2]) {
        let ((yes, yes_args), (no, no_args)) = (self.edge(&edges[0]), self.edge(&edges[1]));
        if let Some((word, failed)) = self.unchecked_condition.take() {
            return self.branch_on_word(word, [(yes, &yes_args), (no, &no_args)], failed);
        }
        // Cranelift lays out the second target next, and that should be the one that stays in the loop.
        let is_inverted = self.loop_depths[edges[0].to.index()] > self.loop_depths[edges[1].to.index()];
        let condition = match self.values[condition.index()] {
            Some(Val::TypeTest(value, ty)) => return self.branch_on_type(value, ty, yes, no),
            Some(Val::Comparison(how, a, b)) if is_inverted => {
                let opposite = self.b.ins().icmp(how.complement(), a, b);
                self.b.ins().brif(opposite, no, &no_args, yes, &yes_args);
                return;
            }
            _ => self.get(condition, Rep::Bool),
        };
        self.b.ins().brif(condition, yes, &yes_args, no, &no_args);
    }

    fn terminator(&mut self, terminator: &Terminator) {
        match terminator {
            Terminator::Jump(edge) => {
                let (block, args) = self.edge(edge);
                self.b.ins().jump(block, &args);
            }
            Terminator::Branch(condition, edges) => self.branch(*condition, edges),
            Terminator::Return(value) => {
                let result = self.tagged(*value);
                self.b.ins().return_(&[result]);
            }
            Terminator::Exit(state) => {
                let (exit, _) = self.exit_block(*state);
                self.b.ins().jump(exit, &[]);
            }
            Terminator::Unreachable => _ = self.b.ins().trap(clif::TrapCode::unwrap_user(1)),
        }
    }

    fn inst(&mut self, inst: &'a Inst, block: Block) -> Option<Val> {
        let args = &inst.args[..];
        let raw = |rep, value| Some(Val::new(rep, value));
        match inst.op {
            Op::Binary(op, kind) => raw(kind.into(), self.binary(op, kind, args)),
            Op::Compare(how, kind) => Some(self.compare(how, kind, args)),
            Op::Math(function) => raw(Rep::Real, self.math(function, args[0])),
            Op::Convert(from, to) => raw(to.into(), self.convert(from, to, args[0])),
            Op::RealBits => raw(Rep::Long, self.real_bits(args[0])),
            Op::Not => raw(Rep::Bool, self.not(args[0])),
            Op::Select => Some(self.select(args, Rep::of(self.function.ty(inst.result)))),
            Op::Identical | Op::SameWord => raw(Rep::Bool, self.identical(args, inst.op == Op::SameWord)),
            Op::Is(ty) => Some(self.type_test(inst, ty, block)),
            Op::ClassOf { is_guessed: true } => raw(Rep::Int, self.class_of_likely_object(args[0])),
            Op::ClassOf { .. } => raw(Rep::Int, self.class_of(args[0])),
            Op::Refine => Some(self.narrowed(args[0], self.function.ty(inst.result))),
            Op::Check(check) => Some(self.check(check, inst, block)),
            Op::Accepts | Op::AcceptedBy(_) => raw(Rep::Bool, self.accepts(inst)),
            Op::New(class) => raw(Rep::Tagged, self.new_object(class, inst)),
            Op::NewIndexed(class) => raw(Rep::Tagged, self.new_indexed(class, inst)),
            Op::LoadSlot(slot) => Some(self.load_slot(slot, args[0])),
            Op::Length => raw(Rep::Int, self.length(args[0])),
            Op::LoadMemo => raw(Rep::Int, self.load_memo(args[0])),
            Op::StoreMemo => {
                self.store_memo(args[0], args[1]);
                None
            }
            Op::LoadElement(elements) => Some(self.load_element(elements, args)),
            Op::LoadVector(elements, skipped) => Some(self.load_vector(elements, skipped, args)),
            Op::Reduce(op) => Some(self.reduce(op, args[0])),
            Op::Splat => Some(self.splat(args[0])),
            Op::Native(native) => raw(Rep::Tagged, self.native(native, inst)),
            Op::Foreign(call, _) => Some(self.foreign(call, inst)),
            Op::Call(target) => self.call(target, inst).map(Val::Tagged),
            Op::Dispatch(site) => self.dispatch(site, inst).map(Val::Tagged),
            Op::Raised => raw(Rep::Bool, self.has_raised()),
            Op::Catch(until) => raw(Rep::Tagged, self.catch(inst, until)),
            _ => {
                self.effect(inst);
                None
            }
        }
    }

    fn effect(&mut self, inst: &'a Inst) {
        match inst.op {
            Op::StoreSlot(slot) => self.store_slot(slot, &inst.args),
            Op::ReplaceLong(slot) => self.replace_long(slot, &inst.args),
            Op::StoreElement(elements) => self.store_element(elements, &inst.args),
            Op::StoreVector(elements, skipped) => self.store_vector(elements, skipped, &inst.args),
            Op::Raise { again } => self.raise(inst, again),
            Op::StartTrace(until) => self.start_trace(inst, until),
            Op::Prefetch => self.prefetch(inst.args[0]),
            Op::Poll => self.poll(Some(inst)),
            Op::Warm => self.warm(inst),
            Op::Round { is_inner } => self.count_round(inst, is_inner),
            Op::Count(choice) => self.count_choice(choice),
            Op::Anchor => {}
            op => unreachable!("{op:?} is not in optimised IR"),
        }
    }
}
