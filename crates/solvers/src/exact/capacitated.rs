//! Transport with one capacity on every cell, by the primal network simplex.
//!
//! A full cell is listed as the empty arc from its column to its row, at the opposite cost. Nodes are the rows,
//! then the columns.

use super::basis::{Edge, Filled};
use super::candidates;
use super::simplex::{Arc, Simplex};
use super::units::UNITS;
use crate::control::Monitor;
use crate::{Status, kernels};

/// Each row first lists so many cells, and two more for each that it could fill.
const SPARE_PER_ROW: usize = 6;
/// So many units are added to each node's supply, so that no part of the network balances on its own.
const IMBALANCE: i64 = 4;

pub(crate) struct Capacitated<'c> {
    /// Row-major, and +∞ where a cell is forbidden. It is as it was once the solve has ended.
    pub(crate) cost: &'c mut [f64],
    pub(crate) a: &'c [f64],
    pub(crate) b: &'c [f64],
    pub(crate) capacity: f64,
    /// Of a unit that takes no cell; above the cost of any that does.
    pub(crate) root_price: f64,
}

/// Each cell is given by its place in the matrix.
pub(crate) struct OptimalBasis {
    /// A tree that spans all nodes.
    pub(crate) tree: Vec<usize>,
    /// The cells outside the tree that are at capacity.
    pub(crate) full: Vec<usize>,
}

