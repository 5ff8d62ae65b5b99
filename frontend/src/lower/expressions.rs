//! Lowers expressions.

use std::sync::Arc;

use smallvec::SmallVec;
use tycoon_ir::{Constant, Hint, Op, Value};

use super::Anchor;
use super::body::Lowering;
use super::{Capture, ClassKind, Literal, Message, Shape};
use crate::check::hint;
use crate::classes::{DefId, Named};
use crate::syntax::Name;
use crate::syntax::ast::{self, Expr, ExprKind, FunLiteral, Param, Receiver, Send, VarId};

impl Lowering<'_> {
    pub fn expression(&mut self, expr: &Expr) -> Value {
        let value = self.value_of(expr);
        self.anchor(value, Anchor::Expression(expr.span))
    }

    fn value_of(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Error => {
                self.body().builder.position = expr.span.start;
                self.raise_about_send("MethodNotImplementedError")
            }
            ExprKind::SelfRef => self.receiver(),
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Local(var) | ExprKind::InnerName(_, var, _) => self.read(*var),
            ExprKind::Move(var) => {
                let (value, nil) = (self.read(*var), self.nil());
                self.assign(*var, nil);
                value
            }
            ExprKind::Assign(var, value) => {
                let value = self.expression(value);
                self.assign(*var, value);
                if self.is_library() { self.nil() } else { self.assigned(value) }
            }
            ExprKind::Bind(binding) => {
                let value = match &binding.value {
                    Some(value) => self.expression(value),
                    None => self.nil(),
                };
                let declared = binding.ty.as_ref().map(|ty| self.program.written_hint(ty, self.place.namespace));
                let hint = declared.unwrap_or_else(|| self.inferred_hint(binding.var, value));
                self.bind(binding.var, value, hint);
                value
            }
            ExprKind::Send(send) => self.send_expression(send, expr),
            ExprKind::Sequence(elements) => {
                elements.iter().map(|element| self.expression(element)).last().unwrap_or_else(|| self.nil())
            }
            ExprKind::Fun(literal) => self.function(literal, expr),
            ExprKind::Array(elements) => {
                let elements: Vec<_> = elements.iter().map(|element| self.expression(element)).collect();
                self.body().builder.position = expr.span.start;
                self.array(&elements)
            }
            ExprKind::Class(inner, var) => {
                let nil = self.nil();
                self.bind(*var, nil, Hint::None);
                if let Some(class) = self.program.types.classes.inner_class(*inner) {
                    let object = self.inner_class_object(class);
                    self.assign(*var, object);
                }
                nil
            }
        }
    }

    /// The library is not checked when it runs, so there a variable is taken to keep the kind of its first value.
    fn inferred_hint(&mut self, var: VarId, value: Value) -> Hint {
        let is_reassigned = self.program.types.classes.syntax.variable(var).assigned;
        if self.is_library() && !is_reassigned { self.body().builder.hint(value) } else { Hint::None }
    }

    fn literal(&mut self, literal: &ast::Literal) -> Value {
        let constant = match literal {
            ast::Literal::Int(n) => Constant::Int(*n),
            ast::Literal::Long(n) => Constant::Long(*n),
            ast::Literal::Real(x) => Constant::real(*x),
            ast::Literal::Char(c) => Constant::Char((*c).into()),
            ast::Literal::String(text) => self.program.text_constant(Arc::clone(text), false),
            ast::Literal::Symbol(text) => self.program.text_constant(Arc::clone(text), true),
        };
        self.constant(constant)
    }

    pub fn param(&mut self, param: &Param) -> (Value, Hint) {
        let hint = self.program.written_hint(&param.ty, self.place.namespace).or(self.program.variable_hint(param.var));
        let (number, value) = (self.body().builder.param_count(), self.body().builder.param(hint));
        (self.anchor(value, Anchor::Parameter(number)), hint)
    }

    fn function(&mut self, literal: &FunLiteral, expr: &Expr) -> Value {
        let params = &literal.signature.params;
        self.open(expr.span.start);
        self.body().literal = Some(expr.span);
        let values: Vec<_> = params.iter().map(|param| self.param(param)).collect();
        params.iter().zip(values).for_each(|(param, (value, hint))| self.bind(param.var, value, hint));
        let result = self.expression(&literal.body);
        let tested = params.first().filter(|_| params.len() == 1).map(|param| (Arc::clone(&param.ty), self.place));
        self.make_closure(result, params.len(), tested)
    }

    /// Ends the innermost function, and makes a function object of it in the one around it.
    pub fn make_closure(
        &mut self,
        result: Value,
        parameters: usize,
        tested: Option<(Arc<ast::TypeExpr>, crate::classes::Place)>,
    ) -> Value {
        let literal = self.close(result, true, |captures| Some(Literal { captures, parameters, tested }));
        let captures = self.program.literal(literal).captures.clone();
        let receiver = captures.iter().position(|&capture| capture == Capture::Receiver).map(|index| index as u32);
        let value = |capture| match capture {
            Capture::Receiver => self.receiver(),
            Capture::Variable(var) => self.storage(var),
        };
        let values: Vec<_> = captures.into_iter().map(value).collect();
        self.emit(Op::Closure { literal, receiver }, &values)
    }

    fn inner_class_object(&mut self, class: DefId) -> Value {
        self.program.types.classes.mark_used_as_value(class);
        let object_class = self.program.class_id(ClassKind::ClassObject(class));
        let keys = self.program.shape(object_class).1.clone();
        let content = |(owner, name): (DefId, Name)| {
            if name != Name::ENVIRONMENT {
                return self.nil();
            }
            let captures = self.program.types.classes.ast(owner).captures.clone();
            let values = captures.into_iter().map(|var| self.storage(var));
            let (values, record) = (values.collect::<Vec<_>>(), self.program.class_id(ClassKind::Environment(owner)));
            self.emit(Op::New(record), &values)
        };
        let contents: Vec<_> = keys.into_iter().map(content).collect();
        self.emit(Op::New(object_class), &contents)
    }

    /// The value of a name that is no method, or with an argument an assignment to it.
    pub fn named(&mut self, named: Named, assigned: Option<Value>) -> Value {
        let constant = match named {
            Named::Nil | Named::Send => Constant::Nil,
            Named::Bool(truth) => Constant::Bool(truth),
            Named::Class(class) => self.program.class_constant(class),
            Named::System => {
                let class = self.program.class_id(ClassKind::Instance(DefId::TYCOON));
                self.program.lowered.sole_instance(class)
            }
            Named::Global(global) => {
                let (holder, slot) = self.holder(ClassKind::Global(global));
                let Some(value) = assigned else {
                    let hint = self.program.shape(slot.class).0.slot_hints[0];
                    return self.body().builder.emit_hinted(Op::LoadSlot(slot), &[holder], hint);
                };
                self.store(holder, slot, value);
                return self.assigned(value);
            }
        };
        self.constant(constant)
    }

    /// As in `copy { ref(copy@) }`. The library has no `@` twins, so falling back to the plain method would recurse.
    fn wraps_inherited_twin(&mut self, send: &Send) -> bool {
        let (class, classes) = (self.place.class, &mut self.program.types.classes);
        classes.legacy
            && matches!(send.receiver, Receiver::Implicit)
            && classes.syntax.names.without_suffix(send.selector, "@") == Some(self.selector)
            && classes.lookup(class, send.selector, None).is_none()
            && classes.lookup(class, self.selector, Some(class)).is_some()
    }

    /// The original compiled these sends inline, so a method of the same name does not receive them.
    fn is_fixed_control(&self, send: &Send) -> bool {
        if !self.is_legacy() || self.is_library() {
            return false;
        }
        let classes = &self.program.types.classes;
        let is_literal = |expr: &Expr| matches!(expr.kind, ExprKind::Fun(_));
        let has_block =
            |keyword| send.keywords.iter().any(|it| classes.text(it.keyword) == keyword && is_literal(&it.value));
        match (classes.text(send.selector), &send.args[..]) {
            ("if", [_]) => has_block("then") || has_block("else"),
            ("while" | "for" | "forDown", [_]) => has_block("do"),
            ("try", [_]) => has_block("else"),
            ("assert", [condition]) => is_literal(condition),
            _ => false,
        }
    }

    fn send_expression(&mut self, send: &Send, expr: &Expr) -> Value {
        let named = self.program.types.classes.resolve(send, self.place);
        // In the 1.0.3 dialect a global or a class is a message that every object understands, found when it is sent.
        let is_late = self.is_legacy()
            && !self.is_library()
            && matches!((named, &send.receiver), (Named::Global(_) | Named::Class(_), Receiver::Implicit));
        if !matches!(named, Named::Send) && !is_late {
            let assigned = send.args.first().map(|value| self.expression(value));
            self.body().builder.position = send.selector_span.start;
            return self.named(named, assigned);
        }
        match (send.selector, &send.receiver) {
            (Name::LEGACY, Receiver::Implicit) => return self.constant(Constant::Bool(self.is_legacy())),
            (Name::RARELY, Receiver::Implicit) => {
                self.traits().rare = true;
                return self.nil();
            }
            _ => {}
        }
        let mut args = SmallVec::<[Value; 4]>::new();
        args.push(match &send.receiver {
            Receiver::Value(value) => self.expression(value),
            Receiver::Implicit if self.is_fixed_control(send) => self.nil(),
            Receiver::Implicit | Receiver::Super => self.receiver(),
        });
        args.extend(send.args.iter().chain(send.keywords.iter().map(|arg| &arg.value)).map(|arg| self.expression(arg)));
        self.body().builder.position = send.selector_span.start;
        if send.selector == Name::IDENTICAL && send.args.len() == 1 && send.keywords.is_empty() {
            return self.emit(Op::Identical, &args);
        }
        let message = Message {
            selector: send.selector,
            shape: Shape {
                positional: send.args.len(),
                keywords: send.keywords.iter().map(|arg| arg.keyword).collect(),
            },
            privately: self.is_legacy() || self.program.types.classes.may_send_privately(send, self.place),
            after: (matches!(send.receiver, Receiver::Super) || self.wraps_inherited_twin(send))
                .then_some(self.place.class),
        };
        let hint = hint(&mut self.program.types, self.program.findings.node(expr.id));
        self.send(message, &args, hint)
    }
}
