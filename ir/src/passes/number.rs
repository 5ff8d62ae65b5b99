//! Value numbering: removes what a dominating instruction has already computed, checked, loaded or stored, and folds
//! what has become constant.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Aliases;
use crate::analysis::{Writes, find_loops};
use crate::{
    Args, Binary, Block, Cfg, Check, Constant, ElementKind, Function, Inst, Op, Scalar, Terminator, Type, Value, eval,
};

/// More remembered loads than this would only lengthen live ranges.
const MAX_LOADS: usize = 48;

/// An operation on the originals of its arguments.
type Key = (Op, Args);
/// The loads whose results are still right.
type Loads = Vec<(Key, Value)>;

struct Numbering<'a> {
    cfg: &'a Cfg,
    aliases: Aliases,
    /// From a checked or refined copy to the value that it is a copy of.
    originals: Aliases,
    computed: FxHashMap<Key, (Block, Value)>,
    /// By original: the copies with narrower types.
    narrowed: FxHashMap<Value, SmallVec<[(Block, Value); 2]>>,
    /// Equal constants must be one value for their uses to look alike.
    constants: FxHashMap<Constant, Value>,
    /// From `n - 1` to `n`.
    decremented: FxHashMap<Value, Value>,
    loads: Loads,
}

pub(super) fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let writes: FxHashMap<_, _> =
        find_loops(&cfg).iter().map(|l| (l.header, Writes::of(function, &l.blocks))).collect();
    let constants = function.values.iter().enumerate().filter_map(|(i, data)| Some((data.constant?, Value::new(i))));
    let mut pass = Numbering {
        cfg: &cfg,
        aliases: Aliases::new(function),
        originals: Aliases::new(function),
        computed: FxHashMap::default(),
        narrowed: FxHashMap::default(),
        constants: constants.collect(),
        decremented: FxHashMap::default(),
        loads: Vec::new(),
    };
    let mut loads_after: Vec<Loads> = vec![Vec::new(); function.blocks.len()];
    for &block in &cfg.order {
        let mut entries = cfg.predecessors(block).iter().filter(|&&from| !cfg.is_back_edge(from, block));
        pass.loads = entries.next().map(|from| loads_after[from.index()].clone()).unwrap_or_default();
        entries.for_each(|from| pass.loads.retain(|load| loads_after[from.index()].contains(load)));
        if let Some(writes) = writes.get(&block) {
            pass.loads.retain(|((op, _), _)| !writes.outdates(*op));
        }
        let mut insts = std::mem::take(&mut function[block].insts);
        insts.retain_mut(|inst| pass.keep(function, block, inst));
        function[block].insts = insts;
        if let Terminator::Branch(condition, edges) = &function[block].terminator
            && let Some(Constant::Bool(truth)) = function.constant(pass.aliases.get(*condition))
        {
            function[block].terminator = Terminator::Jump(edges[usize::from(!truth)].clone());
        }
        loads_after[block.index()] = std::mem::take(&mut pass.loads);
    }
    pass.aliases.apply(function);
}

