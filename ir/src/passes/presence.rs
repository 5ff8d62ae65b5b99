//! A slot of Longs has a second word, which says that it is not nil. This finds the stores that need not set that again.
//!
//! Should another thread store nil meanwhile, the outcome is as if its store had come second.

use crate::analysis::{Writes, find_loops};
use crate::{Cfg, Function, Inst, Op, Slot, Storage, Type, Value};

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    /// The slot of an object holds this value.
    Holds(Slot, Value, Value),
    IsPresent(Slot, Value),
}

pub(super) fn run(function: &mut Function) {
    let stores_long = |inst: &Inst| matches!(inst.op, Op::StoreSlot(slot) if slot.storage == Storage::Long);
    let stores = || function.insts().filter(|inst| stores_long(inst));
    if stores().next().is_none() {
        return;
    }
    let cleared: Vec<_> = stores().filter(|it| function.ty(it.args[1]) != Type::LONG).map(|it| it.op).collect();
    let cfg = Cfg::new(function);
    let calling = find_loops(&cfg).into_iter().filter(|cycle| Writes::of(function, &cycle.blocks).has_call());
    let calling: Vec<_> = calling.map(|cycle| cycle.header).collect();
    let mut facts_after = vec![Vec::new(); function.blocks.len()];
    for &block in &cfg.order {
        let mut entries = cfg.predecessors(block).iter().filter(|&&from| !cfg.is_back_edge(from, block));
        let first = entries.next().filter(|_| !calling.contains(&block));
        let mut facts: Vec<Fact> = first.map(|from| facts_after[from.index()].clone()).unwrap_or_default();
        entries.for_each(|from| facts.retain(|fact| facts_after[from.index()].contains(fact)));
        let is_tracked = |slot: Slot| slot.storage == Storage::Long && !cleared.contains(&Op::StoreSlot(slot));
        for inst in &mut function[block].insts {
            match inst.op {
                Op::LoadSlot(slot) if is_tracked(slot) => facts.push(Fact::Holds(slot, inst.args[0], inst.result)),
                Op::Check(check) if check.proves() == Some(Type::LONG) && !inst.caught => {
                    for fact in &mut facts {
                        if let Fact::Holds(slot, object, value) = *fact
                            && value == inst.args[0]
                        {
                            *fact = Fact::IsPresent(slot, object);
                        }
                    }
                }
                Op::StoreSlot(slot) if facts.contains(&Fact::IsPresent(slot, inst.args[0])) => {
                    inst.op = Op::ReplaceLong(slot);
                }
                Op::StoreSlot(slot) if is_tracked(slot) => facts.push(Fact::IsPresent(slot, inst.args[0])),
                op if op.is_call() => facts.clear(),
                _ => {}
            }
        }
        facts_after[block.index()] = facts;
    }
}
