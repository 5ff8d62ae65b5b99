//! Replaces type parameters, and `Self`, within types.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Signature, Ty, TyKind, TypeParam, Types, Variance};
use crate::classes::DefId;
use crate::syntax::ast::TypeParamId;

#[derive(Clone, Default)]
pub struct Substitution {
    pub params: SmallVec<[(TypeParamId, Ty); 4]>,
    pub receiver: Option<Receiver>,
}

/// What the `Self` of a class becomes where values come out, and where they go in.
#[derive(Clone, Copy)]
pub struct Receiver {
    pub class: DefId,
    pub output: Ty,
    pub input: Ty,
}

impl Substitution {
    pub fn of(params: impl IntoIterator<Item = (TypeParamId, Ty)>) -> Self {
        Self { params: params.into_iter().collect(), receiver: None }
    }

    pub fn with_self(self, class: DefId, output: Ty, input: Ty) -> Self {
        Self { receiver: Some(Receiver { class, output, input }), ..self }
    }
}

impl Types {
    /// Binds the parameters of `class` to `args`.
    pub fn binding(&mut self, class: DefId, args: &[Ty]) -> Substitution {
        Substitution::of(self.classes.ast(class).params.iter().map(|param| param.id).zip(args.iter().copied()))
    }

    pub fn substitute(&mut self, ty: Ty, substitution: &Substitution) -> Ty {
        self.substitute_at(ty, substitution, Variance::COVARIANT)
    }

    fn substitute_at(&mut self, ty: Ty, substitution: &Substitution, position: Variance) -> Ty {
        if !self.contents(ty).variables {
            return ty;
        }
        match self.kind(ty).clone() {
            TyKind::Param(id) => substitution.params.iter().find(|(other, _)| *other == id).map_or(ty, |(_, arg)| *arg),
            TyKind::SelfOf(class) => match substitution.receiver.filter(|receiver| receiver.class == class) {
                Some(receiver) if position.takes => receiver.input,
                Some(receiver) => receiver.output,
                None => ty,
            },
            TyKind::Class(class, mut args) => {
                let positions_matter = substitution.receiver.is_some_and(|receiver| receiver.input != receiver.output);
                for (index, arg) in args.iter_mut().enumerate() {
                    let is_needed = positions_matter && self.contents(*arg).variables;
                    let inner = if is_needed { position.within(self.variances(class)[index]) } else { position };
                    *arg = self.substitute_at(*arg, substitution, inner);
                }
                self.intern(TyKind::Class(class, args))
            }
            TyKind::Fun(signature) => {
                let signature = self.substitute_signature_at(&signature, substitution, position);
                self.fun(signature)
            }
            _ => ty,
        }
    }

    pub fn substitute_signature(&mut self, signature: &Arc<Signature>, substitution: &Substitution) -> Arc<Signature> {
        if signature.inputs().chain([signature.result]).all(|ty| !self.contents(ty).variables) {
            return Arc::clone(signature);
        }
        Arc::new(self.substitute_signature_at(signature, substitution, Variance::COVARIANT))
    }

    fn substitute_signature_at(&mut self, signature: &Signature, with: &Substitution, position: Variance) -> Signature {
        let result = self.substitute_at(signature.result, with, position);
        let mut input = |ty: Ty| self.substitute_at(ty, with, position.within(Variance::CONTRAVARIANT));
        Signature {
            type_params: signature.type_params.iter().map(|it| TypeParam { bound: input(it.bound), ..*it }).collect(),
            params: signature.params.iter().map(|&ty| input(ty)).collect(),
            keywords: signature.keywords.iter().map(|&(keyword, ty)| (keyword, input(ty))).collect(),
            result,
        }
    }
}
