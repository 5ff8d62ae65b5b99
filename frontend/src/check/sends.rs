//! Checks sends: finds the method, infers its type arguments, and checks the arguments against it.

use std::sync::Arc;

use super::Checker;
use crate::classes::{DefId, Named};
use crate::diagnostic::{Diagnostic, count};
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind, Receiver, Send};
use crate::types::{Found, Signature, Substitution, Ty, TyKind, TypeParam};

impl Checker<'_> {
    pub(super) fn send(&mut self, send: &Send, span: Span, expected: Ty) -> Ty {
        let named = self.types.classes.resolve(send, self.place);
        if !matches!(named, Named::Send) {
            return self.name(named, send, span);
        }
        let receiver = match &send.receiver {
            Receiver::Value(value) => {
                let ty = self.infer(value, Ty::VOID);
                self.types.settle(ty)
            }
            _ => self.self_type(),
        };
        let Some(signature) = self.method(send, receiver) else {
            send.args
                .iter()
                .chain(send.keywords.iter().map(|arg| &arg.value))
                .for_each(|arg| _ = self.infer(arg, Ty::ERROR));
            return Ty::ERROR;
        };
        let signature = self.instantiate(&signature, send);
        self.expect_result(signature.result, expected);
        let last = self.arguments(&signature, send);
        self.warn_if_erased(send);
        if self.is_legacy() && send.assigns.is_some() && signature.result == Ty::VOID { last } else { signature.result }
    }

    fn name(&mut self, named: Named, send: &Send, span: Span) -> Ty {
        match named {
            Named::Nil | Named::Send => Ty::NIL,
            Named::Bool(_) => Ty::BOOL,
            Named::System => self.types.plain(DefId::TYCOON),
            Named::Class(class) => {
                self.class_object(class, &send.type_args.iter().map(|(_, ty)| ty).collect::<Vec<_>>(), span)
            }
            Named::Global(global) => {
                self.declare_globals();
                let declared = self.findings.globals[global.index()];
                let assigned = send.args.first().map(|value| self.check(value, declared));
                assigned.map_or(declared, |ty| if self.is_legacy() { ty } else { Ty::VOID })
            }
        }
    }

    /// Reports why there is none, unless that follows from another error.
    fn method(&mut self, send: &Send, receiver: Ty) -> Option<Arc<Signature>> {
        if receiver == Ty::ERROR {
            return None;
        }
        let privately = self.types.classes.may_send_privately(send, self.place);
        let plain =
            if self.is_legacy() { self.types.classes.syntax.names.without_suffix(send.selector, "@") } else { None };
        let found = [Some(send.selector), plain].into_iter().flatten().find_map(|selector| match send.receiver {
            Receiver::Super if !self.is_legacy() => {
                let class = self.place.class;
                let member = self.types.classes.lookup(class, selector, Some(class))?;
                Some(Found { member, signature: self.types.signature_in(class, member) })
            }
            _ => self.types.find_method(receiver, selector, privately),
        });
        match found {
            Some(Found { member, .. }) if self.types.classes.member(member).private && !privately => {
                self.private_method(send, member);
                None
            }
            Some(found) => found.signature,
            None if self.is_legacy()
                && ["fetch", "ref"].contains(&self.types.classes.text(plain.unwrap_or(send.selector))) =>
            {
                None
            }
            None => {
                self.missing_method(send, receiver);
                None
            }
        }
    }

    /// A written type argument belongs to the parameter with as many value parameters before it.
    fn instantiate(&mut self, signature: &Arc<Signature>, send: &Send) -> Arc<Signature> {
        if signature.type_params.is_empty() && send.type_args.is_empty() {
            return Arc::clone(signature);
        }
        let (mut written, mut binding, mut spans) =
            (send.type_args.iter().peekable(), Substitution::default(), Vec::new());
        for param in &signature.type_params {
            let given = written.next_if(|(position, _)| *position == param.position).map(|(_, ty)| ty);
            let arg = match given {
                Some(ty) => self.types.resolve(ty, self.place),
                None => self.types.new_unknown(param.id),
            };
            binding.params.push((param.id, arg));
            spans.push(given.map_or(send.selector_span, |ty| ty.span));
        }
        if let Some((_, extra)) = written.next() {
            let error = Diagnostic::type_error(extra.span, "the method has no type parameter at this place");
            self.report(
                error.note(format!("it is declared as `{}`", self.types.display_method(send.selector, signature))),
            );
        }
        self.bounds(&signature.type_params, &binding, |index| spans[index]);
        self.types.substitute_signature(signature, &binding)
    }

    pub(super) fn bounds(&mut self, params: &[TypeParam], args: &Substitution, at: impl Fn(usize) -> Span) {
        for (index, (param, &(_, arg))) in params.iter().zip(&args.params).enumerate() {
            let bound = self.types.substitute(param.bound, args);
            if !self.types.keeps_bound(arg, bound, param.exact) {
                let (name, arg) = (self.types.classes.syntax.type_param_name(param.id), self.types.display(arg));
                let relation = if param.exact { "equal" } else { "conform to" };
                let error = Diagnostic::type_error(at(index), format!("`{arg}` is outside the bound of `{name}`"))
                    .label(format!("must {relation} `{}`", self.types.display(bound)));
                self.report(error.notes(self.types.explanation()));
            }
        }
    }

    /// Answers the type of the last positional argument.
    fn arguments(&mut self, signature: &Signature, send: &Send) -> Ty {
        let mut params = signature.params.to_vec();
        if self.is_legacy() {
            params.extend(
                signature.keywords.iter().map(|(_, ty)| *ty).take(send.args.len().saturating_sub(params.len())),
            );
        }
        let declared =
            |checker: &Self| format!("it is declared as `{}`", checker.types.display_method(send.selector, signature));
        // `f(x :T)` is a keyword where an argument may have been meant, which is one slip and not two.
        let has_stray_keyword = send.keywords.iter().any(|arg| signature.keyword(arg.keyword).is_none());
        let fits = params.len() == send.args.len();
        if !(fits || has_stray_keyword && send.args.len() < params.len()) {
            let title =
                format!("`{}` takes {}", self.types.display_selector(send.selector), count(params.len(), "argument"));
            let error = Diagnostic::type_error(send.selector_span, title).label(format!("{} given", send.args.len()));
            let keyword = signature.keywords.first().filter(|_| send.args.len() > params.len());
            let help = keyword.map(|(name, _)| {
                format!("pass the others by keyword, as in `{}: ...`", self.types.classes.text(*name))
            });
            self.report(help.into_iter().fold(error.note(declared(self)), Diagnostic::help));
        }
        let mut last = Ty::VOID;
        for (position, arg) in send.args.iter().enumerate() {
            last = self.check(arg, if fits { params[position] } else { Ty::ERROR });
        }
        for arg in &send.keywords {
            let param = signature.keyword(arg.keyword).unwrap_or_else(|| {
                let (classes, selector) = (&self.types.classes, self.types.display_selector(send.selector));
                let written = classes.text(arg.keyword);
                let error = Diagnostic::type_error(arg.span, format!("`{selector}` has no keyword `{written}:`"))
                    .suggest(written, signature.keywords.iter().map(|(name, _)| classes.text(*name)));
                self.report(error.note(declared(self)))
            });
            self.check(&arg.value, param);
        }
        last
    }

    /// A handler is chosen by the class of the value, so the type arguments of its parameter are taken on trust.
    fn warn_if_erased(&mut self, send: &Send) {
        let is_handler = |keyword| {
            let text = |name| self.types.classes.text(name);
            matches!((text(send.selector), text(keyword)), ("typecase", "case") | ("try", "catch"))
        };
        let handler = send.keywords.iter().find(|arg| is_handler(arg.keyword)).map(|arg| &arg.value);
        let Some(Expr { kind: ExprKind::Fun(literal), .. }) = handler else { return };
        let Some(param) = literal.signature.params.first() else { return };
        let ty = self.findings.variable(param.var);
        let is_trusted = match self.types.kind(ty).clone() {
            TyKind::Class(class, args) => args.iter().enumerate().any(|(index, &arg)| {
                let variance = self.types.variances(class)[index];
                (variance.gives && arg != Ty::OBJECT && arg != Ty::VOID) || (variance.takes && arg != Ty::NIL)
            }),
            kind => matches!(kind, TyKind::Fun(_) | TyKind::Param(_) | TyKind::SelfOf(_)),
        };
        if is_trusted && !self.types.mentions_error(ty) {
            let erased = self.types.erase(ty);
            let warning =
                Diagnostic::warning(param.ty.span, "type arguments are erased, so they are not tested at run time");
            self.report(warning.label(format!("this accepts any `{}`", self.types.display(erased))));
        }
    }
}
