//! Every syntax tree that was parsed, by position, so that saved code can be found again; and the classes of other
//! programs, which stay apart in *realms*.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Classes, DefId, GlobalId};
use crate::source::{PortableFile, Span};
use crate::syntax::ast::{ClassDef, Expr, Item, NamespaceId, Variable};
use crate::syntax::{Mode, Name, parse};

pub type Statements = Arc<[(NamespaceId, Expr)]>;

#[derive(Default)]
pub(super) struct Archive {
    /// Classes and globals, by where their names stand.
    definitions: FxHashMap<u32, Item>,
    scripts: FxHashMap<u32, Statements>,
    /// By the start of an input of the top level: the bindings that it could see.
    pub sessions: FxHashMap<u32, Vec<Name>>,
    /// By the start of a file that was recalled.
    recalled: FxHashMap<u32, Option<Name>>,
}

impl Archive {
    pub fn add(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::Class(ast) => self.definitions.insert(ast.name_span.start, Item::Class(Arc::clone(ast))),
                Item::Global(global) => self.definitions.insert(global.span.start, Item::Global(global.clone())),
                _ => None,
            };
        }
    }
}

impl Classes {
    pub fn archive_script(&mut self, statements: Vec<(NamespaceId, Expr)>) -> Statements {
        let statements = Statements::from(statements);
        self.archive.scripts.extend(statements.first().map(|(_, first)| (first.span.start, Arc::clone(&statements))));
        statements
    }

    pub fn script_at(&self, position: u32) -> Option<Statements> {
        self.archive.scripts.get(&position).cloned()
    }

    pub fn definition_at(&self, position: u32) -> Option<Item> {
        match self.archive.definitions.get(&position)? {
            Item::Class(ast) => Some(Item::Class(Arc::clone(ast))),
            Item::Global(global) => Some(Item::Global(global.clone())),
            _ => None,
        }
    }

    /// The class with a member whose name stands at `position`, and the member's index.
    pub fn method_at(&self, position: u32) -> Option<(Arc<ClassDef>, usize)> {
        let outer = self
            .archive
            .definitions
            .values()
            .filter_map(|item| if let Item::Class(ast) = item { Some(ast) } else { None });
        let mut all = outer
            .chain(self.syntax.inner_classes.iter().flatten())
            .filter(|ast| (ast.span.start..ast.span.end).contains(&position));
        all.find_map(|ast| {
            Some((Arc::clone(ast), ast.members.iter().position(|member| member.name_span.start == position)?))
        })
    }

    pub fn session_names(&self, start: u32) -> Option<Vec<String>> {
        Some(self.archive.sessions.get(&start)?.iter().map(|&name| self.text(name).into()).collect())
    }

    /// Where a file with this text starts. It is parsed, but nothing is defined, unless the program already has it.
    pub fn recall(&mut self, file: &PortableFile, realm: Option<Name>) -> u32 {
        let class = file.name.strip_prefix("<library>/").and_then(|name| name.strip_suffix(".tc"));
        class
            .filter(|_| file.is_library)
            .and_then(|name| self.try_library_class(name))
            .inspect(|&class| _ = self.body(class));
        let is_same = |start: &u32| {
            self.archive.recalled.get(start).copied().flatten() == realm && self.session_names(*start) == file.bindings
        };
        if let Some(start) = self.sources.starts_of(&file.text, file.is_library).find(is_same) {
            return start;
        }
        let source = self.sources.add(file.name.clone(), file.text.clone().into(), file.is_library);
        let names: Option<Vec<_>> =
            file.bindings.as_ref().map(|all| all.iter().map(|it| self.syntax.names.program(it)).collect());
        let here = Span { start: source.start, end: source.start };
        let declare =
            |&name: &Name| self.syntax.add_variable(Variable { persistent: true, ..Variable::new(name, here, 0) });
        let session: Option<Vec<_>> = names.as_ref().map(|names| names.iter().map(declare).collect());
        let mode = Mode {
            library: file.is_library,
            legacy: self.legacy && !file.is_library,
            session: session.as_deref(),
            realm,
        };
        let items = parse(&source, &mut self.syntax, mode, &mut Vec::new()).items;
        self.archive.add(&items);
        self.archive.sessions.extend(names.map(|names| (source.start, names)));
        self.archive.recalled.insert(source.start, realm);
        let mut statements = Vec::new();
        for item in items {
            match item {
                Item::Statement(namespace, statement) => statements.push((namespace, statement)),
                Item::EndOfUnit(_) | Item::EndOfPart if self.legacy && session.is_none() => {
                    _ = self.archive_script(std::mem::take(&mut statements))
                }
                _ => {}
            }
        }
        self.archive_script(statements);
        source.start
    }

    /// Enters a class of a realm, as a name for `local` if that is the same class.
    pub fn define_visitor(&mut self, item: Item, local: Option<DefId>) {
        let Item::Class(ast) = &item else { return };
        match local {
            Some(local) => _ = self.program_defs.insert(self.path_of(ast), Some(local)),
            None => {
                let unchecked = self.unchecked.len();
                self.define(&[item], false);
                self.unchecked.truncate(unchecked);
            }
        }
    }

    /// The key of a class in the table: its realm if it has one, its package and its name.
    pub(super) fn path_of(&self, ast: &ClassDef) -> Vec<Name> {
        let namespace = self.syntax.namespace(ast.namespace);
        namespace.realm.into_iter().chain(namespace.package.iter().copied()).chain([ast.name]).collect()
    }

    pub fn qualified_name(&self, ast: &ClassDef) -> String {
        self.syntax.names.path(&[&self.syntax.namespace(ast.namespace).package[..], &[ast.name]].concat())
    }

    pub fn realm_at(&self, position: u32) -> Option<Name> {
        self.archive.recalled.get(&self.sources.file(position).start).copied().flatten()
    }

    pub fn classes_of_realm(&self, realm: Option<Name>) -> Vec<DefId> {
        let is_within = |path: &[Name]| realm.map_or(!self.text(path[0]).starts_with('$'), |realm| path[0] == realm);
        let mut classes: Vec<_> =
            self.program_defs.iter().filter(|(path, _)| is_within(path)).filter_map(|(_, class)| *class).collect();
        classes.sort_unstable();
        classes
    }

    pub fn current_globals(&self) -> Vec<GlobalId> {
        let mut globals: Vec<_> = self.global_ids.values().copied().collect();
        globals.sort_unstable();
        globals
    }
}
