//! The questions that the optimiser and the back ends ask of a front end.

use std::sync::Arc;

use crate::{ClassId, Constant, ForeignId, FunctionId, Hint, Layout, MessageId, NativeId, ObjectId, Source, Type};

/// How to make the object behind an [`ObjectId`].
#[derive(Clone, Debug)]
pub enum ObjectLiteral {
    Text(Arc<str>),
    /// Text of which there is one object for each spelling.
    Symbol(Arc<str>),
    /// An instance with all slots nil.
    Blank,
}

/// How a value crosses into C or back.
#[derive(Clone, PartialEq, Debug)]
pub enum CType {
    Void,
    Bool,
    Char,
    Int,
    Long,
    Real,
    /// NUL-terminated UTF-8.
    Text,
    /// Text that C may overwrite.
    Buffer,
    /// A pointer to the elements of an array of numbers.
    Elements,
    /// A pointer, kept in an opaque object.
    Word,
    /// A function object, by its parameters and its result.
    Callback(Vec<CType>, Box<CType>),
}

impl CType {
    /// What is known of a value on the language's side.
    pub fn value_type(&self) -> Type {
        match self {
            Self::Void => Type::NIL,
            Self::Bool => Type::BOOL,
            Self::Char => Type::CHAR,
            Self::Int => Type::INT,
            Self::Long => Type::LONG,
            Self::Real => Type::REAL,
            _ => Type::ANY,
        }
    }
}

#[derive(Debug)]
pub struct ForeignCall {
    pub name: String,
    /// The function is looked for in the receiver, an open library, and not in the process.
    pub in_library: bool,
    pub params: Vec<CType>,
    pub result: CType,
}

/// A program's classes and methods. Everything is produced on demand, hence `&mut self`.
pub trait Program: std::any::Any + Send {
    fn source(&mut self, function: FunctionId) -> Arc<Source>;

    /// What runs when `message` is sent to an instance of `class`. A send that must fail gets a function that fails.
    fn resolve(&mut self, class: ClassId, message: MessageId) -> FunctionId;

    /// Whether `class` has a method for `message`.
    fn understands(&mut self, class: ClassId, message: MessageId) -> bool;

    /// The function that answers `message` in every class, present and future, if there is one.
    fn universal(&mut self, message: MessageId) -> Option<FunctionId>;

    /// The classes that a receiver of `message` with this hint is likely to have.
    fn candidates(&mut self, hint: Hint, message: MessageId) -> Vec<ClassId>;

    fn layout(&mut self, class: ClassId) -> Arc<Layout>;

    /// The class of the function objects that `literal` makes when self is of class `home`.
    fn closure_class(&mut self, literal: FunctionId, home: Option<ClassId>) -> ClassId;

    fn is_closure_class(&self, class: ClassId) -> bool;

    /// Whether `class` conforms to the parameter type of function objects of class `handler`.
    fn accepts(&mut self, handler: ClassId, class: ClassId) -> bool;

    /// The one built-in class that `handler` accepts, if its parameter type is sealed.
    fn accepts_only(&mut self, handler: ClassId) -> Option<ClassId>;

    /// The class object that stands for `class`.
    fn class_object(&mut self, class: ClassId) -> Constant;

    /// The one instance of a class that has only one, such as a class object's.
    fn sole_instance(&mut self, class: ClassId) -> Constant;

    /// The library class of this name, for the objects that the runtime makes itself.
    fn library_class(&mut self, name: &str) -> ClassId;

    /// The message by which the runtime sends `selector` with `arguments` arguments, private or not.
    fn runtime_message(&mut self, selector: &str, arguments: usize) -> MessageId;

    fn object(&self, object: ObjectId) -> ObjectLiteral;

    fn foreign(&self, call: ForeignId) -> Arc<ForeignCall>;

    fn native_name(&self, native: NativeId) -> String;

    fn class_name(&self, class: ClassId) -> String;

    fn function_name(&self, function: FunctionId) -> String;

    fn selector(&self, message: MessageId) -> String;
}
