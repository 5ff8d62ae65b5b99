//! Run-time classes and their layouts. There are more of them than the source has classes: each class object and each
//! function literal has its own, so that dispatch on the class says all there is to know.

use std::sync::Arc;

use tycoon_ir::{ClassId, Constant, ElementKind, FunctionId, Hint, Layout, ObjectId, Slot, Type};

use super::Program;
use super::{Capture, ObjectKey};
use crate::check::{class_hint, hint};
use crate::classes::{DefId, GlobalId, Origin};
use crate::syntax::Name;
use crate::syntax::ast::{MemberKind, NamespaceId, TypeExpr, TypeKind, VarId};

/// The library classes that have elements. The first in a linearisation decides.
const INDEXED: &[(&str, ElementKind)] = &[
    ("String", ElementKind::Char),
    ("ByteArray", ElementKind::Byte),
    ("ShortArray", ElementKind::Short),
    ("IntArray", ElementKind::Int),
    ("LongArray", ElementKind::Long),
    ("RealArray", ElementKind::Real),
    ("Array", ElementKind::Tagged),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum ClassKind {
    Instance(DefId),
    ClassObject(DefId),
    /// With the class of the receiver that it captures, if that is known.
    Closure(FunctionId, Option<ClassId>),
    Cell,
    /// The variables that an inner class has captured.
    Environment(DefId),
    /// The holder of one global.
    Global(GlobalId),
}

/// A slot by the class that declares it and its name.
pub type SlotKey = (DefId, Name);

pub struct RuntimeClass {
    pub kind: ClassKind,
    /// Fixed once it has been asked for: a redefinition that changes it makes a new run-time class.
    shape: Option<(Arc<Layout>, Vec<SlotKey>)>,
}

type SlotSpec = (String, Type, Hint);

impl Program {
    pub(crate) fn class_id(&mut self, kind: ClassKind) -> ClassId {
        let classes = &mut self.lowered.classes;
        *self.lowered.class_ids.entry(kind).or_insert_with(|| {
            classes.push(RuntimeClass { kind, shape: None });
            ClassId::new(classes.len() - 1)
        })
    }

    pub(crate) fn class_kind(&self, class: ClassId) -> ClassKind {
        self.lowered.classes[class.index()].kind
    }

    /// The class in which lookup starts for instances of `class`.
    pub(crate) fn behaviour(&mut self, class: ClassId) -> DefId {
        match self.class_kind(class) {
            ClassKind::Instance(def) => def,
            ClassKind::ClassObject(def) => self.types.classes.metaclass(def),
            ClassKind::Closure(literal, _) => DefId::function(self.literal(literal).parameters),
            _ => DefId::OBJECT,
        }
    }

    pub(crate) fn literal(&self, function: FunctionId) -> &super::Literal {
        self.lowered.functions[function.index()].literal.as_ref().expect("a closure's function is a literal")
    }

    pub(crate) fn class_constant(&mut self, def: DefId) -> Constant {
        self.types.classes.mark_used_as_value(def);
        let class = self.class_id(ClassKind::ClassObject(def));
        self.lowered.sole_instance(class)
    }

    pub(crate) fn text_constant(&mut self, text: Arc<str>, is_symbol: bool) -> Constant {
        let (key, def) =
            if is_symbol { (ObjectKey::Symbol(text), DefId::SYMBOL) } else { (ObjectKey::Text(text), DefId::STRING) };
        Constant::Object(ObjectId(self.lowered.objects.intern(key)), self.class_id(ClassKind::Instance(def)))
    }

    /// What an annotation suggests, found without the checker.
    pub(crate) fn written_hint(&mut self, ty: &TypeExpr, namespace: NamespaceId) -> Hint {
        let classes = &mut self.types.classes;
        let TypeKind::Class(name, _) = &ty.kind else { return Hint::None };
        classes.class_named(name, namespace, ty.span).map_or(Hint::None, |class| class_hint(classes, class))
    }

    pub(crate) fn variable_hint(&mut self, var: VarId) -> Hint {
        hint(&mut self.types, self.findings.variable(var))
    }

    pub(crate) fn is_cell(&self, var: VarId) -> bool {
        let variable = self.types.classes.syntax.variable(var);
        (variable.assigned && variable.captured) || variable.persistent
    }

    /// A slot of a sealed type holds nothing else, except in old programs, whose annotations are only hints.
    fn declared_slot(&mut self, name: Name, ty: &TypeExpr, namespace: NamespaceId) -> SlotSpec {
        let hint = self.written_hint(ty, namespace);
        let is_binding = namespace == NamespaceId::LIBRARY || !self.types.classes.legacy;
        let ty = hint.sealed().filter(|_| is_binding).map_or(Type::ANY, Type::or_nil);
        // The library fills its internal slots itself: a count is never nil, and a kind of array is just that.
        let is_internal = self.types.classes.syntax.names.is_internal(name);
        let ty = match hint {
            Hint::Sealed(ClassId::INT) if is_internal => Type::INT,
            Hint::Concrete(class) if is_internal && self.is_storage(DefId(class)) => {
                Type::exactly(self.class_id(ClassKind::Instance(DefId(class)))).or_nil()
            }
            _ => ty,
        };
        (self.types.classes.text(name).into(), ty, hint)
    }

    fn is_storage(&self, class: DefId) -> bool {
        matches!(self.types.classes.name(class), "MutableArray" | "MutableString" | "ByteArray" | "IntArray")
    }

    fn captured_slot(&mut self, capture: Capture, home: Option<ClassId>) -> SlotSpec {
        let Capture::Variable(var) = capture else {
            return ("self".into(), home.map_or(Type::ANY, Type::instances), Hint::None);
        };
        let name = self.types.classes.text(self.types.classes.syntax.variable(var).name).into();
        if self.is_cell(var) {
            (name, Type::exactly(ClassId::CELL), Hint::None)
        } else {
            (name, Type::ANY, self.variable_hint(var))
        }
    }

    /// The inner classes that `def` is or inherits from. An instance has an environment for each.
    pub(crate) fn inner_ancestors(&mut self, def: DefId) -> Vec<DefId> {
        let order = self.types.classes.linearisation(def);
        order.iter().copied().filter(|&class| self.types.classes.def(class).origin == Origin::Inner).collect()
    }

    fn instance_slots(&mut self, def: DefId, environments: Vec<DefId>) -> (Vec<SlotKey>, Vec<SlotSpec>) {
        let mut slots = Vec::new();
        for &owner in self.types.classes.linearisation(def).iter().rev() {
            let ast = self.types.classes.ast(owner);
            for member in &ast.members {
                if let MemberKind::Slot(ty) = &member.kind {
                    slots.push(((owner, member.name), self.declared_slot(member.name, ty, ast.namespace)));
                }
            }
        }
        let environment = |inner| ((inner, Name::ENVIRONMENT), ("environment".into(), Type::ANY, Hint::None));
        slots.into_iter().chain(environments.into_iter().map(environment)).unzip()
    }

    pub(crate) fn lay_out(&mut self, class: ClassId) -> (Arc<Layout>, Vec<SlotKey>) {
        let kind = self.class_kind(class);
        let (keys, slots) = match kind {
            ClassKind::Instance(def) => {
                let environments = self.inner_ancestors(def);
                self.instance_slots(def, environments)
            }
            ClassKind::ClassObject(def) => {
                let meta = self.types.classes.metaclass(def);
                let environments = [self.inner_ancestors(meta), self.inner_ancestors(def)].concat();
                self.instance_slots(meta, environments)
            }
            ClassKind::Closure(literal, home) => {
                let captures = self.literal(literal).captures.clone();
                (Vec::new(), captures.into_iter().map(|capture| self.captured_slot(capture, home)).collect())
            }
            ClassKind::Environment(def) => {
                let captures = self.types.classes.ast(def).captures.clone();
                (Vec::new(), captures.into_iter().map(|var| self.captured_slot(Capture::Variable(var), None)).collect())
            }
            ClassKind::Global(global) => {
                let global = self.types.classes.globals[global.index()].clone();
                (
                    vec![(DefId::SCRIPT, global.name)],
                    vec![self.declared_slot(global.name, &global.ty, global.namespace)],
                )
            }
            ClassKind::Cell => (Vec::new(), vec![("value".into(), Type::ANY, Hint::None)]),
        };
        let elements = if let ClassKind::Instance(def) = kind { self.element_kind(def) } else { None };
        let frozen = matches!(kind, ClassKind::Closure(..) | ClassKind::Environment(_));
        let mut layout = Layout::new(class, slots, elements, frozen);
        layout.instances_identical =
            matches!(kind, ClassKind::ClassObject(_)) && keys.iter().any(|key| key.1 == Name::ENVIRONMENT);
        (Arc::new(layout), keys)
    }

    fn element_kind(&mut self, def: DefId) -> Option<ElementKind> {
        let classes = &mut self.types.classes;
        let order = classes.linearisation(def);
        let inherits = |name: &str| order.iter().any(|&class| classes.is_library(class) && classes.name(class) == name);
        order.contains(&DefId::ARRAY).then(|| INDEXED.iter().find(|(name, _)| inherits(name)).map(|(_, kind)| *kind))?
    }

    pub(crate) fn shape(&mut self, class: ClassId) -> &(Arc<Layout>, Vec<SlotKey>) {
        if self.lowered.classes[class.index()].shape.is_none() {
            self.lowered.classes[class.index()].shape = Some(self.lay_out(class));
        }
        self.lowered.classes[class.index()].shape.as_ref().expect("set above")
    }

    /// `None` for an instance that is older than the slot.
    pub(crate) fn slot(&mut self, class: ClassId, key: SlotKey) -> Option<Slot> {
        let (layout, keys) = self.shape(class);
        keys.iter().position(|&other| other == key).map(|index| layout.slots[index])
    }

    /// After a redefinition: gives a new run-time class to each whose layout has changed, and answers the old with the new.
    pub(crate) fn renew_changed_classes(&mut self) -> Vec<(ClassId, ClassId)> {
        let mut renewed = Vec::new();
        for old in (ClassId::CELL.index() + 1..self.lowered.classes.len()).map(ClassId::new) {
            let RuntimeClass { kind, shape } = &self.lowered.classes[old.index()];
            let (kind, Some((layout, keys))) = (*kind, shape.clone()) else { continue };
            if matches!(kind, ClassKind::Instance(_) | ClassKind::ClassObject(_))
                && self.lowered.class_ids[&kind] == old
            {
                let (new_layout, new_keys) = self.lay_out(old);
                if keys != new_keys || layout.slots != new_layout.slots || layout.elements != new_layout.elements {
                    self.lowered.class_ids.remove(&kind);
                    renewed.push((old, self.class_id(kind)));
                }
            }
        }
        renewed
    }
}
