//! The answers that the optimiser and the back ends get from a program.

use std::sync::Arc;

use tycoon_ir::{
    ClassId, Constant, ForeignCall, ForeignId, FunctionId, Hint, Layout, MessageId, NativeId, ObjectId, ObjectLiteral,
    Source,
};

use crate::Program;
use crate::classes::DefId;
use crate::lower::{ClassKind, Message};
use crate::syntax::Name;

impl tycoon_ir::Program for Program {
    fn source(&mut self, function: FunctionId) -> Arc<Source> {
        Arc::clone(&self.lowered.functions[function.index()].source)
    }

    fn resolve(&mut self, class: ClassId, message: MessageId) -> FunctionId {
        self.resolve_message(class, message)
    }

    fn understands(&mut self, class: ClassId, message: MessageId) -> bool {
        self.has_method(class, message)
    }

    fn universal(&mut self, message: MessageId) -> Option<FunctionId> {
        self.universal_function(message)
    }

    fn candidates(&mut self, hint: Hint, message: MessageId) -> Vec<ClassId> {
        self.likely_receivers(hint, message)
    }

    fn layout(&mut self, class: ClassId) -> Arc<Layout> {
        Arc::clone(&self.shape(class).0)
    }

    fn closure_class(&mut self, literal: FunctionId, home: Option<ClassId>) -> ClassId {
        // True and false share their code, so they share their closures.
        let home = home.map(|class| if class == ClassId::FALSE { ClassId::TRUE } else { class });
        self.class_id(ClassKind::Closure(literal, home))
    }

    fn is_closure_class(&self, class: ClassId) -> bool {
        matches!(self.class_kind(class), ClassKind::Closure(..))
    }

    fn accepts(&mut self, handler: ClassId, class: ClassId) -> bool {
        self.handler_accepts(handler, class)
    }

    fn accepts_only(&mut self, handler: ClassId) -> Option<ClassId> {
        self.sealed_parameter(handler)
    }

    fn class_object(&mut self, class: ClassId) -> Constant {
        let def = self.behaviour(class);
        self.class_constant(def)
    }

    fn sole_instance(&mut self, class: ClassId) -> Constant {
        self.lowered.sole_instance(class)
    }

    fn library_class(&mut self, name: &str) -> ClassId {
        let def = self.types.classes.library_class(name);
        self.class_id(ClassKind::Instance(def))
    }

    fn runtime_message(&mut self, selector: &str, arguments: usize) -> MessageId {
        let selector = self.types.classes.syntax.names.library(selector);
        self.lowered.message(Message::plain(selector, arguments, true))
    }

    fn object(&self, object: ObjectId) -> ObjectLiteral {
        self.lowered.object(object)
    }

    fn foreign(&self, call: ForeignId) -> Arc<ForeignCall> {
        Arc::clone(&self.lowered.foreign_calls[call.index()])
    }

    fn native_name(&self, native: NativeId) -> String {
        self.lowered.natives.get(native.0).clone()
    }

    fn class_name(&self, class: ClassId) -> String {
        let classes = &self.types.classes;
        match self.class_kind(class) {
            ClassKind::Instance(def) => classes.name(def).into(),
            ClassKind::ClassObject(def) => format!("{} class", classes.name(def)),
            ClassKind::Closure(literal, _) => format!("{{{}}}", self.function_name(literal)),
            ClassKind::Cell => "cell".into(),
            ClassKind::Environment(def) => format!("{} environment", classes.name(def)),
            ClassKind::Global(global) => format!("global {}", classes.text(classes.globals[global.index()].name)),
        }
    }

    fn function_name(&self, function: FunctionId) -> String {
        let info = &self.lowered.functions[function.index()];
        let method = match (info.owner, info.selector) {
            (DefId::SCRIPT, Name::NONE) => "the script".into(),
            (owner, selector) => {
                format!("{}.{}", self.types.classes.name(owner), self.types.display_selector(selector))
            }
        };
        if info.literal.is_some() { format!("a function in {method}") } else { method }
    }

    fn selector(&self, message: MessageId) -> String {
        self.types.classes.text(self.lowered.messages.get(message.0).selector).into()
    }
}
