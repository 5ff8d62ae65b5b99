//! The cases that can be measured, read from the manifests under `workloads/` and `scenarios/`.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub struct Folders {
    /// The root of the repository.
    pub root: PathBuf,
    /// This package.
    pub benches: PathBuf,
    /// Where build products, generated inputs and captured output go.
    pub scratch: PathBuf,
}

impl Folders {
    pub fn locate() -> Result<Self> {
        let benches = PathBuf::from(env!("CARGO_MANIFEST_DIR"));
        let root = benches.parent().context("the package is in no workspace")?.to_owned();
        let target = env::var_os("CARGO_TARGET_DIR").map_or_else(|| root.join("target"), PathBuf::from);
        let scratch = target.join("benches");
        fs::create_dir_all(&scratch).with_context(|| format!("cannot create {}", scratch.display()))?;
        Ok(Self { root, benches, scratch })
    }

    pub fn workloads(&self) -> PathBuf {
        self.benches.join("workloads")
    }

    /// The drivers that the programs share.
    pub fn common(&self) -> PathBuf {
        self.workloads().join("common")
    }
}

/// A group of cases that are run alike and share a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Suite {
    #[default]
    Workloads,
    Startup,
    Io,
    Extern,
    Threads,
    Memory,
    Checker,
    Persistence,
}

impl Suite {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The contents of a `manifest.json`, and where it was found.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    #[serde(skip)]
    pub name: String,
    #[serde(skip)]
    pub folder: PathBuf,
    pub description: String,
    #[serde(default)]
    pub suite: Suite,
    /// Code to evaluate from the command line, in place of source files.
    pub expression: Option<String>,
    /// Whether the programs get a generated text of `size` bytes on standard input.
    #[serde(default)]
    pub reads_text: bool,
    /// A workload whose Tycoon program is timed with and without a commit, in place of source files.
    pub workload: Option<String>,
    pub full: Size,
    pub large: Option<Size>,
    pub tiny: Size,
}

impl Case {
    /// Whether each program runs twice: to save a file, and to load it.
    pub fn saves_and_loads(&self) -> bool {
        self.suite == Suite::Persistence && self.workload.is_none()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Size {
    pub size: u32,
    /// The expected output, in the form of [`crate::process::Outcome::answer`]. Without one, success is enough.
    pub answer: Option<String>,
    /// The expected output at ten times the size, at which Tycoon also saves and loads.
    pub tenfold_answer: Option<String>,
}

/// Reads every manifest, ordered by suite and name.
pub fn load(folders: &Folders) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for parent in [folders.workloads(), folders.benches.join("scenarios")] {
        for entry in fs::read_dir(&parent).with_context(|| format!("cannot read {}", parent.display()))? {
            let folder = entry?.path();
            if folder.is_dir() && folder != folders.common() {
                cases.push(read(&folder).with_context(|| format!("bad manifest.json in {}", folder.display()))?);
            }
        }
    }
    cases.sort_by(|a, b| (a.suite, &a.name).cmp(&(b.suite, &b.name)));
    Ok(cases)
}

fn read(folder: &Path) -> Result<Case> {
    let case: Case = serde_json::from_str(&fs::read_to_string(folder.join("manifest.json"))?)?;
    let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Case { name, folder: folder.to_owned(), ..case })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::Language;

    #[test]
    fn every_workload_has_four_programs_and_all_answers() {
        let cases = load(&Folders::locate().unwrap()).unwrap();
        for case in cases.iter().filter(|case| case.suite == Suite::Workloads) {
            let sizes = [Some(&case.full), case.large.as_ref(), Some(&case.tiny)];
            assert!(
                sizes.iter().all(|size| size.is_some_and(|size| size.answer.is_some())),
                "{} lacks an answer",
                case.name
            );
            for file in [Language::Tycoon, Language::C, Language::Java, Language::Node].map(Language::source_file) {
                assert!(case.folder.join(file).is_file(), "{} lacks {file}", case.name);
            }
        }
    }

    #[test]
    fn every_stored_graph_is_checked_at_both_scales() {
        let cases = load(&Folders::locate().unwrap()).unwrap();
        for case in cases.iter().filter(|case| case.saves_and_loads()) {
            for size in [&case.full, &case.tiny] {
                assert!(size.answer.is_some() && size.tenfold_answer.is_some(), "{} lacks an answer", case.name);
            }
        }
    }
}
