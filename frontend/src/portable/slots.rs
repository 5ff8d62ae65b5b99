//! Whether stored values still fit the slots and globals that they arrive in.

use tycoon_ir::{ClassId, Type};

use super::{PortableKind, Restorer};
use crate::Program;
use crate::classes::{DefId, Origin, Place};
use crate::lower::ClassKind;
use crate::syntax::ast::{Item, MemberKind};
use crate::types::Ty;

impl Program {
    /// The type of a global, or of a slot that the program declares.
    fn declared_type(&mut self, class: ClassId, index: usize) -> Option<Ty> {
        if let ClassKind::Global(global) = self.class_kind(class) {
            return Some(self.findings.global(global));
        }
        let &(owner, name) = self.shape(class).1.get(index)?;
        let getter = self
            .types
            .classes
            .own_member(owner, name)
            .filter(|_| self.types.classes.def(owner).origin == Origin::Program)?;
        Some(self.types.signature_in(owner, getter)?.result)
    }

    /// Whether slot `index` of `class` may hold a value of class `content`. If `by_declaration`, that is judged by the
    /// slot's declared type, and otherwise only by what its storage needs.
    pub fn slot_admits(&mut self, class: ClassId, index: usize, content: ClassId, by_declaration: bool) -> bool {
        let declared = self.declared_type(class, index).filter(|_| by_declaration && content != ClassId::NIL);
        let (behaviour, declared) = (self.behaviour(content), self.types.erase(declared.unwrap_or(Ty::VOID)));
        let actual = self.types.erased_class(behaviour);
        let stored = self.shape(class).0.slots[index].ty;
        Type::exactly(content).is(if stored == Type::INT { stored.or_nil() } else { stored })
            && self.types.conforms(actual, declared)
    }
}

impl Restorer {
    /// Whether a slot now has type arguments that its old type does not promise. No value can show that it has them.
    /// `old` is the number of a class of the bundle and of a slot of that, and `new` is where that slot is now.
    pub fn has_other_type_arguments(
        &mut self,
        program: &mut Program,
        old: (usize, usize),
        new: (ClassId, usize),
    ) -> bool {
        let Some(now) = program.declared_type(new.0, new.1).filter(|&ty| program.types.erase(ty) != ty) else {
            return false;
        };
        self.stored_type(program, old).is_some_and(|before| !program.types.conforms(before, now))
    }

    /// None in a generic class, whose old parameters mean nothing in the new one.
    fn stored_type(&mut self, program: &mut Program, (class, slot): (usize, usize)) -> Option<Ty> {
        let (bundle, portable) = (self.bundle(), &self.bundle().runtime_classes[class]);
        let (owner, name) = portable.slots[slot].clone();
        let definition = match portable.kind {
            PortableKind::Global(index) => bundle.globals.get(index),
            _ => bundle.classes.iter().find(|it| it.name == owner),
        };
        match self.item(program, &definition?.clone()).ok()? {
            Item::Global(global) => Some(
                program
                    .types
                    .resolve(&global.ty, Place { class: DefId::SCRIPT, namespace: global.namespace, depth: 0 }),
            ),
            Item::Class(ast) if ast.params.is_empty() => {
                let member = ast.members.iter().find(|it| program.types.classes.text(it.name) == name)?;
                let MemberKind::Slot(ty) = &member.kind else { return None };
                let place = Place {
                    class: Self::local_class(program, &owner, None)?,
                    namespace: ast.namespace,
                    depth: ast.depth,
                };
                Some(program.types.resolve(ty, place))
            }
            _ => None,
        }
    }
}
