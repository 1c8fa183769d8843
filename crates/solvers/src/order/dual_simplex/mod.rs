//! Transport on the unpinned cells with one capacity for all, by the dual network simplex.
//!
//! Changing the pinned values changes only supplies and the capacity, so a basis stays dual feasible
//! and each solve starts where the last ended, unless that is too far off. Nodes are the rows, then the columns.
//!
//! Tied costs would let it pivot for ever without moving the duals, so each cost is raised by its own tiny
//! amount.

mod cuts;
mod pivots;
mod restart;

use std::sync::Arc;

use rayon::prelude::*;

use super::shortlists::Shortlists;
use super::spanning::connect;
use crate::control::{Monitor, route};
use crate::kernels::CompensatedSum;
use crate::tree::Tree;
use crate::{Problem, Result, Status, exact, kernels};

/// Flows within this share of the mass of their bounds count as feasible.
pub(super) const FLOW_TOLERANCE: f64 = 2e-13;

/// The most that a cost is raised by, relative to the size of its two duals. Their rounding is far below it.
const PERTURBATION: f64 = 1e-12;
/// Pivots between two looks at whether a solve is still worth finishing.
const CUTOFF_PERIOD: usize = 16;

/// Shorter rows are read faster than lists are kept.
const LEAST_LISTED_COLUMNS: usize = 200;

/// From this many edges out of their bounds, the primal simplex finds a new basis sooner than this one is mended.
const RESTART_VIOLATIONS: usize = 64;
/// With fewer rows or columns, dual pivots are cheap or go in batches.
const LEAST_RESTARTED_SIDE: usize = 300;

#[derive(Clone)]
pub(super) struct DualSimplex<'c> {
    pub(super) cost: &'c [f64],
    /// The cost that the pivots go by, which is above `cost` by at most its two nodes' margins.
    perturbed: Arc<Vec<f64>>,
    pub(super) margins: Vec<f64>,
    /// `a`, then `b`.
    weights: Vec<f64>,
    n: usize,
    tree: Tree<()>,
    /// `u`, then `v`.
    duals: Vec<f64>,
    /// The cost of the cells that are empty and may enter; +∞ for the others.
    open: Vec<f64>,
    /// The cells outside the tree that are at capacity.
    full: Vec<Place>,
    /// How many of them each node has.
    full_counts: Vec<u32>,
    /// Those that have been opened and are still listed there.
    opened: Vec<usize>,
    /// Only where rows are long.
    shortlists: Option<Shortlists>,
    pins: Vec<usize>,
    /// What the primal simplex pays for a unit that takes no cell.
    root_price: f64,
    /// On the edge above each node.
    flows: Vec<f64>,
}

/// A cell with its two nodes, which saves a division in the loops over all full cells.
#[derive(Clone, Copy)]
struct Place {
    cell: usize,
    row: u32,
    column: u32,
    /// Perturbed.
    cost: f64,
}

/// A node whose edge to its parent is out of its bounds.
#[derive(Clone, Copy)]
struct BoundViolation {
    node: usize,
    overfull: bool,
    /// By how much, beyond the tolerance.
    excess: f64,
}

/// `constant + slopes · x`, over the pinned values `x`.
pub(super) struct Affine {
    pub(super) constant: f64,
    pub(super) slopes: Vec<f64>,
    /// The duals of the nodes that give this function: `constant` is their product with the weights.
    pub(super) duals: Vec<f64>,
}

pub(super) enum Outcome {
    Optimal,
    /// The cost is proved to be above the cutoff.
    CutOff,
    /// The function is positive at the given `x`, and at most 0 wherever the problem is feasible.
    Infeasible(Affine),
    Stopped(Status),
}

