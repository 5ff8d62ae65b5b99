//! The samples of a run, and the medians and ratios that the reports ask of them.

use serde::Serialize;

use crate::{catalog::Suite, language::Language, stats};

/// The thread counts whose times are compared.
pub const THREADS: [u32; 2] = [1, 2];

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    Seconds,
    WarmSeconds,
    PeakBytes,
    /// The time of the part that a program of the persistence suite times itself: the saving, or the workload.
    InnerSeconds,
    FileBytes,
}

impl Metric {
    pub const OF_WORKLOADS: [Self; 3] = [Self::Seconds, Self::WarmSeconds, Self::PeakBytes];

    pub fn title(self) -> &'static str {
        match self {
            Self::Seconds => "Whole-process time",
            Self::WarmSeconds => "Warmed-up time",
            Self::PeakBytes => "Peak memory",
            Self::InnerSeconds => "Time measured inside",
            Self::FileBytes => "File size",
        }
    }

    pub fn is_bytes(self) -> bool {
        matches!(self, Self::PeakBytes | Self::FileBytes)
    }
}

/// The samples of one program.
#[derive(Serialize)]
pub struct Measurement {
    pub suite: Suite,
    pub case: String,
    pub language: Language,
    /// The number of threads, of copies given to the checker or of commits, or the multiple of the size saved;
    /// otherwise 1.
    pub scale: u32,
    /// The number of lines given to the checker.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<usize>,
    pub seconds: Vec<f64>,
    pub warm_seconds: Vec<f64>,
    pub peak_bytes: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inner_seconds: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub file_bytes: Vec<f64>,
    pub failure: Option<String>,
}

impl Measurement {
    pub fn new(suite: Suite, case: &str, language: Language, scale: u32) -> Self {
        let (seconds, warm_seconds, peak_bytes, inner_seconds, file_bytes) = Default::default();
        Self {
            suite,
            case: case.into(),
            language,
            scale,
            lines: None,
            seconds,
            warm_seconds,
            peak_bytes,
            inner_seconds,
            file_bytes,
            failure: None,
        }
    }

    pub fn label(&self) -> String {
        let scale = if self.scale == 1 { String::new() } else { format!(" ×{}", self.scale) };
        format!("{}{scale} in {}", self.case, self.language.name())
    }

    /// A program that failed even once has no figures.
    pub fn median(&self, metric: Metric) -> Option<f64> {
        let samples = match metric {
            Metric::Seconds => &self.seconds,
            Metric::WarmSeconds => &self.warm_seconds,
            Metric::PeakBytes => &self.peak_bytes,
            Metric::InnerSeconds => &self.inner_seconds,
            Metric::FileBytes => &self.file_bytes,
        };
        stats::median(samples).filter(|_| self.failure.is_none())
    }

    pub fn lines_per_second(&self) -> Option<f64> {
        Some(self.lines? as f64 / self.median(Metric::Seconds)?)
    }
}

pub struct Results {
    pub measurements: Vec<Measurement>,
}

impl Results {
    /// The measurements of a case must be adjacent, and those of a language in it ordered by scale.
    pub fn new(measurements: Vec<Measurement>) -> Self {
        Self { measurements }
    }

    pub fn in_suite(&self, suite: Suite) -> impl Iterator<Item = &Measurement> {
        self.measurements.iter().filter(move |measurement| measurement.suite == suite)
    }

    pub fn failures(&self) -> impl Iterator<Item = (&Measurement, &str)> {
        self.measurements.iter().filter_map(|measurement| Some((measurement, measurement.failure.as_deref()?)))
    }

    pub fn cases(&self, suite: Suite) -> Vec<&str> {
        let mut cases: Vec<&str> = self.in_suite(suite).map(|measurement| measurement.case.as_str()).collect();
        cases.dedup();
        cases
    }

    pub fn languages(&self, suite: Suite) -> Vec<Language> {
        Language::ALL.into_iter().filter(|&language| self.in_suite(suite).any(|m| m.language == language)).collect()
    }

    pub fn find(&self, case: &str, language: Language, scale: u32) -> Option<&Measurement> {
        self.measurements.iter().find(|m| m.case == case && m.language == language && m.scale == scale)
    }

    pub fn value(&self, case: &str, language: Language, metric: Metric) -> Option<f64> {
        self.find(case, language, 1)?.median(metric)
    }

    /// Tycoon's figure divided by the peer's.
    pub fn ratio(&self, case: &str, peer: Language, metric: Metric) -> Option<f64> {
        Some(self.value(case, Language::Tycoon, metric)? / self.value(case, peer, metric)?)
    }

    /// The geometric mean of a figure over the workloads. It has no value if any workload lacks one, so that a
    /// failure never improves it.
    pub fn mean(&self, figure: impl Fn(&str) -> Option<f64>) -> Option<f64> {
        stats::geometric_mean(&self.cases(Suite::Workloads).into_iter().map(figure).collect::<Option<Vec<_>>>()?)
    }

    /// Tycoon's figure at the second scale divided by that at the first.
    pub fn growth(&self, case: &str, scales: [u32; 2], metric: Metric) -> Option<f64> {
        let [first, second] = scales.map(|scale| self.find(case, Language::Tycoon, scale)?.median(metric));
        Some(second? / first?)
    }

    /// How many times faster two threads are than one.
    pub fn thread_gain(&self, case: &str, language: Language) -> Option<f64> {
        let [one, two] = THREADS.map(|threads| self.find(case, language, threads)?.median(Metric::Seconds));
        Some(one? / two?)
    }
}
