//! A program as it grows: units of source text are parsed, then accepted or refused as a whole.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tycoon_ir::{ClassId, Constant, FunctionId};

use crate::check::Checker;
use crate::classes::DefId;
use crate::diagnostic::{Diagnostic, Severity};
use crate::lower::{Answers, ClassKind, Program, Settings};
use crate::syntax::ast::{Item, VarId};
use crate::types::Ty;

/// Definitions and statements that are accepted or refused together.
#[derive(Default)]
pub struct Unit {
    pub(crate) items: Vec<Item>,
    bindings: Vec<VarId>,
    /// The syntax errors that end the reading of an old program here.
    faults: Vec<Diagnostic>,
    /// It is the rest of the unit before it, and runs only if that ends well.
    pub continues: bool,
}

/// A `DO` of the 1.0.3 dialect.
pub struct Command {
    pub name: String,
    pub argument: Option<Arc<str>>,
}

pub struct Accepted {
    /// Runs the statements, if there are any. Its parameter is [`Program::script_receiver`].
    pub function: Option<FunctionId>,
    /// The type of the last statement, unless it is Void.
    pub result_type: Option<String>,
    /// If what compiled code has assumed may no longer hold: the classes whose layouts changed, each with its successor.
    pub new_epoch: Option<Vec<(ClassId, ClassId)>>,
    pub commands: Vec<Command>,
}

impl Program {
    /// From now on, files count as part of the library, and replace its classes of the same names.
    pub fn treat_files_as_library(&mut self) {
        self.types.classes.privileged = true;
    }

    pub fn add_to_search_path(&mut self, folder: PathBuf) {
        self.types.classes.add_to_search_path(folder);
    }

    pub fn search_path(&self) -> &[PathBuf] {
        &self.types.classes.search_path
    }

    /// Its classes are checked with the next unit.
    pub fn load_class_file(&mut self, path: &Path) -> io::Result<()> {
        self.types.classes.load_class_file(path)
    }

    /// Answers one unit; in the 1.0.3 dialect, one for each `?`. `path` is where the text came from, if from a file.
    pub fn parse(&mut self, name: &str, text: String, path: Option<&Path>) -> Vec<Unit> {
        path.inspect(|path| self.types.classes.mark_loaded(path));
        let earlier = self.types.classes.diagnostics.len();
        let file = self.types.classes.parse(name, text, self.settings.interactive.then_some(&self.bindings));
        let faults = if self.settings.lenient { self.types.classes.diagnostics.split_off(earlier) } else { Vec::new() };
        let first_fault = faults.iter().filter(|it| it.severity == Severity::Error).map(|it| it.span.start).min();
        let has_units = self.settings.legacy && !self.settings.interactive;
        let mut units = vec![Unit { bindings: file.bindings, ..Unit::default() }];
        for item in file.items {
            match item {
                Item::EndOfUnit(end) if has_units && first_fault.is_some_and(|fault| fault <= end) => break,
                Item::EndOfUnit(_) if has_units => units.push(Unit::default()),
                Item::EndOfPart => units.push(Unit { continues: true, ..Unit::default() }),
                item => units.last_mut().expect("there is always one").items.push(item),
            }
        }
        if first_fault.is_some() {
            let broken = units.iter().rposition(|unit| !unit.continues).unwrap_or_default();
            units.truncate(broken + 1);
            units[broken].faults = faults;
        }
        units
    }

    /// The class at fault may never be used, or may be completed by a file that is yet to be written.
    fn turn_errors_into_warnings(&mut self) {
        if self.settings.lenient {
            let errors = self.types.classes.diagnostics.extract_if(.., |it| it.severity == Severity::Error);
            self.excused.extend(errors.map(Diagnostic::into_warning));
        }
    }

