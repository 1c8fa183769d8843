//! As many rows as columns, all of one weight: shortest augmenting paths (Jonker and Volgenant 1987).
//!
//! A search sees only each row's few cheapest columns. Column duals only ever fall, so the cost at which such
//! a list ended stays a bound on the rest of its row, which is read again only if a search gets that far.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::auction;
use super::dense_paths::{self, Matched, NONE};
use super::outcome::Outcome;
use crate::control::{Monitor, route};
use crate::{Problem, Status, kernels};

const MOST_UNLISTED: usize = 384;
/// An auction reads the matrix a dozen times or more. Up to this size that beats all but the shortest paths.
const MOST_CACHED: usize = 2500;
/// Up to this one it beats the simplex.
const MOST_AUCTIONED: usize = 4096;

/// The columns that a row lists at first.
const LISTED: usize = 8;

/// The work after which the simplex takes over: so many passes over the matrix, and so much for each row.
const MOST_PASSES: f64 = 6.0;
const WORK_PER_ROW: f64 = 1500.0;

/// Rows that are looked at to choose a way.
const SAMPLE: usize = 48;

fn sampled_rows(cost: &[f64], n: usize) -> impl Iterator<Item = &[f64]> + Clone {
    cost.chunks_exact(n).step_by(n / SAMPLE)
}

/// Whether rows prefer different columns. Between clouds that lie apart all prefer the same few, and each search
/// visits everything.
fn has_varied_choices(cost: &[f64], n: usize) -> bool {
    let rows = sampled_rows(cost, n);
    let mut least = vec![f64::INFINITY; n];
    rows.clone().for_each(|row| kernels::lower_to(&mut least, row, 0.0));
    let wins = |row: &[f64]| row.iter().zip(&least).filter(|(cost, least)| cost == least).count();
    let winners = rows.clone().filter(|row| 4 * SAMPLE * wins(row) >= n).count();
    2 * winners >= rows.count()
}

/// Whether the rows' means differ no more than those of random numbers do. Distances between points never look so.
fn looks_random(cost: &[f64], n: usize) -> bool {
    let mean = |values: &[f64]| kernels::sum(values) / values.len() as f64;
    let variance = |values: &[f64]| {
        kernels::squared_distance(values, &vec![mean(values); values.len()]) / values.len() as f64
    };
    let means: Vec<f64> = sampled_rows(cost, n).map(mean).collect();
    let variances: Vec<f64> = sampled_rows(cost, n).map(variance).collect();
    variance(&means) * n as f64 <= 4.0 * mean(&variances)
}

/// A row's cheapest columns under the duals of some earlier time.
#[derive(Default)]
struct Shortlist {
    entries: Vec<Entry>,
    /// At most `C_ij - g_j` for all other columns.
    rest: f64,
}

#[derive(Clone, Copy)]
struct Entry {
    column: usize,
    cost: f64,
}

impl Shortlist {
    /// Of equal costs those from column `start` on come first, so that rows with ties list different columns.
    /// No value is below `floor`, so a list that is full of it is complete.
    fn new(row: &[f64], g: &[f64], start: usize, count: usize, floor: f64) -> Self {
        const STRETCH: usize = 512;
        let (mut best, mut found): (Vec<(f64, usize)>, _) = (Vec::new(), Vec::new());
        let starts =
            (start..row.len()).step_by(STRETCH).map(|first| first..row.len().min(first + STRETCH));
        let mut rest = f64::INFINITY;
        for part in starts.chain(std::iter::once(0..start)) {
            let (costs, duals) = (&row[part.clone()], &g[part.clone()]);
            kernels::smallest_differences(costs, duals, rest, count, &mut found);
            best.extend(found.iter().map(|&(value, column)| (value, part.start + column)));
            best.sort_by(|p, q| p.0.total_cmp(&q.0));
            best.truncate(count);
            rest = best.get(count - 1).map_or(f64::INFINITY, |last| last.0);
            if rest <= floor {
                break;
            }
        }
        Self {
            entries: best.iter().map(|&(_, column)| Entry { column, cost: row[column] }).collect(),
            rest,
        }
    }
}

/// What a search may take next, at a distance that is not negative, so that its bits are in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    distance_bits: u64,
    next: Next,
}

/// In the order in which ties are taken.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Next {
    FreeColumn(u32),
    TakenColumn(u32),
    RestOfRow(u32),
}

