//! The command line.

mod arguments;
mod check;
mod doc;
mod top_level;

use std::io::Read;
use std::path::{Path, PathBuf};

use arguments::Task;
use tycoon_frontend::decode;
use tycoon_runtime::{Thread, console};

use crate::driver::{self, Evaluated, Failure};
use crate::host::{Host, ask_library, with_program};
use crate::report;

/// The status for a fault of the implementation: EX_SOFTWARE.
const INTERNAL_ERROR: i32 = 70;

pub fn run_command_line() -> ! {
    std::panic::set_hook(Box::new(report_panic));
    tycoon_runtime::tune_allocator();
    let (task, options) = arguments::parse();
    console::flush_on_every_exit();
    let started = Host::start(options, |thread| thread.host().exit(thread, perform(thread, task)));
    match started.map(|main| main.join()) {
        Ok(_) => std::process::exit(INTERNAL_ERROR),
        Err(error) => console::fatal(&format!("cannot reserve the memory to start: {error}")),
    }
}

fn report_panic(panic: &std::panic::PanicHookInfo) {
    // Printing fails when standard error has been closed, which is no fault of ours.
    if panic.payload_as_str().is_some_and(|message| message.starts_with("failed printing to")) {
        std::process::exit(1);
    }
    eprintln!("error: internal error in tycoon {}: {panic}", env!("CARGO_PKG_VERSION"));
    eprintln!("This is a fault of tycoon, not of your program. Please report it in the project's issue tracker, with");
    eprintln!("this message and the program. Meanwhile, --interpret may get round it.");
    std::process::exit(INTERNAL_ERROR);
}

/// The folder of a file, in a form that can be joined to.
fn folder_of(file: &Path) -> PathBuf {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).into()
}

/// Answers the exit status.
fn perform(thread: &Thread, task: Task) -> i32 {
    let options = &Host::of(thread).options;
    if let Task::Check { paths, syntax_only, as_library } = &task {
        return check::run(options, paths, *syntax_only, *as_library);
    }
    let home = if let Task::Script(script) = &task { folder_of(Path::new(script)) } else { ".".into() };
    if let Err(error) = with_program(thread, |program| options.prepare_search(program, home)) {
        return Failure::Rejected(error).report(thread);
    }
    let outcome = match task {
        Task::Script(script) if script == "-" => run_standard_input(thread).map(drop),
        Task::Script(script) => driver::run_file(thread, Path::new(&script), 0).map(drop),
        Task::Code(code) => {
            driver::run_text(thread, "-e", decode(code.as_bytes())).and_then(|last| show(thread, &last))
        }
        Task::Doc(name) => doc::run(thread, name.as_deref()),
        Task::TopLevel | Task::Check { .. } => top_level::run(thread),
    };
    outcome.map_or_else(|failure| failure.report(thread), |()| 0)
}

fn run_standard_input(thread: &Thread) -> Result<Evaluated, Failure> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Failure::Rejected(report::unreadable(Path::new("-"), &error)))?;
    driver::run_text(thread, "<stdin>", decode(&bytes))
}

fn show(thread: &Thread, last: &Evaluated) -> Result<(), Failure> {
    if last.ty.is_some() && !last.value.is_nil() {
        ask_library(thread, "__show", &[last.value])
            .map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))?;
    }
    Ok(())
}
