//! The type checker. It reports into the class table's diagnostics, and leaves [`Findings`] for the lowering.
//!
//! An expression that has been reported gets the error type, which conforms both ways, so that nothing is reported
//! that merely follows from it.

mod classes;
mod expressions;
mod inheritance;
mod mistakes;
mod sends;

use tycoon_ir::{ClassId, Hint};

use crate::classes::{Classes, DefId, GlobalId, Origin, Place};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Expr, NamespaceId, NodeId, VarId};
use crate::types::{Ty, TyKind, Types};

/// The types of the checked code's sends and variables: what makes the syntax tree a typed one.
#[derive(Default)]
pub struct Findings {
    nodes: Vec<Ty>,
    variables: Vec<Ty>,
    globals: Vec<Ty>,
}

fn record(table: &mut Vec<Ty>, index: usize, ty: Ty) {
    table.resize(table.len().max(index + 1), Ty::ERROR);
    table[index] = ty;
}

impl Findings {
    /// The error type if it has not been checked.
    pub fn node(&self, node: NodeId) -> Ty {
        self.nodes.get(node.index()).copied().unwrap_or(Ty::ERROR)
    }

    pub fn global(&self, global: GlobalId) -> Ty {
        self.globals.get(global.index()).copied().unwrap_or(Ty::ERROR)
    }

    pub fn variable(&self, var: VarId) -> Ty {
        self.variables.get(var.index()).copied().unwrap_or(Ty::ERROR)
    }
}

/// What a value of class type `class` is likely to be.
pub fn class_hint(classes: &mut Classes, class: DefId) -> Hint {
    match (class, classes.def(class).origin) {
        (DefId::OBJECT | DefId::NIL, _) => Hint::None,
        (DefId::BOOL, _) => Hint::Sealed(ClassId::TRUE),
        _ if class.is_sealed() => Hint::Sealed(ClassId(class.0)),
        (_, Origin::Library(at)) if classes.library()[at].is_abstract => Hint::Abstract(class.0),
        (_, Origin::Library(_)) => Hint::Concrete(class.0),
        _ if classes.is_concrete(class) => Hint::Concrete(class.0),
        _ => Hint::Abstract(class.0),
    }
}

pub fn hint(types: &mut Types, ty: Ty) -> Hint {
    let ty = types.so_far(ty);
    match *types.kind(ty) {
        TyKind::Class(class, _) | TyKind::SelfOf(class) => class_hint(&mut types.classes, class),
        _ => types.bound(ty).map_or(Hint::None, |bound| hint(types, bound)),
    }
}

pub struct Checker<'a> {
    types: &'a mut Types,
    findings: &'a mut Findings,
    place: Place,
    /// The variables in scope, for suggestions.
    visible: Vec<VarId>,
}

impl<'a> Checker<'a> {
    pub fn new(types: &'a mut Types, findings: &'a mut Findings) -> Self {
        let place = Place { class: DefId::SCRIPT, namespace: NamespaceId::ROOT, depth: 0 };
        Self { types, findings, place, visible: Vec::new() }
    }

    /// Checks the statements of a script, and answers the type of the last.
    pub fn statements(&mut self, statements: &[(NamespaceId, Expr)], earlier: &[VarId]) -> Ty {
        self.visible.extend(earlier);
        let mut last = Ty::VOID;
        for (position, (namespace, statement)) in statements.iter().enumerate() {
            self.place.namespace = *namespace;
            if position + 1 < statements.len() {
                self.warn_if_pointless(statement);
            }
            last = self.infer(statement, Ty::VOID);
        }
        last
    }

    /// Checks the globals and classes that have been defined since the last time, and those that they bring in.
    pub fn definitions(&mut self) {
        loop {
            self.declare_globals();
            let classes = std::mem::take(&mut self.types.classes.unchecked);
            classes.iter().for_each(|&class| self.class(class));
            self.applications();
            if classes.is_empty() && self.types.classes.unchecked.is_empty() {
                return;
            }
        }
    }

    fn declare_globals(&mut self) {
        while let Some(global) = self.types.classes.globals.get(self.findings.globals.len()).cloned() {
            let place = Place { class: DefId::SCRIPT, namespace: global.namespace, depth: 0 };
            let ty = self.types.resolve(&global.ty, place);
            self.findings.globals.push(ty);
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Ty {
        self.types.classes.diagnostics.push(diagnostic);
        Ty::ERROR
    }

    fn bind(&mut self, var: VarId, ty: Ty) {
        record(&mut self.findings.variables, var.index(), ty);
        self.visible.push(var);
    }

    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let visible = self.visible.len();
        let answer = check(self);
        self.visible.truncate(visible);
        answer
    }

    fn is_legacy(&self) -> bool {
        self.types.classes.legacy
    }

    fn self_type(&mut self) -> Ty {
        self.types.intern(TyKind::SelfOf(self.place.class))
    }
}
