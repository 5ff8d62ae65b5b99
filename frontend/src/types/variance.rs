//! Variance by use: whether the public methods of a class give values of a parameter's type, take them, or both.

use smallvec::{SmallVec, smallvec};

use super::{Ty, TyKind, Types};
use crate::classes::DefId;
use crate::syntax::ast::{Member, MemberKind, TypeExpr, TypeKind};

#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Variance {
    pub gives: bool,
    pub takes: bool,
}

impl Variance {
    pub const COVARIANT: Self = Self { gives: true, takes: false };
    pub const CONTRAVARIANT: Self = Self { gives: false, takes: true };

    /// The variance of a position that has variance `inner` within a position of this one.
    pub fn within(self, inner: Self) -> Self {
        Self {
            gives: (self.gives && inner.gives) || (self.takes && inner.takes),
            takes: (self.gives && inner.takes) || (self.takes && inner.gives),
        }
    }

    fn or(self, other: Self) -> Self {
        Self { gives: self.gives || other.gives, takes: self.takes || other.takes }
    }
}

impl Types {
    /// Classes may mention one another, so all that are met start as unused and grow until nothing changes.
    pub fn variances(&mut self, class: DefId) -> SmallVec<[Variance; 2]> {
        let mut group = Vec::new();
        self.variances_so_far(class, &mut group);
        let mut changed = !group.is_empty();
        while std::mem::take(&mut changed) {
            let mut next = 0;
            while let Some(&member) = group.get(next) {
                let (outputs, params) = (self.interface(member), self.own_args(member));
                let mut usage = |param: &Ty| {
                    outputs
                        .iter()
                        .fold(Variance::default(), |all, &ty| all.or(self.occurrences(*param, ty, &mut group)))
                };
                let variances: SmallVec<_> = params.iter().map(&mut usage).collect();
                changed |= self.derived.variances.insert(member, variances.clone()) != Some(variances);
                next += 1;
            }
        }
        self.derived.variances[&class].clone()
    }

    fn variances_so_far(&mut self, class: DefId, group: &mut Vec<DefId>) -> SmallVec<[Variance; 2]> {
        let params = self.classes.ast(class).params.len();
        let unused = || {
            group.push(class);
            smallvec![Variance::default(); params]
        };
        self.derived.variances.entry(class).or_insert_with(unused).clone()
    }

    /// What a class offers: its superclasses, and its own public methods as function types.
    fn interface(&mut self, class: DefId) -> Vec<Ty> {
        let mut offered = Vec::new();
        for (parent, args) in &self.header(class).supers {
            offered.push(self.class(*parent, args.clone()));
        }
        for (selector, member) in self.classes.own_selectors(class) {
            if !self.classes.member(member).private && !self.classes.syntax.names.is_internal(selector) {
                offered.extend(self.signature_in(class, member).map(|it| self.intern(TyKind::Fun(it))));
            }
        }
        offered
    }

    /// How `variable` occurs in `ty`.
    fn occurrences(&mut self, variable: Ty, ty: Ty, group: &mut Vec<DefId>) -> Variance {
        if ty == variable || !self.contents(ty).variables {
            return Variance { gives: ty == variable, takes: false };
        }
        let mut found = Variance::default();
        match self.kind(ty).clone() {
            TyKind::Class(class, args) => {
                for (index, arg) in args.into_iter().enumerate() {
                    let inner = self.occurrences(variable, arg, group);
                    if inner != Variance::default() {
                        let known =
                            if group.is_empty() { self.variances(class) } else { self.variances_so_far(class, group) };
                        found = found.or(known[index].within(inner));
                    }
                }
            }
            TyKind::Fun(signature) => {
                found = self.occurrences(variable, signature.result, group);
                for input in signature.inputs() {
                    found = found.or(Variance::CONTRAVARIANT.within(self.occurrences(variable, input, group)));
                }
            }
            _ => {}
        }
        found
    }

    /// Whether a public method of `class` takes a `Self`. Then a subclass is not a subtype just by inheriting.
    pub fn has_binary_methods(&mut self, class: DefId) -> bool {
        if let Some(&known) = self.derived.binary.get(&class) {
            return known;
        }
        let (ast, own_self) = (self.classes.ast(class), self.intern(TyKind::SelfOf(class)));
        let mut binary =
            self.classes.hierarchy(class).supers.iter().any(|&(parent, _)| self.has_binary_methods(parent));
        // Most classes are settled by their syntax, without resolving a signature.
        if ast.members.iter().any(may_take_self) || ast.supers.iter().any(TypeExpr::mentions_self) {
            binary |= self.interface(class).into_iter().any(|ty| self.occurrences(own_self, ty, &mut Vec::new()).takes);
        }
        binary &= !self.classes.legacy && !ast.self_bound.as_ref().is_some_and(|bound| bound.exact);
        self.derived.binary.insert(class, binary);
        binary
    }
}

fn may_take_self(member: &Member) -> bool {
    match &member.kind {
        MemberKind::Slot(ty) => ty.mentions_self(),
        MemberKind::Method(method) => {
            let is_plain_result = |ty: &TypeExpr| {
                matches!(ty.kind, TypeKind::SelfType)
                    && method.signature.result.as_ref().is_some_and(|it| std::ptr::eq(it, ty))
            };
            method.signature.types().any(|ty| ty.mentions_self() && !is_plain_result(ty))
        }
        MemberKind::Damaged => false,
    }
}
