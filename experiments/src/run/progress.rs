//! Progress: a bar with an estimate on a terminal, plain lines elsewhere.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use ot_datasets::real::Transfer;
use ot_records::note;
use ot_records::text::printable;

const PLAIN_INTERVAL: Duration = Duration::from_secs(10);
const STEPS: f64 = 1e6;

/// Draws only when it is advanced, so that no thread runs beside a timed cell.
pub(super) struct Progress {
    bar: ProgressBar,
    name: String,
    started: Instant,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub(super) fn new(name: &str) -> Self {
        let style = ProgressStyle::with_template("  {prefix} [{bar:28}] {msg}")
            .map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
        let bar = ProgressBar::new(STEPS as u64)
            .with_style(style)
            .with_prefix(printable(name))
            .with_finish(ProgressFinish::AndClear);
        bar.tick();
        Self {
            bar,
            name: name.to_owned(),
            started: Instant::now(),
            last_line: Mutex::new(Instant::now()),
        }
    }

    /// `share` of the work is done, which `state` puts in words.
    pub(super) fn advance(&self, share: f64, state: &str) {
        let left = Duration::try_from_secs_f64(
            self.started.elapsed().as_secs_f64() * (1.0 - share) / share,
        );
        let message = left.map_or(state.to_owned(), |left| {
            format!("{state}, about {} left", HumanDuration(left))
        });
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if self.bar.is_hidden() && last_line.elapsed() >= PLAIN_INTERVAL && share < 1.0 {
            note!("  {}: {message}", self.name);
            *last_line = Instant::now();
        }
        self.bar.set_position((share * STEPS) as u64);
        self.bar.set_message(message);
    }

    pub(super) fn warn(&self, message: &str) {
        self.bar.suspend(|| note!("{message}"));
    }
}

/// Shows the downloads that it is told of.
pub(crate) fn download_progress() -> impl FnMut(Transfer) {
    let mut current = None;
    move |transfer| {
        if transfer.received == 0 {
            current = None;
            note!("  downloading {}", transfer.file);
        }
        let share = transfer.total.map_or(0.0, |total| transfer.received as f64 / total as f64);
        current
            .get_or_insert_with(|| Progress::new(transfer.file))
            .advance(share, &HumanBytes(transfer.received).to_string());
    }
}
