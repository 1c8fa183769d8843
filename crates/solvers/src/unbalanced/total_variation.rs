//! The TV penalty, as exact transport with one more row and column that take or give mass at price 1.

use ndarray::Array2;

use super::Found;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Control, Problem, Result, Status, exact, kernels};

pub(super) fn solve(
    problem: &Problem,
    cost: &[f64],
    lambda: f64,
    control: &Control,
    monitor: &mut Monitor,
) -> Result<Found> {
    monitor.take(Step::SlackTransport);
    let ((n, m), a, b) = (problem.shape(), problem.a(), problem.b());
    if problem.mass() + kernels::sum(b) == 0.0 {
        return Ok(Found {
            status: Status::Converged,
            entries: Vec::new(),
            duals: vec![0.0; n + m],
            survivors: Vec::new(),
        });
    }
    let extended = Array2::from_shape_fn((n + 1, m + 1), |(i, j)| {
        if i < n && j < m { lambda * cost[i * m + j] } else { f64::from(i < n || j < m) }
    });
    let (rows, columns) = ([a, &[kernels::sum(b)]].concat(), [b, &[kernels::sum(a)]].concat());
    let solution = exact::solve(
        &Problem::new(extended.view())?.with_weights((&rows).into(), (&columns).into())?,
        &exact::Settings::default(),
        control,
    )?;
    (monitor.iterations, monitor.work) = (solution.iterations, solution.work);
    let mut entries = Vec::new();
    solution.plan.for_each_entry(|i, j, mass| {
        entries.extend((i < n && j < m).then_some((i as u32, j as u32, mass)))
    });
    // Raising a dual to -1 keeps it feasible, since no other is above 1 and no cost below 0.
    let (f, g) = (&solution.row_duals, &solution.column_duals);
    let duals = (0..n).map(|i| f[i] + g[m]).chain((0..m).map(|j| g[j] + f[n]));
    let duals = duals.map(|theta| theta.clamp(-1.0, 1.0)).collect();
    Ok(Found { status: solution.status, entries, duals, survivors: Vec::new() })
}
