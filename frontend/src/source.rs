//! Source text: decoding it, and finding the line and column of a position.
//!
//! All files share one range of offsets, so a position is a single number.

use std::borrow::Cow;
use std::sync::OnceLock;

use encoding_rs::{Encoding, WINDOWS_1252};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end.max(self.start) }
    }
}

/// Reads UTF-8, UTF-16 with a byte-order mark, or else Windows-1252; and turns every line ending into LF.
pub fn decode(bytes: &[u8]) -> String {
    let text = match (Encoding::for_bom(bytes), std::str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() }
}

pub struct SourceFile {
    pub name: String,
    pub text: Cow<'static, str>,
    /// The position of its first byte.
    pub start: u32,
    /// Part of the embedded library.
    pub embedded: bool,
    line_starts: OnceLock<Vec<usize>>,
}

impl SourceFile {
    /// The line that holds `position`, from one, and the range of its text.
    pub fn line(&self, position: u32) -> (usize, std::ops::Range<usize>) {
        let starts = self.line_starts.get_or_init(|| {
            std::iter::once(0).chain(self.text.match_indices('\n').map(|(index, _)| index + 1)).collect()
        });
        let line = starts.partition_point(|&start| start <= (position - self.start) as usize);
        (line, starts[line - 1]..starts.get(line).map_or(self.text.len(), |next| next - 1))
    }
}

#[derive(Default)]
pub struct Sources {
    files: Vec<std::sync::Arc<SourceFile>>,
}

impl Sources {
    pub fn add(&mut self, name: String, text: Cow<'static, str>, embedded: bool) -> std::sync::Arc<SourceFile> {
        // One spare position, for the end of the file before.
        let start = self.files.last().map_or(1, |last| last.start + last.text.len() as u32 + 1);
        self.files.push_mut(SourceFile { name, text, start, embedded, line_starts: OnceLock::new() }.into()).clone()
    }

    pub fn file(&self, position: u32) -> &SourceFile {
        &self.files[self.files.partition_point(|file| file.start <= position).saturating_sub(1)]
    }

    /// Where the files with this text start.
    pub fn starts_of<'a>(&'a self, text: &'a str, embedded: bool) -> impl Iterator<Item = u32> {
        self.files.iter().filter(move |file| file.embedded == embedded && file.text == text).map(|file| file.start)
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file(span.start);
        &file.text[(span.start - file.start) as usize..(span.end - file.start) as usize]
    }

    /// As `file:line:column`, with columns counted in characters.
    pub fn describe(&self, position: u32) -> String {
        let file = self.file(position);
        let (line, range) = file.line(position);
        let column = file.text[range.start..(position - file.start) as usize].chars().count() + 1;
        format!("{}:{line}:{column}", file.name)
    }
}

/// A source file as an image holds it.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct PortableFile {
    pub name: String,
    pub text: String,
    pub is_library: bool,
    /// For an input of the top level: the bindings that it could see.
    pub bindings: Option<Vec<String>>,
}
