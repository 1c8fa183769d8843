//! The parts of any plan's objective, by plain arithmetic that shares nothing with the solvers.

use ndarray::{Array2, Axis};

use super::extras::Extras;
use crate::{Classes, Error, Plan, Problem, Result};

/// How good a plan is, whoever computed it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Grade {
    /// The problem's primal objective. For Screenkhorn it is that of entropic transport.
    pub objective: f64,
    /// The mass by which the plan breaks the constraints: negative entries, the L1 error of marginals
    /// that are enforced, and the largest breach of an order.
    pub violation: f64,
}

/// A plan that is being graded.
pub(super) struct Graded<'g, 'e> {
    pub(super) problem: &'g Problem<'g>,
    pub(super) extras: &'g Extras<'e>,
    /// Without the negative entries, whose sum is `negative`.
    pub(super) masses: Array2<f64>,
    negative: f64,
}

/// A row or a column.
pub(super) struct Node {
    pub(super) mass: f64,
    pub(super) weight: f64,
}

impl<'g, 'e> Graded<'g, 'e> {
    pub(super) fn new(problem: &'g Problem, extras: &'g Extras<'e>, plan: &Plan) -> Result<Self> {
        let (found, expected) = (plan.shape(), problem.shape());
        if found != expected {
            return Err(Error::Shape { what: "the plan", found, expected });
        }
        let mut masses = plan.to_dense()?;
        let negative = masses.iter().map(|mass| (-mass).max(0.0)).sum();
        masses.mapv_inplace(|mass| mass.max(0.0));
        Ok(Self { problem, extras, masses, negative })
    }

    pub(super) fn grade(&self, objective: f64, violation: f64) -> Grade {
        Grade { objective, violation: self.negative + violation }
    }

    /// For a problem whose only constraints are the marginals.
    pub(super) fn as_coupling(&self, objective: f64) -> Result<Grade> {
        Ok(self.grade(objective, self.marginal_error()?))
    }

    pub(super) fn marginal_error(&self) -> Result<f64> {
        let balanced = self.problem.balanced()?;
        Ok(self.nodes_of(&balanced).map(|node| (node.mass - node.weight).abs()).sum())
    }

    /// A forbidden pair without mass costs nothing.
    pub(super) fn cost(&self) -> f64 {
        let mut total = 0.0;
        self.problem.cost().for_each_row(0..self.masses.nrows(), |i, costs| {
            let used = self.masses.row(i).into_iter().zip(costs).filter(|(mass, _)| **mass > 0.0);
            total += used.map(|(mass, cost)| mass * cost).sum::<f64>();
        });
        total
    }

    /// `<C, P> + η Σ P log P`.
    pub(super) fn entropic_cost(&self, eta: f64) -> f64 {
        let positive = self.masses.iter().filter(|&&mass| mass > 0.0);
        self.cost() + eta * positive.map(|mass| mass * mass.ln()).sum::<f64>()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = Node> {
        self.nodes_of(self.problem)
    }

    fn nodes_of(&self, problem: &Problem) -> impl Iterator<Item = Node> {
        let masses = self.masses.sum_axis(Axis(1)).into_iter().chain(self.masses.sum_axis(Axis(0)));
        let weights = problem.a().iter().chain(problem.b());
        masses.zip(weights).map(|(mass, &weight)| Node { mass, weight })
    }

    /// For each class and column, the sum over the class's rows.
    pub(super) fn block_sums(
        &self,
        classes: &Classes,
        of_entry: fn(f64) -> f64,
    ) -> Result<Array2<f64>> {
        classes.require_rows("the plan", self.masses.dim())?;
        let mut sums = Array2::zeros((classes.count(), self.masses.ncols()));
        for (row, &class) in self.masses.rows().into_iter().zip(classes.of_points()) {
            sums.row_mut(class).zip_mut_with(&row, |sum, &mass| *sum += of_entry(mass));
        }
        Ok(sums)
    }

    /// The sum of those blocks' Euclidean norms.
    pub(super) fn block_norms(&self, classes: &Classes) -> Result<f64> {
        Ok(self.block_sums(classes, |mass| mass * mass)?.sqrt().sum())
    }
}
