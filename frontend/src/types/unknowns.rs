//! Inference. An omitted type argument is an *unknown*: a lower bound that grows, and upper bounds that it must keep to.
//!
//! Invariant: the lower bound conforms to every upper bound. So the lower bound is always a solution, and an unknown can
//! stay open across statements until a send to it needs an answer.

use std::sync::Arc;

use super::subtype::Reason;
use super::{Signature, Ty, TyKind, Types, Tys, View, parts};
use crate::classes::DefId;
use crate::syntax::ast::TypeParamId;

#[derive(Clone)]
pub(super) struct Unknown {
    /// The parameter that it is the argument for.
    pub param: Option<TypeParamId>,
    pub lower: Ty,
    pub upper: Tys,
    settled: bool,
}

#[derive(Default)]
pub(super) struct Unknowns {
    pub all: Vec<Unknown>,
    /// Their earlier states, while a test may still fail.
    pub trail: Vec<(u32, Unknown)>,
    /// The pairs whose common class is being looked for.
    joining: Vec<(Ty, Ty)>,
}

impl Unknowns {
    fn change(&mut self, index: u32) -> &mut Unknown {
        self.trail.push((index, self.all[index as usize].clone()));
        &mut self.all[index as usize]
    }

    pub fn take_back(&mut self, length: usize) {
        self.trail.drain(length..).rev().for_each(|(index, earlier)| self.all[index as usize] = earlier);
    }
}

impl Types {
    pub fn new_unknown(&mut self, param: impl Into<Option<TypeParamId>>) -> Ty {
        self.unknowns.all.push(Unknown { param: param.into(), lower: Ty::NIL, upper: Tys::new(), settled: false });
        self.intern(TyKind::Unknown(self.unknowns.all.len() as u32 - 1))
    }

    pub(super) fn as_unknown(&self, ty: Ty) -> Option<&Unknown> {
        if let TyKind::Unknown(index) = *self.kind(ty) { Some(&self.unknowns.all[index as usize]) } else { None }
    }

    /// Looks through an unknown that has been settled.
    pub fn shallow(&self, ty: Ty) -> Ty {
        self.as_unknown(ty).filter(|unknown| unknown.settled).map_or(ty, |unknown| unknown.lower)
    }

    /// The type as far as it is known; an open unknown stays open.
    pub fn so_far(&self, ty: Ty) -> Ty {
        self.as_unknown(ty).map_or(ty, |unknown| unknown.lower)
    }

    /// What a value must be to be given to `ty`: for an unknown, its tightest upper bound.
    pub fn requirement(&self, ty: Ty) -> Ty {
        let Some(unknown) = self.as_unknown(ty).filter(|unknown| !unknown.settled) else { return self.shallow(ty) };
        let known = unknown.upper.iter().map(|&upper| self.shallow(upper)).filter(|&it| self.as_unknown(it).is_none());
        known.max_by_key(|&upper| upper != Ty::OBJECT).unwrap_or(Ty::VOID)
    }

    pub(super) fn limit(&mut self, index: u32, upper: Ty) -> bool {
        let Unknown { lower, upper: known, .. } = &self.unknowns.all[index as usize];
        let (lower, is_known) = (*lower, known.contains(&upper));
        is_known || {
            self.unknowns.change(index).upper.push(upper);
            self.subtype(lower, upper)
        }
    }

    pub(super) fn widen(&mut self, index: u32, ty: Ty) -> bool {
        let Unknown { lower, upper, .. } = self.unknowns.all[index as usize].clone();
        if self.attempt(|types| ty != Ty::ERROR && types.subtype(ty, lower)) || lower == Ty::ERROR {
            return true;
        }
        if upper.contains(&lower) {
            return self.subtype(ty, lower);
        }
        let joined = match () {
            _ if self.occurs(index, ty) => Ty::OBJECT,
            _ if ty == Ty::ERROR || self.attempt(|types| types.subtype(lower, ty)) => ty,
            _ => self.common_class(lower, ty),
        };
        if self.attempt(|types| types.raise_lower_bound(index, joined, &upper)) {
            return true;
        }
        // Two unrelated classes may still both conform to what is required.
        let (reasons, unknown) =
            (std::mem::take(&mut self.derived.relation.reasons), self.intern(TyKind::Unknown(index)));
        let required = self.requirement(unknown);
        let serves = |types: &mut Self| types.subtype(ty, required) && types.raise_lower_bound(index, required, &upper);
        if lower != Ty::NIL && !self.occurs(index, required) {
            return self.attempt(serves);
        }
        self.derived.relation.reasons = reasons;
        false
    }

