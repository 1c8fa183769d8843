//! At a small η only a few pairs of each row matter. They are listed, solved as a sparse cost, and listed again.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::accelerated;
use super::gibbs::Gibbs;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::cost::Cost;
use crate::problem::sparse_cost::Entry;
use crate::scaling::Stage;
use crate::scaling::frame::Frame;
use crate::scaling::listing::{Row, Scores};
use crate::scaling::tiled::STAGE_TOLERANCE;
use crate::{Problem, SparseCost, Status, kernels};

/// A list holds the entries down to the tolerance, and so many powers of e further.
const SPARE_DEPTH: f64 = 5.0;
/// A list holds no more than one pair in so many, and so many pairs of a mean row.
const LEAST_THINNING: usize = 40;
const MOST_PER_ROW: usize = 400;
/// The iterations on one list.
const ROUND: usize = 30;
const MOST_ROUNDS: usize = 40;
/// A list still holds what matters after the log-scalings have moved so far.
const SAFE_MOVE: f64 = 1.5;

/// `None` if the list would be so long that sweeps of all pairs are faster.
pub(super) fn converge(
    frame: &Frame,
    g: &[f64],
    eta: f64,
    tolerance: f64,
    monitor: &mut Monitor,
) -> Option<Stage> {
    let depth = SPARE_DEPTH - tolerance.min(0.1).ln();
    let (n, m) = frame.shape();
    let [a, b] = frame.shares.clone();
    let mut g = g.to_vec();
    for round in 0..MOST_ROUNDS {
        let Some(pairs) = list(frame, &g, eta, depth) else {
            return (round > 0).then_some(Stage { g, status: Status::Stalled });
        };
        monitor.take(Step::TruncatedKernel);
        monitor.count(n * m);
        let listed =
            Problem::uniform(Cost::Sparse(pairs.into())).with_summed_weights(a.clone(), b.clone());
        let mut gibbs = Gibbs::new(&listed, eta, true).ok()?;
        let (scalings, is_cut_short) = monitor
            .within(ROUND, |monitor| accelerated::improve(&mut gibbs, &g, tolerance, monitor));

        // The pairs that are not listed would have stopped a longer move.
        let mut moves = gibbs.duals(&scalings).1;
        kernels::add_scaled(&mut moves, -1.0, &g);
        let (mean, reach) = (kernels::dot(&moves, &b), 0.7 * depth * eta);
        moves.iter_mut().for_each(|step| *step = (*step - mean).clamp(-reach, reach));
        kernels::add_scaled(&mut g, 1.0, &moves);
        let moved = moves.iter().zip(&b).filter(|(step, _)| step.abs() > SAFE_MOVE * eta);
        let unsafe_share: f64 = moved.map(|(_, share)| share).sum();
        match scalings.status {
            Status::Converged if tolerance >= STAGE_TOLERANCE || unsafe_share <= tolerance => {
                return Some(Stage::converged(g));
            }
            Status::Converged | Status::Stalled => {}
            Status::IterationLimit if is_cut_short => {}
            status => return Some(Stage { g, status }),
        }
    }
    Some(Stage { g, status: Status::Stalled })
}

/// The pairs within `depth` of their row's largest entry, and the largest entry of each column.
fn list(frame: &Frame, g: &[f64], eta: f64, depth: f64) -> Option<SparseCost> {
    const SAMPLED_ROWS: usize = 48;
    let (n, m) = frame.shape();
    let most_per_row = (m / LEAST_THINNING).min(MOST_PER_ROW);
    let scores = Scores::new(frame, g);
    let columns_of = |row: &Row| {
        let mut columns = Vec::new();
        row.columns_within(row.least + depth * eta, &mut columns);
        columns
    };
    let sample: Vec<usize> = (0..n).step_by(n.div_ceil(SAMPLED_ROWS)).collect();
    let mut sampled = 0;
    scores.for_each_row(&sample, |row| sampled += columns_of(row).len());
    if sampled > most_per_row * sample.len() {
        return None;
    }
    let most = 2 * most_per_row * n;
    kernels::check_matrices("a truncated kernel", 8, (sampled / sample.len() + 1, n)).ok()?;

    let entry = |row: u32, column: u32| Entry {
        row,
        column,
        cost: frame.cost(row as usize, column as usize),
    };
    let count = AtomicUsize::new(0);
    let listing = scores.list(|row, entries| {
        let columns = columns_of(row);
        if count.fetch_add(columns.len(), Ordering::Relaxed) <= most {
            entries.extend(columns.iter().map(|&column| entry(row.index as u32, column)));
        }
        row.least + eta * frame.shares[0][row.index].ln()
    });
    if count.into_inner() > most {
        return None;
    }
    let mut entries = listing.found;
    entries.extend(listing.best_rows.iter().zip(0..).map(|(&row, column)| entry(row, column)));
    entries.sort_by_key(|entry| [entry.row, entry.column]);
    entries.dedup_by_key(|entry| [entry.row, entry.column]);
    Some(SparseCost::of_sorted((n, m), entries))
}
