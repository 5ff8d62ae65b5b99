//! Removes the instructions and block parameters that nothing needs, unused allocations and cycles included.

use super::{incoming, retain_params};
use crate::{Block, Cfg, Function, Value};

#[derive(Clone, Copy)]
enum Definition {
    None,
    Param(Block, usize),
    Inst(Block, usize),
}

pub(super) fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut definitions = vec![Definition::None; function.values.len()];
    let mut needed: Vec<Value> = Vec::new();
    for &block in &cfg.order {
        let data = &function[block];
        for (position, param) in data.params.iter().enumerate() {
            definitions[param.index()] = Definition::Param(block, position);
        }
        for (position, inst) in data.insts.iter().enumerate() {
            definitions[inst.result.index()] = Definition::Inst(block, position);
            needed.extend((!inst.op.is_removable()).then_some(inst.result));
        }
        needed.extend(data.terminator.operand());
        needed.extend(data.states().flat_map(|state| &function.states[state.index()].values));
    }
    let mut live = vec![false; function.values.len()];
    while let Some(value) = needed.pop() {
        if std::mem::replace(&mut live[value.index()], true) {
            continue;
        }
        match definitions[value.index()] {
            Definition::None => {}
            Definition::Inst(block, position) => needed.extend(&function[block].insts[position].args),
            Definition::Param(block, position) => needed.extend(incoming(function, &cfg, block, position)),
        }
    }
    cfg.order.iter().for_each(|&block| function[block].insts.retain(|inst| live[inst.result.index()]));
    retain_params(function, &cfg, |param| live[param.index()]);
}
