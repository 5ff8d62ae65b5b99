//! The report for people: Markdown tables, padded so that they also read well in a terminal.

use super::Report;
use crate::plan::{COMMITS, MULTIPLES};
use crate::results::THREADS;
use crate::results::{Measurement, Metric, Results};
use crate::targets::{Limit, Target};
use crate::{catalog::Suite, language::Language};

type Row = Vec<String>;

const MISSING: &str = "–";

/// What is reported of a program that saves and loads. The whole process that is timed is the one that loads.
const STORE_FIGURES: [(&str, Metric); 4] = [
    ("save", Metric::InnerSeconds),
    ("load", Metric::Seconds),
    ("peak memory of load", Metric::PeakBytes),
    ("file size", Metric::FileBytes),
];

pub fn render(report: &Report) -> String {
    let results = report.results;
    let mut out = format!("# Benchmark results\n\n- Machine: {}\n", report.machine);
    for (language, version) in report.versions {
        out += &format!("- {}: {version}\n", language.name());
    }
    let sizes = report.options.size_name();
    out += &format!("- Runs: {}, at the {sizes} sizes. Figures are medians.\n", report.options.runs);
    out += "- A column `÷ X` is Tycoon's figure divided by that of X, so lower is better.\n";

    let comparisons = [
        (Suite::Workloads, "Workloads", &Metric::OF_WORKLOADS[..]),
        (Suite::Startup, "Start-up", &[Metric::Seconds, Metric::PeakBytes]),
        (Suite::Io, "Input and output", &[Metric::Seconds]),
        (Suite::Extern, "Calling C", &[Metric::Seconds]),
        (Suite::Memory, "Short-lived objects", &[Metric::Seconds, Metric::PeakBytes]),
    ];
    for (suite, title, metrics) in comparisons {
        for &metric in metrics {
            if results.in_suite(suite).any(|measurement| measurement.median(metric).is_some()) {
                out +=
                    &table(&format!("{title}: {}", metric.title().to_lowercase()), comparison(results, suite, metric));
            }
        }
    }
    out += &table("Threads", threads(results));
    out += &table("Checker", checker(results));
    out += &table("Persistence: saving and loading", stores(results));
    out += &table("Persistence: ten times the objects, in Tycoon", store_growth(results));
    out += &table("Persistence: running time after a commit, in Tycoon", commit_cost(results));
    out += &table("Targets", targets(report.targets));
    if results.failures().next().is_some() {
        out += "\n## Failures\n";
    }
    for (measurement, failure) in results.failures() {
        out += &format!("\n{}:\n\n    {}\n", measurement.label(), failure.trim().replace('\n', "\n    "));
    }
    out
}

fn comparison(results: &Results, suite: Suite, metric: Metric) -> Vec<Row> {
    let languages = results.languages(suite);
    let mut rows = vec![comparison_header(&languages)];
    rows.extend(results.cases(suite).into_iter().map(|case| comparison_row(results, &languages, case, case, metric)));
    if suite == Suite::Workloads {
        let mean = |language| results.mean(|case| results.value(case, language, metric));
        let mut cells = row(["**geometric mean**"]);
        cells.extend(languages.iter().map(|&language| quantity(mean(language), metric)));
        cells.extend(
            peers(&languages).iter().map(|&peer| number(results.mean(|case| results.ratio(case, peer, metric)))),
        );
        rows.push(cells);
    }
    rows
}

/// The languages that Tycoon is compared with; none if it was not run.
fn peers(languages: &[Language]) -> &[Language] {
    languages.strip_prefix(&[Language::Tycoon]).unwrap_or_default()
}

fn comparison_header(languages: &[Language]) -> Row {
    let mut header = row(["Program"]);
    header.extend(languages.iter().map(|language| language.name().to_owned()));
    header.extend(peers(languages).iter().map(|peer| format!("÷ {}", peer.name())));
    header
}

fn comparison_row(results: &Results, languages: &[Language], title: &str, case: &str, metric: Metric) -> Row {
    let mut cells = row([title]);
    cells.extend(languages.iter().map(|&language| median(results.find(case, language, 1), metric)));
    cells.extend(peers(languages).iter().map(|&peer| number(results.ratio(case, peer, metric))));
    cells
}

fn threads(results: &Results) -> Vec<Row> {
    let mut rows = vec![row(["Program", "Language", "One thread", "Two threads", "Speed-up"])];
    for case in results.cases(Suite::Threads) {
        for language in results.languages(Suite::Threads) {
            let [one, two] = THREADS.map(|threads| median(results.find(case, language, threads), Metric::Seconds));
            rows.push(row([case, language.name(), &one, &two, &number(results.thread_gain(case, language))]));
        }
    }
    rows
}

