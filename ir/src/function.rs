//! A function: blocks with parameters, and the tables that their instructions refer to.

use smallvec::SmallVec;

use crate::{Block, Constant, FrameState, FunctionId, MessageId, Op, OriginId, SiteKey, StateId, Type, Value};

pub type Args = SmallVec<[Value; 4]>;

/// A constant belongs to no block: it can be used anywhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ValueData {
    pub ty: Type,
    pub constant: Option<Constant>,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: Args,
    pub result: Value,
    pub origin: OriginId,
    pub state: Option<StateId>,
    /// A call whose result the function returns at once, and whose frame replaces this one.
    pub tail: bool,
    /// If it raises, control goes on to a [`Op::Raised`] instead of leaving the function.
    pub caught: bool,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub to: Block,
    pub args: Vec<Value>,
}

impl Edge {
    pub fn bare(to: Block) -> Self {
        Self { to, args: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump(Edge),
    /// To the first edge if the Bool is true.
    Branch(Value, [Edge; 2]),
    Return(Value),
    /// Carries on in other code, compiled from the frame state.
    Exit(StateId),
    #[default]
    Unreachable,
}

impl Terminator {
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch(_, edges) => edges,
            _ => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch(_, edges) => edges,
            _ => &mut [],
        }
    }

    /// The value that is tested or returned.
    pub fn operand(&self) -> Option<Value> {
        match self {
            Self::Branch(value, _) | Self::Return(value) => Some(*value),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// Seldom runs.
    pub cold: bool,
}

impl BlockData {
    /// The frame states that the block refers to.
    pub fn states(&self) -> impl Iterator<Item = StateId> {
        let exit = if let Terminator::Exit(state) = self.terminator { Some(state) } else { None };
        self.insts.iter().filter_map(|inst| inst.state).chain(exit)
    }
}

/// An instruction of a source function, and the call that it was inlined into.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub function: FunctionId,
    pub pc: u32,
    pub caller: Option<OriginId>,
}

/// A source function, to be compiled for these types of its parameters.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Target {
    pub function: FunctionId,
    pub params: Vec<Type>,
    /// The receiver is a number or the like, but arrives tagged, from a send that could not know.
    pub tagged_receiver: bool,
}

impl Target {
    /// The types that decide how the arguments are passed.
    pub fn passed(&self) -> Vec<Type> {
        let receiver = if self.tagged_receiver { Type::ANY } else { self.params[0] };
        [&[receiver], &self.params[1..]].concat()
    }
}

/// A send whose method is found at run time.
#[derive(Clone, Debug)]
pub struct SendSite {
    pub message: MessageId,
    /// The types that the method is compiled for; the first gives way to the receiver's class.
    pub params: Vec<Type>,
    pub key: SiteKey,
    /// Known to meet many classes, so it goes straight to the dispatch table.
    pub megamorphic: bool,
    /// No nil, number or other immediate has a method for it.
    pub is_for_objects: bool,
}

/// Block 0 is the entry, and its parameters are the function's.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub blocks: Vec<BlockData>,
    pub values: Vec<ValueData>,
    pub states: Vec<FrameState>,
    pub origins: Vec<Origin>,
    pub targets: Vec<Target>,
    pub sites: Vec<SendSite>,
    /// Where the thread stands if it is saved at the stack check on entry.
    pub entry_state: Option<StateId>,
}

impl Function {
    pub const ENTRY: Block = Block(0);

    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default());
        Block::new(self.blocks.len() - 1)
    }

    pub fn new_value(&mut self, ty: Type) -> Value {
        self.values.push(ValueData { ty, constant: None });
        Value::new(self.values.len() - 1)
    }

    pub fn new_param(&mut self, block: Block, ty: Type) -> Value {
        let value = self.new_value(ty);
        self[block].params.push(value);
        value
    }

    pub fn new_constant(&mut self, constant: Constant) -> Value {
        self.values.push(ValueData { ty: constant.ty(), constant: Some(constant) });
        Value::new(self.values.len() - 1)
    }

    /// An instruction with a fresh result, in no block yet.
    pub fn new_inst(&mut self, op: Op, args: &[Value], ty: Type, origin: OriginId) -> Inst {
        let result = self.new_value(ty);
        Inst { op, args: Args::from_slice(args), result, origin, state: None, tail: false, caught: false }
    }

    pub fn ty(&self, value: Value) -> Type {
        self.values[value.index()].ty
    }

    pub fn constant(&self, value: Value) -> Option<Constant> {
        self.values[value.index()].constant
    }

    pub fn params(&self) -> &[Value] {
        &self[Self::ENTRY].params
    }

    /// The values that leaving through a frame state must pass on: all but the constants.
    pub fn passed_values(&self, state: StateId) -> impl Iterator<Item = Value> {
        self.states[state.index()].values.iter().copied().filter(|&value| self.constant(value).is_none())
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.iter().flat_map(|block| &block.insts)
    }

    /// Replaces every use of a value by what `replace` gives for it.
    pub fn replace_uses(&mut self, replace: impl Fn(Value) -> Value) {
        (0..self.blocks.len()).for_each(|block| self.replace_uses_in(Block::new(block), &replace));
    }

    /// The same within one block, and its frame states.
    pub fn replace_uses_in(&mut self, block: Block, replace: impl Fn(Value) -> Value) {
        let replace_all = |values: &mut [Value]| values.iter_mut().for_each(|value| *value = replace(*value));
        let data = &mut self.blocks[block.index()];
        data.insts.iter_mut().for_each(|inst| replace_all(&mut inst.args));
        data.terminator.edges_mut().iter_mut().for_each(|edge| replace_all(&mut edge.args));
        if let Terminator::Branch(value, _) | Terminator::Return(value) = &mut data.terminator {
            *value = replace(*value);
        }
        data.states().for_each(|state| replace_all(&mut self.states[state.index()].values));
    }

    /// Calls `visit` for each use of a value in `block`, those in frame states included.
    pub fn each_use(&self, block: Block, visit: impl FnMut(Value)) {
        let data = &self[block];
        let args = data.insts.iter().flat_map(|inst| &inst.args);
        let passed = data.terminator.edges().iter().flat_map(|edge| &edge.args);
        let saved = data.states().flat_map(|state| &self.states[state.index()].values);
        args.chain(passed).chain(saved).copied().chain(data.terminator.operand()).for_each(visit);
    }
}

impl std::ops::Index<Block> for Function {
    type Output = BlockData;

    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block.index()]
    }
}

impl std::ops::IndexMut<Block> for Function {
    fn index_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block.index()]
    }
}
