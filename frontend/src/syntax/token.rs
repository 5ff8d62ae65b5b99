//! Tokens.

use std::sync::Arc;

use super::Name;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Bracket {
    Round,
    Square,
    Curly,
}

impl Bracket {
    pub fn closer(self) -> char {
        match self {
            Self::Round => ')',
            Self::Square => ']',
            Self::Curly => '}',
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Word {
    Builtin,
    Class,
    Deferred,
    Ensure,
    Extern,
    Fun,
    FunType,
    Import,
    Interface,
    Meta,
    Old,
    Package,
    Private,
    Require,
    SelfRef,
    SelfType,
    Super,
}

impl Word {
    pub fn from_text(text: &str) -> Option<Self> {
        Some(match text {
            "builtin" => Self::Builtin,
            "class" => Self::Class,
            "deferred" => Self::Deferred,
            "ensure" => Self::Ensure,
            "extern" => Self::Extern,
            "fun" => Self::Fun,
            "Fun" => Self::FunType,
            "import" => Self::Import,
            "interface" => Self::Interface,
            "meta" => Self::Meta,
            "old" => Self::Old,
            "package" => Self::Package,
            "private" => Self::Private,
            "require" => Self::Require,
            "self" => Self::SelfRef,
            "Self" => Self::SelfType,
            "super" => Self::Super,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Kind {
    Identifier(Name),
    Reserved(Word),
    /// Its value depends on a sign before it, so the parser reads it from the text.
    Number,
    Char(char),
    /// An index into [`Tokens::texts`].
    String(u32),
    Symbol(u32),
    /// A binary operator, with its precedence.
    Operator(Name, u8),
    /// `!` or `~`.
    Prefix(Name),
    Open(Bracket),
    /// `#(`
    OpenArray,
    Close(Bracket),
    Colon,
    Assign,
    Subtype,
    Dot,
    Comma,
    Question,
    At,
    /// The whole body of a library method, which is read when the method is first needed.
    UnreadBody,
    /// Already reported.
    Invalid,
    End,
}

impl Kind {
    pub fn opens(self) -> Option<Bracket> {
        match self {
            Self::Open(bracket) => Some(bracket),
            Self::OpenArray => Some(Bracket::Round),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    /// Empty for a bracket that was missing from the text.
    pub span: Span,
    /// Its column, if it is the first token on its line.
    pub indent: Option<u16>,
}

#[derive(Default)]
pub struct Tokens {
    pub list: Vec<Token>,
    pub texts: Vec<Arc<str>>,
    /// The insides of the documentation strings, in order.
    pub docs: Vec<Span>,
    /// The text ends within a documentation string.
    pub unfinished: bool,
}
