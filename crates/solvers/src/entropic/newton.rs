//! Damped Newton steps on the semi-dual, for small η. In `v = ln y` its gradient is `b` less the column marginal.

use super::gibbs::Gibbs;
use super::hessian::Hessian;
use super::scaler::{Iterate, ROUNDING_LEVEL, Scaler, sum};
use crate::control::route::Step;
use crate::optim::NewtonSolver;
use crate::{Status, kernels};

/// How far a log-scaling may move in one step, until such steps have proved good.
pub(super) const FIRST_RADIUS: f64 = 8.0;

/// How many steps may pass without halving the error.
#[derive(Clone, Copy)]
pub(super) enum Patience {
    /// There is a better start to fall back on.
    Short = 20,
    Long = 300,
}

/// About how many sweeps one step costs if the Hessian ends up dense, and 0 if it stays sparse. Spending as
/// many on Anderson's iteration first often makes the steps unnecessary.
pub(super) fn dense_step_sweeps(gibbs: &Gibbs, at: &Iterate, tolerance: f64) -> usize {
    // It fills in as the error falls.
    let last = Iterate { error: 10.0 * tolerance, ..at.clone() };
    if Hessian::new(gibbs, &last, 0.0).is_sparse() { 0 } else { (at.y.len() / 8).min(150) }
}

pub(super) fn converge(
    scaler: &mut Scaler,
    mut at: Iterate,
    tolerance: f64,
    patience: Patience,
) -> (Iterate, Status) {
    let b = scaler.gibbs.problem.b();
    let mut solver = NewtonSolver::default();
    let mut caution = 0.1;
    let mut radius = FIRST_RADIUS;
    let mut milestone = at.error;
    let mut idle = 0;
    loop {
        let hessian = Hessian::new(scaler.gibbs, &at, (caution * at.error).max(1e-14));
        scaler.monitor.take(if hessian.is_sparse() {
            Step::SparseNewton
        } else {
            Step::DenseNewton
        });
        let accuracy = at.error.sqrt().max(0.3 * tolerance / at.error).min(0.1);
        let mut direction = solver.solve(&hessian, &gradient(b, &at), accuracy);
        scaler.monitor.count(std::mem::take(&mut solver.work) + scaler.gibbs.entries());
        // The constant vector changes nothing.
        let mean = kernels::dot(&direction, b) / scaler.gibbs.problem.mass();
        direction.iter_mut().for_each(|d| *d -= mean);

        let length = kernels::max_abs(&direction);
        let longest = (radius / length).min(1.0);
        let step;
        (at, step) = backtrack(scaler, &at, &direction, longest);
        let reach = step * length;
        radius = FIRST_RADIUS.max(if step == longest { 2.0 * reach } else { reach });
        caution = (if step == 1.0 { caution / 4.0 } else { caution * 4.0 }).clamp(1e-6, 1e4);
        // Newton's linear model is poor for a column far from its weight; Sinkhorn's step is exact there.
        let is_far = |(marginal, b): (&f64, &f64)| !(0.5..2.0).contains(&(marginal / b));
        if step < 1.0 || at.marginal.iter().zip(b).any(is_far) {
            let step = scaler.sinkhorn_step(&at);
            at = scaler.evaluate(sum(&at.v, &step));
        }

        idle += 1;
        if at.error < 0.5 * milestone {
            (milestone, idle) = (at.error, 0);
        }
        let stalled = idle > if at.error < ROUNDING_LEVEL { 2 } else { patience as usize };
        let stop = scaler.monitor.step(at.error, tolerance);
        if let Some(status) = stop.or(stalled.then_some(Status::Stalled)) {
            return (at, status);
        }
    }
}

fn gradient(b: &[f64], at: &Iterate) -> Vec<f64> {
    b.iter().zip(&at.marginal).map(|(b, marginal)| b - marginal).collect()
}

/// Shortens `step` until it raises the dual. `from` must be the point evaluated last.
fn backtrack(
    scaler: &mut Scaler,
    from: &Iterate,
    direction: &[f64],
    mut step: f64,
) -> (Iterate, f64) {
    const MAX_TRIALS: usize = 10;
    let problem = scaler.gibbs.problem;
    let slope = |at: &Iterate| kernels::dot(&gradient(problem.b(), at), direction);
    let first_slope = slope(from);
    let first_f = scaler.gibbs.f.clone();
    let noise = 1e-15 * problem.mass() * (kernels::max_abs(&from.v) + 1.0);
    let mut trials = 0;
    loop {
        let mut v = from.v.clone();
        kernels::add_scaled(&mut v, step, direction);
        let trial = scaler.evaluate(v);
        // The two parts of a row's dual are subtracted apart, since `f / η` can be huge.
        let Gibbs { f, eta, .. } = &*scaler.gibbs;
        let row_change = |i: usize| (f[i] - first_f[i]) / eta + (trial.x[i] / from.x[i]).ln();
        let row_gain: f64 = problem.a().iter().enumerate().map(|(i, a)| a * row_change(i)).sum();
        let gain = row_gain + step * kernels::dot(problem.b(), direction);
        trials += 1;
        // The dual is concave, so a slope that is still positive proves a gain that rounding hides.
        let has_risen = gain >= 0.01 * step * first_slope || slope(&trial) >= 0.0;
        if has_risen || (gain >= -noise && trial.error < from.error) || trials == MAX_TRIALS {
            return (trial, step);
        }
        step *= 0.3;
    }
}
