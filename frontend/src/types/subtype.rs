//! Structural subtyping.
//!
//! Recursive types are compared by assuming the pair in hand while its methods are compared. Types that keep growing
//! run out of a budget instead, and then do not conform. Inheritance is only a short cut, valid because overrides are
//! checked; except for sealed classes and exceptions, where it is the rule.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Signature, Substitution, Ty, TyKind, Types, View};
use crate::classes::DefId;
use crate::syntax::Name;

const MAX_STEPS: u32 = 50_000;
const MAX_DEPTH: u32 = 150;

#[derive(Default)]
pub(super) struct Relation {
    /// The pairs that hold, or are assumed to.
    holds: FxHashSet<(Ty, Ty)>,
    /// Those of them that the present test added.
    assumed: Vec<(Ty, Ty)>,
    steps: u32,
    depth: u32,
    /// Why the last test failed, from the innermost cause outward.
    pub reasons: Vec<Reason>,
}

#[derive(Clone)]
pub(super) enum Reason {
    TooComplex,
    Missing { ty: Ty, selector: Name, wanted: Option<Arc<Signature>> },
    Private { ty: Ty, selector: Name },
    Method { ty: Ty, selector: Name, found: Arc<Signature>, wanted: Arc<Signature> },
    ParameterCount { found: usize, wanted: usize },
    MissingKeyword(Name),
    Parameter { passed: Ty, accepted: Ty },
    Result { found: Ty, wanted: Ty },
    TypeArgument { class: DefId, index: usize, found: Ty, wanted: Ty },
    Bound { ty: Ty, bound: Ty },
    Sealed(DefId),
    Branded(DefId),
}

impl Types {
    /// Whether `sub` conforms to `sup`. If it can, the unknowns in either are constrained so that it does.
    pub fn conforms(&mut self, sub: Ty, sup: Ty) -> bool {
        sub == sup || self.test(|types| types.subtype(sub, sup))
    }

    /// Whether a method of signature `found` can stand for one of signature `wanted`.
    pub fn signature_conforms(&mut self, found: &Arc<Signature>, wanted: &Arc<Signature>) -> bool {
        self.test(|types| types.method(found, wanted))
    }

    pub(super) fn test(&mut self, question: impl FnOnce(&mut Self) -> bool) -> bool {
        self.derived.relation.steps = 0;
        self.derived.relation.reasons.clear();
        let holds = self.attempt(question);
        // A pair with unknowns holds only together with the constraints that it put on them.
        let assumed = std::mem::take(&mut self.derived.relation.assumed);
        for (sub, sup) in assumed {
            if self.contents(sub).unknowns || self.contents(sup).unknowns {
                self.derived.relation.holds.remove(&(sub, sup));
            }
        }
        self.unknowns.trail.clear();
        if self.derived.relation.steps > MAX_STEPS {
            self.derived.relation.reasons = vec![Reason::TooComplex];
        }
        holds
    }

    /// If `question` fails, takes back all that it assumed and inferred.
    pub(super) fn attempt(&mut self, question: impl FnOnce(&mut Self) -> bool) -> bool {
        let (assumed, inferred) = (self.derived.relation.assumed.len(), self.unknowns.trail.len());
        self.derived.relation.reasons.clear();
        let holds = question(self);
        if !holds {
            let relation = &mut self.derived.relation;
            relation.assumed.drain(assumed..).for_each(|pair| _ = relation.holds.remove(&pair));
            self.unknowns.take_back(inferred);
        }
        holds
    }

    pub(super) fn because(&mut self, reason: Reason) -> bool {
        self.derived.relation.reasons.push(reason);
        false
    }

    pub(super) fn subtype(&mut self, sub: Ty, sup: Ty) -> bool {
        let (sub, sup) = (self.shallow(sub), self.shallow(sup));
        if sub == sup || sub == Ty::NIL || sup == Ty::VOID || sup == Ty::ERROR {
            return true;
        }
        let relation = &mut self.derived.relation;
        relation.steps = if relation.depth > MAX_DEPTH { MAX_STEPS + 1 } else { relation.steps + 1 };
        if relation.steps > MAX_STEPS {
            return false;
        }
        // Nested conditionals make a long chain of unknowns, in which no type grows.
        let deeper = u32::from(self.as_unknown(sub).or(self.as_unknown(sup)).is_none());
        self.derived.relation.depth += deeper;
        let holds = self.distinct_subtype(sub, sup);
        self.derived.relation.depth -= deeper;
        holds
    }

