//! Polishes the x86-64 code that Cranelift has made for a hot function: fewer moves, shorter jumps, better alignment.
//!
//! Code with anything in it that is not understood is left as it is.

mod copies;
mod effects;
mod instruction;
mod jumps;
mod layout;
mod listing;
mod unused;

use std::ops::Range;

pub(crate) use effects::Callee;
pub(crate) use instruction::Instruction;
pub(crate) use layout::WINDOW;
use listing::Listing;

pub(crate) struct Polished {
    /// To be placed at the start of a [`WINDOW`].
    pub code: Vec<u8>,
    /// For each instruction that is left: where it ended, and where it ends.
    ends: Vec<(u32, u32)>,
}

impl Polished {
    /// What has become of the boundary between instructions at `offset`.
    pub fn boundary(&self, offset: u32) -> u32 {
        self.ends[..self.ends.partition_point(|&(old, _)| old <= offset)].last().map_or(0, |&(_, new)| new)
    }

    /// What has become of `offset`, which lies in the last field of an instruction.
    pub fn field(&self, offset: u32) -> u32 {
        let (old, new) = self.ends[self.ends.partition_point(|&(old, _)| old <= offset)];
        new - (old - offset)
    }
}

/// `relocations` are the offsets of fields that are yet to be filled in. `callee` is asked about the offset of each call.
pub(crate) fn polish(code: &[u8], relocations: &[u32], callee: impl Fn(u32) -> Option<Callee>) -> Option<Polished> {
    let is_relocated = |span: Range<u32>| relocations.iter().any(|offset| span.contains(offset));
    let mut listing = Listing::read(code, is_relocated, callee)?;
    copies::run(&mut listing);
    unused::run(&mut listing);
    jumps::run(&mut listing);
    let (code, ends) = layout::write(&listing, code, *HAS_JUMP_ERRATUM);
    Some(Polished { code, ends: listing.lines.iter().map(|line| line.span.end).zip(ends).collect() })
}

/// Found out when first needed, for asking the processor is slow in a virtual machine.
static HAS_JUMP_ERRATUM: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    {
        // The extended model, the family and the model, from Skylake to Comet Lake.
        const AFFECTED: [u32; 7] = [0x406e0, 0x506e0, 0x50650, 0x806e0, 0x906e0, 0xa0650, 0xa0660];
        AFFECTED.contains(&(std::arch::x86_64::__cpuid(1).eax & 0x0fff_0ff0))
    }
    #[cfg(not(target_arch = "x86_64"))]
    false
});

