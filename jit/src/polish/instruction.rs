//! The x86-64 instructions that Cranelift emits for us, read from bytes and written back.
//!
//! The disassembler crates build their tables when first used, which would take longer than most compilations.

/// By its number in the encoding.
pub(super) type Register = u8;

pub(super) const RAX: Register = 0;
pub(super) const RCX: Register = 1;
pub(super) const RDX: Register = 2;
pub(super) const RSP: Register = 4;
pub(super) const RBP: Register = 5;

/// What the ModRM byte names beside a register.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Operand {
    None,
    Register(Register),
    /// There is no ModRM byte, and the register is in the low bits of the opcode.
    InOpcode(Register),
    /// The index comes with the logarithm of its scale.
    Memory {
        base: Register,
        index: Option<(Register, u8)>,
        displacement: i32,
    },
    /// Memory at this offset in the function.
    Constant(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Instruction {
    /// 0 for none, and then 0x66, 0xf3 and 0xf2.
    pub prefix: u8,
    /// With the VEX encoding: the third register.
    pub vex: Option<Register>,
    pub has_rex: bool,
    pub is_wide: bool,
    /// The escape (1 for `0f`, 2 for `0f 38`, 3 for `0f 3a`) in the high byte.
    pub opcode: u16,
    /// A register, or more bits of the opcode.
    pub register: Register,
    pub operand: Operand,
    pub immediate: i64,
    pub immediate_bytes: u8,
}

const PREFIXES: [u8; 4] = [0, 0x66, 0xf3, 0xf2];
/// A segment prefix, which means nothing in 64-bit code.
pub(super) const IDLE_PREFIX: u8 = 0x2e;

struct Reader<'a> {
    code: &'a [u8],
    at: usize,
}

impl Reader<'_> {
    fn byte_if(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        self.code.get(self.at).copied().filter(|&byte| wanted(byte)).inspect(|_| self.at += 1)
    }

    fn byte(&mut self) -> Option<u8> {
        self.byte_if(|_| true)
    }

    fn signed(&mut self, bytes: u8) -> Option<i64> {
        let digits = self.code.get(self.at..self.at + usize::from(bytes))?;
        self.at += digits.len();
        let sign = digits.last().map_or(0, |&top| i64::from(top as i8 >> 7));
        Some(digits.iter().rfold(sign, |number, &digit| number << 8 | i64::from(digit)))
    }

    /// Reads up to the opcode. Also answers the bits that extend the register, the index and the base, as in REX.
    fn head(&mut self) -> Option<(Instruction, u8)> {
        while self.byte_if(|byte| byte == IDLE_PREFIX).is_some() {}
        let prefix = self.byte_if(|byte| PREFIXES[1..].contains(&byte)).unwrap_or(0);
        let mut prefix = PREFIXES.iter().position(|&known| known == prefix)? as u8;
        let rex = self.byte_if(|byte| byte >> 4 == 4);
        let (mut extension, mut vex, mut escape) = (rex.unwrap_or(0), None, 0);
        if let Some(form) = self.byte_if(|byte| byte & !1 == 0xc4) {
            let first = self.byte()?;
            let (first, second) =
                if form == 0xc4 { (first, self.byte()?) } else { (first & 0x80 | 0x61, first & 0x7f) };
            // Vectors of 256 bits would need one more field.
            vex = Some((second & 4 == 0).then_some(!second >> 3 & 15)?);
            (extension, escape, prefix) = (!first >> 5 | second >> 7 << 3, first & 31, second & 3);
        } else if self.byte_if(|byte| byte == 0x0f).is_some() {
            escape = self.byte_if(|byte| byte & !2 == 0x38).map_or(1, |byte| 2 + (byte >> 1 & 1));
        }
        let instruction = Instruction {
            prefix,
            vex,
            has_rex: rex.is_some(),
            is_wide: extension & 8 != 0,
            ..Instruction::bare(u16::from_be_bytes([escape, self.byte()?]))
        };
        Some((instruction, extension))
    }

    fn operand(&mut self, modrm: u8, extension: u8) -> Option<Operand> {
        let (mode, mut base, mut index) = (modrm >> 6, modrm & 7, None);
        match (mode, base) {
            (3, _) => return Some(Operand::Register(base | (extension & 1) << 3)),
            (0, RBP) => return Some(Operand::Constant(self.signed(4)? as u32)),
            (_, RSP) => {
                let sib = self.byte()?;
                index = Some((sib >> 3 & 7 | (extension & 2) << 2, sib >> 6)).filter(|&(index, _)| index != RSP);
                base = Some(sib & 7).filter(|&base| mode != 0 || base != RBP)?;
            }
            _ => {}
        }
        let displacement = self.signed(mode * mode)? as i32;
        Some(Operand::Memory { base: base | (extension & 1) << 3, index, displacement })
    }
}

