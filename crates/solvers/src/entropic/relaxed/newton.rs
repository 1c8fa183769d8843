//! Damped Newton steps on the dual, each followed by an exact step of the columns, which also chooses the tied ones.

use super::evaluator::{Evaluator, Point};
use super::margins::Move;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::entropic::hessian::{Curvature, Hessian};
use crate::entropic::newton::{FIRST_RADIUS, Patience};
use crate::entropic::scaler::{ROUNDING_LEVEL, sum};
use crate::optim::{NewtonSolver, SymmetricOperator};
use crate::{Status, kernels};

pub(super) fn converge(
    evaluator: &mut Evaluator,
    tolerance: f64,
    patience: Patience,
    monitor: &mut Monitor,
) -> Status {
    let mut solver = NewtonSolver::default();
    let (mut caution, mut radius) = (0.1, FIRST_RADIUS);
    let (mut milestone, mut idle) = (evaluator.at.error, 0);
    loop {
        let direction = direction(evaluator, &mut solver, caution, tolerance, monitor);
        let extent = kernels::extent(&direction);
        let length = 0.5 * (extent.max - extent.min);
        let longest = (radius / length).min(1.0);
        let step = backtrack(evaluator, &direction, longest, monitor);
        radius = FIRST_RADIUS.max(if step == longest { 2.0 } else { 1.0 } * step * length);
        caution = (if step == longest { caution / 4.0 } else { caution * 4.0 }).clamp(1e-6, 1e4);
        evaluator.take_exact_step(monitor);

        let error = evaluator.at.error;
        idle += 1;
        if error < 0.5 * milestone {
            (milestone, idle) = (error, 0);
        }
        let is_stalled =
            error.is_nan() || idle > if error < ROUNDING_LEVEL { 2 } else { patience as usize };
        if let Some(status) =
            monitor.step(error, tolerance).or(is_stalled.then_some(Status::Stalled))
        {
            return status;
        }
    }
}

fn gradient(at: &Point) -> Vec<f64> {
    at.targets.iter().zip(&at.columns).map(|(target, mass)| (target - mass) / at.mass).collect()
}

fn direction(
    evaluator: &Evaluator,
    solver: &mut NewtonSolver,
    caution: f64,
    tolerance: f64,
    monitor: &mut Monitor,
) -> Vec<f64> {
    let Evaluator { gibbs, margins, at, .. } = evaluator;
    let duals = evaluator.duals(&at.v, at.shift);
    let factor = |i: usize| {
        let share = at.log_rows[i].exp() / at.mass;
        (margins.row_rigidity(i, at.log_sums[i], duals) * share).sqrt() / at.products[i]
    };
    let (give, damping) =
        (margins.column_give(gibbs.eta), (caution * at.error).max(1e-14) / at.v.len() as f64);
    let diagonal = at
        .columns
        .iter()
        .zip(&at.targets)
        .map(|(mass, target)| (mass + give * target) / at.mass + damping);
    let curvature = Curvature {
        y: &at.y,
        products: at.products.clone(),
        row_factors: (0..at.products.len()).map(factor).collect(),
        diagonal: diagonal.collect(),
    };
    let hessian = Hessian::of_curvature(gibbs, curvature, at.error);
    monitor.take(if hessian.is_sparse() { Step::SparseNewton } else { Step::DenseNewton });
    let system = Tied { hessian, tied: &at.demand.tied };
    let accuracy = at.error.sqrt().max(0.3 * tolerance / at.error).min(0.1);
    let direction = solver.solve(&system, &system.folded(gradient(at)), accuracy);
    monitor.count(std::mem::take(&mut solver.work) + gibbs.entries());
    system.spread(direction)
}

/// Shortens `step` until it raises the dual, and returns it.
fn backtrack(
    evaluator: &mut Evaluator,
    direction: &[f64],
    mut step: f64,
    monitor: &mut Monitor,
) -> f64 {
    const MOST_TRIALS: usize = 10;
    let (from, first_f) = (evaluator.at.clone(), evaluator.gibbs.f.clone());
    for _ in 0..MOST_TRIALS {
        let mut change: Vec<f64> = direction.iter().map(|d| step * d).collect();
        evaluator.margins.limit(
            &mut change,
            &from.demand.tied,
            evaluator.duals(&from.v, from.shift),
        );
        evaluator.evaluate(&sum(&from.v, &change), monitor);
        let Evaluator { gibbs, margins, at, .. } = &*evaluator;
        // The two parts of a log-sum are subtracted apart, since `f / η` can be huge.
        let of_row = |i: usize| {
            (at.products[i] / from.products[i]).ln() - (gibbs.f[i] - first_f[i]) / gibbs.eta
        };
        let gain = margins.gain(&Move {
            from: evaluator.duals(&from.v, from.shift),
            log_sums: &from.log_sums,
            change_of_log_sums: &(0..first_f.len()).map(of_row).collect::<Vec<_>>(),
            change_of_v: &change,
        });
        let noise = 1e-15 * from.mass * (kernels::max_abs(&at.v) + 1.0);
        let is_better = at.error < from.error || kernels::dot(&gradient(at), direction) >= 0.0;
        if at.error.is_finite() && (gain > noise || (gain >= -noise && is_better)) {
            return step;
        }
        step *= 0.3;
    }
    evaluator.evaluate(&from.v, monitor);
    0.0
}

/// The Hessian for steps in which some columns move as one. The first of them stands for all.
struct Tied<'t> {
    hessian: Hessian<'t>,
    tied: &'t [usize],
}

impl Tied<'_> {
    fn others(&self) -> impl Iterator<Item = usize> {
        self.tied.iter().copied().skip(1)
    }

    fn spread(&self, mut step: Vec<f64>) -> Vec<f64> {
        self.others().for_each(|j| step[j] = step[self.tied[0]]);
        step
    }

    fn fold(&self, values: &mut [f64]) {
        self.others().for_each(|j| values[self.tied[0]] += std::mem::take(&mut values[j]));
    }

    fn folded(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.fold(&mut values);
        values
    }
}

impl SymmetricOperator for Tied<'_> {
    fn apply(&self, step: &[f64]) -> Vec<f64> {
        let mut image = self.folded(self.hessian.apply(&self.spread(step.to_vec())));
        self.others().for_each(|j| image[j] = step[j]);
        image
    }

    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.folded(self.hessian.diagonal());
        self.others().for_each(|j| diagonal[j] = 1.0);
        diagonal
    }

    fn to_dense(&self) -> Option<Vec<f64>> {
        let mut matrix = self.hessian.to_dense()?;
        if self.tied.len() < 2 {
            return Some(matrix);
        }
        let m = matrix.len().isqrt();
        for i in 0..m {
            (0..i).for_each(|j| matrix[i * m + j] = matrix[j * m + i]);
        }
        matrix.chunks_exact_mut(m).for_each(|row| self.fold(row));
        let mut matrix = kernels::transposed(&matrix, m);
        matrix.chunks_exact_mut(m).for_each(|row| self.fold(row));
        self.others().for_each(|j| matrix[j * m + j] = 1.0);
        Some(matrix)
    }

    fn costs(&self) -> (usize, usize) {
        self.hessian.costs()
    }
}
