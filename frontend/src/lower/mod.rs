//! From syntax trees to the IR's source form, on demand: a method is lowered when a send first finds it.
//!
//! This is also where the language's rules of dispatch live: lookup, privacy, keywords and their defaults, and what a
//! failed send does. Each yields an ordinary function, so that nothing below the front end needs to know them.

mod body;
mod builtins;
mod dispatch;
mod expressions;
mod methods;
mod program;
mod runtime_classes;

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tycoon_ir::{ClassId, Constant, ForeignCall, FunctionId, MessageId, NativeId, ObjectId, ObjectLiteral, Source};

pub use dispatch::FINAL_IN_LIBRARY;
pub use methods::match_arguments;
pub use program::{Program, Settings};
pub use runtime_classes::ClassKind;
use runtime_classes::RuntimeClass;

use crate::classes::{DefId, MemberId, Place};
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{TypeExpr, VarId};

/// Gives equal things equal numbers.
pub struct Interner<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub fn intern(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }

    pub fn get(&self, number: u32) -> &T {
        &self.items[number as usize]
    }
}

/// The arguments of a send: how many are positional, and the keywords of the others.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Shape {
    pub positional: usize,
    pub keywords: smallvec::SmallVec<[Name; 3]>,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Message {
    pub selector: Name,
    pub shape: Shape,
    /// It may reach a private method.
    pub privately: bool,
    /// For a send to `super`: lookup starts after this class.
    pub after: Option<DefId>,
}

impl Message {
    pub fn plain(selector: Name, positional: usize, privately: bool) -> Self {
        Self { selector, shape: Shape { positional, keywords: Default::default() }, privately, after: None }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum ObjectKey {
    Text(Arc<str>),
    Symbol(Arc<str>),
    /// The one instance of a class.
    Sole(ClassId),
    /// The cell of a binding of the interactive top level.
    Binding(VarId),
}

/// What a function literal or an inner class keeps from its surroundings.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Capture {
    Receiver,
    Variable(VarId),
}

pub struct Literal {
    pub captures: Vec<Capture>,
    pub parameters: usize,
    /// For `typecase` and `catch:`: the type of its only parameter, and where that was written.
    pub tested: Option<(Arc<TypeExpr>, Place)>,
}

/// Which source a function was lowered from.
#[derive(Clone)]
pub struct CodePlace {
    /// The method, from its name on, or the statements of the script.
    pub root: Span,
    pub shape: Shape,
    pub literal: Option<Span>,
}

impl CodePlace {
    pub fn key(root: u32, shape: &Shape, literal: Option<Span>) -> (u32, Shape, Option<Span>) {
        (root, shape.clone(), literal)
    }
}

/// What a value of a saved frame is, in terms of the source.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Anchor<P> {
    /// The receiver, or a literal's function object, is number 0.
    Parameter(u32),
    /// What a literal has captured under this name: a value, a cell or `self`.
    Captured(String),
    /// The cell of the variable that is declared here.
    Cell(P),
    /// The value of this expression.
    Expression(P),
}

pub struct FunctionInfo {
    pub place: Option<CodePlace>,
    /// By value: what it is in the source, for saving a frame.
    pub anchors: Vec<Option<Anchor<Span>>>,
    pub source: Arc<Source>,
    pub owner: DefId,
    pub selector: Name,
    pub literal: Option<Literal>,
    /// Plumbing, which a stack trace leaves out.
    pub hidden: bool,
}

/// What has been lowered so far. Ids stay valid for good; only the answers to lookups are dropped on a redefinition.
#[derive(Default)]
pub struct Lowered {
    pub functions: Vec<FunctionInfo>,
    pub by_place: FxHashMap<(u32, Shape, Option<Span>), FunctionId>,
    pub messages: Interner<Message>,
    pub objects: Interner<ObjectKey>,
    pub natives: Interner<String>,
    pub foreign_calls: Vec<Arc<ForeignCall>>,
    pub classes: Vec<RuntimeClass>,
    class_ids: FxHashMap<ClassKind, ClassId>,
    pub answers: Answers,
}

#[derive(Default)]
pub struct Answers {
    resolved: FxHashMap<(ClassId, MessageId), FunctionId>,
    methods: FxHashMap<(MemberId, Shape), FunctionId>,
    performers: FxHashMap<(Name, usize), Constant>,
    candidates: FxHashMap<DefId, Vec<DefId>>,
    accepted: FxHashMap<(ClassId, ClassId), bool>,
    overridden: FxHashMap<Name, bool>,
}

impl Lowered {
    pub fn message(&mut self, message: Message) -> MessageId {
        MessageId(self.messages.intern(message))
    }

    pub fn native(&mut self, name: String) -> NativeId {
        NativeId(self.natives.intern(name))
    }

    pub fn sole_instance(&mut self, class: ClassId) -> Constant {
        Constant::Object(ObjectId(self.objects.intern(ObjectKey::Sole(class))), class)
    }

    pub fn object(&self, object: ObjectId) -> ObjectLiteral {
        match self.objects.get(object.0) {
            ObjectKey::Text(text) => ObjectLiteral::Text(Arc::clone(text)),
            ObjectKey::Symbol(text) => ObjectLiteral::Symbol(Arc::clone(text)),
            ObjectKey::Sole(_) | ObjectKey::Binding(_) => ObjectLiteral::Blank,
        }
    }

    fn add_function(&mut self, info: FunctionInfo) -> FunctionId {
        let id = FunctionId::new(self.functions.len());
        self.by_place.extend(info.place.as_ref().map(|it| (CodePlace::key(it.root.start, &it.shape, it.literal), id)));
        self.functions.push(info);
        id
    }
}
