//! Removes what sets a register that nothing reads, and lets a comparison do the load that only it needs.

use super::effects::{Registers, only};
use super::instruction::{Instruction, Operand, RBP, RSP};
use super::listing::{Line, Listing};

/// Sets a register, and does nothing else.
fn only_sets(instruction: &Instruction) -> bool {
    matches!(
        (instruction.opcode, instruction.operand),
        (0x89 | 0x8b | 0xc7, Operand::Register(_)) | (0x8b, Operand::Memory { base: RSP, .. }) | (0x8d | 0xb8, _)
    )
}

/// By line: the registers that may be read after it.
fn liveness(lines: &[Line]) -> Vec<Registers> {
    let (mut before, mut after) = (vec![0; lines.len() + 1], vec![0; lines.len()]);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, line) in lines.iter().enumerate().rev() {
            let fallen = if line.flow.falls_through() { before[index + 1] } else { 0 };
            // Profilers and signal handlers rely on the stack and frame pointers at all times.
            let live = fallen | line.flow.target().map_or(0, |target| before[target]) | only(RSP) | only(RBP);
            before[index] = if is_unused(line, live) { live } else { live & !line.effects.kills | line.effects.reads };
            changed |= std::mem::replace(&mut after[index], live) != live;
        }
    }
    after
}

fn is_unused(line: &Line, live: Registers) -> bool {
    line.effects.changes & live == 0 && only_sets(&line.instruction)
}

/// An epilogue adds to the stack pointer, and then sets it from the frame pointer.
fn is_overwritten(first: &Line, second: &Line) -> bool {
    let adds = matches!((first.instruction.opcode, first.instruction.register), (0x81 | 0x83, 0));
    adds && first.effects.changes == only(RSP) && second.effects.kills == only(RSP) && second.effects.reads == only(RBP)
}

/// One instruction for both, if the loaded register is not `live` after the comparison.
fn fused(load: Instruction, comparison: Instruction, live: Registers) -> Option<Instruction> {
    let (left, right) = match (comparison.opcode, comparison.operand) {
        (0x39, Operand::Register(left)) => (left, comparison.register),
        (0x3b, Operand::Register(right)) => (comparison.register, right),
        _ => return None,
    };
    let is_load =
        load.opcode == 0x8b && matches!(load.operand, Operand::Memory { .. }) && load.as_header_load().is_none();
    let fits =
        (load.prefix, load.is_wide) == (comparison.prefix, comparison.is_wide) && live & only(load.register) == 0;
    let (opcode, register) = if load.register == left { (0x39, right) } else { (0x3b, left) };
    (is_load && fits && left != right && [left, right].contains(&load.register)).then_some(Instruction {
        opcode,
        register,
        ..load
    })
}

pub(super) fn run(listing: &mut Listing) {
    let (live, labels, lines) = (liveness(&listing.lines), listing.labels(), &mut listing.lines);
    let mut is_needless: Vec<_> = lines.iter().zip(&live).map(|(line, &live)| is_unused(line, live)).collect();
    // The last line that stays, if nothing jumps in between.
    let mut previous: Option<usize> = None;
    for index in 0..lines.len() {
        previous.take_if(|_| labels[index]);
        if is_needless[index] {
            continue;
        }
        let Some(earlier) = previous.replace(index) else { continue };
        let both = fused(lines[earlier].instruction, lines[index].instruction, live[index]);
        is_needless[earlier] = both.is_some() || is_overwritten(&lines[earlier], &lines[index]);
        both.inspect(|&both| lines[index].rewrite(|instruction| *instruction = both));
    }
    listing.remove(&is_needless);
}
