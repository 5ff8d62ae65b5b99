//! What is known at one point of the code being built: narrowed types, and the contents of virtual objects.

use std::sync::Arc;

use super::{Operand, Operands, Specialiser, mix};
use crate::{Args, Block, ClassId, Constant, FunctionId, Layout, Op, Type, Value};

/// An object that has not been allocated. Its value is defined by no instruction.
pub(super) struct Virtual {
    pub class: ClassId,
    pub contents: Contents,
    /// Names its making, alike in every attempt at a loop.
    pub birth: u64,
}

impl Virtual {
    pub fn literal(&self) -> Option<FunctionId> {
        match self.contents {
            Contents::Closure { literal, .. } => Some(literal),
            Contents::Slots { .. } => None,
        }
    }
}

pub(super) enum Contents {
    /// Captures never change, so they need no place in a [`Path`].
    Closure { literal: FunctionId, captures: Operands, inlined: bool },
    /// The slots are `Path::fields[first..]`.
    Slots { first: usize, layout: Arc<Layout> },
}

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub owner: Value,
    pub content: Operand,
}

/// Each list only grows along a path, so the lengths at a fork say what its branches share.
#[derive(Clone)]
pub(super) struct Path {
    /// Has no terminator yet.
    pub block: Block,
    pub rare: bool,
    /// A value, and a later copy of it with a narrower type.
    pub narrowed: Vec<(Value, Value)>,
    /// A virtual object, and the allocation that stands for it from here on.
    pub escaped: Vec<(Value, Value)>,
    pub fields: Vec<Field>,
}

impl Path {
    pub fn new(block: Block) -> Self {
        Self { block, rare: false, narrowed: Vec::new(), escaped: Vec::new(), fields: Vec::new() }
    }

    pub fn allocation(&self, object: Value) -> Option<Value> {
        self.escaped.iter().rev().find(|(other, _)| *other == object).map(|(_, real)| *real)
    }
}

/// How much there was when a path forked.
#[derive(Clone, Copy)]
pub(super) struct Fork {
    pub values: usize,
    pub narrowed: usize,
    pub escaped: usize,
    pub fields: usize,
}

impl Fork {
    pub fn predates(&self, value: Value) -> bool {
        value.index() >= self.values
    }
}

impl Specialiser<'_> {
    pub(super) fn fork(&self) -> Fork {
        let Path { narrowed, escaped, fields, .. } = &self.path;
        Fork { values: self.out.values.len(), narrowed: narrowed.len(), escaped: escaped.len(), fields: fields.len() }
    }

    /// The best-known form of `value` here: its allocation if it has escaped, or its narrowest copy.
    pub(super) fn current(&self, value: Value) -> Value {
        if self.out.ty(value).class().is_some() {
            return self.path.allocation(value).unwrap_or(value);
        }
        self.path.narrowed.iter().rev().find(|(wide, _)| *wide == value).map_or(value, |(_, narrow)| *narrow)
    }

    pub(super) fn ty(&self, value: Value) -> Type {
        self.out.ty(self.current(value))
    }

    pub(super) fn known(&self, value: Value) -> Option<Constant> {
        if self.ty(value) == Type::NIL { Some(Constant::Nil) } else { self.out.constant(value) }
    }

    pub(super) fn narrow(&mut self, value: Value, narrower: Value) {
        if self.out.ty(narrower) != self.ty(value) {
            self.path.narrowed.push((value, narrower));
        }
    }

    /// Records what a branch has proved.
    pub(super) fn refine(&mut self, value: Value, ty: Type) {
        if ty == Type::NIL {
            let nil = self.constant(Constant::Nil);
            self.narrow(value, nil);
        } else if ty != self.ty(value) && ty != Type::NEVER {
            let refined = self.emit(Op::Refine, &[self.current(value)], ty).result;
            self.narrow(value, refined);
        }
    }

    pub(super) fn as_virtual(&self, value: Value) -> Option<&Virtual> {
        self.virtuals.get(&value).filter(|_| self.path.allocation(value).is_none())
    }

    pub(super) fn virtual_literal(&self, value: Value) -> Option<FunctionId> {
        self.as_virtual(value)?.literal()
    }

    pub(super) fn has_virtual_closure(&self, args: &[Operand]) -> bool {
        args.iter().any(|arg| self.virtual_literal(arg.value).is_some())
    }

    pub(super) fn contents(&self, object: &Virtual) -> Operands {
        match &object.contents {
            Contents::Closure { captures, .. } => captures.clone(),
            Contents::Slots { first, layout } => {
                self.path.fields[*first..][..layout.slots.len()].iter().map(|field| field.content).collect()
            }
        }
    }

    pub(super) fn new_virtual(&mut self, class: ClassId, literal: Option<FunctionId>, slots: &[Operand]) -> Value {
        let value = self.out.new_value(Type::exactly(class));
        self.fill_virtual(value, literal, slots, mix(self.frame().chain, self.frame().pc.into()));
        value
    }

    pub(super) fn fill_virtual(&mut self, owner: Value, literal: Option<FunctionId>, slots: &[Operand], birth: u64) {
        let class = self.out.ty(owner).class().expect("a virtual object has one class");
        let contents = if let Some(literal) = literal {
            Contents::Closure { literal, captures: slots.into(), inlined: false }
        } else {
            let first = self.path.fields.len();
            self.path.fields.extend(slots.iter().map(|&content| Field { owner, content }));
            Contents::Slots { first, layout: self.program.layout(class) }
        };
        self.virtuals.insert(owner, Virtual { class, contents, birth });
    }

    /// A value that instructions can use. A virtual object is allocated now, with all that it refers to.
    pub(super) fn real(&mut self, value: Value) -> Value {
        if self.as_virtual(value).is_none() {
            return self.current(value);
        }
        let (mut unfinished, mut late_stores) = (Vec::new(), Vec::new());
        self.allocate(value, &mut unfinished, &mut late_stores);
        while let Some((owner, slot, content)) = late_stores.pop() {
            self.allocate(content, &mut unfinished, &mut late_stores);
            self.emit_value(Op::StoreSlot(slot), &[self.current(owner), self.current(content)]);
        }
        self.current(value)
    }

    pub(super) fn all_real(&mut self, operands: &[Operand]) -> Args {
        operands.iter().map(|operand| self.real(operand.value)).collect()
    }

    /// Allocates what an object refers to first. A cycle always passes through a slot that can be set later.
    fn allocate(&mut self, value: Value, unfinished: &mut Vec<Value>, late: &mut Vec<(Value, crate::Slot, Value)>) {
        let Some(object) = self.as_virtual(value) else { return };
        let (class, contents) = (object.class, self.contents(object));
        let layout = self.program.layout(class);
        unfinished.push(value);
        let mut args = Args::new();
        for (slot, content) in layout.slots.iter().zip(contents) {
            if !slot.frozen && self.reaches_through_closures(content.value, unfinished) {
                late.push((value, *slot, content.value));
                args.push(self.constant(Constant::Nil));
            } else {
                self.allocate(content.value, unfinished, late);
                args.push(self.current(content.value));
            }
        }
        unfinished.pop();
        let real = self.emit_value(Op::New(class), &args);
        self.path.escaped.push((value, real));
    }

    fn reaches_through_closures(&self, value: Value, targets: &[Value]) -> bool {
        targets.contains(&value)
            || matches!(self.as_virtual(value), Some(Virtual { contents: Contents::Closure { captures, .. }, .. })
                if captures.iter().any(|capture| self.reaches_through_closures(capture.value, targets)))
    }
}
