//! Gives written types their meaning: in annotations, in signatures and in the headers of classes.

use std::sync::Arc;

use super::{Signature, Ty, TyKind, TypeParam, Types, Tys};
use crate::classes::{DefId, Place};
use crate::diagnostic::{Diagnostic, count};
use crate::syntax::ast::{self, TypeExpr, TypeKind};

/// A class's header, in terms of its own parameters.
pub struct Header {
    pub params: Vec<TypeParam>,
    pub supers: Vec<(DefId, Tys)>,
    /// The type of the class object.
    pub meta: Ty,
    /// An explicit constraint on `Self`, and whether it is exact.
    pub self_bound: Option<(Ty, bool)>,
}

impl Types {
    pub fn resolve(&mut self, ty: &TypeExpr, place: Place) -> Ty {
        match &ty.kind {
            TypeKind::Error => Ty::ERROR,
            TypeKind::Void => Ty::VOID,
            TypeKind::Nil => Ty::NIL,
            TypeKind::SelfType => self.intern(TyKind::SelfOf(place.class)),
            TypeKind::Placeholder => self.own_type(place.class),
            TypeKind::Param(id) => match self.declared.get(id) {
                Some(param) if param.exact => param.bound,
                _ => self.intern(TyKind::Param(*id)),
            },
            TypeKind::Fun(signature) => {
                let signature = self.resolve_signature(signature, place);
                self.fun(signature)
            }
            TypeKind::Class(name, args) => {
                let args: Tys = args.iter().map(|arg| self.resolve(arg, place)).collect();
                match self.classes.class_named(name, place.namespace, ty.span) {
                    Ok(class) => self.apply(class, args, ty),
                    Err(fault) => {
                        fault.into_iter().for_each(|fault| self.classes.report_once(fault));
                        Ty::ERROR
                    }
                }
            }
        }
    }

    fn apply(&mut self, class: DefId, args: Tys, written: &TypeExpr) -> Ty {
        // The library is known to be right, and believing it saves parsing the classes that it merely mentions.
        if self.classes.sources.file(written.span.start).embedded {
            return self.class(class, args);
        }
        let ast = self.classes.ast(class);
        if ast.params.len() == args.len() {
            self.unchecked_applications.extend((!args.is_empty()).then(|| (written.span, class, args.clone())));
            return self.class(class, args);
        }
        if !ast.damaged {
            let error = self.wrong_argument_count(class, args.len(), written.span);
            self.classes.report_once(error);
        }
        self.erased_class(class)
    }

    pub fn wrong_argument_count(&mut self, class: DefId, given: usize, at: crate::source::Span) -> Diagnostic {
        let (wanted, own) = (self.classes.ast(class).params.len(), self.own_type(class));
        let title = format!("`{}` takes {}", self.classes.name(class), count(wanted, "type argument"));
        let error = Diagnostic::type_error(at, title).label(format!("{given} given"));
        if wanted == 0 { error } else { error.note(format!("it is declared as `{}`", self.display(own))) }
    }

    fn declare(&mut self, params: &[ast::TypeParam], place: Place) -> Vec<TypeParam> {
        let declare = |param: &ast::TypeParam| {
            self.declared.remove(&param.id);
            let mut bound = self.resolve(&param.bound, place);
            if *self.kind(bound) == TyKind::Param(param.id) {
                let error = Diagnostic::type_error(param.bound.span, "a type parameter cannot be its own bound");
                self.classes.report_once(error);
                bound = Ty::ERROR;
            }
            let declared = TypeParam { id: param.id, bound, exact: param.exact, position: param.position };
            self.declared.insert(param.id, declared);
            declared
        };
        params.iter().map(declare).collect()
    }

    /// A missing result type is Void.
    pub fn resolve_signature(&mut self, signature: &ast::Signature, place: Place) -> Signature {
        Signature {
            type_params: self.declare(&signature.type_params, place),
            params: signature.params.iter().map(|param| self.resolve(&param.ty, place)).collect(),
            keywords: signature.keywords.iter().map(|it| (it.keyword, self.resolve(&it.param.ty, place))).collect(),
            result: signature.result.as_ref().map_or(Ty::VOID, |ty| self.resolve(ty, place)),
        }
    }

    pub fn header(&mut self, class: DefId) -> Arc<Header> {
        if let Some(known) = self.derived.headers.get(&class) {
            return Arc::clone(known);
        }
        let (ast, place, hierarchy) =
            (self.classes.ast(class), self.classes.place(class), self.classes.hierarchy(class));
        let params = self.declare(&ast.params, place);
        let instantiate = |&(parent, clause): &(DefId, Option<usize>)| {
            let ty = clause.map_or(Ty::OBJECT, |clause| self.resolve(&ast.supers[clause], place));
            match self.kind(ty).clone() {
                TyKind::Class(_, args) => (parent, args),
                TyKind::Fun(signature) => {
                    (parent, signature.params.iter().copied().chain([signature.result]).collect())
                }
                _ => (parent, Tys::new()),
            }
        };
        let supers = hierarchy.supers.iter().map(instantiate).collect();
        let meta = match &ast.meta {
            Some(meta) => {
                // Reports a faulty clause as the error that it is even in an unchecked program.
                if !self.classes.is_library(class) {
                    self.classes.metaclass(class);
                }
                self.resolve(meta, place)
            }
            None if ast.damaged => Ty::ERROR,
            None => {
                let own = self.own_type(class);
                self.class(DefId::SIMPLE_CONCRETE_CLASS, [own][..].into())
            }
        };
        let self_bound = ast.self_bound.as_ref().map(|bound| (self.resolve(&bound.ty, place), bound.exact));
        let self_bound = self_bound.filter(|(bound, _)| !matches!(self.kind(*bound), TyKind::SelfOf(_)));
        let header = Arc::new(Header { params, supers, meta, self_bound });
        self.derived.headers.insert(class, Arc::clone(&header));
        header
    }

    /// The type with all that a run-time test cannot see taken out: its arguments, and its variables.
    pub fn erase(&mut self, ty: Ty) -> Ty {
        match self.kind(ty).clone() {
            TyKind::Class(class, _) | TyKind::SelfOf(class) => self.erased_class(class),
            TyKind::Fun(signature) => self.erased_class(DefId::function(signature.params.len())),
            _ => self.bound(ty).map_or(ty, |bound| self.erase(bound)),
        }
    }
}
