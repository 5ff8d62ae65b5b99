//! Parses types and parameter lists.

use super::Name;
use super::ast::*;
use super::parser::{Parsed, Parser};
use super::scopes::Meaning;
use super::token::{Bracket, Kind, Word};
use crate::diagnostic::Diagnostic;

const CLOSE: Kind = Kind::Close(Bracket::Round);
/// The library has a class for the functions of each number of parameters, up to this one.
const MAX_FUN_PARAMS: usize = 10;

impl Parser<'_> {
    pub fn type_expr(&mut self) -> Parsed<TypeExpr> {
        let start = self.token(0).span;
        let kind = self.nested(Self::type_kind)?;
        Ok(TypeExpr { span: self.since(start), kind })
    }

    fn type_kind(&mut self) -> Parsed<TypeKind> {
        let simple = match self.peek() {
            Kind::Reserved(Word::SelfType) => TypeKind::SelfType,
            Kind::Identifier(Name::VOID) => TypeKind::Void,
            Kind::Identifier(Name::NIL_TYPE) => TypeKind::Nil,
            Kind::Identifier(Name::PLACEHOLDER) => TypeKind::Placeholder,
            Kind::Reserved(Word::FunType) => return self.fun_type(),
            Kind::Identifier(name) => match self.scopes.find_type(name) {
                Some(Meaning::TypeParam(param)) => TypeKind::Param(param),
                Some(Meaning::InnerClass(class, _)) => {
                    self.advance();
                    return Ok(TypeKind::Class(ClassName::Inner(class), self.type_arguments()?));
                }
                _ => return Ok(TypeKind::Class(ClassName::Path(self.path("a type")?), self.type_arguments()?)),
            },
            _ => return Err(self.expected("a type")),
        };
        let span = self.advance();
        if self.type_arguments()?.is_empty() {
            return Ok(simple);
        }
        self.diagnostics.push(Diagnostic::type_error(span, format!("`{}` takes no type arguments", self.text(span))));
        Ok(TypeKind::Error)
    }

    fn type_arguments(&mut self) -> Parsed<Vec<TypeExpr>> {
        let mut args = Vec::new();
        if self.eat_touching_parenthesis() && !self.eat(CLOSE) {
            loop {
                if self.peek() == Kind::Colon {
                    return Err(
                        self.expected_with("a type", Some("within a type, arguments have no colon: `Set(Int)`"))
                    );
                }
                args.push(self.type_expr()?);
                if !self.eat(Kind::Comma) {
                    break self.expect(CLOSE, "`,` or `)`")?;
                }
            }
        }
        Ok(args)
    }

    fn fun_type(&mut self) -> Parsed<TypeKind> {
        self.advance();
        let mark = self.scopes.mark();
        let signature = self.fun_signature()?;
        self.scopes.leave(mark);
        if signature.result.is_none() {
            return Err(
                self.expected_with("`:` and a result type", Some("a function type is written `Fun(:Int):Bool`"))
            );
        }
        Ok(TypeKind::Fun(signature.into()))
    }

    /// What follows `fun` or `Fun`.
    pub fn fun_signature(&mut self) -> Parsed<Signature> {
        let start = self.token(0).span;
        self.expect(Kind::Open(Bracket::Round), "`(`")?;
        let mut signature = self.parameters(false)?;
        if signature.params.len() > MAX_FUN_PARAMS {
            let title = format!("a function takes at most {MAX_FUN_PARAMS} parameters");
            return Err(self.fail(Diagnostic::error(self.since(start), title).help("pass an object, or use a method")));
        }
        self.eat_at_sign();
        signature.result = self.eat(Kind::Colon).then(|| self.type_expr()).transpose()?;
        Ok(signature)
    }

    fn at_keyword_param(&self) -> bool {
        let kinds = [0, 1, 2, 3].map(|ahead| self.token(ahead).kind);
        matches!(
            kinds,
            [Kind::Identifier(_), Kind::Colon, Kind::Colon | Kind::At, _]
                | [Kind::Identifier(_), Kind::Colon, Kind::Identifier(_), Kind::Colon | Kind::At]
        )
    }

    /// From after `(` to after `)`. Declares what it parses in the current scope.
    pub fn parameters(&mut self, allow_keywords: bool) -> Parsed<Signature> {
        let mut signature = Signature::default();
        let mut more = self.peek() != CLOSE && !self.at_keyword_param();
        while more {
            if matches!(self.token(1).kind, Kind::Subtype | Kind::Operator(Name::EQUAL, _)) {
                signature.type_params.push(self.type_param(signature.params.len())?);
            } else {
                let param = self.param()?;
                self.declare_param(&signature, &param);
                signature.params.push(param);
            }
            more = self.eat(Kind::Comma);
            if more && self.at_keyword_param() {
                return Err(self.expected_with("a parameter", Some("no comma stands before a keyword")));
            }
        }
        while allow_keywords && self.at_keyword_param() {
            let (keyword, span) = self.identifier("a keyword")?;
            if signature.keywords.iter().any(|other| other.keyword == keyword) {
                self.diagnostics.push(Diagnostic::error(span, format!("`{}:` is declared twice", self.text(span))));
            }
            self.advance();
            let param = self.param()?;
            let default = self.eat(Kind::Assign).then(|| self.expression()).transpose()?;
            self.declare_param(&signature, &param);
            signature.keywords.push(KeywordParam { keyword, param, default });
        }
        self.expect(CLOSE, "`,` or `)`")?;
        Ok(signature)
    }

    fn declare_param(&mut self, signature: &Signature, param: &Param) {
        let Variable { name, span, .. } = *self.syntax.variable(param.var);
        let mut earlier = signature.params.iter().chain(signature.keywords.iter().map(|keyword| &keyword.param));
        if !self.mode.legacy && name != Name::NONE && earlier.any(|other| self.syntax.variable(other.var).name == name)
        {
            self.diagnostics
                .push(Diagnostic::type_error(span, format!("two parameters are named `{}`", self.text(span))));
        }
        self.scopes.declare(name, Meaning::Variable(param.var));
    }

    fn param(&mut self) -> Parsed<Param> {
        let (name, span) = match self.peek() {
            Kind::Colon | Kind::At => (Name::NONE, self.token(0).span),
            _ => self.identifier("a parameter")?,
        };
        self.eat_at_sign();
        if !self.eat(Kind::Colon) {
            let help = "a parameter is written `name :Type`, or `:Type` if it needs no name";
            return Err(self.expected_with("`:` and the parameter's type", Some(help)));
        }
        Ok(Param { var: self.new_variable(name, span), ty: self.type_expr()?.into() })
    }

    pub fn type_param(&mut self, position: usize) -> Parsed<TypeParam> {
        let (name, _) = self.identifier("a type parameter")?;
        let id = TypeParamId::new(self.syntax.type_params.len());
        self.syntax.type_params.push(name);
        self.scopes.declare(name, Meaning::TypeParam(id));
        let SelfBound { ty: bound, exact } = self.bound()?;
        Ok(TypeParam { id, bound, exact, position })
    }

    /// `<: Type` or `= Type`.
    pub fn bound(&mut self) -> Parsed<SelfBound> {
        let exact = match self.peek() {
            Kind::Subtype => false,
            Kind::Operator(Name::EQUAL, _) => true,
            _ => return Err(self.expected_with("`<:` and a bound", Some("to allow any object, write `<: Object`"))),
        };
        self.advance();
        Ok(SelfBound { ty: self.type_expr()?, exact })
    }
}
