//! An interior-point method for transport with class norms, which l1l2 and group-sparse fall back on.
//!
//! It minimises `<C, P> + η Σ P log P + (q/2) |P|² + τ Σ_lj |P_lj|₂ - μ Σ log P` for a falling μ. Among
//! positive plans the norms are smooth and the whole is self-concordant, so Newton's method takes a few
//! dozen steps whatever the weights and the parameters are. Each step factors a dense matrix.

mod curvature;
mod schur;

use crate::{Classes, Problem, Result, kernels};
use curvature::Curvature;
pub(crate) use curvature::Regulariser;
use schur::Schur;

/// Lighter points are raised to this share of the mean weight, which keeps their duals in range.
const LEAST_SHARE: f64 = 1e-15;
/// What μ is multiplied by after a full step.
const BARRIER_FACTOR: f64 = 0.2;
/// Matrices of the plan's size that are held at once.
const MATRICES: usize = 12;
const USUAL_STEPS: usize = 50;
const MAX_STEPS: usize = 400;

/// A point near the central path of the problem, scaled to mass 1.
pub(crate) struct Path<'p> {
    cost: &'p [f64],
    classes: &'p Classes,
    regulariser: Regulariser,
    mass: f64,
    /// Of the rows, then the columns; so are the duals.
    weights: Vec<f64>,
    duals: Vec<f64>,
    /// Zero at the forbidden pairs, and positive elsewhere.
    plan: Vec<f64>,
    /// The multipliers of `P ≥ 0`.
    slacks: Vec<f64>,
    barrier: f64,
    least_barrier: f64,
    steps: usize,
    full_steps_at_end: usize,
}

/// The time of one step, in reads of a matrix entry.
pub(crate) fn step_work(shape: (usize, usize), classes: &Classes) -> usize {
    150 * shape.0 * shape.1 + Schur::work(shape, classes.count())
}

/// The time of a whole solve, in the same unit.
pub(crate) fn usual_work(shape: (usize, usize), classes: &Classes) -> f64 {
    USUAL_STEPS as f64 * step_work(shape, classes) as f64
}

pub(crate) fn check_fits(shape: (usize, usize), classes: &Classes) -> Result<()> {
    let entries = MATRICES * shape.0 * shape.1 + 2 * Schur::size(shape, classes.count()).pow(2);
    kernels::check_fits("the interior-point method", 8 * entries as u128)
}

impl<'p> Path<'p> {
    /// The weights must be positive and the cost non-negative. μ falls until it adds less than `gap`
    /// to the objective.
    pub(crate) fn new(
        problem: &Problem,
        cost: &'p [f64],
        classes: &'p Classes,
        regulariser: Regulariser,
        gap: f64,
    ) -> Result<Self> {
        let (n, m) = problem.shape();
        check_fits((n, m), classes)?;
        let mass = problem.mass();
        let regulariser = Regulariser { squares: regulariser.squares * mass, ..regulariser };
        let shares = |weights: &[f64]| -> Vec<f64> {
            let least = LEAST_SHARE / weights.len() as f64;
            weights.iter().map(|weight| (weight / mass).max(least)).collect()
        };
        let (a, b) = (shares(problem.a()), shares(problem.b()));

        let Regulariser { entropy, squares, norms } = regulariser;
        let barrier = (typical(cost) + entropy + squares + norms) / n.min(m) as f64;
        let start = |(cell, cost): (usize, &f64)| {
            let (a, b) = (a[cell / m], b[cell % m]);
            let even = (a * b).max((m as f64 / a + n as f64 / b).recip());
            (even.recip() + cost / barrier).recip()
        };
        let plan: Vec<f64> = cost.iter().enumerate().map(start).collect();
        Ok(Self {
            cost,
            classes,
            regulariser,
            mass,
            weights: [a, b].concat(),
            duals: vec![0.0; n + m],
            slacks: plan.iter().map(|share| barrier / share).collect(),
            plan,
            barrier,
            least_barrier: gap / mass / (n * m) as f64,
            steps: 0,
            full_steps_at_end: 0,
        })
    }

    fn rows(&self) -> usize {
        self.classes.of_points().len()
    }

    pub(crate) fn plan(&self) -> Vec<f64> {
        self.plan.iter().map(|share| share * self.mass).collect()
    }

    /// `f`, such that `f_i + g_j = C_ij + η log P_ij + q P_ij + τ P_ij / |P_lj|` where there is mass.
    pub(crate) fn row_duals(&self) -> Vec<f64> {
        let shift = self.regulariser.entropy * self.mass.ln();
        self.duals[..self.rows()].iter().map(|dual| dual + shift).collect()
    }

