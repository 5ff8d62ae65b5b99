//! Natural loops.

use crate::{Block, Cfg};

pub(crate) struct Loop {
    pub header: Block,
    /// The only block outside that leads to the header, if there is just one.
    pub preheader: Option<Block>,
    /// The blocks that lead back to the header.
    pub latches: Vec<Block>,
    /// In reverse postorder, inner loops included.
    pub blocks: Vec<Block>,
}

impl Cfg {
    /// By block: how many loops it is in.
    pub fn loop_depths(&self) -> Vec<u8> {
        let mut depths = vec![0u8; self.order.iter().max().map_or(0, |last| last.index() + 1)];
        let members = find_loops(self).into_iter().flat_map(|cycle| cycle.blocks);
        members.for_each(|block| depths[block.index()] = depths[block.index()].saturating_add(1));
        depths
    }
}

/// Inner loops come before the loops around them.
pub(crate) fn find_loops(cfg: &Cfg) -> Vec<Loop> {
    let mut owner = vec![None; cfg.order.len()];
    let headers = cfg.order.iter().rev().filter(|&&block| cfg.is_loop_header(block));
    let gather = |&header: &Block| {
        let (latches, entries): (Vec<Block>, Vec<Block>) =
            cfg.predecessors(header).iter().partition(|&&from| cfg.is_back_edge(from, header));
        let (mut blocks, mut pending) = (vec![header], latches.clone());
        owner[cfg.rank(header) as usize] = Some(header);
        while let Some(block) = pending.pop() {
            if owner[cfg.rank(block) as usize].replace(header) != Some(header) {
                blocks.push(block);
                pending.extend(cfg.predecessors(block));
            }
        }
        blocks.sort_unstable_by_key(|&block| cfg.rank(block));
        Loop { header, preheader: (entries.len() == 1).then(|| entries[0]), latches, blocks }
    };
    headers.map(gather).collect()
}
