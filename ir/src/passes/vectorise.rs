//! Vectorises and unrolls counted loops that compute each element of a primitive array from the same element of others,
//! or add up such elements.
//!
//! A vector loop goes before the original, which does the last few rounds. Every lane does what its round would have
//! done, in the same order of operations, so the results are the same bit for bit. Only integers are added up, for their
//! order does not matter.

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
        let Some(totals) = totals(function, &cycle, &counted, &body) else { continue };
        if let Some(kind) = lane_kind(function, &cycle, &counted, &varies, &body) {
            let splats = FxHashMap::default();
            Builder { function, counted: &counted, varies: &varies, kind, totals: &totals, splats }.build(
                preheader,
                cycle.header,
                &body,
            );
        }
    }
}

/// A loop variable that each round only combines with one more term.
struct Total {
    variable: Value,
    /// The instruction that does so.
    update: Inst,
}

/// `None` if the loop has any other variable beside its counter.
fn totals(function: &Function, cycle: &Loop, counted: &Counted, body: &[Inst]) -> Option<Vec<Total>> {
    let uses = |value: Value| body.iter().flat_map(|inst| &inst.args).filter(|&&arg| arg == value).count();
    let back = function[cycle.latches[0]].terminator.edges().first()?;
    let total = |(&variable, &next): (&Value, &Value)| {
        use Binary::{Add, And, Or, Xor};
        let update = cycle.definition(function, next)?;
        let is_total = matches!(update.op, Op::Binary(Add | And | Or | Xor, Scalar::Int | Scalar::Long));
        let variables = update.args.iter().filter(|arg| function[cycle.header].params.contains(arg));
        (is_total && variables.eq([&variable]) && uses(variable) == 1 && uses(next) == 0)
            .then(|| Total { variable, update: update.clone() })
    };
    let variables = function[cycle.header].params.iter().zip(&back.args);
    variables.filter(|&(&variable, _)| variable != counted.counter).map(total).collect()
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
    let has_no_join = cycle.blocks.iter().all(|&block| block == cycle.header || function[block].params.is_empty());
    let (access, kind) = body.iter().find_map(|inst| match inst.op {
        Op::LoadElement(at) | Op::StoreElement(at) => Some((inst, at.kind)),
        _ => None,
    })?;
    let is_index = |value| counted.offset_of(function, cycle, varies, value).is_some();
    let is_lane = |value: &Value| !is_index(*value) && function.ty(*value) == kind.ty();
    let can_widen = |inst: &Inst| match inst.op {
        _ if is_index(inst.result) => true,
        // With one index for all, no round reads what another writes, even if two of the arrays are the same.
        Op::LoadElement(at) | Op::StoreElement(at) => {
            at.kind == kind
                && !varies[inst.args[0].index()]
                && inst.args[1] == access.args[1]
                && inst.args[2..].iter().all(is_lane)
        }
        Op::Binary(Binary::Divide, Scalar::Real)
        | Op::Binary(Binary::Multiply, Scalar::Real | Scalar::Int)
        | Op::Binary(Binary::Add | Binary::Subtract | Binary::And | Binary::Or | Binary::Xor, _)
        | Op::Math(Math::Negate | Math::Abs | Math::Sqrt) => inst.args.iter().all(is_lane),
        _ => false,
    };
    let is_number = matches!(kind, ElementKind::Int | ElementKind::Long | ElementKind::Real);
    let is_simple = is_straight && has_no_join && counted.step == 1 && body.len() <= MAX_BODY;
    (is_number && is_simple && is_index(access.args[1]) && body.iter().all(can_widen)).then_some(kind)
}

