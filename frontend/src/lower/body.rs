//! The state of lowering one method with the function literals in it: variables, captures and common instruction patterns.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tycoon_ir::{Check, ClassId, Constant, FunctionId, Hint, ObjectId, Op, Slot, SourceBuilder, Traits, Type, Value};

use super::Anchor;
use super::Program;
use super::{Capture, ClassKind, CodePlace, FunctionInfo, Literal, Message, ObjectKey, Shape};
use crate::classes::{DefId, Place};
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{NamespaceId, VarId, Variable};

/// The library classes whose methods are control structures and plumbing rather than anything to show in a trace.
const PLUMBING: &[&str] =
    &["Object", "Bool", "Number", "Integer", "Int", "Script", "ConcreteClass", "SimpleConcreteClass"];

/// One function being built.
pub(super) struct Body {
    pub builder: SourceBuilder,
    /// The receiver; in a literal, the function object.
    pub first: Value,
    pub captures: Vec<Capture>,
    /// For a variable that lives in a cell, the cell.
    values: FxHashMap<VarId, Value>,
    receiver: Option<Value>,
    has_literals: bool,
    anchors: Vec<Option<Anchor<Span>>>,
    pub literal: Option<Span>,
}

pub(super) struct Lowering<'a> {
    pub program: &'a mut Program,
    pub place: Place,
    pub selector: Name,
    /// The method, and then the literals that are open within it.
    bodies: Vec<Body>,
    /// What the annotations of variables say, for code that has not been checked.
    declared: FxHashMap<VarId, Hint>,
    loops: bool,
    /// The source of the method or script, and the shape of send that it is lowered for.
    pub root: Option<(Span, Shape)>,
}

impl<'a> Lowering<'a> {
    pub fn new(program: &'a mut Program, place: Place, selector: Name, position: u32) -> Self {
        let mut lowering = Self {
            program,
            place,
            selector,
            bodies: Vec::new(),
            declared: FxHashMap::default(),
            loops: false,
            root: None,
        };
        lowering.open(position);
        lowering.body().receiver = Some(lowering.body().first);
        lowering
    }

    /// For a function that stands for no source: an accessor, a primitive or a failure.
    pub fn builtin(program: &'a mut Program, owner: DefId, selector: Name) -> Self {
        let mut lowering =
            Self::new(program, Place { class: owner, namespace: NamespaceId::LIBRARY, depth: 1 }, selector, 0);
        (lowering.traits().builtin, lowering.traits().keeps_caller) = (true, true);
        lowering
    }

    pub fn open(&mut self, position: u32) {
        let mut builder = SourceBuilder::new(Traits { library: self.is_library(), ..Traits::default() }, position);
        let first = builder.param(Hint::None);
        self.bodies.push(Body {
            builder,
            first,
            captures: Vec::new(),
            values: FxHashMap::default(),
            receiver: None,
            has_literals: false,
            anchors: vec![Some(Anchor::Parameter(0))],
            literal: None,
        });
    }

    /// Ends the innermost function. `describe` is given its captures, and says whether it is a literal.
    pub fn close(
        &mut self,
        result: Value,
        tail: bool,
        describe: impl FnOnce(Vec<Capture>) -> Option<Literal>,
    ) -> FunctionId {
        let Body { mut builder, captures, has_literals, anchors, literal: span, .. } =
            self.bodies.pop().expect("a function is open");
        if let Some(Op::Send(message)) = builder.final_send(result).filter(|_| tail) {
            let selector = self.program.lowered.messages.get(message.0).selector;
            self.loops |= selector == self.selector && !builder.traits.builtin;
            builder.traits.raises = selector == Name::RAISE && !has_literals;
        }
        match self.bodies.last_mut() {
            Some(outer) => {
                outer.builder.traits.weight +=
                    if builder.traits.rare || builder.traits.raises { 1 } else { builder.traits.weight };
                outer.has_literals = true;
            }
            None => builder.traits.may_loop = self.loops,
        }
        let classes = &self.program.types.classes;
        let is_plumbing = classes.is_library(self.place.class) && PLUMBING.contains(&classes.name(self.place.class));
        let hidden = builder.position == 0 || (self.is_library() && is_plumbing);
        let root = self.root.clone().filter(|_| span.is_some() || self.bodies.is_empty());
        let place = root.map(|(root, shape)| CodePlace { root, shape, literal: span });
        builder.traits.has_source = place.is_some();
        let (source, literal) = (Arc::new(builder.finish(result, tail)), describe(captures));
        self.program.lowered.add_function(FunctionInfo {
            place,
            anchors,
            source,
            owner: self.place.class,
            selector: self.selector,
            literal,
            hidden,
        })
    }