impl<'c> DualSimplex<'c> {
    /// The optimal tree of plain transport, or why there is none.
    pub(super) fn start(
        problem: &Problem,
        cost: &'c [f64],
        monitor: &mut Monitor,
    ) -> Result<std::result::Result<Self, Status>> {
        let plain = exact::solve(problem, &exact::Settings::default(), &monitor.auxiliary())?;
        monitor.work += plain.work;
        if plain.status != Status::Converged {
            return Ok(Err(plain.status));
        }
        let (n, m) = problem.shape();
        let mut edges = Vec::new();
        plain.plan.for_each_entry(|i, j, _| edges.push((i, n + j, ())));
        let duals: Vec<f64> = plain.row_duals.iter().chain(&plain.column_duals).copied().collect();
        connect(&mut edges, cost, duals.clone(), n);
        let spreads = problem.sampled_spreads();
        let mut positive = spreads.into_iter().filter(|&spread| spread > 0.0);
        let least_spread = positive.next().unwrap_or(0.0);
        let margins: Vec<f64> =
            duals.iter().map(|dual| PERTURBATION * dual.abs().max(least_spread)).collect();
        let mut perturbed = kernels::zeros(n, m)?;
        perturbed
            .par_chunks_exact_mut(m)
            .with_min_len(kernels::block_rows(n, m))
            .enumerate()
            .for_each(|(i, row)| {
                for (j, raised) in row.iter_mut().enumerate() {
                    *raised = cost[i * m + j]
                        + (margins[i] + margins[n + j]) * kernels::scattered(i * m + j);
                }
            });
        // The tree stays optimal if its own cells are left as they were.
        for &(row, column, ()) in &edges {
            perturbed[row * m + column - n] = cost[row * m + column - n];
        }
        if m >= LEAST_LISTED_COLUMNS {
            monitor.take(route::Step::Shortlists);
        }
        let mut simplex = Self {
            cost,
            open: kernels::copied(&perturbed)?,
            perturbed: Arc::new(perturbed),
            margins,
            weights: [problem.a(), problem.b()].concat(),
            n,
            tree: Tree::new(n + m, &edges),
            duals,
            full: Vec::new(),
            full_counts: vec![0; n + m],
            opened: Vec::new(),
            shortlists: (m >= LEAST_LISTED_COLUMNS).then(|| Shortlists::new(n)),
            pins: Vec::new(),
            root_price: 4.0 * (problem.extent().max.abs() + problem.cost_range()),
            flows: vec![0.0; n + m],
        };
        simplex.refresh_duals();
        Ok(Ok(simplex))
    }

    pub(super) fn pin(&mut self, pins: &[usize]) {
        self.pins = pins.to_vec();
        pins.iter().for_each(|&pin| self.set_open(pin, f64::INFINITY));
    }

    fn set_open(&mut self, cell: usize, cost: f64) {
        self.open[cell] = cost;
        let (row, column) = self.ends(cell);
        if let Some(lists) = &mut self.shortlists {
            lists.set(row, column - self.n, cost);
        }
    }

    pub(super) fn duals(&self) -> (&[f64], &[f64]) {
        self.duals.split_at(self.n)
    }

    fn ends(&self, cell: usize) -> (usize, usize) {
        let m = self.weights.len() - self.n;
        (cell / m, self.n + cell % m)
    }

    fn cell_between(&self, node: usize, other: usize) -> usize {
        node.min(other) * (self.weights.len() - self.n) + node.max(other) - self.n
    }

    fn cell_above(&self, node: usize) -> usize {
        self.cell_between(node, self.tree.parent(node))
    }

    fn below_root(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.tree.subtree(self.tree.root())[1..].iter().map(|&node| node as usize)
    }

    fn refresh_duals(&mut self) {
        let mut duals = self.duals.clone();
        self.below_root().for_each(|node| {
            duals[node] = self.perturbed[self.cell_above(node)] - duals[self.tree.parent(node)]
        });
        if let Some(lists) = &mut self.shortlists {
            lists.note_rise(-kernels::min_difference(&self.duals[self.n..], &duals[self.n..]));
        }
        self.duals = duals;
    }