    pub(crate) fn column_duals(&self) -> Vec<f64> {
        self.duals[self.rows()..].to_vec()
    }

    /// Whether μ has reached its end, so that further steps only centre the point.
    pub(crate) fn is_at_end(&self) -> bool {
        self.barrier <= self.least_barrier
    }

    /// Whether the point is also centred as well as it can be.
    pub(crate) fn is_finished(&self) -> bool {
        self.full_steps_at_end >= 4
    }

    /// One damped Newton step; false if rounding leaves none.
    pub(crate) fn advance(&mut self) -> bool {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return false;
        }
        let curvature = Curvature::new(&self.plan, &self.slacks, self.classes, self.regulariser);
        let Some(schur) = Schur::new(&curvature) else { return false };
        let mut direction = self.gradient(&self.plan);
        kernels::scale_in_place(&mut direction, -1.0);
        curvature.divide(&mut direction);
        let missing = self.missing(&self.plan, self.weights.clone());
        // The later passes mend the rounding of the first.
        for _ in 0..3 {
            let change = schur.solve(&self.missing(&direction, missing.clone()));
            if !change.iter().all(|change| change.is_finite()) {
                return false;
            }
            let (rows, columns) = change.split_at(self.rows());
            let mut correction = vec![0.0; direction.len()];
            kernels::add_outer_sum(&mut correction, rows, columns);
            curvature.divide(&mut correction);
            kernels::add_scaled(&mut direction, 1.0, &correction);
            kernels::add_scaled(&mut self.duals, 1.0, &change);
        }

        let step = self.step_length(&direction);
        let entries = self.plan.iter_mut().zip(&mut self.slacks).zip(&direction);
        for ((share, slack), change) in entries.filter(|((share, _), _)| **share > 0.0) {
            let predicted = (self.barrier - *slack * change) / *share;
            *share += step * change;
            let central = self.barrier / *share;
            *slack = predicted.clamp(0.1 * central, 100.0 * central);
        }
        if step == 1.0 {
            self.full_steps_at_end += usize::from(self.is_at_end());
            self.barrier = (BARRIER_FACTOR * self.barrier).max(self.least_barrier);
        }
        true
    }

    /// `wanted` less the marginals of a matrix.
    fn missing(&self, matrix: &[f64], mut wanted: Vec<f64>) -> Vec<f64> {
        let (rows, columns) = kernels::marginals(matrix, wanted.len() - self.rows());
        kernels::add_scaled(&mut wanted, -1.0, &[rows, columns].concat());
        wanted
    }

    /// Of the Lagrangian at the current duals.
    fn gradient(&self, plan: &[f64]) -> Vec<f64> {
        let Regulariser { entropy, squares, norms: norm_weight } = self.regulariser;
        let (row_duals, column_duals) = self.duals.split_at(self.rows());
        let m = column_duals.len();
        let norms = self.classes.block_norms(plan);
        let mut gradient = vec![0.0; plan.len()];
        for (i, class) in self.classes.of_points().iter().enumerate() {
            for j in (0..m).filter(|j| plan[i * m + j] > 0.0) {
                let share = plan[i * m + j];
                let reduced = self.cost[i * m + j] - row_duals[i] - column_duals[j];
                let linear = squares + norm_weight / norms[class * m + j];
                let logarithm = if entropy > 0.0 { entropy * share.ln() } else { 0.0 };
                gradient[i * m + j] = reduced + logarithm + linear * share - self.barrier / share;
            }
        }
        gradient
    }

    /// The longest step up to 1 that stays positive and does not overshoot the Lagrangian's minimum by much.
    fn step_length(&self, direction: &[f64]) -> f64 {
        const MAX_TRIALS: usize = 12;
        let shrinking = self.plan.iter().zip(direction).filter(|(_, change)| **change < 0.0);
        let mut step = shrinking.map(|(share, change)| -0.98 * share / change).fold(1.0, f64::min);
        let slope = |step: f64| {
            let mut trial = self.plan.clone();
            kernels::add_scaled(&mut trial, step, direction);
            kernels::dot(&self.gradient(&trial), direction)
        };
        // A slope below μ is within the neighbourhood where full steps converge.
        let allowed = 0.5 * slope(0.0).abs() + self.barrier;
        for _ in 0..MAX_TRIALS {
            if slope(step) <= allowed {
                break;
            }
            step *= 0.7;
        }
        step
    }
}

/// The median of the finite costs.
fn typical(cost: &[f64]) -> f64 {
    let mut finite: Vec<f64> = cost.iter().copied().filter(|cost| cost.is_finite()).collect();
    let middle = finite.len() / 2;
    *finite.select_nth_unstable_by(middle, f64::total_cmp).1
}
