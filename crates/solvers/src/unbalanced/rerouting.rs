//! The last step of `auto` where the cost is tiny beside the penalty.
//!
//! The active set finds the marginals to nearly all their digits, but prices an entry only as finely as the
//! penalty is rounded, which may be more than the whole cost. The optimal plan is exact transport between its own
//! marginals, and exact transport has no unit of cost.

use super::nodes::Nodes;
use super::{Found, Penalty, forest};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::solution::Measured;
use crate::{Plan, Problem, Result, Status, exact, kernels};

/// The active set's own plan stands if it prices to this share of the mean cost in use.
const FINE_PRICING: f64 = 1e-7;

pub(super) fn reroute(
    problem: &Problem,
    nodes: &Nodes,
    lambda: f64,
    found: Found,
    monitor: &mut Monitor,
) -> Result<Found> {
    let plan = Plan::sparse(problem.shape(), found.entries.clone());
    let measured = Measured::by(plan, |i, j| problem.cost().entry(i, j));
    let blur = forest::pricing_tolerance(nodes) * measured.mass();
    let paid = lambda * measured.cost();
    if found.status != Status::Converged || !(0.0 < paid && FINE_PRICING * paid < blur) {
        return Ok(found);
    }
    monitor.take(Step::ExactRerouting);
    let marginals = problem
        .stored()?
        .with_summed_weights(measured.rows().to_vec(), measured.columns().to_vec());
    let transport = exact::solve(&marginals, &exact::Settings::default(), &monitor.auxiliary())?;
    monitor.work += transport.work;
    if transport.status != Status::Converged {
        let status = if transport.status.interrupts() { transport.status } else { Status::Stalled };
        return Ok(Found { status, ..found });
    }
    let mut entries = Vec::new();
    transport.plan.for_each_entry(|i, j, mass| entries.push((i as u32, j as u32, mass)));

    // The active set's duals bound the objective only to their own rounding, and those of the transport far closer.
    let masses = [measured.rows(), measured.columns()].concat();
    let unshifted = transport.row_duals.iter().chain(&transport.column_duals);
    let duals = shifted(nodes, &masses, unshifted.map(|dual| lambda * dual).collect());
    let duals = made_feasible(problem, lambda, duals);
    monitor.count(masses.len() + problem.a().len() * problem.b().len());
    let is_closer = nodes.dual_value(&duals) > nodes.dual_value(&found.duals);
    Ok(Found { entries, duals: if is_closer { duals } else { found.duals }, ..found })
}

/// Raises the rows' duals and lowers the columns' by the one amount that suits these masses best.
fn shifted(nodes: &Nodes, masses: &[f64], mut theta: Vec<f64>) -> Vec<f64> {
    let wanted = nodes.duals(masses);
    // The curvature of each node's dual term, where it has mass.
    let curvature =
        |mass: f64| if nodes.penalty == Penalty::L2 { f64::from(mass > 0.0) } else { mass };
    let curvatures: Vec<f64> = masses.iter().copied().map(curvature).collect();
    let misses: Vec<f64> =
        (0..theta.len()).map(|node| nodes.sign(node) * (wanted[node] - theta[node])).collect();
    let shift = kernels::dot(&curvatures, &misses) / kernels::sum(&curvatures);
    for (node, theta) in theta.iter_mut().enumerate() {
        // No dual gains by exceeding that of an empty node.
        let empty = nodes.penalty.dual_of(0.0, nodes.weights[node]);
        *theta = (*theta + nodes.sign(node) * shift).min(empty);
    }
    theta
}

/// Lowers the rows' duals by what rounding has left of a violation.
fn made_feasible(problem: &Problem, lambda: f64, mut theta: Vec<f64>) -> Vec<f64> {
    let (rows, columns) = theta.split_at_mut(problem.a().len());
    let prices: Vec<f64> = columns.iter().map(|dual| dual / lambda).collect();
    for (dual, least) in rows.iter_mut().zip(problem.cost().row_minima(&prices)) {
        *dual = dual.min(lambda * least);
    }
    theta
}
