//! What a name means that is not bound lexically. The checker and the lowering both ask here, so they cannot disagree.

use super::{Classes, DefId, GlobalId, Origin};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{BoundTo, ClassName, ExprKind, NamespaceId, Receiver, Send};

/// Where code stands.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Place {
    pub class: DefId,
    pub namespace: NamespaceId,
    /// How many classes enclose it; none for a script's statements.
    pub depth: u32,
}

/// What something that was parsed as a send turns out to be.
#[derive(Clone, Copy, Debug)]
pub enum Named {
    Nil,
    Bool(bool),
    Class(DefId),
    /// A read, or with an argument an assignment.
    Global(GlobalId),
    /// The object `tycoon`.
    System,
    Send,
}

impl Classes {
    pub fn place(&mut self, class: DefId) -> Place {
        let ast = self.ast(class);
        Place { class, namespace: ast.namespace, depth: ast.depth }
    }

    pub fn global(&self, name: Name) -> Option<GlobalId> {
        self.global_ids.get(&name).copied()
    }

    /// Looks in the current package, then in the imports, and then takes `path` as complete.
    fn program_class(&mut self, path: &[Name], namespace: NamespaceId, at: Span) -> Option<DefId> {
        if namespace == NamespaceId::LIBRARY && !self.privileged {
            return None;
        }
        if namespace <= NamespaceId::ROOT {
            return self.find_program_class(path, at);
        }
        let namespace = self.syntax.namespace(namespace).clone();
        let mut within =
            |package: &[Name]| self.find_program_class(&[namespace.realm.as_slice(), package, path].concat(), at);
        if let Some(own) = within(&namespace.package) {
            return Some(own);
        }
        let imported: Vec<_> = namespace.imports.iter().filter_map(|(package, _)| within(package)).collect();
        let found = imported.first().copied().or_else(|| within(&[]));
        if let Some(&other) = imported.iter().find(|&&other| Some(other) != found) {
            let [a, b] = [imported[0], other].map(|class| self.syntax.names.path(&self.def(class).package));
            let error = Diagnostic::error(at, format!("`{}` is ambiguous", self.syntax.names.path(path)));
            self.report_once(error.note(format!("both `{a}` and `{b}` have it")).help("write its package before it"));
        }
        found
    }

    fn visible_library_class(&mut self, name: Name, namespace: NamespaceId) -> Option<DefId> {
        let class = self.find_library_class(name)?;
        let hidden = matches!(self.def(class).origin, Origin::Library(at) if self.library[at].internal);
        (!hidden || namespace == NamespaceId::LIBRARY).then_some(class)
    }

    pub fn find_class(&mut self, path: &[Name], namespace: NamespaceId, at: Span) -> Option<DefId> {
        let in_library = |this: &mut Self| (path.len() == 1).then(|| this.visible_library_class(path[0], namespace))?;
        self.program_class(path, namespace, at).or_else(|| in_library(self))
    }

    /// The error is `None` if it has been reported already.
    pub fn class_named(
        &mut self,
        name: &ClassName,
        namespace: NamespaceId,
        at: Span,
    ) -> Result<DefId, Option<Diagnostic>> {
        match name {
            ClassName::Inner(inner) => self.inner_class(*inner).ok_or(None),
            ClassName::Path(path) => self.find_class(path, namespace, at).ok_or_else(|| {
                let written = self.syntax.names.path(path);
                let error = Diagnostic::type_error(at, format!("there is no class `{written}`"));
                let usual = [
                    ("Integer", "Int"),
                    ("Float", "Real"),
                    ("Double", "Real"),
                    ("Boolean", "Bool"),
                    ("Map", "Dictionary"),
                ];
                Some(match usual.iter().find(|(foreign, _)| foreign.eq_ignore_ascii_case(&written)) {
                    Some((_, own)) => error.label(format!("did you mean `{own}`?")),
                    None => error.suggest(&written, self.class_names().chain(["Void"])),
                })
            }),
        }
    }

    /// The classes that a program can name, for suggestions.
    pub fn class_names(&self) -> impl Iterator<Item = &str> {
        let own = self.program_defs.values().flatten().map(|&class| self.name(class));
        own.chain(self.library.iter().filter(|class| !class.internal).map(|class| class.name))
    }

    pub fn global_names(&self) -> impl Iterator<Item = &str> {
        self.global_ids.keys().map(|&name| self.text(name)).chain(["tycoon"])
    }

    /// A global or a library class: what a bare name means if it is no method.
    pub fn pool_entry(&mut self, name: Name, namespace: NamespaceId) -> Option<Named> {
        let global = self.global(name).filter(|_| namespace != NamespaceId::LIBRARY).map(Named::Global);
        let system = || (self.text(name) == "tycoon").then_some(Named::System);
        global.or_else(system).or_else(|| self.visible_library_class(name, namespace).map(Named::Class))
    }

    pub fn resolve(&mut self, send: &Send, place: Place) -> Named {
        let is_implicit = matches!(send.receiver, Receiver::Implicit);
        match send.selector {
            Name::NIL if is_implicit && send.is_unary() => return Named::Nil,
            Name::TRUE | Name::FALSE if is_implicit && send.is_unary() => {
                return Named::Bool(send.selector == Name::TRUE);
            }
            _ => {}
        }
        let is_method = |this: &mut Self| this.lookup(place.class, send.selector, None).is_some();
        // In the 1.0.3 dialect, any method hides a class.
        if let Some(path) = dotted_name(send).filter(|_| !(self.legacy && is_implicit && is_method(self)))
            && let Some(class) = self.program_class(&path, place.namespace, send.selector_span)
        {
            return Named::Class(class);
        }
        if !is_implicit || !(send.is_unary() || send.assigns.is_some()) || is_method(self) {
            return Named::Send;
        }
        match self.pool_entry(send.assigns.unwrap_or(send.selector), place.namespace) {
            Some(entry) if send.is_unary() || matches!(entry, Named::Global(_)) => entry,
            _ => Named::Send,
        }
    }

    /// The private message rule: whether this send may reach a private method.
    pub fn may_send_privately(&mut self, send: &Send, place: Place) -> bool {
        let Receiver::Value(receiver) = &send.receiver else { return true };
        let bound_to = match receiver.kind {
            ExprKind::Local(var) => match self.syntax.variable(var) {
                variable if variable.assigned => BoundTo::Other,
                variable if variable.bound_to == BoundTo::SelfRef && variable.class_depth == place.depth => {
                    BoundTo::Other
                }
                variable => variable.bound_to,
            },
            _ => receiver.bound_to(),
        };
        let is_metaclass = |this: &mut Self| this.inherits(place.class, DefId::CONCRETE_CLASS);
        bound_to == BoundTo::SelfRef
            || self.syntax.names.is_internal(send.selector)
            || ((bound_to == BoundTo::NewInstance || self.legacy) && is_metaclass(self))
    }
}

/// The parts of `a.b.C`, if the send has that form.
fn dotted_name(mut send: &Send) -> Option<smallvec::SmallVec<[Name; 4]>> {
    /// More parts than any package has, so that a long chain of sends is not walked again at each link.
    const MAX_PARTS: usize = 16;
    let mut parts = smallvec::SmallVec::new();
    while send.is_unary() && parts.len() < MAX_PARTS && (parts.is_empty() || send.type_args.is_empty()) {
        parts.insert(0, send.selector);
        send = match &send.receiver {
            Receiver::Implicit => return Some(parts),
            Receiver::Value(crate::syntax::ast::Expr { kind: ExprKind::Send(inner), .. }) => inner,
            _ => return None,
        };
    }
    None
}
