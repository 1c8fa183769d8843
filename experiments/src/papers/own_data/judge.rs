//! Whether a plan is as accurate as a tolerance asks. What its solver says of it does not count.

use ndarray::Array2;
use ot_results::Row;
use ot_solvers::named::{Extras, Grade, Kind, Recipe};
use ot_solvers::{Plan, Problem, Solution};

use crate::failure::Result;

/// Of the mass and of the objective, for the rounding of the grade itself.
const ROUNDING: f64 = 1e-11;

/// A problem with the best solution that we can find.
pub(super) struct Judge<'j, 'e> {
    kind: Kind,
    recipe: Recipe,
    problem: &'j Problem<'j>,
    extras: &'j Extras<'e>,
    best: Array2<f64>,
    best_grade: Grade,
    /// What the objective can change by when a unit of mass is misplaced.
    price: f64,
}

impl<'j, 'e> Judge<'j, 'e> {
    pub(super) fn new(
        kind: Kind,
        recipe: Recipe,
        problem: &'j Problem,
        extras: &'j Extras<'e>,
        best: Solution,
    ) -> Result<Self> {
        let duals = best.row_duals.iter().chain(&best.column_duals);
        let price = 2.0 * duals.fold(0.0, |largest, dual| dual.abs().max(largest));
        let best_grade = recipe.grade(problem, extras, &best.plan)?;
        Ok(Self { kind, recipe, problem, extras, best: best.plan.into_dense()?, best_grade, price })
    }

    /// The columns `objective`, `objective_error`, `plan_error` and `reached`.
    pub(super) fn row(&self, plan: Plan, tolerance: f64) -> Result<Row> {
        let Grade { objective, violation, .. } =
            self.recipe.grade(self.problem, self.extras, &plan)?;
        let difference = plan.into_dense()? - &self.best;
        let best = self.best_grade.objective;
        let mass: f64 = self.problem.a().iter().sum();
        let allowed_mass = (tolerance + ROUNDING) * mass;
        let allowed_excess = match self.kind {
            Kind::UnbalancedL2 | Kind::UnbalancedKl => tolerance,
            // These stop on a gap relative to the objective, unless that is near zero.
            Kind::Exact | Kind::OrderConstrained | Kind::L1l2 | Kind::SumOfNorms => {
                tolerance * best.abs().max(0.01 * self.price * mass)
            }
            // These stop on the marginals, and must be right for the marginals that they have.
            _ => tolerance * (best.abs() + self.price * mass),
        };
        let is_feasible = if self.kind == Kind::Screenkhorn {
            // Its plan is no coupling, so the marginals to meet are the solution's, both of which can be off.
            let off = |axis| difference.sum_axis(ndarray::Axis(axis)).abs().sum();
            off(0) + off(1) <= 10.0 * allowed_mass * (self.best.sum() / mass).max(1.0)
        } else {
            violation <= allowed_mass
        };
        let is_optimal = objective - best <= allowed_excess + ROUNDING * best.abs();
        Ok(Row::new()
            .with("objective", objective)
            .with("objective_error", objective - best)
            .with("plan_error", difference.abs().sum())
            .with("reached", is_feasible && is_optimal))
    }
}