    fn distinct_subtype(&mut self, sub: Ty, sup: Ty) -> bool {
        match (self.kind(sub).clone(), self.kind(sup).clone()) {
            (TyKind::Unknown(unknown), _) => self.limit(unknown, sup),
            (_, TyKind::Unknown(unknown)) => self.widen(unknown, sub),
            (TyKind::Error, _) => true,
            (TyKind::Void, _) | (_, TyKind::Nil) => false,
            (_, TyKind::SelfOf(class)) if self.is_exactly_self(sub, class) => true,
            (TyKind::Actual(declared), _) if declared == sup => true,
            (TyKind::Param(_) | TyKind::Arbitrary(..), _) => self.bound(sub).is_some_and(|it| self.subtype(it, sup)),
            (TyKind::Actual(declared), _) => self.subtype(declared, sup),
            _ if sup == Ty::OBJECT => true,
            (TyKind::SelfOf(class), wanted) => {
                let mut bounds = self.self_constraints(class).into_iter();
                bounds.any(|(_, bound, _)| self.attempt(|types| types.subtype(bound, sup)))
                    || (matches!(wanted, TyKind::Class(..) | TyKind::Fun(_)) && self.object_subtype(sub, sup))
            }
            (TyKind::Fun(found), TyKind::Fun(wanted)) => self.method(&found, &wanted),
            (_, TyKind::Class(..) | TyKind::Fun(_)) => self.object_subtype(sub, sup),
            _ => false,
        }
    }

    /// Under `Self = B`, any B will do for a `Self`.
    fn is_exactly_self(&mut self, ty: Ty, class: DefId) -> bool {
        let mut constraints = self.self_constraints(class).into_iter();
        constraints.any(|(_, bound, exact)| exact && self.attempt(|types| types.subtype(ty, bound)))
    }

    fn object_subtype(&mut self, sub: Ty, sup: Ty) -> bool {
        if self.derived.relation.holds.contains(&(sub, sup)) {
            return true;
        }
        let (found, wanted) = (self.views(sub), self.views(sup).swap_remove(0));
        let inherits = wanted.apply.is_none() && self.classes.inherits(found[0].class, wanted.class);
        let is_self = matches!(self.kind(sub), TyKind::SelfOf(_));
        if inherits && ((found[0].class == wanted.class && !is_self) || !self.has_binary_methods(wanted.class)) {
            if self.attempt(|types| types.arguments(&found[0], &wanted, sub)) {
                return true;
            } else if found[0].class == wanted.class {
                return false;
            }
        }
        let is_any_list = self.classes.legacy
            && match self.classes.name(found[0].class) {
                "EmptyList" => inherits,
                "List" => found[0].args[..] == [Ty::NIL] && self.classes.inherits(wanted.class, found[0].class),
                _ => false,
            };
        if is_any_list || self.classes.hierarchy(found[0].class).damaged {
            return true;
        } else if !inherits && wanted.class.is_sealed() {
            return self.because(Reason::Sealed(wanted.class));
        } else if !inherits && self.classes.inherits(wanted.class, DefId::EXCEPTION) {
            return self.because(Reason::Branded(wanted.class));
        }
        self.derived.relation.reasons.clear();
        self.derived.relation.holds.insert((sub, sup));
        self.derived.relation.assumed.push((sub, sup));
        self.methods(sub, &found, sup, &wanted)
    }

    /// Compares the arguments that `found` gives its ancestor with those wanted.
    fn arguments(&mut self, found: &View, wanted: &View, receiver: Ty) -> bool {
        let binding = self.binding(found.class, &found.args).with_self(found.class, receiver, receiver);
        let inherited = self.ancestor_args(found.class, wanted.class);
        inherited.iter().zip(&wanted.args).enumerate().all(|(index, (&arg, &wanted_arg))| {
            let arg = self.substitute(arg, &binding);
            if self.shallow(arg) == self.shallow(wanted_arg) || arg == Ty::ERROR || wanted_arg == Ty::ERROR {
                return true;
            }
            let variance = self.variances(wanted.class)[index];
            ((!variance.gives || self.subtype(arg, wanted_arg)) && (!variance.takes || self.subtype(wanted_arg, arg)))
                || {
                    self.derived.relation.reasons.clear();
                    self.because(Reason::TypeArgument { class: wanted.class, index, found: arg, wanted: wanted_arg })
                }
        })
    }

