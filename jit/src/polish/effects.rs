//! What an instruction does to the integer registers. Vector registers and flags are not followed.

use super::instruction::{Instruction, Operand, RAX, RCX, RDX, RSP, Register};

/// One bit for each.
pub(super) type Registers = u16;

pub(super) const fn only(register: Register) -> Registers {
    1 << register
}

/// In the order that all conventions use them.
const ARGUMENTS: [Register; 6] = [7, 6, RDX, RCX, 8, 9];
/// What survives any call.
const CALLEE_SAVED: Registers = 0xf038;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// A vector register, or a part of the opcode.
    Other,
    Read,
    Write,
    Modify,
}

/// What is known of the function that a call or a tail call goes to.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Callee {
    pub integer_arguments: usize,
    pub preserves_all: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    /// May be read.
    pub reads: Registers,
    /// May be changed.
    pub changes: Registers,
    /// Are certain to lose their values.
    pub kills: Registers,
    /// Are left with zeros in their upper halves.
    pub narrows: Registers,
}

impl Instruction {
    /// Of `register` and of `operand`.
    fn roles(&self) -> Option<(Role, Role)> {
        use Role::*;
        let is_xor_with_itself = matches!(self.opcode, 0x31 | 0x33) && self.operand == Operand::Register(self.register);
        Some(match (self.opcode, self.register) {
            _ if self.operand == Operand::None => (Other, Other),
            _ if is_xor_with_itself => (Write, Write),
            (0x38..0x3c | 0x84 | 0x85 | 0x1a3, _) => (Read, Read),
            (0..0x38, _) if self.opcode & 2 == 0 => (Read, Modify),
            (0..0x38 | 0x140..0x150 | 0x1af, _) => (Modify, Read),
            (0x50, _) | (0x80 | 0x81 | 0x83, 7) | (0xf6 | 0xf7, 0 | 4..) | (0xff, 2 | 4) | (0x1ba, 4) => (Other, Read),
            (0x58 | 0xb8 | 0xc6 | 0xc7, _) => (Other, Write),
            (0x80 | 0x81 | 0x83 | 0xc0 | 0xc1 | 0xd0..=0xd3 | 0xf6 | 0xf7 | 0x190..0x1a0, _) => (Other, Modify),
            (0x63 | 0x69 | 0x6b | 0x8a | 0x8b | 0x8d | 0x1b6 | 0x1b7 | 0x1be | 0x1bf, _) => (Write, Read),
            (0x2f2 | 0x2f5 | 0x2f7 | 0x3f0, _) if self.vex.is_some() => (Write, Read),
            (0x88 | 0x89, _) => (Read, Write),
            (0x1a4 | 0x1ac, _) => (Read, Modify),
            (0x12a | 0x16e | 0x1c4 | 0x320 | 0x322, _) => (Other, Read),
            (0x12c | 0x12d | 0x150 | 0x1c5 | 0x1d7, _) => (Write, Other),
            (0x17e | 0x314..=0x317, _) if self.prefix == 1 => (Other, Write),
            (0x110..=0x117 | 0x11f | 0x128..0x130 | 0x151..0x180 | 0x1c2 | 0x1c6 | 0x1d0..0x2f0 | 0x300..0x360, _) => {
                (Other, Other)
            }
            _ => return None,
        })
    }

    /// Whether it works on a part of a register, and keeps the rest.
    fn is_partial(&self) -> bool {
        let is_byte = match self.opcode {
            0..0x40 | 0x80..=0x8b | 0xc0..=0xd3 | 0xf6 => self.opcode & 1 == 0,
            opcode => (0x190..0x1a0).contains(&opcode),
        };
        is_byte || (self.prefix == 1 && self.vex.is_none())
    }

    /// Those that it reads and those that it changes, without naming them.
    fn implicit(&self) -> (Registers, Registers) {
        match (self.opcode, self.register) {
            (0..0x40 | 0x98 | 0xa8 | 0xa9, _) if self.operand == Operand::None => (only(RAX), only(RAX)),
            (0x99, _) => (only(RAX), only(RDX)),
            (0x50 | 0x58, _) => (only(RSP), only(RSP)),
            (0xd2 | 0xd3, _) => (only(RCX), 0),
            (0xf6 | 0xf7, 4..) => (only(RAX) | only(RDX), only(RAX) | only(RDX)),
            (0xc2 | 0xc3, _) => (only(RAX) | CALLEE_SAVED, 0),
            (0x2f2 | 0x2f5 | 0x2f7, _) => (self.vex.map_or(0, only), 0),
            _ => (0, 0),
        }
    }

    pub fn is_call(&self) -> bool {
        matches!((self.opcode, self.register), (0xe8, _) | (0xff, 2))
    }

    /// `callee` is for an instruction that goes to another function. `None` for a kind that is not known here.
    pub(super) fn effects(&self, callee: Option<Callee>) -> Option<Effects> {
        let ((reads, changes), (register_role, operand_role)) = (self.implicit(), self.roles()?);
        let mut effects = Effects { reads, changes, ..Effects::default() };
        let mut note = |register: Register, role: Role| {
            let is_whole = !self.is_partial();
            let when = |holds: bool| if holds { only(register) } else { 0 };
            let changed = when(matches!(role, Role::Write | Role::Modify));
            effects.reads |= when(role != Role::Other && !(role == Role::Write && is_whole));
            effects.changes |= changed;
            effects.kills |= when(role == Role::Write && is_whole);
            effects.narrows |= changed & when(is_whole && !self.is_wide && self.opcode != 0x58);
        };
        note(self.register, register_role);
        match self.operand {
            Operand::Register(register) | Operand::InOpcode(register) => note(register, operand_role),
            Operand::Memory { base, index, .. } => effects.reads |= only(base) | index.map_or(0, |it| only(it.0)),
            Operand::None | Operand::Constant(_) => {}
        }
        if let Some(Callee { integer_arguments, preserves_all }) = callee {
            ARGUMENTS.iter().take(integer_arguments).for_each(|&argument| effects.reads |= only(argument));
            effects.reads |= if self.is_call() { only(RSP) } else { CALLEE_SAVED };
            // A callee may overwrite the arguments that it gets on the stack.
            effects.changes |= !CALLEE_SAVED | if integer_arguments > ARGUMENTS.len() { only(RSP) } else { 0 };
            effects.kills |= if preserves_all { 0 } else { !CALLEE_SAVED };
        }
        Some(effects)
    }

    /// Replaces each register that is only read by what `same` gives for it.
    pub fn rename(&mut self, same: impl Fn(Register) -> Register) {
        let Some((register_role, operand_role)) = self.roles() else { return };
        // Some registers have a low byte only with a REX prefix.
        let is_free = !self.is_partial() && !matches!(self.opcode, 0x1b6 | 0x1be);
        if register_role == Role::Read && is_free {
            self.register = same(self.register);
        }
        match &mut self.operand {
            Operand::Register(register) if operand_role == Role::Read && is_free => *register = same(*register),
            Operand::Memory { base, index, .. } => {
                // Stack slots are told by their base.
                for register in std::iter::once(base).chain(index.as_mut().map(|(index, _)| index)) {
                    *register = Some(same(*register)).filter(|&other| other != RSP).unwrap_or(*register);
                }
            }
            _ => {}
        }
    }
}
