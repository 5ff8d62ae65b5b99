//! Takes source text through the front end, and runs what is accepted.

use std::path::Path;

use tycoon_frontend::{Accepted, Command, Program, Severity, Unit, decode};
use tycoon_jit::Engine;
use tycoon_runtime::{Outcome, Thread, Value};

use crate::failure::{self, Failure};
use crate::host::{Host, constant, with_program};
use crate::persistence::Store;
use crate::{assumptions, report};

/// Files that load one another in a circle end here.
const MAX_LOAD_DEPTH: usize = 64;

pub(crate) struct Evaluated {
    /// Kept until the enclosing scope of the thread ends.
    pub value: Value,
    /// None for Void.
    pub ty: Option<String>,
}

pub(crate) fn run_file(thread: &Thread, path: &Path, depth: usize) -> Result<Evaluated, Failure> {
    let bytes = thread
        .blocking(|| std::fs::read(path))
        .map_err(|error| Failure::Rejected(failure::unreadable(path, &error)))?;
    run_units(thread, &path.to_string_lossy(), decode(&bytes), Some(path), depth)
}

pub(crate) fn run_text(thread: &Thread, name: &str, text: String) -> Result<Evaluated, Failure> {
    run_units(thread, name, text, None, 0)
}

/// Brings in the store and the class files, without running anything.
pub(crate) fn open(thread: &Thread) -> Result<(), Failure> {
    run_text(thread, "", String::new()).map(drop)
}

fn run_units(
    thread: &Thread,
    name: &str,
    text: String,
    path: Option<&Path>,
    depth: usize,
) -> Result<Evaluated, Failure> {
    let mut units = with_program(thread, |program| program.parse(name, text, path));
    if units.len() == 1 {
        return run_unit(thread, units.remove(0), depth);
    }
    let (mut last, mut status, mut has_failed) = (Evaluated { value: Value::NIL, ty: None }, 0, false);
    for unit in units {
        if has_failed && unit.continues {
            continue;
        }
        let outcome = run_unit(thread, unit, depth);
        has_failed = outcome.is_err();
        match outcome {
            Ok(evaluated) => last = evaluated,
            Err(failure) => status = failure.report(thread).max(status),
        }
    }
    if status == 0 { Ok(last) } else { Err(Failure::Reported(status)) }
}

/// The diagnostics so far, with a last line that counts the errors.
pub(crate) fn diagnostics(thread: &Thread) -> String {
    let colour = Host::of(thread).options.colour;
    let all = with_program(thread, |program| program.take_diagnostics(colour));
    let errors = all.iter().filter(|(severity, _)| *severity != Severity::Warning).count();
    let text: String = all.into_iter().map(|(_, text)| text + "\n\n").collect();
    if errors > 1 {
        format!("{text}found {errors} errors\n")
    } else {
        text.strip_suffix('\n').unwrap_or_default().into()
    }
}

fn run_unit(thread: &Thread, mut unit: Unit, depth: usize) -> Result<Evaluated, Failure> {
    let options = &Host::of(thread).options;
    if options.dump_ast {
        eprint!("{}", with_program(thread, |program| program.dump(&unit)));
    }
    let has_other_threads = options.interactive && thread.runtime().thread_count() > 1;
    if has_other_threads && with_program(thread, |program| program.redefines(&unit)) {
        return Err(Failure::Rejected("error: nothing can be redefined while other threads are running\n".into()));
    }
    Store::of(thread).adopt_into(thread, &mut unit)?;
    let (accepted, text) = (with_program(thread, |program| program.accept(unit)), diagnostics(thread));
    let accepted = accepted.ok_or_else(|| Failure::Rejected(text.clone()))?;
    failure::print(thread, &text);
    Store::of(thread).load(thread)?;
    let value =
        run_accepted(thread, &accepted).map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))?;
    accepted.commands.iter().try_for_each(|command| obey(thread, command, depth))?;
    Ok(Evaluated { value, ty: accepted.result_type })
}

pub(crate) fn run_accepted(thread: &Thread, accepted: &Accepted) -> Outcome {
    let engine = Engine::of(thread);
    if let Some(renewed) = &accepted.new_epoch {
        engine.start_epoch(thread);
        engine.with_linker(thread, |linker| thread.scope(|| linker.migrate(thread, renewed)));
    }
    // Text that a running program compiles cannot change what its callers were compiled for.
    if !tycoon_jit::is_within_code() {
        assumptions::settle(thread, Store::of(thread).has_image());
    }
    accepted
        .function
        .map_or(Ok(Value::NIL), |function| engine.call(thread, function, &[constant(thread, Program::script_receiver)]))
}

pub(crate) fn change_classes<T>(thread: &Thread, change: impl FnOnce(&mut Program) -> T) -> T {
    let answer = with_program(thread, change);
    Engine::of(thread).start_epoch(thread);
    answer
}

fn obey(thread: &Thread, command: &Command, depth: usize) -> Result<(), Failure> {
    match (command.name.as_str(), &command.argument) {
        ("load", Some(name)) if depth >= MAX_LOAD_DEPTH => {
            return Err(Failure::Rejected(format!("error: `{name}` loads itself\n")));
        }
        ("load", Some(name)) => {
            run_file(thread, &with_program(thread, |program| program.find_file(name)), depth + 1)?;
        }
        ("exit", _) => thread.host().exit(thread, 0),
        ("make", _) => change_classes(thread, Program::reload_changed_files),
        (other, _) => failure::print(
            thread,
            &format!("warning: `DO {other}` does nothing; the commands are load, make and exit\n"),
        ),
    }
    Ok(())
}
