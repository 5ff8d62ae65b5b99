//! The report for programs: every sample, with its medians, the ratios and the targets.

use serde_json::{Value, json};

use super::Report;
use crate::{catalog::Suite, language::Language, results::Metric};

pub fn render(report: &Report) -> String {
    let results = report.results;
    let measurements = results.measurements.iter().map(|measurement| {
        let mut value = json!(measurement);
        value["median"] = by_metric(|metric| measurement.median(metric));
        if measurement.language != Language::Tycoon && measurement.suite != Suite::Threads {
            value["tycoon_ratio"] = by_metric(|metric| results.ratio(&measurement.case, measurement.language, metric));
        }
        value
    });
    let peers = results.languages(Suite::Workloads).into_iter().filter(|&language| language != Language::Tycoon);
    let means = peers.map(|peer| {
        let ratios = by_metric(|metric| results.mean(|case| results.ratio(case, peer, metric)));
        json!({ "peer": peer, "tycoon_ratio": ratios })
    });
    let document = json!({
        "machine": report.machine,
        "versions": report.versions,
        "runs": report.options.runs,
        "sizes": report.options.size_name(),
        "measurements": measurements.collect::<Value>(),
        "geometric_means": means.collect::<Value>(),
        "targets": report.targets,
    });
    format!("{document:#}\n")
}

fn by_metric(figure: impl Fn(Metric) -> Option<f64>) -> Value {
    let [seconds, warm_seconds, peak_bytes] = Metric::OF_WORKLOADS.map(&figure);
    let mut figures = json!({ "seconds": seconds, "warm_seconds": warm_seconds, "peak_bytes": peak_bytes });
    for (name, metric) in [("inner_seconds", Metric::InnerSeconds), ("file_bytes", Metric::FileBytes)] {
        if let Some(value) = figure(metric) {
            figures[name] = json!(value);
        }
    }
    figures
}
