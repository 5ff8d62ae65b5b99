//! Removes the block parameters that only ever receive one value, such as a loop's variables that it never changes.

use super::{Aliases, retain_params};
use crate::{Cfg, Function};

pub(super) fn run(function: &mut Function) {
    let (cfg, mut aliases) = (Cfg::new(function), Aliases::new(function));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &cfg.order[1..] {
            for (position, &param) in function[block].params.iter().enumerate() {
                let edges = cfg.predecessors(block).iter().flat_map(|&from| function[from].terminator.edges());
                let incoming = edges.filter(|edge| edge.to == block).map(|edge| aliases.get(edge.args[position]));
                let mut others = incoming.filter(|&value| value != param);
                if aliases.get(param) == param
                    && let Some(only) = others.next().filter(|&first| others.all(|value| value == first))
                {
                    aliases.set(param, only);
                    changed = true;
                }
            }
        }
    }
    retain_params(function, &cfg, |param| aliases.get(param) == param);
    aliases.apply(function);
}
