//! Gives the IR's ids their run-time counterparts: classes, constant objects, primitives and the frames of traces.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tycoon_ir::{self as ir, Constant, FunctionId, NativeId, ObjectId, ObjectLiteral, Origin, OriginId, Program};
use tycoon_runtime::primitives::{self, Primitive, Table};
use tycoon_runtime::{
    Class, ClassId, ClassTable, ElementKind, Runtime, Slot, Storage, Successor, Thread, Value, console,
};

const _: () = {
    let agree = ir::ClassId::NIL.0 == ClassId::NIL.0 && ir::ClassId::FALSE.0 == ClassId::FALSE.0;
    let agree = agree && ir::ClassId::TRUE.0 == ClassId::TRUE.0 && ir::ClassId::INT.0 == ClassId::INT.0;
    let agree = agree && ir::ClassId::LONG.0 == ClassId::LONG.0 && ir::ClassId::REAL.0 == ClassId::REAL.0;
    assert!(agree && ir::ClassId::CHAR.0 == ClassId::CHAR.0);
};

/// The primitive that shows the stack, which a back end must record as a trace before it calls it.
pub(crate) const BACK_TRACE: &str = "OsClass.printBackTrace";

pub(crate) fn class_of(value: Value) -> ir::ClassId {
    ir::ClassId(value.class().0)
}

/// The constant that a value equals, unless it is an object.
pub(crate) fn as_constant(value: Value) -> Option<Constant> {
    match value.class() {
        ClassId::NIL => Some(Constant::Nil),
        ClassId::FALSE | ClassId::TRUE => value.as_bool().map(Constant::Bool),
        ClassId::INT => value.as_int().map(Constant::Int),
        ClassId::LONG => value.as_long().map(Constant::Long),
        ClassId::REAL => value.as_real().map(Constant::real),
        _ => value.as_char().map(|c| Constant::Char(c.into())),
    }
}

/// The value of a constant that is no object.
pub(crate) fn immediate(thread: &Thread, constant: Constant) -> Value {
    match constant {
        Constant::Nil | Constant::Object(..) => Value::NIL,
        Constant::Bool(truth) => Value::bool(truth),
        Constant::Int(n) => Value::int(n),
        Constant::Long(n) => thread.new_long(n),
        Constant::Real(bits) => Value::real(f64::from_bits(bits)),
        Constant::Char(code) => Value::char(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)),
    }
}

/// An entry of a trace: an origin and its callers, up to but without `until`.
pub(crate) fn trace_entry(origin: u32, until: Option<u32>) -> u64 {
    u64::from(origin) | until.map_or(0, |until| u64::from(until + 1) << 32)
}

pub struct Linker {
    pub(crate) program: Box<dyn Program>,
    runtime: Arc<Runtime>,
    objects: FxHashMap<ObjectId, Value>,
    long_constants: FxHashMap<i64, Value>,
    /// Those that the layer above adds to the runtime's.
    extra_primitives: Table,
    /// Holds 1 for each class whose instances all count as one object.
    pub(crate) identical_instances: ClassTable,
    /// Of all code so far; what trace entries refer to.
    origins: Vec<Origin>,
    interpreted_origins: FxHashMap<(FunctionId, u32), u32>,
}

impl Linker {
    pub(crate) fn new(program: Box<dyn Program>, runtime: Arc<Runtime>, extra_primitives: Table) -> Self {
        let (objects, long_constants, identical_instances, origins, interpreted_origins) = Default::default();
        Self {
            program,
            runtime,
            objects,
            long_constants,
            extra_primitives,
            identical_instances,
            origins,
            interpreted_origins,
        }
    }

    /// The program, as the type that the engine was given.
    pub fn program<P: Program>(&mut self) -> &mut P {
        (&mut *self.program as &mut dyn Any).downcast_mut().expect("the engine was made for this kind of program")
    }

