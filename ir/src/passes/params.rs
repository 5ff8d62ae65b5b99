//! Removes the block parameters that only ever receive one value, such as a loop's variables that it never changes.
//! The others get the narrowest type that holds what they receive.

use super::{Aliases, incoming, retain_params};
use crate::{Cfg, Function, Type};

pub(super) fn run(function: &mut Function) {
    let (cfg, mut aliases) = (Cfg::new(function), Aliases::new(function));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &cfg.order[1..] {
            for (position, &param) in function[block].params.iter().enumerate() {
                let mut others = incoming(function, &cfg, block, position)
                    .map(|value| aliases.get(value))
                    .filter(|&value| value != param);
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
    for &block in &cfg.order[1..] {
        for position in 0..function[block].params.len() {
            let brought = incoming(function, &cfg, block, position).map(|value| function.ty(value)).reduce(Type::union);
            let param = function[block].params[position];
            function.values[param.index()].ty = brought.filter(|&ty| ty != Type::NEVER).unwrap_or(function.ty(param));
        }
    }
}
