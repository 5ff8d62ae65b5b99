//! If-conversion: where both arms of a branch in a loop are a little integer arithmetic, does both and selects.
//!
//! Such a branch tends to follow the data, and one wrong prediction costs more than many rounds of both arms.

use crate::{Binary, Block, Cfg, Constant, Edge, Function, Inst, Op, OriginId, Scalar, Terminator, Type};

/// In simple instructions, with the selects.
const MAX_COST: usize = 7;

pub(super) fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let depths = cfg.loop_depths();
    for &block in cfg.order.iter().filter(|block| depths[block.index()] > 0) {
        convert(function, &cfg, block);
    }
}

/// `None` for what may be slow, or is only safe behind its branch.
fn cost(function: &Function, inst: &Inst) -> Option<usize> {
    let Op::Binary(op, Scalar::Int | Scalar::Long) = inst.op else { return None };
    match (op, function.constant(inst.args[1])) {
        (Binary::Divide | Binary::Remainder, Some(Constant::Int(2) | Constant::Long(2))) => Some(3),
        (Binary::Divide | Binary::Remainder | Binary::Power, _) => None,
        _ => Some(1),
    }
}

fn convert(function: &mut Function, cfg: &Cfg, block: Block) -> Option<()> {
    let Terminator::Branch(condition, edges) = function[block].terminator.clone() else { return None };
    let onward = |arm: &Edge| match &function[arm.to].terminator {
        Terminator::Jump(edge)
            if arm.args.is_empty() && cfg.predecessors(arm.to).len() == 1 && !function[arm.to].cold =>
        {
            Some(edge.clone())
        }
        _ => None,
    };
    let (yes, no) = onward(&edges[0]).zip(onward(&edges[1])).filter(|(yes, no)| yes.to == no.to)?;
    let differing = || yes.args.iter().zip(&no.args).filter(|(a, b)| a != b);
    let is_integer = |ty: Type| ty == Type::INT || ty == Type::LONG;
    let work: usize =
        edges.iter().flat_map(|arm| &function[arm.to].insts).map(|inst| cost(function, inst)).sum::<Option<_>>()?;
    if work + differing().count() > MAX_COST
        || !differing().all(|(&a, &b)| is_integer(function.ty(a).union(function.ty(b))))
    {
        return None;
    }
    let origin = function[block].insts.last().map_or(OriginId(0), |inst| inst.origin);
    let mut insts: Vec<_> = edges.iter().flat_map(|arm| std::mem::take(&mut function[arm.to]).insts).collect();
    let mut select = |(&a, &b)| {
        if a == b {
            a
        } else {
            insts.push_mut(function.new_inst(Op::Select, &[condition, a, b], function.ty(a), origin)).result
        }
    };
    let args = yes.args.iter().zip(&no.args).map(&mut select).collect();
    function[block].insts.extend(insts);
    function[block].terminator = Terminator::Jump(Edge { to: yes.to, args });
    Some(())
}
