//! Brings classes and globals into the table: from the library, from class files, and from scripts.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{ClassBody, Classes, Def, DefId, GlobalId, Origin, Selected, hierarchy};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Body, ClassDef, File, GlobalDef, InnerId, Item, MemberKind, NamespaceId, VarId};
use crate::syntax::{Mode, Name, parse};

/// What it takes to withdraw the definitions of an input that was refused.
#[derive(Default)]
pub struct Undo {
    classes: Vec<(DefId, Option<ClassBody>)>,
    globals: Vec<(Name, Option<GlobalId>)>,
}

impl Undo {
    pub fn is_empty(&self) -> bool {
        self.classes.is_empty() && self.globals.is_empty()
    }

    pub fn redefines(&self) -> bool {
        self.classes.iter().any(|(_, old)| old.is_some()) || self.globals.iter().any(|(_, old)| old.is_some())
    }
}

impl Classes {
    fn add_def(&mut self, name: Name, package: Vec<Name>, origin: Origin) -> DefId {
        let hierarchy = hierarchy::State::Unknown;
        self.defs.push(Def { name, package, origin, used_as_value: false, body: None, hierarchy });
        DefId::new(self.defs.len() - 1)
    }

    pub(super) fn find_library_class(&mut self, name: Name) -> Option<DefId> {
        if let Some(&known) = self.library_defs.get(&name) {
            return known;
        }
        let position = self.library.binary_search_by(|class| class.name.cmp(self.text(name))).ok();
        let def = position.map(|position| self.add_def(name, Vec::new(), Origin::Library(position)));
        self.library_defs.insert(name, def);
        def
    }

    /// A class that the compiler or the runtime relies on.
    pub fn library_class(&mut self, name: &str) -> DefId {
        self.try_library_class(name).unwrap_or_else(|| panic!("the library lacks the class {name}"))
    }

    pub fn try_library_class(&mut self, name: &str) -> Option<DefId> {
        let name = self.syntax.names.library(name);
        self.find_library_class(name)
    }

    pub(super) fn body(&mut self, id: DefId) -> &ClassBody {
        if let Def { body: None, origin: Origin::Library(position), .. } = *self.def(id) {
            let class = self.library[position];
            let file = self.sources.add(format!("<library>/{}.tc", class.name), class.text.into(), true);
            let mode = Mode { library: true, ..Mode::default() };
            let Some(Item::Class(ast)) = parse(&file, &mut self.syntax, mode, &mut self.diagnostics).items.pop() else {
                panic!("{} does not end with its class", file.name);
            };
            self.archive.add(&[Item::Class(Arc::clone(&ast))]);
            self.defs[id.index()].body = Some(self.index_members(ast));
        }
        self.def(id).body.as_ref().expect("only a library class is named before it is parsed")
    }

    fn index_members(&mut self, ast: Arc<ClassDef>) -> ClassBody {
        let mut selectors =
            FxHashMap::<Name, Selected>::with_capacity_and_hasher(ast.members.len(), Default::default());
        let is_library = ast.namespace == NamespaceId::LIBRARY;
        for (index, member) in (0..).zip(&ast.members) {
            let span = member.name_span;
            let has_setter = matches!(member.kind, MemberKind::Slot(_) | MemberKind::Damaged);
            let setter = has_setter.then(|| (self.syntax.names.with_suffix(member.name, ":="), true));
            for (selector, setter) in std::iter::once((member.name, false)).chain(setter) {
                let first = *selectors.entry(selector).or_insert(Selected { member: index, setter });
                let earlier = &ast.members[first.member as usize];
                if first.member != index && ![member, earlier].iter().any(|it| matches!(it.kind, MemberKind::Damaged)) {
                    let error =
                        Diagnostic::error(span, format!("`{}` is defined twice in this class", self.text(selector)));
                    self.diagnostics.push(error.related(earlier.name_span, "first defined here"));
                    break;
                }
            }
            if !is_library
                && !self.legacy
                && [Name::IDENTICAL, Name::NIL, Name::TRUE, Name::FALSE].contains(&member.name)
            {
                self.diagnostics
                    .push(Diagnostic::error(span, format!("`{}` cannot be overridden", self.text(member.name))));
            }
            if let MemberKind::Method(method) = &member.kind
                && matches!(method.body, Body::Builtin { fallback: None })
                && !is_library
                && !self.legacy
            {
                let error =
                    Diagnostic::type_error(span, format!("there is no primitive for `{}`", self.text(member.name)));
                self.diagnostics.push(error.help("give it a body, or call a C function with `extern`"));
            }
        }
        ClassBody { ast, selectors }
    }

