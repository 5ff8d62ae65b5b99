//! Lowers whole methods and scripts. A method is lowered once for each shape of send that reaches it, so that its
//! parameters are the send's arguments in their order, and the defaults that it needs are just its first instructions.

use std::sync::Arc;

use tycoon_ir::{CType, Constant, ForeignCall, ForeignId, FunctionId, Hint, Op, Type, Value};

use super::Program;
use super::Shape;
use super::body::Lowering;
use crate::classes::{DefId, Place};
use crate::syntax::ast::{Body, Expr, Member, Method, NamespaceId, Signature};
use crate::syntax::{Name, parse_body};

/// For each argument of a send of this shape, the index of its parameter, counting keyword parameters after the others.
/// `None` if the send does not fit.
pub fn match_arguments(signature: &Signature, shape: &Shape, legacy: bool) -> Option<Vec<usize>> {
    let required = signature.params.len();
    let most = required + if legacy { signature.keywords.len() } else { 0 };
    let keyword = |name: &Name| Some(required + signature.keywords.iter().position(|param| param.keyword == *name)?);
    let keywords = shape.keywords.iter().map(|name| keyword(name).filter(|&index| index >= shape.positional));
    (required..=most).contains(&shape.positional).then(|| (0..shape.positional).map(Some).chain(keywords).collect())?
}

impl Program {
    pub(crate) fn lower_method(
        &mut self,
        place: Place,
        member: &Member,
        method: &Method,
        shape: &Shape,
        order: &[usize],
    ) -> FunctionId {
        let body = match &method.body {
            Body::Unread(span, scope) => {
                let classes = &mut self.types.classes;
                &Body::Code(parse_body(classes.sources.file(span.start), *span, scope, &mut classes.syntax))
            }
            body => body,
        };
        let mut lowering = Lowering::new(self, place, member.name, member.name_span.start);
        let end = if let Body::Code(body) = body { body.span } else { member.heading };
        lowering.root = Some((member.name_span.to(end), shape.clone()));
        let arguments = lowering.parameters(&method.signature, order);
        let result = method.signature.result.as_ref().map(|ty| lowering.program.written_hint(ty, place.namespace));
        lowering.traits().result = result.unwrap_or_default();
        lowering.traits().keeps_caller = lowering.hides_faults(member);
        let has_contracts = lowering.program.settings.contracts;
        if let Some(condition) = method.require.as_ref().filter(|_| has_contracts) {
            lowering.demand(condition, "PreconditionFailed");
        }
        let ensure = method.ensure.as_ref().filter(|_| has_contracts);
        for (var, operand) in ensure.iter().flat_map(|ensure| &ensure.olds) {
            let value = lowering.expression(operand);
            lowering.bind(*var, value, Hint::None);
        }
        let mut result = match body {
            Body::Code(body) | Body::Builtin { fallback: Some(body) } => lowering.expression(body),
            Body::Extern(name) => lowering.foreign_call(name, &method.signature, &arguments),
            Body::Builtin { fallback: None } | Body::Deferred | Body::Unread(..) => {
                lowering.traits().keeps_caller = true;
                lowering.body().builder.position = 0;
                lowering.raise_about_send("MethodNotImplementedError")
            }
        };
        if let Some(ensure) = ensure {
            lowering.bind(ensure.result, result, Hint::None);
            lowering.demand(&ensure.condition, "PostconditionFailed");
        }
        let is_setter = lowering.is_library() && lowering.program.types.classes.text(member.name).ends_with(":=");
        if let Some(&value) = arguments.last().filter(|_| is_setter) {
            result = lowering.assigned(value);
        }
        lowering.finish(result)
    }

    /// A function of one parameter, the script's `self`, that answers the value of the last statement.
    pub(crate) fn lower_script(&mut self, statements: &[(NamespaceId, Expr)]) -> FunctionId {
        let place = Place { class: DefId::SCRIPT, namespace: NamespaceId::ROOT, depth: 0 };
        let position = statements.first().map_or(0, |(_, first)| first.span.start);
        let mut lowering = Lowering::new(self, place, Name::NONE, position);
        let whole = statements.first().zip(statements.last()).map(|((_, first), (_, last))| first.span.to(last.span));
        lowering.root = whole.map(|span| (span, Shape { positional: 0, keywords: Default::default() }));
        lowering.traits().runs_once = true;
        let mut result = lowering.nil();
        for (namespace, statement) in statements {
            lowering.place.namespace = *namespace;
            result = lowering.expression(statement);
        }
        lowering.close(result, false, |_| None)
    }
}

