//! A first plan for `auto` on a large problem, where each of its own steps takes a pass over a large tree.
//!
//! The optimal plan is exact transport between its own marginals. The duals of a subsample predict those.

use super::{Nodes, Penalty, forest};
use crate::control::Monitor;
use crate::problem::gather;
use crate::{Problem, Result, Solution, Status, exact, kernels};

const THINNING: usize = 3;

const LEAST_SIDE: usize = 400;
/// Each round moves the duals by this share towards those of the transport between their masses.
const DAMPING: f64 = 0.85;
const ROUNDS: usize = 2;

/// `None` where it would not pay, or time is short.
pub(super) fn first_plan(
    problem: &Problem,
    nodes: &Nodes,
    lambda: f64,
    monitor: &mut Monitor,
) -> Result<Option<Solution>> {
    let (n, m) = problem.shape();
    let is_full = nodes.weights.iter().all(|&weight| weight > 0.0);
    if n.min(m) < LEAST_SIDE || !is_full || !problem.allows_all_pairs() {
        return Ok(None);
    }
    let Some(mut theta) = sampled_duals(problem, nodes, lambda, monitor)? else { return Ok(None) };
    let mut transport = None::<Solution>;
    for _ in 0..ROUNDS {
        let masses = balanced_masses(nodes, &theta);
        let (a, b) = masses.split_at(n);
        let Ok(balanced) = problem.stored()?.with_weights(a.into(), b.into()) else {
            return Ok(None);
        };
        let settings = exact::Settings { warm_start: transport.as_ref() };
        let Ok(solution) = exact::solve(&balanced, &settings, &monitor.auxiliary()) else {
            return Ok(None);
        };
        monitor.work += solution.work;
        let duals = solution.row_duals.iter().chain(&solution.column_duals);
        theta
            .iter_mut()
            .zip(duals)
            .for_each(|(theta, dual)| *theta += DAMPING * (lambda * dual - *theta));
        transport = Some(solution);
    }
    Ok(transport.filter(|solution| solution.status == Status::Converged))
}

fn sampled_duals(
    problem: &Problem,
    nodes: &Nodes,
    lambda: f64,
    monitor: &mut Monitor,
) -> Result<Option<Vec<f64>>> {
    let (n, m) = problem.shape();
    let [rows, columns] = [n, m].map(|len| (0..len).step_by(THINNING).collect::<Vec<_>>());
    let (a, b) = (gather(problem.a(), &rows), gather(problem.b(), &columns));
    let coarse = problem.select(&rows, &columns)?.with_weights((&a).into(), (&b).into())?;
    let coarse_nodes = Nodes::new(&coarse, nodes.penalty);
    let mut coarse_monitor = Monitor::new(&monitor.auxiliary(), 100 * (n + m));
    let first =
        first_plan(&coarse, &coarse_nodes, lambda, &mut coarse_monitor)?.map(|first| first.plan);
    let cost = coarse.matrix()?;
    let solution = forest::solve(&coarse, &cost, &coarse_nodes, lambda, first, &mut coarse_monitor);
    monitor.work += coarse_monitor.work + 2 * (n * m) as u64;
    let mut g = vec![f64::NEG_INFINITY; m];
    columns.iter().zip(&solution.duals[rows.len()..]).for_each(|(&j, dual)| g[j] = dual / lambda);
    let empty = nodes.duals(&vec![0.0; n + m]);
    let capped = |duals: Vec<f64>, empty: &[f64]| -> Vec<f64> {
        duals.iter().zip(empty).map(|(dual, most)| dual.min(most / lambda)).collect()
    };
    let f = capped(problem.cost().row_minima(&g), &empty[..n]);
    let mut theta = [f.clone(), capped(problem.cost().column_minima(&f), &empty[n..])].concat();
    kernels::scale_in_place(&mut theta, lambda);
    Ok((solution.status == Status::Converged).then_some(theta))
}

/// The masses that go with `theta`, shifted so that the two sides have the same.
fn balanced_masses(nodes: &Nodes, theta: &[f64]) -> Vec<f64> {
    let at = |shift: f64| -> Vec<f64> {
        let mass = |(node, (theta, y)): (usize, (&f64, &f64))| {
            let theta = theta + if node < nodes.n { shift } else { -shift };
            match nodes.penalty {
                Penalty::Kl { epsilon } => (y * (-theta).exp() - epsilon).max(0.0),
                _ => (y - theta).max(0.0),
            }
        };
        theta.iter().zip(&nodes.weights).enumerate().map(mass).collect()
    };
    let sums =
        |masses: &[f64]| [kernels::sum(&masses[..nodes.n]), kernels::sum(&masses[nodes.n..])];
    let mut reach = kernels::max_abs(theta)
        + if nodes.penalty == Penalty::L2 { kernels::max_abs(&nodes.weights) } else { 1.0 };
    let mut shift = 0.0;
    for _ in 0..20 {
        let [rows, columns] = sums(&at(shift));
        reach *= 0.5;
        shift += if rows > columns { reach } else { -reach };
    }
    let mut masses = at(shift);
    let [rows, columns] = sums(&masses);
    kernels::scale_in_place(&mut masses[nodes.n..], rows / columns);
    masses
}