    /// A `Self` that a method gives is the receiver's actual type on both sides; one that it takes is the declared type.
    fn methods(&mut self, sub: Ty, found: &[View], sup: Ty, wanted: &View) -> bool {
        let is_exact = |types: &mut Self, class| types.self_constraints(class).iter().any(|(_, _, exact)| *exact);
        let is_actual = matches!(self.kind(sub), TyKind::SelfOf(_)) || is_exact(self, found[0].class);
        let actual = if is_actual { sub } else { self.intern(TyKind::Actual(sub)) };
        let wanted_self = if is_exact(self, wanted.class) { sup } else { actual };
        let (sub_takes, sup_takes) = if self.classes.legacy { (actual, actual) } else { (sub, sup) };
        let mut pairs = Vec::new();
        for (selector, member) in self.classes.all_selectors(wanted.class) {
            // Every class has Object's methods, or overrides that conform to them.
            if member.owner == DefId::OBJECT || self.classes.member(member).private {
                continue;
            }
            let mut offers =
                found.iter().filter_map(|view| Some((view, self.classes.lookup(view.class, selector, None)?)));
            let Some((view, offered)) = offers.next() else {
                let wanted = self.signature_through(wanted, member, sup, sup);
                return self.because(Reason::Missing { ty: sub, selector, wanted });
            };
            if self.classes.member(offered).private {
                return self.because(Reason::Private { ty: sub, selector });
            }
            pairs.push((selector, view, offered, member));
        }
        pairs.into_iter().all(|(selector, view, offered, member)| {
            let found = self.signature_through(view, offered, actual, sub_takes);
            let Some((found, wanted)) = found.zip(self.signature_through(wanted, member, wanted_self, sup_takes))
            else {
                return true;
            };
            self.method(&found, &wanted) || self.because(Reason::Method { ty: sub, selector, found, wanted })
        })
    }

    fn method(&mut self, found: &Arc<Signature>, wanted: &Arc<Signature>) -> bool {
        if found == wanted {
            return true;
        } else if found.params.len() != wanted.params.len() {
            return self.because(Reason::ParameterCount { found: found.params.len(), wanted: wanted.params.len() });
        }
        let mut arbitrary = Substitution::default();
        for param in &wanted.type_params {
            let bound = self.substitute(param.bound, &arbitrary);
            let any = if param.exact { bound } else { self.intern(TyKind::Arbitrary(param.id, bound)) };
            arbitrary.params.push((param.id, any));
        }
        let wanted = self.substitute_signature(wanted, &arbitrary);
        if found.type_params.is_empty() {
            return self.instance(found, &Substitution::default(), &wanted);
        }
        // Usually the type parameters correspond in order; failing that, any instance will do.
        let paired = found.type_params.iter().zip(&arbitrary.params).map(|(own, (_, any))| (own.id, *any));
        let in_order = found.type_params.len() == wanted.type_params.len();
        (in_order && self.attempt(|types| types.instance(found, &Substitution::of(paired), &wanted))) || {
            let unknowns =
                Substitution::of(found.type_params.iter().map(|param| (param.id, self.new_unknown(param.id))));
            self.attempt(|types| types.instance(found, &unknowns, &wanted))
        }
    }

    fn instance(&mut self, generic: &Arc<Signature>, args: &Substitution, wanted: &Signature) -> bool {
        let found = self.substitute_signature(generic, args);
        for (param, &(_, arg)) in found.type_params.iter().zip(&args.params) {
            if !self.subtype(arg, param.bound) || (param.exact && !self.subtype(param.bound, arg)) {
                return self.because(Reason::Bound { ty: arg, bound: param.bound });
            }
        }
        let mut parameters: Vec<_> = wanted.params.iter().copied().zip(found.params.iter().copied()).collect();
        for &(keyword, passed) in &wanted.keywords {
            let Some(accepted) = found.keyword(keyword) else { return self.because(Reason::MissingKeyword(keyword)) };
            parameters.push((passed, accepted));
        }
        let mut parameters = parameters.into_iter();
        parameters.all(|(passed, accepted)| {
            self.subtype(passed, accepted) || self.because(Reason::Parameter { passed, accepted })
        }) && (self.subtype(found.result, wanted.result)
            || self.because(Reason::Result { found: found.result, wanted: wanted.result }))
    }
}
