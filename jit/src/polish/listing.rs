//! A function's machine code as a list in which jumps name instructions, not offsets.

use std::ops::Range;

use super::effects::{Callee, Effects};
use super::instruction::{Instruction, Operand};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Flow {
    Onward,
    Jump(usize),
    /// With the number of its condition, whose lowest bit negates it.
    Branch(u8, usize),
    /// Returns, traps, or jumps to another function.
    End,
}

impl Flow {
    pub fn target(mut self) -> Option<usize> {
        self.target_mut().copied()
    }

    pub fn target_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::Jump(target) | Self::Branch(_, target) => Some(target),
            Self::Onward | Self::End => None,
        }
    }

    pub fn falls_through(self) -> bool {
        matches!(self, Self::Onward | Self::Branch(..))
    }
}

#[derive(Clone)]
pub(super) struct Line {
    pub instruction: Instruction,
    pub flow: Flow,
    pub callee: Option<Callee>,
    pub effects: Effects,
    /// Where it was in Cranelift's code.
    pub span: Range<u32>,
}

impl Line {
    pub fn rewrite(&mut self, change: impl FnOnce(&mut Instruction)) {
        let before = self.instruction;
        change(&mut self.instruction);
        if self.instruction != before {
            self.effects = self.instruction.effects(self.callee).expect("a rewritten instruction keeps its kind");
        }
    }
}

pub(super) struct Listing {
    pub lines: Vec<Line>,
    /// The offset at which the instructions ended, and the constants began.
    pub end: usize,
}

impl Listing {
    /// `is_relocated` and `callee` are asked about the span of a jump or a call. `None` if anything is not understood.
    pub fn read(
        code: &[u8],
        is_relocated: impl Fn(Range<u32>) -> bool,
        callee: impl Fn(u32) -> Option<Callee>,
    ) -> Option<Self> {
        let (mut lines, mut at, mut furthest) = (Vec::<Line>::with_capacity(code.len() / 4), 0, 0);
        while at <= furthest {
            let (instruction, end) = Instruction::decode(code, at)?;
            let (span, target) = (at as u32..end as u32, end.wrapping_add_signed(instruction.immediate as isize));
            let flow = match (instruction.opcode, instruction.register) {
                (0xe9, _) if is_relocated(span.clone()) => Flow::End,
                (0xe9 | 0xeb, _) => Flow::Jump(target),
                (0x70..0x80 | 0x180..0x190, _) => Flow::Branch(instruction.opcode as u8 & 15, target),
                (0xc2 | 0xc3 | 0x10b, _) | (0xff, 4) => Flow::End,
                _ => Flow::Onward,
            };
            let leaves = instruction.is_call() || (flow == Flow::End && matches!(instruction.opcode, 0xe9 | 0xff));
            let callee = if leaves { Some(callee(span.start)?) } else { None };
            furthest = furthest.max(flow.target().unwrap_or(0)).max(if flow.falls_through() { end } else { 0 });
            lines.push(Line { instruction, flow, callee, effects: instruction.effects(callee)?, span });
            at = end;
        }
        for index in 0..lines.len() {
            if let Some(offset) = lines[index].flow.target() {
                let target = lines.binary_search_by_key(&offset, |line| line.span.start as usize).ok()?;
                *lines[index].flow.target_mut()? = target;
            }
        }
        let is_among_code =
            |line: &Line| matches!(line.instruction.operand, Operand::Constant(offset) if (offset as usize) < at);
        (!lines.iter().any(is_among_code)).then_some(Self { lines, end: at })
    }

    /// By line: whether a jump leads there.
    pub fn labels(&self) -> Vec<bool> {
        let mut labels = vec![false; self.lines.len()];
        self.lines.iter().filter_map(|line| line.flow.target()).for_each(|target| labels[target] = true);
        labels
    }

    /// A jump to a line that goes then leads to the next that stays.
    pub fn remove(&mut self, is_needless: &[bool]) {
        let count = |kept: &mut usize, &goes: &bool| Some(std::mem::replace(kept, *kept + usize::from(!goes)));
        let (places, mut goes): (Vec<_>, _) = (is_needless.iter().scan(0, count).collect(), is_needless.iter());
        let mut lines = std::mem::take(&mut self.lines);
        lines.retain(|_| goes.next() == Some(&false));
        self.replace(lines, &places);
    }

    /// The jumps in `lines` still name the old lines, and `places` says where each of those now is.
    pub fn replace(&mut self, mut lines: Vec<Line>, places: &[usize]) {
        lines.iter_mut().filter_map(|line| line.flow.target_mut()).for_each(|target| *target = places[*target]);
        self.lines = lines;
    }
}
