//! A squared distance in many dimensions, with no matrix: passes in single precision find the candidate arcs, whose
//! costs are then computed in double.

use super::outcome::Outcome;
use super::simplex::Arc;
use super::{entropic_start, listed};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::scaling::frame::Frame;
use crate::scaling::listing::{Listing, Row, Scores};
use crate::{PointCost, Problem, kernels};

const LEAST_ENTRIES: usize = 1 << 20;
const LEAST_SIDE: usize = 400;
/// In more dimensions, the passes take far longer than one matrix does.
const MOST_DIMENSIONS: usize = 64;
const FIRST_PER_ROW: usize = 12;
const ADDED_PER_ROW: usize = 4;

/// The frame to solve in, unless the matrix is allowed or is far faster.
pub(super) fn frame(problem: &Problem, cost: &PointCost) -> Option<Frame> {
    let (n, m) = problem.shape();
    if problem.may_store()
        || !cost.is_squared()
        || n.min(m) < LEAST_SIDE
        || n.saturating_mul(m) < LEAST_ENTRIES
    {
        return None;
    }
    let frame = Frame::of_points(problem, cost);
    // Far points make the rounding so large that every pair would have to be computed again.
    let ordinary = frame.squares.each_ref().map(|squares| {
        let mut sorted = squares.clone();
        *sorted.select_nth_unstable_by(squares.len() / 2, f64::total_cmp).1
    });
    let [source, target] = frame.radii();
    let is_quick = cost.dimension() <= MOST_DIMENSIONS
        && (source + target).powi(2) < 1e3 * (ordinary[0] + ordinary[1]);
    (is_quick || kernels::check_matrices("the cost", 1, (n, m)).is_err()).then_some(frame)
}

pub(super) fn solve(problem: &Problem, frame: &Frame, monitor: &mut Monitor) -> Outcome {
    monitor.take(Step::TiledSimplex);
    let (n, m) = problem.shape();
    let problem = &problem.within(0.0, largest_cost_bound(problem));
    let [row_shifts, column_shifts] = frame.shifts(problem);
    let arc = |row: usize, column: u32| Arc {
        row: row as u32,
        column,
        cost: problem.cost().entry(row, column as usize),
    };

    let g = entropic_start::of_frame(frame, monitor).unwrap_or_else(|| vec![0.0; m]);
    let scores = Scores::new(frame, &g);
    let reach = first_reach(&scores, n);
    let Listing { mut found, best_rows } = scores.list(|row, found| {
        let columns = best_first(row, row.least + reach).into_iter().take(2 * FIRST_PER_ROW);
        found.extend(
            columns.map(|column| (row.estimate(column) - row.least, arc(row.index, column))),
        );
        row.least
    });
    monitor.count(n * m);
    found.sort_by(|p, q| p.0.total_cmp(&q.0));
    let of_columns = best_rows.iter().zip(0..).map(|(&row, column)| arc(row as usize, column));
    let arcs = found.into_iter().map(|(_, arc)| arc).chain(of_columns).collect();

    let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
        let mut framed = g.to_vec();
        kernels::add_scaled(&mut framed, -1.0, &column_shifts);
        let level = kernels::dot(&framed, &frame.shares[1]);
        framed.iter_mut().for_each(|g| *g -= level);
        let scores = Scores::new(frame, &framed);
        let rounding = scores.rounding + 100.0 * f64::EPSILON * problem.extent().max;
        // Twice the simplex's tolerance, so that it accepts these arcs however it rounds.
        let enters =
            |arc: &Arc| arc.cost - f[arc.row as usize] - g[arc.column as usize] < -2.0 * tolerance;
        let Listing { mut found, best_rows } = scores.list(|row, found| {
            let dual = f[row.index] - row_shifts[row.index] + level;
            let arcs =
                best_first(row, dual + rounding).into_iter().map(|column| arc(row.index, column));
            found.extend(arcs.filter(enters).take(ADDED_PER_ROW));
            dual
        });
        monitor.count(n * m);
        found.extend(
            best_rows
                .iter()
                .zip(0..)
                .map(|(&row, column)| arc(row as usize, column))
                .filter(enters),
        );
        found
    };
    listed::run(problem, listed::moderate_price(problem), &[], arcs, violated, monitor)
}

/// By the triangle inequality, through the first target and the first source.
fn largest_cost_bound(problem: &Problem) -> f64 {
    let (n, m) = problem.shape();
    let distance = |i: usize, j: usize| problem.cost().entry(i, j).sqrt();
    let to_target = (0..n).map(|i| distance(i, 0)).fold(0.0, f64::max);
    let from_source = (0..m).map(|j| distance(0, j)).fold(0.0, f64::max);
    (to_target + distance(0, 0) + from_source).powi(2)
}

/// The columns of a row whose estimates are within `bound`.
fn best_first(row: &Row, bound: f64) -> Vec<u32> {
    let mut columns = Vec::new();
    row.columns_within(bound, &mut columns);
    // Rows with ties must offer different columns, or each pass would gain little.
    let turn = (kernels::scattered(row.index) * columns.len() as f64) as usize;
    columns.rotate_left(turn);
    columns.sort_by(|&p, &q| row.estimate(p).total_cmp(&row.estimate(q)));
    columns
}

/// How far above its least reduced cost a usual row has its first arcs.
fn first_reach(scores: &Scores, n: usize) -> f64 {
    let sample: Vec<usize> = (0..n).step_by(n / 24).collect();
    let mut reaches = Vec::new();
    scores.for_each_row(&sample, |row| {
        reaches.push(row.estimate(best_first(row, f64::INFINITY)[FIRST_PER_ROW]) - row.least);
    });
    *reaches.select_nth_unstable_by(sample.len() / 2, f64::total_cmp).1
}
