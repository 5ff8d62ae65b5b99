//! Joins paths. What differs between them becomes a block parameter, and an object stays virtual only if it is on all.

use super::path::{Fork, Path};
use super::{Operand, Specialiser};
use crate::{Block, Edge, Hint, Terminator, Type, Value};

/// A path that is waiting to be joined, with its result.
pub(super) struct Arm {
    pub path: Path,
    pub result: Operand,
}

impl Specialiser<'_> {
    /// Sets the current path aside. The caller must take up another before it emits anything.
    pub(super) fn take_arm(&mut self, result: Operand) -> Arm {
        let placeholder = Path::new(self.path.block);
        Arm { path: std::mem::replace(&mut self.path, placeholder), result }
    }

    pub(super) fn on_path<T>(&mut self, path: &mut Path, work: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.path, path);
        let answer = work(self);
        std::mem::swap(&mut self.path, path);
        answer
    }

    pub(super) fn merge(&mut self, mut arms: Vec<Arm>, fork: Fork) -> Option<Operand> {
        if arms.len() <= 1 {
            let arm = arms.pop()?;
            self.path = arm.path;
            return Some(arm.result);
        }
        let escaped = self.agree_on_escapes(&mut arms, fork);
        let mut joined = arms[0].path.clone();
        joined.block = self.out.new_block();
        joined.rare = arms.iter().all(|arm| arm.path.rare);
        self.out[joined.block].cold = arms.iter().all(|arm| self.out[arm.path.block].cold);
        joined.narrowed.truncate(fork.narrowed);
        joined.escaped.truncate(fork.escaped);
        joined.fields.truncate(fork.fields);
        for arm in &arms {
            self.out[arm.path.block].terminator = Terminator::Jump(Edge::bare(joined.block));
        }
        for object in escaped {
            let real = self.join_values(&mut arms, joined.block, |_| object);
            joined.escaped.push((object, real));
        }
        for index in 0..fork.fields {
            if joined.allocation(joined.fields[index].owner).is_none() {
                let content = self.join(&mut arms, joined.block, fork, |arm| arm.path.fields[index].content);
                joined.fields[index].content = content;
            }
        }
        let result = self.join(&mut arms, joined.block, fork, |arm| arm.result);
        self.path = joined;
        Some(result)
    }

    /// Allocates on each arm until all agree, and answers the older objects that have escaped since the fork.
    fn agree_on_escapes(&mut self, arms: &mut [Arm], fork: Fork) -> Vec<Value> {
        let escapes = |arms: &[Arm]| arms.iter().map(|arm| arm.path.escaped.len()).sum::<usize>();
        loop {
            let before = escapes(arms);
            let recent = arms.iter().flat_map(|arm| &arm.path.escaped[fork.escaped..]);
            let mut escaped: Vec<_> = recent.map(|(object, _)| *object).filter(|&v| !fork.predates(v)).collect();
            escaped.sort_unstable();
            escaped.dedup();
            for &object in &escaped {
                self.allocate_on_all(arms, |_| object);
            }
            for index in 0..fork.fields {
                let content = |arm: &Arm| arm.path.fields[index].content.value;
                let path = &arms[0].path;
                if !self.is_shared(arms, fork, content) && path.allocation(path.fields[index].owner).is_none() {
                    self.allocate_on_all(arms, content);
                }
            }
            if !self.is_shared(arms, fork, |arm| arm.result.value) {
                self.allocate_on_all(arms, |arm| arm.result.value);
            }
            if escapes(arms) == before {
                return escaped;
            }
        }
    }

    /// Whether all arms have the same value, and it still means something after the join.
    fn is_shared(&self, arms: &[Arm], fork: Fork, pick: impl Fn(&Arm) -> Value) -> bool {
        let first = pick(&arms[0]);
        arms.iter().all(|arm| pick(arm) == first) && !(fork.predates(first) && self.virtuals.contains_key(&first))
    }

    fn allocate_on_all(&mut self, arms: &mut [Arm], pick: impl Fn(&Arm) -> Value) {
        for arm in arms {
            let value = pick(arm);
            self.on_path(&mut arm.path, |this| this.real(value));
        }
    }

    fn join(&mut self, arms: &mut [Arm], block: Block, fork: Fork, pick: impl Fn(&Arm) -> Operand) -> Operand {
        if self.is_shared(arms, fork, |arm| pick(arm).value) {
            return pick(&arms[0]);
        }
        let mut hints = arms.iter().map(|arm| pick(arm).hint).filter(|&hint| hint != Hint::None);
        let hint = hints.next().filter(|&first| hints.all(|hint| hint == first)).unwrap_or_default();
        Operand { value: self.join_values(arms, block, |arm| pick(arm).value), hint }
    }

    fn join_values(&mut self, arms: &mut [Arm], block: Block, pick: impl Fn(&Arm) -> Value) -> Value {
        let mut ty = Type::NEVER;
        for arm in arms {
            let picked = pick(arm);
            let value = self.on_path(&mut arm.path, |this| this.current(picked));
            ty = ty.union(self.out.ty(value));
            self.out[arm.path.block].terminator.edges_mut()[0].args.push(value);
        }
        self.out.new_param(block, ty)
    }
}
