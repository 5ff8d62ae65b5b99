//! Times the jobs in interleaved passes, so that a slow spell of the machine touches every language alike.

use std::fs;

use crate::catalog::{Folders, Suite};
use crate::plan::{Job, Store};
use crate::process::{self, Outcome};
use crate::{options::Options, progress, results::Results};
use anyhow::{Context, Result, ensure};

/// Start-up is short and its times scatter, so each pass runs it this often.
const STARTUP_REPEATS: usize = 10;

#[derive(Clone, Copy)]
enum Pass {
    /// One round in a fresh process, timed from outside.
    Whole,
    /// Several rounds in one process, timed from inside.
    Warm,
}

impl Pass {
    fn repeats(self, suite: Suite, is_first: bool) -> usize {
        match (self, suite) {
            // These runs are long, and their peak memory hardly varies.
            (Self::Whole, Suite::Memory) => usize::from(is_first),
            (Self::Whole, Suite::Startup) => STARTUP_REPEATS,
            (Self::Whole, _) | (Self::Warm, Suite::Workloads) => 1,
            (Self::Warm, _) => 0,
        }
    }
}

/// A job that fails is reported and left out of the later passes.
pub fn run(mut jobs: Vec<Job>, options: &Options, folders: &Folders) -> Results {
    let mut passes = vec![Pass::Whole; options.runs as usize];
    passes.extend((!options.no_warm).then_some(Pass::Warm));
    let progress = progress::bar("Timing", passes.len() * jobs.len());
    for (number, &pass) in passes.iter().enumerate() {
        if progress.is_hidden() {
            eprintln!("Pass {} of {}", number + 1, passes.len());
        }
        for job in &mut jobs {
            let label = job.measurement.label();
            progress.set_message(label.clone());
            if job.measurement.failure.is_none()
                && let Err(error) = sample(job, pass, options, folders)
            {
                progress.suspend(|| eprintln!("{label} failed: {error:#}"));
                job.measurement.failure = Some(format!("{error:#}"));
            }
            if let Some(store) = &job.store {
                // A pass that skipped the job, or a program that failed, may have left no file.
                _ = fs::remove_file(&store.file);
            }
            progress.inc(1);
        }
    }
    progress.finish_and_clear();
    Results::new(jobs.into_iter().map(|job| job.measurement).collect())
}

fn sample(job: &mut Job, pass: Pass, options: &Options, folders: &Folders) -> Result<()> {
    let mut command = job.command.clone();
    if let Pass::Warm = pass {
        command.push(options.rounds.to_string().into());
    }
    for _ in 0..pass.repeats(job.measurement.suite, job.measurement.seconds.is_empty()) {
        if let Some(Store { file, save: Some(save) }) = &job.store {
            let outcome = process::run(save, None, options.timeout, &folders.scratch).context("while saving")?;
            job.measurement.inner_seconds.push(only_time(&outcome.round_seconds)?);
            job.measurement.file_bytes.push(fs::metadata(file).context("saved no file")?.len() as f64);
        }
        let Outcome { seconds, peak_bytes, answer, round_seconds } =
            process::run(&command, job.input.as_deref(), options.timeout, &folders.scratch)?;
        if let Some(expected) = &job.answer {
            ensure!(answer == *expected, "answered `{answer}` instead of `{expected}`");
        }
        match pass {
            Pass::Whole => {
                job.measurement.seconds.push(seconds);
                job.measurement.peak_bytes.push(peak_bytes);
                let has_saved = job.store.as_ref().is_some_and(|store| store.save.is_some());
                if job.measurement.suite == Suite::Persistence && !has_saved {
                    job.measurement.inner_seconds.push(only_time(&round_seconds)?);
                }
            }
            Pass::Warm => {
                let (timed, asked) = (round_seconds.len(), options.rounds as usize);
                ensure!(timed == asked, "timed {timed} rounds instead of {asked}");
                job.measurement.warm_seconds.extend(&round_seconds[1..]);
            }
        }
    }
    Ok(())
}

fn only_time(reported: &[f64]) -> Result<f64> {
    ensure!(reported.len() == 1, "reported {} times instead of one", reported.len());
    Ok(reported[0])
}
