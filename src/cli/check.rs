//! `tycoon check`. Each script is a program of its own, and so are the class files of each folder together.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tycoon_frontend::{Program, Severity, Unit, decode};

use super::folder_of;
use crate::failure::unreadable;
use crate::options::{Options, STACK_BYTES};

enum Job<'a> {
    ClassFiles(PathBuf, Vec<&'a Path>),
    Script(&'a Path),
}

struct Check<'a> {
    options: &'a Options,
    /// Each text with whether it is an error.
    messages: Vec<(String, bool)>,
}

/// Answers the exit status.
pub(super) fn run(options: &Options, paths: &[PathBuf], syntax_only: bool, as_library: bool) -> i32 {
    let (mut gathering, mut files) = (Check { options, messages: Vec::new() }, Vec::new());
    paths.iter().for_each(|path| gathering.gather(path, &mut files));
    let mut folders: Vec<_> = paths.iter().filter(|path| path.is_dir()).cloned().collect();
    let mut class_files = BTreeMap::<PathBuf, Vec<&Path>>::new();
    for file in files.iter().filter(|file| is_class_file(file) && !syntax_only) {
        class_files.entry(if as_library { ".".into() } else { folder_of(file) }).or_default().push(file);
    }
    if options.legacy {
        // Old programs spread their classes over folders, which they register when they run.
        folders.extend(class_files.keys().cloned());
    }
    let scripts = files.iter().filter(|file| !is_class_file(file) || syntax_only).map(|file| Job::Script(file));
    let jobs = class_files.into_iter().map(|(folder, files)| Job::ClassFiles(folder, files)).chain(scripts);
    let found = in_parallel(jobs.collect(), |job| {
        let mut check = Check { options, messages: Vec::new() };
        match job {
            Job::ClassFiles(folder, files) => {
                let mut program = check.program(folder, &folders, as_library);
                for file in files {
                    program.load_class_file(file).unwrap_or_else(|error| check.fail(unreadable(file, &error)));
                }
                program.accept(Unit::default());
                check.report(&mut program);
            }
            Job::Script(file) => {
                let mut program = if syntax_only {
                    options.program_to_check(false)
                } else {
                    check.program(folder_of(file), &folders, false)
                };
                check.script(&mut program, file, syntax_only, &mut HashSet::new());
            }
        }
        check.messages
    });
    // A file that several programs load is reported once.
    let (mut shown, mut errors) = (HashSet::new(), 0);
    for (text, is_error) in gathering.messages.iter().chain(found.iter().flatten()).filter(|&it| shown.insert(it)) {
        eprint!("{text}");
        errors += usize::from(*is_error);
    }
    if errors > 1 {
        eprintln!("found {errors} errors");
    }
    if errors > 0 { 2 } else { 0 }
}

/// Answers the results in the order of the items. The calling thread does what no other can be started for.
fn in_parallel<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let workers = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    let (pending, results) = (Mutex::new(items.into_iter().enumerate()), Mutex::new(BTreeMap::new()));
    let serve = || {
        for (position, item) in std::iter::from_fn(|| pending.lock().next()) {
            let result = work(item);
            results.lock().insert(position, result);
        }
    };
    std::thread::scope(|scope| {
        (1..workers).for_each(|_| _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, serve));
        serve();
    });
    results.into_inner().into_values().collect()
}

fn is_class_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "tc")
}

impl Check<'_> {
    fn fail(&mut self, text: String) {
        self.messages.push((text, true));
    }

    /// `loaded` holds the files that a `DO load` has led to.
    fn script(&mut self, program: &mut Program, file: &Path, syntax_only: bool, loaded: &mut HashSet<PathBuf>) {
        let text = if file.as_os_str() == "-" {
            std::io::read_to_string(std::io::stdin()).map(Vec::from)
        } else {
            std::fs::read(file)
        };
        let text = text.map_err(|error| self.fail(unreadable(file, &error))).unwrap_or_default();
        let units = program.parse(&file.to_string_lossy(), decode(&text), Some(file));
        // The empty unit has the classes checked that have waited for a statement.
        for unit in units.into_iter().chain([Unit::default()]).filter(|_| !syntax_only) {
            program
                .registrations(&unit)
                .iter()
                .filter(|_| self.options.legacy)
                .for_each(|path| _ = program.register(path));
            let commands = program.accept(unit).map(|accepted| accepted.commands).unwrap_or_default();
            self.report(program);
            for name in commands.iter().filter(|it| it.name == "load").filter_map(|it| it.argument.as_ref()) {
                let other = program.find_file(name);
                if loaded.insert(other.clone()) {
                    self.script(program, &other, false, loaded);
                }
            }
        }
        self.report(program);
    }

    /// Does not follow links to folders, which could lead in a circle.
    fn gather(&mut self, path: &Path, files: &mut Vec<PathBuf>) {
        if !path.is_dir() {
            return files.push(path.into());
        }
        let entries = std::fs::read_dir(path).map_err(|error| self.fail(unreadable(path, &error)));
        let mut entries: Vec<_> = entries.into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        entries.sort();
        for entry in entries
            .iter()
            .filter(|entry| !entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")))
        {
            let is_source = is_class_file(entry) || entry.extension().is_some_and(|extension| extension == "tyc");
            if if entry.is_dir() { !entry.is_symlink() } else { is_source } {
                self.gather(entry, files);
            }
        }
    }

    fn program(&mut self, home: PathBuf, folders: &[PathBuf], as_library: bool) -> Program {
        let mut program = self.options.program_to_check(!self.options.unchecked);
        if as_library {
            program.treat_files_as_library();
            return program;
        }
        self.options.prepare_search(&mut program, home).unwrap_or_else(|error| self.fail(error));
        folders.iter().for_each(|folder| program.add_to_search_path(folder.clone()));
        program
    }

    fn report(&mut self, program: &mut Program) {
        let diagnostics = program.take_diagnostics(self.options.colour).into_iter();
        self.messages.extend(diagnostics.map(|(severity, text)| (text + "\n\n", severity != Severity::Warning)));
    }
}
