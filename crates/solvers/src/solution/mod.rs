//! What every solver returns.

mod check;
mod measured;
pub(crate) mod plan;
pub(crate) mod support;
pub(crate) mod warm_start;

use ndarray::Array1;

pub(crate) use check::{Candidate, Requirement};
pub(crate) use measured::{Measured, ROUNDING};

use crate::{Plan, Route, Status};

/// A plan with the evidence for it.
///
/// It is [`Status::Converged`] only if the plan itself has passed a last check: its entries, objective, gap
/// and duals are finite, no entry is negative, and it is within the solver's tolerance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the run ended. The other fields describe the returned point, whatever the status.
    pub status: Status,
    /// The objective that the solver's documentation states; +∞ if the problem is infeasible, or a
    /// limit ended the solve before it had a plan.
    pub objective: f64,
    /// `<C, P>`.
    pub transport_cost: f64,
    /// The sum of the plan's entries.
    pub mass: f64,
    /// `|P 1 - a|₁ + |Pᵀ 1 - b|₁`.
    pub marginal_error: f64,
    /// The duality gap, where the method certifies one: relative to the objective for l1l2 and
    /// sum-of-norms, and otherwise absolute.
    pub gap: Option<f64>,
    /// Iterations, in the unit that the solver's documentation states.
    pub iterations: usize,
    /// Matrix entries processed: a measure of effort that no timing noise moves.
    pub work: u64,
    /// The dual variable of each row; zero for the few methods that have none.
    pub row_duals: Array1<f64>,
    /// The dual variable of each column.
    pub column_duals: Array1<f64>,
    /// The transport plan.
    pub plan: Plan,
    /// Being private, it also keeps any code but the check from making a solution.
    route: Route,
}

impl Solution {
    /// The algorithms that found it.
    pub fn route(&self) -> Route {
        self.route
    }
}
