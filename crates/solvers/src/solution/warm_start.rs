//! Starting from an earlier solution.

use crate::problem::checked_vector;
use crate::{Error, Problem, Result, Solution};

/// The column duals of a warm start, checked against the problem.
pub(crate) fn starting_duals(
    problem: &Problem,
    start: Option<&Solution>,
) -> Result<Option<Vec<f64>>> {
    let shape = problem.shape();
    match start {
        Some(start) if start.plan.shape() != shape => {
            Err(Error::Shape { what: "the warm start", found: start.plan.shape(), expected: shape })
        }
        Some(start) => checked_vector(
            "the warm start's duals",
            start.column_duals.view(),
            shape.1,
            shape,
            "finite",
            f64::is_finite,
        )
        .map(Some),
        None => Ok(None),
    }
}
