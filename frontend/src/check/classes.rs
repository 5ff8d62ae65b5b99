//! Checks the members of a class: signatures, defaults, contracts and bodies.

use super::Checker;
use crate::classes::{DefId, MemberId};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Body, MemberKind, Method};
use crate::types::{Signature, Ty};

impl Checker<'_> {
    pub(super) fn class(&mut self, class: DefId) {
        let (ast, place) = (self.types.classes.ast(class), self.types.classes.place(class));
        let outer = std::mem::replace(&mut self.place, place);
        self.inheritance(class);
        for (index, member) in (0..).zip(&ast.members) {
            let signature = self.types.signature_in(class, MemberId { owner: class, index, setter: false });
            if let (MemberKind::Method(method), Some(signature)) = (&member.kind, signature) {
                self.scoped(|checker| checker.method_definition(method, &signature));
            }
        }
        self.place = outer;
    }

    fn method_definition(&mut self, method: &Method, signature: &Signature) {
        method.signature.params.iter().zip(&signature.params).for_each(|(param, &ty)| self.bind(param.var, ty));
        for (keyword, &(_, ty)) in method.signature.keywords.iter().zip(&signature.keywords) {
            keyword.default.as_ref().inspect(|default| _ = self.check(default, ty));
            self.bind(keyword.param.var, ty);
        }
        // The original never checked contracts, so old ones need not make sense.
        let checks_contracts = !self.is_legacy();
        method.require.iter().filter(|_| checks_contracts).for_each(|condition| _ = self.check(condition, Ty::BOOL));
        match &method.body {
            Body::Code(body) => _ = self.check(body, signature.result),
            Body::Extern(_) => self.foreign_signature(method),
            Body::Builtin { .. } | Body::Deferred | Body::Unread(..) => {}
        }
        if let Some(ensure) = method.ensure.as_ref().filter(|_| checks_contracts) {
            for (var, operand) in &ensure.olds {
                let ty = self.infer(operand, Ty::VOID);
                self.bind(*var, ty);
            }
            self.bind(ensure.result, signature.result);
            self.check(&ensure.condition, Ty::BOOL);
        }
    }

    fn foreign_signature(&mut self, method: &Method) {
        if let Some(keyword) = method.signature.keywords.first() {
            self.report(Diagnostic::type_error(
                keyword.param.ty.span,
                "an `extern` method cannot have keyword parameters",
            ));
        }
        for ty in method.signature.types() {
            let is_result = method.signature.result.as_ref().is_some_and(|result| std::ptr::eq(result, ty));
            if self.types.classes.c_type(ty, self.place.namespace, is_result).is_none() {
                let error = Diagnostic::type_error(ty.span, "this type cannot cross into C or back")
                    .note("Bool, Char, Int, Long, Real, String and Int32 go both ways")
                    .note("MutableString, the arrays of numbers, and functions of the former go only into C");
                self.report(error);
            }
        }
    }

    /// Checks the bounds of the generic classes that annotations have applied.
    pub(super) fn applications(&mut self) {
        while !self.types.unchecked_applications.is_empty() {
            for (span, class, args) in std::mem::take(&mut self.types.unchecked_applications) {
                let (header, binding) = (self.types.header(class), self.types.binding(class, &args));
                self.bounds(&header.params, &binding, |_| span);
            }
        }
    }
}
