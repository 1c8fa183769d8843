//! What every solver returns.

use ndarray::Array1;

use crate::control::Monitor;
use crate::{Plan, Problem, Status, kernels};

/// A plan with the evidence for it.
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
}

/// A plan with its marginals and cost.
pub(crate) struct Measured {
    pub(crate) plan: Plan,
    pub(crate) rows: Vec<f64>,
    pub(crate) columns: Vec<f64>,
    pub(crate) cost: f64,
}

impl Measured {
    /// `cost` is the row-major cost matrix.
    pub(crate) fn new(plan: Plan, cost: &[f64]) -> Self {
        let m = plan.shape().1;
        Self::by(plan, |i, j| cost[i * m + j])
    }

    /// `cost` gives the cost of a row and a column.
    pub(crate) fn by(plan: Plan, cost: impl Fn(usize, usize) -> f64) -> Self {
        let (n, m) = plan.shape();
        let (mut rows, mut columns, mut total) = (vec![0.0; n], vec![0.0; m], 0.0);
        plan.for_each_entry(|i, j, mass| {
            rows[i] += mass;
            columns[j] += mass;
            total += mass * cost(i, j);
        });
        Self { plan, rows, columns, cost: total }
    }
}

impl Solution {
    /// A solution whose objective is its transport cost, without a gap.
    pub(crate) fn new(
        problem: &Problem,
        status: Status,
        measured: Measured,
        duals: (Vec<f64>, Vec<f64>),
        monitor: &Monitor,
    ) -> Self {
        Self {
            status,
            objective: measured.cost,
            transport_cost: measured.cost,
            marginal_error: kernels::l1_distance(&measured.rows, problem.a())
                + kernels::l1_distance(&measured.columns, problem.b()),
            gap: None,
            iterations: monitor.iterations,
            work: monitor.work,
            row_duals: duals.0.into(),
            column_duals: duals.1.into(),
            plan: measured.plan,
        }
    }

    /// The empty plan, for a run that found no other.
    pub(crate) fn without_plan(problem: &Problem, status: Status, monitor: &Monitor) -> Self {
        let (n, m) = problem.shape();
        let measured = Measured::new(Plan::sparse((n, m), Vec::new()), &[]);
        Self {
            objective: f64::INFINITY,
            ..Self::new(problem, status, measured, (vec![0.0; n], vec![0.0; m]), monitor)
        }
    }
}