    /// What the tolerance is divided by, since the slips of many flows add up.
    fn strictness(&self) -> f64 {
        (self.weights.len() as f64 / 200.0).clamp(1.0, 100.0)
    }

    /// Solves for the pinned values `x`, unless their cost proves to be above `cutoff`. Without pins there is
    /// no capacity.
    pub(super) fn solve(&mut self, x: &[f64], cutoff: f64, monitor: &mut Monitor) -> Outcome {
        let capacity = x.last().copied().unwrap_or(f64::INFINITY);
        let tolerance = FLOW_TOLERANCE * kernels::sum(&self.weights[..self.n]) / self.strictness();
        let mut pivots = 0;
        let shorter_side = self.n.min(self.weights.len() - self.n);
        let mut may_restart =
            shorter_side >= LEAST_RESTARTED_SIDE && (tolerance..f64::INFINITY).contains(&capacity);
        loop {
            let violated = self.update_flows(x, tolerance);
            let Some(&worst) = violated.iter().max_by(|p, q| p.excess.total_cmp(&q.excess)) else {
                self.refresh_duals();
                if cfg!(debug_assertions) {
                    self.assert_invariants();
                }
                return Outcome::Optimal;
            };
            if may_restart && violated.len() >= RESTART_VIOLATIONS {
                may_restart = false;
                match self.restart(x, capacity, monitor) {
                    Ok(()) => continue,
                    Err(status) => return Outcome::Stopped(status),
                }
            }
            if !self.pivot_violated_leaves(&violated, capacity, monitor)
                && let Some(cut) = self.pivot(worst, capacity, monitor)
            {
                return Outcome::Infeasible(cut);
            }
            if let Some(status) = monitor.step(worst.excess, 0.0) {
                return Outcome::Stopped(status);
            }
            pivots += 1;
            if pivots % CUTOFF_PERIOD == 0 && cutoff.is_finite() {
                self.refresh_duals();
                let cut = self.cost_cut();
                if cut.constant + kernels::dot(&cut.slopes, x) > cutoff {
                    return Outcome::CutOff;
                }
            }
        }
    }

    /// Panics unless the lists of full cells agree, each edge of the tree joins a row to a column, and the duals are
    /// feasible: no open cell costs less than its two duals, and no full one more.
    fn assert_invariants(&self) {
        let mut counts = vec![0; self.weights.len()];
        for place in &self.full {
            assert!(self.open[place.cell].is_infinite(), "a full cell is open");
            counts[place.row as usize] += 1;
            counts[place.column as usize] += 1;
        }
        assert!(counts == self.full_counts, "the full cells are miscounted");
        let closed = self.open.iter().filter(|cost| cost.is_infinite()).count();
        assert_eq!(closed, self.full.len() + self.pins.len(), "a closed cell is not listed");
        for node in self.below_root() {
            assert!((node < self.n) != (self.tree.parent(node) < self.n), "an edge joins one side");
        }
        let rounding = 1e-9 * kernels::max_abs(&self.duals) + kernels::max_abs(&self.margins);
        for cell in (0..self.open.len()).filter(|cell| !self.pins.contains(cell)) {
            let reduced = self.reduced_at(self.place(cell));
            let excess = if self.open[cell].is_finite() { -reduced } else { reduced };
            assert!(excess <= rounding, "the duals are infeasible by {excess:e}");
        }
    }

