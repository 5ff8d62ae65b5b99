//! Checks that a class fits together with what it inherits, and with its metaclass.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::classes::{DefId, MemberId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::ClassDef;
use crate::types::{Ty, TyKind};

impl Checker<'_> {
    pub(super) fn inheritance(&mut self, class: DefId) {
        let (ast, applications) = (self.types.classes.ast(class), self.types.unchecked_applications.len());
        let header = self.types.header(class);
        if self.is_legacy() {
            let later = self.types.unchecked_applications.split_off(applications).into_iter();
            self.types
                .unchecked_applications
                .extend(later.filter(|(span, ..)| ast.supers.iter().all(|ty| ty.span != *span)));
        }
        if self.types.classes.hierarchy(class).damaged {
            return;
        }
        let agrees = self.is_legacy() || self.ancestors_agree(class, &ast);
        self.overrides(class, &ast, agrees);
        self.metaclass(class, &ast, header.meta);
        if !self.is_legacy() && self.types.classes.is_concrete(class) {
            let name = self.types.classes.name(class).to_owned();
            self.completeness(class, &name, ast.name_span);
            self.self_constraints(class, &ast);
        }
    }

    /// A generic class that is inherited along several paths must get arguments that the first path's can stand for.
    fn ancestors_agree(&mut self, class: DefId, ast: &ClassDef) -> bool {
        if ast.supers.len() < 2 {
            return true;
        }
        for (ancestor, args) in self.types.ancestors(class).iter() {
            let first = self.types.ancestor_args(class, *ancestor);
            let (first, other) = (self.types.class(*ancestor, first), self.types.class(*ancestor, args.clone()));
            if !self.types.conforms(first, other) && !self.types.conforms(other, first) {
                let (name, first, other) =
                    (self.types.classes.name(class), self.types.display(first), self.types.display(other));
                let error =
                    Diagnostic::type_error(ast.name_span, format!("`{name}` inherits both `{first}` and `{other}`"));
                self.report(error.notes(self.types.explanation()));
                return false;
            }
        }
        true
    }

    /// Along the linearisation, each method must conform to the next of its name.
    fn overrides(&mut self, class: DefId, ast: &ClassDef, among_supers: bool) {
        let mut reported = None;
        for (selector, own) in self.types.classes.own_selectors(class) {
            let next = self.types.classes.lookup(class, selector, Some(class)).filter(|_| reported != Some(own.index));
            if next.is_some_and(|next| {
                !self.can_override(class, selector, own, next, ast.members[own.index as usize].name_span)
            }) {
                reported = Some(own.index);
            }
        }
        let hierarchy = self.types.classes.hierarchy(class);
        if hierarchy.supers.len() < 2 || !among_supers {
            return;
        }
        let mut latest = FxHashMap::<Name, MemberId>::default();
        for &ancestor in &hierarchy.linearisation[1..] {
            for (selector, next) in self.types.classes.own_selectors(ancestor) {
                let Some(earlier) = latest.insert(selector, next) else { continue };
                // A pair that one superclass has brought together was checked there.
                let classes = &mut self.types.classes;
                let mut supers = hierarchy.supers.iter();
                let is_old = supers
                    .any(|&(parent, _)| classes.inherits(parent, earlier.owner) && classes.inherits(parent, ancestor));
                if !is_old && !self.can_override(class, selector, earlier, next, ast.name_span) {
                    return;
                }
            }
        }
    }

    fn can_override(&mut self, class: DefId, selector: Name, member: MemberId, next: MemberId, at: Span) -> bool {
        let Some((own, inherited)) = self.types.signature_in(class, member).zip(self.types.signature_in(class, next))
        else {
            return true;
        };
        let hides = self.types.classes.member(member).private && !self.types.classes.member(next).private;
        // An old program was written for the signatures of the old library.
        let is_excused = self.is_legacy() && self.types.classes.is_library(next.owner);
        if is_excused || !hides && self.types.signature_conforms(&own, &inherited) {
            return true;
        }
        let (classes, name) = (&self.types.classes, self.types.display_selector(selector));
        let (owner, other) = (classes.name(member.owner), classes.name(next.owner));
        let error = if hides {
            Diagnostic::type_error(
                at,
                format!("the private `{name}` of `{owner}` would hide the public one of `{other}`"),
            )
        } else {
            let [own, inherited] = [own, inherited].map(|signature| self.types.display_method(selector, &signature));
            Diagnostic::type_error(at, format!("`{name}` of `{owner}` cannot override that of `{other}`"))
                .label(format!("expected `{inherited}`, found `{own}`"))
                .notes(self.types.explanation())
        };
        let error = error.related(classes.member(next).name_span, "the inherited method");
        self.report(error);
        false
    }

    fn metaclass(&mut self, class: DefId, ast: &ClassDef, meta_type: Ty) {
        let (Some(clause), TyKind::Class(meta, args)) = (&ast.meta, self.types.kind(meta_type).clone()) else { return };
        let classes = &mut self.types.classes;
        let (name, meta_name) = (classes.name(class).to_owned(), classes.name(meta).to_owned());
        if classes.hierarchy(meta).damaged {
            return;
        } else if classes.metaclass(meta) != DefId::META_CLASS || !classes.inherits(meta, DefId::CLASS) {
            let error = Diagnostic::type_error(clause.span, format!("`{meta_name}` is not a metaclass"));
            self.report(
                error.help("a metaclass inherits from ConcreteClass or AbstractClass, and has `meta MetaClass`"),
            );
            return;
        } else if self.is_legacy() {
            return;
        }
        if self.types.classes.inherits(meta, DefId::CONCRETE_CLASS) {
            let (made, binding) =
                (self.types.ancestor_args(meta, DefId::CONCRETE_CLASS)[0], self.types.binding(meta, &args));
            let (made, own) = (self.types.substitute(made, &binding), self.types.own_type(class));
            // Looking alike is not enough, for the metaclass may send the private messages of the class that it names.
            let is_related = self.types.views(made).iter().all(|view| self.types.classes.inherits(class, view.class));
            if !is_related || !self.types.conforms(own, made) {
                let title = format!("the metaclass of `{name}` makes instances of `{}`", self.types.display(made));
                self.report(
                    Diagnostic::type_error(clause.span, title)
                        .label(format!("must make `{}`", self.types.display(own))),
                );
            }
        }
        self.shared_slots(class, meta_type, clause.span);
        // Its one instance is the class object.
        self.completeness(meta, &meta_name, clause.span);
    }

    /// `C(:Int)` and `C(:String)` are one object, so what it holds cannot depend on the argument.
    fn shared_slots(&mut self, class: DefId, meta_type: Ty, at: Span) {
        let params = self.types.own_args(class).len();
        let Some(view) = self.types.views(meta_type).into_iter().next().filter(|_| params > 0) else { return };
        let other_args = self.types.binding(class, &vec![Ty::NIL; params]);
        for (selector, member) in self.types.classes.all_selectors(view.class) {
            let setter = member.setter.then(|| self.types.signature_through(&view, member, meta_type, meta_type));
            if setter.flatten().is_some_and(|it| self.types.substitute_signature(&it, &other_args) != it) {
                let classes = &self.types.classes;
                let (slot, name) = (classes.text(selector).trim_end_matches(":="), classes.name(class));
                let error = Diagnostic::type_error(
                    at,
                    format!("the type of the slot `{slot}` depends on a parameter of `{name}`"),
                );
                self.report(error.note("a class is one object, whatever its type arguments"));
            }
        }
    }

    /// No deferred method may be reached in a class that has instances, directly or through `super`.
    fn completeness(&mut self, class: DefId, name: &str, at: Span) {
        let classes = &mut self.types.classes;
        let mut missing = Vec::new();
        for &owner in classes.linearisation(class).iter().filter(|&&owner| owner != DefId::OBJECT) {
            for (index, member) in (0..).zip(&classes.ast(owner).members) {
                let id = MemberId { owner, index, setter: false };
                if classes.is_deferred(id) && classes.lookup(class, member.name, None) == Some(id) {
                    missing.push((member.name, id));
                }
            }
        }
        if !missing.is_empty() {
            let names: Vec<_> = missing.iter().map(|(selector, _)| format!("`{}`", classes.text(*selector))).collect();
            let mut error = Diagnostic::type_error(at, format!("`{name}` does not implement {}", names.join(", ")));
            for (selector, member) in missing {
                let declared =
                    self.types.signature_in(class, member).map(|it| self.types.display_method(selector, &it));
                error = error.notes(
                    declared.map(|it| format!("`{it}` is deferred in `{}`", self.types.classes.name(member.owner))),
                );
            }
            self.report(error.help("implement it, or make the class abstract with `meta AbstractClass`"));
        }
        self.super_sends(class, name, at);
    }

    fn super_sends(&mut self, class: DefId, name: &str, at: Span) {
        let classes = &mut self.types.classes;
        for &sender in classes.linearisation(class).iter() {
            for &(selector, span) in &classes.ast(sender).super_sends {
                let Some(next) = classes.lookup(class, selector, Some(sender)).filter(|&it| classes.is_deferred(it))
                else {
                    continue;
                };
                // A concrete sender that reaches the same method has been told itself.
                if sender == class
                    || !classes.is_concrete(sender)
                    || classes.lookup(sender, selector, Some(sender)) != Some(next)
                {
                    let (text, owner) = (classes.text(selector), classes.name(next.owner));
                    let title = format!("in `{name}`, `super.{text}` reaches a method that is deferred in `{owner}`");
                    let error = Diagnostic::type_error(if sender == class { span } else { at }, title);
                    classes.report_once(if sender == class { error } else { error.related(span, "sent here") });
                }
            }
        }
    }

    fn self_constraints(&mut self, class: DefId, ast: &ClassDef) {
        let own = self.types.own_type(class);
        let as_itself = crate::types::Substitution::default().with_self(class, own, own);
        for (author, bound, exact) in self.types.self_constraints(class) {
            let bound = self.types.substitute(bound, &as_itself);
            if !self.types.keeps_bound(own, bound, exact) {
                let classes = &self.types.classes;
                let title =
                    format!("`{}` breaks the `Self` constraint of `{}`", classes.name(class), classes.name(author));
                let label =
                    format!("must {} `{}`", if exact { "equal" } else { "conform to" }, self.types.display(bound));
                self.report(Diagnostic::type_error(ast.name_span, title).label(label).notes(self.types.explanation()));
                return;
            }
        }
    }
}
