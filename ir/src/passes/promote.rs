//! Keeps a number that a loop reads from a slot and writes back in a loop variable, so that one round need not wait for
//! the store of the last. The stores stay, so the object is up to date wherever the loop is left.

use rustc_hash::FxHashMap;

use super::{Aliases, Anchor, defined_in};
use crate::analysis::{Loop, Writes, find_loops};
use crate::{Cfg, Check, Feedback, Function, Inst, Op, Slot, Type, Value};

pub(super) fn run(function: &mut Function, feedback: &dyn Feedback) {
    let cfg = Cfg::new(function);
    for cycle in find_loops(&cfg) {
        let Some(anchor) = Anchor::of(function, feedback, &cycle).filter(|anchor| anchor.failures == 0) else {
            continue;
        };
        if !Writes::of(function, &cycle.blocks).has_call() {
            for (slot, object, ty) in candidates(function, &cycle) {
                let loaded = anchor.emit(function, Op::LoadSlot(slot), &[object], slot.ty);
                let initial = anchor.emit(function, Op::Check(Check::Type(ty)), &[loaded], ty);
                promote(function, &cfg, &cycle, slot, initial);
            }
        }
    }
}

/// The slots that the loop reaches through one object only, reads, and sets to one kind of number.
fn candidates(function: &Function, cycle: &Loop) -> Vec<(Slot, Value, Type)> {
    let varies = defined_in(function, &cycle.blocks);
    let insts = || cycle.blocks.iter().flat_map(|&block| &function[block].insts);
    let mut found: Vec<(Slot, Value, Type)> = Vec::new();
    for store in insts() {
        let Op::StoreSlot(slot) = store.op else { continue };
        let (object, ty) = (store.args[0], function.ty(store.args[1]));
        let agrees = |inst: &Inst| match inst.op {
            Op::LoadSlot(other) if other == slot => inst.args[0] == object,
            Op::StoreSlot(other) if other == slot => inst.args[0] == object && function.ty(inst.args[1]) == ty,
            _ => true,
        };
        let is_new = ty.is_unboxed() && !varies[object.index()] && !found.contains(&(slot, object, ty));
        if is_new && insts().all(agrees) && insts().any(|inst| inst.op == Op::LoadSlot(slot)) {
            found.push((slot, object, ty));
        }
    }
    found
}

/// Gives every join in the loop a parameter for the slot. The pass `params` drops those that were not needed.
fn promote(function: &mut Function, cfg: &Cfg, cycle: &Loop, slot: Slot, initial: Value) {
    let mut aliases = Aliases::new(function);
    let mut on_exit: FxHashMap<_, _> = cycle.preheader.map(|block| (block, initial)).into_iter().collect();
    for &block in &cycle.blocks {
        let mut current = match cfg.predecessors(block) {
            [only] => on_exit[only],
            _ => function.new_param(block, function.ty(initial)),
        };
        function[block].insts.retain(|inst| {
            if inst.op == Op::StoreSlot(slot) {
                current = inst.args[1];
            } else if inst.op == Op::LoadSlot(slot) {
                aliases.set(inst.result, current);
            }
            inst.op != Op::LoadSlot(slot)
        });
        on_exit.insert(block, current);
    }
    for (&from, &value) in &on_exit {
        let joins = |to| on_exit.contains_key(&to) && Some(to) != cycle.preheader && cfg.predecessors(to).len() > 1;
        function[from].terminator.edges_mut().iter_mut().filter(|e| joins(e.to)).for_each(|edge| edge.args.push(value));
    }
    aliases.apply(function);
}