    pub fn parse(&mut self, name: &str, text: String, session: Option<&[VarId]>) -> File {
        let file = self.sources.add(name.into(), text.into(), false);
        let mode = Mode { library: self.privileged, legacy: self.legacy, session, realm: None };
        let names = session.map(|session| session.iter().map(|&var| self.syntax.variable(var).name).collect());
        self.archive.sessions.extend(names.map(|names| (file.start, names)));
        let parsed = parse(&file, &mut self.syntax, mode, &mut self.diagnostics);
        self.archive.add(&parsed.items);
        parsed
    }

    /// Enters the classes and globals among `items`. With `may_redefine`, they replace older ones of their names.
    pub fn define(&mut self, items: &[Item], may_redefine: bool) -> Undo {
        let mut undo = Undo::default();
        for item in items {
            match item {
                Item::Class(ast) => self.define_class(ast, may_redefine, &mut undo),
                Item::Global(global) => self.define_global(global, may_redefine, &mut undo),
                _ => {}
            }
        }
        undo
    }

    fn define_class(&mut self, ast: &Arc<ClassDef>, may_redefine: bool, undo: &mut Undo) {
        let package = self.syntax.namespace(ast.namespace).package.clone();
        let path = self.path_of(ast);
        let library_twin = if self.privileged { self.find_library_class(ast.name) } else { None };
        let id = match library_twin.or(self.program_defs.get(&path).copied().flatten()) {
            Some(id) if library_twin.is_some() => id,
            Some(id) if may_redefine && undo.classes.iter().all(|(other, _)| *other != id) => id,
            Some(id) => {
                let error = Diagnostic::error(ast.name_span, format!("the class `{}` is defined twice", self.name(id)));
                let first = self.ast(id).name_span;
                return self.diagnostics.push(error.related(first, "first defined here"));
            }
            None => self.add_def(ast.name, package, Origin::Program),
        };
        self.program_defs.insert(path, Some(id));
        let body = self.index_members(Arc::clone(ast));
        undo.classes.push((id, self.defs[id.index()].body.replace(body)));
        self.unchecked.push(id);
    }

    fn define_global(&mut self, global: &GlobalDef, may_redefine: bool, undo: &mut Undo) {
        let earlier = self.global_ids.get(&global.name).copied();
        if let Some(earlier) = earlier.filter(|_| !may_redefine) {
            let error =
                Diagnostic::error(global.span, format!("the global `{}` is defined twice", self.text(global.name)));
            return self.diagnostics.push(error.related(self.globals[earlier.index()].span, "first defined here"));
        }
        self.global_ids.insert(global.name, GlobalId::new(self.globals.len()));
        self.globals.push(global.clone());
        undo.globals.push((global.name, earlier));
    }

    pub fn is_defined(&self, item: &Item) -> bool {
        match item {
            Item::Class(ast) => self.program_defs.get(&self.path_of(ast)).is_some_and(Option::is_some),
            Item::Global(global) => self.global_ids.contains_key(&global.name),
            _ => false,
        }
    }

    pub fn withdraw(&mut self, undo: Undo) {
        for (id, old) in undo.classes.into_iter().rev() {
            match old {
                Some(_) => self.defs[id.index()].body = old,
                None => self.program_defs.retain(|_, other| *other != Some(id)),
            }
        }
        for (name, old) in undo.globals.into_iter().rev() {
            match old {
                Some(id) => self.global_ids.insert(name, id),
                None => self.global_ids.remove(&name),
            };
        }
        self.unchecked.clear();
        self.forget_hierarchy();
    }

    /// The program's classes that a name can reach.
    pub fn program_classes(&self) -> Vec<DefId> {
        self.classes_of_realm(None)
    }

    pub fn public_library_classes(&mut self) -> Vec<DefId> {
        let names: Vec<_> = self.library.iter().filter(|class| !class.internal).map(|class| class.name).collect();
        names.into_iter().map(|name| self.library_class(name)).collect()
    }

    pub fn inner_class(&mut self, inner: InnerId) -> Option<DefId> {
        if let Some(&known) = self.inner_defs.get(&inner) {
            return Some(known);
        }
        let ast = self.syntax.inner_classes[inner.index()].clone()?;
        let id = self.add_def(ast.name, Vec::new(), Origin::Inner);
        self.inner_defs.insert(inner, id);
        self.defs[id.index()].body = Some(self.index_members(ast));
        Some(id)
    }
}
