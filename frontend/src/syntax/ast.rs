//! The syntax tree. Operators, indexing and assignments to anything but a variable are all sends here.

use std::sync::Arc;

use super::Name;
use super::scopes::Meaning;
use crate::source::Span;

tycoon_ir::index_type! {
    /// An expression. The checker's findings are kept in a side table under this id.
    NodeId "node";
    VarId "var";
    TypeParamId "param";
    InnerId "inner";
    NamespaceId "namespace";
}

impl NamespaceId {
    pub const LIBRARY: Self = Self(0);
    /// That of a program's text before any `package` or `import`.
    pub const ROOT: Self = Self(1);
}

#[derive(Clone, Default, Debug)]
pub struct Namespace {
    /// Sets code that arrived from another program apart from this one's.
    pub realm: Option<Name>,
    pub package: Vec<Name>,
    pub imports: Vec<(Vec<Name>, Span)>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub span: Span,
    pub assigned: bool,
    /// A function literal or an inner class uses it.
    pub captured: bool,
    /// A binding of the interactive top level, which outlives its input.
    pub persistent: bool,
    pub bound_to: BoundTo,
    /// How many classes enclose its declaration.
    pub class_depth: u32,
}

impl Variable {
    pub fn new(name: Name, span: Span, class_depth: u32) -> Self {
        Self { name, span, assigned: false, captured: false, persistent: false, bound_to: BoundTo::Other, class_depth }
    }
}

/// What a variable was bound to, as far as the private message rule cares.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum BoundTo {
    SelfRef,
    NewInstance,
    Other,
}

#[derive(Debug, Default)]
pub struct File {
    pub items: Vec<Item>,
    /// The top-level variables in scope at the end.
    pub bindings: Vec<VarId>,
}

#[derive(Debug)]
pub enum Item {
    Class(Arc<ClassDef>),
    Global(GlobalDef),
    Statement(NamespaceId, Expr),
    /// A `?`, by its position.
    EndOfUnit(u32),
    /// Follows a statement that calls the loader, since the rest of its unit must see the classes that it brings.
    EndOfPart,
    /// `DO`, its command, and the command's text argument.
    Command(Name, Option<Arc<str>>),
}

#[derive(Clone, Debug)]
pub struct GlobalDef {
    pub name: Name,
    pub span: Span,
    pub ty: Arc<TypeExpr>,
    pub namespace: NamespaceId,
}

#[derive(Debug)]
pub struct ClassDef {
    pub name: Name,
    pub name_span: Span,
    pub span: Span,
    pub namespace: NamespaceId,
    pub params: Vec<TypeParam>,
    pub supers: Vec<TypeExpr>,
    pub self_bound: Option<SelfBound>,
    pub meta: Option<TypeExpr>,
    pub doc: Option<Span>,
    pub members: Vec<Member>,
    /// The selectors that it sends to `super`.
    pub super_sends: Vec<(Name, Span)>,
    /// For an inner class: the variables of the enclosing code that it uses.
    pub captures: Vec<VarId>,
    /// How many classes enclose its members, itself included.
    pub depth: u32,
    /// Its header had a syntax error, so what it seems to lack is not worth reporting.
    pub damaged: bool,
}

#[derive(Debug)]
pub struct SelfBound {
    pub ty: TypeExpr,
    /// `Self = T`, not `Self <: T`.
    pub exact: bool,
}

#[derive(Debug)]
pub struct Member {
    pub name: Name,
    pub name_span: Span,
    /// From the name to the end of the signature.
    pub heading: Span,
    pub private: bool,
    pub doc: Option<Span>,
    pub kind: MemberKind,
}

#[derive(Debug)]
pub enum MemberKind {
    Slot(TypeExpr),
    Method(Box<Method>),
    /// Its signature could not be parsed.
    Damaged,
}

#[derive(Debug)]
pub struct Method {
    pub signature: Signature,
    pub require: Option<Expr>,
    pub ensure: Option<Postcondition>,
    pub body: Body,
}

#[derive(Debug)]
pub struct Postcondition {
    /// The operands of `old`, each with the variable that stands for it in the condition.
    pub olds: Vec<(VarId, Expr)>,
    pub result: VarId,
    pub condition: Expr,
}

#[derive(Debug)]
pub enum Body {
    Code(Expr),
    /// Of the library, with the names that are in scope. Few bodies are ever needed, and start-up is short without them.
    Unread(Span, Vec<(Name, Meaning)>),
    Builtin {
        fallback: Option<Expr>,
    },
    Deferred,
    Extern(Arc<str>),
}

