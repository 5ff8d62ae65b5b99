//! The methods of a type, with their signatures in that type's terms.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{Signature, Substitution, Ty, TyKind, Types, Tys};
use crate::classes::{DefId, MemberId};
use crate::syntax::Name;
use crate::syntax::ast::MemberKind;

/// A class through which a type has methods.
#[derive(Clone)]
pub struct View {
    pub class: DefId,
    pub args: Tys,
    /// For a function type: the signature of `[]`, which may be generic.
    pub apply: Option<Arc<Signature>>,
}

pub struct Found {
    pub member: MemberId,
    /// `None` if the member could not be parsed.
    pub signature: Option<Arc<Signature>>,
}

impl Types {
    /// `Self` has several: its class, and then the constraints that the class has or inherits.
    pub fn views(&mut self, ty: Ty) -> SmallVec<[View; 1]> {
        match self.kind(ty).clone() {
            TyKind::Class(class, args) => smallvec![View { class, args, apply: None }],
            TyKind::Fun(signature) => {
                let args = signature.params.iter().copied().chain([signature.result]).collect();
                smallvec![View { class: DefId::function(signature.params.len()), args, apply: Some(signature) }]
            }
            TyKind::SelfOf(class) => {
                let mut views = smallvec![View { class, args: self.own_args(class), apply: None }];
                for (_, bound, _) in self.self_constraints(class) {
                    // A bound that leads back to Self adds nothing.
                    let mut chain = std::iter::successors(Some(bound), |&ty| self.bound(ty));
                    if chain.all(|other| other != ty) {
                        views.extend(self.views(bound));
                    }
                }
                views
            }
            _ => self.bound(ty).map(|bound| self.views(bound)).unwrap_or_default(),
        }
    }

    /// The explicit constraints on `Self` in `class`: who made each, its bound, and whether it is exact.
    pub fn self_constraints(&mut self, class: DefId) -> Vec<(DefId, Ty, bool)> {
        let mut constraints = Vec::new();
        for &ancestor in self.classes.linearisation(class).iter() {
            if self.classes.ast(ancestor).self_bound.is_some()
                && let Some((bound, exact)) = self.header(ancestor).self_bound
            {
                let inherited = self.inheriting(class, ancestor);
                constraints.push((ancestor, self.substitute(bound, &inherited), exact));
            }
        }
        constraints
    }

    /// Every way in which `class` inherits, itself first: each ancestor with its arguments.
    pub fn ancestors(&mut self, class: DefId) -> Arc<[(DefId, Tys)]> {
        if let Some(known) = self.derived.ancestors.get(&class) {
            return Arc::clone(known);
        }
        let mut all = vec![(class, self.own_args(class))];
        let own_self = self.intern(TyKind::SelfOf(class));
        for (parent, args) in &self.header(class).supers {
            let binding = self.binding(*parent, args).with_self(*parent, own_self, own_self);
            for (ancestor, args) in self.ancestors(*parent).iter().filter(|(_, args)| !args.is_empty()) {
                let inherited = (*ancestor, args.iter().map(|&arg| self.substitute(arg, &binding)).collect());
                if !all.contains(&inherited) {
                    all.push(inherited);
                }
            }
        }
        Arc::clone(self.derived.ancestors.entry(class).or_insert(all.into()))
    }

    /// The arguments that `class` gives `ancestor`; of several, the first.
    pub fn ancestor_args(&mut self, class: DefId, ancestor: DefId) -> Tys {
        if self.classes.ast(ancestor).params.is_empty() {
            return Tys::new();
        }
        self.ancestors(class)
            .iter()
            .find(|(other, _)| *other == ancestor)
            .map(|(_, args)| args.clone())
            .unwrap_or_default()
    }

    /// Translates from the terms of `ancestor` into those of `class`.
    fn inheriting(&mut self, class: DefId, ancestor: DefId) -> Substitution {
        let (args, own_self) = (self.ancestor_args(class, ancestor), self.intern(TyKind::SelfOf(class)));
        self.binding(ancestor, &args).with_self(ancestor, own_self, own_self)
    }

    /// The signature of `member` as `class` inherits it.
    pub fn signature_in(&mut self, class: DefId, member: MemberId) -> Option<Arc<Signature>> {
        if let Some(known) = self.derived.signatures.get(&(class, member)) {
            return Some(Arc::clone(known));
        }
        let signature = if class == member.owner {
            Arc::new(self.declared_signature(member)?)
        } else {
            let (declared, inherited) =
                (self.signature_in(member.owner, member)?, self.inheriting(class, member.owner));
            self.substitute_signature(&declared, &inherited)
        };
        self.derived.signatures.insert((class, member), Arc::clone(&signature));
        Some(signature)
    }

    fn declared_signature(&mut self, member: MemberId) -> Option<Signature> {
        let (ast, place) = (self.classes.ast(member.owner), self.classes.place(member.owner));
        if !ast.params.is_empty() {
            self.header(member.owner);
        }
        match &ast.members[member.index as usize].kind {
            MemberKind::Damaged => None,
            MemberKind::Method(method) => Some(self.resolve_signature(&method.signature, place)),
            MemberKind::Slot(ty) if !member.setter => Some(Signature::plain(Tys::new(), self.resolve(ty, place))),
            MemberKind::Slot(_) => {
                let ty = self.signature_in(member.owner, MemberId { setter: false, ..member })?.result;
                Some(Signature::plain([ty][..].into(), if self.classes.legacy { ty } else { Ty::VOID }))
            }
        }
    }

    /// The signature of `member` through `view`, with `Self` replaced where it is given and where it is taken.
    pub fn signature_through(&mut self, view: &View, member: MemberId, given: Ty, taken: Ty) -> Option<Arc<Signature>> {
        if view.apply.is_some() && member.owner == view.class {
            return view.apply.clone();
        }
        let signature = self.signature_in(view.class, member)?;
        let binding = self.binding(view.class, &view.args).with_self(view.class, given, taken);
        Some(self.substitute_signature(&signature, &binding))
    }

    /// The method that a send of `selector` to `receiver` reaches. A public one is preferred to a private one.
    pub fn find_method(&mut self, receiver: Ty, selector: Name, privately: bool) -> Option<Found> {
        let views = self.views(receiver);
        let found = views.iter().filter_map(|view| Some((view, self.classes.lookup(view.class, selector, None)?)));
        let found: SmallVec<[_; 2]> = found.collect();
        let reachable = found.iter().find(|(_, member)| privately || !self.classes.member(*member).private);
        let &(view, member) = reachable.or(found.first())?;
        Some(Found { member, signature: self.signature_through(view, member, receiver, receiver) })
    }
}
