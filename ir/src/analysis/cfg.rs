//! The reachable blocks in reverse postorder, their predecessors and their dominators.

use smallvec::SmallVec;

use crate::{Block, Function};

pub struct Cfg {
    /// Every block comes after its dominators.
    pub order: Vec<Block>,
    /// By block: the position in `order`, or `u32::MAX` if it is unreachable.
    rank: Vec<u32>,
    predecessors: Vec<SmallVec<[Block; 2]>>,
    /// By block: its interval in a preorder walk of the dominator tree.
    subtree: Vec<(u32, u32)>,
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let order = reverse_postorder(function);
        let count = function.blocks.len();
        let (mut rank, mut predecessors) = (vec![u32::MAX; count], vec![SmallVec::new(); count]);
        for (position, &block) in (0..).zip(&order) {
            rank[block.index()] = position;
            function[block].terminator.edges().iter().for_each(|edge| predecessors[edge.to.index()].push(block));
        }
        let mut cfg = Self { order, rank, predecessors, subtree: vec![(0, 0); count] };
        cfg.number_dominator_tree();
        cfg
    }

    /// One entry for each edge.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block.index()]
    }

    pub fn rank(&self, block: Block) -> u32 {
        self.rank[block.index()]
    }

    pub fn is_back_edge(&self, from: Block, to: Block) -> bool {
        self.rank(from) >= self.rank(to)
    }

    pub fn is_loop_header(&self, block: Block) -> bool {
        self.predecessors(block).iter().any(|&from| self.is_back_edge(from, block))
    }

    pub fn dominates(&self, a: Block, b: Block) -> bool {
        let (start, end) = self.subtree[a.index()];
        (start..end).contains(&self.subtree[b.index()].0)
    }

    /// Loops have one entry, so a single sweep that ignores back edges finds each immediate dominator.
    fn number_dominator_tree(&mut self) {
        let mut parents = vec![0; self.order.len()];
        for (position, &block) in self.order.iter().enumerate().skip(1) {
            let forward = self.predecessors(block).iter().map(|&from| self.rank(from) as usize);
            let common = forward.filter(|&from| from < position).reduce(|mut a, mut b| {
                while a != b {
                    if a > b { a = parents[a] } else { b = parents[b] }
                }
                a
            });
            parents[position] = common.unwrap_or(0);
        }
        let mut sizes = vec![1; parents.len()];
        (1..parents.len()).rev().for_each(|position| sizes[parents[position]] += sizes[position]);
        let mut next_free = vec![1; parents.len()];
        self.subtree[Function::ENTRY.index()] = (0, sizes[0]);
        for position in 1..parents.len() {
            let start = next_free[parents[position]];
            next_free[parents[position]] += sizes[position];
            next_free[position] = start + 1;
            self.subtree[self.order[position].index()] = (start, start + sizes[position]);
        }
    }
}

/// The first edge of a branch is visited last, so that its target comes first in the result.
fn reverse_postorder(function: &Function) -> Vec<Block> {
    let mut visited = vec![false; function.blocks.len()];
    let (mut order, mut stack) = (Vec::new(), vec![(Function::ENTRY, 0)]);
    visited[Function::ENTRY.index()] = true;
    while let Some((block, done)) = stack.pop() {
        match function[block].terminator.edges().iter().rev().nth(done) {
            None => order.push(block),
            Some(edge) => {
                stack.push((block, done + 1));
                if !std::mem::replace(&mut visited[edge.to.index()], true) {
                    stack.push((edge.to, 0));
                }
            }
        }
    }
    order.reverse();
    order
}
