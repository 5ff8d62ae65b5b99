//! Moves what a loop computes, loads and checks alike in every round to before the loop.
//!
//! A hoisted check may fail where the loop would never have reached it. So it raises nothing: it leaves through the
//! loop's anchor, and the loop is compiled again with fewer checks hoisted.

use super::{Anchor, defined_in};
use crate::analysis::{Loop, Writes, find_loops};
use crate::{Cfg, Check, Feedback, Function, Op};

pub(super) fn run(function: &mut Function, feedback: &dyn Feedback) {
    let cfg = Cfg::new(function);
    for cycle in find_loops(&cfg) {
        if let Some(anchor) = Anchor::of(function, feedback, &cycle) {
            hoist(function, &cfg, &cycle, &anchor);
        }
    }
}

fn hoist(function: &mut Function, cfg: &Cfg, cycle: &Loop, anchor: &Anchor) {
    let writes = Writes::of(function, &cycle.blocks);
    let mut varies = defined_in(function, &cycle.blocks);
    // A value that the loop asks about is evidently not always of one class.
    let mut tested = Vec::new();
    for &block in &cycle.blocks {
        let every_round = cycle.latches.iter().all(|&latch| cfg.dominates(block, latch));
        if function[block].cold {
            continue;
        }
        for mut inst in std::mem::take(&mut function[block].insts) {
            let inputs = if inst.op == Op::Check(Check::Bounds) { &inst.args[..2] } else { &inst.args[..] };
            let movable = match inst.op {
                _ if inst.caught || inputs.iter().any(|arg| varies[arg.index()]) => false,
                Op::Check(Check::Mutable) if writes.has_call() => false,
                Op::Check(_) if every_round => anchor.failures < 2,
                Op::Check(Check::Type(_) | Check::Receiver(..)) => anchor.failures == 0 && !tested.contains(&inputs[0]),
                Op::Is(_) | Op::ClassOf { .. } => {
                    tested.push(inputs[0]);
                    true
                }
                Op::Binary(..) | Op::Math(_) => every_round,
                Op::LoadSlot(_) | Op::LoadElement(_) => inst.op.is_pure() || !writes.outdates(inst.op),
                op => op.is_pure(),
            };
            if movable {
                varies[inst.result.index()] = false;
                if let Op::ClassOf { is_guessed } = &mut inst.op {
                    *is_guessed &= every_round;
                } else if let Op::Check(_) = inst.op {
                    inst.args.truncate(inputs.len());
                    inst.state = Some(anchor.state);
                }
            }
            function[if movable { anchor.block } else { block }].insts.push(inst);
        }
    }
}
