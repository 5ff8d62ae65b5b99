//! Which function a message finds, and which classes are likely to receive it.

use tycoon_ir::{ClassId, Constant, FunctionId, Hint, MessageId};

use super::Program;
use super::body::Lowering;
use super::methods::match_arguments;
use super::{ClassKind, Literal, Message};
use crate::classes::{DefId, MemberId, Named, Origin};
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{Body, MemberKind, NamespaceId};
use crate::types::{Ty, TyKind};

/// The methods of Object that no library class overrides. A test keeps this true.
pub const FINAL_IN_LIBRARY: &[&str] = &[
    "isNil", "isNotNil", "!=", "!==", "yourself", "if", "while", "repeat", "for", "forDown", "try", "protect",
    "typecase", "assert", "perform",
];

impl Program {
    fn find_member(&mut self, class: DefId, message: &Message) -> Option<MemberId> {
        let classes = &mut self.types.classes;
        let member = classes.lookup(class, message.selector, message.after).or_else(|| {
            let plain = classes.syntax.names.without_suffix(message.selector, "@").filter(|_| classes.legacy)?;
            classes.lookup(class, plain, message.after)
        })?;
        (message.privately || !classes.member(member).private).then_some(member)
    }

    pub(crate) fn has_method(&mut self, class: ClassId, message: MessageId) -> bool {
        let (def, message) = (self.behaviour(class), self.lowered.messages.get(message.0).clone());
        self.find_member(def, &message).is_some() || self.pool_entry(&message).is_some()
    }

    pub(crate) fn resolve_message(&mut self, class: ClassId, id: MessageId) -> FunctionId {
        if let Some(&known) = self.lowered.answers.resolved.get(&(class, id)) {
            return known;
        }
        let message = self.lowered.messages.get(id.0).clone();
        if let ClassKind::Closure(literal, _) = self.class_kind(class)
            && matches!(self.types.classes.text(message.selector), "[]" | "[]@")
        {
            let fits =
                message.shape.keywords.is_empty() && message.shape.positional == self.literal(literal).parameters;
            return if fits { literal } else { self.wrong_signature(&message) };
        }
        let def = self.behaviour(class);
        let function = match (self.find_member(def, &message), message.after) {
            (_, Some(inner)) if message.selector == Name::ENVIRONMENT => {
                let slot = self.slot(class, (inner, Name::ENVIRONMENT));
                self.synthesise(def, &message, |lowering, args| lowering.accessor(slot, args, false))
            }
            (Some(member), _) => self.member_function(class, member, &message),
            (None, _) => self.not_understood(&message),
        };
        self.lowered.answers.resolved.insert((class, id), function);
        function
    }

    /// A builtin function that takes the arguments of `message`, the receiver first.
    fn synthesise(
        &mut self,
        owner: DefId,
        message: &Message,
        body: impl FnOnce(&mut Lowering, &[tycoon_ir::Value]) -> tycoon_ir::Value,
    ) -> FunctionId {
        let mut lowering = Lowering::builtin(self, owner, message.selector);
        let args =
            [vec![lowering.receiver()], lowering.params(message.shape.positional + message.shape.keywords.len())]
                .concat();
        let result = body(&mut lowering, &args);
        lowering.finish(result)
    }

    fn member_function(&mut self, class: ClassId, id: MemberId, message: &Message) -> FunctionId {
        let ast = self.types.classes.ast(id.owner);
        let member = &ast.members[id.index as usize];
        if matches!(member.kind, MemberKind::Damaged) {
            return self.not_understood(message);
        }
        let MemberKind::Method(method) = &member.kind else {
            if message.shape.positional != usize::from(id.setter) || !message.shape.keywords.is_empty() {
                return self.wrong_signature(message);
            }
            let (slot, moves) =
                (self.slot(class, (id.owner, member.name)), !id.setter && message.selector != member.name);
            return self.synthesise(id.owner, message, |lowering, args| lowering.accessor(slot, args, moves));
        };
        let Some(order) = match_arguments(&method.signature, &message.shape, self.types.classes.legacy) else {
            return self.wrong_signature(message);
        };
        if ast.namespace == NamespaceId::LIBRARY && matches!(method.body, Body::Builtin { .. }) {
            let declared = method.signature.result.as_ref().map(|ty| self.written_hint(ty, ast.namespace));
            return self.synthesise(
                id.owner,
                &Message { selector: member.name, ..message.clone() },
                |lowering, args| {
                    lowering.traits().result = declared.unwrap_or_default();
                    lowering.primitive(class, args)
                },
            );
        }
        let key = (id, message.shape.clone());
        self.lowered.answers.methods.get(&key).copied().unwrap_or_else(|| {
            let place = self.types.classes.place(id.owner);
            let function = self.lower_method(place, member, method, &message.shape, &order);
            self.lowered.answers.methods.insert(key, function);
            function
        })
    }

