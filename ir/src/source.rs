//! Source form: a function as a front end delivers it, one block with no branches.

use crate::{Constant, Function, Hint, Inst, Op, OriginId, Terminator, Type, Value};

/// What the optimiser should know of a function without reading it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// An accessor or a primitive: always inlined.
    pub builtin: bool,
    /// A caller stays on the stack even from tail position, so that a trace shows the send at fault.
    pub keeps_caller: bool,
    /// It, or a literal in it, ends by sending its own selector.
    pub may_loop: bool,
    /// Seldom runs.
    pub rare: bool,
    /// Ends by raising, which makes it rare unless a handler is near.
    pub raises: bool,
    /// Shared by many unrelated callers, so that what it has met elsewhere says little.
    pub library: bool,
    /// The front end can say where it came from, so a thread may be saved at its start.
    pub has_source: bool,
    /// The statements of a script.
    pub runs_once: bool,
    /// The number of sends, those of its literals included.
    pub weight: u32,
    /// What its declared result type suggests.
    pub result: Hint,
}

#[derive(Debug)]
pub struct Source {
    pub body: Function,
    /// By value.
    pub hints: Vec<Hint>,
    pub traits: Traits,
    /// By value: the number, from one, of the last instruction that uses it. The return counts as an instruction.
    last_use: Vec<u32>,
    /// The values that may be live further than [`WINDOW`] from their definition, each with the first index it is live at.
    long_lived: Vec<(Value, u32)>,
}

const WINDOW: u32 = 16;

impl Source {
    pub fn insts(&self) -> &[Inst] {
        &self.body[Function::ENTRY].insts
    }

    pub fn result(&self) -> Value {
        self.body[Function::ENTRY].terminator.operand().expect("a source function returns")
    }

    /// The values defined before instruction `pc` that it (if `inclusive`) or a later one uses, in order.
    pub fn live_values(&self, pc: u32, inclusive: bool) -> Vec<Value> {
        let recent = self.insts()[pc.saturating_sub(WINDOW) as usize..pc as usize].iter().map(|inst| inst.result);
        let older = self.long_lived.iter().take_while(|(_, from)| *from <= pc).map(|(value, _)| *value);
        let needed_from = pc + u32::from(!inclusive);
        // A function that has not started may still become a loop, whose variables are all its parameters.
        let is_live = |value: &Value| needed_from == 0 || self.last_use[value.index()] > needed_from;
        let mut live: Vec<_> = older.chain(recent).filter(is_live).collect();
        live.sort_unstable();
        live.dedup();
        live
    }
}

pub struct SourceBuilder {
    body: Function,
    hints: Vec<Hint>,
    pub traits: Traits,
    /// The position given to the instructions that follow.
    pub position: u32,
}

impl SourceBuilder {
    pub fn new(traits: Traits, position: u32) -> Self {
        let mut body = Function::default();
        body.new_block();
        Self { body, hints: Vec::new(), traits, position }
    }

    pub fn param(&mut self, hint: Hint) -> Value {
        self.hints.push(hint);
        self.body.new_param(Function::ENTRY, Type::ANY)
    }

    pub fn param_count(&self) -> u32 {
        self.body.params().len() as u32
    }

    pub fn constant(&mut self, constant: Constant) -> Value {
        self.hints.push(Hint::None);
        self.body.new_constant(constant)
    }

    pub fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.emit_hinted(op, args, Hint::None)
    }

    pub fn emit_hinted(&mut self, op: Op, args: &[Value], hint: Hint) -> Value {
        let inst = self.body.new_inst(op, args, op.result_type(), OriginId(self.position));
        let result = inst.result;
        self.hints.push(hint);
        self.body[Function::ENTRY].insts.push(inst);
        self.traits.weight += u32::from(matches!(op, Op::Send(_)));
        result
    }

    pub fn hint(&self, value: Value) -> Hint {
        self.hints[value.index()]
    }

    pub fn is_constant(&self, value: Value) -> bool {
        self.body.constant(value).is_some()
    }

    /// The last instruction, if it is a send of some kind that yields `result`.
    pub fn final_send(&self, result: Value) -> Option<Op> {
        let last = self.body[Function::ENTRY].insts.last().filter(|inst| inst.result == result)?;
        matches!(last.op, Op::Send(_) | Op::Choose(_) | Op::Try(..)).then_some(last.op)
    }

    /// Returns `result`; by a tail call if `allow_tail` and the last instruction can be one.
    pub fn finish(mut self, result: Value, allow_tail: bool) -> Source {
        let tail = allow_tail && self.final_send(result).is_some();
        let mut last_use = vec![0; self.body.values.len()];
        let block = &mut self.body[Function::ENTRY];
        block.terminator = Terminator::Return(result);
        if let Some(last) = block.insts.last_mut() {
            last.tail = tail;
        }
        // Counted from one, so that zero means unused.
        for (pc, inst) in (1..).zip(&block.insts) {
            inst.args.iter().for_each(|arg| last_use[arg.index()] = pc);
        }
        last_use[result.index()] = block.insts.len() as u32 + 1;
        let results = (1..).zip(&block.insts).filter(|(from, inst)| last_use[inst.result.index()] >= from + WINDOW);
        let params = block.params.iter().map(|&param| (param, 0));
        let long_lived = params.chain(results.map(|(from, inst)| (inst.result, from))).collect();
        Source { body: self.body, hints: self.hints, traits: self.traits, last_use, long_lived }
    }
}
