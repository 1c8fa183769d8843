//! Sinkhorn's iteration in the logarithm of the column scaling, plain or accelerated.

use super::gibbs::{Gibbs, Scalings, quotients};
use super::newton;
use crate::control::Monitor;
use crate::optim::Anderson;
use crate::{Status, kernels};

/// Larger log-scalings are absorbed into the kernel.
const ABSORB_ABOVE: f64 = 60.0;
const ANDERSON_MEMORY: usize = 20;
/// The first η is the spread of the costs over this; from there a cold start converges quickly.
const COLD_START_RATIO: f64 = 250.0;
const STAGE_FACTOR: f64 = 4.0;
const STAGE_TOLERANCE: f64 = 1e-2;
/// Errors below this are rounding.
pub(super) const ROUNDING_LEVEL: f64 = 1e-13;

/// A column scaling with the rows scaled exactly.
#[derive(Clone)]
pub(super) struct Iterate {
    /// The column duals are `origin + η v`.
    pub(super) v: Vec<f64>,
    /// The scalings of the kernel as it was built when this point was evaluated.
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) marginal: Vec<f64>,
    /// The L1 error of `marginal`, relative to the mass.
    pub(super) error: f64,
}

/// Evaluates points at one η, rebuilding the kernel whenever a scaling grows large.
pub(super) struct Scaler<'s, 'a, 'm> {
    pub(super) gibbs: &'s mut Gibbs<'a>,
    pub(super) monitor: &'s mut Monitor<'m>,
    origin: Vec<f64>,
    /// The part of `v` that the built kernel holds.
    absorbed: Option<Vec<f64>>,
}

impl<'s, 'a, 'm> Scaler<'s, 'a, 'm> {
    fn new(gibbs: &'s mut Gibbs<'a>, origin: Vec<f64>, monitor: &'s mut Monitor<'m>) -> Self {
        Self { gibbs, monitor, origin, absorbed: None }
    }

    pub(super) fn evaluate(&mut self, v: Vec<f64>) -> Iterate {
        let problem = self.gibbs.problem;
        let a = problem.a();
        let rest = self.absorbed.as_ref().map(|absorbed| {
            v.iter().zip(absorbed).map(|(v, absorbed)| v - absorbed).collect::<Vec<_>>()
        });
        let (y, sweep) = match rest.filter(|rest| kernels::max_abs(rest) <= ABSORB_ABOVE) {
            Some(mut y) => {
                kernels::exp_in_place(&mut y);
                let sweep = self.gibbs.sweep(&y, |i, product| a[i] / product);
                (y, sweep)
            }
            None => {
                self.gibbs.g.clone_from(&self.origin);
                kernels::add_scaled(&mut self.gibbs.g, self.gibbs.eta, &v);
                self.absorbed = Some(v.clone());
                (vec![1.0; v.len()], self.gibbs.build_normalised(|i, sum| a[i] / sum))
            }
        };
        self.monitor.count(self.gibbs.entries());
        let marginal: Vec<f64> =
            y.iter().zip(&sweep.columns).map(|(y, product)| y * product).collect();
        let error = kernels::l1_distance(&marginal, problem.b()) / problem.mass();
        Iterate { v, x: quotients(a, &sweep.rows), y, marginal, error }
    }

    /// The row duals over η, for the point evaluated last.
    pub(super) fn row_logs(&self, at: &Iterate) -> Vec<f64> {
        self.gibbs.f.iter().zip(&at.x).map(|(f, x)| f / self.gibbs.eta + x.ln()).collect()
    }

    /// Sinkhorn's change of `v`, for the point evaluated last.
    pub(super) fn sinkhorn_step(&mut self, at: &Iterate) -> Vec<f64> {
        let (b, eta) = (self.gibbs.problem.b(), self.gibbs.eta);
        let mut step: Vec<f64> =
            b.iter().zip(&at.marginal).map(|(b, marginal)| (b / marginal).ln()).collect();
        const VANISHED: f64 = 250.0;
        if step.iter().any(|&step| step > VANISHED) {
            // The kernel has lost these columns, so their largest entries come from the costs.
            let f: Vec<f64> = self.row_logs(at).iter().map(|log| eta * log).collect();
            let least = self.gibbs.column_minima(&f);
            self.monitor.count(self.gibbs.entries());
            for j in (0..b.len()).filter(|&j| step[j] > VANISHED).collect::<Vec<_>>() {
                step[j] = (least[j] - self.origin[j]) / eta + b[j].ln() - at.v[j];
            }
        }
        step
    }

