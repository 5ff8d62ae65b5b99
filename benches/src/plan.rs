//! Turns cases into jobs: builds each program, generates its input and fixes its command line.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::catalog::{Case, Folders, Size, Suite};
use crate::results::{Measurement, THREADS};
use crate::toolchain::{CommandLine, Toolchain, with_store};
use crate::{inputs, language::Language, options::Options, progress};

/// The multiples of a case's size at which Tycoon saves and loads. The peers run only the first.
pub const MULTIPLES: [u32; 2] = [1, 10];

/// How often a workload commits before it starts, in the two programs that are compared.
pub const COMMITS: [u32; 2] = [0, 1];

/// The file that a job keeps its objects in. It exists only during a run.
pub struct Store {
    pub file: PathBuf,
    /// The command that writes the file, if the job's own command only loads it.
    pub save: Option<CommandLine>,
}

/// One program to time, and what is known of it so far.
pub struct Job {
    pub command: CommandLine,
    pub input: Option<PathBuf>,
    pub store: Option<Store>,
    pub answer: Option<String>,
    pub measurement: Measurement,
}

/// A job that cannot be prepared is returned with its failure recorded.
pub fn jobs(cases: &[Case], toolchain: &Toolchain, options: &Options, folders: &Folders) -> Vec<Job> {
    let planner = Planner { toolchain, folders };
    let progress = progress::bar("Building", cases.len());
    let mut jobs = Vec::new();
    for case in cases {
        progress.set_message(case.name.clone());
        let size = options.size(case);
        for &language in toolchain.versions.keys() {
            let is_checker = case.suite == Suite::Checker && language == Language::Tycoon;
            if !is_checker && !Toolchain::covers(case, language) {
                continue;
            }
            for scale in scales(case, size, language) {
                let measurement = Measurement::new(case.suite, &case.name, language, scale);
                let mut job =
                    Job { command: Vec::new(), input: None, store: None, answer: size.answer.clone(), measurement };
                let prepared = match &case.workload {
                    _ if is_checker => planner.check(&mut job),
                    Some(workload) => planner.commit_and_run(&mut job, workload, size.size),
                    None if case.saves_and_loads() => planner.save_and_load(&mut job, case, size),
                    None => planner.run(&mut job, case, size.size),
                };
                job.measurement.failure = prepared.err().map(|error| format!("{error:#}"));
                jobs.push(job);
            }
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    jobs
}

fn scales(case: &Case, size: &Size, language: Language) -> Vec<u32> {
    match case.suite {
        Suite::Threads => THREADS.to_vec(),
        Suite::Checker => vec![size.size, size.size * 10],
        Suite::Persistence if case.workload.is_some() => COMMITS.to_vec(),
        Suite::Persistence if language == Language::Tycoon => MULTIPLES.to_vec(),
        _ => vec![1],
    }
}

struct Planner<'a> {
    toolchain: &'a Toolchain,
    folders: &'a Folders,
}

impl Planner<'_> {
    fn run(&self, job: &mut Job, case: &Case, size: u32) -> Result<()> {
        job.command = self.toolchain.build(case, job.measurement.language, self.folders)?;
        if case.reads_text {
            job.input = Some(inputs::text::file(&self.folders.scratch, size)?);
        } else if case.suite != Suite::Startup {
            job.command.push(size.to_string().into());
        }
        if case.suite == Suite::Threads {
            job.command.push(job.measurement.scale.to_string().into());
        }
        Ok(())
    }

    fn save_and_load(&self, job: &mut Job, case: &Case, size: &Size) -> Result<()> {
        let Measurement { language, scale, .. } = job.measurement;
        let (program, file) = (self.toolchain.build(case, language, self.folders)?, self.store_file());
        let [save, load] = ["save", "load"].map(|step| {
            let arguments = [(size.size * scale).to_string().into(), step.into()];
            with_store([&program[..], &arguments].concat(), language, &file)
        });
        job.command = load;
        job.store = Some(Store { file, save: Some(save) });
        if scale != 1 {
            job.answer.clone_from(&size.tenfold_answer);
        }
        Ok(())
    }

    /// The commit goes before the workload's script, so the time that its driver reports leaves it out.
    fn commit_and_run(&self, job: &mut Job, workload: &str, size: u32) -> Result<()> {
        let original = self.folders.workloads().join(workload).join(Language::Tycoon.source_file());
        job.command = if job.measurement.scale == 0 {
            self.toolchain.script(&original, self.folders)
        } else {
            let text = fs::read_to_string(&original).with_context(|| format!("cannot read {}", original.display()))?;
            let (script, file) = (self.folders.scratch.join(format!("commit-{workload}.tyc")), self.store_file());
            fs::write(&script, "tycoon.commit({ nil }, { nil }, { nil })\n".to_owned() + &text)?;
            let command = with_store(self.toolchain.script(&script, self.folders), Language::Tycoon, &file);
            job.store = Some(Store { file, save: None });
            command
        };
        job.command.push(size.to_string().into());
        Ok(())
    }

    fn store_file(&self) -> PathBuf {
        self.folders.scratch.join(format!("store-{}", std::process::id()))
    }

    fn check(&self, job: &mut Job) -> Result<()> {
        let copies = job.measurement.scale;
        let folder = self.folders.scratch.join(format!("copies-{copies}"));
        job.measurement.lines = Some(inputs::copies::write(self.folders, &folder, copies)?);
        job.command = self.toolchain.check(&folder);
        Ok(())
    }
}
