//! A cost less its optimal duals.

use super::{Settings, solve};
use crate::control::Monitor;
use crate::{Problem, Result, Status, kernels};

/// `C_ij - f_i - g_j` for the duals of exact transport. Every plan's cost falls by the same amount, so a
/// regularised problem keeps its solution, and its duals become as small as its regulariser.
pub(crate) struct Recentred {
    /// Row-major, and at least 0.
    pub(crate) cost: Vec<f64>,
    pub(crate) row_duals: Vec<f64>,
    pub(crate) column_duals: Vec<f64>,
}

impl Recentred {
    /// `None` if the time runs out.
    pub(crate) fn new(problem: &Problem, monitor: &mut Monitor) -> Result<Option<Self>> {
        let transport = solve(problem, &Settings::default(), &monitor.auxiliary())?;
        monitor.work += transport.work;
        if transport.status != Status::Converged {
            return Ok(None);
        }
        let (n, m) = problem.shape();
        let column_duals = transport.column_duals.to_vec();
        let row_duals = problem.cost().row_minima(&column_duals);
        let mut cost = kernels::zeros(n, m)?;
        problem.cost().for_each_row(0..n, |i, costs| {
            for ((out, cost), dual) in cost[i * m..].iter_mut().zip(costs).zip(&column_duals) {
                *out = (cost - dual) - row_duals[i];
            }
        });
        Ok(Some(Self { cost, row_duals, column_duals }))
    }
}
