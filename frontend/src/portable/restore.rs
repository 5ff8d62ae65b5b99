//! Finds the code of a bundle in this program, or brings it in. An error is a clause about the image.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tycoon_ir::{ClassId, FunctionId, Value};

use super::*;
use crate::check::Checker;
use crate::classes::DefId;
use crate::diagnostic::Severity;
use crate::lower::{ClassKind, CodePlace, Shape, match_arguments};
use crate::syntax::Name;
use crate::syntax::ast::{ClassDef, InnerId, Item, MemberKind, NamespaceId};
use crate::{Program, Unit};

/// For each slot that was written, its index now.
type SlotPlaces = Vec<Option<usize>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Its definitions join the program, which may have newer ones of their names.
    Adopt,
    /// Its classes stay apart from the program's, unless their sources agree.
    Visit,
}

pub struct Restorer {
    bundle: Bundle,
    /// Where each file starts among the program's sources, once it has been needed.
    starts: Vec<Option<u32>>,
    /// What the classes that stay apart have before their names.
    realm: Option<Name>,
    checked_scripts: FxHashMap<u32, Vec<Span>>,
}

fn lacking(what: &str) -> String {
    format!("refers to {what}, which cannot be found")
}

impl Restorer {
    pub fn new(program: &mut Program, bundle: Bundle, purpose: Purpose) -> Result<Self, String> {
        let mut restorer =
            Self { starts: vec![None; bundle.files.len()], bundle, realm: None, checked_scripts: FxHashMap::default() };
        if purpose == Purpose::Visit {
            restorer.visit(program)?;
        }
        Ok(restorer)
    }

    pub fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    fn position(&mut self, program: &mut Program, file: usize, offset: u32) -> Result<u32, String> {
        let portable = self
            .bundle
            .files
            .get(file)
            .filter(|it| offset as usize <= it.text.len())
            .ok_or_else(|| lacking("a file"))?;
        let classes = &mut program.types.classes;
        let start =
            self.starts[file].unwrap_or_else(|| classes.recall(portable, self.realm.filter(|_| !portable.is_library)));
        self.starts[file] = Some(start);
        Ok(start + offset)
    }

    pub(super) fn item(&mut self, program: &mut Program, definition: &Definition) -> Result<Item, String> {
        let position = self.position(program, definition.file, definition.position)?;
        program.types.classes.definition_at(position).ok_or_else(|| lacking(&format!("`{}`", definition.name)))
    }

    pub(super) fn local_class(program: &mut Program, name: &str, realm: Option<Name>) -> Option<DefId> {
        let classes = &mut program.types.classes;
        let path: Vec<_> =
            realm.into_iter().chain(name.split('.').map(|part| classes.syntax.names.program(part))).collect();
        let here = classes.ast(DefId::SCRIPT).name_span;
        classes.find_program_class(&path, here)
    }

    /// Adds to `unit` the definitions that neither it nor a class file replaces.
    pub fn adopt_into(&mut self, program: &mut Program, unit: &mut Unit) -> Result<(), String> {
        for definition in self.bundle.classes.clone() {
            let classes = &program.types.classes;
            let is_replaced = unit
                .items
                .iter()
                .any(|it| matches!(it, Item::Class(ast) if classes.qualified_name(ast) == definition.name));
            if !is_replaced && Self::local_class(program, &definition.name, None).is_none() {
                unit.items.push(self.item(program, &definition)?);
            }
        }
        for definition in self.bundle.globals.clone() {
            let classes = &program.types.classes;
            if !unit
                .items
                .iter()
                .any(|it| matches!(it, Item::Global(global) if classes.text(global.name) == definition.name))
            {
                unit.items.push(self.item(program, &definition)?);
            }
        }
        Ok(())
    }

