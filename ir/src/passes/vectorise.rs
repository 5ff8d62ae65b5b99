//! Vectorises and unrolls counted loops that compute each element of a primitive array from the same element of others.
//!
//! A vector loop goes before the original, which does the last few rounds. Every lane does what its round would have
//! done, in the same order of operations, so the results are the same bit for bit. Sums and the like are left alone.

use rustc_hash::FxHashMap;

use super::defined_in;
use crate::analysis::{Counted, Loop, find_loops};
use crate::{
    Args, Binary, Block, Cfg, Comparison, Constant, Edge, ElementKind, Function, Inst, Math, Op, Scalar, Terminator,
    Type, VECTOR_BYTES, Value,
};

const UNROLLING: u32 = 4;
const MAX_BODY: usize = 24;

pub(super) fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    for cycle in find_loops(&cfg) {
        let varies = defined_in(function, &cycle.blocks);
        let Some((counted, preheader)) = cycle.as_counted(function, &cfg, &varies).zip(cycle.preheader) else {
            continue;
        };
        let insts = cycle.blocks.iter().flat_map(|&block| &function[block].insts);
        let body: Vec<_> = insts.filter(|inst| inst.result != counted.test).cloned().collect();
        if let Some(kind) = lane_kind(function, &cycle, &counted, &varies, &body) {
            Builder { function, counted: &counted, varies: &varies, kind, splats: FxHashMap::default() }.build(
                preheader,
                cycle.header,
                &body,
            );
        }
    }
}

/// The one kind of element that the loop works on, if it can be vectorised.
fn lane_kind(
    function: &Function,
    cycle: &Loop,
    counted: &Counted,
    varies: &[bool],
    body: &[Inst],
) -> Option<ElementKind> {
    let is_straight =
        cycle.blocks.iter().all(|&block| block == counted.tester || function[block].terminator.edges().len() == 1);
    let has_only_counter = cycle.blocks.iter().map(|&block| function[block].params.len()).sum::<usize>() == 1;
    let (store, kind) =
        body.iter().find_map(|inst| if let Op::StoreElement(at) = inst.op { Some((inst, at.kind)) } else { None })?;
    let is_index = |value| counted.offset_of(function, cycle, varies, value).is_some();
    let is_lane = |value: &Value| !is_index(*value) && function.ty(*value) == kind.ty();
    let can_widen = |inst: &Inst| match inst.op {
        _ if is_index(inst.result) => true,
        // With one index for all, no round reads what another writes, even if two of the arrays are the same.
        Op::LoadElement(at) | Op::StoreElement(at) => {
            at.kind == kind
                && !varies[inst.args[0].index()]
                && inst.args[1] == store.args[1]
                && inst.args[2..].iter().all(is_lane)
        }
        Op::Binary(Binary::Divide, Scalar::Real)
        | Op::Binary(Binary::Multiply, Scalar::Real | Scalar::Int)
        | Op::Binary(Binary::Add | Binary::Subtract | Binary::And | Binary::Or | Binary::Xor, _)
        | Op::Math(Math::Negate | Math::Abs | Math::Sqrt) => inst.args.iter().all(is_lane),
        _ => false,
    };
    let is_number = matches!(kind, ElementKind::Int | ElementKind::Long | ElementKind::Real);
    let is_simple = is_straight && has_only_counter && counted.step == 1 && body.len() <= MAX_BODY;
    (is_number && is_simple && is_index(store.args[1]) && body.iter().all(can_widen)).then_some(kind)
}

struct Builder<'a> {
    function: &'a mut Function,
    counted: &'a Counted,
    varies: &'a [bool],
    kind: ElementKind,
    /// Invariants, in every lane.
    splats: FxHashMap<Value, Value>,
}

impl Builder<'_> {
    fn emit(&mut self, block: Block, like: &Inst, op: Op, args: &[Value], ty: Type) -> Value {
        let inst = self.function.new_inst(op, args, ty, like.origin);
        self.function[block].insts.push_mut(inst).result
    }

    fn arithmetic(&mut self, block: Block, like: &Inst, op: Binary, a: Value, b: Result<Value, i32>) -> Value {
        let b = b.unwrap_or_else(|n| self.function.new_constant(Constant::Int(n)));
        self.emit(block, like, Op::Binary(op, Scalar::Int), &[a, b], Type::INT)
    }

    fn build(&mut self, preheader: Block, header: Block, body: &[Inst]) {
        let (like, first) = (&body[0], self.counted.first);
        let stride = (VECTOR_BYTES / self.kind.bytes() * UNROLLING) as i32;
        // The original loop tests last, so it must be left at least one round.
        let rounds = self.arithmetic(preheader, like, Binary::Subtract, self.counted.stop, Ok(first));
        let all_but_one = self.arithmetic(preheader, like, Binary::Subtract, rounds, Err(1));
        let covered = self.arithmetic(preheader, like, Binary::And, all_but_one, Err(-stride));
        let end = self.arithmetic(preheader, like, Binary::Add, first, Ok(covered));

        let [setup, wide, rest] = [(); 3].map(|()| self.function.new_block());
        let (counter, resumed) = (self.function.new_param(wide, Type::INT), self.function.new_param(rest, Type::INT));
        for copy in 0..UNROLLING {
            self.widen(setup, wide, body, counter, copy);
        }
        let next = self.arithmetic(wide, like, Binary::Add, counter, Err(stride));
        for (block, at, onward) in
            [(preheader, first, Edge::bare(setup)), (wide, next, Edge { to: wide, args: vec![next] })]
        {
            let is_done = self.emit(block, like, Op::Compare(Comparison::Equal, Scalar::Int), &[at, end], Type::BOOL);
            self.function[block].terminator = Terminator::Branch(is_done, [Edge { to: rest, args: vec![at] }, onward]);
        }
        self.function[setup].terminator = Terminator::Jump(Edge { to: wide, args: vec![first] });
        self.function[rest].terminator = Terminator::Jump(Edge { to: header, args: vec![resumed] });
    }

    /// Adds the body for the vector at `copy` vectors past the counter.
    fn widen(&mut self, setup: Block, wide: Block, body: &[Inst], counter: Value, copy: u32) {
        let mut indices = FxHashMap::from_iter([(self.counted.counter, counter)]);
        let mut vectors = FxHashMap::<Value, Value>::default();
        for inst in body {
            let (ty, is_index) = (self.function.ty(inst.result), inst.args.iter().any(|arg| indices.contains_key(arg)));
            let (op, scalars) = match inst.op {
                Op::LoadElement(at) => (Op::LoadVector(at, copy), 2),
                Op::StoreElement(at) => (Op::StoreVector(at, copy), 2),
                op => (op, if is_index { 2 } else { 0 }),
            };
            let mut args: Args = inst.args[..scalars].iter().map(|arg| *indices.get(arg).unwrap_or(arg)).collect();
            for arg in &inst.args[scalars..] {
                args.push(if self.varies[arg.index()] { vectors[arg] } else { self.splat(setup, inst, *arg) });
            }
            let result = self.emit(wide, inst, op, &args, ty);
            if is_index && op == inst.op { &mut indices } else { &mut vectors }.insert(inst.result, result);
        }
    }

    fn splat(&mut self, setup: Block, like: &Inst, value: Value) -> Value {
        self.splats.get(&value).copied().unwrap_or_else(|| {
            let splat = self.emit(setup, like, Op::Splat, &[value], self.kind.ty());
            *self.splats.entry(value).or_insert(splat)
        })
    }
}
