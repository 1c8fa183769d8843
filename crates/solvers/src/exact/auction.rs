//! Bertsekas's auction for an assignment, with a falling ε.
//!
//! On a sparse cost a search for duals then proves its matching. On a matrix it gives the shortest paths their start.

use std::collections::VecDeque;

use super::dense_paths::NONE;
use super::outcome::Outcome;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, TwoLeast, greater, lesser};
use crate::problem::sparse_cost::Entry;
use crate::{Problem, SparseCost, Status};

/// With fewer rows the simplex is as fast.
const LEAST_ROWS: usize = 200;
/// The first ε, as a share of the spread of the costs.
const FIRST_SHARE: f64 = 0.05;
/// A smaller ε is lost in the rounding of the duals.
const LEAST_SHARE: f64 = 1e-13;
const COOLING: f64 = 5.0;
/// The passes over the pairs after which the simplex takes over. Without a perfect matching the bids never end.
const MOST_PASSES: usize = 1000;
/// The same for a matrix.
const MOST_MATRIX_PASSES: usize = 80;
/// The passes that one search for duals may take.
const PROOF_PASSES: usize = 30;

pub(super) struct Auction<F> {
    /// A row's best column under some duals, with the least two reduced costs.
    offer: F,
    g: Vec<f64>,
    row_of: Vec<u32>,
    /// An ordinary difference between costs.
    spread: f64,
    /// The ε of the next phase, as a share of that.
    share: f64,
    bids: usize,
}

/// `None` if the problem is no large assignment, or this takes too long. An iteration is a value of ε.
pub(super) fn solve(
    problem: &Problem,
    cost: &SparseCost,
    monitor: &mut Monitor,
) -> Option<Outcome> {
    let n = problem.shape().0;
    if n < LEAST_ROWS || !problem.is_assignment() {
        return None;
    }
    let offer = |row: usize, g: &[f64]| offer_of_pairs(cost.row(row), g);
    let mut auction = Auction::new(problem, offer, cost.column_minima(&vec![0.0; n]));
    while auction.share >= LEAST_SHARE {
        let epsilon = auction.share * auction.spread;
        let bids = auction.phase(MOST_PASSES, monitor)?;
        monitor.count(bids * cost.entries().len() / n);
        // Before that, some cheaper matching nearly always differs by less than ε a pair.
        let may_be_optimal = epsilon * n as f64 <= 0.1 * auction.spread;
        let proof =
            may_be_optimal.then(|| proof(cost, &auction.row_of, &auction.g, monitor)).flatten();
        if let Some(status) = monitor.step(if proof.is_some() { 0.0 } else { epsilon }, 0.0) {
            monitor.take(Step::Auction);
            return Some(outcome(cost, status, &auction.row_of, proof.unwrap_or(auction.g)));
        }
    }
    None
}

/// An auction on a square matrix, from these column duals.
pub(super) fn of_matrix(
    problem: &Problem,
    cost: &[f64],
    g: Vec<f64>,
) -> Auction<impl Fn(usize, &[f64]) -> TwoLeast> {
    let n = g.len();
    Auction::new(
        problem,
        move |row: usize, g: &[f64]| kernels::two_least(&cost[row * n..][..n], g),
        g,
    )
}

fn offer_of_pairs(entries: &[Entry], g: &[f64]) -> TwoLeast {
    let mut offer = TwoLeast { best: f64::INFINITY, second: f64::INFINITY, place: 0 };
    for entry in entries {
        let (column, best) = (entry.column as usize, offer.best);
        let value = entry.cost - g[column];
        offer.second = lesser(offer.second, greater(best, value));
        offer.place = std::hint::select_unpredictable(value < best, column, offer.place);
        offer.best = lesser(best, value);
    }
    offer
}

impl<F: Fn(usize, &[f64]) -> TwoLeast> Auction<F> {
    fn new(problem: &Problem, offer: F, g: Vec<f64>) -> Self {
        let spreads = problem.sampled_spreads();
        let choices = [spreads[spreads.len() / 2], problem.cost_range()];
        let spread = choices.into_iter().find(|&spread| spread > 0.0).unwrap_or(1.0);
        Self { offer, row_of: vec![NONE; g.len()], g, spread, share: FIRST_SHARE, bids: 0 }
    }

    /// Lowers ε to about this share of the spread, and returns the column duals; `None` if that takes too long.
    pub(super) fn duals(&mut self, least_share: f64, monitor: &mut Monitor) -> Option<Vec<f64>> {
        while self.share >= least_share {
            let bids = self.phase(MOST_MATRIX_PASSES, monitor)?;
            monitor.count(bids * self.g.len());
        }
        monitor.take(Step::Auction);
        Some(self.g.clone())
    }

    /// Gives each row a column that is within ε of its best, and lowers ε. Returns the bids, or `None` once all phases
    /// together have taken so many for each row.
    fn phase(&mut self, most_passes: usize, monitor: &Monitor) -> Option<usize> {
        const BIDS_BETWEEN_LOOKS: usize = 1 << 10;
        // A row that has one pair would bid without limit.
        let largest_bid = 100.0 * self.spread;
        let (n, before) = (self.g.len(), self.bids);
        let epsilon = self.share * self.spread;
        self.share /= COOLING;
        self.row_of.fill(NONE);
        let mut waiting: VecDeque<u32> = (0..n as u32).collect();
        while let Some(row) = waiting.pop_front() {
            let TwoLeast { best, second, place } = (self.offer)(row as usize, &self.g);
            self.g[place] -= lesser(second - best, largest_bid) + epsilon;
            let outbid = std::mem::replace(&mut self.row_of[place], row);
            if outbid != NONE {
                waiting.push_back(outbid);
            }
            self.bids += 1;
            let is_interrupted =
                self.bids.is_multiple_of(BIDS_BETWEEN_LOOKS) && monitor.is_interrupted();
            if is_interrupted || self.bids > most_passes * n {
                return None;
            }
        }
        Some(self.bids - before)
    }
}

/// Column duals under which every row has its best column, by Bellman and Ford's relaxation from `g`. That ends only
/// if the matching is optimal.
fn proof(cost: &SparseCost, row_of: &[u32], g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
    let paid: Vec<f64> =
        row_of.iter().enumerate().map(|(column, &row)| cost.entry(row as usize, column)).collect();
    let tolerance = 2e-14 * kernels::max_abs(g).max(kernels::max_abs(&paid));
    let mut g = g.to_vec();
    let mut changed: VecDeque<u32> = (0..g.len() as u32).collect();
    let mut is_waiting = vec![true; g.len()];
    for _ in 0..PROOF_PASSES * g.len() {
        let Some(column) = changed.pop_front().map(|column| column as usize) else {
            return Some(g);
        };
        is_waiting[column] = false;
        let (entries, f) = (cost.row(row_of[column] as usize), paid[column] - g[column]);
        monitor.count(entries.len());
        for entry in entries {
            let other = entry.column as usize;
            if entry.cost - f < g[other] - tolerance {
                g[other] = entry.cost - f;
                if !std::mem::replace(&mut is_waiting[other], true) {
                    changed.push_back(entry.column);
                }
            }
        }
    }
    None
}

fn outcome(cost: &SparseCost, status: Status, row_of: &[u32], g: Vec<f64>) -> Outcome {
    let mut column_of = vec![0; g.len()];
    row_of.iter().zip(0..).for_each(|(&row, column)| column_of[row as usize] = column);
    let dual =
        |(row, &column): (usize, &u32)| cost.entry(row, column as usize) - g[column as usize];
    Outcome::of_matching(status, &column_of, column_of.iter().enumerate().map(dual).collect(), g)
}
