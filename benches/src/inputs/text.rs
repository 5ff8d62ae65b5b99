//! The text whose words are counted: lines of made-up words, some far more common than others.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

const VOCABULARY: u32 = 20_000;
const LINE_WIDTH: usize = 72;

/// Returns a file in `folder` with the shortest such text of at least `bytes` bytes, writing it if it is missing.
pub fn file(folder: &Path, bytes: u32) -> io::Result<PathBuf> {
    let path = folder.join(format!("text-{bytes}.txt"));
    if !path.exists() {
        let unfinished = path.with_extension("part");
        write(BufWriter::new(File::create(&unfinished)?), bytes as usize)?;
        fs::rename(unfinished, &path)?;
    }
    Ok(path)
}

fn write(mut out: impl Write, bytes: usize) -> io::Result<()> {
    let mut dice = Dice(1998);
    let mut line = Vec::new();
    let mut written = 0;
    while written < bytes {
        line.clear();
        while line.len() < LINE_WIDTH {
            let commonest = 1 + (VOCABULARY >> dice.roll(10));
            push_word(&mut line, dice.roll(commonest) as usize);
            line.push(b' ');
        }
        line.pop();
        line.push(b'\n');
        out.write_all(&line)?;
        written += line.len();
    }
    out.flush()
}

/// Spells a number in syllables, so that the common words are the short ones.
fn push_word(line: &mut Vec<u8>, mut number: usize) {
    loop {
        line.extend([b"tnsrld"[number % 6], b"eaoi"[number / 6 % 4]]);
        number /= 24;
        if number == 0 {
            break;
        }
    }
}

/// A 32-bit xorshift generator.
struct Dice(u32);

impl Dice {
    fn roll(&mut self, sides: u32) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0 % sides
    }
}