    /// Defines what the unit defines, checks it with all that it names, and lowers its statements. If it has errors, it
    /// leaves nothing behind but diagnostics.
    pub fn accept(&mut self, unit: Unit) -> Option<Accepted> {
        let Settings { legacy, interactive, .. } = self.settings;
        self.types.classes.forget_missing_files();
        let known_classes = self.types.classes.defs().count();
        self.turn_errors_into_warnings();
        self.types.classes.diagnostics.extend(unit.faults);
        let undo = self.types.classes.define(&unit.items, legacy || interactive);
        let is_faulty = self.has_errors();
        let may_complete = legacy && !undo.is_empty() && std::mem::take(&mut self.types.classes.lacks_parents);
        if undo.redefines() || may_complete {
            // What relied on the old definition must hold for the new one too.
            self.types.forget_derived();
            self.types.classes.unchecked = self.types.classes.program_classes();
        }
        let (mut statements, mut commands, is_final) =
            (Vec::new(), Vec::new(), unit.items.is_empty() && self.settings.checked);
        for item in unit.items {
            match item {
                Item::Statement(namespace, statement) => statements.push((namespace, statement)),
                Item::Command(name, argument) => {
                    commands.push(Command { name: self.types.classes.text(name).into(), argument })
                }
                _ => {}
            }
        }
        let statements = self.types.classes.archive_script(statements);
        let mut checker = Checker::new(&mut self.types, &mut self.findings);
        // An old program may name a superclass before it has loaded it, so its classes wait until code runs.
        let waits = legacy && statements.is_empty() && !is_final;
        if !waits {
            checker.definitions();
        }
        let last = checker.statements(&statements, &self.bindings);
        if !waits {
            checker.definitions();
        }
        if !is_faulty {
            self.turn_errors_into_warnings();
        }
        if self.has_errors() {
            self.types.classes.withdraw(undo);
            self.types.forget_derived();
            return None;
        }
        self.bindings = unit.bindings;
        let has_new_classes =
            self.types.classes.defs().skip(known_classes).any(|def| !self.types.classes.is_library(def));
        let is_new_epoch =
            !self.lowered.functions.is_empty() && (has_new_classes || !undo.is_empty() || !self.renewed.is_empty());
        let new_epoch = is_new_epoch.then(|| self.start_epoch());
        let last = self.types.resolved(last);
        let result_type = (last != Ty::VOID).then(|| self.types.display(last));
        Some(Accepted {
            function: (!statements.is_empty()).then(|| self.lower_script(&statements)),
            result_type,
            new_epoch,
            commands,
        })
    }

    /// Whether accepting the unit would replace a class or a global.
    pub fn redefines(&self, unit: &Unit) -> bool {
        unit.items.iter().any(|item| self.types.classes.is_defined(item))
    }

    /// Accepts a text that a running program has supplied. It is always checked, and it may only add definitions.
    pub fn accept_at_run_time(&mut self, name: &str, text: String) -> Option<Accepted> {
        let (settings, bindings) = (self.settings, std::mem::take(&mut self.bindings));
        self.settings = Settings { checked: true, interactive: false, legacy: false, lenient: false, ..settings };
        let unit = self.parse(name, text, None).pop().unwrap_or_default();
        let accepted = self.accept(unit);
        // Under the old settings, a type error would not be shown.
        self.types
            .classes
            .diagnostics
            .iter_mut()
            .filter(|it| it.severity == Severity::TypeError)
            .for_each(|it| it.severity = Severity::Error);
        (self.settings, self.bindings) = (settings, bindings);
        accepted
    }

    pub(crate) fn forget_lookups(&mut self) {
        self.lowered.answers = Answers::default();
    }

    fn start_epoch(&mut self) -> Vec<(ClassId, ClassId)> {
        self.forget_lookups();
        [std::mem::take(&mut self.renewed), self.renew_changed_classes()].concat()
    }

    fn counts(&self, diagnostic: &Diagnostic) -> bool {
        self.settings.checked
            || diagnostic.severity == Severity::Error
            || (diagnostic.severity == Severity::Warning && !self.settings.legacy)
    }

    pub fn has_errors(&self) -> bool {
        self.types.classes.diagnostics.iter().any(|it| it.severity != Severity::Warning && self.counts(it))
    }

    /// Renders the diagnostics so far, in the order of the source, and forgets them.
    pub fn take_diagnostics(&mut self, colour: bool) -> Vec<(Severity, String)> {
        let mut diagnostics = std::mem::take(&mut self.types.classes.diagnostics);
        diagnostics.retain(|diagnostic| self.counts(diagnostic));
        diagnostics.append(&mut self.excused);
        diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
        diagnostics.dedup();
        diagnostics.iter().map(|it| (it.severity, it.render(&self.types.classes.sources, colour))).collect()
    }

    pub fn script_receiver(&mut self) -> Constant {
        let class = self.class_id(ClassKind::Instance(DefId::SCRIPT));
        self.lowered.sole_instance(class)
    }

    /// The function's name and the place of its instruction `pc`; `None` for plumbing that a trace should leave out.
    pub fn describe_frame(&self, function: FunctionId, pc: u32) -> Option<(String, String)> {
        let info = self.lowered.functions.get(function.index()).filter(|info| !info.hidden)?;
        let position = info.source.insts().get(pc as usize)?.origin.0;
        Some((tycoon_ir::Program::function_name(self, function), self.types.classes.sources.describe(position)))
    }

    /// A syntax tree as text, for `--dump ast`.
    pub fn dump(&self, unit: &Unit) -> String {
        crate::syntax::dump(&unit.items, &self.types.classes.syntax, &self.types.classes.sources)
    }
}
