//! Moves a type check from the start of a join into the arms that need it.
//!
//! The others then need not tag their values, and if the join only branches on the value, it can be threaded.

use super::Aliases;
use crate::{Cfg, Function, Op};

pub(super) fn run(function: &mut Function) {
    let (cfg, mut aliases) = (Cfg::new(function), Aliases::new(function));
    // Later joins first, for a check may be lifted again from the arm that it lands in.
    for &block in cfg.order[1..].iter().rev() {
        let Some(check) = function[block].insts.first().filter(|inst| inst.state.is_none() && !inst.caught).cloned()
        else {
            continue;
        };
        let (Op::Check(kind), arms) = (check.op, cfg.predecessors(block)) else { continue };
        let position = function[block].params.iter().position(|&param| param == check.args[0]);
        let Some((position, ty)) = position.zip(kind.proves()).filter(|_| !cfg.is_loop_header(block)) else { continue };
        if arms.iter().any(|&arm| function[arm].terminator.edges().len() != 1) {
            continue;
        }
        let brought = |function: &Function, arm| function[arm].terminator.edges()[0].args[position];
        let unproved: Vec<_> =
            arms.iter().copied().filter(|&arm| !function.ty(brought(function, arm)).is(ty)).collect();
        if unproved.len() == arms.len() {
            continue;
        }
        let narrowed = function.ty(check.result);
        for arm in unproved {
            let inst = function.new_inst(check.op, &[brought(function, arm)], narrowed, check.origin);
            function[arm].terminator.edges_mut()[0].args[position] = inst.result;
            function[arm].insts.push(inst);
        }
        function[block].insts.remove(0);
        function.values[check.args[0].index()].ty = narrowed;
        aliases.set(check.result, check.args[0]);
    }
    aliases.apply(function);
}
