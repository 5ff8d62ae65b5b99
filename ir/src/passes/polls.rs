//! Drops the anchors, whose work is done, and the polls that nothing waits for.
//!
//! With one thread and no interrupts, a poll only serves to raise OutOfMemory, which an allocation leaves pending so
//! that it needs no way to a handler of its own. Then a loop that does not allocate needs none.

use crate::analysis::find_loops;
use crate::{Cfg, Function, Op, Options};

pub(super) fn run(function: &mut Function, options: Options) {
    let cfg = Cfg::new(function);
    let mut needed = vec![options.polls_everywhere; function.blocks.len()];
    for cycle in find_loops(&cfg) {
        let mut insts = cycle.blocks.iter().flat_map(|&block| &function[block].insts);
        // A callee that allocates polls for itself.
        needed[cycle.header.index()] |= insts.any(|inst| inst.op.allocates());
    }
    for (block, needed) in function.blocks.iter_mut().zip(needed) {
        block.insts.retain(|inst| inst.op != Op::Anchor && (needed || inst.op != Op::Poll));
    }
}
