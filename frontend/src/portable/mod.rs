//! Code in a form that outlives the process: source text, and places within it.
//!
//! Nothing here depends on how code is lowered, so a later release can read it. A function is found again by parsing its
//! file, which need not be a part of the program any more.

mod describe;
mod restore;
mod slots;

pub use describe::Describer;
pub use restore::{Purpose, Restorer};

use crate::lower;
pub use crate::source::PortableFile;
use crate::source::Span;

/// A range of bytes within one file of a [`Bundle`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Extent {
    pub start: u32,
    pub end: u32,
}

/// A class or a global of the program.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Definition {
    /// Qualified, for a class.
    pub name: String,
    pub file: usize,
    /// Where the name stands.
    pub position: u32,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct PortableFunction {
    pub file: usize,
    /// Where the name of its method stands, or else the first statement of its script.
    pub root: u32,
    /// The send that the method was lowered for: how many positional arguments, and which keywords.
    pub positional: usize,
    pub keywords: Vec<String>,
    /// Unless it is the method or the script itself.
    pub literal: Option<Extent>,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum ClassName {
    Library(String),
    /// An index into [`Bundle::classes`].
    Defined(usize),
    /// A file, and where the name stands.
    Inner(usize, u32),
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum PortableKind {
    Instance(ClassName),
    ClassObject(ClassName),
    /// An index into [`Bundle::functions`].
    Closure(usize),
    Cell,
    Environment(ClassName),
    /// An index into [`Bundle::globals`].
    Global(usize),
}

/// A run-time class.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct PortableClass {
    pub kind: PortableKind,
    /// For a closure: the earlier class of the receiver that it captures, if it has one.
    pub home: Option<usize>,
    /// Each by the name of the class that declares it, if one does, and its own.
    pub slots: Vec<(String, String)>,
    /// The name of the kind of its elements; empty if it has none.
    pub elements: String,
}

/// What a value of a saved frame is, by places within one file.
pub type Anchor = lower::Anchor<Extent>;

impl lower::Anchor<Span> {
    fn relative_to(&self, start: u32) -> Anchor {
        let extent = |span: &Span| Extent { start: span.start.wrapping_sub(start), end: span.end.wrapping_sub(start) };
        match self {
            Self::Parameter(number) => Anchor::Parameter(*number),
            Self::Captured(name) => Anchor::Captured(name.clone()),
            Self::Cell(span) => Anchor::Cell(extent(span)),
            Self::Expression(span) => Anchor::Expression(extent(span)),
        }
    }
}

/// All the code of an image.
#[derive(Clone, Default, PartialEq, Eq, Debug)]
pub struct Bundle {
    /// It was checked, so it must still check.
    pub is_checked: bool,
    pub is_legacy: bool,
    pub files: Vec<PortableFile>,
    pub classes: Vec<Definition>,
    pub globals: Vec<Definition>,
    pub functions: Vec<PortableFunction>,
    pub runtime_classes: Vec<PortableClass>,
}