    fn visit(&mut self, program: &mut Program) -> Result<(), String> {
        let agrees = |program: &mut Program, definition: &Definition| {
            let local = Self::local_class(program, &definition.name, None)?;
            let (ast, theirs) = (program.types.classes.ast(local), &self.bundle.files.get(definition.file)?.text);
            let start = definition.position.checked_sub(ast.name_span.start - ast.span.start)?;
            theirs.get(start as usize..)?.starts_with(program.types.classes.sources.text(ast.span)).then_some(local)
        };
        let mut locals: Vec<_> = self.bundle.classes.iter().map(|definition| agrees(program, definition)).collect();
        if locals.iter().all(Option::is_some) {
            return Ok(());
        }
        // A class is only the same if what it inherits from is.
        let agreeing: Vec<_> = locals.iter().flatten().copied().collect();
        let classes = &mut program.types.classes;
        for local in &mut locals {
            let ancestors = local.map(|class| classes.linearisation(class));
            let is_shared = |class: &DefId| classes.is_library(*class) || agreeing.contains(class);
            *local = local.filter(|_| ancestors.is_some_and(|all| all.iter().all(is_shared)));
        }
        // The same code makes the same realm, so that its classes arrive only once.
        let mut hasher = rustc_hash::FxHasher::default();
        std::hash::Hash::hash(&(&self.bundle.files, &self.bundle.classes), &mut hasher);
        let realm =
            *self.realm.insert(classes.syntax.names.program(&format!("${:x}", std::hash::Hasher::finish(&hasher))));
        for (definition, local) in self.bundle.classes.clone().iter().zip(locals) {
            if Self::local_class(program, &definition.name, Some(realm)).is_none() {
                let item = self.item(program, definition)?;
                program.types.classes.define_visitor(item, local);
            }
        }
        Ok(())
    }

    fn class(&mut self, program: &mut Program, name: &ClassName) -> Result<DefId, String> {
        match name {
            ClassName::Library(name) => program
                .types
                .classes
                .try_library_class(name)
                .ok_or_else(|| lacking(&format!("the library class `{name}`"))),
            ClassName::Defined(index) => {
                let name = &self.bundle.classes.get(*index).ok_or_else(|| lacking("a class"))?.name;
                Self::local_class(program, name, self.realm).ok_or_else(|| lacking(&format!("the class `{name}`")))
            }
            ClassName::Inner(file, offset) => {
                let position = self.position(program, *file, *offset)?;
                let classes = &mut program.types.classes;
                let is_there =
                    |ast: &Option<Arc<ClassDef>>| ast.as_ref().is_some_and(|ast| ast.name_span.start == position);
                let inner = classes.syntax.inner_classes.iter().position(is_there).map(InnerId::new);
                inner.and_then(|inner| classes.inner_class(inner)).ok_or_else(|| lacking("an inner class"))
            }
        }
    }

    /// The class whose code a method of `ast` is: today's of that name.
    fn owner(&mut self, program: &mut Program, ast: &Arc<ClassDef>) -> Option<DefId> {
        let classes = &mut program.types.classes;
        match classes
            .syntax
            .inner_classes
            .iter()
            .position(|inner| inner.as_ref().is_some_and(|it| Arc::ptr_eq(it, ast)))
        {
            Some(inner) => classes.inner_class(InnerId::new(inner)),
            None if ast.namespace == NamespaceId::LIBRARY => {
                let name = classes.text(ast.name).to_owned();
                classes.try_library_class(&name)
            }
            None => {
                let name = classes.qualified_name(ast);
                Self::local_class(program, &name, self.realm)
            }
        }
    }

    fn lower_root(&mut self, program: &mut Program, root: u32, shape: &Shape) -> Option<()> {
        if let Some(statements) = program.types.classes.script_at(root) {
            let known = program.types.classes.diagnostics.len();
            Checker::new(&mut program.types, &mut program.findings).statements(&statements, &[]);
            let errors = program.types.classes.diagnostics.drain(known..).filter(|it| it.severity != Severity::Warning);
            self.checked_scripts.insert(root, errors.map(|error| error.span).collect());
            program.lower_script(&statements);
            return Some(());
        }
        let (ast, index) = program.types.classes.method_at(root)?;
        let (owner, member) = (self.owner(program, &ast)?, &ast.members[index]);
        let MemberKind::Method(method) = &member.kind else { return None };
        let order = match_arguments(&method.signature, shape, true)?;
        let place = crate::classes::Place { class: owner, namespace: ast.namespace, depth: ast.depth };
        program.lower_method(place, member, method, shape, &order);
        Some(())
    }

