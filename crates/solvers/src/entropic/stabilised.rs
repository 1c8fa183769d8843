//! Sinkhorn's iteration in the logarithm of the column scaling.

use super::gibbs::{Gibbs, Scalings};
use super::scaler::{ROUNDING_LEVEL, Scaler, sum};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;

pub(super) fn run(
    gibbs: &mut Gibbs,
    tolerance: f64,
    start: Option<Vec<f64>>,
    monitor: &mut Monitor,
) -> Scalings {
    monitor.take(Step::StabilisedSinkhorn);
    let origin = start.unwrap_or_else(|| vec![0.0; gibbs.g.len()]);
    let mut scaler = Scaler::new(gibbs, origin, monitor);
    let mut at = scaler.start();
    let mut previous_error = f64::INFINITY;
    loop {
        let stalled =
            (at.error < ROUNDING_LEVEL && at.error >= previous_error).then_some(Status::Stalled);
        if let Some(status) = scaler.monitor.step(at.error, tolerance).or(stalled) {
            return Scalings { x: at.x, y: at.y, status };
        }
        previous_error = at.error;
        let step = scaler.sinkhorn_step(&at);
        at = scaler.evaluate(sum(&at.v, &step));
    }
}
