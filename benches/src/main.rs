//! The `compare` command: builds the benchmark programs, times them and writes the reports.

mod catalog;
mod inputs;
mod language;
mod measure;
mod options;
mod plan;
mod process;
mod progress;
mod report;
mod results;
mod stats;
mod targets;
mod toolchain;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;

use crate::{catalog::Folders, options::Options, toolchain::Toolchain};

fn main() -> ExitCode {
    match compare(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every program ran and gave the right answer.
fn compare(options: &Options) -> Result<bool> {
    let folders = Folders::locate()?;
    let cases = options.select(catalog::load(&folders)?)?;
    if options.list {
        for case in &cases {
            println!("{:<17} {:<10} {}", case.name, case.suite.name(), case.description);
        }
        return Ok(true);
    }

    let toolchain = Toolchain::find(options, &folders)?;
    let jobs = plan::jobs(&cases, &toolchain, options, &folders);
    ensure!(!jobs.is_empty(), "nothing to run: the selected cases have no program in an available language");
    let results = measure::run(jobs, options, &folders);

    let targets = if options.tiny { Vec::new() } else { targets::judge(&results) };
    let output = options.output.clone().unwrap_or_else(|| folders.scratch.join("results"));
    let report = report::Report::new(&toolchain, options, &results, &targets);
    print!("{}", report.markdown());
    report.write(&output)?;
    eprintln!("\nWrote the reports to {}", output.display());
    Ok(results.failures().next().is_none())
}
