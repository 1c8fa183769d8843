//! Exact partial transport, as exact transport with one more point on each side, which takes what stays behind.

use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::cost::Cost;
use crate::problem::sparse_cost::Entry;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Control, Plan, Problem, Result, Solution, SparseCost, exact, kernels};

pub(super) fn solve(problem: &Problem, mass: f64, control: &Control) -> Result<Solution> {
    let (n, m) = problem.shape();
    let whole = exact::solve(&extended(problem, mass)?, &exact::Settings::default(), control)?;
    let mut monitor = Monitor::new(control, 0);
    (monitor.iterations, monitor.work, monitor.route) =
        (whole.iterations, whole.work, whole.route());
    monitor.take(Step::SlackPoints);
    if !whole.objective.is_finite() {
        return Ok(Solution::without_plan(problem, whole.status, &monitor));
    }
    let mut entries = Vec::new();
    whole.plan.for_each_entry(|i, j, moved| {
        entries.extend((i < n && j < m).then_some((i as u32, j as u32, moved)))
    });
    let measured = Measured::by(Plan::sparse((n, m), entries), |i, j| problem.cost().entry(i, j));
    let found = breach(problem, measured.rows(), measured.columns(), mass);
    let limit =
        (1e-11 + f64::EPSILON * (n + m) as f64) * (problem.mass() + kernels::sum(problem.b()));
    let (f, g) = (whole.row_duals.iter().take(n), whole.column_duals.iter().take(m));
    let candidate =
        Candidate::new(whole.status, measured, f.copied().collect(), g.copied().collect());
    Ok(Candidate { gap: whole.gap, ..candidate }.checked(
        problem,
        &[Requirement::Residual { found, limit }],
        &monitor,
    ))
}

/// The mass by which a plan with these sums passes the weights, and misses the mass to move.
pub(crate) fn breach(problem: &Problem, rows: &[f64], columns: &[f64], mass: f64) -> f64 {
    let sides = rows.iter().zip(problem.a()).chain(columns.iter().zip(problem.b()));
    sides.map(|(moved, weight)| (moved - weight).max(0.0)).sum::<f64>()
        + (kernels::sum(rows) - mass).abs()
}

fn extended(problem: &Problem, mass: f64) -> Result<Problem<'static>> {
    let (n, m) = problem.shape();
    // Mass between the two new points would let as much more move between the others, which must never pay.
    let spread = Some(problem.ordinary_spread()).filter(|&spread| spread > 0.0).unwrap_or(1.0);
    let corner = spread + 2.0 * (-problem.extent().min).max(0.0);
    let cost = if let Some(pairs) = problem.cost().pairs() {
        let entry = |row: usize, column: usize, cost| Entry {
            row: row as u32,
            column: column as u32,
            cost,
        };
        let of_rows = (0..n).flat_map(|i| pairs.row(i).iter().copied().chain([entry(i, m, 0.0)]));
        let last_row = (0..m).map(|j| entry(n, j, 0.0)).chain([entry(n, m, corner)]);
        Cost::Sparse(
            SparseCost::of_sorted((n + 1, m + 1), of_rows.chain(last_row).collect()).into(),
        )
    } else {
        let mut values = kernels::zeros(n + 1, m + 1)?;
        problem.cost().for_each_row(0..n, |i, row| values[i * (m + 1)..][..m].copy_from_slice(row));
        values[n * (m + 1) + m] = corner;
        Cost::Matrix { values: values.into(), columns: m + 1 }
    };
    let with_slack = |own: &[f64], other: &[f64]| {
        [own, &[(kernels::accurate_sum(other.iter().copied()) - mass).max(0.0)]].concat()
    };
    let (a, b) = (problem.a(), problem.b());
    Ok(Problem::uniform(cost).with_summed_weights(with_slack(a, b), with_slack(b, a)))
}
