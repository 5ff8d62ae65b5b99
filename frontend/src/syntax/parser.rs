//! The parser's machinery, its recovery from errors, and the top level of a file.

use std::sync::Arc;

use super::ast::*;
use super::scopes::{Meaning, Scopes};
use super::token::{Bracket, Kind, Token, Tokens, Word};
use super::{Name, Names, Syntax, brackets, lexer};
use crate::diagnostic::Diagnostic;
use crate::source::{SourceFile, Sources, Span};

/// Every later stage recurses as deeply as the tree, so its depth is limited: by brackets, and by chains of operators.
const MAX_NESTING: u32 = 2000;
pub(super) const MAX_CHAIN: u32 = 50_000;

#[derive(Clone, Copy, Default)]
pub struct Mode<'a> {
    pub library: bool,
    pub legacy: bool,
    /// At the interactive top level: the bindings of earlier inputs.
    pub session: Option<&'a [VarId]>,
    pub realm: Option<Name>,
}

/// The error has been reported.
pub(super) struct Failed;
pub(super) type Parsed<T> = Result<T, Failed>;

pub(super) struct Parser<'a> {
    pub file: &'a SourceFile,
    pub tokens: Tokens,
    pub at: usize,
    pub syntax: &'a mut Syntax,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub mode: Mode<'a>,
    pub scopes: Scopes,
    pub namespace: NamespaceId,
    pub nesting: u32,
    /// The links of the chains of sends that are open.
    pub chain: u32,
    pub class_depth: u32,
    pub super_sends: Vec<(Name, Span)>,
    /// Within a postcondition: where its own declarations start, and its `old` expressions.
    pub olds: Option<(usize, Vec<(VarId, Expr)>)>,
}

pub fn parse(file: &SourceFile, syntax: &mut Syntax, mode: Mode, diagnostics: &mut Vec<Diagnostic>) -> File {
    let mut tokens = lexer::lex(file, &mut syntax.names, mode.library, diagnostics);
    if !file.embedded {
        let mut found = Vec::new();
        tokens.list = brackets::balance(tokens.list, if tokens.unfinished { &mut found } else { diagnostics });
    }
    let mut parser = Parser::new(file, tokens, syntax, mode, diagnostics);
    for &var in mode.session.unwrap_or_default() {
        parser.scopes.declare(parser.syntax.variable(var).name, Meaning::Variable(var));
    }
    parser.file()
}

/// Parses a [`Body::Unread`]. Only a damaged image can hold library source with errors, so they are not reported.
pub fn parse_body(file: &SourceFile, span: Span, scope: &[(Name, Meaning)], syntax: &mut Syntax) -> Expr {
    let (part, mut ignored) = ((span.start - file.start) as usize..(span.end - file.start) as usize, Vec::new());
    let tokens = lexer::lex_part(file, part, &mut syntax.names, true, &mut ignored);
    let mut parser = Parser::new(file, tokens, syntax, Mode { library: true, ..Mode::default() }, &mut ignored);
    parser.class_depth = 1;
    scope.iter().for_each(|&(name, meaning)| parser.scopes.declare(name, meaning));
    parser.sequence().unwrap_or_else(|_| parser.node(span, ExprKind::Error))
}

/// Whether `text` stops in the middle of something, so that an interactive reader should ask for another line.
pub fn is_incomplete(text: &str) -> bool {
    let file = Sources::default().add(String::new(), text.to_owned().into(), false);
    let Tokens { list, unfinished, .. } = lexer::lex(&file, &mut Names::default(), false, &mut Vec::new());
    let last = |wanted: Kind| list.iter().rposition(|token| token.kind == wanted);
    let lacks_body = last(Kind::Reserved(Word::Class)) > last(Kind::Open(Bracket::Curly));
    let dangling = matches!(
        list.iter().rev().nth(1).map(|token| token.kind),
        Some(Kind::Operator(..) | Kind::Prefix(_) | Kind::Assign | Kind::Dot | Kind::Comma | Kind::Colon)
    );
    let is_open = brackets::deficits(&list).iter().any(|&deficit| deficit > 0);
    unfinished || (last(Kind::Invalid).is_none() && (is_open || lacks_body || dangling))
}

