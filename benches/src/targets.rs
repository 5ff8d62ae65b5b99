//! The project's performance targets, and whether a run meets them.

use serde::Serialize;

use crate::catalog::Suite;
use crate::language::Language::{C, Java, Node, Tycoon};
use crate::results::Metric::{PeakBytes, Seconds, WarmSeconds};
use crate::results::Results;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Serialize)]
pub struct Target {
    pub description: String,
    pub limit: Limit,
    /// Nothing if a program that it needs failed or was not run.
    pub measured: Option<f64>,
    pub holds: Option<bool>,
}

impl Target {
    fn new(description: impl Into<String>, measured: Option<f64>, limit: Limit) -> Self {
        let holds = measured.map(|value| match limit {
            Limit::AtMost(most) => value <= most,
            Limit::AtLeast(least) => value >= least,
        });
        Self { description: description.into(), limit, measured, holds }
    }
}

/// The targets of the cases that were run in Tycoon.
pub fn judge(results: &Results) -> Vec<Target> {
    let ran = |suite| results.languages(suite).contains(&Tycoon);
    let mut targets = if ran(Suite::Workloads) { workloads(results) } else { Vec::new() };
    targets.extend(scenarios(results));
    if ran(Suite::Checker) {
        targets.extend(checker(results));
    }
    targets
}

fn workloads(results: &Results) -> Vec<Target> {
    let mean = |what: &str, peer, metric, most| {
        let measured = results.mean(|case| results.ratio(case, peer, metric));
        Target::new(format!("{what}, geometric mean"), measured, Limit::AtMost(most))
    };
    let against_faster =
        |case: &str| Some(results.ratio(case, Java, Seconds)?.max(results.ratio(case, Node, Seconds)?));
    vec![
        mean("Time ÷ C's", C, Seconds, 1.5),
        mean("Time ÷ Java's", Java, Seconds, 0.8),
        mean("Time ÷ node's", Node, Seconds, 0.5),
        mean("Warmed-up time ÷ Java's", Java, WarmSeconds, 1.2),
        worst(results, "Time ÷ the faster of Java and node", against_faster, 1.5),
        worst(results, "Peak memory ÷ Java's", |case| results.ratio(case, Java, PeakBytes), 1.0),
    ]
}

/// A target that every workload must meet.
fn worst(results: &Results, what: &str, figure: impl Fn(&str) -> Option<f64>, most: f64) -> Target {
    let cases = results.cases(Suite::Workloads);
    let figures: Option<Vec<_>> = cases.into_iter().map(|case| Some((figure(case)?, case))).collect();
    let worst = figures.and_then(|figures| figures.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)));
    let name = worst.map(|(_, case)| format!(" ({case})")).unwrap_or_default();
    Target::new(format!("{what}, worst workload{name}"), worst.map(|(value, _)| value), Limit::AtMost(most))
}

fn scenarios(results: &Results) -> Vec<Target> {
    let time = |case, peer: crate::language::Language, most| {
        (case, format!("time ÷ {}'s", peer.name()), results.ratio(case, peer, Seconds), Limit::AtMost(most))
    };
    let megabytes = |case, most| {
        let measured = results.value(case, Tycoon, PeakBytes).map(|bytes| bytes / 1e6);
        (case, "peak memory in MB".to_owned(), measured, Limit::AtMost(most))
    };
    let gain = |case, least| {
        let measured = results.thread_gain(case, Tycoon).zip(results.thread_gain(case, C)).map(|(ours, c)| ours / c);
        (case, "speed-up from two threads ÷ C's".to_owned(), measured, Limit::AtLeast(least))
    };
    [
        time("expression", Node, 0.1),
        megabytes("expression", 20.0),
        time("small-script", Node, 1.0 / 3.0),
        time("count-words", Node, 1.0),
        time("tally-words", Node, 1.0),
        time("print-lines", Node, 1.0),
        time("call-cos", C, 2.0),
        gain("threads-compute", 0.9),
        gain("threads-allocate", 0.75),
        megabytes("ring", 100.0),
    ]
    .into_iter()
    .filter(|(case, ..)| results.find(case, Tycoon, 1).is_some())
    .map(|(case, what, measured, limit)| Target::new(format!("{case}: {what}"), measured, limit))
    .collect()
}

fn checker(results: &Results) -> [Target; 2] {
    let (small, large) = (results.in_suite(Suite::Checker).next(), results.in_suite(Suite::Checker).last());
    let growth = (|| Some(large?.median(Seconds)? / small?.median(Seconds)?))();
    let speed = large.and_then(|large| large.lines_per_second());
    [
        Target::new("checker: lines a second", speed, Limit::AtLeast(100_000.0)),
        Target::new("checker: time for ten times the source ÷ time for one", growth, Limit::AtMost(12.0)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Measurement;

    /// Two workloads in which Tycoon takes 1 s; Java takes 4 s and 0.5 s, and node 2 s.
    fn results() -> Results {
        let mut measurements = Vec::new();
        for (case, java) in [("win", 4.0), ("loss", 0.5)] {
            for (language, seconds) in [(Tycoon, 1.0), (Java, java), (Node, 2.0)] {
                let blank = Measurement::new(Suite::Workloads, case, language, 1);
                measurements.push(Measurement { seconds: vec![seconds], ..blank });
            }
        }
        Results::new(measurements)
    }

    fn verdict(results: &Results, description: &str) -> Option<bool> {
        judge(results).iter().find(|target| target.description.starts_with(description)).unwrap().holds
    }

    #[test]
    fn a_mean_can_hold_while_one_workload_misses() {
        assert_eq!(verdict(&results(), "Time ÷ Java's"), Some(true));
        assert_eq!(verdict(&results(), "Time ÷ the faster of Java and node, worst workload (loss)"), Some(false));
    }

    #[test]
    fn a_missing_peer_or_a_failure_gives_no_verdict() {
        let mut results = results();
        assert_eq!(verdict(&results, "Time ÷ C's"), None);
        results.measurements[3].failure = Some("crashed".into());
        assert_eq!(verdict(&results, "Time ÷ Java's"), None);
    }
}
