//! Splits a join that only asks what some of its arms already know: whether a reader gave nil, or why a loop ended.
//!
//! Each such arm gets a copy of the join that goes straight on to the answer.

use rustc_hash::FxHashMap;

use crate::{Block, Cfg, Comparison, Constant, Edge, Function, Inst, Op, Scalar, Terminator, Value, eval};

/// The most instructions that are copied.
const MAX_COPIED: usize = 4;
/// How far back a branch that settles the question is looked for.
const MAX_STEPS_BACK: usize = 6;
const MAX_SPLITS: usize = 40;

pub(super) fn run(function: &mut Function) {
    for _ in 0..MAX_SPLITS {
        let cfg = Cfg::new(function);
        let mut edges = cfg.order[1..]
            .iter()
            .filter(|&&join| is_small_test(function, &cfg, join))
            .flat_map(|&join| cfg.predecessors(join).iter().map(move |&from| (from, join)));
        let decided = edges.find_map(|(from, join)| Some((from, join, answer(function, &cfg, from, join)?)));
        let Some((from, join, truth)) = decided else { return };
        split(function, from, join, truth);
    }
}

fn is_small_test(function: &Function, cfg: &Cfg, block: Block) -> bool {
    let data = &function[block];
    matches!(data.terminator, Terminator::Branch(..))
        && data.insts.len() <= MAX_COPIED
        && data.insts.iter().all(|inst| inst.op.is_pure() || inst.op == Op::Refine)
        && !cfg.is_loop_header(block)
}

fn only_edge(function: &Function, from: Block, to: Block) -> Option<(usize, &Edge)> {
    let mut edges = function[from].terminator.edges().iter().enumerate().filter(|(_, edge)| edge.to == to);
    edges.next().filter(|_| edges.next().is_none())
}

fn test_of(function: &Function, block: Block) -> Option<&Inst> {
    function[block].insts.iter().find(|inst| Some(inst.result) == function[block].terminator.operand())
}

/// Which way `join` branches when it is reached from `from`, if that is certain.
fn answer(function: &Function, cfg: &Cfg, from: Block, join: Block) -> Option<bool> {
    let (edge, params) = (only_edge(function, from, join)?.1, &function[join].params);
    let brought = |value: Value| params.iter().position(|&param| param == value).map_or(value, |at| edge.args[at]);
    let Some(test) = test_of(function, join) else {
        let condition = brought(function[join].terminator.operand()?);
        let same = |block: Block| (function[block].terminator.operand() == Some(condition)).then_some(true);
        return function
            .constant(condition)
            .map(|it| it == Constant::Bool(true))
            .or_else(|| recall(function, cfg, from, join, same));
    };
    match (test.op, &test.args[..]) {
        (Op::Is(tested), &[value]) => {
            let ty = function.ty(brought(value));
            (ty.is(tested) || !ty.may_be(tested)).then_some(ty.is(tested))
        }
        (Op::Compare(how, kind), &[a, b]) if kind != Scalar::Real => {
            let args = [a, b].map(brought);
            if let [Some(a), Some(b)] = args.map(|arg| function.constant(arg)) {
                return Some(eval::apply(test.op, &[a, b])? == Constant::Bool(true));
            }
            recall(function, cfg, from, join, |block| {
                match test_of(function, block).filter(|it| it.args[..] == args)?.op {
                    Op::Compare(earlier, _) if earlier == how => Some(true),
                    Op::Compare(earlier, _) if opposite(earlier) == Some(how) => Some(false),
                    _ => None,
                }
            })
        }
        _ => None,
    }
}

fn opposite(how: Comparison) -> Option<Comparison> {
    Some(match how {
        Comparison::Less => Comparison::GreaterOrEqual,
        Comparison::LessOrEqual => Comparison::Greater,
        Comparison::Greater => Comparison::LessOrEqual,
        Comparison::GreaterOrEqual => Comparison::Less,
        Comparison::Equal => return None,
    })
}

/// Looks among the branches that lead here for one whose test `agrees` with the question (true) or is its opposite.
fn recall(
    function: &Function,
    cfg: &Cfg,
    from: Block,
    to: Block,
    agrees: impl Fn(Block) -> Option<bool>,
) -> Option<bool> {
    let earlier =
        |&(from, _): &(Block, Block)| if let &[only] = cfg.predecessors(from) { Some((only, from)) } else { None };
    std::iter::successors(Some((from, to)), earlier).take(MAX_STEPS_BACK).find_map(|(from, to)| {
        let is_branch = function[from].terminator.edges().len() == 2;
        Some(agrees(from).filter(|_| is_branch)? == (only_edge(function, from, to)?.0 == 0))
    })
}

fn split(function: &mut Function, from: Block, join: Block, truth: bool) {
    let (copy, original) = (function.new_block(), function[join].clone());
    let edges = function[from].terminator.edges_mut();
    let entering = edges.iter_mut().find(|edge| edge.to == join).expect("it is a predecessor");
    let mut twins: Vec<_> =
        original.params.into_iter().zip(std::mem::replace(entering, Edge::bare(copy)).args).collect();
    let twin = |twins: &[(Value, Value)], value| twins.iter().find(|it| it.0 == value).map_or(value, |it| it.1);
    for inst in original.insts {
        let args: Vec<_> = inst.args.iter().map(|&arg| twin(&twins, arg)).collect();
        let copied = function.new_inst(inst.op, &args, function.ty(inst.result), inst.origin);
        twins.push((inst.result, function[copy].insts.push_mut(copied).result));
    }
    let mut onward = original.terminator.edges()[usize::from(!truth)].clone();
    onward.args.iter_mut().for_each(|arg| *arg = twin(&twins, *arg));
    (function[copy].terminator, function[copy].cold) = (Terminator::Jump(onward), function[from].cold || original.cold);

    let cfg = Cfg::new(function);
    let mut users = vec![Vec::new(); twins.len()];
    for &block in cfg.order.iter().filter(|&&block| block != join && block != copy) {
        function.each_use(block, |used| {
            twins.iter().position(|it| it.0 == used).into_iter().for_each(|at| users[at].push(block))
        });
    }
    for ((value, twin), users) in twins.into_iter().zip(users) {
        let mut reaching = Reaching { cfg: &cfg, value, known: FxHashMap::from_iter([(join, value), (copy, twin)]) };
        for block in users {
            let here = reaching.at(function, block);
            function.replace_uses_in(block, |used| if used == value { here } else { used });
        }
    }
}

/// Which of its two definitions a value has in each block, with parameters where they meet.
struct Reaching<'a> {
    cfg: &'a Cfg,
    value: Value,
    known: FxHashMap<Block, Value>,
}

impl Reaching<'_> {
    fn at(&mut self, function: &mut Function, block: Block) -> Value {
        if let Some(&known) = self.known.get(&block) {
            return known;
        }
        if let &[only] = self.cfg.predecessors(block) {
            let found = self.at(function, only);
            return *self.known.entry(block).or_insert(found);
        }
        let param = function.new_param(block, function.ty(self.value));
        self.known.insert(block, param);
        for &from in self.cfg.predecessors(block) {
            let (brought, count) = (self.at(function, from), function[block].params.len());
            let edges = function[from].terminator.edges_mut().iter_mut();
            edges.filter(|edge| edge.to == block && edge.args.len() < count).for_each(|edge| edge.args.push(brought));
        }
        param
    }
}
