//! Sinkhorn's iteration on a fixed kernel.

use super::Stopping;
use super::gibbs::{Gibbs, Scalings};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::quotients;

pub(super) fn run(
    gibbs: &mut Gibbs,
    tolerance: f64,
    stopping: Stopping,
    monitor: &mut Monitor,
) -> Scalings {
    monitor.take(Step::Sinkhorn);
    let (a, b, mass) = (gibbs.problem.a(), gibbs.problem.b(), gibbs.problem.mass());
    let (mut x, mut sweep) = gibbs.build_for_uniform_start();
    monitor.count(gibbs.entries());
    let mut y = vec![1.0; b.len()];
    for iteration in 0_usize.. {
        let next_y = quotients(b, &sweep.columns);
        sweep = gibbs.sweep(&next_y, |i, product| a[i] / product);
        monitor.count(gibbs.entries());
        let next_x = quotients(a, &sweep.rows);
        if !next_x.iter().chain(&next_y).all(|scaling| scaling.is_normal()) {
            break;
        }
        (x, y) = (next_x, next_y);
        let violations = (0..b.len()).map(|j| y[j] * sweep.columns[j] - b[j]);
        let residual = match stopping {
            Stopping::MarginalError => violations.map(f64::abs).sum::<f64>() / mass,
            Stopping::Published | Stopping::Unscaled if iteration.is_multiple_of(10) => {
                violations.map(|v| v * v).sum()
            }
            Stopping::Published | Stopping::Unscaled => f64::NAN,
        };
        if let Some(status) = monitor.step(residual, tolerance) {
            return Scalings { x, y, status };
        }
    }
    Scalings { x, y, status: Status::Stalled }
}