    pub fn finish(mut self, result: Value) -> FunctionId {
        self.close(result, true, |_| None)
    }

    /// Says what a value is, unless that is known already.
    pub fn anchor(&mut self, value: Value, anchor: Anchor<Span>) -> Value {
        let anchors = &mut self.body().anchors;
        anchors.resize(anchors.len().max(value.index() + 1), None);
        anchors[value.index()].get_or_insert(anchor);
        value
    }

    pub fn is_library(&self) -> bool {
        self.place.namespace == NamespaceId::LIBRARY
    }

    pub fn is_legacy(&self) -> bool {
        self.program.types.classes.legacy
    }

    pub fn body(&mut self) -> &mut Body {
        self.bodies.last_mut().expect("a function is open")
    }

    pub fn traits(&mut self) -> &mut Traits {
        &mut self.body().builder.traits
    }

    pub fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.body().builder.emit(op, args)
    }

    pub fn constant(&mut self, constant: Constant) -> Value {
        self.body().builder.constant(constant)
    }

    pub fn nil(&mut self) -> Value {
        self.constant(Constant::Nil)
    }

    pub fn params(&mut self, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.body().builder.param(Hint::None)).collect()
    }

    pub fn send(&mut self, message: Message, args: &[Value], hint: Hint) -> Value {
        let message = self.program.lowered.message(message);
        self.body().builder.emit_hinted(Op::Send(message), args, hint)
    }

    pub fn apply_message(&mut self, arguments: usize) -> tycoon_ir::MessageId {
        self.program.lowered.message(Message::plain(Name::APPLY, arguments, false))
    }

    pub fn checked(&mut self, value: Value, ty: Type) -> Value {
        if ty == Type::ANY { value } else { self.emit(Op::Check(Check::Type(ty)), &[value]) }
    }

    pub fn symbol(&mut self, name: Name) -> Value {
        let symbol = self.program.text_constant(self.program.types.classes.text(name).into(), true);
        self.constant(symbol)
    }

    pub fn array(&mut self, elements: &[Value]) -> Value {
        let class = self.program.class_id(ClassKind::Instance(DefId::ARRAY));
        let layout = self.program.shape(class).0.elements.expect("an Array has elements");
        let length = self.constant(Constant::Int(elements.len() as i32));
        let array = self.emit(Op::NewIndexed(class), &[length]);
        for (index, &element) in (0..).zip(elements) {
            let index = self.constant(Constant::Int(index));
            self.emit(Op::StoreElement(layout), &[array, index, element]);
        }
        array
    }

    /// Raises an instance of the library class `name`, with the named slots set.
    pub fn raise_new(&mut self, name: &str, slots: &[(&str, Value)]) -> Value {
        let def = self.program.types.classes.library_class(name);
        let (class, nil) = (self.program.class_id(ClassKind::Instance(def)), self.nil());
        let content = |name: &String| slots.iter().find(|(slot, _)| slot == name).map_or(nil, |(_, value)| *value);
        let contents: Vec<_> = self.program.shape(class).0.slot_names.iter().map(content).collect();
        let exception = self.emit(Op::New(class), &contents);
        self.emit(Op::Raise { again: false }, &[exception])
    }

    /// Raises `name` about the present receiver and selector.
    pub fn raise_about_send(&mut self, name: &str) -> Value {
        let slots = [("receiver", self.receiver()), ("selector", self.symbol(self.selector))];
        self.raise_new(name, &slots)
    }

    fn capture(&mut self, capture: Capture, hint: Hint) -> Value {
        let body = self.body();
        body.captures.push(capture);
        let value = body.builder.emit_hinted(Op::Capture(body.captures.len() as u32 - 1), &[body.first], hint);
        self.anchor_captured(value, capture)
    }

    fn anchor_captured(&mut self, value: Value, capture: Capture) -> Value {
        let classes = &self.program.types.classes;
        let name =
            if let Capture::Variable(var) = capture { classes.text(classes.syntax.variable(var).name) } else { "self" };
        self.anchor(value, Anchor::Captured(name.into()))
    }

    pub fn receiver(&mut self) -> Value {
        self.body().receiver.unwrap_or_else(|| {
            let receiver = self.capture(Capture::Receiver, Hint::None);
            *self.body().receiver.insert(receiver)
        })
    }

    fn hint_of(&mut self, var: VarId) -> Hint {
        self.declared.get(&var).copied().unwrap_or_else(|| self.program.variable_hint(var))
    }

    /// The variable's value, or its cell, as the innermost function can reach it.
    pub fn storage(&mut self, var: VarId) -> Value {
        if let Some(&value) = self.body().values.get(&var) {
            return value;
        }
        let hint = if self.program.is_cell(var) { Hint::None } else { self.hint_of(var) };
        let value = if self.bodies.len() > 1 {
            self.capture(Capture::Variable(var), hint)
        } else if self.place.depth == 0 {
            let cell = ObjectId(self.program.lowered.objects.intern(ObjectKey::Binding(var)));
            self.constant(Constant::Object(cell, ClassId::CELL))
        } else {
            let inherited = self.inherited_storage(var);
            self.anchor_captured(inherited, Capture::Variable(var))
        };
        self.body().values.insert(var, value);
        value
    }

    /// A variable that an inner class has captured is in the environment of its instance.
    fn inherited_storage(&mut self, var: VarId) -> Value {
        let class = self.place.class;
        let Some(index) = self.program.types.classes.ast(class).captures.iter().position(|&other| other == var) else {
            // Only code with errors uses a variable that it never bound, and that does not run.
            return self.nil();
        };
        let (receiver, record) = (self.receiver(), self.program.class_id(ClassKind::Environment(class)));
        let message = Message { after: Some(class), ..Message::plain(Name::ENVIRONMENT, 0, true) };
        let environment = self.send(message, &[receiver], Hint::None);
        let environment = self.checked(environment, Type::exactly(record));
        let slot = self.program.shape(record).0.slots[index];
        self.emit(Op::LoadSlot(slot), &[environment])
    }

    /// The one instance of a class with one slot, and that slot.
    pub fn holder(&mut self, kind: ClassKind) -> (Value, Slot) {
        let class = self.program.class_id(kind);
        let object = self.program.lowered.sole_instance(class);
        (self.constant(object), self.program.shape(class).0.slots[0])
    }

    /// The object and the slot that hold a variable, unless it is a plain value.
    fn container(&mut self, var: VarId) -> Option<(Value, Slot)> {
        self.program.is_cell(var).then(|| (self.storage(var), self.program.shape(ClassId::CELL).0.slots[0]))
    }

    pub fn bind(&mut self, var: VarId, value: Value, declared: Hint) {
        let hint = declared.or(self.program.variable_hint(var));
        self.declared.insert(var, hint);
        let &Variable { persistent, span, .. } = self.program.types.classes.syntax.variable(var);
        if self.program.is_cell(var) && !persistent {
            let cell = self.emit(Op::New(ClassId::CELL), &[value]);
            self.anchor(cell, Anchor::Cell(span));
            self.body().values.insert(var, cell);
        } else {
            self.assign(var, value);
        }
    }

    pub fn assign(&mut self, var: VarId, value: Value) {
        if let Some((object, slot)) = self.container(var) {
            self.emit(Op::StoreSlot(slot), &[object, value]);
            return;
        }
        let (hint, builder) = (self.hint_of(var), &mut self.body().builder);
        let adds_nothing = builder.hint(value).or(hint) == builder.hint(value) || builder.is_constant(value);
        let hinted = if adds_nothing { value } else { builder.emit_hinted(Op::Expect, &[value], hint) };
        self.body().anchors.get(value.index()).cloned().flatten().map(|same| self.anchor(hinted, same));
        self.body().values.insert(var, hinted);
    }

    pub fn read(&mut self, var: VarId) -> Value {
        let Some((object, slot)) = self.container(var) else { return self.storage(var) };
        let hint = self.hint_of(var);
        self.body().builder.emit_hinted(Op::LoadSlot(slot), &[object], hint)
    }

    pub fn store(&mut self, object: Value, slot: Slot, value: Value) {
        let value = self.checked(value, slot.ty);
        self.emit(Op::StoreSlot(slot), &[object, value]);
    }

    /// What an assignment of `value` answers.
    pub fn assigned(&mut self, value: Value) -> Value {
        if self.is_legacy() { value } else { self.nil() }
    }
}