impl Instruction {
    fn bare(opcode: u16) -> Self {
        Self {
            prefix: 0,
            vex: None,
            has_rex: false,
            is_wide: false,
            opcode,
            register: 0,
            operand: Operand::None,
            immediate: 0,
            immediate_bytes: 0,
        }
    }

    /// The instruction at offset `at` in its shortest form, and where it ends. `None` for a kind that is not known here.
    pub fn decode(code: &[u8], at: usize) -> Option<(Self, usize)> {
        let mut reader = Reader { code, at };
        let (mut instruction, extension) = reader.head()?;
        match instruction.opcode {
            opcode @ (0x50..0x60 | 0xb8..0xc0) => {
                instruction.operand = Operand::InOpcode(opcode as u8 & 7 | (extension & 1) << 3);
                instruction.opcode &= !7;
            }
            opcode @ 0..0x40 if opcode & 4 != 0 => {}
            0x70..0x80 | 0x90 | 0x98 | 0x99 | 0xa8 | 0xa9 | 0xc2 | 0xc3 | 0xe8..=0xeb | 0x10b | 0x180..0x190 => {}
            _ => {
                let modrm = reader.byte()?;
                instruction.register = modrm >> 3 & 7 | (extension & 4) << 1;
                instruction.operand = reader.operand(modrm, extension)?;
            }
        }
        instruction.immediate_bytes = instruction.immediate_size()?;
        instruction.immediate = reader.signed(instruction.immediate_bytes)?;
        if instruction.opcode == 0x81 && i8::try_from(instruction.immediate).is_ok() {
            (instruction.opcode, instruction.immediate_bytes) = (0x83, 1);
        }
        if let Operand::Constant(offset) = &mut instruction.operand {
            *offset = offset.wrapping_add(reader.at as u32);
        }
        Some((instruction, reader.at))
    }

    /// If it loads 32 bits from just where a register points: that register, and the one that is set.
    pub fn as_header_load(&self) -> Option<(Register, Register)> {
        let Operand::Memory { base, index: None, displacement: 0 } = self.operand else { return None };
        ((self.opcode, self.prefix, self.is_wide) == (0x8b, 0, false)).then_some((base, self.register))
    }

    fn immediate_size(&self) -> Option<u8> {
        let full = if self.prefix == 1 { 2 } else { 4 };
        Some(match self.opcode {
            0..0x40 => *[0, 0, 0, 0, 1, full].get(usize::from(self.opcode & 7))?,
            0xf6 | 0xf7 if self.register != 0 => 0,
            0xb8 if self.is_wide => 8,
            0x69 | 0x81 | 0xa9 | 0xb8 | 0xc7 | 0xf7 => full,
            0xe8 | 0xe9 | 0x180..0x190 => 4,
            0xc2 => 2,
            0x6b | 0x70..=0x80 | 0x83 | 0xa8 | 0xc0 | 0xc1 | 0xc6 | 0xeb | 0xf6 => 1,
            0x170..=0x173 | 0x1a4 | 0x1ac | 0x1ba | 0x1c2 | 0x1c4..=0x1c6 | 0x300.. => 1,
            _ => 0,
        })
    }

