//! Preconditioned conjugate gradients for a sequence of Newton systems.

use crate::kernels::linalg::Cholesky;
use crate::kernels::{add_scaled, dot};

/// A symmetric positive definite matrix.
pub(crate) trait SymmetricOperator {
    fn apply(&self, x: &[f64]) -> Vec<f64>;
    /// Its diagonal, or a positive estimate.
    fn diagonal(&self) -> Vec<f64>;
    /// Its upper triangle, row-major, if it can be formed.
    fn to_dense(&self) -> Option<Vec<f64>>;
    /// The time that [`Self::apply`] and [`Self::to_dense`] take, in reads of a matrix entry.
    fn costs(&self) -> (usize, usize);
}

/// Solves with a diagonal preconditioner until that has cost as much as a Cholesky factorisation
/// would, and from then on with the latest factor, renewed by the same rule.
#[derive(Default)]
pub(crate) struct NewtonSolver {
    factor: Option<Cholesky>,
    /// Entries read by all solves.
    pub(crate) work: usize,
}

/// Larger systems are never factored.
const MAX_FACTOR_SIZE: usize = 6000;
const MAX_ITERATIONS: usize = 2000;

impl NewtonSolver {
    /// An `x` with `|A x - rhs| ≤ tolerance · |rhs|`, or the last iterate, which is still a descent direction.
    pub(crate) fn solve(
        &mut self,
        operator: &impl SymmetricOperator,
        rhs: &[f64],
        tolerance: f64,
    ) -> Vec<f64> {
        let size = rhs.len();
        let (apply_cost, forming_cost) = operator.costs();
        let step_cost = apply_cost + 40 * size + self.factor.as_ref().map_or(0, |_| size * size);
        let factoring_cost = size.saturating_mul(size).saturating_mul(size / 24 + 8);
        let factor_cost = forming_cost.saturating_add(factoring_cost);
        let factorable = size <= MAX_FACTOR_SIZE && forming_cost < usize::MAX / 4;
        let patience = if factorable {
            (factor_cost / step_cost).clamp(2, MAX_ITERATIONS)
        } else {
            MAX_ITERATIONS
        };
        let (x, solved) = self.iterate(operator, rhs, tolerance, patience);
        if solved || !factorable {
            return x;
        }
        self.work += factor_cost;
        self.factor = operator.to_dense().and_then(|matrix| Cholesky::new(matrix, size));
        if self.factor.is_some() { self.iterate(operator, rhs, tolerance, 5).0 } else { x }
    }

    fn iterate(
        &mut self,
        operator: &impl SymmetricOperator,
        rhs: &[f64],
        tolerance: f64,
        limit: usize,
    ) -> (Vec<f64>, bool) {
        let diagonal = if self.factor.is_some() { Vec::new() } else { operator.diagonal() };
        let precondition = |residual: &[f64]| -> Vec<f64> {
            match &self.factor {
                Some(factor) => {
                    let mut scaled = residual.to_vec();
                    factor.solve_in_place(&mut scaled);
                    scaled
                }
                None => residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect(),
            }
        };
        let goal = tolerance * tolerance * dot(rhs, rhs);
        let (mut x, mut residual) = (vec![0.0; rhs.len()], rhs.to_vec());
        let mut direction = precondition(&residual);
        let mut energy = dot(&residual, &direction);
        for _ in 0..limit {
            let image = operator.apply(&direction);
            self.work += operator.costs().0;
            let step = energy / dot(&direction, &image);
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            add_scaled(&mut x, step, &direction);
            add_scaled(&mut residual, -step, &image);
            if dot(&residual, &residual) <= goal {
                return (x, true);
            }
            let mut next = precondition(&residual);
            let next_energy = dot(&residual, &next);
            add_scaled(&mut next, next_energy / energy, &direction);
            (direction, energy) = (next, next_energy);
        }
        (x, false)
    }
}
