//! The reserved address range, and the side tables that shadow it: mark bits, line marks and cards.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};

use crate::zeroed::Zeroed;

pub const BLOCK: usize = 32 << 10;
pub const LINE: usize = 128;
pub const LINES_PER_BLOCK: usize = BLOCK / LINE;
pub const CARD_SHIFT: u32 = 9;
pub const CARD: usize = 1 << CARD_SHIFT;
const CARDS_PER_BLOCK: usize = BLOCK / CARD;
/// The bytes that one word of mark bits covers. That it equals a card makes a card's objects easy to list.
const MARK_SPAN: usize = 64 * 8;
const _: () = assert!(MARK_SPAN == CARD);
/// A program that keeps within its first nursery should not pay for clearing a huge page.
pub const SMALL_PAGES: usize = 1280 << 10;

pub struct Space {
    pub memory: Arc<Zeroed<AtomicU64>>,
    base: usize,
    /// One bit for each word; set for the first word of an old object.
    marks: Zeroed<AtomicU64>,
    /// One byte for each line; 1 if an old object overlaps it.
    lines: Zeroed<AtomicU8>,
    cards: Zeroed<AtomicU8>,
}

/// Views a table of bytes eight at a time. No thread may be writing to it.
fn as_words(bytes: &[AtomicU8]) -> &[AtomicU64] {
    // SAFETY: both types are plain memory that can be mutated through a shared reference.
    let (before, words, after) = unsafe { bytes.align_to() };
    debug_assert!(before.is_empty() && after.is_empty());
    words
}

impl Space {
    /// Settles for less if the system limits address space.
    pub fn reserve(bytes: usize) -> io::Result<Self> {
        let attempt = || {
            let memory = Zeroed::<AtomicU64>::new(bytes / 8)?;
            memory.prefer_huge_pages(SMALL_PAGES);
            let (marks, lines) = (Zeroed::new(bytes / MARK_SPAN)?, Zeroed::new(bytes / LINE)?);
            Ok(Self {
                base: memory.address(),
                memory: Arc::new(memory),
                marks,
                lines,
                cards: Zeroed::new(bytes / CARD)?,
            })
        };
        attempt().or_else(|error| if bytes > 256 << 20 { Self::reserve(bytes / 2 / BLOCK * BLOCK) } else { Err(error) })
    }

    pub fn bytes(&self) -> usize {
        self.memory.len() * 8
    }

    pub fn block_start(&self, block: usize) -> usize {
        self.base + block * BLOCK
    }

    /// Huge for an address below the heap.
    pub fn block_of(&self, address: usize) -> usize {
        address.wrapping_sub(self.base) / BLOCK
    }

    pub fn card_bias(&self) -> usize {
        self.cards.address().wrapping_sub(self.base >> CARD_SHIFT)
    }

    #[inline]
    pub fn mark_cards(&self, range: Range<usize>) {
        let cards = (range.start - self.base) / CARD..(range.end - self.base).div_ceil(CARD);
        self.cards[cards].iter().for_each(|card| card.store(1, Relaxed));
    }

    pub fn is_card_dirty(&self, address: usize) -> bool {
        self.cards[(address - self.base) / CARD].load(Relaxed) != 0
    }

    /// Cleans the cards of a block, and calls `visit` with the start of each that was marked.
    #[inline]
    pub fn take_dirty_cards(&self, block: usize, mut visit: impl FnMut(usize)) {
        let cards = &self.cards[block * CARDS_PER_BLOCK..][..CARDS_PER_BLOCK];
        for (group, word) in as_words(cards).iter().enumerate().filter(|(_, word)| word.load(Relaxed) != 0) {
            let dirty = (group * 8..group * 8 + 8).filter(|&card| cards[card].load(Relaxed) != 0);
            dirty.for_each(|card| visit(self.block_start(block) + card * CARD));
            word.store(0, Relaxed);
        }
    }

    #[inline]
    fn mark_bit(&self, address: usize) -> (&AtomicU64, u64) {
        let word = (address - self.base) / 8;
        (&self.marks[word / 64], 1 << (word % 64))
    }