    /// Sets the tree's flows, and lists those out of their bounds.
    fn update_flows(&mut self, x: &[f64], tolerance: f64) -> Vec<BoundViolation> {
        let capacity = x.last().copied().unwrap_or(f64::INFINITY);
        let rest = |(weight, count): (&f64, u32)| {
            if count == 0 { *weight } else { weight - f64::from(count) * capacity }
        };
        // Plain sums of thousands of equal flows drift further than the tolerance.
        let nodes = self.weights.iter().zip(self.full_counts.iter().copied());
        let mut left: Vec<CompensatedSum> = nodes.map(rest).map(Into::into).collect();
        for (&cell, &amount) in self.pins.iter().zip(x) {
            let (row, column) = self.ends(cell);
            left[row].add(-amount);
            left[column].add(-amount);
        }
        let mut flows = std::mem::take(&mut self.flows);
        let mut violated = Vec::new();
        for node in self.below_root().rev() {
            let flow = left[node].value();
            left[self.tree.parent(node)].add(-flow);
            flows[node] = flow;
            let pinned = self.pins.contains(&self.cell_above(node));
            let violation = (-flow).max(flow - if pinned { 0.0 } else { capacity });
            if violation > tolerance {
                violated.push(BoundViolation {
                    node,
                    overfull: flow > 0.0,
                    excess: violation - tolerance,
                });
            }
        }
        self.flows = flows;
        violated
    }

    fn place(&self, cell: usize) -> Place {
        let (row, column) = self.ends(cell);
        Place { cell, row: row as u32, column: column as u32, cost: self.perturbed[cell] }
    }

    fn reduced_at(&self, place: Place) -> f64 {
        place.cost - self.duals[place.row as usize] - self.duals[place.column as usize]
    }

    fn set_full(&mut self, cell: usize, is_full: bool) {
        let place = self.place(cell);
        self.set_open(cell, if is_full { f64::INFINITY } else { place.cost });
        for node in [place.row, place.column] {
            let count = &mut self.full_counts[node as usize];
            *count = if is_full { *count + 1 } else { *count - 1 };
        }
        if is_full { self.full.push(place) } else { self.opened.push(cell) }
    }

    fn forget_opened(&mut self) {
        match self.opened[..] {
            [] => {}
            [only] => {
                _ = self
                    .full
                    .iter()
                    .rposition(|place| place.cell == only)
                    .map(|k| self.full.swap_remove(k))
            }
            _ => self.full.retain(|place| self.open[place.cell].is_infinite()),
        }
        self.opened.clear();
    }

    /// The cost of a plan, as the pivots see it.
    pub(super) fn perturbed_cost(&self, entries: &[(usize, f64)]) -> f64 {
        kernels::accurate_sum(entries.iter().map(|&(cell, mass)| mass * self.perturbed[cell]))
    }

    /// The plan of the last optimal solve, as cells and masses.
    pub(super) fn entries(&self, x: &[f64]) -> Vec<(usize, f64)> {
        let capacity = x.last().copied().unwrap_or(f64::INFINITY);
        let in_tree = self
            .below_root()
            .map(|node| (self.cell_above(node), self.flows[node].min(capacity)))
            .filter(|(cell, _)| !self.pins.contains(cell));
        // Rounding leaves crumbs in cells that should be empty, but a light point's cell is no crumb.
        let crumb = 1e-15 * kernels::sum(&self.weights);
        let negligible = |cell: usize| {
            let (row, column) = self.ends(cell);
            crumb.min(1e-3 * self.weights[row].min(self.weights[column]))
        };
        let pinned = self.pins.iter().copied().zip(x.iter().copied());
        let full = self.full.iter().map(|place| (place.cell, capacity));
        pinned.chain(full).chain(in_tree).filter(|&(cell, mass)| mass > negligible(cell)).collect()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::Control;

    #[test]
    #[should_panic = "the duals are infeasible"]
    fn a_raised_dual_is_noticed() {
        let cost = array![[1.0, 2.0], [2.0, 9.0]];
        let problem = Problem::new(cost.view()).unwrap();
        let mut monitor = Monitor::new(&Control::default(), 100);
        let started = DualSimplex::start(&problem, cost.as_slice().unwrap(), &mut monitor);
        let mut simplex = started.unwrap().unwrap();
        simplex.duals[0] += 0.5;
        simplex.assert_invariants();
    }
}
