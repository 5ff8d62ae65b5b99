//! Turns cases into jobs: builds each program, generates its input and fixes its command line.

use std::path::PathBuf;

use anyhow::Result;

use crate::catalog::{Case, Folders, Suite};
use crate::toolchain::{CommandLine, Toolchain};
use crate::{inputs, language::Language, measure, options::Options, results::Measurement};

/// The thread counts whose times are compared.
pub const THREADS: [u32; 2] = [1, 2];

/// One program to time, and what is known of it so far.
pub struct Job {
    pub command: CommandLine,
    pub input: Option<PathBuf>,
    pub answer: Option<String>,
    pub measurement: Measurement,
}

/// A job that cannot be prepared is returned with its failure recorded.
pub fn jobs(cases: &[Case], toolchain: &Toolchain, options: &Options, folders: &Folders) -> Vec<Job> {
    let planner = Planner { toolchain, folders };
    let progress = measure::progress_bar("Building", cases.len());
    let mut jobs = Vec::new();
    for case in cases {
        progress.set_message(case.name.clone());
        let size = if options.tiny { &case.tiny } else { &case.full };
        let scales = match case.suite {
            Suite::Threads => THREADS.to_vec(),
            Suite::Checker => vec![size.size, size.size * 10],
            _ => vec![1],
        };
        for &language in toolchain.versions.keys() {
            let is_checker = case.suite == Suite::Checker && language == Language::Tycoon;
            if !is_checker && !Toolchain::covers(case, language) {
                continue;
            }
            for &scale in &scales {
                let measurement = Measurement::new(case.suite, &case.name, language, scale);
                let mut job = Job { command: Vec::new(), input: None, answer: size.answer.clone(), measurement };
                let prepared =
                    if is_checker { planner.check(&mut job) } else { planner.run(&mut job, case, size.size) };
                job.measurement.failure = prepared.err().map(|error| format!("{error:#}"));
                jobs.push(job);
            }
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    jobs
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

    fn check(&self, job: &mut Job) -> Result<()> {
        let copies = job.measurement.scale;
        let folder = self.folders.scratch.join(format!("copies-{copies}"));
        job.measurement.lines = Some(inputs::copies::write(self.folders, &folder, copies)?);
        job.command = self.toolchain.check(&folder);
        Ok(())
    }
}
