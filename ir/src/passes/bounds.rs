//! Replaces the bounds checks on a counted loop's counter by checks of its first and last values, before the loop.
//!
//! That is only a guess if the loop can skip the access or end early. So it is made just for accesses of every round of
//! a loop with one way out, or where the loop runs over exactly the length that is checked.

use super::{Aliases, Anchor, defined_in};
use crate::analysis::{Counted, Loop, find_loops};
use crate::{Binary, Cfg, Check, Comparison, Constant, Feedback, Function, Op, Scalar, Terminator, Type, Value};

pub(super) fn run(function: &mut Function, feedback: &dyn Feedback) {
    let (cfg, mut aliases) = (Cfg::new(function), Aliases::new(function));
    for cycle in find_loops(&cfg) {
        let varies = defined_in(function, &cycle.blocks);
        let anchor = Anchor::of(function, feedback, &cycle).filter(|anchor| anchor.failures == 0);
        let Some((anchor, counted)) = anchor.zip(cycle.as_counted(function, &cfg, &varies)) else { continue };
        let runs_to_end = has_one_way_out(function, &cycle, &counted);
        for &block in &cycle.blocks {
            let is_certain = runs_to_end && cfg.dominates(block, counted.tester);
            let checks =
                function[block].insts.iter().filter(|inst| inst.op == Op::Check(Check::Bounds) && !inst.caught);
            for (result, index, length) in
                checks.map(|inst| (inst.result, inst.args[0], inst.args[1])).collect::<Vec<_>>()
            {
                let Some(offset) = counted.offset_of(function, &cycle, &varies, index) else { continue };
                if !varies[length.index()] && (is_certain || (offset.is_none() && length == counted.stop)) {
                    guard_ends(function, &anchor, &counted, offset, length);
                    function[block].insts.retain(|inst| inst.result != result);
                    aliases.set(result, index);
                }
            }
        }
    }
    aliases.apply(function);
}

/// Leaving through a frame state does not count, for that is not expected to happen.
fn has_one_way_out(function: &Function, cycle: &Loop, counted: &Counted) -> bool {
    let others = cycle.blocks.iter().filter(|&&block| block != counted.tester);
    let mut targets = others.flat_map(|&block| function[block].terminator.edges()).map(|edge| edge.to);
    targets.all(|to| cycle.blocks.contains(&to) || matches!(function[to].terminator, Terminator::Exit(_)))
}

fn guard_ends(function: &mut Function, anchor: &Anchor, counted: &Counted, offset: Option<(Op, Value)>, length: Value) {
    let (step, starts_at_zero) = (
        function.new_constant(Constant::Int(counted.step)),
        function.constant(counted.first) == Some(Constant::Int(0)),
    );
    let mut emit = |op: Op, args: &[Value]| {
        anchor.emit(function, op, args, if matches!(op, Op::Compare(..)) { Type::BOOL } else { Type::INT })
    };
    let from_zero = starts_at_zero && counted.step == 1 && offset.is_none();
    let last = emit(Op::Binary(Binary::Subtract, Scalar::Int), &[counted.stop, step]);
    let ends = if counted.step == 1 { [counted.first, last] } else { [last, counted.first] };
    let [low, high] = ends.map(|end| offset.map_or(end, |(op, offset)| emit(op, &[end, offset])));
    emit(Op::Check(Check::Bounds), &[high, length]);
    if !from_zero {
        // The counter takes `high - low + 1` values, modulo 2^32. With both in bounds and in order, none wraps.
        let is_ordered = emit(Op::Compare(Comparison::LessOrEqual, Scalar::Int), &[low, high]);
        emit(Op::Check(Check::Bounds), &[low, length]);
        anchor.emit(function, Op::Check(Check::True), &[is_ordered], Type::BOOL);
    }
}