    fn wrong_signature(&mut self, message: &Message) -> FunctionId {
        self.synthesise(DefId::OBJECT, message, |lowering, args| {
            (lowering.traits().builtin, lowering.traits().rare) = (false, true);
            let (selector, arguments) = (lowering.symbol(message.selector), lowering.array(&args[1..]));
            let slots = [("method", selector), ("receiver", args[0]), ("selector", selector), ("arguments", arguments)];
            lowering.raise_new("WrongSignature", &slots)
        })
    }

    /// In the 1.0.3 dialect every object understands the names of the globals and the classes, if it has no such method.
    fn pool_entry(&mut self, message: &Message) -> Option<Named> {
        let classes = &mut self.types.classes;
        if !classes.legacy || !message.shape.keywords.is_empty() {
            return None;
        }
        let names = &mut classes.syntax.names;
        let name = match message.shape.positional {
            0 => names.without_suffix(message.selector, "@").unwrap_or(message.selector),
            1 => {
                return names
                    .without_suffix(message.selector, ":=")
                    .and_then(|name| classes.global(name))
                    .map(Named::Global);
            }
            _ => return None,
        };
        let class =
            classes.find_class(&[name], NamespaceId::ROOT, Span::default()).filter(|_| classes.global(name).is_none());
        class.map(Named::Class).or_else(|| classes.pool_entry(name, NamespaceId::ROOT))
    }

    fn not_understood(&mut self, message: &Message) -> FunctionId {
        let entry = self.pool_entry(message);
        let converts = ["fetch", "fetch@", "ref", "ref@"].contains(&self.types.classes.text(message.selector));
        let converts = converts && self.types.classes.legacy && message.shape.positional == 1;
        self.synthesise(DefId::OBJECT, message, |lowering, args| match entry {
            Some(entry) => lowering.named(entry, args.get(1).copied()),
            // Between a component and a reference, which are the same here.
            None if converts => args[1],
            None => {
                lowering.traits().builtin = false;
                let args = [args[0], lowering.symbol(message.selector), lowering.array(&args[1..])];
                lowering.send(Message::plain(Name::NOT_UNDERSTOOD, 2, true), &args, Hint::None)
            }
        })
    }

    /// A function object that sends `selector` to its first argument, with the `count` elements of its second.
    pub fn performer(&mut self, selector: &str, count: usize) -> Constant {
        let selector = self.types.classes.syntax.names.program(selector);
        if let Some(&known) = self.lowered.answers.performers.get(&(selector, count)) {
            return known;
        }
        let mut lowering = Lowering::builtin(self, DefId::OBJECT, Name::PERFORM);
        (lowering.traits().builtin, lowering.traits().keeps_caller) = (false, false);
        let mut args = lowering.params(2);
        let array = args.remove(1);
        for index in 0..count {
            let index = lowering.constant(Constant::Int(index as i32));
            args.push(lowering.send(Message::plain(Name::APPLY, 1, false), &[array, index], Hint::None));
        }
        let result = lowering.send(Message::plain(selector, count, lowering.is_legacy()), &args, Hint::None);
        let literal = lowering.close(result, true, |captures| Some(Literal { captures, parameters: 2, tested: None }));
        let class = self.class_id(ClassKind::Closure(literal, None));
        let performer = self.lowered.sole_instance(class);
        self.lowered.answers.performers.insert((selector, count), performer);
        performer
    }

