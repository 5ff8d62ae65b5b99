//! Checks that optimised IR is well formed:
//!
//! - every value is defined once, and its definition dominates its uses, those in frame states included;
//! - an edge passes one value for each parameter of its target, of that parameter's type;
//! - operands have the types that their operation needs, and a slot is only given values of its type;
//! - a tail call comes last in its block, which returns its result;
//! - no operation of the source form is left, and those that need a frame state have one;
//! - a frame state's recipes refer only to values and objects that it holds.
//!
//! Not checked: that an element's index has passed a bounds check against the same object.

use crate::{Block, Cfg, Check, Function, Inst, Op, Place, StateId, Terminator, Type, Value};

pub fn verify(function: &Function) -> Result<(), String> {
    let cfg = Cfg::new(function);
    let mut verifier = Verifier { function, cfg: &cfg, homes: vec![None; function.values.len()] };
    // A dominator comes first in this order, so each use finds its definition already recorded.
    cfg.order.iter().try_for_each(|&block| verifier.block(block).map_err(|fault| format!("{block}: {fault}")))
}

struct Verifier<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    homes: Vec<Option<Block>>,
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

impl Verifier<'_> {
    fn define(&mut self, value: Value, block: Block) -> Result<(), String> {
        require(self.homes[value.index()].replace(block).is_none(), || format!("{value} is defined twice"))
    }

    fn operand(&self, value: Value, ty: Type, block: Block) -> Result<(), String> {
        let visible = self.homes[value.index()].is_some_and(|home| self.cfg.dominates(home, block));
        require(visible || self.function.constant(value).is_some(), || format!("{value} does not dominate its use"))?;
        let found = self.function.ty(value);
        require(found.is(ty), || format!("{value} is {found:?} where {ty:?} is needed"))
    }

    fn state(&self, state: StateId, block: Block) -> Result<(), String> {
        let state = &self.function.states[state.index()];
        let (frames, objects) = (&state.suspension.frames, &state.suspension.objects);
        let locals = frames.iter().flat_map(|frame| frame.locals.iter().map(|(_, saved)| saved));
        let complete = locals.chain(objects.iter().flat_map(|object| &object.slots)).all(|saved| match saved.place {
            Place::Value(index) => (index as usize) < state.values.len(),
            Place::Object(index) => (index as usize) < objects.len(),
        });
        require(complete, || "a frame state refers to something that it lacks".into())?;
        state.values.iter().try_for_each(|&value| self.operand(value, Type::ANY, block))
    }

    fn operand_type(&self, inst: &Inst, position: usize) -> Type {
        match (inst.op, position) {
            (Op::Binary(op, _), 1) if op.is_shift() => Type::INT,
            (Op::Binary(_, kind) | Op::Compare(_, kind) | Op::Convert(kind, _), _) => kind.ty(),
            (Op::Math(_) | Op::RealBits, _) => Type::REAL,
            (Op::Not | Op::Select | Op::Check(Check::True), 0) => Type::BOOL,
            (Op::Select, _) => self.function.ty(inst.result),
            (Op::Check(Check::Bounds), 0 | 1) | (Op::NewIndexed(_), 0) => Type::INT,
            (Op::LoadSlot(slot) | Op::StoreSlot(slot) | Op::ReplaceLong(slot), 0) => Type::exactly(slot.class),
            (Op::ReplaceLong(_), 1) => Type::LONG,
            (Op::StoreSlot(slot), 1) => slot.ty,
            (Op::Length | Op::LoadMemo | Op::StoreMemo | Op::LoadElement(_) | Op::StoreElement(_), 0) => Type::OBJECT,
            (Op::StoreMemo, 1) => Type::INT,
            (Op::LoadElement(_) | Op::StoreElement(_), 1) => Type::INT,
            (Op::StoreElement(elements), 2) => elements.kind.ty(),
            (Op::Call(target), _) => self.function.targets[target as usize].params[position],
            (Op::Dispatch(site), _) => self.function.sites[site as usize].params[position],
            _ => Type::ANY,
        }
    }

    fn inst(&mut self, inst: &Inst, block: Block) -> Result<(), String> {
        require(!inst.op.is_source_only(), || "it belongs to the source form".into())?;
        let needs_state = matches!(inst.op, Op::Check(Check::True) | Op::Warm | Op::Round { .. } | Op::Anchor);
        require(inst.state.is_some() || !needs_state, || "it needs a frame state".into())?;
        for (position, &arg) in inst.args.iter().enumerate() {
            self.operand(arg, self.operand_type(inst, position), block)?;
        }
        inst.state.map_or(Ok(()), |state| self.state(state, block))?;
        self.define(inst.result, block)
    }

    fn block(&mut self, block: Block) -> Result<(), String> {
        let data = &self.function[block];
        data.params.iter().try_for_each(|&param| self.define(param, block))?;
        for (position, inst) in data.insts.iter().enumerate() {
            self.inst(inst, block).map_err(|fault| format!("{:?}: {fault}", inst.op))?;
            let returned = matches!(data.terminator, Terminator::Return(value) if value == inst.result);
            require(!inst.tail || (returned && position + 1 == data.insts.len()), || "misplaced tail call".into())?;
        }
        match data.terminator {
            Terminator::Branch(condition, _) => self.operand(condition, Type::BOOL, block)?,
            Terminator::Return(value) => self.operand(value, Type::ANY, block)?,
            Terminator::Exit(state) => self.state(state, block)?,
            Terminator::Jump(_) | Terminator::Unreachable => {}
        }
        for edge in data.terminator.edges() {
            let params = &self.function[edge.to].params;
            require(params.len() == edge.args.len(), || format!("wrong number of values for {}", edge.to))?;
            for (&arg, &param) in edge.args.iter().zip(params) {
                self.operand(arg, self.function.ty(param), block)?;
            }
        }
        Ok(())
    }
}
