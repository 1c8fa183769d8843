//! The primal network simplex on a list of arcs.
//!
//! Nodes are the rows, then the columns, then an artificial root. Every arc runs from a row or the
//! root to a column or the root, so a row's tree arc points up and a column's points down.

use super::Tree;
use crate::control::Monitor;
use crate::{Problem, Status, kernels};

/// The total mass in integer units.
const UNITS: f64 = (1_u64 << 60) as f64;

/// The share of the mass that can go astray when weights are rounded, first to doubles and then to units.
pub(super) fn negligible_share(nodes: usize) -> f64 {
    1e-14 + nodes as f64 / UNITS
}

#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) cost: f64,
}

#[derive(Clone, Copy, Default)]
struct Edge {
    flow: i64,
    cost: f64,
}

pub(super) struct Simplex {
    n: usize,
    tree: Tree<Edge>,
    /// `f_i` for a row and `-g_j` for a column.
    potential: Vec<f64>,
    tolerance: f64,
    next_arc: usize,
}

impl Simplex {
    /// Fills `arcs` greedily in order, which makes a forest, and hangs its trees from the root.
    pub(super) fn new(problem: &Problem, arcs: impl Iterator<Item = Arc>, root_price: f64) -> Self {
        let (a, b) = (problem.a(), problem.b());
        let (n, root) = (a.len(), a.len() + b.len());
        let units = |weight: &f64| ((weight / problem.mass() * UNITS).round() as i64).max(1);
        let mut left: Vec<i64> = a.iter().chain(b).map(units).collect();
        let mut edges = Vec::with_capacity(root);
        for arc in arcs {
            let (i, j) = (arc.row as usize, n + arc.column as usize);
            let flow = left[i].min(left[j]);
            if flow > 0 {
                edges.push((i, j, Edge { flow, cost: arc.cost }));
                left[i] -= flow;
                left[j] -= flow;
                // Each tree keeps one node to hang from. On a tie that is the row, because a
                // strongly feasible basis allows an empty arc only if it points up.
                let closed = if left[j] == 0 { j } else { i };
                left[closed] = -1;
            }
        }
        edges.extend(
            (0..root)
                .filter(|&node| left[node] >= 0)
                .map(|node| (node, root, Edge { flow: left[node], cost: 0.0 })),
        );
        let mut simplex = Self {
            n,
            tree: Tree::new(root + 1, &edges),
            potential: vec![0.0; root + 1],
            tolerance: 0.0,
            next_arc: 0,
        };
        simplex.set_root_price(root_price);
        simplex
    }

    fn hanging_from_root(&self) -> impl Iterator<Item = usize> {
        (0..self.tree.root()).filter(|&node| self.tree.parent(node) == self.tree.root())
    }

    /// Sets the cost of a unit that passes through the root.
    pub(super) fn set_root_price(&mut self, price: f64) {
        for node in self.hanging_from_root().collect::<Vec<_>>() {
            self.tree.edge[node].cost = 0.5 * price;
        }
        self.refresh();
    }

    /// Whether mass passes through the root. What only enters or only leaves it is the difference
    /// between the two sums of weights, which no plan could carry.
    pub(super) fn uses_root(&self) -> bool {
        let (mut entering, mut leaving) = (0, 0);
        for node in self.hanging_from_root() {
            let side = if node < self.n { &mut entering } else { &mut leaving };
            *side += self.tree.edge[node].flow;
        }
        entering.min(leaving) as f64 > negligible_share(self.tree.root()) * UNITS
    }

