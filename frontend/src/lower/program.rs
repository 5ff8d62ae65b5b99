//! A program: all that the stages have made of its source so far.

use tycoon_ir::ClassId;

use super::{ClassKind, Lowered};
use crate::check::Findings;
use crate::classes::{Classes, DefId, LibraryClass};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::VarId;
use crate::types::Types;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The 1.0.3 dialect.
    pub legacy: bool,
    /// A type error refuses a unit.
    pub checked: bool,
    /// An old program is being run, which a fault in one of its classes does not stop.
    pub lenient: bool,
    pub contracts: bool,
    /// Classes may arrive while compiled code is running.
    pub open_world: bool,
    /// Top-level bindings last from one text to the next, and classes can be redefined.
    pub interactive: bool,
}

pub struct Program {
    pub(crate) settings: Settings,
    pub(crate) types: Types,
    pub(crate) findings: Findings,
    pub(crate) lowered: Lowered,
    /// The bindings of the interactive top level.
    pub(crate) bindings: Vec<VarId>,
    /// Classes that were replaced while code was running, with their successors. The next unit moves their instances.
    pub(crate) renewed: Vec<(ClassId, ClassId)>,
    /// The faults in an old program's classes, which are shown but refuse no unit.
    pub(crate) excused: Vec<Diagnostic>,
}

impl Program {
    /// `library` must be sorted by name.
    pub fn new(library: Vec<LibraryClass>, settings: Settings) -> Self {
        let types = Types::new(Classes::new(library, settings.legacy));
        let mut program = Self {
            settings,
            types,
            findings: Findings::default(),
            lowered: Lowered::default(),
            bindings: Vec::new(),
            renewed: Vec::new(),
            excused: Vec::new(),
        };
        (0..ClassId::CELL.0).for_each(|built_in| _ = program.class_id(ClassKind::Instance(DefId(built_in))));
        program.class_id(ClassKind::Cell);
        program
    }

    /// Whether the program's source could send or name `word`, as far as it has been loaded.
    pub fn may_name(&self, word: &str) -> bool {
        self.types.classes.syntax.program_may_name(word)
    }

    /// Whether the program's source contains `word` as a name or a symbol.
    pub fn mentions(&self, word: &str) -> bool {
        self.types.classes.syntax.names.is_mentioned(word)
    }

    pub fn open_world(&mut self) {
        self.settings.open_world = true;
    }

    /// Objects that are immutable have arrived, though the program cannot make any so.
    pub fn expect_frozen_objects(&mut self) {
        self.types.classes.syntax.names.program("setImmutable");
    }

    /// Whether stores must test the immutable bit.
    pub(crate) fn may_freeze(&self) -> bool {
        self.settings.interactive || self.settings.open_world && !self.settings.legacy || self.may_name("setImmutable")
    }
}