    pub fn is_marked(&self, address: usize) -> bool {
        let (word, bit) = self.mark_bit(address);
        word.load(Relaxed) & bit != 0
    }

    /// Answers whether the mark is new.
    #[inline]
    pub fn mark(&self, address: usize) -> bool {
        let (word, bit) = self.mark_bit(address);
        let before = word.load(Relaxed);
        word.store(before | bit, Relaxed);
        before & bit == 0
    }

    #[inline]
    pub fn mark_lines(&self, start: usize, bytes: usize) {
        let (first, last) = ((start - self.base) / LINE, (start + bytes - 1 - self.base) / LINE);
        self.lines[first].store(1, Relaxed);
        self.lines[last].store(1, Relaxed);
        (first + 1..last).for_each(|line| self.lines[line].store(1, Relaxed));
    }

    /// The last marked address at or before `address` within its block.
    pub fn marked_at_or_before(&self, address: usize) -> Option<usize> {
        let (own, first) = ((address - self.base) / MARK_SPAN, self.block_of(address) * CARDS_PER_BLOCK);
        (first..=own).rev().find_map(|index| {
            let wanted = if index == own { u64::MAX >> (63 - (address - self.base) / 8 % 64) } else { u64::MAX };
            let bit = (self.marks[index].load(Relaxed) & wanted).checked_ilog2()?;
            Some(self.base + index * MARK_SPAN + bit as usize * 8)
        })
    }

    /// The marked addresses within the card that starts at `card`.
    pub fn marked_in_card(&self, card: usize) -> impl Iterator<Item = usize> + use<> {
        let bits = self.marks[(card - self.base) / MARK_SPAN].load(Relaxed);
        let remaining = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
        remaining.take_while(|&bits| bits != 0).map(move |bits| card + bits.trailing_zeros() as usize * 8)
    }

    pub fn lines_of(&self, block: usize) -> &[AtomicU8] {
        &self.lines[block * LINES_PER_BLOCK..][..LINES_PER_BLOCK]
    }

    /// The first line of a block, from `start` on, whose mark is not `mark`.
    pub fn skip_lines(&self, block: usize, start: usize, mark: u8) -> usize {
        let (words, alike) = (as_words(self.lines_of(block)), u64::from_le_bytes([mark; 8]));
        let mut line = start;
        while let Some(word) = words.get(line / 8) {
            match (word.load(Relaxed).to_le() ^ alike) >> (line % 8 * 8) {
                0 => line = line / 8 * 8 + 8,
                different => return line + different.trailing_zeros() as usize / 8,
            }
        }
        line
    }

    pub fn marked_lines(&self, block: usize) -> usize {
        // Each byte of the sum counts at most 32 lines, so nothing carries.
        let sums: u64 = as_words(self.lines_of(block)).iter().map(|word| word.load(Relaxed)).sum();
        sums.to_le_bytes().into_iter().map(usize::from).sum()
    }

    pub fn clear_marks(&self, block: usize) {
        let marks = &self.marks[block * CARDS_PER_BLOCK..][..CARDS_PER_BLOCK];
        marks.iter().chain(as_words(self.lines_of(block))).for_each(|word| word.store(0, Relaxed));
    }

    /// Overwrites free memory, so that a dangling reference shows at once.
    pub fn poison(&self, range: Range<usize>) {
        let words = &self.memory[(range.start - self.base) / 8..(range.end - self.base) / 8];
        words.iter().for_each(|word| word.store(0xdead_dead_dea8, Relaxed));
    }

    /// Gives blocks back to the system, and answers whether they now read as zero.
    pub fn release(&self, blocks: Range<usize>) -> bool {
        // SAFETY: `sysconf` has no preconditions.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        // A page larger than a block could take a neighbour with it.
        let (start, end) = ((blocks.start * BLOCK).next_multiple_of(page), blocks.end * BLOCK / page * page);
        start < end && self.memory.release(start, end - start) && end - start == blocks.len() * BLOCK
    }
}
