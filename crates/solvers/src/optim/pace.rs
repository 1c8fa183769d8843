//! How much work a linearly converging iteration has left.

use std::collections::VecDeque;

use crate::control::Monitor;

/// Iterations over which the rate is measured.
const WINDOW: usize = 10;

#[derive(Default)]
pub(crate) struct Pace {
    recent: VecDeque<Mark>,
}

#[derive(Clone, Copy)]
struct Mark {
    least_error: f64,
    work: u64,
}

impl Pace {
    /// Notes an iteration's error, and once there is a rate returns the work to the tolerance at that
    /// rate. It is infinite if the iteration limit would come first.
    pub(crate) fn work_left(
        &mut self,
        error: f64,
        tolerance: f64,
        monitor: &Monitor,
    ) -> Option<f64> {
        let least_error = self.recent.back().map_or(error, |last| last.least_error.min(error));
        self.recent.push_back(Mark { least_error, work: monitor.work });
        if self.recent.len() <= WINDOW {
            return None;
        }
        let first = self.recent.pop_front()?;
        let needed = (least_error / tolerance.max(f64::EPSILON)).ln().max(1.0);
        let windows = needed / (first.least_error / least_error).ln();
        let is_in_time = windows * (WINDOW as f64) < monitor.default_iterations_left() as f64;
        Some(if is_in_time { windows * (monitor.work - first.work) as f64 } else { f64::INFINITY })
    }
}