    pub fn function(&mut self, program: &mut Program, number: usize) -> Result<FunctionId, String> {
        let portable = self.bundle.functions.get(number).ok_or_else(|| lacking("a function"))?.clone();
        let root = self.position(program, portable.file, portable.root)?;
        let (start, is_library) = (root - portable.root, self.bundle.files[portable.file].is_library);
        let names = &mut program.types.classes.syntax.names;
        let keywords =
            portable.keywords.iter().map(|it| if is_library { names.library(it) } else { names.program(it) }).collect();
        let shape = Shape { positional: portable.positional, keywords };
        let literal =
            portable.literal.map(|it| Span { start: it.start.wrapping_add(start), end: it.end.wrapping_add(start) });
        let key = CodePlace::key(root, &shape, literal);
        if !program.lowered.by_place.contains_key(&CodePlace::key(root, &shape, None))
            && shape.positional <= u16::MAX.into()
        {
            self.lower_root(program, root, &shape);
        }
        let function = *program.lowered.by_place.get(&key).ok_or_else(|| lacking("a function"))?;
        let must_check = self.bundle.is_checked && program.settings.checked && self.realm.is_none();
        let is_within = |error: &&Span| literal.is_some_and(|span| (span.start..span.end).contains(&error.start));
        match self.checked_scripts.get(&root).into_iter().flatten().find(is_within).filter(|_| must_check) {
            Some(error) => Err(format!(
                "holds a function that no longer checks, at {}",
                program.types.classes.sources.describe(error.start)
            )),
            None => Ok(function),
        }
    }

    /// The instruction that `site` names, and for each value that is live there, the index of its anchor.
    pub fn frame(
        program: &mut Program,
        function: FunctionId,
        site: &Anchor,
        anchors: &[Anchor],
    ) -> Result<(u32, Vec<(Value, usize)>), String> {
        let source = Arc::clone(&program.lowered.functions[function.index()].source);
        let anchor = |value| Describer::anchor(program, function, value).ok();
        let is_site = |inst: &tycoon_ir::Inst| {
            matches!(inst.op, tycoon_ir::Op::Send(_)) && anchor(inst.result).as_ref() == Some(site)
        };
        let pc = source.insts().iter().position(is_site).ok_or_else(|| lacking("a send"))? as u32;
        let find = |value| Some((value, anchors.iter().position(|it| Some(it) == anchor(value).as_ref())?));
        Ok((
            pc,
            source
                .live_values(pc, false)
                .into_iter()
                .map(find)
                .collect::<Option<_>>()
                .ok_or_else(|| lacking("a variable"))?,
        ))
    }

    /// The run-time class for each of the bundle's.
    pub fn runtime_classes(&mut self, program: &mut Program) -> Result<Vec<(ClassId, SlotPlaces)>, String> {
        let mut restored: Vec<(ClassId, _)> = Vec::new();
        for portable in self.bundle.runtime_classes.clone() {
            let kind = match &portable.kind {
                PortableKind::Instance(name) => ClassKind::Instance(self.class(program, name)?),
                PortableKind::ClassObject(name) => ClassKind::ClassObject(self.class(program, name)?),
                PortableKind::Environment(name) => ClassKind::Environment(self.class(program, name)?),
                PortableKind::Cell => ClassKind::Cell,
                PortableKind::Closure(function) => {
                    let home = portable
                        .home
                        .map(|home| restored.get(home).map(|it| it.0).ok_or_else(|| lacking("a class")))
                        .transpose()?;
                    let literal = self.function(program, *function)?;
                    program.lowered.functions[literal.index()].literal.as_ref().ok_or_else(|| lacking("a function"))?;
                    ClassKind::Closure(literal, home)
                }
                PortableKind::Global(index) => {
                    let (classes, definition) = (
                        &mut program.types.classes,
                        self.bundle.globals.get(*index).ok_or_else(|| lacking("a global"))?,
                    );
                    let name = classes.syntax.names.program(&definition.name);
                    ClassKind::Global(classes.global(name).ok_or_else(|| lacking("a global"))?)
                }
            };
            let class = program.class_id(kind);
            let ((slots, elements), name) =
                (program.portable_shape(class), tycoon_ir::Program::class_name(program, class));
            // A slot may have moved to another class of the hierarchy.
            let moved = |name: &String| slots.iter().position(|slot| slot.1 == *name && !portable.slots.contains(slot));
            let places: Vec<_> = portable
                .slots
                .iter()
                .map(|old| slots.iter().position(|slot| slot == old).or_else(|| moved(&old.1)))
                .collect();
            let must_be_whole = matches!(kind, ClassKind::Closure(..) | ClassKind::Environment(_));
            if elements != portable.elements
                || (must_be_whole && (0..slots.len()).any(|index| !places.contains(&Some(index))))
            {
                return Err(format!("holds instances of `{name}`, which is now of another kind"));
            }
            restored.push((class, places));
        }
        Ok(restored)
    }
}

impl Program {
    /// Forgets what was said of code that arrived, which is not the user's to mend.
    pub fn discard_diagnostics(&mut self) {
        self.types.classes.diagnostics.clear();
        self.types.unchecked_applications.clear();
    }
}
