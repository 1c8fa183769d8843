//! The arcs on which the simplex pivots.

use ndarray::{Array2, Axis};

use super::simplex::Arc;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Metric, PointCost, Problem, Result, Status, kernels};

const FIRST_PER_ROW: usize = 12;
const ADDED_PER_ROW: usize = 4;
const LANDMARKS: usize = 32;

/// With so many times more rows than columns, nearly every row sends all its mass to one column.
pub(super) const TALL: usize = 8;

/// Column duals extended from the optimum of a subsample.
pub(super) fn guess_duals(problem: &Problem, monitor: &mut Monitor) -> Result<Vec<f64>> {
    const THINNING: usize = 3;
    let (n, m) = problem.shape();
    let mut g = vec![0.0; m];
    if n.max(m) >= 150 && (n.min(m) >= 150 || n > TALL * m) && problem.extent().bounded {
        monitor.take(Step::SubsampleStart);
        let cost = problem.matrix()?;
        let (rows, columns) = (
            sample(problem.a(), n / THINNING),
            if n > TALL * m { (0..m).collect() } else { sample(problem.b(), m / THINNING) },
        );
        let (a, b) = if n > TALL * m {
            // Finding each row's nearest would take longer than the pivots that it saves.
            (
                sampled_shares(problem.a(), &rows),
                problem.b().iter().map(|b| b / problem.mass()).collect(),
            )
        } else {
            (
                gathered(problem.a(), &rows, &columns, |i, j| cost[i * m + j])?,
                gathered(problem.b(), &columns, &rows, |j, i| cost[i * m + j])?,
            )
        };
        let coarse = problem.select(&rows, &columns)?.with_weights((&a).into(), (&b).into())?;
        let solution = super::solve(&coarse, &super::Settings::default(), &monitor.auxiliary())?;
        monitor.work += solution.work;
        if solution.status == Status::Converged {
            g.fill(f64::NEG_INFINITY);
            columns.iter().zip(&solution.column_duals).for_each(|(&j, &dual)| g[j] = dual);
        }
    }
    let finite = |duals: Vec<f64>| -> Vec<f64> {
        duals.into_iter().map(|dual| if dual.is_finite() { dual } else { 0.0 }).collect()
    };
    let f = finite(problem.cost().row_minima(&g));
    monitor.count(2 * n * m);
    Ok(finite(problem.cost().column_minima(&f)))
}

/// Systematic sampling: `count` evenly spaced quantiles of the weights, with repeats merged.
fn sample(weights: &[f64], count: usize) -> Vec<usize> {
    let spacing = kernels::sum(weights) / count as f64;
    let mut reached = 0.5_f64;
    let hit = |&k: &usize| {
        let before = reached.floor();
        reached += weights[k] / spacing;
        reached.floor() > before
    };
    (0..weights.len()).filter(hit).collect()
}

/// The shares of lines from [`sample`]: each stands for one quantile, unless it is heavier.
fn sampled_shares(weights: &[f64], kept: &[usize]) -> Vec<f64> {
    let quantile = kernels::sum(weights) / kept.len() as f64;
    let mut shares: Vec<f64> = kept.iter().map(|&k| weights[k].max(quantile)).collect();
    let total = kernels::sum(&shares);
    kernels::scale_in_place(&mut shares, total.recip());
    shares
}

/// The weights of the `kept` lines, once each other line has given its own to the one most like it.
/// That removes most of the sampling noise. Lines are compared by their costs to a few of `others`.
fn gathered(
    weights: &[f64],
    kept: &[usize],
    others: &[usize],
    cost: impl Fn(usize, usize) -> f64,
) -> Result<Vec<f64>> {
    let landmarks: Vec<usize> =
        others.iter().copied().step_by(others.len().div_ceil(LANDMARKS)).collect();
    let mut profiles =
        Array2::from_shape_fn((weights.len(), landmarks.len()), |(k, l)| cost(k, landmarks[l]));
    // A constant on a line changes no plan.
    profiles
        .rows_mut()
        .into_iter()
        .for_each(|mut profile| profile -= profile.sum() / profile.len() as f64);
    profiles /= profiles.fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    let of_kept = profiles.select(Axis(0), kept);
    let distances = PointCost::new(profiles.view(), of_kept.view(), Metric::SquaredEuclidean)?;
    let (mut shares, zeros, mut nearest) =
        (vec![0.0; kept.len()], vec![0.0; kept.len()], Vec::new());
    let mass = kernels::sum(weights);
    distances.for_each_row(0..weights.len(), |k, row| {
        let heir = kept.binary_search(&k).unwrap_or_else(|_| {
            kernels::smallest_differences(row, &zeros, f64::INFINITY, 1, &mut nearest);
            nearest[0].1
        });
        shares[heir] += weights[k] / mass;
    });
    Ok(shares)
}

