//! The lexer. What it cannot read it reports, and passes on as an invalid token.

use std::ops::Range;

use super::token::{Bracket, Kind, Token, Tokens, Word};
use super::{Name, Names};
use crate::diagnostic::Diagnostic;
use crate::source::{SourceFile, Span};

/// Longest first, with their precedence.
const OPERATORS: &[(&str, u8)] = &[
    ("!==", 6),
    ("==", 6),
    ("!=", 6),
    ("<<", 8),
    (">>", 8),
    ("<=", 7),
    (">=", 7),
    ("&&", LAZY_AND),
    ("||", LAZY_OR),
    ("*", 10),
    ("/", 10),
    ("%", 10),
    ("+", 9),
    ("-", 9),
    ("<", 7),
    (">", 7),
    ("=", 6),
    ("&", 5),
    ("^", 4),
    ("|", 3),
];
pub const LAZY_AND: u8 = 2;
pub const LAZY_OR: u8 = 1;

pub fn lex(file: &SourceFile, names: &mut Names, library: bool, diagnostics: &mut Vec<Diagnostic>) -> Tokens {
    let at = if file.text.starts_with("#!") { file.text.find('\n').unwrap_or(file.text.len()) } else { 0 };
    lex_part(file, at..file.text.len(), names, library, diagnostics)
}

pub fn lex_part(
    file: &SourceFile,
    part: Range<usize>,
    names: &mut Names,
    library: bool,
    diagnostics: &mut Vec<Diagnostic>,
) -> Tokens {
    let (text, at, skips_bodies, mut depth) = (&file.text[..part.end], part.start, file.embedded && part.start == 0, 0);
    let tokens = Tokens { list: Vec::with_capacity(part.len() / 8 + 8), ..Tokens::default() };
    let mut lexer = Lexer { text, base: file.start, at, line_start: Some(0), names, library, diagnostics, tokens };
    loop {
        lexer.skip_white_space();
        let start = lexer.at;
        let indent = lexer.line_start.take().map(|line| u16::try_from(start - line).unwrap_or(u16::MAX));
        let kind = if skips_bodies && depth == 1 && lexer.skip_body() { Kind::UnreadBody } else { lexer.token() };
        depth += i32::from(kind.opens().is_some()) - i32::from(matches!(kind, Kind::Close(_)));
        lexer.tokens.list.push(Token { kind, span: lexer.span(start), indent });
        if kind == Kind::End {
            return lexer.tokens;
        }
    }
}

