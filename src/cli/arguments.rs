//! The grammar of the command line.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use tycoon_jit::{Dump, Tiering};

use crate::options::Options;

pub(super) enum Task {
    Script(String),
    Code(String),
    TopLevel,
    Check { paths: Vec<PathBuf>, syntax_only: bool, as_library: bool },
    Doc(Option<String>),
    Resume { file: PathBuf, rolled_back: bool },
    ShowStore(PathBuf),
}

const USAGE: &str = "tycoon [FLAGS] [run] SCRIPT [ARG]...
       tycoon [FLAGS] -e CODE [ARG]...
       tycoon [FLAGS]                       (the interactive top level)
       tycoon <COMMAND>";

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

fn grammar() -> Command {
    let script = Arg::new("script")
        .value_name("SCRIPT")
        .num_args(1..)
        .trailing_var_arg(true)
        .value_parser(value_parser!(PathBuf));
    let script = script.help("The script (- for standard input), and then its own arguments");
    let code =
        Arg::new("code").short('e').value_name("CODE").allow_hyphen_values(true).help("Run CODE and print its value");
    let include = Arg::new("include")
        .short('I')
        .value_name("PATH")
        .action(ArgAction::Append)
        .value_parser(value_parser!(PathBuf));
    let dump = Arg::new("dump").long("dump").value_name("STAGE").action(ArgAction::Append);
    let flags = [
        include.help("A class file, or a folder to search for class files"),
        switch("unchecked", "Run despite type errors"),
        switch("no-contracts", "Do not evaluate `require` and `ensure`"),
        switch("legacy", "Accept the dialect of release 1.0.3"),
        Arg::new("max-heap")
            .long("max-heap")
            .value_name("SIZE")
            .value_parser(size)
            .help("Raise OutOfMemory past this, such as 64M"),
        Arg::new("store")
            .long("store")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help("Work in a persistent store"),
        switch("drop-slots", "Let a changed class drop stored values"),
        switch("interpret", "Run on the reference interpreter"),
        switch("gc-stress", "Collect very often, and verify the heap"),
        dump.value_parser(["ast", "ir", "opt", "clif", "asm"]).help("Show a stage of compilation"),
        switch("stats", "Show figures of the compiler and the collector"),
        switch("profile", "Show where the time went"),
        Arg::new("tiering").long("tiering").value_parser(["hasty", "eager"]).hide(true),
        switch("perf-map", "Name compiled code for `perf`"),
    ];
    let paths = Arg::new("paths").value_name("PATH").num_args(1..).required(true).value_parser(value_parser!(PathBuf));
    let check = [
        paths,
        switch("syntax", "Check only the syntax"),
        switch("library", "Check files of the library itself").hide(true),
    ];
    let class = Arg::new("name").value_name("NAME").help("A class; without it, the classes are listed");
    let file = Arg::new("file").value_name("FILE").required(true).value_parser(value_parser!(PathBuf));
    let words = script.clone().value_name("ARG").help("What the program finds in tycoon.argv, after FILE");
    let resume = [file.clone(), words, switch("rolled-back", "Return from the commit as after a rollback").hide(true)];
    Command::new("tycoon")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Checks, compiles and runs Tycoon-2 programs")
        .override_usage(USAGE)
        .args_override_self(true)
        .disable_help_subcommand(true)
        .args([script.clone(), code.clone()])
        .args(flags.map(|flag| flag.global(true)))
        .subcommand(Command::new("run").about("Run a script").args([script.required_unless_present("code"), code]))
        .subcommand(Command::new("check").about("Check files and folders without running them").args(check))
        .subcommand(Command::new("doc").about("Show the methods of a class").arg(class))
        .subcommand(Command::new("resume").about("Continue the threads of a store or a checkpoint").args(resume))
        .subcommand(Command::new("store").about("Show what a store or a checkpoint holds").arg(file))
}

fn size(text: &str) -> Result<usize, &'static str> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let shift = match &*unit.to_ascii_uppercase() {
        "" => Some(0),
        "K" | "KB" => Some(10),
        "M" | "MB" => Some(20),
        "G" | "GB" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| text[..text.len() - unit.len()].parse::<usize>().ok()?.checked_mul(1 << shift));
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a size such as 512K, 64M or 2G")
}

fn many<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, name: &str) -> Vec<T> {
    matches.get_many::<T>(name).into_iter().flatten().cloned().collect()
}

/// Ends the process on bad usage, `--help` or `--version`.
pub(super) fn parse() -> (Task, Options) {
    let all = grammar().get_matches();
    let (command, matches) = all.subcommand().unwrap_or(("run", &all));
    let stages = many::<String>(matches, "dump");
    let dumps = [("ir", Dump::Ir), ("opt", Dump::Optimised), ("clif", Dump::Clif), ("asm", Dump::Assembly)];
    let mut options = Options {
        includes: many(matches, "include"),
        unchecked: matches.get_flag("unchecked"),
        no_contracts: matches.get_flag("no-contracts"),
        legacy: matches.get_flag("legacy"),
        interactive: false,
        store: matches.get_one("store").cloned(),
        drop_slots: matches.get_flag("drop-slots"),
        max_heap: matches.get_one("max-heap").copied(),
        interpret: matches.get_flag("interpret"),
        gc_stress: matches.get_flag("gc-stress"),
        tiering: match matches.get_one::<String>("tiering").map(String::as_str) {
            Some("hasty") => Tiering::Hasty,
            Some(_) => Tiering::Eager,
            None => Tiering::Normal,
        },
        dump_ast: stages.iter().any(|stage| stage == "ast"),
        dumps: dumps
            .into_iter()
            .filter(|(name, _)| stages.iter().any(|stage| stage == name))
            .map(|(_, dump)| dump)
            .collect(),
        stats: matches.get_flag("stats"),
        profile: matches.get_flag("profile"),
        perf_map: matches.get_flag("perf-map"),
        colour: std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        arguments: Vec::new(),
    };
    let file = || matches.get_one::<PathBuf>("file").cloned().unwrap_or_default();
    let words = || {
        many::<PathBuf>(matches, "script").iter().map(|word| word.to_string_lossy().into_owned()).collect::<Vec<_>>()
    };
    let task = match command {
        "store" => Task::ShowStore(file()),
        "resume" => {
            let rolled_back = matches.get_flag("rolled-back");
            options.arguments =
                (!rolled_back).then(|| file().to_string_lossy().into_owned()).into_iter().chain(words()).collect();
            Task::Resume { file: file(), rolled_back }
        }
        "check" => Task::Check {
            paths: many(matches, "paths"),
            syntax_only: matches.get_flag("syntax"),
            as_library: matches.get_flag("library"),
        },
        "doc" => Task::Doc(matches.get_one("name").cloned()),
        _ => {
            let mut words = words();
            let task = match (matches.get_one::<String>("code"), words.first()) {
                (Some(code), _) => Task::Code(code.clone()),
                (None, Some(script)) => Task::Script(script.clone()),
                (None, None) => Task::TopLevel,
            };
            match task {
                Task::Code(_) => words.insert(0, "-e".into()),
                Task::TopLevel => words.insert(0, "tycoon".into()),
                _ => {}
            }
            (options.arguments, options.interactive) = (words, matches!(task, Task::TopLevel));
            task
        }
    };
    (task, options)
}