    /// Recomputes the potentials from the tree, which removes their drift.
    fn refresh(&mut self) {
        self.potential[self.tree.root()] = 0.0;
        for &node in &self.tree.subtree(self.tree.root())[1..] {
            let (node, cost) = (node as usize, self.tree.edge[node as usize].cost);
            self.potential[node] =
                self.potential[self.tree.parent(node)] + if node < self.n { cost } else { -cost };
        }
        self.tolerance = 2e-14 * kernels::max_abs(&self.potential);
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn duals(&self) -> (Vec<f64>, Vec<f64>) {
        (
            self.potential[..self.n].to_vec(),
            self.potential[self.n..self.tree.root()].iter().map(|p| -p).collect(),
        )
    }

    /// The plan's entries for the given total mass.
    pub(super) fn flows(&self, mass: f64) -> Vec<(u32, u32, f64)> {
        let real = (0..self.tree.root()).filter(|&node| self.tree.parent(node) != self.tree.root());
        real.map(|node| {
            let other = self.tree.parent(node);
            (
                node.min(other) as u32,
                (node.max(other) - self.n) as u32,
                self.tree.edge[node].flow as f64 * (mass / UNITS),
            )
        })
        .collect()
    }

    fn reduced_cost(&self, arc: &Arc) -> f64 {
        arc.cost - self.potential[arc.row as usize] + self.potential[self.n + arc.column as usize]
    }

    /// Keeps the list short by dropping the arcs furthest from entering.
    pub(super) fn drop_slack_arcs(&self, arcs: &mut Vec<Arc>) {
        let keep = 10 * self.tree.root();
        if arcs.len() > keep {
            let mut slacks: Vec<f64> = arcs.iter().map(|arc| self.reduced_cost(arc)).collect();
            let limit = *slacks.select_nth_unstable_by(keep, f64::total_cmp).1;
            arcs.retain(|arc| self.reduced_cost(arc) <= limit);
        }
    }

    /// Pivots until no arc of the list can enter; `Some` if a limit comes first.
    pub(super) fn optimise(&mut self, arcs: &[Arc], monitor: &mut Monitor) -> Option<Status> {
        let mut stale = 0;
        loop {
            match self.entering(arcs, monitor) {
                Some(arc) => {
                    let violation = -self.reduced_cost(&arc);
                    self.pivot(arc);
                    stale += 1;
                    if let Some(status) = monitor.step(violation, 0.0) {
                        return Some(status);
                    }
                    if stale < self.tree.root() {
                        continue;
                    }
                }
                None if stale == 0 => return None,
                None => {}
            }
            self.refresh();
            stale = 0;
        }
    }

    /// The best arc of the next block that has one.
    fn entering(&mut self, arcs: &[Arc], monitor: &mut Monitor) -> Option<Arc> {
        let block = arcs.len().isqrt().max(8);
        let mut scanned = 0;
        let mut best = (-self.tolerance, None);
        while scanned < arcs.len() && best.1.is_none() {
            if self.next_arc >= arcs.len() {
                self.next_arc = 0;
            }
            let part = &arcs[self.next_arc..arcs.len().min(self.next_arc + block)];
            for arc in part {
                let reduced = self.reduced_cost(arc);
                if reduced < best.0 {
                    best = (reduced, Some(arc));
                }
            }
            self.next_arc += part.len();
            scanned += part.len();
        }
        monitor.count(scanned);
        best.1.copied()
    }

    fn pivot(&mut self, arc: Arc) {
        let (n, reduced) = (self.n, self.reduced_cost(&arc));
        let (row, column) = (arc.row as usize, n + arc.column as usize);
        let tree = &mut self.tree;
        let join = tree.common_ancestor(row, column);

        let (amount, cut, inner) =
            tree.push_round_cycle((row, column), join, n, |edge| &mut edge.flow);
        tree.rehang(cut, inner, row + column - inner, join, Edge { flow: amount, cost: arc.cost });
        let shift = if inner == row { reduced } else { -reduced };
        // Only differences matter, so the smaller side moves.
        let (moved, [before, after]) = (tree.subtree(inner), tree.outside(inner));
        if moved.len() <= before.len() + after.len() {
            moved.iter().for_each(|&node| self.potential[node as usize] += shift);
        } else {
            before.iter().chain(after).for_each(|&node| self.potential[node as usize] -= shift);
        }
    }
}
