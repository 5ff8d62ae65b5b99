//! Generated programs behave the same on the interpreter, which is the oracle, and as compiled code.

use crate::generator;
use crate::support::{Folder, Run, assert_no_faults, seeds};

/// Compares the output, and an uncaught exception's class, message and innermost position.
fn agree(oracle: &Run, compiled: &Run) -> bool {
    let [expected, found] =
        [oracle, compiled].map(|run| (run.status, &run.stdout, run.stderr.lines().take(2).collect::<Vec<_>>()));
    expected == found
}

fn difference(seed: u64) -> Option<String> {
    let (folder, source) = (Folder::new(), generator::program(seed));
    let expected = folder.script(&["--interpret"], &source);
    let [plain, stressed] =
        [["--tiering hasty", ""], ["--tiering eager", ""], ["", "--tiering hasty"]][seed as usize % 3];
    let modes = [(plain, "main.tyc"), (stressed, "--gc-stress main.tyc")]
        .map(|(tiering, rest)| tiering.split_whitespace().chain(rest.split(' ')).collect::<Vec<_>>());
    let fault = if matches!(expected.status, Some(0 | 1)) {
        let mut runs = modes.iter().map(|mode| (mode, folder.run(mode)));
        let (mode, found) = runs.find(|(_, run)| !agree(&expected, run))?;
        let differing = expected.stdout.lines().zip(found.stdout.lines()).find(|(a, b)| a != b);
        format!("{mode:?} ends with {:?}: {differing:?}\n{}{}", found.status, expected.stderr, found.stderr)
    } else {
        expected.stderr
    };
    let kept = format!("{}/seed-{seed}.tyc", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&kept, source).unwrap();
    Some(format!("{kept}: {fault}"))
}

#[test]
fn compiled_code_agrees_with_the_interpreter() {
    assert_no_faults(&seeds(60), |&seed| difference(seed));
}
