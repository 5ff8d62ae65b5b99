//! Parses statements and expressions.

use std::sync::Arc;

use super::Name;
use super::ast::*;
use super::lexer::{LAZY_AND, LAZY_OR};
use super::parser::{Failed, MAX_CHAIN, Parsed, Parser};
use super::scopes::Meaning;
use super::token::{Bracket, Kind, Word};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

fn send(receiver: Receiver, selector: Name, selector_span: Span, args: Vec<Expr>) -> Send {
    Send { receiver, selector, selector_span, args, type_args: Vec::new(), keywords: Vec::new(), assigns: None }
}

impl Parser<'_> {
    /// An element of a sequence. What it binds is in scope afterwards, even if it has an error.
    pub fn statement(&mut self) -> Expr {
        let start = self.token(0).span;
        match [0, 1, 2].map(|ahead| self.token(ahead).kind) {
            [Kind::Reserved(Word::Class), ..] => self.inner_class(),
            [Kind::Identifier(name), Kind::Colon, _] => self.binding(name),
            [Kind::Identifier(name), Kind::At, Kind::Colon] if self.mode.legacy => self.binding(name),
            _ => self.recovering(Self::expression).unwrap_or_else(|| self.node(self.since(start), ExprKind::Error)),
        }
    }

    fn binding(&mut self, name: Name) -> Expr {
        let (start, mut ty) = (self.token(0).span, None);
        let value = self.recovering(|parser| {
            parser.advance();
            parser.eat_at_sign();
            parser.advance();
            if parser.peek() != Kind::Assign {
                ty = Some(parser.type_expr()?);
            }
            if matches!(parser.peek(), Kind::Operator(Name::EQUAL, _)) {
                return Err(parser.expected_with("`:=`", Some("`=` compares; a variable gets its value with `:=`")));
            }
            parser.eat(Kind::Assign).then(|| parser.expression()).transpose()
        });
        let value = value.unwrap_or_else(|| Some(self.node(self.since(start), ExprKind::Error)));
        let var = self.declare(name, start);
        self.syntax.variables[var.index()].bound_to = value.as_ref().map_or(BoundTo::Other, Expr::bound_to);
        self.node(self.since(start), ExprKind::Bind(Box::new(Binding { var, ty, value })))
    }

    /// From an opening bracket to its closing one.
    pub fn sequence(&mut self) -> Parsed<Expr> {
        let (start, mark, mut elements) = (self.advance(), self.scopes.mark(), Vec::new());
        while !matches!(self.peek(), Kind::Close(_) | Kind::End) {
            elements.push(self.statement());
        }
        self.advance();
        self.scopes.leave(mark);
        Ok(self.node(self.since(start), ExprKind::Sequence(elements)))
    }

    pub fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.binary(0))
    }

    fn lengthen_chain(&mut self) -> Parsed<()> {
        self.chain += 1;
        if self.chain <= MAX_CHAIN {
            return Ok(());
        }
        let error =
            Diagnostic::error(self.token(0).span, format!("this expression chains more than {MAX_CHAIN} sends"));
        Err(self.fail(error.help("split it into several statements")))
    }

    fn binary(&mut self, above: u8) -> Parsed<Expr> {
        let (start, chain) = (self.token(0).span, self.chain);
        let mut left = self.unary()?;
        while let Kind::Operator(operator, precedence) = self.peek()
            && precedence > above
        {
            self.lengthen_chain()?;
            let span = self.advance();
            let right = match precedence {
                LAZY_AND | LAZY_OR => {
                    self.fun_literal(|parser| Ok((Signature::default(), parser.binary(precedence)?)))?
                }
                _ => self.binary(precedence)?,
            };
            left = self.finish_send(start, send(Receiver::Value(left), operator, span, vec![right]));
        }
        self.chain = chain;
        Ok(left)
    }

    fn finish_send(&mut self, start: Span, send: Send) -> Expr {
        let names_its_selector = matches!(send.args.first(), Some(Expr { kind: ExprKind::Literal(_), .. }));
        self.syntax.computed_perform |= send.selector == Name::PERFORM && !names_its_selector && !self.mode.library;
        if matches!(send.receiver, Receiver::Super) {
            self.super_sends.push((send.selector, send.selector_span));
        }
        self.node(self.since(start), ExprKind::Send(Box::new(send)))
    }

    fn fun_literal(&mut self, parts: impl FnOnce(&mut Self) -> Parsed<(Signature, Expr)>) -> Parsed<Expr> {
        let (start, mark) = (self.token(0).span, self.scopes.mark());
        self.scopes.enter_boundary(false);
        let (signature, body) = parts(self)?;
        self.scopes.leave(mark);
        Ok(self.node(self.since(start), ExprKind::Fun(Box::new(FunLiteral { signature, body }))))
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.token(0).span;
        match self.peek() {
            Kind::Prefix(operator) => {
                self.advance();
                let operand = self.nested(Self::unary)?;
                Ok(self.finish_send(start, send(Receiver::Value(operand), operator, start, Vec::new())))
            }
            Kind::Reserved(Word::Old) => self.old(),
            _ => self.postfix(),
        }
    }

    /// The operand becomes the value of a variable that is bound when the method is entered.
    fn old(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let Some((first_local, mut olds)) = self.olds.take() else {
            return Err(
                self.fail(Diagnostic::error(start, "`old` may only stand in an `ensure` clause, and not nested"))
            );
        };
        let hidden = std::mem::replace(&mut self.scopes.hidden, 0..0);
        self.scopes.hidden = first_local..self.scopes.mark().declarations;
        let operand = self.nested(Self::unary);
        self.scopes.hidden = hidden;
        let var = self.new_variable(Name::NONE, start);
        let outcome = operand.map(|operand| olds.push((var, operand)));
        self.olds = Some((first_local, olds));
        outcome.map(|()| self.node(self.since(start), ExprKind::Local(var)))
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.token(0).span;
        let mut expr = self.primary()?;
        loop {
            expr = match self.peek() {
                Kind::Dot => {
                    self.lengthen_chain()?;
                    self.advance();
                    self.message(start, Receiver::Value(expr))?
                }
                Kind::Open(Bracket::Square) => {
                    self.lengthen_chain()?;
                    let opener = self.advance();
                    let mut indexing = send(Receiver::Value(expr), Name::APPLY, opener, Vec::new());
                    self.arguments(&mut indexing, Bracket::Square)?;
                    indexing.selector_span = self.since(opener);
                    self.maybe_assignment(start, indexing, true)?
                }
                Kind::Assign => {
                    let error = Diagnostic::error(expr.span, "this cannot be assigned to");
                    return Err(self.fail(error.note("the left side of `:=` is a name, `x.name` or `x[index]`")));
                }
                _ => return Ok(expr),
            };
        }
    }

    /// A selector and its arguments.
    fn message(&mut self, start: Span, receiver: Receiver) -> Parsed<Expr> {
        let (selector, span) = self.selector("a selector")?;
        let mut message = send(receiver, selector, span, Vec::new());
        let has_arguments = self.eat_touching_parenthesis();
        if has_arguments {
            self.arguments(&mut message, Bracket::Round)?;
        }
        self.maybe_assignment(start, message, !has_arguments)
    }

    fn maybe_assignment(&mut self, start: Span, mut message: Send, assignable: bool) -> Parsed<Expr> {
        if self.eat_at_sign() {
            message.selector = self.syntax.names.with_suffix(message.selector, "@");
        } else if assignable && self.eat(Kind::Assign) {
            message.assigns = Some(message.selector);
            message.selector = self.syntax.names.with_suffix(message.selector, ":=");
            message.args.push(self.expression()?);
        }
        Ok(self.finish_send(start, message))
    }

    fn at_keyword(&self) -> bool {
        matches!((self.peek(), self.token(1).kind), (Kind::Identifier(_), Kind::Colon))
    }

    /// From after the opening bracket to after the closing one.
    fn arguments(&mut self, message: &mut Send, bracket: Bracket) -> Parsed<()> {
        let mut more = self.peek() != Kind::Close(bracket) && !self.at_keyword();
        while more {
            if self.eat(Kind::Colon) {
                message.type_args.push((message.args.len(), self.type_expr()?));
            } else {
                message.args.push(self.expression()?);
            }
            more = self.eat(Kind::Comma);
            if more && self.at_keyword() {
                let comma = self.tokens.list[self.at - 1].span;
                self.diagnostics
                    .push(Diagnostic::error(comma, "no comma stands before a keyword").label("remove this"));
                break;
            }
        }
        while bracket == Bracket::Round && self.at_keyword() {
            let (keyword, span) = self.identifier("a keyword")?;
            self.advance();
            let value = self.expression()?;
            if message.keywords.iter().any(|other| other.keyword == keyword) {
                self.diagnostics.push(Diagnostic::error(span, format!("`{}:` is given twice", self.text(span))));
            } else {
                message.keywords.push(KeywordArg { keyword, span, value });
            }
        }
        let help = (self.peek() == Kind::Comma).then_some("no comma stands between keyword arguments");
        let wanted =
            format!("{} or `{}`", if message.keywords.is_empty() { "`,`" } else { "a keyword" }, bracket.closer());
        if self.eat(Kind::Close(bracket)) { Ok(()) } else { Err(self.expected_with(&wanted, help)) }
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.token(0).span;
        let text = |parser: &Self, index: u32| Arc::clone(&parser.tokens.texts[index as usize]);
        let kind = match self.peek() {
            Kind::Identifier(name) => return self.name(name),
            Kind::Number => return self.number(start, false),
            Kind::Operator(..) if self.text(start) == "-" => return self.negative(),
            Kind::Open(Bracket::Round) => return self.sequence(),
            Kind::Open(Bracket::Curly) => return self.fun_literal(|p| Ok((Signature::default(), p.sequence()?))),
            Kind::Reserved(Word::Fun) => return self.fun_literal(Self::fun_parts),
            Kind::OpenArray => return self.array(),
            Kind::Reserved(Word::Super) => {
                self.advance();
                self.expect(Kind::Dot, "`.` and a selector after `super`")?;
                return self.message(start, Receiver::Super);
            }
            Kind::Reserved(Word::SelfRef) => ExprKind::SelfRef,
            Kind::Char(c) => ExprKind::Literal(Literal::Char(c)),
            Kind::String(index) => ExprKind::Literal(Literal::String(text(self, index))),
            Kind::Symbol(index) => ExprKind::Literal(Literal::Symbol(text(self, index))),
            Kind::Comma => {
                return Err(self.expected_with("a value", Some("statements follow one another without commas")));
            }
            Kind::Operator(Name::EQUAL, _)
                if matches!(self.tokens.list[self.at.max(1) - 1].kind, Kind::Operator(..)) =>
            {
                return Err(self.expected_with("a value", Some("there is no `+=` or the like; write `x := x + 1`")));
            }
            _ => return Err(self.expected("a value")),
        };
        self.advance();
        Ok(self.node(start, kind))
    }

    fn fun_parts(&mut self) -> Parsed<(Signature, Expr)> {
        self.advance();
        let signature = self.fun_signature()?;
        if self.peek() != Kind::Open(Bracket::Curly) {
            return Err(self.expected("the function's body"));
        }
        Ok((signature, self.sequence()?))
    }

    fn array(&mut self) -> Parsed<Expr> {
        let (start, mut elements) = (self.advance(), Vec::new());
        if !self.eat(Kind::Close(Bracket::Round)) {
            while elements.is_empty() || self.eat(Kind::Comma) {
                elements.push(self.expression()?);
            }
            self.expect(Kind::Close(Bracket::Round), "`,` or `)`")?;
        }
        Ok(self.node(self.since(start), ExprKind::Array(elements)))
    }

    fn name(&mut self, name: Name) -> Parsed<Expr> {
        let (start, next) = (self.token(0).span, self.token(1));
        let has_arguments = next.kind == Kind::Open(Bracket::Round) && next.span.start == start.end;
        // With arguments the name is a selector, even if a variable has it too.
        let is_inner_class = matches!(self.scopes.find_type(name), Some(Meaning::InnerClass(..)));
        let meaning = if has_arguments && !is_inner_class { None } else { self.scopes.use_value(name, self.syntax) };
        let kind = match meaning {
            Some(Meaning::Variable(var)) => {
                self.advance();
                let moves = self.eat_at_sign();
                let assigns = self.eat(Kind::Assign);
                self.syntax.variables[var.index()].assigned |= moves || assigns;
                match (assigns, moves) {
                    (true, _) => ExprKind::Assign(var, Box::new(self.expression()?)),
                    (_, true) => ExprKind::Move(var),
                    _ => ExprKind::Local(var),
                }
            }
            Some(Meaning::InnerClass(class, var)) => {
                self.advance();
                let mut application = send(Receiver::Implicit, name, start, Vec::new());
                if self.eat_touching_parenthesis() {
                    self.arguments(&mut application, Bracket::Round)?;
                }
                if !application.is_unary() {
                    return Err(self.fail(Diagnostic::error(self.since(start), "a class takes only type arguments")));
                }
                ExprKind::InnerName(class, var, application.type_args.into_iter().map(|(_, ty)| ty).collect())
            }
            _ => return self.message(start, Receiver::Implicit),
        };
        Ok(self.node(self.since(start), kind))
    }

    fn negative(&mut self) -> Parsed<Expr> {
        let minus = self.advance();
        if self.peek() == Kind::Number {
            return self.number(minus, true);
        }
        let error = Diagnostic::error(minus, "`-` is a sign only before a number");
        Err(self.fail(error.help("to negate a value, write `x.negated`")))
    }

    fn number(&mut self, start: Span, negative: bool) -> Parsed<Expr> {
        let digits = self.advance();
        let span = self.since(start);
        let literal = read_number(self.text(digits), negative, self.mode.legacy).map_err(|fault| -> Failed {
            let error = match fault {
                NumberFault::Malformed => Diagnostic::error(span, "malformed number")
                    .note("numbers are written `12`, `0xff`, `12L`, `1.5` or `1e-3`"),
                NumberFault::Int => Diagnostic::error(span, "this number does not fit in an Int")
                    .note("an Int lies between -2147483648 and 2147483647")
                    .help("for a Long, put `L` after it"),
                NumberFault::Long => Diagnostic::error(span, "this number does not fit in a Long"),
                NumberFault::Real => Diagnostic::error(span, "this number is too large for a Real"),
            };
            self.fail(error)
        })?;
        Ok(self.node(span, ExprKind::Literal(literal)))
    }
}