struct Matching<'c> {
    cost: &'c [f64],
    f: Vec<f64>,
    g: Vec<f64>,
    lists: Vec<Shortlist>,
    column_of: Vec<u32>,
    row_of: Vec<u32>,
    /// Of the search under way: how far each column is, from which row, and which are reached or settled.
    distance: Vec<f64>,
    previous: Vec<u32>,
    reached: Vec<u32>,
    settled: Vec<u32>,
    steps: BinaryHeap<Reverse<Step>>,
    /// The distance of the nearest free column so far.
    horizon: f64,
    work: usize,
}

/// `None` if the problem is no assignment, or the simplex is likely to be faster. An iteration is a path.
pub(super) fn solve(problem: &Problem, cost: &[f64], monitor: &mut Monitor) -> Option<Outcome> {
    let n = problem.shape().0;
    if !problem.is_assignment() || !problem.extent().bounded {
        return None;
    }
    let goes_first = n <= 2 * SAMPLE
        || has_varied_choices(cost, n) && (n > MOST_CACHED || looks_random(cost, n));
    if goes_first && let Some(outcome) = solve_from(cost, first_duals(problem, cost), 0.0, monitor)
    {
        return Some(outcome);
    }
    if n <= 2 * SAMPLE || n > MOST_AUCTIONED {
        return None;
    }
    let means: Vec<f64> = cost.chunks_exact(n).map(|row| kernels::sum(row) / n as f64).collect();
    let mut auction = auction::of_matrix(problem, cost, problem.cost().column_minima(&means));
    // Near ties, as of the Euclidean distance, leave long paths unless ε is small.
    for least_share in [0.1 / n as f64, 0.004 / n as f64] {
        let g = auction.duals(least_share, monitor)?;
        if let Some(outcome) = solve_from(cost, g, f64::NEG_INFINITY, monitor) {
            return Some(outcome);
        }
    }
    None
}

/// The same from these column duals, whatever the cost is like. No `C_ij - g_j` is below `floor`.
pub(super) fn solve_from(
    cost: &[f64],
    g: Vec<f64>,
    floor: f64,
    monitor: &mut Monitor,
) -> Option<Outcome> {
    let n = g.len();
    // A short row is read faster than a list is kept.
    if n <= MOST_UNLISTED {
        monitor.take(route::Step::DensePaths);
        return finish(cost, dense_paths::solve(cost, g, monitor));
    }
    monitor.take(route::Step::ListedPaths);
    let list = |(i, row): (usize, &[f64])| Shortlist::new(row, &g, i, LISTED, floor);
    let lists: Vec<Shortlist> =
        cost.par_chunks_exact(n).with_min_len((1 << 16) / n + 1).enumerate().map(list).collect();
    let f = lists.iter().map(|list| list.entries[0].cost - g[list.entries[0].column]).collect();
    let mut matching = Matching {
        cost,
        f,
        g,
        lists,
        column_of: vec![NONE; n],
        row_of: vec![NONE; n],
        distance: vec![f64::INFINITY; n],
        previous: vec![NONE; n],
        reached: Vec::new(),
        settled: Vec::new(),
        steps: BinaryHeap::new(),
        horizon: f64::INFINITY,
        work: 0,
    };
    monitor.count(2 * n * n);
    let mut status = Status::Converged;
    for row in 0..n {
        let before = matching.work;
        matching.augment(row);
        monitor.count(matching.work - before);
        // Paths grow steeply as the free columns run out, so work that is high early will be far too high.
        let done = (row + 1) as f64 / n as f64;
        if matching.work as f64 > (MOST_PASSES * done.powi(4) * n as f64 + WORK_PER_ROW) * n as f64
        {
            return None;
        }
        if let Some(end) = monitor.step((n - 1 - row) as f64, 0.0) {
            status = end;
            break;
        }
    }
    let Matching { f, g, column_of, row_of, .. } = matching;
    finish(cost, Matched { status, f, g, column_of, row_of })
}