struct Builder<'a> {
    function: &'a mut Function,
    counted: &'a Counted,
    varies: &'a [bool],
    kind: ElementKind,
    totals: &'a [Total],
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
        let variables = self.function[header].params.clone();
        let [current, resumed] = [wide, rest].map(|block| {
            let param = |&variable: &Value| self.function.new_param(block, self.function.ty(variable));
            variables.iter().map(param).collect::<Vec<_>>()
        });
        let position = |variable| variables.iter().position(|&it| it == variable).expect("a variable of the loop");
        let (at, mut next) = (position(self.counted.counter), current.clone());
        let terms: Vec<_> = (0..UNROLLING).map(|copy| self.widen(setup, wide, body, current[at], copy)).collect();
        for (index, Total { variable, update }) in self.totals.iter().enumerate() {
            let so_far = &mut next[position(*variable)];
            *so_far = self.add_up(wide, update, *so_far, terms.iter().map(|terms| terms[index]));
        }
        next[at] = self.arithmetic(wide, like, Binary::Add, current[at], Err(stride));
        let initial = self.function[preheader].terminator.edges()[0].args.clone();
        let again = Edge { to: wide, args: next.clone() };
        for (block, args, onward) in [(preheader, initial.clone(), Edge::bare(setup)), (wide, next, again)] {
            let test = Op::Compare(Comparison::Equal, Scalar::Int);
            let is_done = self.emit(block, like, test, &[args[at], end], Type::BOOL);
            self.function[block].terminator = Terminator::Branch(is_done, [Edge { to: rest, args }, onward]);
        }
        self.function[setup].terminator = Terminator::Jump(Edge { to: wide, args: initial });
        self.function[rest].terminator = Terminator::Jump(Edge { to: header, args: resumed });
    }

    fn add_up(&mut self, block: Block, update: &Inst, so_far: Value, terms: impl Iterator<Item = Value>) -> Value {
        let (Op::Binary(how, _), ty) = (update.op, self.kind.ty()) else { unreachable!("a total is updated so") };
        let vector = terms.reduce(|a, b| self.emit(block, update, update.op, &[a, b], ty)).expect("there are terms");
        let lanes = self.emit(block, update, Op::Reduce(how), &[vector], ty);
        self.emit(block, update, update.op, &[so_far, lanes], ty)
    }

    /// Adds the body for the vector at `copy` vectors past the counter, and answers its term for each total.
    fn widen(&mut self, setup: Block, wide: Block, body: &[Inst], counter: Value, copy: u32) -> Vec<Value> {
        let mut indices = FxHashMap::from_iter([(self.counted.counter, counter)]);
        let mut vectors = FxHashMap::<Value, Value>::default();
        let totals = self.totals;
        for inst in body.iter().filter(|inst| totals.iter().all(|total| total.update.result != inst.result)) {
            let (ty, is_index) = (self.function.ty(inst.result), inst.args.iter().any(|arg| indices.contains_key(arg)));
            let (op, scalars) = match inst.op {
                Op::LoadElement(at) => (Op::LoadVector(at, copy), 2),
                Op::StoreElement(at) => (Op::StoreVector(at, copy), 2),
                op => (op, if is_index { 2 } else { 0 }),
            };
            let mut args: Args = inst.args[..scalars].iter().map(|arg| *indices.get(arg).unwrap_or(arg)).collect();
            args.extend(inst.args[scalars..].iter().map(|&arg| self.vector(setup, inst, &vectors, arg)));
            let result = self.emit(wide, inst, op, &args, ty);
            if is_index && op == inst.op { &mut indices } else { &mut vectors }.insert(inst.result, result);
        }
        let term = |Total { variable, update }: &Total| {
            self.vector(setup, update, &vectors, update.args[usize::from(update.args[0] == *variable)])
        };
        totals.iter().map(term).collect()
    }

    fn vector(&mut self, setup: Block, like: &Inst, widened: &FxHashMap<Value, Value>, value: Value) -> Value {
        if self.varies[value.index()] { widened[&value] } else { self.splat(setup, like, value) }
    }

    fn splat(&mut self, setup: Block, like: &Inst, value: Value) -> Value {
        self.splats.get(&value).copied().unwrap_or_else(|| {
            let splat = self.emit(setup, like, Op::Splat, &[value], self.kind.ty());
            *self.splats.entry(value).or_insert(splat)
        })
    }
}
