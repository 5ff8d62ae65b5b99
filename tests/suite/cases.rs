//! Runs the scripts in `tests/cases`, each of which states its own result in comments:
//!
//! - `; flags: --unchecked` adds flags;
//! - `; expect: text` is the next line of output, and there are no others;
//! - `; exit: 1` is the exit status, and `; stderr: text` is a part of standard error;
//! - `; error` ends each line that an error must point at.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::{Run, assert_no_faults, files_below, in_project, tycoon};

pub fn fault(case: &Path, mode: &[&str]) -> Option<String> {
    let (name, text) = (case.file_name()?.to_str()?, tycoon_frontend::decode(&std::fs::read(case).unwrap()));
    let stated = |key: &str| -> Vec<&str> {
        let values = text.lines().filter_map(|line| line.split_once(&format!("; {key}:")));
        values.map(|(_, value)| value.strip_prefix(' ').unwrap_or(value)).collect()
    };
    let marked: BTreeSet<usize> =
        (1..).zip(text.lines()).filter(|(_, line)| line.trim_end().ends_with("; error")).map(|(n, _)| n).collect();
    let status = stated("exit").first().map_or(if marked.is_empty() { 0 } else { 2 }, |it| it.parse().unwrap());
    let flags = stated("flags").into_iter().flat_map(str::split_whitespace);
    let mut command = tycoon();
    if text.contains("Thread") {
        // Their stacks need more addresses than an emulated run usually gets.
        command.env_remove("QEMU_RESERVED_VA");
    }
    let run = Run::of(command.args(mode).args(flags).arg(name).current_dir(case.parent()?));

    let line_of = |error: &str| error.split_once(&format!("{name}:"))?.1.split(':').next()?.parse().ok();
    let blamed: BTreeSet<usize> = format!("\n{}", run.stderr).split("\nerror").skip(1).filter_map(line_of).collect();
    let holds = run.status == Some(status)
        && run.stdout.lines().eq(stated("expect"))
        && stated("stderr").iter().all(|part| run.stderr.contains(part))
        && (marked.is_empty() || blamed == marked);
    (!holds).then(|| format!("{} ended with {:?}:\n{}{}", case.display(), run.status, run.stdout, run.stderr))
}

fn run_in(folders: &[&str], mode: &[&str]) {
    let cases = folders.iter().flat_map(|folder| files_below(&in_project("tests/cases").join(folder), "tyc"));
    assert_no_faults(&cases.collect::<Vec<_>>(), |case| fault(case, mode));
}

fn run_all(mode: &[&str]) {
    run_in(&["."], mode);
}

#[test]
fn the_language_compiled() {
    run_in(&["language"], &[]);
}

#[test]
fn the_rest_compiled() {
    run_in(&["extensions", "library", "threads", "types"], &[]);
}

#[test]
fn interpreted() {
    run_all(&["--interpret"]);
}

#[test]
fn recompiled_early_under_gc_stress() {
    run_all(&["--tiering", "hasty", "--gc-stress"]);
}

#[test]
fn fully_optimised_at_once() {
    run_all(&["--tiering", "eager"]);
}