/// The tightest arcs of each row and column under the column duals `g`, tightest first.
pub(super) fn nearly_tight(cost: &[f64], g: &[f64]) -> Vec<Arc> {
    let is_tall = cost.len() > TALL * g.len() * g.len();
    let mut arcs = scan(cost, None, g, f64::INFINITY, if is_tall { 2 } else { FIRST_PER_ROW }, 0);
    if is_tall {
        // A row with a clear first choice is placed before those that can as well take their second.
        let mut margins = vec![0.0_f64; cost.len() / g.len()];
        arcs.iter().for_each(|(slack, arc)| {
            margins[arc.row as usize] = margins[arc.row as usize].max(*slack)
        });
        arcs.iter_mut()
            .filter(|(slack, _)| *slack == 0.0)
            .for_each(|(slack, arc)| *slack = -margins[arc.row as usize]);
    }
    arcs.sort_by(|p, q| p.0.total_cmp(&q.0));
    arcs.into_iter().map(|(_, arc)| arc).collect()
}

/// The arcs of each row and column whose reduced costs are furthest below `-tolerance`. Each `round`
/// breaks ties in another way.
pub(super) fn most_violated(
    cost: &[f64],
    f: &[f64],
    g: &[f64],
    tolerance: f64,
    round: usize,
) -> Vec<Arc> {
    // Twice the simplex's tolerance, so that it accepts these arcs however it rounds.
    scan(cost, Some(f), g, -2.0 * tolerance, ADDED_PER_ROW, round)
        .into_iter()
        .map(|(_, arc)| arc)
        .collect()
}

/// Arcs with reduced costs below `bound`: the best `per_row` of each row and the best of each
/// column. Without `f`, each row takes its own minimum as its dual.
pub(super) fn scan(
    cost: &[f64],
    f: Option<&[f64]>,
    g: &[f64],
    bound: f64,
    per_row: usize,
    round: usize,
) -> Vec<(f64, Arc)> {
    let (n, m) = (cost.len() / g.len(), g.len());
    let arc = |i: usize, j: usize| Arc { row: i as u32, column: j as u32, cost: cost[i * m + j] };
    let scan_block = |rows: std::ops::Range<usize>| {
        let (mut arcs, mut best) = (Vec::new(), Vec::new());
        let (mut least, mut owner) = (vec![f64::INFINITY; m], vec![0.0; m]);
        for i in rows {
            let row = &cost[i * m..][..m];
            // Rows with ties must offer different columns, or each pass over the matrix would gain little.
            let start =
                (kernels::scattered(round.wrapping_mul(n).wrapping_add(i)) * m as f64) as usize % m;
            let bound = f.map_or(bound, |f| f[i] + bound);
            kernels::smallest_differences_from(row, g, start, bound, per_row, &mut best);
            if let Some(&(smallest, _)) = best.first() {
                let dual = f.map_or(smallest, |f| f[i]);
                arcs.extend(best.iter().map(|&(difference, j)| (difference - dual, arc(i, j))));
                kernels::track_column_minima(&mut least, &mut owner, row, dual, i);
            }
        }
        (arcs, least, owner)
    };
    let merged = kernels::map_blocks(kernels::row_blocks(n, m), scan_block).reduce(
        |(mut arcs, mut least, mut owner), later| {
            arcs.extend(later.0);
            for j in 0..m {
                if later.1[j] < least[j] {
                    (least[j], owner[j]) = (later.1[j], later.2[j]);
                }
            }
            (arcs, least, owner)
        },
    );
    let (mut arcs, least, owner) = merged.unwrap_or_default();
    let columns = (0..m).filter(|&j| least[j] - g[j] < bound);
    arcs.extend(columns.map(|j| (least[j] - g[j], arc(owner[j] as usize, j))));
    arcs
}

/// Orders the arcs of a forest so that each ends in a leaf of what remains. Filling them greedily
/// in that order gives back the forest's flows. Arcs on cycles are dropped.
pub(super) fn leaves_first(
    arcs: Vec<(usize, usize)>,
    (n, m): (usize, usize),
) -> Vec<(usize, usize)> {
    // A leaf's one remaining arc is the exclusive-or of all its arcs' numbers.
    let (mut degree, mut remaining) = (vec![0_usize; n + m], vec![0; n + m]);
    for (k, &(i, j)) in arcs.iter().enumerate() {
        for node in [i, n + j] {
            degree[node] += 1;
            remaining[node] ^= k;
        }
    }
    let mut ordered = Vec::new();
    for mut node in 0..n + m {
        while degree[node] == 1 {
            let (k, (i, j)) = (remaining[node], arcs[remaining[node]]);
            ordered.push((i, j));
            degree[node] = 0;
            node = if node == i { n + j } else { i };
            degree[node] -= 1;
            remaining[node] ^= k;
        }
    }
    ordered
}