impl Lowering<'_> {
    /// Whether a trace would show nothing of a fault in the method, though it never ends by calling the program back, so
    /// that its caller can stay.
    fn hides_faults(&self, method: &Member) -> bool {
        let classes = &self.program.types.classes;
        let (class, selector) = (classes.name(self.place.class), classes.text(method.name));
        self.is_library()
            && match class {
                "Object" => matches!(selector, "while" | "repeat" | "for" | "forDown" | "assert"),
                "Int" | "Long" | "Real" | "Char" => !method.private && !matches!(selector, "printOn" | "writeOn"),
                _ => false,
            }
    }

    /// Binds all parameters, and answers the arguments that the send supplies.
    fn parameters(&mut self, signature: &Signature, order: &[usize]) -> Vec<Value> {
        let keywords = signature.keywords.iter().map(|keyword| (&keyword.param, keyword.default.as_ref()));
        let params: Vec<_> = signature.params.iter().map(|param| (param, None)).chain(keywords).collect();
        let supplied: Vec<_> = order.iter().map(|&index| self.param(params[index].0)).collect();
        for (index, (param, default)) in params.into_iter().enumerate() {
            let (value, hint) = match (order.iter().position(|&other| other == index), default) {
                (Some(position), _) => supplied[position],
                (None, Some(default)) => {
                    (self.expression(default), self.program.written_hint(&param.ty, self.place.namespace))
                }
                (None, None) => (self.nil(), Hint::None),
            };
            self.bind(param.var, value, hint);
        }
        supplied.into_iter().map(|(value, _)| value).collect()
    }

    /// Raises `exception` unless `condition` holds.
    fn demand(&mut self, condition: &Expr, exception: &str) {
        let holds = self.expression(condition);
        let position = condition.span.start;
        self.open(0);
        let nil = self.nil();
        let pass = self.make_closure(nil, 0, None);
        self.open(0);
        self.traits().rare = true;
        let raised = self.raise_about_send(exception);
        let fail = self.make_closure(raised, 0, None);
        self.body().builder.position = position;
        let (holds, run) = (self.checked(holds, Type::BOOL), self.apply_message(0));
        self.emit(Op::Choose(run), &[holds, pass, fail]);
    }

    fn foreign_call(&mut self, name: &str, signature: &Signature, arguments: &[Value]) -> Value {
        let (classes, namespace) = (&mut self.program.types.classes, self.place.namespace);
        let name = if name.is_empty() { classes.text(self.selector) } else { name }.to_owned();
        let in_library = classes.inherits(self.place.class, DefId::DLL);
        let params: Option<Vec<_>> =
            signature.params.iter().map(|param| classes.c_type(&param.ty, namespace, false)).collect();
        let result = signature.result.as_ref().map_or(Some(CType::Void), |ty| classes.c_type(ty, namespace, true));
        let receiver = self.receiver();
        let Some((params, result)) = params.zip(result).filter(|_| signature.keywords.is_empty()) else {
            let entry: Constant = self.program.text_constant(name.into(), false);
            let slots = [("dll", receiver), ("entry", self.constant(entry))];
            return self.raise_new("DLLCallError", &slots);
        };
        let mut args = vec![receiver];
        args.extend(arguments.iter().zip(&params).map(|(&value, ty)| self.checked(value, ty.value_type())));
        let op = Op::Foreign(ForeignId::new(self.program.lowered.foreign_calls.len()), result.value_type());
        self.program.lowered.foreign_calls.push(Arc::new(ForeignCall { name, in_library, params, result }));
        (self.traits().builtin, self.traits().keeps_caller) = (self.traits().weight == 0, true);
        self.emit(op, &args)
    }
}