    pub(crate) fn universal_function(&mut self, id: MessageId) -> Option<FunctionId> {
        let message = self.lowered.messages.get(id.0).clone();
        let classes = &mut self.types.classes;
        let text = classes.text(message.selector);
        let is_fixed = classes.legacy && matches!(text, "isNil" | "isNotNil" | "!==");
        if message.after.is_some() || !FINAL_IN_LIBRARY.contains(&text) || (self.settings.open_world && !is_fixed) {
            return None;
        }
        let is_overridden = *self.lowered.answers.overridden.entry(message.selector).or_insert_with(|| {
            let inner = classes.syntax.inner_classes.iter().flatten();
            inner.flat_map(|class| &class.members).any(|member| member.name == message.selector)
                || classes
                    .program_classes()
                    .into_iter()
                    .any(|class| classes.own_member(class, message.selector).is_some())
        });
        self.find_member(DefId::OBJECT, &message).filter(|_| !is_overridden)?;
        Some(self.resolve_message(ClassId::NIL, id))
    }

    /// The class itself and the program's subclasses of it; or, failing those, the program's look-alikes.
    fn likely_classes(&mut self, class: DefId) -> Vec<DefId> {
        let classes = &mut self.types.classes;
        let mut made: Vec<_> =
            classes.defs().filter(|&it| !classes.is_library(it) && classes.def(it).used_as_value).collect();
        made.retain(|&other| classes.is_concrete(other));
        let mut likely: Vec<_> = made.iter().copied().filter(|&other| classes.inherits(other, class)).collect();
        if let Origin::Library(at) = classes.def(class).origin {
            // A program's subclass of an abstract library class is only one of many.
            let is_abstract = classes.library()[at].is_abstract || classes.inherits(class, DefId::CLASS);
            return if is_abstract { Vec::new() } else { [vec![class], likely].concat() };
        }
        if likely.is_empty() {
            let mut needed = classes.all_selectors(class);
            needed.retain(|(_, member)| member.owner != DefId::OBJECT && !classes.member(*member).private);
            likely = made;
            likely.retain(|&other| needed.iter().all(|(selector, _)| classes.lookup(other, *selector, None).is_some()));
        }
        likely
    }

    pub(crate) fn likely_receivers(&mut self, hint: Hint, message: MessageId) -> Vec<ClassId> {
        /// More than the optimiser would test for.
        const ENOUGH: usize = 9;
        let (Hint::Concrete(class) | Hint::Abstract(class)) = hint else { return Vec::new() };
        let likely = self.lowered.answers.candidates.get(&DefId(class)).cloned().unwrap_or_else(|| {
            let likely: Vec<_> = self.likely_classes(DefId(class)).into_iter().take(ENOUGH).collect();
            self.lowered.answers.candidates.insert(DefId(class), likely.clone());
            likely
        });
        let mut receivers: Vec<_> = likely.into_iter().map(|def| self.class_id(ClassKind::Instance(def))).collect();
        receivers.retain(|&receiver| self.has_method(receiver, message));
        receivers
    }

    /// The erased type of the parameter of a handler.
    pub(crate) fn tested_type(&mut self, handler: ClassId) -> Option<Ty> {
        let declared = if let ClassKind::Closure(literal, _) = self.class_kind(handler) {
            let (ty, place) = self.literal(literal).tested.clone()?;
            self.types.header(place.class);
            self.types.resolve(&ty, place)
        } else {
            let class = self.behaviour(handler);
            let member = self.types.classes.lookup(class, Name::APPLY, None)?;
            *self.types.signature_in(class, member)?.params.first()?
        };
        Some(self.types.erase(declared))
    }

    pub(crate) fn handler_accepts(&mut self, handler: ClassId, class: ClassId) -> bool {
        if let Some(&known) = self.lowered.answers.accepted.get(&(handler, class)) {
            return known;
        }
        let accepted = class != ClassId::NIL
            && self.tested_type(handler).is_some_and(|tested| {
                let def = self.behaviour(class);
                let ty = self.types.erased_class(def);
                tested != Ty::ERROR && self.types.conforms(ty, tested)
            });
        self.lowered.answers.accepted.insert((handler, class), accepted);
        accepted
    }

    pub(crate) fn sealed_parameter(&mut self, handler: ClassId) -> Option<ClassId> {
        let tested = self.tested_type(handler)?;
        match *self.types.kind(tested) {
            TyKind::Class(DefId::BOOL, _) => Some(ClassId::TRUE),
            TyKind::Class(def @ (DefId::INT | DefId::LONG | DefId::REAL | DefId::CHAR), _) => Some(ClassId(def.0)),
            _ => None,
        }
    }
}
