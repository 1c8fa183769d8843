//! A stored cost, dense or sparse: the simplex on candidate arcs, which scans of all pairs extend.

use super::candidates;
use super::outcome::{Flow, Outcome};
use super::simplex::{Arc, Simplex};
use super::units::UNITS;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::sparse_cost::{Entry, SparseCost};
use crate::{Problem, Status};

/// The length of the list of candidate arcs.
const KEPT_PER_NODE: usize = 10;
/// The same for a sparse cost whose duals are nearly known.
const KEPT_PER_NODE_WITH_DUALS: usize = 3;

/// Column duals and the arcs of a plan, from which to start.
pub(super) struct Start {
    pub(super) g: Vec<f64>,
    pub(super) pairs: Vec<(usize, usize)>,
}

pub(super) fn solve_dense(
    problem: &Problem,
    cost: &[f64],
    start: Start,
    price: f64,
    monitor: &mut Monitor,
) -> Outcome {
    monitor.take(Step::DenseSimplex);
    let (n, m) = problem.shape();
    let arc =
        |(i, j): (usize, usize)| Arc { row: i as u32, column: j as u32, cost: cost[i * m + j] };
    let first: Vec<Arc> =
        candidates::leaves_first(start.pairs, (n, m)).into_iter().map(arc).collect();
    let arcs = candidates::nearly_tight(cost, &start.g);
    monitor.count(n * m);
    let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
        monitor.count(n * m);
        candidates::most_violated(cost, f, g, tolerance, monitor.iterations)
    };
    run(problem, price, &first, arcs, violated, monitor)
}

/// Makes a basis from [`super::points::solve`], for a similar cost, optimal for this one. No pair may be forbidden.
pub(super) fn correct(
    problem: &Problem,
    cost: &[f64],
    guess: Outcome,
    monitor: &mut Monitor,
) -> Outcome {
    let (n, m) = problem.shape();
    let priced = |&Flow { row, column, units }: &Flow| {
        (Arc { row, column, cost: cost[row as usize * m + column as usize] }, units)
    };
    let basis = guess.flows.iter().map(priced).collect();
    let mut simplex = Simplex::from_forest(n, n + m, basis, guess.flows[0].row as usize);
    let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
        monitor.count(n * m);
        candidates::most_violated(cost, f, g, tolerance, monitor.iterations)
    };
    let mut status = guess.status;
    if status == Status::Converged {
        status = generate_arcs(&mut simplex, &mut Vec::new(), KEPT_PER_NODE, &violated, monitor);
    }
    simplex.outcome(status)
}

/// Column generation: optimises over `arcs`, and adds those that the duals violate, until there are none.
pub(super) fn generate_arcs(
    simplex: &mut Simplex,
    arcs: &mut Vec<Arc>,
    kept_per_node: usize,
    violated: &impl Fn(&[f64], &[f64], f64, &mut Monitor) -> Vec<Arc>,
    monitor: &mut Monitor,
) -> Status {
    loop {
        if let Some(status) = simplex.optimise(arcs, monitor) {
            return status;
        }
        let (f, g) = simplex.duals();
        let entering = violated(&f, &g, simplex.tolerance(), monitor);
        if entering.is_empty() {
            return Status::Converged;
        }
        simplex.drop_slack_arcs(arcs, kept_per_node);
        arcs.extend(entering);
    }
}

/// `start` holds column duals that are nearly optimal.
pub(super) fn solve_sparse(
    problem: &Problem,
    cost: &SparseCost,
    start: Option<Vec<f64>>,
    price: f64,
    monitor: &mut Monitor,
) -> Outcome {
    monitor.take(Step::SparseSimplex);
    let listed_per_node = if start.is_some() { KEPT_PER_NODE_WITH_DUALS } else { KEPT_PER_NODE };
    let g = start.unwrap_or_else(|| cost.column_minima(&vec![0.0; problem.shape().0]));
    let f = cost.row_minima(&g);
    let arc = |entry: &Entry| Arc { row: entry.row, column: entry.column, cost: entry.cost };
    let all: Vec<Arc> = cost.entries().iter().map(arc).collect();
    let reduced =
        |arc: &Arc, f: &[f64], g: &[f64]| arc.cost - f[arc.row as usize] - g[arc.column as usize];
    let mut slacks: Vec<(f64, Arc)> = all.iter().map(|arc| (reduced(arc, &f, &g), *arc)).collect();
    slacks.sort_by(|p, q| p.0.total_cmp(&q.0));
    let listed = slacks.into_iter().take(listed_per_node * (f.len() + g.len()));
    let first = listed.map(|(_, arc)| arc).collect();
    let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
        monitor.count(all.len());
        all.iter().filter(|arc| reduced(arc, f, g) < -2.0 * tolerance).copied().collect()
    };
    run(problem, price, &[], first, violated, monitor)
}

/// Far above the costs that a plan is likely to use, and far below those that stand for forbidden pairs.
pub(super) fn moderate_price(problem: &Problem) -> f64 {
    let spreads = problem.sampled_spreads();
    let spreads = &spreads[spreads.partition_point(|&spread| spread <= 0.0)..];
    spreads.get(spreads.len() / 20).map_or(f64::INFINITY, |spread| 1e4 * spread)
}

/// Whether empty arcs between far groups of points have made the duals so large that their rounding hides
/// the costs in use. [`run`] keeps such arcs out of its basis.
pub(super) fn duals_lost_precision(problem: &Problem, outcome: &Outcome) -> bool {
    let size = outcome.dual_size();
    let paid = |flow: &Flow| {
        flow.units as f64 / UNITS * problem.cost().entry(flow.row as usize, flow.column as usize)
    };
    let mean_cost: f64 = outcome.flows.iter().map(paid).sum();
    outcome.status == Status::Converged
        && size > 1e3 * mean_cost.abs()
        && size > moderate_price(problem)
}

/// `price` is a [`moderate_price`]. The first basis fills `first` and then `arcs`.
pub(super) fn run(
    problem: &Problem,
    price: f64,
    first: &[Arc],
    mut arcs: Vec<Arc>,
    violated: impl Fn(&[f64], &[f64], f64, &mut Monitor) -> Vec<Arc>,
    monitor: &mut Monitor,
) -> Outcome {
    // Mass that no arc takes goes through an artificial root at this price above the least cost.
    // It starts moderate, so that huge unused costs never reach the duals and spoil their digits.
    let (n, m) = problem.shape();
    let (extent, range) = (problem.extent(), problem.cost_range());
    let least = if extent.min.is_finite() { extent.min } else { 0.0 };
    let mut surcharge = if range > 0.0 {
        (2.0 * range).min(price).max(1e-9 * least.abs())
    } else {
        least.abs().max(1.0)
    };

    let usable = first.iter().chain(&arcs).filter(|arc| arc.cost < least + surcharge);
    let mut simplex = Simplex::new(problem, usable.copied(), least + surcharge);
    loop {
        let status = generate_arcs(&mut simplex, &mut arcs, KEPT_PER_NODE, &violated, monitor);
        if status != Status::Converged || !simplex.uses_root() {
            return simplex.outcome(status);
        }
        if surcharge > (n + m) as f64 * range {
            return simplex.outcome(Status::Infeasible);
        }
        surcharge *= 16.0;
        simplex.set_root_price(least + surcharge);
    }
}
