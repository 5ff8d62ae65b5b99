//! Counted loops: those whose counter moves by one until it meets an invariant stop, as the library's `for` has it.

use super::Loop;
use crate::{Binary, Block, Cfg, Comparison, Constant, Function, Inst, Op, Scalar, Terminator, Value};

pub(crate) struct Counted {
    pub counter: Value,
    pub first: Value,
    /// The value after the last.
    pub stop: Value,
    /// 1 or -1.
    pub step: i32,
    /// Compares the counter of the next round with `stop`.
    pub test: Value,
    /// The block that ends with that test.
    pub tester: Block,
}

impl Loop {
    pub fn runs_every_round(&self, cfg: &Cfg, block: Block) -> bool {
        self.latches.iter().all(|&latch| cfg.dominates(block, latch))
    }

    pub fn definition<'a>(&self, function: &'a Function, value: Value) -> Option<&'a Inst> {
        self.blocks.iter().flat_map(|&block| &function[block].insts).find(|inst| inst.result == value)
    }

    pub fn as_counted(&self, function: &Function, cfg: &Cfg, varies: &[bool]) -> Option<Counted> {
        let (&[latch], preheader) = (&self.latches[..], self.preheader?) else { return None };
        let (Terminator::Jump(back), &[tester]) = (&function[latch].terminator, cfg.predecessors(latch)) else {
            return None;
        };
        let Terminator::Branch(test, [done, _]) = &function[tester].terminator else { return None };
        let comparison = self.definition(function, *test).filter(|_| !self.blocks.contains(&done.to))?;
        let (Op::Compare(Comparison::Equal, Scalar::Int), &[next, stop]) = (comparison.op, &comparison.args[..]) else {
            return None;
        };
        let advance = self.definition(function, next).filter(|_| !varies[stop.index()])?;
        let step = match (advance.op, function.constant(*advance.args.get(1)?)?) {
            (Op::Binary(Binary::Add, _), Constant::Int(1)) => 1,
            (Op::Binary(Binary::Subtract, _), Constant::Int(1)) => -1,
            _ => return None,
        };
        let position = function[self.header].params.iter().position(|&param| param == advance.args[0])?;
        let Terminator::Jump(entry) = &function[preheader].terminator else { return None };
        let (counter, first) = (advance.args[0], entry.args[position]);
        (back.args[position] == next).then_some(Counted { counter, first, stop, step, test: *test, tester })
    }
}

impl Counted {
    /// If `index` is the counter, or that plus or minus an invariant: the operation that makes it so, with the invariant.
    pub fn offset_of(
        &self,
        function: &Function,
        cycle: &Loop,
        varies: &[bool],
        index: Value,
    ) -> Option<Option<(Op, Value)>> {
        if index == self.counter {
            return Some(None);
        }
        let inst = cycle.definition(function, index)?;
        let offset = match (inst.op, &inst.args[..]) {
            (Op::Binary(Binary::Add | Binary::Subtract, Scalar::Int), &[a, b]) if a == self.counter => b,
            (Op::Binary(Binary::Add, Scalar::Int), &[a, b]) if b == self.counter => a,
            _ => return None,
        };
        (!varies[offset.index()]).then_some(Some((inst.op, offset)))
    }
}
