//! Tidies the graph: joins a block to its only predecessor, skips empty blocks, and marks as cold all that can only
//! end in a raise.

use super::Aliases;
use crate::{Cfg, ExitReason, Function, Op, Terminator};

pub(super) fn run(function: &mut Function) {
    let (cfg, mut aliases) = (Cfg::new(function), Aliases::new(function));
    for &block in &cfg.order {
        while let Terminator::Jump(edge) = &function[block].terminator
            && cfg.predecessors(edge.to).len() == 1
        {
            let edge = edge.clone();
            let next = std::mem::take(&mut function[edge.to]);
            next.params.iter().zip(edge.args).for_each(|(&param, arg)| aliases.set(param, arg));
            function[block].insts.extend(next.insts);
            function[block].terminator = next.terminator;
        }
    }
    aliases.apply(function);
    for &block in Cfg::new(function).order.iter().rev() {
        for position in 0..function[block].terminator.edges().len() {
            let next = &function[function[block].terminator.edges()[position].to];
            if let (Terminator::Jump(onward), [], [], false) =
                (&next.terminator, &*next.params, &*next.insts, next.cold)
                && onward.args.is_empty()
            {
                function[block].terminator.edges_mut()[position] = onward.clone();
            }
        }
        let data = &function[block];
        let dead_end = match &data.terminator {
            Terminator::Unreachable => data.insts.last().is_some_and(|inst| matches!(inst.op, Op::Raise { .. })),
            Terminator::Exit(state) => {
                !matches!(function.states[state.index()].suspension.reason, ExitReason::NextPiece)
            }
            _ => false,
        };
        function[block].cold |= dead_end;
    }
    function[Function::ENTRY].cold = false;
}
