//! A cost that is at its maximum for nearly all pairs, such as a distance that is cut off at a threshold.
//!
//! One transshipment node, through which any mass can pass at that maximum, replaces all those pairs (Pele and
//! Werman 2009). The simplex's root is that node.

use super::listed::duals_lost_precision;
use super::outcome::{Flow, Outcome};
use super::simplex::{Arc, Simplex};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Problem, Status};

/// Smaller matrices are solved faster as they are.
const LEAST_ENTRIES: usize = 1 << 14;
/// The largest share of pairs below the maximum at which this beats every other route.
pub(super) const FEW_BELOW: f64 = 0.05;
/// The largest at which it still beats the simplex on the matrix.
pub(super) const SOME_BELOW: f64 = 0.15;
const SAMPLED_ROWS: usize = 8;

/// `None` if more than `most_share` of the pairs cost less than the maximum, or that is so huge that it hides their costs.
pub(super) fn solve(
    problem: &Problem,
    cost: &[f64],
    most_share: f64,
    monitor: &mut Monitor,
) -> Option<Outcome> {
    let (n, m) = problem.shape();
    if n * m < LEAST_ENTRIES || !is_nearly_constant(cost, (n, m)) || !problem.extent().bounded {
        return None;
    }
    let threshold = problem.extent().max;
    let mut arcs = arcs_below(threshold, cost, m, most_share)?;
    monitor.take(Step::Thresholded);
    monitor.count(n * m);
    let mut cheapest_first = arcs.clone();
    cheapest_first.sort_unstable_by(|p, q| p.cost.total_cmp(&q.cost));
    let mut simplex = Simplex::new(problem, cheapest_first.into_iter(), threshold);
    arcs.extend(simplex.root_arcs(threshold));
    let status = simplex.optimise(&arcs, monitor).unwrap_or(Status::Converged);

    let mut flows = simplex.flows();
    if simplex.uses_root() {
        flows.extend(north_west_corner(simplex.root_flows()));
    }
    let (f, g) = simplex.duals();
    Some(Outcome { status, flows, f, g }).filter(|outcome| !duals_lost_precision(problem, outcome))
}

/// A look at a few rows, which spares other matrices a pass.
fn is_nearly_constant(cost: &[f64], (n, m): (usize, usize)) -> bool {
    let sample = || cost.chunks_exact(m).step_by(n.div_ceil(SAMPLED_ROWS));
    let repeats = sample().flat_map(|row| row.windows(2)).filter(|pair| pair[0] == pair[1]).count();
    2 * repeats >= sample().count() * (m - 1)
}

/// `None` if there are too many.
fn arcs_below(threshold: f64, cost: &[f64], m: usize, most_share: f64) -> Option<Vec<Arc>> {
    let mut arcs = Vec::new();
    for (row, costs) in (0..).zip(cost.chunks_exact(m)) {
        let below = (0..).zip(costs).filter(|&(_, &cost)| cost < threshold);
        arcs.extend(below.map(|(column, &cost)| Arc { row, column, cost }));
        // The rows so far, and a few more, predict the whole.
        let seen = cost.len().min((row as usize + SAMPLED_ROWS) * m + cost.len() / 8);
        if arcs.len() as f64 > most_share * seen as f64 {
            return None;
        }
    }
    Some(arcs)
}

/// Any plan for what the rows send through the root and the columns get from it.
fn north_west_corner([mut supply, mut demand]: [Vec<i64>; 2]) -> Vec<Flow> {
    let mut flows = Vec::new();
    let (mut row, mut column) = (0, 0);
    while row < supply.len() && column < demand.len() {
        let units = supply[row].min(demand[column]);
        if units > 0 {
            flows.push(Flow { row: row as u32, column: column as u32, units });
        }
        supply[row] -= units;
        demand[column] -= units;
        if supply[row] == 0 {
            row += 1;
        } else {
            column += 1;
        }
    }
    flows
}
