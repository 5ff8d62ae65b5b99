//! Which blocks are free, partly free or full; and sweeping, which finds that out.

use std::sync::atomic::Ordering::Relaxed;

use super::space::{BLOCK, LINE, LINES_PER_BLOCK, Space};

/// A block with fewer free lines than this is not worth allocating in.
const MIN_FREE_LINES: usize = LINES_PER_BLOCK / 8;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Use {
    Free {
        zeroed: bool,
    },
    /// Small objects, of which the old take `lines` lines.
    Small {
        lines: u16,
    },
    /// The start of one large object.
    Large {
        blocks: u32,
    },
    /// The rest of the large object that starts at block `first`.
    Continued {
        first: u32,
    },
}

pub struct Blocks {
    /// Blocks beyond these have never been used.
    pub uses: Vec<Use>,
    capacity: usize,
    /// No block before this one is free.
    first_free: usize,
    /// Small blocks with room, that no thread has taken.
    recyclable: Vec<usize>,
    /// Handed out since the last collection; for a large object, its first block.
    young: Vec<usize>,
    /// What the survivors of the last collection take.
    pub old_bytes: usize,
}

impl Blocks {
    pub fn new(space: &Space) -> Self {
        let capacity = space.bytes() / BLOCK;
        Self { uses: Vec::new(), capacity, first_free: 0, recyclable: Vec::new(), young: Vec::new(), old_bytes: 0 }
    }

    /// A block for small objects. With `whole`, one that is entirely free.
    pub fn take_small(&mut self, whole: bool) -> Option<usize> {
        let block = if whole { None } else { self.recyclable.pop() }.or_else(|| {
            let block = self.find_free(1)?;
            self.uses[block] = Use::Small { lines: 0 };
            Some(block)
        })?;
        self.young.push(block);
        Some(block)
    }

    /// The first of enough blocks for `bytes`, and whether all of them read as zero.
    pub fn take_large(&mut self, bytes: usize) -> Option<(usize, bool)> {
        let count = bytes.div_ceil(BLOCK);
        let first = self.find_free(count)?;
        let taken = &mut self.uses[first..first + count];
        let zeroed = taken.iter().all(|&block| block == Use::Free { zeroed: true });
        taken.fill(Use::Continued { first: first as u32 });
        taken[0] = Use::Large { blocks: count as u32 };
        self.young.push(first);
        Some((first, zeroed))
    }

    /// Low addresses come first, so the same few blocks serve as the nursery and stay in the cache.
    fn find_free(&mut self, count: usize) -> Option<usize> {
        let is_free = |block: &Use| matches!(block, Use::Free { .. });
        self.first_free += self.uses[self.first_free..].iter().take_while(|block| !is_free(block)).count();
        let mut start = self.first_free;
        while let Some(taken) = self.uses[start..].iter().take(count).rposition(|block| !is_free(block)) {
            start += taken + 1;
        }
        if start + count > self.capacity {
            return None;
        }
        self.uses.resize(self.uses.len().max(start + count), Use::Free { zeroed: true });
        Some(start)
    }

    /// Whether the block may hold a part of an old object.
    pub fn may_be_old(&self, block: usize) -> bool {
        !matches!(self.uses[block], Use::Free { .. } | Use::Small { lines: 0 })
    }

    /// Frees what is unmarked: in the young blocks, or after a major collection in all.
    pub fn sweep(&mut self, space: &Space, major: bool, poison: bool) {
        let mut swept = std::mem::take(&mut self.young);
        if major {
            swept = (0..self.uses.len()).collect();
            self.recyclable.clear();
            self.old_bytes = 0;
        }
        for &block in swept.iter().rev() {
            match self.uses[block] {
                Use::Small { lines: before } => {
                    let lines = space.marked_lines(block);
                    self.old_bytes += (lines - if major { 0 } else { before.into() }) * LINE;
                    self.uses[block] = Use::Small { lines: lines as u16 };
                    if poison {
                        poison_free_lines(space, block);
                    }
                    if lines == 0 {
                        self.free(block, 1);
                    } else if LINES_PER_BLOCK - lines >= MIN_FREE_LINES {
                        self.recyclable.push(block);
                    }
                }
                Use::Large { blocks } if space.is_marked(space.block_start(block)) => {
                    self.old_bytes += blocks as usize * BLOCK;
                }
                Use::Large { blocks } => self.free(block, blocks as usize),
                Use::Free { .. } | Use::Continued { .. } => {}
            }
        }
    }

    fn free(&mut self, first: usize, count: usize) {
        self.uses[first..first + count].fill(Use::Free { zeroed: false });
        self.first_free = self.first_free.min(first);
    }

    /// Gives back to the system the free blocks beyond the first `keep` bytes of them.
    pub fn release_surplus(&mut self, space: &Space, keep: usize) {
        let dirty = Use::Free { zeroed: false };
        let surplus = (0..self.uses.len()).filter(|&block| self.uses[block] == dirty).nth(keep / BLOCK);
        let Some(mut first) = surplus else { return };
        for stretch in self.uses[first..].chunk_by_mut(|a, b| (*a == dirty) == (*b == dirty)) {
            if stretch[0] == dirty && space.release(first..first + stretch.len()) {
                stretch.fill(Use::Free { zeroed: true });
            }
            first += stretch.len();
        }
    }
}

fn poison_free_lines(space: &Space, block: usize) {
    for (line, _) in space.lines_of(block).iter().enumerate().filter(|(_, mark)| mark.load(Relaxed) == 0) {
        let start = space.block_start(block) + line * LINE;
        space.poison(start..start + LINE);
    }
}