impl Numbering<'_> {
    fn keep(&mut self, function: &mut Function, block: Block, inst: &mut Inst) -> bool {
        inst.args.iter_mut().for_each(|arg| *arg = self.aliases.get(*arg));
        if inst.op.is_call() {
            self.loads.clear();
        }
        if inst.caught {
            return true;
        }
        let same = self.simplify(function, block, inst).or_else(|| self.recall(block, inst));
        match same {
            // A simplified value may be of a wider type than its users were promised.
            Some(same) if function.ty(same).is(function.ty(inst.result)) => self.aliases.set(inst.result, same),
            _ => {
                if inst.op == Op::Binary(Binary::Subtract, Scalar::Int)
                    && function.constant(inst.args[1]) == Some(Constant::Int(1))
                {
                    self.decremented.insert(inst.result, inst.args[0]);
                }
                self.remember(block, inst);
                return true;
            }
        }
        false
    }

    fn key(&self, op: Op, args: &[Value]) -> Key {
        let args = if op == Op::Check(Check::Bounds) { &args[..2] } else { args };
        (op, args.iter().map(|&arg| self.originals.get(arg)).collect())
    }

    fn narrowest(&self, function: &Function, block: Block, value: Value) -> Value {
        let copies = self.narrowed.get(&self.originals.get(value)).into_iter().flatten();
        let visible = copies.filter(|(home, _)| self.cfg.dominates(*home, block)).map(|(_, copy)| *copy);
        visible.fold(value, |best, copy| if function.ty(copy).is(function.ty(best)) { copy } else { best })
    }

    fn constant(&mut self, function: &mut Function, constant: Constant) -> Value {
        *self.constants.entry(constant).or_insert_with(|| function.new_constant(constant))
    }

    fn simplify(&mut self, function: &mut Function, block: Block, inst: &Inst) -> Option<Value> {
        let &first = inst.args.first()?;
        let constant = |position: usize| function.constant(inst.args[position]);
        let integer = |position: usize| constant(position)?.as_integer();
        let folded = match inst.op {
            Op::Refine | Op::Check(Check::Type(_) | Check::Receiver(..)) => {
                return Some(self.narrowest(function, block, first));
            }
            Op::Check(Check::True) => return (constant(0)? == Constant::Bool(true)).then_some(first),
            Op::Check(Check::NonZero) => return (integer(0)? != 0).then_some(first),
            Op::Check(Check::Bounds) => return (0..integer(1)?).contains(&integer(0)?).then_some(first),
            Op::Binary(Binary::Add | Binary::Subtract, _) if integer(1) == Some(0) => return Some(first),
            Op::Binary(Binary::Multiply, Scalar::Int | Scalar::Long) if integer(1) == Some(1) => return Some(first),
            // The stop of a loop up to `n - 1`.
            Op::Binary(Binary::Add, Scalar::Int) if self.decremented.contains_key(&first) && integer(1) == Some(1) => {
                return Some(self.decremented[&first]);
            }
            Op::Compare(how, kind)
                if kind != Scalar::Real && self.originals.get(first) == self.originals.get(inst.args[1]) =>
            {
                eval::apply(Op::Compare(how, Scalar::Int), &[Constant::Int(0); 2])?
            }
            Op::Select => return Some(inst.args[if constant(0)? == Constant::Bool(true) { 1 } else { 2 }]),
            Op::Is(tested) => {
                let ty = function.ty(self.narrowest(function, block, first));
                (ty.is(tested) || !ty.may_be(tested)).then_some(Constant::Bool(ty.is(tested)))?
            }
            Op::ClassOf { .. } => {
                let ty = function.ty(self.narrowest(function, block, first));
                Constant::Int(ty.class().filter(|_| ty != Type::BOOL)?.0 as i32)
            }
            op => eval::apply(op, &(0..inst.args.len()).map(constant).collect::<Option<SmallVec<[_; 2]>>>()?)?,
        };
        Some(self.constant(function, folded))
    }

    fn recall(&self, block: Block, inst: &Inst) -> Option<Value> {
        let key = self.key(inst.op, &inst.args);
        if is_numbered(inst.op) {
            self.computed.get(&key).filter(|(home, _)| self.cfg.dominates(*home, block)).map(|(_, value)| *value)
        } else {
            self.loads.iter().find(|(other, _)| *other == key).map(|(_, value)| *value)
        }
    }

    fn remember(&mut self, block: Block, inst: &Inst) {
        let (args, result) = (&inst.args[..], inst.result);
        if is_numbered(inst.op) {
            self.computed.insert(self.key(inst.op, args), (block, result));
        }
        match inst.op {
            Op::Refine | Op::Check(_) => {
                let original = self.originals.get(args[0]);
                self.originals.set(result, original);
                if matches!(inst.op, Op::Refine | Op::Check(Check::Type(_) | Check::Receiver(..))) {
                    self.narrowed.entry(original).or_default().push((block, result));
                }
            }
            Op::NewIndexed(_) => _ = self.computed.insert(self.key(Op::Length, &[result]), (block, args[0])),
            Op::LoadSlot(_) | Op::LoadElement(_) if !inst.op.is_pure() => self.remember_load(inst.op, args, result),
            Op::StoreSlot(slot) => {
                self.loads.retain(|((op, _), _)| *op != Op::LoadSlot(slot));
                self.remember_load(Op::LoadSlot(slot), &args[..1], args[1]);
            }
            Op::StoreElement(at) => {
                self.loads.retain(|((op, _), _)| !matches!(op, Op::LoadElement(other) if other.kind == at.kind));
                // A narrow element does not read back as it was written.
                if !matches!(at.kind, ElementKind::Byte | ElementKind::Short) {
                    self.remember_load(Op::LoadElement(at), &args[..2], args[2]);
                }
            }
            _ => {}
        }
    }

    fn remember_load(&mut self, op: Op, args: &[Value], value: Value) {
        if self.loads.len() == MAX_LOADS {
            self.loads.remove(0);
        }
        self.loads.push((self.key(op, args), value));
    }
}

fn is_numbered(op: Op) -> bool {
    op.is_pure() || matches!(op, Op::Check(Check::Bounds | Check::NonZero | Check::True))
}
