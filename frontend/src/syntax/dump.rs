//! The syntax tree as indented text, one node to a line.

use super::ast::*;
use super::{Name, Syntax};
use crate::source::Sources;

pub fn dump(items: &[Item], syntax: &Syntax, sources: &Sources) -> String {
    let mut dumper = Dumper { syntax, sources, text: String::new(), depth: 0 };
    for item in items {
        match item {
            Item::Class(class) => dumper.class(class),
            Item::Global(global) => {
                dumper.node(format!("global {} :{}", dumper.name(global.name), sources.text(global.ty.span)), [])
            }
            Item::Statement(_, statement) => dumper.expression(statement),
            Item::Command(name, ..) => dumper.node(format!("command {}", dumper.name(*name)), []),
            Item::EndOfUnit(_) | Item::EndOfPart => {}
        }
    }
    dumper.text
}

struct Dumper<'a> {
    syntax: &'a Syntax,
    sources: &'a Sources,
    text: String,
    depth: usize,
}

impl<'a> Dumper<'a> {
    fn name(&self, name: Name) -> &'a str {
        self.syntax.names.text(name)
    }

    fn variable(&self, var: VarId) -> &'a str {
        self.name(self.syntax.variable(var).name)
    }

    fn node<'e>(&mut self, label: String, children: impl IntoIterator<Item = &'e Expr>) {
        self.text += &format!("{}{label}\n", "  ".repeat(self.depth));
        self.depth += 1;
        children.into_iter().for_each(|child| self.expression(child));
        self.depth -= 1;
    }

    fn class(&mut self, class: &ClassDef) {
        self.node(format!("class {}", self.name(class.name)), []);
        self.depth += 1;
        for member in &class.members {
            let heading = self.sources.text(member.heading).split_whitespace().collect::<Vec<_>>().join(" ");
            match &member.kind {
                MemberKind::Method(method) => {
                    let body = if let Body::Code(body) = &method.body { Some(body) } else { None };
                    let ensure = method.ensure.as_ref().map(|ensure| &ensure.condition);
                    self.node(format!("method {heading}"), method.require.iter().chain(ensure).chain(body));
                }
                _ => self.node(format!("slot {heading}"), []),
            }
        }
        self.depth -= 1;
    }

    fn expression(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Error => self.node("error".into(), []),
            ExprKind::SelfRef | ExprKind::Literal(_) => self.node(self.sources.text(expr.span).into(), []),
            ExprKind::Local(var) | ExprKind::InnerName(_, var, _) => {
                self.node(format!("local {}", self.variable(*var)), [])
            }
            ExprKind::Move(var) => self.node(format!("move {}", self.variable(*var)), []),
            ExprKind::Assign(var, value) => self.node(format!("assign {}", self.variable(*var)), [&**value]),
            ExprKind::Bind(binding) => self.node(format!("bind {}", self.variable(binding.var)), &binding.value),
            ExprKind::Sequence(elements) => self.node("sequence".into(), elements),
            ExprKind::Array(elements) => self.node("array".into(), elements),
            ExprKind::Class(inner, _) => {
                self.syntax.inner_classes[inner.index()].iter().for_each(|class| self.class(class))
            }
            ExprKind::Fun(literal) => {
                let params: Vec<_> = literal.signature.params.iter().map(|param| self.variable(param.var)).collect();
                self.node(format!("fun({})", params.join(", ")), [&literal.body]);
            }
            ExprKind::Send(send) => {
                let (to, receiver) = match &send.receiver {
                    Receiver::Implicit => (" to self", None),
                    Receiver::Super => (" to super", None),
                    Receiver::Value(value) => ("", Some(value)),
                };
                let keywords: String =
                    send.keywords.iter().map(|arg| format!(" {}:", self.name(arg.keyword))).collect();
                let children = receiver.into_iter().chain(&send.args).chain(send.keywords.iter().map(|arg| &arg.value));
                self.node(format!("send {}{keywords}{to}", self.name(send.selector)), children);
            }
        }
    }
}
