//! A line on the terminal that shows how a long solve is going.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ot_records::text::significant;
use ot_solvers::Progress;

const INTERVAL: Duration = Duration::from_millis(200);

/// It is cleared when this is dropped.
pub(super) struct Ticker {
    bar: ProgressBar,
    /// The number of the interval in which the line last changed.
    shown: AtomicU64,
}

impl Ticker {
    /// `None` unless standard error is a terminal, so that nothing watches a solve that a script times.
    pub(super) fn start() -> Option<Self> {
        let style = ProgressStyle::with_template("solving for {elapsed}{msg}").ok()?;
        let bar =
            ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
        if bar.is_hidden() {
            return None;
        }
        // The time goes on during a long iteration too.
        bar.enable_steady_tick(INTERVAL);
        Some(Self { bar, shown: AtomicU64::new(u64::MAX) })
    }

    pub(super) fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        let interval = (progress.elapsed.as_millis() / INTERVAL.as_millis()) as u64;
        if self.shown.swap(interval, Ordering::Relaxed) != interval {
            let mut message = format!(": iteration {}", progress.iterations);
            if progress.residual.is_finite() {
                message += &format!(", residual {}", significant(progress.residual, 2));
            }
            self.bar.set_message(message);
        }
        ControlFlow::Continue(())
    }
}
