//! The interactive top level.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::PathBuf;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};
use tycoon_frontend::{decode, is_incomplete};
use tycoon_runtime::{Thread, console};

use crate::driver::{self, Evaluated};
use crate::failure::Failure;
use crate::host::{ask_library, with_program};
use crate::report;

struct Completion<'a>(&'a Thread);

fn last_word(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').len())
}

impl Completer for Completion<'_> {
    type Candidate = String;

    fn complete(&self, line: &str, position: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let (before, begun) = last_word(&line[..position]);
        let known = |program: &mut tycoon_frontend::Program| match before.strip_suffix('.') {
            Some(receiver) => program.selectors_of(last_word(receiver).1),
            None => program.top_level_names(),
        };
        let mut names = self.0.unblocked(|| with_program(self.0, known));
        names.retain(|name| name.starts_with(begun) && last_word(name).0.is_empty());
        names.sort();
        names.dedup();
        Ok((before.len(), names))
    }
}

impl rustyline::hint::Hinter for Completion<'_> {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion<'_> {}
impl rustyline::validate::Validator for Completion<'_> {}
impl rustyline::Helper for Completion<'_> {}

/// A terminal with line editing, or else plain standard input.
struct Lines<'a> {
    editor: Option<Editor<Completion<'a>, FileHistory>>,
    history: Option<PathBuf>,
}

impl<'a> Lines<'a> {
    fn new(thread: &'a Thread) -> Self {
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut editor = std::io::stdin().is_terminal().then(|| Editor::with_config(config).ok()).flatten();
        let history = std::env::home_dir().map(|home| home.join(".tycoon_history"));
        if let Some(editor) = &mut editor {
            editor.set_helper(Some(Completion(thread)));
            // There is none the first time.
            let _ = history.as_ref().map(|file| editor.load_history(file));
            console::print(&format!("Tycoon-2 {}. Tab completes, Ctrl-D leaves.\n", env!("CARGO_PKG_VERSION")));
        }
        Self { editor, history }
    }

    fn line(&mut self, prompt: &str) -> Result<String, ReadlineError> {
        console::end_line()?;
        if let Some(editor) = &mut self.editor {
            return editor.readline(prompt).map(|line| line + "\n");
        }
        // Byte by byte, so that what follows is still there for the program, and after a rollback.
        let (mut input, mut bytes, mut byte) =
            (File::from(std::io::stdin().as_fd().try_clone_to_owned()?), Vec::new(), [0]);
        while bytes.last() != Some(&b'\n') && input.read(&mut byte)? > 0 {
            bytes.extend(byte);
        }
        if bytes.is_empty() { Err(ReadlineError::Eof) } else { Ok(decode(&bytes)) }
    }

    /// As many lines as make a whole input. `None` at the end.
    fn input(&mut self) -> Option<String> {
        let mut text = String::new();
        while text.trim().is_empty() || is_incomplete(&text) {
            match self.line(if text.trim().is_empty() { "> " } else { ". " }) {
                Ok(line) => text += &line,
                Err(ReadlineError::Interrupted) => text.clear(),
                Err(_) if text.trim().is_empty() => return None,
                Err(_) => break,
            }
        }
        if let Some((editor, file)) = self.editor.as_mut().zip(self.history.as_ref()) {
            // History is a comfort, and no reason to stop.
            let _ = editor.add_history_entry(text.trim()).and_then(|_| editor.append_history(file));
        }
        Some(text)
    }
}

pub(super) fn run(thread: &Thread) -> Result<(), Failure> {
    driver::open(thread)?;
    let mut lines = Lines::new(thread);
    // SAFETY: the process ends without this thread ever ending.
    let interrupter = unsafe { thread.interrupter() };
    console::interrupt_instead(move |signal| interrupter.interrupt(signal));
    while let Some(text) = thread.blocking(|| lines.input()) {
        thread.scope(|| {
            // An interrupt that came too late for the last input is not meant for this one.
            thread.forget_interrupts();
            if let Err(failure) = driver::run_text(thread, "<input>", text).and_then(|last| show(thread, last)) {
                failure.report(thread);
            }
        });
    }
    Ok(())
}

fn show(thread: &Thread, Evaluated { value, ty }: Evaluated) -> Result<(), Failure> {
    // The result of `out << x` is only there to be chained.
    let Some(ty) = ty.filter(|ty| ty != "Output") else { return Ok(()) };
    let text = ask_library(thread, "__describe", &[value]).and_then(|text| thread.text(text));
    let text = text.map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))?;
    let _ = thread.blocking(console::end_line);
    thread.blocking(|| console::print(&format!("{text} :{ty}\n")));
    Ok(())
}