    fn raise_lower_bound(&mut self, index: u32, lower: Ty, upper: &[Ty]) -> bool {
        self.unknowns.change(index).lower = lower;
        upper.iter().all(|&bound| self.subtype(lower, bound))
    }

    fn occurs(&self, index: u32, ty: Ty) -> bool {
        self.contents(ty).unknowns
            && match *self.kind(ty) {
                TyKind::Unknown(other) => other == index || self.occurs(index, self.unknowns.all[other as usize].lower),
                ref kind => parts(kind).any(|part| self.occurs(index, part)),
            }
    }

    /// The first class in the linearisation of `left` to which both conform.
    fn common_class(&mut self, left: Ty, right: Ty) -> Ty {
        let Some(view) = self.views(left).into_iter().next().filter(|_| right != Ty::VOID) else { return Ty::VOID };
        // Classes that are their own elements would join for ever.
        if self.unknowns.joining.contains(&(left, right)) {
            return Ty::OBJECT;
        }
        self.unknowns.joining.push((left, right));
        let common = self.classes.linearisation(view.class).iter().find_map(|&ancestor| {
            let candidate = self.widened_ancestor(&view, ancestor);
            let serves = self.attempt(|types| types.subtype(left, candidate) && types.subtype(right, candidate));
            serves.then(|| self.resolved(candidate))
        });
        self.unknowns.joining.pop();
        common.unwrap_or(Ty::VOID)
    }

    /// An ancestor of a type, with an unknown for each argument that may grow.
    fn widened_ancestor(&mut self, view: &View, ancestor: DefId) -> Ty {
        let (binding, mut args) = (self.binding(view.class, &view.args), self.ancestor_args(view.class, ancestor));
        for (index, arg) in args.iter_mut().enumerate() {
            *arg = if self.variances(ancestor)[index].takes {
                self.substitute(*arg, &binding)
            } else {
                self.new_unknown(None)
            };
        }
        self.class(ancestor, args)
    }

    /// The type with each unknown replaced by its lower bound.
    pub fn resolved(&mut self, ty: Ty) -> Ty {
        if !self.contents(ty).unknowns {
            return ty;
        }
        match self.kind(ty).clone() {
            TyKind::Class(class, args) => {
                let args = args.into_iter().map(|arg| self.resolved(arg)).collect();
                self.intern(TyKind::Class(class, args))
            }
            TyKind::Fun(signature) => {
                let mut signature: Signature = Arc::unwrap_or_clone(signature);
                signature.params.iter_mut().chain([&mut signature.result]).for_each(|ty| *ty = self.resolved(*ty));
                self.fun(signature)
            }
            _ => self.resolved(self.so_far(ty)),
        }
    }

    /// Fixes an unknown for good, so that a message can be sent to it: at its lower bound, or with none at its upper.
    pub fn settle(&mut self, ty: Ty) -> Ty {
        let TyKind::Unknown(index) = *self.kind(ty) else { return ty };
        let required = self.requirement(ty);
        if self.so_far(ty) == Ty::NIL && required != Ty::VOID && !self.occurs(index, required) {
            self.conforms(required, ty);
        }
        self.unknowns.all[index as usize].settled = true;
        self.so_far(ty)
    }

    /// Whether `arg` keeps to the bound of a type parameter.
    pub fn keeps_bound(&mut self, arg: Ty, bound: Ty, exact: bool) -> bool {
        self.test(|types| {
            types.subtype(arg, bound)
                && (!exact || types.subtype(bound, arg) || types.because(Reason::Bound { ty: bound, bound: arg }))
        })
    }
}
