//! Types as a program would write them, and the reasons why one did not conform to another.

use super::subtype::Reason;
use super::{Signature, Ty, TyKind, Types};
use crate::classes::DefId;
use crate::diagnostic::count;
use crate::syntax::Name;

/// Deeper parts of a type are left out.
const MAX_DEPTH: usize = 6;
/// Of a longer path to a difference, the middle is left out.
const MAX_REASONS: usize = 7;

impl Types {
    pub fn display(&self, ty: Ty) -> String {
        self.display_within(ty, MAX_DEPTH)
    }

    fn display_within(&self, ty: Ty, room: usize) -> String {
        let syntax = &self.classes.syntax;
        match self.kind(ty) {
            _ if room == 0 => "...".into(),
            TyKind::Error => "_".into(),
            TyKind::Void => "Void".into(),
            TyKind::Nil => "Nil".into(),
            TyKind::SelfOf(_) | TyKind::Actual(_) => "Self".into(),
            TyKind::Param(id) | TyKind::Arbitrary(id, _) => syntax.type_param_name(*id).into(),
            TyKind::Class(class, args) if args.is_empty() => self.classes.name(*class).into(),
            TyKind::Class(class, args) => {
                let args: Vec<_> = args.iter().map(|&arg| self.display_within(arg, room - 1)).collect();
                format!("{}({})", self.classes.name(*class), args.join(", "))
            }
            TyKind::Fun(signature) => {
                format!(
                    "Fun({}):{}",
                    self.parameters(signature, room - 1),
                    self.display_within(signature.result, room - 1)
                )
            }
            TyKind::Unknown(_) => match (self.so_far(ty), self.as_unknown(ty).and_then(|unknown| unknown.param)) {
                (Ty::NIL, Some(param)) => syntax.type_param_name(param).into(),
                (lower, _) => self.display_within(lower, room),
            },
        }
    }

    fn parameters(&self, signature: &Signature, room: usize) -> String {
        let mut positional: Vec<_> =
            signature.params.iter().map(|&ty| format!(":{}", self.display_within(ty, room))).collect();
        for param in signature.type_params.iter().rev() {
            let (name, relation) =
                (self.classes.syntax.type_param_name(param.id), if param.exact { "=" } else { "<:" });
            positional.insert(param.position, format!("{name} {relation} {}", self.display_within(param.bound, room)));
        }
        let keyword =
            |&(name, ty): &(Name, Ty)| format!(" {}: :{}", self.classes.text(name), self.display_within(ty, room));
        (positional.join(", ") + &signature.keywords.iter().map(keyword).collect::<String>()).trim_start().into()
    }

    /// A selector as it is declared: in quotes unless it is a name.
    pub fn display_selector(&self, selector: Name) -> String {
        let text = self.classes.text(selector);
        if text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') { text.into() } else { format!("\"{text}\"") }
    }

    pub fn display_method(&self, selector: Name, signature: &Signature) -> String {
        let parameters = self.parameters(signature, MAX_DEPTH);
        let parameters = if parameters.is_empty() { parameters } else { format!("({parameters})") };
        format!("{}{parameters} :{}", self.display_selector(selector), self.display(signature.result))
    }

    /// Why the last test failed: the path to the difference, from the outside in.
    pub fn explanation(&self) -> Vec<String> {
        let mut notes: Vec<_> = self.derived.relation.reasons.iter().rev().filter_map(|it| self.explain(it)).collect();
        if notes.len() > MAX_REASONS {
            notes.splice(3..notes.len() - 3, ["...and so on, until:".into()]);
        }
        notes
    }

    fn explain(&self, reason: &Reason) -> Option<String> {
        let show = |ty: &Ty| match self.kind(*ty) {
            TyKind::SelfOf(class) => format!("Self` of `{}", self.classes.name(*class)),
            _ => self.display(*ty),
        };
        let name = |class: &DefId| self.classes.name(*class);
        Some(match reason {
            Reason::TooComplex => {
                "the comparison was given up, because these types keep growing as they are unfolded".into()
            }
            Reason::Missing { ty, selector, wanted: Some(wanted) } => {
                format!("`{}` has no method `{}`", show(ty), self.display_method(*selector, wanted))
            }
            Reason::Missing { .. } => return None,
            Reason::Private { ty, selector } => {
                format!(
                    "`{}` is private in `{}`, and only public methods count",
                    self.display_selector(*selector),
                    show(ty)
                )
            }
            Reason::Method { ty, selector, found, wanted } => {
                let [found, wanted] = [found, wanted].map(|signature| self.display_method(*selector, signature));
                format!("`{}` has `{found}`, where `{wanted}` is needed", show(ty))
            }
            Reason::ParameterCount { found, wanted } => format!("it takes {}, not {wanted}", count(*found, "argument")),
            Reason::MissingKeyword(keyword) => format!("it lacks the keyword `{}:`", self.classes.text(*keyword)),
            Reason::Parameter { passed, accepted } => {
                format!("it may be passed any `{}`, but accepts only `{}`", show(passed), show(accepted))
            }
            Reason::Result { found, wanted } => {
                format!("its result `{}` does not conform to `{}`", show(found), show(wanted))
            }
            Reason::TypeArgument { class, index, found, wanted } => {
                let variance = self.derived.variances.get(class)?[*index];
                let (found, wanted, class) = (show(found), show(wanted), name(class));
                match (variance.gives, variance.takes) {
                    (true, true) => {
                        format!("`{class}` both takes and gives this argument, so `{found}` must equal `{wanted}`")
                    }
                    (true, false) => format!("the argument `{found}` of `{class}` does not conform to `{wanted}`"),
                    _ => format!("`{class}` takes this argument, so `{wanted}` must conform to `{found}`"),
                }
            }
            Reason::Bound { ty, bound } => format!("`{}` does not keep to the bound `{}`", show(ty), show(bound)),
            // That one number is not another needs no saying; that a look-alike will not do, does.
            Reason::Sealed(class) if *class != DefId::BOOL => return None,
            Reason::Sealed(class) => format!("`{}` is sealed: no other class conforms to it", name(class)),
            Reason::Branded(class) => {
                format!("`{}` is an exception class: only its subclasses conform to it", name(class))
            }
        })
    }
}
