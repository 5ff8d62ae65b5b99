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
    improve(&mut listing);
    let (code, ends) = layout::write(&listing, code, *HAS_JUMP_ERRATUM);
    Some(Polished { code, ends: listing.lines.iter().map(|line| line.span.end).zip(ends).collect() })
}

fn improve(listing: &mut Listing) {
    copies::run(listing);
    unused::run(listing);
    jumps::run(listing);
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

#[cfg(test)]
mod tests {
    use super::*;

    fn polished(code: &[&[u8]]) -> Vec<u8> {
        let mut listing = Listing::read(&code.concat(), |_| false, |_| None).unwrap();
        improve(&mut listing);
        let (mut code, ends) = layout::write(&listing, &code.concat(), true);
        code.truncate(ends[ends.len() - 1] as usize);
        code
    }

    const RETURN: &[u8] = &[0xc3];

    #[test]
    fn a_copy_gives_way_to_its_original() {
        // mov rcx, r15; mov rax, [rcx + 8]
        let code = polished(&[&[0x4c, 0x89, 0xf9], &[0x48, 0x8b, 0x41, 8], RETURN]);
        assert_eq!(code, [0x49, 0x8b, 0x47, 8, 0xc3]);
    }

    #[test]
    fn a_reloaded_value_is_not_spilled_again() {
        let (reload, spill) = ([0x48, 0x8b, 0x44, 0x24, 8], [0x48, 0x89, 0x44, 0x24, 8]);
        assert_eq!(polished(&[&reload, &spill, RETURN]), [&reload, RETURN].concat());
        let increment = [0x48, 0x83, 0xc0, 1];
        assert_eq!(
            polished(&[&reload, &increment, &spill, RETURN]),
            [&reload[..], &increment, &spill, RETURN].concat()
        );
    }

    #[test]
    fn a_loop_is_tested_at_its_end_by_a_short_jump() {
        // head: cmp eax, esi; jge done; add eax, 1; jmp head; done:
        let code = polished(&[
            &[0x39, 0xf0],
            &[0x0f, 0x8d, 8, 0, 0, 0],
            &[0x83, 0xc0, 1],
            &[0xe9, 0xf0, 0xff, 0xff, 0xff],
            RETURN,
        ]);
        assert_eq!(code, [0x39, 0xf0, 0x7d, 7, 0x83, 0xc0, 1, 0x39, 0xf0, 0x7c, 0xf9, 0xc3]);
    }

    #[test]
    fn a_jump_is_kept_off_the_end_of_a_window() {
        // 30 bytes of mov [rdi + 8], eax; then cmp eax, esi; jge to the next line.
        let code = polished(&[&[0x89, 0x47, 8].repeat(10), &[0x39, 0xf0], &[0x7d, 0], RETURN]);
        assert_eq!((&code[..3], &code[WINDOW..]), (&[0x2e, 0x2e, 0x89][..], &[0x39, 0xf0, 0x7d, 0, 0xc3][..]));
    }
}
