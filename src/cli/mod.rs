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

use crate::driver::{self, Evaluated};
use crate::failure::{self, Failure};
use crate::host::{Host, ask_library, with_program};
use crate::persistence::{self, Opened};
use crate::{report, wiring};

/// The status for a fault of the implementation: EX_SOFTWARE.
const INTERNAL_ERROR: i32 = 70;

pub fn run_command_line() -> ! {
    std::panic::set_hook(Box::new(report_panic));
    tycoon_runtime::tune_allocator();
    let (task, mut options) = arguments::parse();
    let image = match (&task, &options.store) {
        (Task::Resume { file, .. }, _) => Opened::store_or_checkpoint(file).map(Some),
        (Task::ShowStore(file), _) => Opened::read_only(file).map(Some),
        (Task::Script(_) | Task::Code(_) | Task::TopLevel, Some(file)) => Opened::store(file).map(Some),
        _ => Ok(None),
    };
    let mut image = image.unwrap_or_else(|refusal| {
        eprint!("{refusal}");
        std::process::exit(2)
    });
    if let (Task::Resume { .. } | Task::ShowStore(_), Some(image)) = (&task, &image) {
        options.legacy |= image.code.is_legacy;
        options.unchecked |= !image.code.is_checked;
    }
    let shown = image.take_if(|_| matches!(task, Task::ShowStore(_)));
    console::take_over();
    let started = wiring::start(options, image, |thread| thread.host().exit(thread, perform(thread, task, shown)));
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
fn perform(thread: &Thread, task: Task, shown: Option<Opened>) -> i32 {
    let options = &Host::of(thread).options;
    if let Task::Check { paths, syntax_only, as_library } = &task {
        return check::run(options, paths, *syntax_only, *as_library);
    }
    let home = if let Task::Script(script) = &task { folder_of(Path::new(script)) } else { ".".into() };
    // Saved threads go on with the classes that they were saved with, whatever files lie about.
    let searches = !matches!(task, Task::Resume { .. } | Task::ShowStore(_));
    if searches && let Err(error) = with_program(thread, |program| options.prepare_search(program, home)) {
        return Failure::Rejected(error).report(thread);
    }
    let outcome = match task {
        Task::Script(script) if script == "-" => run_standard_input(thread).map(drop),
        Task::Script(script) => driver::run_file(thread, Path::new(&script), 0).map(drop),
        Task::Code(code) => {
            driver::run_text(thread, "-e", decode(code.as_bytes())).and_then(|last| show(thread, &last))
        }
        Task::Resume { rolled_back, .. } => {
            driver::open(thread).and_then(|()| persistence::resume(thread, rolled_back))
        }
        Task::ShowStore(_) => shown.iter().try_for_each(|image| persistence::describe(thread, image)),
        Task::Doc(name) => doc::run(thread, name.as_deref()),
        Task::TopLevel | Task::Check { .. } => top_level::run(thread),
    };
    outcome.map_or_else(|failure| failure.report(thread), |()| 0)
}

fn run_standard_input(thread: &Thread) -> Result<Evaluated, Failure> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Failure::Rejected(failure::unreadable(Path::new("-"), &error)))?;
    driver::run_text(thread, "<stdin>", decode(&bytes))
}

fn show(thread: &Thread, last: &Evaluated) -> Result<(), Failure> {
    if last.ty.is_some() && !last.value.is_nil() {
        ask_library(thread, "__show", &[last.value])
            .map_err(|raised| Failure::Uncaught(report::uncaught(thread, raised)))?;
    }
    Ok(())
}
