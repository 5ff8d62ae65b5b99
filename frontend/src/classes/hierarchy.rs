//! Superclasses, metaclasses and the C3 linearisation. A faulty clause is reported and then left out, so that every
//! class has a usable hierarchy.

use std::sync::Arc;

use super::{Classes, DefId};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{ClassDef, TypeExpr, TypeKind};

pub(super) enum State {
    Unknown,
    Computing,
    Known(Arc<Hierarchy>),
}

pub struct Hierarchy {
    /// Each with its position in the `super` clause; none for the implied Object.
    pub supers: Vec<(DefId, Option<usize>)>,
    pub linearisation: Arc<[DefId]>,
    /// Something in its header or in a superclass's was wrong, so it may lack methods that it was meant to have.
    pub damaged: bool,
}

impl Classes {
    pub fn forget_hierarchy(&mut self) {
        self.defs.iter_mut().for_each(|def| def.hierarchy = State::Unknown);
    }

    pub fn linearisation(&mut self, class: DefId) -> Arc<[DefId]> {
        Arc::clone(&self.hierarchy(class).linearisation)
    }

    pub fn inherits(&mut self, class: DefId, ancestor: DefId) -> bool {
        class == ancestor || ancestor == DefId::OBJECT || self.hierarchy(class).linearisation.contains(&ancestor)
    }

    pub fn hierarchy(&mut self, class: DefId) -> Arc<Hierarchy> {
        if let State::Known(known) = &self.def(class).hierarchy {
            return Arc::clone(known);
        }
        self.defs[class.index()].hierarchy = State::Computing;
        let ast = self.ast(class);
        let clauses = ast.supers.iter().enumerate();
        let mut supers: Vec<_> =
            clauses.filter_map(|(at, ty)| Some((self.superclass(class, &ast, ty)?, Some(at)))).collect();
        let mut damaged = ast.damaged || supers.len() < ast.supers.len();
        // In the 1.0.3 dialect a class without `super` is a mixin that stands apart from Object, and may follow it.
        if let Some(at) = supers.iter().position(|&(parent, _)| self.legacy && parent == DefId::OBJECT)
            && at + 1 < supers.len()
            && supers[at + 1..].iter().all(|&(parent, _)| !self.names_object(parent))
        {
            supers.remove(at);
        }
        if supers.is_empty() && class != DefId::OBJECT {
            supers.push((DefId::OBJECT, None));
        }
        let inherited: Vec<_> = supers.iter().map(|&(parent, _)| self.hierarchy(parent)).collect();
        let direct: Vec<_> = supers.iter().map(|(parent, _)| *parent).collect();
        let lists: Vec<&[DefId]> = inherited.iter().map(|it| &*it.linearisation).chain([&direct[..]]).collect();
        let order = merge(class, lists.clone()).unwrap_or_else(|| {
            let error = Diagnostic::error(
                ast.name_span,
                format!("the superclasses of `{}` cannot be put in order", self.name(class)),
            );
            self.diagnostics.push(error.help("list each class once, and before its own superclasses"));
            supers.truncate(1);
            damaged = true;
            [&[class], lists[0]].concat()
        });
        damaged |= inherited.iter().any(|parent| parent.damaged);
        let hierarchy = Arc::new(Hierarchy { supers, linearisation: order.into(), damaged });
        self.defs[class.index()].hierarchy = State::Known(Arc::clone(&hierarchy));
        hierarchy
    }

    /// Whether a `super` clause leads from `class` to Object.
    fn names_object(&mut self, class: DefId) -> bool {
        class == DefId::OBJECT
            || self
                .hierarchy(class)
                .supers
                .iter()
                .any(|&(parent, clause)| clause.is_some() && self.names_object(parent))
    }

    /// The class that a clause of a header names.
    fn clause_class(&mut self, ast: &ClassDef, ty: &TypeExpr) -> Option<DefId> {
        let fault = match &ty.kind {
            TypeKind::Class(name, _) => match self.class_named(name, ast.namespace, ty.span) {
                Ok(class) => return Some(class),
                Err(fault) => fault?,
            },
            TypeKind::Fun(signature) => return Some(DefId::function(signature.params.len())),
            TypeKind::Error => return None,
            _ => Diagnostic::error(ty.span, "expected the name of a class"),
        };
        self.lacks_parents = true;
        self.report_once(fault.even_if_unchecked());
        None
    }

    pub fn report_once(&mut self, diagnostic: Diagnostic) {
        if !self.diagnostics.iter().any(|other| other.span == diagnostic.span && other.title == diagnostic.title) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn superclass(&mut self, class: DefId, ast: &ClassDef, ty: &TypeExpr) -> Option<DefId> {
        let parent = self.clause_class(ast, ty)?;
        let fault = if matches!(self.def(parent).hierarchy, State::Computing) {
            Diagnostic::error(ty.span, format!("`{}` inherits from itself", self.name(class)))
        } else if parent.is_sealed() && !self.is_library(class) {
            Diagnostic::error(ty.span, format!("`{}` is sealed, so no class can inherit from it", self.name(parent)))
        } else {
            return Some(parent);
        };
        self.diagnostics.push(fault);
        None
    }

    /// The class of the class object of `class`.
    pub fn metaclass(&mut self, class: DefId) -> DefId {
        let ast = self.ast(class);
        let named = ast.meta.as_ref().and_then(|ty| self.clause_class(&ast, ty));
        // Anything else could make the class object an array, or a number.
        named.filter(|&meta| self.inherits(meta, DefId::CLASS)).unwrap_or(DefId::SIMPLE_CONCRETE_CLASS)
    }

    /// Whether its metaclass can make instances.
    pub fn is_concrete(&mut self, class: DefId) -> bool {
        let meta = self.metaclass(class);
        self.inherits(meta, DefId::CONCRETE_CLASS)
    }
}

/// Takes, again and again, the first head that is in no list's tail.
fn merge(class: DefId, mut lists: Vec<&[DefId]>) -> Option<Vec<DefId>> {
    if let [only, [_]] = lists[..] {
        return Some([&[class], only].concat());
    }
    let mut order = vec![class];
    loop {
        lists.retain(|list| !list.is_empty());
        if lists.is_empty() {
            return Some(order);
        }
        let next = lists.iter().map(|list| list[0]).find(|head| lists.iter().all(|list| !list[1..].contains(head)))?;
        lists.iter_mut().filter(|list| list[0] == next).for_each(|list| *list = &list[1..]);
        order.push(next);
    }
}
