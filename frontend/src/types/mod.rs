//! Types, and the relations between them. The checker and the run-time tests of `typecase` and `catch:` share these.

mod display;
mod members;
mod resolve;
mod substitute;
mod subtype;
mod unknowns;
mod variance;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use members::{Found, View};
pub use substitute::Substitution;
use subtype::Relation;
use unknowns::Unknowns;
pub use variance::Variance;

use crate::classes::{Classes, DefId, MemberId};
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::TypeParamId;

tycoon_ir::index_type! {
    /// An interned type: equal types have equal ids.
    Ty "type";
}

impl Ty {
    /// Of something that has been reported, or erased. It conforms both ways, so that no further error follows.
    pub const ERROR: Self = Self(0);
    pub const VOID: Self = Self(1);
    pub const NIL: Self = Self(2);
    pub const OBJECT: Self = Self(3);
    pub const BOOL: Self = Self(4);
}

pub type Tys = SmallVec<[Ty; 2]>;

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum TyKind {
    Error,
    Void,
    Nil,
    Class(DefId, Tys),
    Fun(Arc<Signature>),
    Param(TypeParamId),
    /// `Self` within this class.
    SelfOf(DefId),
    /// While two generic methods are compared: any argument for this parameter, whose bound is given.
    Arbitrary(TypeParamId, Ty),
    /// While two types are compared: the actual type of a value whose declared type is given.
    Actual(Ty),
    /// A type argument that is being inferred.
    Unknown(u32),
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Signature {
    pub type_params: Vec<TypeParam>,
    pub params: Tys,
    pub keywords: Vec<(Name, Ty)>,
    pub result: Ty,
}

impl Signature {
    pub fn plain(params: Tys, result: Ty) -> Self {
        Self { type_params: Vec::new(), params, keywords: Vec::new(), result }
    }

    pub fn keyword(&self, keyword: Name) -> Option<Ty> {
        self.keywords.iter().find(|(name, _)| *name == keyword).map(|(_, ty)| *ty)
    }

    /// All the types that a caller supplies or must stay below.
    fn inputs(&self) -> impl Iterator<Item = Ty> {
        let bounds = self.type_params.iter().map(|param| param.bound);
        self.params.iter().copied().chain(self.keywords.iter().map(|(_, ty)| *ty)).chain(bounds)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct TypeParam {
    pub id: TypeParamId,
    pub bound: Ty,
    pub exact: bool,
    /// How many value parameters precede it.
    pub position: usize,
}

/// What a type contains, so that most types can be passed over without looking inside.
#[derive(Clone, Copy, Default)]
struct Contents {
    variables: bool,
    unknowns: bool,
    errors: bool,
}

/// All that follows from the definitions of classes, and is dropped when one is redefined.
#[derive(Default)]
struct Derived {
    headers: FxHashMap<DefId, Arc<resolve::Header>>,
    ancestors: FxHashMap<DefId, Arc<[(DefId, Tys)]>>,
    /// A member's signature, in the terms of a class that inherits it.
    signatures: FxHashMap<(DefId, MemberId), Arc<Signature>>,
    variances: FxHashMap<DefId, SmallVec<[Variance; 2]>>,
    binary: FxHashMap<DefId, bool>,
    relation: Relation,
}

pub struct Types {
    pub classes: Classes,
    /// Applications of generic classes in a program's source, whose bounds are still to be checked.
    pub unchecked_applications: Vec<(Span, DefId, Tys)>,
    kinds: Vec<(TyKind, Contents)>,
    interned: FxHashMap<TyKind, Ty>,
    declared: FxHashMap<TypeParamId, TypeParam>,
    derived: Derived,
    unknowns: Unknowns,
}

impl Types {
    pub fn new(classes: Classes) -> Self {
        let mut types = Self {
            classes,
            unchecked_applications: Vec::new(),
            kinds: Vec::new(),
            interned: FxHashMap::default(),
            declared: FxHashMap::default(),
            derived: Derived::default(),
            unknowns: Unknowns::default(),
        };
        let plain = |class| TyKind::Class(class, Tys::new());
        for kind in [TyKind::Error, TyKind::Void, TyKind::Nil, plain(DefId::OBJECT), plain(DefId::BOOL)] {
            types.intern(kind);
        }
        types
    }

    pub fn forget_derived(&mut self) {
        self.derived = Derived::default();
        self.classes.forget_hierarchy();
    }

    pub fn intern(&mut self, kind: TyKind) -> Ty {
        if let Some(&known) = self.interned.get(&kind) {
            return known;
        }
        let mut contents = Contents {
            variables: matches!(kind, TyKind::Param(_) | TyKind::SelfOf(_)),
            unknowns: matches!(kind, TyKind::Unknown(_)),
            errors: kind == TyKind::Error,
        };
        for part in parts(&kind).map(|part| self.contents(part)) {
            contents.variables |= part.variables;
            contents.unknowns |= part.unknowns;
            contents.errors |= part.errors;
        }
        let ty = Ty::new(self.kinds.len());
        self.kinds.push((kind.clone(), contents));
        self.interned.insert(kind, ty);
        ty
    }

    pub fn kind(&self, ty: Ty) -> &TyKind {
        &self.kinds[ty.index()].0
    }

    fn contents(&self, ty: Ty) -> Contents {
        self.kinds[ty.index()].1
    }

    pub fn mentions_error(&self, ty: Ty) -> bool {
        self.contents(ty).errors
    }

    pub fn mentions_unknown(&self, ty: Ty) -> bool {
        self.contents(ty).unknowns
    }

    /// `FunN(A.., R)` is the same type as `Fun(:A..):R`.
    pub fn class(&mut self, class: DefId, mut args: Tys) -> Ty {
        match class.function_parameters().and_then(|_| args.pop()) {
            Some(result) => self.fun(Signature::plain(args, result)),
            None => self.intern(TyKind::Class(class, args)),
        }
    }

    pub fn plain(&mut self, class: DefId) -> Ty {
        self.class(class, Tys::new())
    }

    pub fn fun(&mut self, signature: Signature) -> Ty {
        self.intern(TyKind::Fun(Arc::new(signature)))
    }

    /// The class applied to its own parameters.
    pub fn own_type(&mut self, class: DefId) -> Ty {
        let args = self.own_args(class);
        self.class(class, args)
    }

    pub fn own_args(&mut self, class: DefId) -> Tys {
        self.classes.ast(class).params.iter().map(|param| self.intern(TyKind::Param(param.id))).collect()
    }

    /// The class with its arguments erased, as a run-time test sees it.
    pub fn erased_class(&mut self, class: DefId) -> Ty {
        let args = self.own_args(class).iter().map(|_| Ty::ERROR).collect();
        self.class(class, args)
    }

    /// What a type variable is known to conform to.
    pub fn bound(&mut self, ty: Ty) -> Option<Ty> {
        match *self.kind(ty) {
            TyKind::Param(id) => Some(self.declared.get(&id).map_or(Ty::VOID, |param| param.bound)),
            TyKind::Arbitrary(id, bound) => Some(self.substitute(bound, &Substitution::of([(id, ty)]))),
            TyKind::Actual(declared) => Some(declared),
            _ => None,
        }
    }
}

fn parts(kind: &TyKind) -> impl Iterator<Item = Ty> + use<> {
    let parts: SmallVec<[Ty; 6]> = match kind {
        TyKind::Class(_, args) => args[..].into(),
        TyKind::Fun(signature) => signature.inputs().chain([signature.result]).collect(),
        _ => SmallVec::new(),
    };
    parts.into_iter()
}
