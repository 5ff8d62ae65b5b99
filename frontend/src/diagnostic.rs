//! Diagnostics as data, and their one renderer.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::source::{Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Severity {
    /// The program has no meaning, whatever the flags.
    Error,
    /// The program can still be run unchecked.
    TypeError,
    Warning,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub title: String,
    pub span: Span,
    label: Box<str>,
    /// Other places that bear on it.
    related: Vec<(Span, String)>,
    notes: Vec<String>,
    help: Option<Box<str>>,
}

impl Diagnostic {
    fn new(severity: Severity, span: Span, title: String) -> Self {
        Self { severity, title, span, label: "".into(), related: Vec::new(), notes: Vec::new(), help: None }
    }

    pub(crate) fn error(span: Span, title: impl Into<String>) -> Self {
        Self::new(Severity::Error, span, title.into())
    }

    pub(crate) fn type_error(span: Span, title: impl Into<String>) -> Self {
        Self::new(Severity::TypeError, span, title.into())
    }

    pub(crate) fn warning(span: Span, title: impl Into<String>) -> Self {
        Self::new(Severity::Warning, span, title.into())
    }

    pub(crate) fn even_if_unchecked(self) -> Self {
        Self { severity: Severity::Error, ..self }
    }

    pub(crate) fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub(crate) fn label(self, label: impl Into<Box<str>>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub(crate) fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub(crate) fn notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    pub(crate) fn note(self, note: impl Into<String>) -> Self {
        self.notes([note.into()])
    }

    pub(crate) fn help(self, help: impl Into<Box<str>>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Labels it with the likeliest of `candidates`, if any is close to what was written.
    pub(crate) fn suggest<'a>(self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(written, candidates) {
            Some(meant) => self.label(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    pub(crate) fn render(&self, sources: &Sources, colour: bool) -> String {
        let file = sources.file(self.span.start);
        let in_file = |span: &Span| std::ptr::eq(sources.file(span.start), file);
        let (near, far): (Vec<_>, Vec<_>) = self.related.iter().partition(|(span, _)| in_file(span));
        // Only the lines concerned, so that many errors in a long file cost no more than the file's length.
        let spans = || near.iter().map(|(span, _)| *span).chain([self.span]);
        let (line, first) = file.line(spans().map(|span| span.start).min().unwrap_or_default());
        let last = file.line(spans().map(|span| span.end).max().unwrap_or_default()).1;
        let local = |span: Span| {
            (span.start - file.start) as usize - first.start..(span.end - file.start) as usize - first.start
        };
        let snippet = Snippet::source(&file.text[first.start..last.end])
            .line_start(line)
            .path(&file.name)
            .annotation(
                AnnotationKind::Primary.span(local(self.span)).label(Some(&*self.label).filter(|l| !l.is_empty())),
            )
            .annotations(near.iter().map(|(span, label)| AnnotationKind::Context.span(local(*span)).label(label)));
        let far = far.iter().filter(|(span, _)| !sources.file(span.start).embedded);
        let far = far.map(|(span, label)| format!("{}: {label}", sources.describe(span.start)));
        let level = if self.severity == Severity::Warning { Level::WARNING } else { Level::ERROR };
        let report = level
            .primary_title(&self.title)
            .element(snippet)
            .elements(far.chain(self.notes.iter().cloned()).map(|note| Level::NOTE.message(note)))
            .elements(self.help.iter().map(|help| Level::HELP.message(&**help)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[report])
    }
}

/// Prefers a difference in letter case, then the fewest edits, of which it allows one for every three characters.
pub fn closest<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (lowered, allowed) = (written.to_lowercase(), written.len() / 3);
    let plausible =
        candidates.into_iter().filter(|&name| name != written && name.len().abs_diff(written.len()) <= allowed);
    let scored = plausible.map(|name| (strsim::osa_distance(&lowered, &name.to_lowercase()), name));
    scored.filter(|(distance, _)| *distance <= allowed).min().map(|(_, name)| name)
}

/// "1 argument", "2 arguments".
pub(crate) fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
