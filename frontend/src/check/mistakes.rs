//! The wording of the commonest errors, with what the writer probably meant.

use super::Checker;
use crate::classes::{DefId, MemberId};
use crate::diagnostic::Diagnostic;
use crate::syntax::Name;
use crate::syntax::ast::{Expr, ExprKind, Receiver, Send, VarId};
use crate::types::{Ty, TyKind};

/// Words of other languages, and what to write here.
const FOREIGN_WORDS: &[(&[&str], &str)] = &[
    (&["return"], "there is no `return`: a body answers its last value"),
    (&["this"], "the receiver is called `self`"),
    (&["null", "None"], "the absent value is called `nil`"),
    (&["let", "var"], "a variable is declared as `name ::= value`"),
    (&["println", "printf", "puts"], "write with `tycoon.stdout << value`"),
    (&["break", "continue"], "a loop ends by its condition, or by raising an exception"),
];

/// The part of an expression that gives it its value.
fn yielding(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Sequence(elements) => elements.last().map_or(expr, yielding),
        _ => expr,
    }
}

impl Checker<'_> {
    /// Must follow the failed test at once, whose explanation it uses.
    pub(super) fn mismatch(&mut self, expr: &Expr, found: Ty, expected: Ty) -> Ty {
        let error = self.describe_mismatch(expr, found, expected);
        self.report(error)
    }

    pub(super) fn mismatched_assignment(&mut self, var: VarId, value: &Expr, found: Ty) {
        let declared = self.findings.variable(var);
        let error = self.describe_mismatch(value, found, declared);
        let variable = self.types.classes.syntax.variable(var);
        let name = self.types.classes.text(variable.name);
        let error = error.related(variable.span, format!("`{name}` gets its type here"));
        let help = format!("declare the type that it is to hold: `{name} :{} := nil`", self.types.display(found));
        self.report(if declared == Ty::NIL { error.help(help) } else { error });
    }

    fn describe_mismatch(&mut self, expr: &Expr, found: Ty, expected: Ty) -> Diagnostic {
        let (expr, found, wanted) = (yielding(expr), self.types.so_far(found), self.types.requirement(expected));
        let (mut found_text, mut wanted_text) = (self.types.display(found), self.types.display(wanted));
        let mut notes = self.types.explanation();
        if let (Some(a), Some(b)) = (self.class_of(found), self.class_of(wanted))
            && a != b
            && found_text == wanted_text
        {
            notes.insert(0, "these are two classes of the same name".into());
            for (text, class) in [(&mut found_text, a), (&mut wanted_text, b)] {
                *text += if self.types.classes.is_library(class) { "` from `the library" } else { "" };
            }
        }
        let error = Diagnostic::type_error(expr.span, "mismatched types")
            .label(format!("expected `{wanted_text}`, found `{found_text}`"));
        let is_number = |class: Option<DefId>| matches!(class, Some(DefId::INT | DefId::LONG | DefId::REAL));
        let help = match (self.types.kind(found), self.types.kind(wanted)) {
            _ if is_number(self.class_of(found)) && is_number(self.class_of(wanted)) => {
                format!("numbers are never converted silently; write `.as{wanted_text}`, or convert the other side")
            }
            (found, TyKind::Fun(wanted)) if wanted.params.is_empty() && !matches!(found, TyKind::Fun(_)) => {
                return error
                    .help("put it in `{ }`, which makes a function that can be run when, and as often as, needed");
            }
            (TyKind::Fun(found), _) if found.params.is_empty() && self.types.so_far(found.result) == wanted => {
                return error.help("`{ }` makes a function; here the value itself is needed");
            }
            (TyKind::Void, _) if wanted == Ty::BOOL && is_assignment(expr) => {
                "`:=` assigns; to compare, write `=`".into()
            }
            (TyKind::Void, _) if is_assignment(expr) => "an assignment has no value".into(),
            (_, TyKind::SelfOf(_)) => "`Self` may be any subclass, so only `self` or a copy of it will do".into(),
            _ if self.class_of(wanted) == Some(DefId::STRING) && self.class_of(found).is_some_and(DefId::is_sealed) => {
                let conversion = if self.class_of(found) == Some(DefId::CHAR) { "asString" } else { "printString" };
                return error.help(format!("`.{conversion}` makes a String of it"));
            }
            _ => {
                return error.notes(
                    notes
                        .into_iter()
                        .filter(|_| !self.class_of(found).is_some_and(DefId::is_sealed) || wanted != Ty::BOOL),
                );
            }
        };
        error.help(help)
    }

    fn class_of(&self, ty: Ty) -> Option<DefId> {
        if let TyKind::Class(class, _) = self.types.kind(ty) { Some(*class) } else { None }
    }

    pub(super) fn private_method(&mut self, send: &Send, member: MemberId) {
        let classes = &self.types.classes;
        let title = format!("`{}` is private in `{}`", classes.text(send.selector), classes.name(member.owner));
        let error = Diagnostic::type_error(send.selector_span, title)
            .related(classes.member(member).name_span, "declared here")
            .note("a private method can only be sent to `self` or `super`, or by a metaclass to its `_new`");
        self.report(error);
    }

    pub(super) fn missing_method(&mut self, send: &Send, receiver: Ty) {
        let views = self.types.views(receiver);
        let is_erroneous = std::iter::successors(Some(receiver), |&ty| self.types.bound(ty)).any(|ty| ty == Ty::ERROR);
        if is_erroneous || views.iter().any(|view| self.types.classes.hierarchy(view.class).damaged) {
            return;
        }
        let is_own = !matches!(&send.receiver, Receiver::Value(value) if !matches!(value.kind, ExprKind::SelfRef));
        let mut offered: Vec<_> = views.iter().flat_map(|view| self.types.classes.all_selectors(view.class)).collect();
        let classes = &self.types.classes;
        offered.retain(|&(name, member)| {
            (is_own || !classes.member(member).private) && !classes.syntax.names.is_internal(name)
        });
        let mut candidates: Vec<_> = offered.iter().map(|(name, _)| classes.text(*name)).collect();
        let (written, at) = (classes.text(send.selector), send.selector_span);
        let error = match &send.receiver {
            Receiver::Implicit => return self.unknown_name(send, offered.iter().map(|(name, _)| *name).collect()),
            Receiver::Super => {
                let title = format!("no superclass of `{}` has a method `{written}`", classes.name(self.place.class));
                Diagnostic::type_error(at, title).suggest(written, candidates)
            }
            Receiver::Value(value) if views.is_empty() => {
                let (shown, cause) = match self.types.kind(receiver) {
                    TyKind::Nil => {
                        ("Nil".into(), "only nil has this type; declare the variable's type, or give the type argument")
                    }
                    TyKind::Void => (
                        "Void".into(),
                        "Void stands for no value, as of an assignment, or of a method with no result type",
                    ),
                    _ => (
                        self.types.display(receiver),
                        "its bound is Void; to send it a message, bound it by Object or more",
                    ),
                };
                let error =
                    Diagnostic::type_error(at, format!("`{written}` cannot be sent to a value of type `{shown}`"));
                error.related(value.span, format!("this has type `{shown}`")).note(cause)
            }
            Receiver::Value(value) => {
                let shown = if is_own { classes.name(self.place.class).into() } else { self.types.display(receiver) };
                let is_assignable = |name: &&str| send.assigns.is_some() == name.ends_with(":=");
                candidates.retain(is_assignable);
                let mut error = Diagnostic::type_error(at, format!("`{shown}` has no method `{written}`"))
                    .suggest(written, candidates);
                if let ExprKind::Local(var) = value.kind {
                    let variable = classes.syntax.variable(var);
                    error =
                        error.related(variable.span, format!("`{}` gets its type here", classes.text(variable.name)));
                }
                let getter = send.assigns.filter(|getter| offered.iter().any(|(name, _)| name == getter));
                match (written, getter) {
                    ("length" | "len", _) if offered.iter().any(|(name, _)| classes.text(*name) == "size") => {
                        error.label("did you mean `size`?")
                    }
                    ("new", _)
                        if views[0].class != DefId::OBJECT && classes.name(views[0].class) == "AbstractClass" =>
                    {
                        error.note("the class is abstract; make an instance of one of its subclasses")
                    }
                    (_, Some(getter)) => {
                        error.note(format!("`{}` can be read, but not assigned", classes.text(getter)))
                    }
                    _ => error,
                }
            }
        };
        self.report(error);
    }

    fn unknown_name(&mut self, send: &Send, methods: Vec<Name>) {
        let (classes, name) = (&self.types.classes, send.assigns.unwrap_or(send.selector));
        let (written, syntax) = (classes.text(name), &classes.syntax);
        let locals = || self.visible.iter().map(|&var| syntax.variable(var).name);
        let what = if send.is_unary() || send.assigns.is_some() { "" } else { "a method " };
        let candidates = locals().chain(methods.iter().copied()).map(|name| classes.text(name));
        let error = Diagnostic::type_error(send.selector_span, format!("cannot find {what}`{written}`"))
            .suggest(written, candidates.chain(classes.global_names()).chain(classes.class_names()));
        let is_script_local =
            self.place.depth > 0 && syntax.variables.iter().any(|it| it.name == name && it.class_depth == 0);
        let help = match FOREIGN_WORDS.iter().find(|(words, _)| words.contains(&written)) {
            _ if locals().any(|local| local == name) => {
                format!("`{written}` is a variable; call a function as `{written}[...]`")
            }
            Some((_, advice)) => (*advice).into(),
            _ if is_script_local => {
                format!("methods cannot see a script's variables; make it a global with `define {written} :Type`")
            }
            _ if send.assigns.is_some() && methods.contains(&name) => {
                format!("`{written}` is a method, and has no setter")
            }
            _ if send.assigns.is_some() => format!("to declare a variable, write `{written} ::= ...`"),
            _ if classes.class_names().any(|class| class == written) => {
                format!("to make an instance, write `{written}.new(...)`")
            }
            _ => {
                self.report(error);
                return;
            }
        };
        self.report(error.help(help));
    }

    /// For a statement whose value is thrown away.
    pub(super) fn warn_if_pointless(&mut self, statement: &Expr) {
        let warning = match &statement.kind {
            ExprKind::Send(send) if send.selector == Name::EQUAL => {
                Diagnostic::warning(send.selector_span, "the result of this comparison is not used")
                    .help("to assign, write `:=`; to declare a variable, `::=`")
            }
            ExprKind::Fun(_) => Diagnostic::warning(statement.span, "this function is never called")
                .help("a block belongs inside the parentheses: `if(condition then: { ... })`"),
            _ => return,
        };
        self.report(warning);
    }
}

fn is_assignment(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Assign(..)) || matches!(&expr.kind, ExprKind::Send(send) if send.assigns.is_some())
}
