//! The three reports of a run: Markdown tables, JSON and an SVG chart.

mod chart;
mod json;
mod markdown;

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs, thread};

use anyhow::{Context, Result};

use crate::{language::Language, options::Options, results::Results, targets::Target, toolchain::Toolchain};

pub struct Report<'a> {
    machine: String,
    versions: &'a BTreeMap<Language, String>,
    options: &'a Options,
    results: &'a Results,
    targets: &'a [Target],
}

impl<'a> Report<'a> {
    pub fn new(toolchain: &'a Toolchain, options: &'a Options, results: &'a Results, targets: &'a [Target]) -> Self {
        Self { machine: machine(), versions: &toolchain.versions, options, results, targets }
    }

    pub fn markdown(&self) -> String {
        markdown::render(self)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        let files =
            [("results.md", self.markdown()), ("results.json", json::render(self)), ("chart.svg", chart::render(self))];
        for (name, contents) in files {
            let path = folder.join(name);
            fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores, {}", model.unwrap_or(env::consts::ARCH), env::consts::OS)
}