    /// Tells the runtime of a class, so that it can have instances.
    pub fn class<'a>(&mut self, thread: &'a Thread, id: ir::ClassId) -> &'a Class {
        if self.runtime.classes().find(ClassId(id.0)).is_none() {
            let layout = self.program.layout(id);
            let slot = |(slot, name): (&ir::Slot, &String)| Slot {
                name: name.clone(),
                word: slot.word as usize,
                storage: match slot.storage {
                    ir::Storage::Tagged => Storage::Tagged,
                    ir::Storage::Real => Storage::Real,
                    ir::Storage::Long => Storage::Long,
                },
            };
            let elements = layout.elements.map(|elements| match elements.kind {
                ir::ElementKind::Tagged => ElementKind::Tagged,
                ir::ElementKind::Byte => ElementKind::Byte,
                ir::ElementKind::Short => ElementKind::Short,
                ir::ElementKind::Int => ElementKind::Int,
                ir::ElementKind::Long => ElementKind::Long,
                ir::ElementKind::Real => ElementKind::Real,
                ir::ElementKind::Char => ElementKind::Char,
            });
            let slots = layout.slots.iter().zip(&layout.slot_names).map(slot).collect();
            let class = Class::new(ClassId(id.0), layout.words as usize, slots, elements);
            if layout.instances_identical {
                self.identical_instances.set(class.id, 1);
            }
            self.runtime.classes().define(Class { instances_identical: layout.instances_identical, ..class });
        }
        thread.runtime().classes().get(ClassId(id.0))
    }

    /// The runtime must not ask for a class while the linker is in use, so it is told beforehand.
    fn announce(&mut self, thread: &Thread, name: &str) {
        let id = self.program.library_class(name);
        thread.runtime().name_library_class(name, self.class(thread, id).id);
    }

    /// The result lives as long as the runtime.
    pub fn constant(&mut self, thread: &Thread, constant: Constant) -> Value {
        match constant {
            Constant::Object(object, class) => self.objects.get(&object).copied().unwrap_or_else(|| {
                let value = thread.scope(|| self.make(thread, object, class));
                self.objects.insert(object, value);
                value
            }),
            Constant::Long(n) if Value::small_long(n).is_none() => {
                *self.long_constants.entry(n).or_insert_with(|| self.runtime.keep_forever(thread.new_long(n)))
            }
            _ => immediate(thread, constant),
        }
    }

    /// By value of `function`: the constants, and nil for the rest.
    pub(crate) fn initial_values(&mut self, thread: &Thread, function: &ir::Function) -> Vec<Value> {
        function.values.iter().map(|data| data.constant.map_or(Value::NIL, |it| self.constant(thread, it))).collect()
    }

    fn make(&mut self, thread: &Thread, object: ObjectId, class: ir::ClassId) -> Value {
        let (class, literal) = (self.class(thread, class), self.program.object(object));
        if matches!(&literal, ObjectLiteral::Text(text) | ObjectLiteral::Symbol(text) if text.len() > 1000) {
            self.announce(thread, "OutOfMemory");
        }
        let made = match literal {
            ObjectLiteral::Blank => Ok(thread.new_instance(class).into()),
            ObjectLiteral::Text(text) => thread.new_filled(class, text.chars().count(), text.chars()),
            ObjectLiteral::Symbol(text) => {
                self.announce(thread, "Symbol");
                thread.symbol(&text)
            }
        };
        self.runtime
            .keep_forever(made.unwrap_or_else(|_| console::fatal("the program's literals do not fit in the heap")))
    }

    /// Moves the instances of each class to its successor, with their slots matched by name.
    pub fn migrate(&mut self, thread: &Thread, renewed: &[(ir::ClassId, ir::ClassId)]) {
        let mut successors = Vec::new();
        for &(old, new) in renewed.iter().filter(|(old, _)| thread.runtime().classes().find(ClassId(old.0)).is_some()) {
            let types = self.program.layout(new).slots.iter().map(|slot| slot.ty).collect::<Vec<_>>();
            let fits = Box::new(move |slot: usize, value| ir::Type::exactly(class_of(value)).is(types[slot]));
            successors.push(Successor { old: ClassId(old.0), new: self.class(thread, new), fits });
        }
        let moved = thread.migrate(&successors);
        // A class object has moved too, and is now named by a constant of its new class.
        for object in self.objects.values().filter_map(|object| moved.get(object)).copied().collect::<Vec<_>>() {
            if let Constant::Object(id, _) = self.program.sole_instance(class_of(object)) {
                self.objects.insert(id, self.runtime.keep_forever(object));
            }
        }
    }

    pub(crate) fn primitive(&self, native: NativeId) -> Primitive {
        let name = self.program.native_name(native);
        let extra = self.extra_primitives.iter().find(|(known, _)| *known == name).map(|(_, primitive)| *primitive);
        extra.or_else(|| primitives::find(&name)).unwrap_or_else(|| panic!("there is no primitive {name}"))
    }

    /// Answers what must be added to the ids of these origins.
    pub(crate) fn add_origins(&mut self, origins: &[Origin]) -> u32 {
        let base = self.origins.len() as u32;
        let shifted =
            |origin: &Origin| Origin { caller: origin.caller.map(|caller| OriginId(caller.0 + base)), ..*origin };
        self.origins.extend(origins.iter().map(shifted));
        base
    }

    pub(crate) fn interpreted_origin(&mut self, function: FunctionId, pc: u32) -> u32 {
        self.interpreted_origins.get(&(function, pc)).copied().unwrap_or_else(|| {
            let origin = self.add_origins(&[Origin { function, pc, caller: None }]);
            self.interpreted_origins.insert((function, pc), origin);
            origin
        })
    }

    /// The source instructions behind an entry of a trace, innermost first.
    pub fn frames(&self, entry: u64) -> Vec<(FunctionId, u32)> {
        let until = ((entry >> 32) as u32).checked_sub(1).map(OriginId);
        let chain = std::iter::successors(Some(OriginId(entry as u32)), |id| self.origins.get(id.index())?.caller);
        let origins = chain.take_while(|&id| Some(id) != until).filter_map(|id| self.origins.get(id.index()));
        origins.map(|origin| (origin.function, origin.pc)).collect()
    }
}
