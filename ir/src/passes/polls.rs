//! Drops the anchors, whose work is done, and the polls that nothing waits for.
//!
//! With one thread and no interrupts, a poll only serves to raise OutOfMemory, which an allocation leaves pending so
//! that it needs no way to a handler of its own. Then a loop that does not allocate needs none.

use crate::analysis::find_loops;
use crate::{Cfg, Function, Op, Options, Terminator};

pub(super) fn run(function: &mut Function, options: Options) {
    let cfg = Cfg::new(function);
    let mut needed = vec![options.polls_everywhere; function.blocks.len()];
    for cycle in find_loops(&cfg) {
        let mut insts = cycle.blocks.iter().flat_map(|&block| &function[block].insts);
        // A callee that allocates and calls nothing has no stack check of its own to stand in for the poll.
        needed[cycle.header.index()] |= insts.any(|inst| matches!(inst.op, Op::New(_)) || inst.op.is_call());
    }
    for (block, needed) in function.blocks.iter_mut().zip(needed) {
        let caught_poll = block.insts.iter().any(|inst| inst.op == Op::Poll && inst.caught);
        if let Terminator::Branch(_, [_, normal]) = &block.terminator
            && caught_poll
            && !needed
        {
            block.terminator = Terminator::Jump(normal.clone());
        }
        block.insts.retain(|inst| inst.op != Op::Anchor && (needed || inst.op != Op::Poll));
    }
}
