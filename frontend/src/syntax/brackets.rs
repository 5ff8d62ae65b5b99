//! Balances brackets before parsing, so that one missing bracket is one error, at the place that was probably meant.
//!
//! Indentation is only consulted for a kind of bracket that is known to be short of closers.

use super::token::{Bracket, Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

struct Opener {
    bracket: Bracket,
    span: Span,
    /// Of the line that it stands on.
    indent: u16,
}

/// For each kind of bracket, how many more are opened than closed.
pub fn deficits(tokens: &[Token]) -> [i32; 3] {
    let mut deficits = [0; 3];
    for token in tokens {
        match (token.kind, token.kind.opens()) {
            (_, Some(bracket)) => deficits[bracket as usize] += 1,
            (Kind::Close(bracket), _) => deficits[bracket as usize] -= 1,
            _ => {}
        }
    }
    deficits
}

pub fn balance(tokens: Vec<Token>, diagnostics: &mut Vec<Diagnostic>) -> Vec<Token> {
    let mut deficits = deficits(&tokens);
    let (mut open, mut balanced, mut indent) = (Vec::<Opener>::new(), Vec::<Token>::with_capacity(tokens.len()), 0);
    for mut token in tokens {
        indent = token.indent.unwrap_or(indent);
        let closes = if let Kind::Close(bracket) = token.kind { Some(bracket) } else { None };
        while let Some(top) = open.last() {
            let outdented = token.indent.is_some_and(|own| own < top.indent + u16::from(closes.is_none()));
            let skipped = closes.is_some_and(|own| own != top.bracket && deficits[own as usize] >= 0);
            if token.kind != Kind::End && !(deficits[top.bracket as usize] > 0 && (outdented || skipped)) {
                break;
            }
            deficits[top.bracket as usize] -= 1;
            // An unfinished literal may have swallowed the closer, and has been reported.
            let last = balanced.last().filter(|last| last.kind != Kind::Invalid && !last.span_is_empty());
            if last.is_some() {
                let label = format!("needs a `{}`", top.bracket.closer());
                diagnostics.push(Diagnostic::error(top.span, "this bracket is never closed").label(label));
            }
            let end = balanced.last().map_or(top.span.end, |last| last.span.end);
            balanced.push(Token { kind: Kind::Close(top.bracket), span: Span { start: end, end }, indent: None });
            open.pop();
        }
        match (token.kind.opens(), closes, open.last()) {
            (Some(bracket), ..) => open.push(Opener { bracket, span: token.span, indent }),
            (_, Some(own), Some(top)) if own == top.bracket => _ = open.pop(),
            (_, Some(own), Some(top)) if deficits[top.bracket as usize] > 0 || deficits[own as usize] == 0 => {
                let title = format!("expected `{}`, found `{}`", top.bracket.closer(), own.closer());
                diagnostics.push(Diagnostic::error(token.span, title).related(top.span, "opened here"));
                deficits[top.bracket as usize] -= 1;
                deficits[own as usize] += 1;
                token.kind = Kind::Close(top.bracket);
                open.pop();
            }
            (_, Some(own), _) => {
                diagnostics.push(Diagnostic::error(token.span, format!("this `{}` closes nothing", own.closer())));
                deficits[own as usize] += 1;
                continue;
            }
            _ => {}
        }
        balanced.push(token);
    }
    balanced
}

impl Token {
    pub fn span_is_empty(&self) -> bool {
        self.span.start == self.span.end
    }
}
