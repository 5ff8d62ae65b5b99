//! Removes needless moves, spills and reloads, and has each instruction read the original of a copied register.
//!
//! The register allocator moves a value back to where it still is, and copies the thread's register and the stack pointer
//! for every use.

use super::effects::{Registers, only};
use super::instruction::{Instruction, Operand, RBP, RSP, Register};
use super::listing::{Line, Listing};

const NO_SLOT: i32 = i32::MIN;
/// The most that one instruction writes.
const WIDEST_STORE: u32 = 16;

#[derive(Clone, Copy)]
enum Move {
    Copy { to: Register, from: Register },
    Reload(Register, i32),
    Spill(Register, i32),
}

/// What holds before a line, on every way to it. All by register.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Known {
    /// A register with the same value; itself if there is none.
    original: [Register; 16],
    /// The offset of a stack slot with the same value.
    slot: [i32; 16],
    is_narrow: Registers,
}

impl Known {
    const NOTHING: Self =
        Self { original: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], slot: [NO_SLOT; 16], is_narrow: 0 };

    fn meet(&self, other: &Self) -> Self {
        Self {
            original: std::array::from_fn(|i| {
                if self.original[i] == other.original[i] { self.original[i] } else { i as u8 }
            }),
            slot: std::array::from_fn(|i| if self.slot[i] == other.slot[i] { self.slot[i] } else { NO_SLOT }),
            is_narrow: self.is_narrow & other.is_narrow,
        }
    }

    fn original(&self, register: Register) -> Register {
        self.original[usize::from(register)]
    }

    fn as_move(&self, instruction: &Instruction) -> Option<Move> {
        let (register, loads) = (instruction.register, instruction.opcode == 0x8b);
        match instruction.operand {
            _ if instruction.opcode & !2 != 0x89 || instruction.prefix != 0 => None,
            Operand::Register(other) => {
                let (to, from) = if loads { (register, other) } else { (other, register) };
                // Clearing an upper half that is clear is just a copy.
                (instruction.is_wide || self.is_narrow & only(from) != 0).then_some(Move::Copy { to, from })
            }
            Operand::Memory { base: RSP, index: None, displacement } if instruction.is_wide => {
                Some(if loads { Move::Reload(register, displacement) } else { Move::Spill(register, displacement) })
            }
            _ => None,
        }
    }

    fn holds_already(&self, moving: Move) -> bool {
        match moving {
            Move::Copy { to, from } => self.original(to) == self.original(from),
            Move::Reload(register, slot) | Move::Spill(register, slot) => self.slot[usize::from(register)] == slot,
        }
    }

    fn forget(&mut self, changed: Registers) {
        for register in 0..16 {
            if changed & only(register as u8) != 0 {
                self.slot[register] = NO_SLOT;
            }
            if changed & (only(register as u8) | only(self.original[register])) != 0 {
                self.original[register] = register as u8;
            }
        }
        self.is_narrow &= !changed;
        if changed & only(RSP) != 0 {
            self.slot = [NO_SLOT; 16];
        }
    }

    /// Goes past a line, and answers whether it has no effect.
    fn pass(&mut self, line: &Line) -> bool {
        let moving = self.as_move(&line.instruction);
        if moving.is_some_and(|moving| self.holds_already(moving)) {
            return true;
        }
        let (before, is_narrow) = (*self, self.is_narrow);
        if line.effects.changes != 0 {
            self.forget(line.effects.changes);
            self.is_narrow |= line.effects.narrows;
        }
        match (moving, line.instruction.operand) {
            (Some(Move::Copy { to: RSP | RBP, .. }), _) => {}
            (Some(Move::Copy { to, from }), _) => {
                self.original[usize::from(to)] = self.original(from);
                self.slot[usize::from(to)] = before.slot[usize::from(from)];
                self.is_narrow |= if is_narrow & only(from) != 0 { only(to) } else { 0 };
            }
            (Some(Move::Reload(register, slot)), _) => self.slot[usize::from(register)] = slot,
            (_, Operand::Memory { base: RSP, index: None, displacement }) => {
                let reach = if moving.is_some() { 8 } else { WIDEST_STORE };
                let overlapping = self.slot.iter_mut().filter(|slot| slot.abs_diff(displacement) < reach);
                overlapping.for_each(|slot| *slot = NO_SLOT);
                if let Some(Move::Spill(register, slot)) = moving {
                    self.slot[usize::from(register)] = slot;
                }
            }
            (_, Operand::Memory { base: RSP | RBP, .. }) => self.slot = [NO_SLOT; 16],
            _ => {}
        }
        false
    }
}

/// Calls `visit` for each line that can be reached, with what is known before it. Answers whether `at_labels` has
/// changed for a line that was already behind.
fn sweep(
    lines: &mut [Line],
    at_labels: &mut [Option<Box<Known>>],
    mut visit: impl FnMut(usize, &mut Line, &mut Known),
) -> bool {
    let (mut current, mut is_stale) = (Some(Known::NOTHING), false);
    for (index, line) in lines.iter_mut().enumerate() {
        if let Some(jumped) = &at_labels[index] {
            current = Some(current.map_or(**jumped, |fallen| fallen.meet(jumped)));
        }
        let Some(known) = &mut current else { continue };
        visit(index, line, known);
        if let Some(target) = line.flow.target() {
            let met = at_labels[target].as_ref().map_or(*known, |earlier| earlier.meet(known));
            if at_labels[target].as_deref() != Some(&met) {
                is_stale |= target <= index;
                at_labels[target] = Some(Box::new(met));
            }
        }
        current.take_if(|_| !line.flow.falls_through());
    }
    is_stale
}

pub(super) fn run(listing: &mut Listing) {
    let count = listing.lines.len();
    let (mut at_labels, mut is_needless) = (vec![None; count], vec![false; count]);
    while sweep(&mut listing.lines, &mut at_labels, |_, line, known| _ = known.pass(line)) {}
    sweep(&mut listing.lines, &mut at_labels, |index, line, known| {
        let before = *known;
        is_needless[index] = known.pass(line);
        if before.original != Known::NOTHING.original {
            line.rewrite(|instruction| instruction.rename(|register| before.original(register)));
        }
    });
    listing.remove(&is_needless);
}
