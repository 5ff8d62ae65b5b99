//! The passes that follow specialisation, one to a file. Each takes well-formed IR and leaves it so.

mod algebra;
mod blocks;
mod bounds;
mod dead;
mod hoist;
mod lift;
mod number;
mod params;
mod polls;
mod presence;
mod promote;
mod select;
mod split;
mod thread;
mod vectorise;

use crate::analysis::Loop;
use crate::{Block, Cfg, ExitReason, Feedback, Function, Op, Options, OriginId, StateId, Tier, Value, verify};

pub(crate) fn run(function: &mut Function, feedback: &dyn Feedback, options: Options) {
    let has_anchor = function.insts().any(|inst| inst.op == Op::Anchor);
    let mut apply = |name: &str, pass: &dyn Fn(&mut Function)| {
        pass(function);
        if options.verifies
            && let Err(fault) = verify(function)
        {
            panic!("malformed IR after {name}: {fault}");
        }
    };
    apply("specialise", &|_| ());
    apply("params", &params::run);
    if options.tier == Tier::Hot {
        apply("dead", &dead::run);
        apply("lift", &lift::run);
    }
    // These save the first tier more time in Cranelift than they take.
    apply("thread", &thread::run);
    apply("number", &number::run);
    if options.tier == Tier::Hot {
        apply("algebra", &algebra::run);
        apply("split", &split::run);
        apply("params", &params::run);
        apply("number", &number::run);
    }
    if has_anchor {
        apply("hoist", &|function| hoist::run(function, feedback));
        apply("number", &number::run);
        apply("bounds", &|function| bounds::run(function, feedback));
        apply("promote", &|function| promote::run(function, feedback));
        apply("params", &params::run);
        apply("number", &number::run);
    }
    apply("polls", &|function| polls::run(function, options));
    apply("dead", &dead::run);
    if has_anchor {
        apply("vectorise", &vectorise::run);
        apply("dead", &dead::run);
        apply("select", &select::run);
    }
    apply("blocks", &blocks::run);
    if options.tier == Tier::Hot {
        apply("presence", &presence::run);
    }
}

/// Values that have been found equal to others.
struct Aliases(Vec<Value>);

impl Aliases {
    fn new(function: &Function) -> Self {
        Self((0..function.values.len()).map(Value::new).collect())
    }

    fn set(&mut self, value: Value, same_as: Value) {
        self.0.extend((self.0.len()..=value.index()).map(Value::new));
        self.0[value.index()] = same_as;
    }

    fn get(&self, mut value: Value) -> Value {
        while let Some(&next) = self.0.get(value.index()).filter(|&&next| next != value) {
            value = next;
        }
        value
    }

    fn apply(&self, function: &mut Function) {
        function.replace_uses(|value| self.get(value));
    }
}

/// The place before a loop where checks can be made once for all its rounds.
struct Anchor {
    block: Block,
    state: StateId,
    origin: OriginId,
    /// How often checks made here have failed.
    failures: u32,
}

impl Anchor {
    fn of(function: &Function, feedback: &dyn Feedback, cycle: &Loop) -> Option<Self> {
        let block = cycle.preheader?;
        let inst = function[block].insts.iter().rfind(|inst| inst.op == Op::Anchor)?;
        let state = inst.state?;
        let ExitReason::WrongGuess { site, .. } = function.states[state.index()].suspension.reason else { return None };
        Some(Self { block, state, origin: inst.origin, failures: feedback.failures(site) })
    }

    fn emit(&self, function: &mut Function, op: Op, args: &[Value], ty: crate::Type) -> Value {
        let mut inst = function.new_inst(op, args, ty, self.origin);
        inst.state = matches!(op, Op::Check(_)).then_some(self.state);
        function[self.block].insts.push_mut(inst).result
    }
}

/// By value: whether one of `blocks` defines it.
fn defined_in(function: &Function, blocks: &[Block]) -> Vec<bool> {
    let mut defined = vec![false; function.values.len()];
    for block in blocks.iter().map(|&block| &function[block]) {
        let results = block.insts.iter().map(|inst| &inst.result);
        block.params.iter().chain(results).for_each(|value| defined[value.index()] = true);
    }
    defined
}

/// What the edges to `block` pass for its parameter at `position`.
fn incoming(function: &Function, cfg: &Cfg, block: Block, position: usize) -> impl Iterator<Item = Value> {
    let edges = cfg.predecessors(block).iter().flat_map(|&from| function[from].terminator.edges());
    edges.filter(move |edge| edge.to == block).map(move |edge| edge.args[position])
}

/// Drops the block parameters that `keep` refuses, and what the edges pass for them.
fn retain_params(function: &mut Function, cfg: &Cfg, keep: impl Fn(Value) -> bool) {
    for &block in &cfg.order[1..] {
        if function[block].params.iter().all(|&param| keep(param)) {
            continue;
        }
        let params = std::mem::take(&mut function[block].params);
        for &from in cfg.predecessors(block) {
            let edges = function[from].terminator.edges_mut().iter_mut();
            for edge in edges.filter(|edge| edge.to == block && edge.args.len() == params.len()) {
                let mut kept = params.iter().map(|&param| keep(param));
                edge.args.retain(|_| kept.next() == Some(true));
            }
        }
        function[block].params = params.into_iter().filter(|&param| keep(param)).collect();
    }
}
