//! Writes a listing out, with short jumps where they reach and padding where it pays.
//!
//! Intel's cores from Skylake to Comet Lake cannot cache the decoded form of a 32-byte window in which a jump crosses or
//! touches the end, and code that is dense with checks has many such. Idle prefixes on earlier instructions move the jump
//! into the next window, and unlike a `nop` take no time.

use super::instruction::{IDLE_PREFIX, Instruction, Operand};
use super::listing::{Flow, Line, Listing};

pub(crate) const WINDOW: usize = 32;
const LONGEST_INSTRUCTION: usize = 15;
/// More on one instruction would slow down decoding.
const MAX_PREFIXES: usize = 4;
/// A loop of at most this many bytes starts a window if it then takes one less.
const SHORT_LOOP: usize = 96;

/// By length.
const NOPS: [&[u8]; 9] = [
    &[],
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0],
    &[0x0f, 0x1f, 0x40, 0],
    &[0x0f, 0x1f, 0x44, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
    &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
    &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
];

#[derive(Clone, Copy, Default)]
struct Place {
    /// Without padding.
    length: usize,
    /// If a short loop starts here, the line that ends it.
    loop_end: Option<usize>,
    /// Bytes of `nop` before it.
    gap: usize,
    prefixes: usize,
    /// After the gap.
    start: usize,
}

impl Place {
    fn end(&self) -> usize {
        self.start + self.prefixes + self.length
    }
}

const SHORT_JUMP: usize = 2;

/// Whether the processor runs it as one with a branch that follows.
fn fuses(instruction: &Instruction) -> bool {
    let is_arithmetic = match instruction.opcode {
        0..0x40 => matches!(instruction.opcode >> 3, 0 | 4 | 5 | 7),
        0x80..=0x83 => matches!(instruction.register, 0 | 4 | 5 | 7),
        opcode => matches!(opcode, 0x84 | 0x85 | 0xa8 | 0xa9) || (opcode & !1 == 0xf6 && instruction.register == 0),
    };
    match instruction.operand {
        Operand::Constant(_) => false,
        Operand::Memory { .. } => is_arithmetic && instruction.immediate_bytes == 0,
        _ => is_arithmetic,
    }
}

fn is_jump(line: &Line) -> bool {
    line.flow != Flow::Onward || line.instruction.is_call()
}

/// The length of what must stay within one window from this line on: a jump, or a comparison with its branch.
fn unbroken_length(lines: &[Line], places: &[Place], index: usize) -> usize {
    match lines.get(index + 1).map(|next| next.flow) {
        Some(Flow::Branch(..)) if fuses(&lines[index].instruction) => places[index].length + places[index + 1].length,
        _ if is_jump(&lines[index]) => places[index].length,
        _ => 0,
    }
}

fn arrange(lines: &[Line], places: &mut [Place], pads_jumps: bool) {
    // The lines from `loose` on may still be lengthened.
    let (mut at, mut loose) = (0, 0);
    for index in 0..lines.len() {
        let windows = |from: usize, length: usize| (from % WINDOW + length) / WINDOW;
        let loop_length =
            places[index].loop_end.map_or(0, |last| places[index..=last].iter().map(|it| it.length).sum());
        let is_tight = loop_length <= SHORT_LOOP && windows(at, loop_length) > windows(0, loop_length);
        let moves_on = is_tight || (pads_jumps && windows(at, unbroken_length(lines, places, index)) > 0);
        let mut gap = if moves_on { at.next_multiple_of(WINDOW) - at } else { 0 };
        at += gap;
        for earlier in &mut places[if moves_on { loose..index } else { 0..0 }] {
            earlier.prefixes = gap.min(MAX_PREFIXES).min(LONGEST_INSTRUCTION - earlier.length);
            gap -= earlier.prefixes;
        }
        (places[index].gap, places[index].prefixes) = (gap, 0);
        at += places[index].length;
        if is_jump(&lines[index]) {
            loose = index + 1;
        } else if moves_on {
            loose = index;
        }
    }
    places.iter_mut().fold(0, |at, place| {
        place.start = at + place.gap;
        place.end()
    });
}

/// Lengthens the short jumps that do not reach, and answers whether there were any.
fn lengthen(lines: &[Line], places: &mut [Place]) -> bool {
    let mut has_grown = false;
    for (index, line) in lines.iter().enumerate() {
        let Some(target) = line.flow.target().filter(|_| places[index].length == SHORT_JUMP) else { continue };
        if i8::try_from(places[target].start as isize - places[index].end() as isize).is_err() {
            places[index].length = if line.flow.falls_through() { 6 } else { 5 };
            has_grown = true;
        }
    }
    has_grown
}

fn write_line(line: &Line, place: &Place, places: &[Place], shift: u32, code: &mut Vec<u8>) {
    let longest = NOPS.len() - 1;
    (0..place.gap).step_by(longest).for_each(|done| code.extend(NOPS[(place.gap - done).min(longest)]));
    code.extend(std::iter::repeat_n(IDLE_PREFIX, place.prefixes));
    let is_short = place.length == SHORT_JUMP;
    let target = match line.flow {
        Flow::Jump(target) => {
            code.push(if is_short { 0xeb } else { 0xe9 });
            target
        }
        Flow::Branch(condition, target) => {
            code.extend((!is_short).then_some(0x0f));
            code.push(if is_short { 0x70 } else { 0x80 } | condition);
            target
        }
        Flow::Onward | Flow::End => {
            let mut instruction = line.instruction;
            if let Operand::Constant(offset) = &mut instruction.operand {
                *offset = offset.wrapping_add(shift);
            }
            return instruction.encode(code);
        }
    };
    code.extend(&places[target].start.wrapping_sub(place.end()).to_le_bytes()[..if is_short { 1 } else { 4 }]);
}

/// Answers the code, followed by the constants of `original`; and for each line, where it ends.
pub(super) fn write(listing: &Listing, original: &[u8], pads_jumps: bool) -> (Vec<u8>, Vec<u32>) {
    let (lines, mut code) = (&listing.lines[..], Vec::with_capacity(original.len() * 9 / 8));
    let measure = |line: &Line| {
        code.clear();
        line.instruction.encode(&mut code);
        Place { length: line.flow.target().map_or(code.len(), |_| SHORT_JUMP), ..Place::default() }
    };
    let mut places: Vec<_> = lines.iter().map(measure).collect();
    for (index, line) in lines.iter().enumerate() {
        if let Some(head) = line.flow.target().filter(|&head| head <= index && index - head < SHORT_LOOP / 2) {
            places[head].loop_end = Some(index);
        }
    }
    arrange(lines, &mut places, pads_jumps);
    while lengthen(lines, &mut places) {
        arrange(lines, &mut places, pads_jumps);
    }
    // The constants keep their alignment.
    let end = places.last().map_or(0, Place::end);
    let constants = end + listing.end.wrapping_sub(end) % WINDOW;
    code.clear();
    let shift = constants.wrapping_sub(listing.end) as u32;
    lines.iter().zip(&places).for_each(|(line, place)| write_line(line, place, &places, shift, &mut code));
    code.resize(constants, 0);
    code.extend(&original[listing.end..]);
    (code, places.iter().map(|place| place.end() as u32).collect())
}