fn checker(results: &Results) -> Vec<Row> {
    let mut rows = vec![row(["Copies", "Lines", "Time", "Lines a second", "Peak memory"])];
    rows.extend(results.in_suite(Suite::Checker).map(|measurement| {
        vec![
            measurement.scale.to_string(),
            number(measurement.lines.map(|lines| lines as f64)),
            median(Some(measurement), Metric::Seconds),
            number(measurement.lines_per_second()),
            median(Some(measurement), Metric::PeakBytes),
        ]
    }));
    rows
}

fn stores(results: &Results) -> Vec<Row> {
    let languages = results.languages(Suite::Persistence);
    let mut rows = vec![comparison_header(&languages)];
    for case in results.cases(Suite::Persistence).into_iter().filter(|case| !ran_at(results, case, COMMITS)) {
        for (figure, metric) in STORE_FIGURES {
            rows.push(comparison_row(results, &languages, &format!("{case}: {figure}"), case, metric));
        }
    }
    rows
}

fn store_growth(results: &Results) -> Vec<Row> {
    let mut rows = vec![row(["Program", "Size", "Ten times the size", "Ratio"])];
    for case in results.cases(Suite::Persistence).into_iter().filter(|case| ran_at(results, case, MULTIPLES)) {
        for (figure, metric) in STORE_FIGURES {
            rows.push(growth_row(results, &format!("{case}: {figure}"), case, MULTIPLES, metric));
        }
    }
    rows
}

fn commit_cost(results: &Results) -> Vec<Row> {
    let mut rows = vec![row(["Program", "Never commits", "Commits once", "Ratio"])];
    for case in results.cases(Suite::Persistence).into_iter().filter(|case| ran_at(results, case, COMMITS)) {
        rows.push(growth_row(results, case, case, COMMITS, Metric::InnerSeconds));
    }
    rows
}

fn ran_at(results: &Results, case: &str, scales: [u32; 2]) -> bool {
    scales.into_iter().all(|scale| results.find(case, Language::Tycoon, scale).is_some())
}

fn growth_row(results: &Results, title: &str, case: &str, scales: [u32; 2], metric: Metric) -> Row {
    let [first, second] = scales.map(|scale| median(results.find(case, Language::Tycoon, scale), metric));
    row([title, &first, &second, &number(results.growth(case, scales, metric))])
}

fn targets(targets: &[Target]) -> Vec<Row> {
    let mut rows = vec![row(["Target", "Limit", "Measured", "Verdict"])];
    rows.extend(targets.iter().map(|target| {
        let limit = match target.limit {
            Limit::AtMost(most) => format!("≤ {}", number(Some(most))),
            Limit::AtLeast(least) => format!("≥ {}", number(Some(least))),
        };
        let verdict = target.holds.map_or("not measured", |holds| if holds { "holds" } else { "**missed**" });
        row([&target.description, &limit, &number(target.measured), verdict])
    }));
    rows
}

fn median(measurement: Option<&Measurement>, metric: Metric) -> String {
    match measurement {
        Some(Measurement { failure: Some(_), .. }) => "failed".to_owned(),
        _ => quantity(measurement.and_then(|measurement| measurement.median(metric)), metric),
    }
}

fn quantity(value: Option<f64>, metric: Metric) -> String {
    let Some(value) = value else { return MISSING.to_owned() };
    let (value, unit) = if metric.is_bytes() { (value / 1e6, "MB") } else { (value * 1e3, "ms") };
    format!("{value:.*} {unit}", usize::from(value < 100.0))
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(|| MISSING.to_owned(), |value| format!("{value:.*}", if value < 100.0 { 2 } else { 0 }))
}

fn row<const N: usize>(cells: [&str; N]) -> Row {
    cells.map(str::to_owned).into()
}

/// A section with one table, whose first row is the header. Without further rows it is left out.
fn table(title: &str, mut rows: Vec<Row>) -> String {
    if rows.len() < 2 {
        return String::new();
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let rule = |(column, &width): (usize, &usize)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());
    let mut out = format!("\n## {title}\n\n");
    for row in rows {
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            out += &if column == 0 { format!("| {cell:<width$} ") } else { format!("| {cell:>width$} ") };
        }
        out += "|\n";
    }
    out
}