struct Lexer<'a> {
    text: &'a str,
    base: u32,
    at: usize,
    /// Where this line starts, until it has had a token.
    line_start: Option<usize>,
    names: &'a mut Names,
    library: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
    tokens: Tokens,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Lexer<'a> {
    fn span(&self, start: usize) -> Span {
        Span { start: self.base + start as u32, end: self.base + self.at as u32 }
    }

    fn peek(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let taken = &self.rest()[..self.rest().bytes().take_while(|&byte| wanted(byte)).count()];
        self.at += taken.len();
        taken
    }

    fn name(&mut self, text: &str) -> Name {
        if self.library { self.names.library(text) } else { self.names.program(text) }
    }

    fn invalid(&mut self, diagnostic: Diagnostic) -> Kind {
        self.diagnostics.push(diagnostic);
        Kind::Invalid
    }

    fn skip_white_space(&mut self) {
        loop {
            match self.peek(0) {
                b'\n' => {
                    self.at += 1;
                    self.line_start = Some(self.at);
                }
                b' ' | b'\t' | 0x0b | 0x0c => self.at += 1,
                b';' => self.comment(),
                b'(' if self.peek(1) == b'*' => self.documentation(),
                _ => return,
            }
        }
    }

    /// Passes over the body that starts here, unless it says something about its class, by a send to `super` or an inner
    /// class, or needs real lexing to find its end.
    fn skip_body(&mut self) -> bool {
        let (rest, mut length, mut depth) = (self.rest().as_bytes(), 0, 0);
        while let Some(&byte) = rest.get(length).filter(|_| rest[0] == b'{') {
            let up_to = |end: u8| 2 + rest[length + 1..].iter().take_while(|&&byte| byte != end).count();
            depth += i32::from(byte == b'{') - i32::from(byte == b'}');
            length += match byte {
                b';' => up_to(b'\n'),
                b'"' | b'\'' if rest[length..].iter().take(up_to(byte)).any(|&it| it == b'\\') => return false,
                b'"' | b'\'' => up_to(byte),
                b's' | b'c' | b'('
                    if [&b"super"[..], b"class ", b"(*"].iter().any(|it| rest[length..].starts_with(it)) =>
                {
                    return false;
                }
                _ => 1,
            };
            if depth == 0 {
                self.at += length;
                return true;
            }
        }
        false
    }

    fn comment(&mut self) {
        let start = self.at;
        let comment = self.take_while(|byte| byte != b'\n');
        let touches = self.tokens.list.last().is_some_and(|last| last.span.end == self.base + start as u32);
        let hidden = comment[1..].trim_start();
        let is_code = hidden.contains(['(', '[', '.', '=', '<', '+', '}']) || !hidden.contains(' ');
        if touches && is_code && !hidden.is_empty() && !hidden.starts_with(';') {
            let warning = Diagnostic::warning(self.span(start), "`;` starts a comment").label("this is ignored");
            self.diagnostics.push(warning.help("statements need no separator; for a comment, put a space before `;`"));
        }
    }

    fn documentation(&mut self) {
        let start = self.at;
        self.at += 2;
        if let Some(length) = self.rest().find("*)") {
            self.at += length;
            self.tokens.docs.push(self.span(start + 2));
            self.at += 2;
        } else {
            self.diagnostics
                .push(Diagnostic::error(self.span(start), "this `(*` is never closed").label("needs a `*)`"));
            self.tokens.unfinished = true;
            self.at = self.text.len();
        }
    }

    fn token(&mut self) -> Kind {
        let (kind, length) = match (self.peek(0), self.peek(1)) {
            _ if self.at == self.text.len() => return Kind::End,
            (b'0'..=b'9', _) => return self.number(),
            (first, _) if is_word_byte(first) => {
                let word = self.take_while(is_word_byte);
                return Word::from_text(word).map_or_else(|| Kind::Identifier(self.name(word)), Kind::Reserved);
            }
            (b'"', _) => return self.quoted('"').map_or(Kind::Invalid, |text| Kind::String(self.keep(&text))),
            (b'\'', _) => return self.character(),
            (b'#', b'(') => (Kind::OpenArray, 2),
            (b'#', _) => return self.symbol(),
            (b':', b'=') => (Kind::Assign, 2),
            (b'<', b':') => (Kind::Subtype, 2),
            (b':', _) => (Kind::Colon, 1),
            (b'(', _) => (Kind::Open(Bracket::Round), 1),
            (b'[', _) => (Kind::Open(Bracket::Square), 1),
            (b'{', _) => (Kind::Open(Bracket::Curly), 1),
            (b')', _) => (Kind::Close(Bracket::Round), 1),
            (b']', _) => (Kind::Close(Bracket::Square), 1),
            (b'}', _) => (Kind::Close(Bracket::Curly), 1),
            (b'.', _) => (Kind::Dot, 1),
            (b',', _) => (Kind::Comma, 1),
            (b'?', _) => (Kind::Question, 1),
            (b'@', _) => (Kind::At, 1),
            (first, _) => match OPERATORS.iter().find(|(text, _)| self.rest().starts_with(text)) {
                Some(&(text, precedence)) => (Kind::Operator(self.name(text), precedence), text.len()),
                None if matches!(first, b'!' | b'~') => (Kind::Prefix(self.name(&self.rest()[..1])), 1),
                None => return self.stray(),
            },
        };
        self.at += length;
        kind
    }

    fn number(&mut self) -> Kind {
        let hexadecimal = self.rest().starts_with("0x");
        self.take_while(|byte| byte.is_ascii_digit());
        if hexadecimal {
            self.at += 1;
            self.take_while(|byte| byte.is_ascii_hexdigit());
        }
        if !hexadecimal && self.peek(0) == b'.' && self.peek(1).is_ascii_digit() {
            self.at += 1;
            self.take_while(|byte| byte.is_ascii_digit());
        }
        if matches!(self.peek(0), b'e' | b'E') && matches!(self.peek(1), b'+' | b'-') && self.peek(2).is_ascii_digit() {
            self.at += 2;
        }
        // Whatever letters follow belong to it, so that `12x` is one malformed number.
        self.take_while(is_word_byte);
        Kind::Number
    }

    fn keep(&mut self, text: &str) -> u32 {
        self.tokens.texts.push(text.into());
        self.tokens.texts.len() as u32 - 1
    }

    fn symbol(&mut self) -> Kind {
        let start = self.at;
        self.at += 1;
        let text = match self.peek(0) {
            b'"' => self.quoted('"'),
            first if is_word_byte(first) && !first.is_ascii_digit() => Some(self.take_while(is_word_byte).into()),
            _ => {
                let error = Diagnostic::error(self.span(start), "`#` must be followed by a name, a string or `(`");
                return self
                    .invalid(error.help("an operator's symbol is written `#\"+\"`, and a comment starts with `;`"));
            }
        };
        text.map_or(Kind::Invalid, |text| {
            self.name(&text);
            Kind::Symbol(self.keep(&text))
        })
    }

    fn character(&mut self) -> Kind {
        let start = self.at;
        let Some(text) = self.quoted('\'') else { return Kind::Invalid };
        text.parse().map(Kind::Char).unwrap_or_else(|_| {
            let error = Diagnostic::error(self.span(start), "a Char literal holds exactly one character");
            self.invalid(error.help("a String is written in double quotes"))
        })
    }

    /// Reads from an opening quote to the closing one. Answers `None` after reporting a fault.
    fn quoted(&mut self, quote: char) -> Option<String> {
        let (start, mut text, mut valid) = (self.at, String::new(), true);
        self.at += 1;
        while let Some(c) = self.rest().chars().next().filter(|&c| c != '\n') {
            self.at += c.len_utf8();
            match c {
                _ if c == quote => return valid.then_some(text),
                '\\' => match self.escape() {
                    Some(escaped) => text.push(escaped),
                    None => valid = false,
                },
                _ => text.push(c),
            }
        }
        let error = Diagnostic::error(self.span(start), "this literal does not end on its line");
        self.diagnostics.push(error.label(format!("needs a closing {quote}")).help("write `\\n` for a line break"));
        None
    }

    fn escape(&mut self) -> Option<char> {
        let (start, rest) = (self.at - 1, self.rest());
        let code = |skip: usize, digits: usize, radix: u32| {
            let written = rest.get(skip..skip + digits).filter(|text| text.chars().all(|c| c.is_digit(radix)))?;
            Some((char::from_u32(u32::from_str_radix(written, radix).ok()?)?, skip + digits))
        };
        let first = rest.chars().next().filter(|&c| c != '\n');
        let escaped = match first? {
            't' => Some(('\t', 1)),
            'n' => Some(('\n', 1)),
            'f' => Some(('\x0c', 1)),
            'r' => Some(('\r', 1)),
            c @ ('\'' | '"' | '\\') => Some((c, 1)),
            'x' => code(1, 2, 16),
            _ if rest.starts_with("0x") => code(2, 2, 16),
            _ => code(0, 3, 10),
        };
        self.at += escaped.map_or(first?.len_utf8(), |(_, length)| length);
        if escaped.is_none() {
            let error = Diagnostic::error(self.span(start), "unknown escape sequence");
            self.diagnostics
                .push(error.note(r#"the escapes are \t \n \f \r \' \" \\, decimal \ddd and hexadecimal \xhh"#));
        }
        escaped.map(|(c, _)| c)
    }

    fn stray(&mut self) -> Kind {
        let (start, c) = (self.at, self.rest().chars().next().unwrap_or_default());
        self.at += c.len_utf8();
        let (what, help) = match c {
            '“' | '”' | '„' => ("a curly double quote", "use the straight quote `\"`"),
            '‘' | '’' | '‚' => ("a curly single quote", "use the straight quote `'`"),
            '\u{a0}' | '\u{202f}' => ("a no-break space", "use an ordinary space"),
            '\u{200b}'..='\u{200d}' | '\u{feff}' => ("an invisible zero-width character", "delete it"),
            '–' | '—' | '−' => ("a typographic dash", "use the minus sign `-`"),
            '\0' => ("a NUL character", "if the file is UTF-16, save it with a byte-order mark, or as UTF-8"),
            _ if c.is_whitespace() => ("a special kind of space", "use an ordinary space"),
            _ if c.is_alphabetic() => ("a letter outside ASCII", "names consist of A to Z, a to z, digits and `_`"),
            _ => ("a character that is not part of the language", "it may only stand in a literal or a comment"),
        };
        let error = Diagnostic::error(self.span(start), format!("{what} (U+{:04X}) in code", c as u32)).help(help);
        // One fault, one error: take the rest of the quotation, the word or the run with it.
        let line = self.rest().split('\n').next().unwrap_or_default();
        self.at += match c {
            '\0' => self.rest().len(),
            _ if what.contains("quote") => line.split_inclusive(['”', '“', '"', '’', '\'']).next().map_or(0, str::len),
            _ if c.is_alphabetic() => line.find(|c: char| !c.is_alphanumeric()).unwrap_or(line.len()),
            _ => line.len() - line.trim_start_matches(c).len(),
        };
        self.invalid(error)
    }
}
