//! The rows and the columns as one list.

use super::penalty::Penalty;
use crate::{Problem, kernels};

/// With KL, all nodes together may lack this share of the mass.
const NEGLIGIBLE_SHARE: f64 = 2e-12;

/// The weights of all nodes, and their penalty.
#[derive(Debug)]
pub(super) struct Nodes {
    pub(super) penalty: Penalty,
    /// The number of rows.
    pub(super) n: usize,
    pub(super) weights: Vec<f64>,
    /// The size of the objective's terms, and so of its rounding.
    pub(super) scale: f64,
}

impl Nodes {
    pub(super) fn new(problem: &Problem, penalty: Penalty) -> Self {
        let weights = [problem.a(), problem.b()].concat();
        let scale = if penalty == Penalty::L2 {
            kernels::dot(&weights, &weights)
        } else {
            kernels::sum(&weights) + penalty.epsilon() * weights.len() as f64
        };
        Self { penalty, n: problem.a().len(), weights, scale }
    }

    /// 1 for a row, and -1 for a column.
    pub(super) fn sign(&self, node: usize) -> f64 {
        if node < self.n { 1.0 } else { -1.0 }
    }

    /// With KL, a node's mass below this drowns in the rounding of the others.
    pub(super) fn negligible_mass(&self) -> f64 {
        NEGLIGIBLE_SHARE * self.scale / self.weights.len() as f64
    }

    pub(super) fn penalty_of(&self, masses: &[f64]) -> f64 {
        masses.iter().zip(&self.weights).map(|(&z, &y)| self.penalty.value(z, y)).sum()
    }

    pub(super) fn dual_value(&self, theta: &[f64]) -> f64 {
        theta.iter().zip(&self.weights).map(|(&theta, &y)| self.penalty.dual_term(theta, y)).sum()
    }

    /// The duals that go with these masses.
    pub(super) fn duals(&self, masses: &[f64]) -> Vec<f64> {
        match self.penalty {
            Penalty::L2 => self.weights.iter().zip(masses).map(|(y, z)| y - z).collect(),
            penalty => {
                masses.iter().zip(&self.weights).map(|(&z, &y)| penalty.dual_of(z, y)).collect()
            }
        }
    }
}