fn finish(
    cost: &[f64],
    Matched { status, f, g, mut column_of, row_of }: Matched,
) -> Option<Outcome> {
    let n = f.len();
    // Huge costs can leave duals whose rounding hides the costs in use.
    let in_use =
        (0..n).filter(|&i| column_of[i] != NONE).map(|i| cost[i * n + column_of[i] as usize].abs());
    let size: f64 = in_use.sum();
    if status == Status::Converged
        && size > 0.0
        && kernels::max_abs(&f).max(kernels::max_abs(&g)) > 1e3 * size
    {
        return None;
    }
    // After a limit the rows that are left take the columns that are left.
    let mut free = (0..n as u32).filter(|&column| row_of[column as usize] == NONE);
    for column in column_of.iter_mut().filter(|column| **column == NONE) {
        *column = free.next()?;
    }
    Some(Outcome::of_matching(status, &column_of, f, g))
}

/// Each column's least cost. Where costs take few values, some rows may show all of those already.
fn first_duals(problem: &Problem, cost: &[f64]) -> Vec<f64> {
    let n = problem.shape().0;
    let mut least = vec![f64::INFINITY; n];
    cost.chunks_exact(n).take(n / 12).for_each(|row| kernels::lower_to(&mut least, row, 0.0));
    let floor = problem.extent().min;
    if least.iter().all(|&minimum| minimum == floor) {
        least
    } else {
        problem.cost().column_minima(&vec![0.0; n])
    }
}

impl Matching<'_> {
    /// Gives the free row `start` a column, along a shortest path to a free one.
    fn augment(&mut self, start: usize) {
        self.horizon = f64::INFINITY;
        self.expand(start, 0.0);
        while let Some(Reverse(Step { distance_bits, next })) = self.steps.pop() {
            let distance = f64::from_bits(distance_bits);
            match next {
                Next::FreeColumn(column) => return self.finish(start, column as usize, distance),
                Next::TakenColumn(column) if distance > self.distance[column as usize] => {}
                Next::TakenColumn(column) => {
                    self.settled.push(column);
                    self.expand(self.row_of[column as usize] as usize, distance);
                }
                Next::RestOfRow(row) => {
                    let (row, n) = (row as usize, self.g.len());
                    let count = 2 * self.lists[row].entries.len();
                    let costs = &self.cost[row * n..][..n];
                    self.lists[row] =
                        Shortlist::new(costs, &self.g, row, count, self.lists[row].rest);
                    self.work += n;
                    self.expand(
                        row,
                        if row == start {
                            0.0
                        } else {
                            self.distance[self.column_of[row] as usize]
                        },
                    );
                }
            }
        }
    }

    /// Offers the listed columns of a row that lies at `distance`, and the rest of it.
    fn expand(&mut self, row: usize, distance: f64) {
        /// A listed entry takes about as long as so many of a row that is read in one go.
        const ENTRY_WORK: usize = 16;
        let list = &self.lists[row];
        self.work += ENTRY_WORK * list.entries.len();
        let reach = |value: f64| distance + (value - self.f[row]).max(0.0);
        for &Entry { column, cost } in &list.entries {
            let further = reach(cost - self.g[column]);
            if further >= self.distance[column] || further >= self.horizon {
                continue;
            }
            if self.distance[column] == f64::INFINITY {
                self.reached.push(column as u32);
            }
            (self.distance[column], self.previous[column]) = (further, row as u32);
            let next = if self.row_of[column] == NONE {
                self.horizon = further;
                Next::FreeColumn(column as u32)
            } else {
                Next::TakenColumn(column as u32)
            };
            self.steps.push(Reverse(Step { distance_bits: further.to_bits(), next }));
        }
        if reach(list.rest) < self.horizon && list.entries.len() < self.g.len() {
            self.steps.push(Reverse(Step {
                distance_bits: reach(list.rest).to_bits(),
                next: Next::RestOfRow(row as u32),
            }));
        }
    }

    fn finish(&mut self, start: usize, mut column: usize, length: f64) {
        self.f[start] += length;
        for settled in self.settled.drain(..) {
            let lead = (length - self.distance[settled as usize]).max(0.0);
            self.g[settled as usize] -= lead;
            self.f[self.row_of[settled as usize] as usize] += lead;
        }
        loop {
            let row = self.previous[column] as usize;
            self.row_of[column] = row as u32;
            column = std::mem::replace(&mut self.column_of[row], column as u32) as usize;
            if row == start {
                break;
            }
        }
        self.reached.drain(..).for_each(|column| self.distance[column as usize] = f64::INFINITY);
        self.steps.clear();
    }
}