#[derive(Debug, Default)]
pub struct Signature {
    pub type_params: Vec<TypeParam>,
    pub params: Vec<Param>,
    pub keywords: Vec<KeywordParam>,
    pub result: Option<TypeExpr>,
}

impl Signature {
    /// The types of its value parameters and of its result.
    pub fn types(&self) -> impl Iterator<Item = &TypeExpr> {
        let params = self.params.iter().chain(self.keywords.iter().map(|keyword| &keyword.param));
        params.map(|param| &*param.ty).chain(&self.result)
    }
}

#[derive(Debug)]
pub struct TypeParam {
    pub id: TypeParamId,
    pub bound: TypeExpr,
    /// `T = Bound`, not `T <: Bound`.
    pub exact: bool,
    /// How many value parameters precede it.
    pub position: usize,
}

#[derive(Debug)]
pub struct Param {
    pub var: VarId,
    pub ty: Arc<TypeExpr>,
}

#[derive(Debug)]
pub struct KeywordParam {
    pub keyword: Name,
    pub param: Param,
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub struct TypeExpr {
    pub span: Span,
    pub kind: TypeKind,
}

#[derive(Debug)]
pub enum TypeKind {
    Error,
    Void,
    Nil,
    SelfType,
    /// `_`: the class being defined.
    Placeholder,
    Param(TypeParamId),
    Class(ClassName, Vec<TypeExpr>),
    Fun(Box<Signature>),
}

impl TypeExpr {
    pub fn mentions_self(&self) -> bool {
        match &self.kind {
            TypeKind::SelfType => true,
            TypeKind::Class(_, args) => args.iter().any(Self::mentions_self),
            TypeKind::Fun(signature) => signature.types().any(Self::mentions_self),
            _ => false,
        }
    }
}

#[derive(Debug)]
pub enum ClassName {
    Path(smallvec::SmallVec<[Name; 2]>),
    Inner(InnerId),
}

#[derive(Debug)]
pub struct Expr {
    pub id: NodeId,
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Debug)]
pub enum ExprKind {
    Error,
    SelfRef,
    Literal(Literal),
    Local(VarId),
    /// `x@`: the variable's value, which it gives up.
    Move(VarId),
    Assign(VarId, Box<Expr>),
    Bind(Box<Binding>),
    Send(Box<Send>),
    Sequence(Vec<Expr>),
    Fun(Box<FunLiteral>),
    Array(Vec<Expr>),
    /// Defines an inner class, and binds the variable to its class object.
    Class(InnerId, VarId),
    /// The name of an inner class, with its type arguments.
    InnerName(InnerId, VarId, Vec<TypeExpr>),
}

#[derive(Clone, PartialEq, Debug)]
pub enum Literal {
    Int(i32),
    Long(i64),
    Real(f64),
    Char(char),
    String(Arc<str>),
    Symbol(Arc<str>),
}

#[derive(Debug)]
pub struct Binding {
    pub var: VarId,
    pub ty: Option<TypeExpr>,
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub struct FunLiteral {
    pub signature: Signature,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Send {
    pub receiver: Receiver,
    pub selector: Name,
    pub selector_span: Span,
    pub args: Vec<Expr>,
    /// Each with the number of value arguments before it.
    pub type_args: Vec<(usize, TypeExpr)>,
    pub keywords: Vec<KeywordArg>,
    /// For `name := value`, the name.
    pub assigns: Option<Name>,
}

impl Send {
    /// It has no value arguments, so it could be a name.
    pub fn is_unary(&self) -> bool {
        self.args.is_empty() && self.keywords.is_empty()
    }
}

#[derive(Debug)]
pub enum Receiver {
    Implicit,
    Super,
    Value(Expr),
}

#[derive(Debug)]
pub struct KeywordArg {
    pub keyword: Name,
    pub span: Span,
    pub value: Expr,
}

impl Expr {
    pub fn bound_to(&self) -> BoundTo {
        match &self.kind {
            ExprKind::SelfRef => BoundTo::SelfRef,
            ExprKind::Send(send) if send.selector == Name::NEW => match &send.receiver {
                Receiver::Value(receiver) if !matches!(receiver.kind, ExprKind::SelfRef) => BoundTo::Other,
                _ => BoundTo::NewInstance,
            },
            _ => BoundTo::Other,
        }
    }
}