impl Capacitated<'_> {
    /// Starts from the cells that are tight under the column duals `g`. The answer is `None` if the weights
    /// cannot be met at the root's price, which is no proof that they cannot be met.
    pub(crate) fn solve(
        mut self,
        g: &[f64],
        monitor: &mut Monitor,
    ) -> Result<Option<OptimalBasis>, Status> {
        let filled_per_row = (kernels::sum(self.a) / (self.a.len() as f64 * self.capacity)).ceil();
        let per_row = SPARE_PER_ROW + 2 * (filled_per_row as usize).min(g.len());
        let mut tightest = candidates::scan(self.cost, None, g, f64::INFINITY, per_row, 0);
        monitor.count(self.cost.len());
        tightest.sort_by(|p, q| p.0.total_cmp(&q.0));
        let mut arcs = Vec::new();
        self.list(&mut arcs, tightest.into_iter().map(|(_, cell)| cell));

        let mut simplex = self.greedy_start(&mut arcs);
        let stop = self.generate_arcs(&mut simplex, &mut arcs, monitor);
        for arc in &arcs {
            self.cost[self.cell(arc.row, arc.column)] =
                if is_full(arc) { -arc.cost } else { arc.cost };
        }
        match stop {
            Some(status) => Err(status),
            None => Ok(is_one_tree(&simplex).then(|| self.basis(&simplex, &arcs))),
        }
    }

    /// The place of the cell between two nodes.
    fn cell(&self, node: u32, other: u32) -> usize {
        node.min(other) as usize * self.b.len() + node.max(other) as usize - self.a.len()
    }

    /// Adds the arcs of the cells that have none yet, and hides those cells from later scans.
    fn list(&mut self, arcs: &mut Vec<Arc>, cells: impl IntoIterator<Item = Arc>) {
        for cell in cells {
            let arc = Arc { column: self.a.len() as u32 + cell.column, ..cell };
            let place = self.cell(arc.row, arc.column);
            if std::mem::replace(&mut self.cost[place], f64::INFINITY).is_finite() {
                arcs.push(arc);
            }
        }
    }

    fn units(&self) -> impl Fn(f64) -> i64 + use<> {
        let scale = UNITS / kernels::sum(self.a).max(self.capacity);
        move |mass| (mass * scale).round() as i64
    }

    /// What each row sends and each column gets, at least one unit each, with equal sums.
    fn amounts(&self) -> Vec<i64> {
        let units = self.units();
        let sent = self.a.iter().map(|&weight| units(weight).max(0) + IMBALANCE);
        let received = self.b.iter().map(|&weight| (units(weight) - IMBALANCE).max(1));
        let mut amounts: Vec<i64> = sent.chain(received).collect();
        let (sent, received) = amounts.split_at_mut(self.a.len());
        let excess = sent.iter().sum::<i64>() - received.iter().sum::<i64>();
        if let Some(largest) = if excess > 0 { received } else { sent }.iter_mut().max() {
            *largest += excess.abs();
        }
        amounts
    }

    /// Fills the arcs in order. Those that are partly filled make a forest, whose trees hang from the root.
    fn greedy_start(&self, arcs: &mut [Arc]) -> Simplex {
        const CLOSED: i64 = -1;
        let capacity = self.units()(self.capacity);
        let mut left = self.amounts();
        let root = left.len();
        let mut edges = Vec::with_capacity(root);
        for arc in arcs {
            let (row, column) = (arc.row as usize, arc.column as usize);
            let flow = left[row].min(left[column]).min(capacity);
            if flow <= 0 {
                continue;
            }
            left[row] -= flow;
            left[column] -= flow;
            if flow == capacity {
                *arc = reversed(*arc);
            } else {
                edges.push((row, column, Edge::new(row, flow, arc.cost)));
                let closed = if left[column] == 0 { column } else { row };
                left[closed] = CLOSED;
            }
        }
        for node in (0..root).filter(|&node| left[node] != CLOSED) {
            // A strongly feasible basis allows an empty arc only if it points up.
            let tail = if node < self.a.len() || left[node] == 0 { node } else { root };
            edges.push((node, root, Edge::new(tail, left[node], 0.0)));
        }
        Simplex::with_edges(0, &edges, self.root_price)
    }

    /// Optimises over `arcs`, and adds the cells that the duals violate, until there are none.
    fn generate_arcs(
        &mut self,
        simplex: &mut Simplex,
        arcs: &mut Vec<Arc>,
        monitor: &mut Monitor,
    ) -> Option<Status> {
        let capacity = Some(self.units()(self.capacity));
        let mut has_root_price = true;
        loop {
            arcs.sort_by_key(|arc| ends(arc.row, arc.column));
            let reverse = |arcs: &mut &mut [Arc], Filled { tail, head }| {
                let place =
                    arcs.partition_point(|arc| ends(arc.row, arc.column) < ends(tail, head));
                arcs[place] = reversed(arcs[place]);
            };
            let stop = simplex.optimise_within(&mut arcs[..], capacity, reverse, monitor);
            if stop.is_some() {
                return stop;
            }
            if has_root_price && is_one_tree(simplex) {
                // The price would cost the potentials their last digits.
                simplex.set_root_price(0.0);
                has_root_price = false;
                continue;
            }
            let mut f = simplex.potentials();
            let g: Vec<f64> = f.drain(self.a.len()..).map(|potential| -potential).collect();
            let (tolerance, round) = (simplex.tolerance(), monitor.iterations);
            let entering = candidates::most_violated(self.cost, &f, &g, tolerance, round);
            monitor.count(self.cost.len());
            if entering.is_empty() {
                return None;
            }
            self.list(arcs, entering);
        }
    }

    fn basis(&self, simplex: &Simplex, arcs: &[Arc]) -> OptimalBasis {
        let flows = simplex.flows();
        let mut tree: Vec<usize> = flows.iter().map(|it| self.cell(it.row, it.column)).collect();
        tree.sort_unstable();
        let cells =
            arcs.iter().filter(|arc| is_full(arc)).map(|arc| self.cell(arc.row, arc.column));
        let full = cells.filter(|cell| tree.binary_search(cell).is_err()).collect();
        OptimalBasis { tree, full }
    }
}

/// The same key for an arc and its reverse.
fn ends(tail: u32, head: u32) -> u64 {
    u64::from(tail.min(head)) << 32 | u64::from(tail.max(head))
}

fn reversed(arc: Arc) -> Arc {
    Arc { row: arc.column, column: arc.row, cost: -arc.cost }
}

fn is_full(arc: &Arc) -> bool {
    arc.row > arc.column
}

fn is_one_tree(simplex: &Simplex) -> bool {
    simplex.hanging_from_root().count() == 1
}
