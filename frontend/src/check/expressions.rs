//! Checks expressions other than sends. The expected type flows inward, so that a mismatch is reported where it arises.

use super::{Checker, record};
use crate::classes::DefId;
use crate::source::Span;
use crate::syntax::ast::{Binding, Expr, ExprKind, FunLiteral, Literal, TypeExpr};
use crate::types::{Signature, Substitution, Ty, TyKind, Tys};

impl Checker<'_> {
    /// Requires `expr` to conform to `expected`, and answers its own type.
    pub(super) fn check(&mut self, expr: &Expr, expected: Ty) -> Ty {
        let found = self.infer(expr, expected);
        if self.types.conforms(found, expected) { found } else { self.mismatch(expr, found, expected) }
    }

    /// The type of `expr`. `expected` guides it, but the caller must still compare the two.
    pub(super) fn infer(&mut self, expr: &Expr, expected: Ty) -> Ty {
        match &expr.kind {
            ExprKind::Error => Ty::ERROR,
            ExprKind::SelfRef => self.self_type(),
            ExprKind::Literal(literal) => self.types.plain(match literal {
                Literal::Int(_) => DefId::INT,
                Literal::Long(_) => DefId::LONG,
                Literal::Real(_) => DefId::REAL,
                Literal::Char(_) => DefId::CHAR,
                Literal::String(_) => DefId::STRING,
                Literal::Symbol(_) => DefId::SYMBOL,
            }),
            ExprKind::Local(var) | ExprKind::Move(var) => self.findings.variable(*var),
            ExprKind::Assign(var, value) => {
                let (declared, found) = (self.findings.variable(*var), self.infer(value, self.findings.variable(*var)));
                if !self.types.conforms(found, declared) {
                    self.mismatched_assignment(*var, value, found);
                }
                if self.is_legacy() { found } else { Ty::VOID }
            }
            ExprKind::Bind(binding) => self.binding(binding),
            ExprKind::Send(send) => {
                let ty = self.send(send, expr.span, expected);
                record(&mut self.findings.nodes, expr.id.index(), ty);
                ty
            }
            ExprKind::Sequence(elements) => self.scoped(|checker| {
                let Some((last, others)) = elements.split_last() else { return Ty::VOID };
                for element in others {
                    checker.warn_if_pointless(element);
                    checker.infer(element, Ty::VOID);
                }
                checker.infer(last, expected)
            }),
            ExprKind::Fun(literal) => self.scoped(|checker| checker.function(literal, expected)),
            ExprKind::Array(elements) => self.array(elements, expected),
            ExprKind::Class(inner, var) => {
                self.bind(*var, Ty::ERROR);
                self.types.classes.inner_class(*inner).inspect(|&class| self.class(class));
                Ty::VOID
            }
            ExprKind::InnerName(inner, _, args) => match self.types.classes.inner_class(*inner) {
                Some(class) => self.class_object(class, &args.iter().collect::<Vec<_>>(), expr.span),
                None => Ty::ERROR,
            },
        }
    }

    fn binding(&mut self, Binding { var, ty, value }: &Binding) -> Ty {
        let declared = ty.as_ref().map(|ty| self.types.resolve(ty, self.place));
        let found = value.as_ref().map(|value| self.check(value, declared.unwrap_or(Ty::VOID)));
        let ty = declared.or(found).unwrap_or(Ty::ERROR);
        self.bind(*var, ty);
        ty
    }

    fn function(&mut self, literal: &FunLiteral, expected: Ty) -> Ty {
        let signature = self.types.resolve_signature(&literal.signature, self.place);
        literal.signature.params.iter().zip(&signature.params).for_each(|(param, &ty)| self.bind(param.var, ty));
        if literal.signature.result.is_some() {
            self.check(&literal.body, signature.result);
            return self.types.fun(signature);
        }
        let wanted = match self.types.kind(self.types.requirement(expected)) {
            TyKind::Fun(wanted) if wanted.params.len() == signature.params.len() && wanted.type_params.is_empty() => {
                wanted.result
            }
            _ => Ty::VOID,
        };
        let result = self.check(&literal.body, wanted);
        self.types.fun(Signature { result, ..signature })
    }

    fn array(&mut self, elements: &[Expr], expected: Ty) -> Ty {
        let element = self.types.new_unknown(None);
        let array = self.types.class(DefId::ARRAY, [element][..].into());
        self.types.conforms(element, Ty::OBJECT);
        self.expect_result(array, expected);
        elements.iter().for_each(|value| _ = self.check(value, element));
        // An Array can always be seen with wider elements, so nothing is lost by settling now.
        match self.types.so_far(element) {
            Ty::NIL => array,
            known => self.types.class(DefId::ARRAY, [known][..].into()),
        }
    }

    /// Lets what is expected constrain the unknowns in `result` before the arguments do, if it can.
    pub(super) fn expect_result(&mut self, result: Ty, expected: Ty) {
        // An open unknown would take `result` as its lower bound while nothing is known of it.
        let is_open = |ty| matches!(self.types.kind(self.types.shallow(ty)), TyKind::Unknown(_));
        let required = if is_open(result) { expected } else { self.types.requirement(expected) };
        if self.types.mentions_unknown(result) {
            self.types.conforms(result, required);
        }
    }

    /// The type of a class's name as a value. Its omitted arguments are inferred.
    pub(super) fn class_object(&mut self, class: DefId, written: &[&TypeExpr], at: Span) -> Ty {
        self.types.classes.mark_used_as_value(class);
        let header = self.types.header(class);
        let mut args: Tys = written.iter().map(|ty| self.types.resolve(ty, self.place)).collect();
        if args.len() > header.params.len() {
            let error = self.types.wrong_argument_count(class, args.len(), at);
            return self.report(error);
        }
        args.extend(header.params[written.len()..].iter().map(|param| self.types.new_unknown(param.id)));
        let binding = Substitution::of(header.params.iter().map(|param| param.id).zip(args));
        self.bounds(&header.params, &binding, |index| written.get(index).map_or(at, |ty| ty.span));
        self.types.substitute(header.meta, &binding)
    }
}