impl<'a> Parser<'a> {
    fn new(
        file: &'a SourceFile,
        tokens: Tokens,
        syntax: &'a mut Syntax,
        mode: Mode<'a>,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let namespace = match mode.realm {
            Some(_) => syntax.add_namespace(Namespace { realm: mode.realm, ..Namespace::default() }),
            None if mode.library => NamespaceId::LIBRARY,
            None => NamespaceId::ROOT,
        };
        let (at, scopes, nesting, chain, class_depth, super_sends, olds) = Default::default();
        Self {
            file,
            tokens,
            at,
            syntax,
            diagnostics,
            mode,
            scopes,
            namespace,
            nesting,
            chain,
            class_depth,
            super_sends,
            olds,
        }
    }

    pub fn token(&self, ahead: usize) -> Token {
        self.tokens.list[(self.at + ahead).min(self.tokens.list.len() - 1)]
    }

    pub fn peek(&self) -> Kind {
        self.token(0).kind
    }

    pub fn advance(&mut self) -> Span {
        let span = self.token(0).span;
        self.at += usize::from(self.peek() != Kind::End);
        span
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        self.at += usize::from(found);
        found
    }

    /// A component mark of the 1.0.3 dialect.
    pub fn eat_at_sign(&mut self) -> bool {
        self.mode.legacy && self.eat(Kind::At)
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens.list[self.at.saturating_sub(1)].span)
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file.text[(span.start - self.file.start) as usize..(span.end - self.file.start) as usize]
    }

    /// Takes a `(` that touches the token before it.
    pub fn eat_touching_parenthesis(&mut self) -> bool {
        self.token(0).span.start == self.tokens.list[self.at - 1].span.end && self.eat(Kind::Open(Bracket::Round))
    }

    /// The first documentation string between the last token and the next.
    pub fn documentation(&self) -> Option<Span> {
        let (after, docs) = (self.tokens.list[self.at - 1].span.end, &self.tokens.docs);
        docs.get(docs.partition_point(|doc| doc.start < after))
            .copied()
            .filter(|doc| doc.end < self.token(0).span.start)
    }

    pub fn fail(&mut self, diagnostic: Diagnostic) -> Failed {
        self.diagnostics.push(diagnostic);
        Failed
    }

    pub fn expected(&mut self, what: &str) -> Failed {
        self.expected_with(what, None)
    }

    pub fn expected_with(&mut self, what: &str, help: Option<&str>) -> Failed {
        let (token, previous) = (self.token(0), self.tokens.list[self.at.saturating_sub(1)]);
        let follows_from_another =
            |token: Token| token.kind == Kind::Invalid || (token.kind != Kind::End && token.span_is_empty());
        if follows_from_another(token) || follows_from_another(previous) || self.tokens.unfinished {
            return Failed;
        }
        let error = match token.kind {
            Kind::End => Diagnostic::error(previous.span, format!("expected {what} after this, but the text ends")),
            Kind::Reserved(_) => Diagnostic::error(
                token.span,
                format!("expected {what}, found the reserved word `{}`", self.text(token.span)),
            ),
            _ => Diagnostic::error(token.span, format!("expected {what}, found `{}`", self.text(token.span))),
        };
        let help =
            help.or((token.kind == Kind::At).then_some("`@` belongs to the 1.0.3 dialect, which `--legacy` runs"));
        self.fail(help.into_iter().fold(error, Diagnostic::help))
    }

    pub fn expect(&mut self, kind: Kind, what: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.expected(what)) }
    }

    pub fn identifier(&mut self, what: &str) -> Parsed<(Name, Span)> {
        let Kind::Identifier(name) = self.peek() else { return Err(self.expected(what)) };
        Ok((name, self.advance()))
    }

    pub fn intern(&mut self, text: &str) -> Name {
        if self.mode.library { self.syntax.names.library(text) } else { self.syntax.names.program(text) }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting >= MAX_NESTING {
            let error =
                Diagnostic::error(self.token(0).span, format!("this is nested more than {MAX_NESTING} levels deep"));
            return Err(self.fail(error.help("move a part of it into a method or a variable")));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Runs `parse`. If it fails, skips the rest of what it started on: up to a closing bracket, or to a line that is
    /// not indented further.
    pub fn recovering<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let (start, mark, chain) = (self.at, self.scopes.mark(), self.chain);
        if let Ok(parsed) = parse(self) {
            return Some(parsed);
        }
        self.scopes.leave(mark);
        self.chain = chain;
        let indent = self.tokens.list[..=start].iter().rev().find_map(|token| token.indent).unwrap_or(0);
        let (fault, mut depth) = (std::mem::replace(&mut self.at, start), 0);
        loop {
            let token = self.token(0);
            let starts_afresh =
                token.indent.is_some_and(|own| own <= indent) && token.kind != Kind::Open(Bracket::Curly);
            match token.kind {
                Kind::End => return None,
                Kind::Close(_) if depth == 0 && self.at > start => return None,
                _ if depth == 0
                    && self.at > start
                    && self.at >= fault
                    && (starts_afresh || token.kind == Kind::Question) =>
                {
                    return None;
                }
                Kind::Close(_) => depth -= 1,
                kind => depth += i32::from(kind.opens().is_some()),
            }
            self.at += 1;
        }
    }

    pub fn new_variable(&mut self, name: Name, span: Span) -> VarId {
        self.syntax.add_variable(Variable::new(name, span, self.class_depth))
    }

    pub fn declare(&mut self, name: Name, span: Span) -> VarId {
        let var = self.new_variable(name, span);
        self.scopes.declare(name, Meaning::Variable(var));
        var
    }

    pub fn node(&mut self, span: Span, kind: ExprKind) -> Expr {
        self.syntax.nodes += 1;
        Expr { id: NodeId::new(self.syntax.nodes - 1), span, kind }
    }

    fn file(mut self) -> File {
        let (mut items, top) = (Vec::new(), self.scopes.mark());
        while self.peek() != Kind::End {
            match (self.peek(), self.token(1).kind) {
                (Kind::Question, _) => {
                    items.push(Item::EndOfUnit(self.advance().start));
                    if self.mode.legacy && self.mode.session.is_none() {
                        self.scopes.leave(top);
                    }
                }
                (Kind::Reserved(Word::Class), _) => {
                    let script_scopes = std::mem::take(&mut self.scopes);
                    items.extend(self.recovering(Self::class).map(|class| Item::Class(Arc::new(class))));
                    self.scopes = script_scopes;
                }
                (Kind::Reserved(Word::Package | Word::Import), _) => _ = self.recovering(Self::namespace),
                (Kind::Identifier(Name::DEFINE), Kind::Identifier(_)) => _ = self.recovering(|p| p.globals(&mut items)),
                (Kind::Identifier(Name::COMMAND), Kind::Identifier(command)) if self.mode.legacy => {
                    items.push(self.command(command));
                }
                _ => {
                    let statement = self.statement();
                    if let ExprKind::Bind(binding) = &statement.kind {
                        self.syntax.variables[binding.var.index()].persistent = self.mode.session.is_some();
                    }
                    let ends_part = self.calls_loader(&statement) && !matches!(self.peek(), Kind::Question | Kind::End);
                    items.push(Item::Statement(self.namespace, statement));
                    if ends_part {
                        self.scopes
                            .variables()
                            .iter()
                            .for_each(|var| self.syntax.variables[var.index()].persistent = true);
                        items.push(Item::EndOfPart);
                    }
                }
            }
        }
        File { items, bindings: if self.mode.session.is_some() { self.scopes.variables() } else { Vec::new() } }
    }

    fn calls_loader(&self, statement: &Expr) -> bool {
        let (ExprKind::Send(send), names) = (&statement.kind, &self.syntax.names) else { return false };
        self.mode.legacy
            && self.mode.session.is_none()
            && matches!(names.text(send.selector), "registerDirectory" | "registerFile" | "update")
            && names.is_mentioned("loader")
    }

    fn command(&mut self, command: Name) -> Item {
        let mut argument = None;
        while !matches!(self.peek(), Kind::Question | Kind::End) {
            if let Kind::String(text) = self.peek() {
                argument.get_or_insert(Arc::clone(&self.tokens.texts[text as usize]));
            }
            self.advance();
        }
        Item::Command(command, argument)
    }

    fn globals(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        self.advance();
        loop {
            let (name, span) = self.identifier("the name of a global")?;
            self.eat_at_sign();
            let ty = self.expect(Kind::Colon, "`:` and the global's type").and_then(|()| self.type_expr());
            let failed = ty.is_err();
            let ty = Arc::new(ty.unwrap_or(TypeExpr { span, kind: TypeKind::Error }));
            items.push(Item::Global(GlobalDef { name, span, ty, namespace: self.namespace }));
            if self.peek() == Kind::Assign {
                let error = Diagnostic::error(self.token(0).span, "a global starts as nil");
                return Err(self.fail(error.help("assign to it in a statement of its own")));
            }
            if failed || !self.eat(Kind::Comma) {
                return if failed { Err(Failed) } else { Ok(()) };
            }
        }
    }

    pub fn path(&mut self, what: &str) -> Parsed<smallvec::SmallVec<[Name; 2]>> {
        let mut parts = smallvec::smallvec![self.identifier(what)?.0];
        while self.eat(Kind::Dot) {
            parts.push(self.identifier(what)?.0);
        }
        Ok(parts)
    }

    /// `package` and `import` hold for what follows them, up to the next `package`.
    fn namespace(&mut self) -> Parsed<()> {
        let mut namespace = self.syntax.namespace(self.namespace).clone();
        if self.eat(Kind::Reserved(Word::Package)) {
            namespace =
                Namespace { package: self.path("the name of a package")?.into_vec(), imports: Vec::new(), ..namespace };
        } else {
            while self.eat(Kind::Reserved(Word::Import)) || self.eat(Kind::Comma) {
                let start = self.token(0).span;
                namespace.imports.push((self.path("the name of a package")?.into_vec(), self.since(start)));
            }
        }
        self.namespace = self.syntax.add_namespace(namespace);
        Ok(())
    }
}
