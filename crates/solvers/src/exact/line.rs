//! Points on a line. Every metric is convex there, so the plan that keeps their order is optimal.

use super::outcome::{Flow, Outcome};
use super::units;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{PointCost, Problem, Status};

/// The indices of the coordinates, in ascending order of these.
fn sorted(coordinates: &[f64]) -> Vec<usize> {
    // Plain integers sort fastest, so each key holds a coordinate's leading bits and then its index.
    let index_bits = coordinates.len().next_power_of_two() as u64 - 1;
    let key = |(index, coordinate): (usize, &f64)| {
        let bits = coordinate.to_bits();
        let ascending = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
        ascending & !index_bits | index as u64
    };
    let mut keys: Vec<u64> = coordinates.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    let index = |key: u64| (key & index_bits) as usize;
    for run in keys.chunk_by_mut(|p, q| (p ^ q) <= index_bits).filter(|run| run.len() > 1) {
        run.sort_unstable_by(|&p, &q| coordinates[index(p)].total_cmp(&coordinates[index(q)]));
    }
    keys.into_iter().map(index).collect()
}

/// Walks the staircase from the least pair to the largest; its steps give the duals too.
pub(super) fn solve(problem: &Problem, cost: &PointCost, monitor: &mut Monitor) -> Outcome {
    monitor.take(Step::Sorting);
    let ([xs, ys], distance) = (cost.coordinates(), cost.distance());
    let cost = |i: usize, j: usize| distance.between(&[xs[i], 0.0, 0.0], &[ys[j], 0.0, 0.0]);
    let (rows, columns) = (sorted(xs), sorted(ys));
    let [mut supply, mut demand] = units::balanced(problem);
    let (mut f, mut g) = (vec![0.0; xs.len()], vec![0.0; ys.len()]);
    let mut flows = Vec::with_capacity(xs.len() + ys.len());

    let (mut i, mut j) = (rows[0], columns[0]);
    let (mut later_rows, mut later_columns) = (rows[1..].iter(), columns[1..].iter());
    g[j] = cost(i, j);
    loop {
        let units = supply[i].min(demand[j]);
        flows.push(Flow { row: i as u32, column: j as u32, units });
        supply[i] -= units;
        demand[j] -= units;
        if supply[i] == 0
            && let Some(&next) = later_rows.next()
        {
            i = next;
            f[i] = cost(i, j) - g[j];
        } else if let Some(&next) = later_columns.next() {
            j = next;
            g[j] = cost(i, j) - f[i];
        } else {
            break;
        }
    }
    monitor.count(flows.len());
    Outcome { status: monitor.step(0.0, 0.0).unwrap_or(Status::Converged), flows, f, g }
}