    fn start(&mut self) -> Iterate {
        self.evaluate(vec![0.0; self.origin.len()])
    }

    /// Anderson's iteration for as long as it is quick, then Newton's.
    fn converge(&mut self, tolerance: f64) -> (Iterate, Status) {
        const WINDOW: usize = 12;
        const NEWTON_WORTH: f64 = 100.0;
        const LARGEST_EXTRAPOLATION: f64 = 10.0;
        let weights: Vec<f64> = self.gibbs.problem.b().iter().map(|b| b.sqrt()).collect();
        let mut anderson = Anderson::new(ANDERSON_MEMORY);
        let mut at = self.start();
        let (mut best_v, mut best_errors) = (at.v.clone(), vec![at.error]);
        let mut newton_from = None;
        loop {
            let stop = self.monitor.step(at.error, tolerance);
            let best = best_errors[best_errors.len() - 1];
            let slow = best_errors.len() > WINDOW && {
                let gain =
                    (best_errors[best_errors.len() - 1 - WINDOW] / best).ln() / WINDOW as f64;
                (best / tolerance.max(ROUNDING_LEVEL)).ln().max(1.0) > NEWTON_WORTH * gain
            };
            let slow = slow
                && best_errors.len()
                    >= *newton_from.get_or_insert_with(|| {
                        self.monitor.count(self.gibbs.entries());
                        best_errors.len() + newton::dense_step_sweeps(self.gibbs, &at, tolerance)
                    });
            if at.error > best && (stop.is_some() || slow || at.error > 10.0 * best) {
                at = self.evaluate(best_v.clone());
                anderson.reset();
            }
            if let Some(status) = stop {
                return (at, status);
            }
            if slow {
                return newton::converge(self, at, tolerance);
            }
            let step = self.sinkhorn_step(&at);
            let update = sum(&at.v, &step);
            let mut next = anderson.next(
                update.clone(),
                step.iter().zip(&weights).map(|(step, weight)| step * weight).collect(),
            );
            let reach = next
                .iter()
                .zip(&update)
                .fold(0.0, |reach, (next, update)| (next - update).abs().max(reach));
            if reach > LARGEST_EXTRAPOLATION {
                next.iter_mut().zip(&update).for_each(|(next, update)| {
                    *next = update + (*next - update) * LARGEST_EXTRAPOLATION / reach
                });
            }
            at = self.evaluate(next);
            if at.error < best {
                best_v.clone_from(&at.v);
            }
            best_errors.push(at.error.min(best));
        }
    }
}

pub(super) fn sum(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + y).collect()
}

pub(super) fn plain(
    gibbs: &mut Gibbs,
    tolerance: f64,
    start: Option<Vec<f64>>,
    monitor: &mut Monitor,
) -> Scalings {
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

pub(super) fn accelerated(
    gibbs: &mut Gibbs,
    tolerance: f64,
    start: Option<Vec<f64>>,
    monitor: &mut Monitor,
) -> Scalings {
    let eta = gibbs.eta;
    let stages = if start.is_some() { 0 } else { stages_before(gibbs) };
    let mut g = start.unwrap_or_else(|| vec![0.0; gibbs.g.len()]);
    for stage in (1..=stages).rev() {
        gibbs.eta = eta * STAGE_FACTOR.powi(stage);
        let (at, status) =
            Scaler::new(gibbs, g.clone(), monitor).converge(STAGE_TOLERANCE.max(tolerance));
        kernels::add_scaled(&mut g, gibbs.eta, &at.v);
        if !matches!(status, Status::Converged | Status::Stalled) {
            gibbs.eta = eta;
            let at = Scaler::new(gibbs, g, monitor).start();
            return Scalings { x: at.x, y: at.y, status };
        }
    }
    gibbs.eta = eta;
    let (at, status) = Scaler::new(gibbs, g, monitor).converge(tolerance);
    Scalings { x: at.x, y: at.y, status }
}

/// How many larger values of η to solve first.
fn stages_before(gibbs: &Gibbs) -> i32 {
    let eta = gibbs.eta;
    if gibbs.problem.cost_range() <= COLD_START_RATIO * eta {
        return 0;
    }
    // Costs this far out act as forbidden pairs; starting at their scale would cost the duals their digits.
    let spread = gibbs
        .problem
        .sampled_spreads()
        .into_iter()
        .rfind(|&spread| spread <= 1e13 * eta)
        .unwrap_or(0.0);
    (spread / (COLD_START_RATIO * eta)).log(STAGE_FACTOR).ceil().max(0.0) as i32
}
