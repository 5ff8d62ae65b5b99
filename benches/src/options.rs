//! The command line.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Parser, value_parser};

use crate::catalog::{Case, Size, Suite};
use crate::language::Language;

/// Compare Tycoon-2 with C, Java, JavaScript and Python.
///
/// Exits with 1 if a program fails or gives a wrong answer. A missed target is only reported.
#[derive(Parser)]
#[command(name = "compare")]
pub struct Options {
    /// Run only these workloads or scenarios
    #[arg(short, long, value_delimiter = ',', value_name = "NAMES")]
    pub workloads: Vec<String>,
    /// Run only these suites
    #[arg(short, long, value_delimiter = ',')]
    pub suites: Vec<Suite>,
    /// Run only these languages
    #[arg(short, long, value_delimiter = ',')]
    pub languages: Vec<Language>,
    /// Timed runs of each program; the startup suite takes ten times as many, the memory suite one
    #[arg(short, long, default_value_t = 3, value_parser = value_parser!(u32).range(1..=1000))]
    pub runs: u32,
    /// Rounds in the one process that measures warmed-up time; the first is discarded
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u32).range(2..=1000))]
    pub rounds: u32,
    /// Skip the warmed-up runs
    #[arg(long)]
    pub no_warm: bool,
    /// Use the tiny sizes, to check the answers quickly
    #[arg(long)]
    pub tiny: bool,
    /// Use the large sizes of the workloads, for a machine on which Java needs well under half a second otherwise
    #[arg(long, conflicts_with = "tiny")]
    pub large: bool,
    /// Stop a program after this long
    #[arg(long, default_value_t = 60, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    pub timeout: u32,
    /// Use this executable instead of building tycoon
    #[arg(long, value_name = "PATH")]
    pub tycoon: Option<PathBuf>,
    /// Where to write the reports [default: target/benches/results]
    #[arg(short, long, value_name = "FOLDER")]
    pub output: Option<PathBuf>,
    /// List the workloads and scenarios, and run nothing
    #[arg(long)]
    pub list: bool,
}

impl Options {
    pub fn select(&self, mut cases: Vec<Case>) -> Result<Vec<Case>> {
        for name in &self.workloads {
            ensure!(cases.iter().any(|case| case.name == *name), "no workload is named `{name}`; try --list");
        }
        cases.retain(|case| admits(&self.workloads, &case.name) && admits(&self.suites, &case.suite));
        Ok(cases)
    }

    pub fn size<'a>(&self, case: &'a Case) -> &'a Size {
        if self.tiny { &case.tiny } else { case.large.as_ref().filter(|_| self.large).unwrap_or(&case.full) }
    }

    pub fn size_name(&self) -> &'static str {
        match self {
            Self { tiny: true, .. } => "tiny",
            Self { large: true, .. } => "large",
            _ => "full",
        }
    }

    pub fn wants(&self, language: Language) -> bool {
        admits(&self.languages, &language)
    }
}

/// An empty selection stands for everything.
fn admits<T: PartialEq>(selection: &[T], item: &T) -> bool {
    selection.is_empty() || selection.contains(item)
}