enum NumberFault {
    Malformed,
    Int,
    Long,
    Real,
}

fn read_number(text: &str, negative: bool, wraps: bool) -> Result<Literal, NumberFault> {
    let (digits, is_long) = text.strip_suffix('L').map_or((text, false), |digits| (digits, true));
    let (digits, radix) = digits.strip_prefix("0x").map_or((digits, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        let x: f64 = text.parse().map_err(|_| NumberFault::Malformed)?;
        return if x.is_finite() { Ok(Literal::Real(if negative { -x } else { x })) } else { Err(NumberFault::Real) };
    }
    let values = digits.chars().filter_map(|c| c.to_digit(radix));
    let wrapped = values.fold(0u64, |sum, digit| sum.wrapping_mul(radix.into()).wrapping_add(digit.into()));
    let unsigned_max = if is_long { u64::MAX } else { u32::MAX.into() };
    let limit = if radix == 16 { unsigned_max } else { unsigned_max / 2 + u64::from(negative) };
    if !wraps && !u64::from_str_radix(digits, radix).is_ok_and(|magnitude| magnitude <= limit) {
        return Err(if is_long { NumberFault::Long } else { NumberFault::Int });
    }
    let value = if negative { wrapped.wrapping_neg() } else { wrapped };
    Ok(if is_long { Literal::Long(value as i64) } else { Literal::Int(value as i32) })
}
