//! Column duals from entropic transport at a small η. They leave the simplex a fraction of its pivots.

use super::candidates;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::sparse_cost::Entry;
use crate::scaling::frame::Frame;
use crate::scaling::pairs::Pairs;
use crate::scaling::tiled::{self, Tiled};
use crate::scaling::{Goal, absorbed, converge};
use crate::{Problem, SparseCost, kernels};

/// With fewer points on both sides together, the pivots are quick anyway.
const LEAST_POINTS: usize = 2000;
const MOST_SWEEPS: usize = 150;
/// For clouds, as a share of their mean cost.
const LAST_ETA: f64 = 0.007;

/// How far to lower η on a list of pairs.
struct Effort {
    stages: i32,
    tolerance: f64,
}

const OF_PAIRS: Effort = Effort { stages: 4, tolerance: 3e-3 };
/// The list is only a guess, so it pays to be rough.
const OF_MATRIX: Effort = Effort { stages: 2, tolerance: 2e-2 };

/// Runs a search for duals with limits of its own, and counts its work.
fn search(
    monitor: &mut Monitor,
    run: impl FnOnce(&mut Monitor) -> Option<Vec<f64>>,
) -> Option<Vec<f64>> {
    let mut own = Monitor::new(&monitor.auxiliary(), MOST_SWEEPS);
    let g = run(&mut own).filter(|g| g.iter().all(|g| g.is_finite()))?;
    monitor.take(Step::EntropicStart);
    monitor.work += own.work;
    Some(g)
}

pub(super) fn of_pairs(
    problem: &Problem,
    cost: &SparseCost,
    monitor: &mut Monitor,
) -> Option<Vec<f64>> {
    cool(problem, cost, OF_PAIRS, monitor)
}

fn cool(
    problem: &Problem,
    cost: &SparseCost,
    effort: Effort,
    monitor: &mut Monitor,
) -> Option<Vec<f64>> {
    let (n, m) = problem.shape();
    if n + m < LEAST_POINTS {
        return None;
    }
    let spreads = problem.sampled_spreads();
    let spread = spreads.get(spreads.len() / 2).copied().filter(|&spread| spread > 0.0)?;
    search(monitor, |monitor| {
        let (mut g, mut last) = (vec![0.0; m], 0.0);
        for stage in 0..effort.stages {
            let eta = spread / (4.0 * 3.0_f64.powi(stage));
            let goal = Goal { eta, tolerance: effort.tolerance, patience: 30, gain: 0.5 };
            let origin = absorbed(&g, eta - last, problem.b());
            monitor.renew_limit();
            g = converge(
                &mut Pairs::new(cost, problem.a(), eta),
                problem.b(),
                &origin,
                goal,
                monitor,
            )?
            .g;
            last = eta;
        }
        Some(absorbed(&g, -last, problem.b()))
    })
}

/// Improves the column duals `g` of a matrix, on the pairs that are nearly tight under them.
pub(super) fn of_matrix(
    problem: &Problem,
    cost: &[f64],
    mut g: Vec<f64>,
    monitor: &mut Monitor,
) -> Vec<f64> {
    const LEAST_SIDE: usize = 500;
    const PAIRS_PER_ROW: usize = 24;
    // Of the listed pairs' mean slack. The others would have stopped a longer move.
    const REACH: f64 = 3.0;
    let (n, m) = problem.shape();
    if n + m < LEAST_POINTS
        || n.min(m) < LEAST_SIDE
        || n > candidates::TALL * m
        || !problem.allows_all_pairs()
    {
        return g;
    }
    let slacks = candidates::scan(cost, None, &g, f64::INFINITY, PAIRS_PER_ROW, 0);
    monitor.count(n * m);
    let mut entries: Vec<Entry> = slacks
        .iter()
        .map(|&(cost, arc)| Entry { row: arc.row, column: arc.column, cost })
        .collect();
    entries.sort_unstable_by_key(|entry| u64::from(entry.row) << 32 | u64::from(entry.column));
    entries.dedup_by_key(|entry| [entry.row, entry.column]);
    let reach = REACH * kernels::sum(&slacks.iter().map(|(slack, _)| *slack).collect::<Vec<_>>())
        / slacks.len() as f64;
    let listed = problem.with_pairs(SparseCost::of_sorted((n, m), entries));
    if let Some(moves) =
        listed.cost().pairs().and_then(|pairs| cool(&listed, pairs, OF_MATRIX, monitor))
    {
        let mean = kernels::dot(&moves, problem.b()) / problem.mass();
        g.iter_mut().zip(moves).for_each(|(g, step)| *g += (step - mean).clamp(-reach, reach));
    }
    g
}

pub(super) fn of_frame(frame: &Frame, monitor: &mut Monitor) -> Option<Vec<f64>> {
    let eta = Some(LAST_ETA * frame.mean_cost()).filter(|eta| eta.is_normal())?;
    search(monitor, |monitor| {
        let schedule = frame.schedule(eta);
        let start = tiled::start(frame, schedule[0], monitor)?;
        let mut kernel = Tiled::new(frame);
        let stage = frame.cool(&schedule, start, |eta, g| kernel.rough(g, eta, monitor))?;
        Some(absorbed(&stage.g, -eta, &frame.shares[1]))
    })
}
