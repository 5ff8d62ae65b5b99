//! The SVG chart: a row for each workload and a panel for each metric, with a mark for each language.

use super::Report;
use crate::results::{Metric, Results};
use crate::{catalog::Suite, language::Language};

const MARGIN: f64 = 16.0;
const LABELS_WIDTH: f64 = 130.0;
const PANEL_WIDTH: f64 = 250.0;
const PANEL_GAP: f64 = 36.0;
const ROWS_TOP: f64 = 100.0;
const ROW_HEIGHT: f64 = 20.0;
const BOLD: &str = r#"font-weight="bold""#;
const FAINT: &str = r##"fill="#57606a" font-size="11""##;

pub fn render(report: &Report) -> String {
    let results = report.results;
    let cases = results.cases(Suite::Workloads);
    let panels: Vec<Panel> =
        Metric::OF_WORKLOADS.into_iter().filter_map(|metric| Panel::new(results, metric)).collect();
    let panel_left = |index: usize| MARGIN + LABELS_WIDTH + index as f64 * (PANEL_WIDTH + PANEL_GAP);
    let (width, bottom) = (panel_left(panels.len().max(2)), row_top(cases.len() + 1));
    let height = bottom + 50.0;

    let mut svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#);
    svg += &format!(r##"viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#1f2328">"##);
    svg += "\n<title>Time and memory of each workload, by language</title>\n";
    svg += &rectangle(0.0, 0.0, width, height, "#ffffff");
    for (index, language) in results.languages(Suite::Workloads).into_iter().enumerate() {
        let x = panel_left(0) + 90.0 * index as f64;
        svg += &(mark(language, x + 5.0, 22.0) + &text(x + 16.0, 26.0, "", language.name()));
    }
    for (index, case) in cases.iter().enumerate() {
        if index % 2 == 0 {
            svg += &rectangle(MARGIN, row_top(index), width - 2.0 * MARGIN, ROW_HEIGHT, "#f6f8fa");
        }
        svg += &text(MARGIN + 6.0, row_top(index) + 14.0, "", case);
    }
    svg += &rectangle(MARGIN, row_top(cases.len()), width - 2.0 * MARGIN, ROW_HEIGHT, "#e3e8ee");
    svg += &text(MARGIN + 6.0, row_top(cases.len()) + 14.0, BOLD, "geometric mean");
    for (index, panel) in panels.iter().enumerate() {
        svg += &panel.draw(panel_left(index), bottom);
    }
    svg +=
        &text(MARGIN, height - 12.0, FAINT, &format!("Further left is better. Logarithmic axes. {}", report.machine));
    svg + "</svg>\n"
}

struct Panel {
    title: String,
    /// Tycoon's geometric means against its peers.
    summary: String,
    /// The row, language and value of each mark.
    points: Vec<(usize, Language, f64)>,
    is_relative: bool,
}

impl Panel {
    /// Times are relative to C's where C ran. Returns nothing if the metric was not measured.
    fn new(results: &Results, metric: Metric) -> Option<Self> {
        let (cases, languages) = (results.cases(Suite::Workloads), results.languages(Suite::Workloads));
        let is_relative = metric != Metric::PeakBytes && languages.contains(&Language::C);
        let (unit, unit_name) = match metric {
            Metric::PeakBytes => (1e6, "MB"),
            _ if is_relative => (1.0, "C = 1"),
            _ => (1e-3, "ms"),
        };
        let mut points = Vec::new();
        // Reversed, so that Tycoon is drawn on top.
        for &language in languages.iter().rev() {
            let value = |case: &str| {
                let divisor = if is_relative { results.value(case, Language::C, metric)? } else { unit };
                Some(results.value(case, language, metric)? / divisor).filter(|value| value.is_normal())
            };
            let column = cases.iter().map(|case| value(case)).chain([results.mean(value)]);
            points.extend(column.enumerate().filter_map(|(row, value)| Some((row, language, value?))));
        }
        let peers = languages.iter().filter(|&&peer| peer != Language::Tycoon);
        let means = peers.filter_map(|&peer| {
            Some(format!("{:.2}× {}", results.mean(|case| results.ratio(case, peer, metric))?, peer.name()))
        });
        let means = means.collect::<Vec<_>>().join(", ");
        let summary = if means.is_empty() { means } else { format!("Tycoon: {means}") };
        let title = format!("{} ({unit_name})", metric.title());
        (!points.is_empty()).then_some(Self { title, summary, points, is_relative })
    }

    fn draw(&self, left: f64, bottom: f64) -> String {
        // The axis spans whole powers of two, and labels at most eight of them.
        let exponents = || self.points.iter().map(|point| point.2.log2());
        let low = exponents().fold(f64::MAX, f64::min).floor();
        let high = exponents().fold(f64::MIN, f64::max).ceil().max(low + 1.0);
        let x = |exponent: f64| left + (exponent - low) / (high - low) * PANEL_WIDTH;
        let stride = (high - low) as i32 / 8 + 1;

        let mut svg =
            text(left, ROWS_TOP - 44.0, BOLD, &self.title) + &text(left, ROWS_TOP - 28.0, FAINT, &self.summary);
        let centred = format!(r#"{FAINT} text-anchor="middle""#);
        for exponent in (low as i32..=high as i32).filter(|exponent| exponent % stride == 0) {
            let (at, label) = (x(exponent.into()), tick_label(exponent));
            let colour = if self.is_relative && exponent == 0 { "#8c959f" } else { "#d0d7de" };
            svg += &rectangle(at - 0.5, ROWS_TOP, 1.0, bottom - ROWS_TOP, colour);
            svg += &(text(at, ROWS_TOP - 6.0, &centred, &label) + &text(at, bottom + 14.0, &centred, &label));
        }
        for &(row, language, value) in &self.points {
            svg += &mark(language, x(value.log2()), row_top(row) + ROW_HEIGHT / 2.0);
        }
        svg
    }
}

fn tick_label(exponent: i32) -> String {
    let power = 2_f64.powi(exponent.abs());
    if exponent < 0 { format!("1/{power}") } else { power.to_string() }
}

fn row_top(row: usize) -> f64 {
    ROWS_TOP + row as f64 * ROW_HEIGHT
}

/// Languages differ in shape as well as colour, for print and for colour-blind readers.
fn mark(language: Language, x: f64, y: f64) -> String {
    let (outline, colour) = match language {
        Language::Tycoon => return format!("<circle cx=\"{x:.1}\" cy=\"{y}\" r=\"5\" fill=\"#0057d8\"/>\n"),
        Language::C => ("m-1.5 -7h3v14h-3z", "#424a53"),
        Language::Java => ("m0 -6l6 6l-6 6l-6 -6z", "#e68a00"),
        Language::Node => ("m0 -6l6 11h-12z", "#2da44e"),
        Language::Python => ("m-4 -4h8v8h-8z", "#8250df"),
    };
    format!("<path d=\"M{x:.1} {y}{outline}\" fill=\"{colour}\"/>\n")
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!("<rect x=\"{x:.1}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{colour}\"/>\n")
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x=\"{x:.1}\" y=\"{y}\" {attributes}>{content}</text>\n")
}
