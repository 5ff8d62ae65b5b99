//! The library, the examples and the benchmarks check, and the last two give their answers.

use crate::support::{Folder, Run, assert_no_faults, files_below, in_project, tycoon};

fn example(name: &str) -> String {
    in_project("examples").join(name).to_str().unwrap().into()
}

#[test]
fn all_tycoon_source_checks() {
    let checks: [&[&str]; 2] =
        [&["--library", "stdlib/classes"], &["-I", "benches/workloads/common", "examples", "benches"]];
    for arguments in checks {
        Run::of(tycoon().arg("check").args(arguments).current_dir(in_project(""))).output();
    }
}

/// The optimiser relies on this, so that it need not read the whole library to know.
#[test]
fn no_library_class_overrides_what_is_taken_as_final() {
    for file in files_below(&in_project("stdlib/classes"), "tc").iter().filter(|file| !file.ends_with("Object.tc")) {
        let text = std::fs::read_to_string(file).unwrap();
        let members = text.lines().filter_map(|line| line.strip_prefix("  ")?.split(['(', ' ']).next());
        let overrides: Vec<_> =
            members.filter(|it| tycoon_frontend::FINAL_IN_LIBRARY.contains(&it.trim_matches('"'))).collect();
        assert!(overrides.is_empty(), "{}: {overrides:?}", file.display());
    }
}

#[test]
fn nbody_keeps_its_energy() {
    let output = Folder::new().run(&[&example("nbody.tyc"), "20000"]).output();
    assert_eq!(output, "energy at first: -0.000108690\nafter 20000 steps: -0.000108690\n");
}

#[test]
fn words_are_ranked() {
    assert_eq!(Folder::new().with_input(&[&example("words.tyc")], "a b  b\nc b c").output(), "3 b\n2 c\n1 a\n");
}

#[test]
fn the_list_of_tasks_lasts() {
    let folder = Folder::new();
    let todo = |words: &[&str]| folder.run(&[&["--store", "s", &example("todo.tyc")], words].concat()).output();
    [["add", "write"], ["add", "test"], ["done", "1"]].iter().for_each(|words| _ = todo(words));
    assert_eq!(todo(&[]), "1. [x] write\n2. [ ] test\n");
}

#[test]
fn the_long_computation_survives_being_killed() {
    let folder = Folder::new();
    let mut child = folder.start(&[&example("collatz.tyc"), "300000"], "saved at");
    child.kill().and_then(|()| child.wait()).unwrap();
    let output = folder.run(&["resume", "collatz.checkpoint"]).output();
    assert!(output.starts_with("resumed at") && output.ends_with("230631 takes 443 steps\n"), "{output}");
}

#[test]
fn the_benchmarks_give_their_answers() {
    assert_no_faults(&files_below(&in_project("benches/workloads"), "json"), |manifest| {
        let facts: serde_json::Value = serde_json::from_slice(&std::fs::read(manifest).unwrap()).unwrap();
        let [size, answer] = ["size", "answer"].map(|key| facts["tiny"][key].to_string().replace('"', ""));
        let arguments = ["--tiering", "hasty", "--gc-stress", "-I", "../common", "main.tyc", &size];
        let run = Run::of(tycoon().args(arguments).current_dir(manifest.parent()?));
        (run.stdout.split_whitespace().next() != Some(&answer)).then(|| format!("{}: {run:?}", manifest.display()))
    });
}
