//! Moves what a loop computes, loads and checks alike in every round to before the loop.
//!
//! A hoisted check may fail where the loop would never have reached it. So it raises nothing: it leaves through the
//! loop's anchor, and the loop is compiled again with fewer checks hoisted.

use super::{Anchor, defined_in};
use crate::analysis::{Loop, Writes, find_loops};
use crate::{Cfg, Check, ElementKind, Feedback, Function, Inst, Op, Type, Value};

pub(super) fn run(function: &mut Function, feedback: &dyn Feedback) {
    let cfg = Cfg::new(function);
    for cycle in find_loops(&cfg) {
        let Some(anchor) = Anchor::of(function, feedback, &cycle) else { continue };
        let search = Search { function, cfg: &cfg, cycle: &cycle, failures: anchor.failures };
        let (varies, apart) = search.with_stable_rows().unwrap_or_else(|| (search.varying(&[]), Vec::new()));
        hoist(function, &cfg, &cycle, &anchor, &varies);
        for arrays in apart {
            let same = anchor.emit(function, Op::SameWord, &arrays, Type::BOOL);
            let differ = anchor.emit(function, Op::Not, &[same], Type::BOOL);
            anchor.emit(function, Op::Check(Check::True), &[differ], Type::BOOL);
        }
    }
}

/// The arguments that a check needs once it has a frame state.
fn inputs(inst: &Inst) -> &[Value] {
    if inst.op == Op::Check(Check::Bounds) { &inst.args[..2] } else { &inst.args }
}

struct Search<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    cycle: &'a Loop,
    failures: u32,
}

impl Search<'_> {
    fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.cycle.blocks.iter().flat_map(|&block| &self.function[block].insts)
    }

    /// By value: whether it must stay in the loop. The loads of `stable` are taken not to be outdated.
    fn varying(&self, stable: &[Value]) -> Vec<bool> {
        let Self { function, cfg, cycle, failures } = *self;
        let writes = Writes::of(function, &cycle.blocks);
        let mut varies = defined_in(function, &cycle.blocks);
        // A value that the loop asks about is evidently not always of one class.
        let mut tested = Vec::new();
        for &block in cycle.blocks.iter().filter(|&&block| !function[block].cold) {
            let every_round = cycle.runs_every_round(cfg, block);
            for inst in &function[block].insts {
                varies[inst.result.index()] = !match inst.op {
                    _ if inst.caught || inputs(inst).iter().any(|arg| varies[arg.index()]) => false,
                    Op::Check(Check::Mutable) if writes.has_call() => false,
                    Op::Check(_) if every_round => failures < 2,
                    Op::Check(Check::Type(_) | Check::Receiver(..)) => failures == 0 && !tested.contains(&inst.args[0]),
                    Op::Is(_) | Op::ClassOf { .. } => {
                        tested.push(inst.args[0]);
                        true
                    }
                    Op::Binary(..) | Op::Math(_) => every_round,
                    Op::LoadSlot(_) | Op::LoadElement(_) => {
                        inst.op.is_pure() || !writes.outdates(inst.op) || stable.contains(&inst.result)
                    }
                    op => op.is_pure(),
                };
            }
        }
        varies
    }

    /// Storing numbers in the rows of a matrix is unlikely to replace a row. Also answers the pairs of arrays that must
    /// be different for that to be certain.
    fn with_stable_rows(&self) -> Option<(Vec<bool>, Vec<[Value; 2]>)> {
        let stores: Vec<_> =
            self.insts().filter(|it| matches!(it.op, Op::StoreElement(at) if at.kind == ElementKind::Tagged)).collect();
        let stores_object = stores.iter().any(|store| self.function.ty(store.args[2]).is(Type::OBJECT));
        if stores.is_empty() || stores_object || self.failures > 0 || self.insts().any(|inst| inst.op.is_call()) {
            return None;
        }
        let is_object_check = |inst: &&Inst| matches!(inst.op, Op::Check(Check::Type(ty)) if ty.is(Type::OBJECT));
        let objects: Vec<_> = self.insts().filter(is_object_check).map(|check| check.args[0]).collect();
        let is_row = |inst: &&Inst| matches!(inst.op, Op::LoadElement(_)) && objects.contains(&inst.result);
        let varies = self.varying(&self.insts().filter(is_row).map(|load| load.result).collect::<Vec<_>>());
        let rows = self.insts().filter(is_row).filter(|load| !varies[load.result.index()]);
        let mut apart: Vec<_> = rows.flat_map(|row| stores.iter().map(|store| [row.args[0], store.args[0]])).collect();
        apart.sort_unstable();
        apart.dedup();
        apart.iter().all(|&[matrix, stored]| matrix != stored && !varies[stored.index()]).then_some((varies, apart))
    }
}

fn hoist(function: &mut Function, cfg: &Cfg, cycle: &Loop, anchor: &Anchor, varies: &[bool]) {
    for &block in &cycle.blocks {
        let invariants: Vec<_> = function[block].insts.extract_if(.., |inst| !varies[inst.result.index()]).collect();
        for mut inst in invariants {
            if let Op::ClassOf { is_guessed } = &mut inst.op {
                *is_guessed &= cycle.runs_every_round(cfg, block);
            } else if let Op::Check(_) = inst.op {
                inst.args.truncate(inputs(&inst).len());
                inst.state = Some(anchor.state);
            }
            function[anchor.block].insts.push(inst);
        }
    }
}