    /// Appends it to the code of a function.
    pub fn encode(&self, code: &mut Vec<u8>) {
        let (base, index) = match self.operand {
            Operand::Register(register) | Operand::InOpcode(register) => (register, 0),
            Operand::Memory { base, index, .. } => (base, index.map_or(0, |(index, _)| index)),
            Operand::None | Operand::Constant(_) => (0, 0),
        };
        let (extension, wide) = (self.register >> 3 << 2 | index >> 3 << 1 | base >> 3, u8::from(self.is_wide));
        let [escape, opcode] = self.opcode.to_be_bytes();
        match self.vex.map(|third| (!third & 15) << 3 | self.prefix) {
            Some(last) if extension & 3 == 0 && escape == 1 && wide == 0 => {
                code.extend([0xc5, !extension >> 2 << 7 | last])
            }
            Some(last) => code.extend([0xc4, !extension << 5 | escape, wide << 7 | last]),
            None => {
                code.extend((self.prefix != 0).then_some(PREFIXES[usize::from(self.prefix)]));
                code.extend((self.has_rex || extension | wide != 0).then_some(0x40 | wide << 3 | extension));
                code.extend([&[][..], &[0x0f], &[0x0f, 0x38], &[0x0f, 0x3a]][usize::from(escape)]);
            }
        }
        let modrm = |mode: u8, low: u8| mode << 6 | (self.register & 7) << 3 | low & 7;
        match self.operand {
            Operand::None => code.push(opcode),
            Operand::InOpcode(register) => code.push(opcode | register & 7),
            Operand::Register(register) => code.extend([opcode, modrm(3, register)]),
            Operand::Constant(offset) => {
                code.extend([opcode, modrm(0, RBP)]);
                let end = code.len() as u32 + 4 + u32::from(self.immediate_bytes);
                code.extend(offset.wrapping_sub(end).to_le_bytes());
            }
            Operand::Memory { base, index, displacement } => {
                let mode =
                    u8::from(displacement != 0 || base & 7 == RBP) + u8::from(i8::try_from(displacement).is_err());
                let sib = index.or((base & 7 == RSP).then_some((RSP, 0)));
                code.extend([opcode, modrm(mode, if sib.is_some() { RSP } else { base })]);
                code.extend(sib.map(|(index, scale)| scale << 6 | (index & 7) << 3 | base & 7));
                code.extend(&displacement.to_le_bytes()[..usize::from(mode * mode)]);
            }
        }
        code.extend(&self.immediate.to_le_bytes()[..self.immediate_bytes.into()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_instruction_is_written_as_it_was_read() {
        let samples: [&[u8]; 10] = [
            &[0x41, 0x55],                                  // push r13
            &[0x4b, 0x8b, 0x44, 0xcd, 0x10],                // mov rax, [r13 + r9 * 8 + 16]
            &[0x45, 0x8b, 0x1c, 0x24],                      // mov r11d, [r12]
            &[0x48, 0x89, 0xbc, 0x24, 0x88, 0, 0, 0],       // mov [rsp + 136], rdi
            &[0x66, 0xc7, 0x40, 0xfe, 0xff, 0xff],          // mov word [rax - 2], -1
            &[0x49, 0xba, 1, 2, 3, 4, 5, 6, 7, 0x88],       // mov r10, imm64
            &[0x48, 0x81, 0x3d, 0x20, 0, 0, 0, 0, 1, 0, 0], // cmp qword [rip + 32], 256
            &[0xc5, 0x7b, 0x59, 0xdd],                      // vmulsd xmm11, xmm0, xmm5
            &[0xc4, 0xc3, 0xfb, 0xf0, 0xd1, 0x20],          // rorx rdx, r9, 32
            &[0xf2, 0x48, 0x0f, 0x2a, 0xc6],                // cvtsi2sd xmm0, rsi
        ];
        for bytes in samples {
            let ((instruction, end), mut written) = (Instruction::decode(bytes, 0).unwrap(), Vec::new());
            instruction.encode(&mut written);
            assert_eq!((end, &written[..]), (bytes.len(), bytes));
        }
    }
}
