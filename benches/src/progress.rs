//! Shows how far a long job has got.

use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error, hidden unless that is a terminal.
pub fn bar(activity: &'static str, steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {elapsed} {msg}");
    let style = style.expect("the template is well formed").progress_chars("=> ");
    ProgressBar::new(steps as u64).with_style(style).with_prefix(activity)
}
