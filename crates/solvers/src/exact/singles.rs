//! Clouds of single precision: their costs come from a product in that precision, and only those that matter are
//! computed in double.
//!
//! All other entries are lower bounds. So a plan that is optimal for the matrix, and uses exact entries alone, is optimal.

use super::listed::Start;
use super::outcome::Outcome;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::single_clouds::SingleClouds;
use crate::{Problem, Result, Status, kernels};

/// With more exact entries for each point, a product in double precision is faster.
const MOST_EXACT_PER_POINT: usize = 8;

/// `solve_matrix` solves a stored cost. `None` if single precision cannot tell enough pairs apart.
pub(super) fn solve(
    problem: &Problem,
    clouds: &SingleClouds,
    solve_matrix: impl Fn(&Problem, Option<Start>, &mut Monitor) -> Result<Outcome>,
    monitor: &mut Monitor,
) -> Result<Option<Outcome>> {
    let (n, m) = problem.shape();
    let mut cost = clouds.lower_bounds()?;
    let (mut is_exact, mut exact_entries) = (vec![false; n * m], 0);
    let (margin, mut near) = (2.0 * clouds.rounding(), Vec::new());
    let mut start = None;
    loop {
        let outcome = solve_matrix(&problem.with_matrix(&cost[..]), start, monitor)?;
        let used = outcome.flows.iter().filter(|flow| flow.units > 0);
        let pairs: Vec<_> = used.map(|flow| (flow.row as usize, flow.column as usize)).collect();
        if outcome.status != Status::Converged || pairs.iter().all(|&(i, j)| is_exact[i * m + j]) {
            monitor.take(Step::SingleCosts);
            return Ok(Some(outcome));
        }
        let mut wanted = pairs.clone();
        for (i, row) in cost.chunks_exact(m).enumerate() {
            kernels::smallest_differences(
                row,
                &outcome.g,
                outcome.f[i] + margin,
                4 * MOST_EXACT_PER_POINT,
                &mut near,
            );
            wanted.extend(near.iter().map(|&(_, j)| (i, j)));
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted.retain(|&(i, j)| !is_exact[i * m + j]);
        exact_entries += wanted.len();
        if exact_entries > MOST_EXACT_PER_POINT * (n + m) {
            return Ok(None);
        }
        for (i, j) in wanted {
            cost[i * m + j] = clouds.entry(i, j);
            is_exact[i * m + j] = true;
        }
        start = Some(Start { g: outcome.g, pairs });
    }
}
