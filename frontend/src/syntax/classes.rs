//! Parses classes and their members.

use std::sync::Arc;

use super::Name;
use super::ast::*;
use super::parser::{Parsed, Parser};
use super::scopes::Meaning;
use super::token::{Bracket, Kind, Word};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

const OPEN_BODY: Kind = Kind::Open(Bracket::Curly);
const CLOSE_BODY: Kind = Kind::Close(Bracket::Curly);

impl Parser<'_> {
    pub fn class(&mut self) -> Parsed<ClassDef> {
        let start = self.advance();
        let (name, name_span) = self.identifier("the name of the class")?;
        let (mark, outer_super_sends) = (self.scopes.mark(), std::mem::take(&mut self.super_sends));
        let outer_olds = self.olds.take();
        self.class_depth += 1;
        let mut class = ClassDef {
            name,
            name_span,
            span: start,
            namespace: self.namespace,
            params: Vec::new(),
            supers: Vec::new(),
            self_bound: None,
            meta: None,
            doc: None,
            members: Vec::new(),
            super_sends: Vec::new(),
            captures: Vec::new(),
            depth: self.class_depth,
            damaged: false,
        };
        if self.header(&mut class).is_err() {
            class.damaged = true;
            while !matches!(self.peek(), OPEN_BODY | CLOSE_BODY | Kind::End | Kind::Reserved(Word::Class)) {
                self.advance();
            }
        }
        if self.eat(OPEN_BODY) {
            self.members(&mut class);
        }
        self.class_depth -= 1;
        self.olds = outer_olds;
        class.super_sends = std::mem::replace(&mut self.super_sends, outer_super_sends);
        class.span = self.since(start);
        self.scopes.leave(mark);
        Ok(class)
    }

    /// Declares the class's name in the current scope, where it stays.
    pub fn inner_class(&mut self) -> Expr {
        let (start, id) = (self.token(0).span, InnerId::new(self.syntax.inner_classes.len()));
        let Kind::Identifier(name) = self.token(1).kind else {
            self.recovering(Self::class);
            return self.node(start, ExprKind::Error);
        };
        self.syntax.inner_classes.push(None);
        let var = self.new_variable(name, self.token(1).span);
        // The class may use its own name, so the variable must exist before the class object does.
        self.syntax.variables[var.index()].assigned = true;
        self.scopes.declare(name, Meaning::InnerClass(id, var));
        let mark = self.scopes.mark();
        self.scopes.enter_boundary(true);
        let Some(mut class) = self.recovering(|parser| parser.nested(Self::class)) else {
            self.scopes.leave(mark);
            return self.node(start, ExprKind::Error);
        };
        for inherited in class.supers.iter().chain(&class.meta) {
            if let TypeKind::Class(ClassName::Inner(other), _) = &inherited.kind
                && let Some(other) = self.syntax.inner_classes[other.index()].clone()
            {
                other.captures.iter().for_each(|&var| self.scopes.use_variable(var, self.syntax));
            }
        }
        class.captures = self.scopes.take_captures();
        self.scopes.leave(mark);
        self.syntax.inner_classes[id.index()] = Some(Arc::new(class));
        self.node(self.since(start), ExprKind::Class(id, var))
    }

    fn header(&mut self, class: &mut ClassDef) -> Parsed<()> {
        if self.eat(Kind::Open(Bracket::Round)) && !self.eat(Kind::Close(Bracket::Round)) {
            while class.params.is_empty() || self.eat(Kind::Comma) {
                class.params.push(self.type_param(0)?);
            }
            self.expect(Kind::Close(Bracket::Round), "`,` or `)`")?;
        }
        let mut seen = Vec::new();
        loop {
            class.doc = class.doc.or(self.documentation());
            let clause = match self.peek() {
                OPEN_BODY => return Ok(()),
                Kind::Reserved(word @ (Word::Super | Word::Meta | Word::SelfType)) => word,
                _ => return Err(self.expected("`super`, `meta`, `Self` or `{`")),
            };
            let span = self.advance();
            if seen.contains(&clause) {
                return Err(
                    self.fail(Diagnostic::error(span, format!("a class has only one `{}` clause", self.text(span))))
                );
            }
            seen.push(clause);
            match clause {
                Word::Meta => class.meta = Some(self.type_expr()?),
                Word::SelfType => class.self_bound = Some(self.bound()?),
                _ if matches!(self.peek(), Kind::Identifier(_) | Kind::Reserved(Word::FunType)) => {
                    while class.supers.is_empty() || self.eat(Kind::Comma) {
                        class.supers.push(self.type_expr()?);
                    }
                }
                _ => {}
            }
        }
    }

    fn members(&mut self, class: &mut ClassDef) {
        let mut private = false;
        while !self.eat(CLOSE_BODY) && self.peek() != Kind::End {
            if self.eat(Kind::Reserved(Word::Private)) {
                private = true;
                continue;
            }
            let mut named = None;
            let member = self.recovering(|parser| {
                let (name, span) = *named.insert(parser.selector("a method or a slot")?);
                let mark = parser.scopes.mark();
                let member = parser.member(name, span, private)?;
                parser.scopes.leave(mark);
                Ok(member)
            });
            let damaged = |(name, span)| Member {
                name,
                name_span: span,
                heading: span,
                private,
                doc: None,
                kind: MemberKind::Damaged,
            };
            class.members.extend(member.or(named.map(damaged)));
        }
    }

    pub fn selector(&mut self, what: &str) -> Parsed<(Name, Span)> {
        match self.peek() {
            Kind::String(text) => {
                let text = Arc::clone(&self.tokens.texts[text as usize]);
                Ok((self.intern(&text), self.advance()))
            }
            Kind::Reserved(_) | Kind::Operator(..) | Kind::Prefix(_) => {
                let help = format!("as a selector it is written in quotes: `\"{}\"`", self.text(self.token(0).span));
                Err(self.expected_with(what, Some(&help)))
            }
            _ => self.identifier(what),
        }
    }

    fn member(&mut self, name: Name, name_span: Span, private: bool) -> Parsed<Member> {
        let has_parameters = self.eat(Kind::Open(Bracket::Round));
        let mut signature = if has_parameters { self.parameters(true)? } else { Signature::default() };
        let is_component = self.eat_at_sign();
        signature.result = self.eat(Kind::Colon).then(|| self.type_expr()).transpose()?;
        let (heading, doc) = (self.since(name_span), self.documentation());
        let has_body = matches!(
            self.peek(),
            OPEN_BODY
                | Kind::UnreadBody
                | Kind::Reserved(Word::Require | Word::Ensure | Word::Builtin | Word::Deferred | Word::Extern)
        );
        if self.peek() == Kind::Assign {
            let error = Diagnostic::error(self.token(0).span, "a slot starts as nil");
            return Err(self.fail(error.help("give it its first value in a private method `_init`")));
        }
        if !has_body && !has_parameters {
            let Some(ty) = signature.result else { return Err(self.expected("`:` and the slot's type, or a body")) };
            return Ok(Member { name, name_span, heading, private, doc, kind: MemberKind::Slot(ty) });
        }
        let name = if is_component { self.syntax.names.with_suffix(name, "@") } else { name };
        let require = self.eat(Kind::Reserved(Word::Require)).then(|| self.expression()).transpose()?;
        let ensure = self.eat(Kind::Reserved(Word::Ensure)).then(|| self.postcondition()).transpose()?;
        let kind = MemberKind::Method(Box::new(Method { signature, require, ensure, body: self.body()? }));
        Ok(Member { name, name_span, heading, private, doc, kind })
    }

    fn postcondition(&mut self) -> Parsed<Postcondition> {
        let mark = self.scopes.mark();
        self.olds = Some((mark.declarations, Vec::new()));
        let result = self.declare(Name::RESULT, self.token(0).span);
        let condition = self.expression();
        let olds = self.olds.take().unwrap_or_default().1;
        self.scopes.leave(mark);
        if self.syntax.variable(result).assigned {
            self.diagnostics.push(Diagnostic::error(self.syntax.variable(result).span, "`result` cannot be assigned"));
        }
        Ok(Postcondition { olds, result, condition: condition? })
    }

    fn body(&mut self) -> Parsed<Body> {
        if self.eat(Kind::Reserved(Word::Deferred)) {
            Ok(Body::Deferred)
        } else if self.eat(Kind::Reserved(Word::Builtin)) {
            Ok(Body::Builtin { fallback: (self.peek() == OPEN_BODY).then(|| self.sequence()).transpose()? })
        } else if self.eat(Kind::Reserved(Word::Extern)) {
            let Kind::String(text) = self.peek() else { return Err(self.expected("the C function's name in quotes")) };
            self.advance();
            Ok(Body::Extern(Arc::clone(&self.tokens.texts[text as usize])))
        } else if self.peek() == Kind::UnreadBody {
            Ok(Body::Unread(self.advance(), self.scopes.declarations.clone()))
        } else if self.peek() == OPEN_BODY {
            self.sequence().map(Body::Code)
        } else {
            Err(self.expected_with("the method's body", Some("a method that subclasses supply is marked `deferred`")))
        }
    }
}
