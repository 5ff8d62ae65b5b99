//! The embedding API. Tycoon code needs a very large stack, so a session has a thread of its own, and waits for it.

use std::fmt;
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};

use tycoon_runtime::{Thread, console};

use crate::driver::{self, Evaluated};
use crate::failure::{self, Failure};
use crate::host::{Host, ask_library, with_program};
use crate::options::Options;
use crate::{report, wiring};

/// A copy of a Tycoon-2 value.
#[derive(Clone, PartialEq, Debug)]
#[non_exhaustive]
pub enum Value {
    /// Also the result of a text whose type is Void.
    Nil,
    Bool(bool),
    Int(i32),
    Long(i64),
    Real(f64),
    Char(char),
    /// A String or a Symbol.
    String(String),
    /// Any other object, by its `printString`.
    Object(String),
}

#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The text has errors, shown here as the command line would show them. None of it ran.
    Rejected(String),
    /// The text raised an exception and did not catch it.
    #[non_exhaustive]
    Exception { class: String, message: String, trace: String },
    /// The system refused memory or a thread.
    System(std::io::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rejected(diagnostics) => f.write_str(diagnostics.trim_end()),
            Self::Exception { message, trace, .. } => write!(f, "uncaught exception: {message}\n{}", trace.trim_end()),
            Self::System(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Uncaught(failure::Uncaught { class, message, trace }) => Self::Exception { class, message, trace },
            Failure::Rejected(diagnostics) => Self::Rejected(diagnostics),
            Failure::Reported(_) => Self::Rejected(String::new()),
        }
    }
}

/// Chooses how a [`Session`] runs.
#[derive(Clone, Debug)]
pub struct Builder(Options);

impl Builder {
    /// Adds a class file, or a folder that is searched for class files.
    pub fn include(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.includes.push(path.into());
        self
    }

    /// Past this many bytes, OutOfMemory is raised.
    pub fn max_heap(mut self, bytes: usize) -> Self {
        self.0.max_heap = Some(bytes);
        self
    }

    /// Runs texts despite their type errors.
    pub fn unchecked(mut self) -> Self {
        self.0.unchecked = true;
        self
    }

    pub fn start(self) -> Result<Session, Error> {
        let (jobs, inbox) = channel::<Job>();
        let serve = move |thread: &Thread| {
            while let Ok(job) = thread.blocking(|| inbox.recv()) {
                thread.scope(|| job(thread));
            }
        };
        wiring::start(self.0, None, serve).map_err(Error::System)?;
        let session = Session { jobs };
        let prepare = |thread: &Thread| {
            with_program(thread, |program| Host::of(thread).options.prepare_search(program, ".".into()))
        };
        session.run(prepare)?.map_err(Error::Rejected)?;
        Ok(session)
    }
}

type Job = Box<dyn FnOnce(&Thread) + Send>;

/// A running Tycoon-2 system, with its own heap and classes.
///
/// Its output goes to the standard output of the process, and `tycoon.exit` ends the process.
pub struct Session {
    jobs: Sender<Job>,
}

impl Session {
    pub fn builder() -> Builder {
        Builder(Options { interactive: true, arguments: vec!["tycoon".into()], ..Options::default() })
    }

    /// Checks and runs `source`, and answers the value of its last statement.
    pub fn eval(&mut self, source: &str) -> Result<Value, Error> {
        let source = tycoon_frontend::decode(source.as_bytes());
        self.run(|thread| {
            let outcome = driver::run_text(thread, "<text>", source).and_then(|evaluated| copy_out(thread, &evaluated));
            thread.blocking(console::flush).map_err(Error::System)?;
            Ok(outcome?)
        })?
    }

    fn run<T: Send + 'static>(&self, work: impl FnOnce(&Thread) -> T + Send + 'static) -> Result<T, Error> {
        let (reply, answer) = channel();
        let _ = self.jobs.send(Box::new(move |thread| _ = reply.send(work(thread))));
        answer.recv().map_err(|_| Error::System(std::io::Error::other("the session's thread has ended")))
    }
}

fn copy_out(thread: &Thread, evaluated: &Evaluated) -> Result<Value, Failure> {
    let value = evaluated.value;
    let immediate = (value.is_nil() || evaluated.ty.is_none()).then_some(Value::Nil);
    let immediate = immediate.or(value.as_bool().map(Value::Bool)).or(value.as_int().map(Value::Int));
    let immediate = immediate.or(value.as_long().map(Value::Long)).or(value.as_real().map(Value::Real));
    if let Some(immediate) = immediate.or(value.as_char().map(Value::Char)) {
        return Ok(immediate);
    }
    let copied = thread.text(value).map(Value::String).or_else(|not_text| {
        thread.catch(not_text);
        ask_library(thread, "__describe", &[value]).and_then(|text| thread.text(text)).map(Value::Object)
    });
    copied.map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))
}
