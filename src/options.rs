//! What can be chosen about a run, and what that means for each crate.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use tycoon_frontend::{LibraryClass, Program};
use tycoon_jit::{Dump, Tiering};

/// Enough for some millions of compiled frames, and for over a million interpreted ones.
pub(crate) const STACK_BYTES: usize = 400 << 20;
const INTERPRETER_STACK_BYTES: usize = 1500 << 20;

#[derive(Clone, Default, Debug)]
pub(crate) struct Options {
    /// Class files, and folders to search for them.
    pub includes: Vec<PathBuf>,
    pub unchecked: bool,
    pub no_contracts: bool,
    pub legacy: bool,
    pub interactive: bool,
    pub store: Option<PathBuf>,
    pub drop_slots: bool,
    pub max_heap: Option<usize>,
    pub interpret: bool,
    pub gc_stress: bool,
    pub tiering: Tiering,
    pub dump_ast: bool,
    pub dumps: Vec<Dump>,
    pub stats: bool,
    pub profile: bool,
    pub perf_map: bool,
    /// Diagnostics may use colour.
    pub colour: bool,
    /// The script's name, and then its arguments.
    pub arguments: Vec<String>,
}

impl Options {
    pub fn is_checked(&self) -> bool {
        !self.unchecked && !self.legacy
    }

    pub fn program_to_run(&self) -> Program {
        self.empty_program(self.is_checked(), self.legacy)
    }

    /// `checked` says whether type errors refuse its units.
    pub fn program_to_check(&self, checked: bool) -> Program {
        self.empty_program(checked, false)
    }

    fn empty_program(&self, checked: bool, lenient: bool) -> Program {
        let class = |file: &tycoon_stdlib::ClassFile| LibraryClass {
            name: file.name,
            text: file.text,
            internal: file.topic == "internal",
            is_abstract: file.is_abstract,
        };
        let settings = tycoon_frontend::Settings {
            legacy: self.legacy,
            checked,
            lenient,
            contracts: !self.no_contracts && !self.legacy,
            open_world: self.legacy,
            interactive: self.interactive,
        };
        Program::new(tycoon_stdlib::CLASSES.iter().map(class).collect(), settings)
    }

    /// Sets where `program` finds classes, `home` first, and loads the class files that were named.
    pub fn prepare_search(&self, program: &mut Program, home: PathBuf) -> Result<(), String> {
        let from_environment = std::env::var_os("TL2_PATH").unwrap_or_default();
        let (folders, files): (Vec<_>, Vec<_>) = self.includes.iter().cloned().partition(|path| path.is_dir());
        let listed = std::env::split_paths(&from_environment).filter(|folder| !folder.as_os_str().is_empty());
        std::iter::once(home).chain(folders).chain(listed).for_each(|folder| program.add_to_search_path(folder));
        files.iter().try_for_each(|file| {
            program.load_class_file(file).map_err(|error| crate::failure::unreadable(file, &error))
        })
    }

    /// The command line that goes on from the last commit in `store`, with the same choices.
    pub fn restart(&self, store: &Path) -> Vec<OsString> {
        let switches = [
            (self.unchecked, "--unchecked"),
            (self.no_contracts, "--no-contracts"),
            (self.legacy, "--legacy"),
            (self.interpret, "--interpret"),
            (self.gc_stress, "--gc-stress"),
            (self.drop_slots, "--drop-slots"),
        ];
        let mut words: Vec<OsString> =
            switches.iter().filter(|(is_set, _)| *is_set).map(|(_, word)| word.into()).collect();
        words.extend(self.max_heap.map(|bytes| format!("--max-heap={bytes}").into()));
        words.extend(self.includes.iter().flat_map(|path| ["-I".into(), path.into()]));
        if self.interactive {
            words.extend(["--store".into(), store.into()]);
        } else {
            words.extend(["resume".into(), "--rolled-back".into(), "--".into(), store.into()]);
            words.extend(self.arguments.iter().map(OsString::from));
        }
        words
    }

    pub fn runtime(&self) -> tycoon_runtime::Config {
        tycoon_runtime::Config {
            max_heap: self.max_heap,
            gc_stress: self.gc_stress,
            latin1: self.legacy,
            arguments: self.arguments.clone(),
            stack_bytes: if self.interpret { INTERPRETER_STACK_BYTES } else { STACK_BYTES },
        }
    }

    pub fn engine(&self) -> tycoon_jit::Settings {
        tycoon_jit::Settings {
            interprets: self.interpret,
            tiering: self.tiering,
            trusts_sealed_types: self.is_checked(),
            verifies: cfg!(debug_assertions) || self.gc_stress || self.tiering != Tiering::Normal,
            dumps: self.dumps.clone(),
            writes_perf_map: self.perf_map,
        }
    }
}
