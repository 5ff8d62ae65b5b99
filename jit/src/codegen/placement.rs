//! Chooses where in a 32-byte window a function starts.
//!
//! Intel's cores from Skylake to Comet Lake cannot cache the decoded form of a jump that crosses or ends on a 32-byte
//! boundary, which can halve the speed of a tight loop. Cranelift does not pad for that, so the whole function is shifted
//! to where the fewest jumps of its innermost loops do.

use cranelift_codegen::CompiledCode;

pub(super) const WINDOW: usize = 32;
/// A comparison that is fused with its jump counts as part of it, and is usually this long.
const COMPARISON_BYTES: usize = 4;

/// An even offset, for the low bit of a code address must stay free.
pub(super) fn best_offset(code: &CompiledCode) -> usize {
    let bytes = code.code_buffer();
    let loops: Vec<_> =
        code.bb_edges.iter().filter(|(from, to)| to <= from).map(|&(from, to)| to as usize..=from as usize).collect();
    let mut jumps = Vec::new();
    for block in code.bb_starts.windows(2) {
        let (start, mut end) = (block[0] as usize, block[1] as usize);
        // The shorter a loop, the more likely it is the hot one, and the more one slow jump matters.
        let around = loops.iter().filter(|span| span.contains(&start)).map(|span| span.end() - span.start()).min();
        let weight = around.map_or(1, |length| 1 + (1 << 20) / (length + 32).pow(2));
        if end >= start + 5 && bytes[end - 5] == 0xe9 {
            jumps.push((end - 5, end, weight));
            end -= 5;
        }
        if end >= start + 6 && bytes[end - 6] == 0x0f && bytes[end - 5] & 0xf0 == 0x80 {
            jumps.push((end.saturating_sub(6 + COMPARISON_BYTES), end, weight));
        }
    }
    let cost = |offset: &usize| -> usize {
        jumps
            .iter()
            .filter(|(start, end, _)| (start + offset) / WINDOW != (end + offset) / WINDOW)
            .map(|jump| jump.2)
            .sum()
    };
    (0..WINDOW).step_by(2).min_by_key(cost).unwrap_or(0)
}

/// Whether shifting pays on this processor, and is harmless: AVX instructions do not need their constants aligned.
pub(super) fn is_worthwhile() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::arch::is_x86_feature_detected!("avx")
        && std::arch::x86_64::__cpuid(0).ebx == u32::from_le_bytes(*b"Genu");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
