//! Jump threading: where arms join only to branch on the Bool they bring, each arm branches for itself.
//!
//! This is what makes `a < b && c` as a condition two plain branches. It also lets arms that join only to return do so
//! directly, so that a base case need not wait for the others to be tagged alike.

use rustc_hash::FxHashMap;

use crate::{Binary, Block, Cfg, Constant, Edge, Function, Inst, Op, Scalar, Terminator};

pub(super) fn run(function: &mut Function) {
    branch_past_negations(function);
    let cfg = Cfg::new(function);
    let mut uses = vec![0u32; function.values.len()];
    cfg.order.iter().for_each(|&block| function.each_use(block, |value| uses[value.index()] += 1));
    // Later joins first, for threading one can turn an earlier join into a candidate.
    for &block in cfg.order[1..].iter().rev() {
        let data = &function[block];
        let (&[param], []) = (&data.params[..], &data.insts[..]) else { continue };
        let only_decides = data.terminator.operand() == Some(param) && uses[param.index()] == 1;
        let all_jump = cfg.predecessors(block).iter().all(|&from| function[from].terminator.edges().len() == 1);
        if !only_decides || !all_jump || cfg.is_loop_header(block) {
            continue;
        }
        let decision = data.terminator.clone();
        for &from in cfg.predecessors(block) {
            let value = function[from].terminator.edges()[0].args[0];
            function[from].terminator = match (decision.clone(), function.constant(value)) {
                (Terminator::Branch(_, [yes, no]), Some(Constant::Bool(b))) => {
                    Terminator::Jump(if b { yes } else { no })
                }
                (Terminator::Branch(_, edges), _) => Terminator::Branch(value, edges),
                _ => Terminator::Return(value),
            };
        }
    }
    branch_past_negations(function);
    split_conjunctions(function);
}

/// Two compare-and-branch pairs cost less than computing both truth values to combine them.
fn split_conjunctions(function: &mut Function) {
    let mut pending: Vec<_> = (0..function.blocks.len()).map(Block::new).collect();
    let is_logical = |inst: &&Inst| matches!(inst.op, Op::Binary(Binary::And | Binary::Or, Scalar::Bool));
    let logical = function.blocks.iter().flat_map(|block| &block.insts).filter(is_logical);
    let logical: FxHashMap<_, _> = logical.map(|inst| (inst.result, (inst.op, inst.args[0], inst.args[1]))).collect();
    while let Some(block) = pending.pop() {
        let Terminator::Branch(condition, [yes, no]) = function[block].terminator.clone() else { continue };
        let Some(&(op, first, second)) = logical.get(&condition) else { continue };
        let rest = function.new_block();
        function[rest].cold = function[block].cold;
        function[rest].terminator = Terminator::Branch(second, [yes.clone(), no.clone()]);
        let is_and = op == Op::Binary(Binary::And, Scalar::Bool);
        function[block].terminator =
            Terminator::Branch(first, if is_and { [Edge::bare(rest), no] } else { [yes, Edge::bare(rest)] });
        pending.extend([block, rest]);
    }
    if !logical.is_empty() {
        branch_past_negations(function);
    }
}

fn branch_past_negations(function: &mut Function) {
    let negations = function.blocks.iter().flat_map(|block| &block.insts).filter(|inst| inst.op == Op::Not);
    let negated: FxHashMap<_, _> = negations.map(|inst| (inst.result, inst.args[0])).collect();
    if negated.is_empty() {
        return;
    }
    for block in &mut function.blocks {
        while let Terminator::Branch(condition, edges) = &mut block.terminator
            && let Some(&original) = negated.get(condition)
        {
            *condition = original;
            edges.swap(0, 1);
        }
    }
    super::dead::run(function);
}
