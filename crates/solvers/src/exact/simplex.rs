//! The primal network simplex on a list of arcs.
//!
//! Nodes are the rows, then the columns, then an artificial root. A network without two sides counts all
//! its nodes as columns, and an arc's `row` is then the node that it leaves.

use super::basis::{Basis, Edge, Filled};
use super::outcome::{Flow, Outcome};
use super::units::{self, UNITS, negligible_share};
use crate::control::Monitor;
use crate::{Problem, Status, kernels};

/// So many of the arcs that could have entered are looked at again for the next pivot.
const KEPT_PENDING: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) cost: f64,
}

/// The potentials are `f_i` for a row and `-g_j` for a column.
pub(super) struct Simplex {
    n: usize,
    basis: Basis,
    tolerance: f64,
    next_arc: usize,
    /// Arcs that could enter when they were last looked at, with their reduced costs then.
    pending: Vec<(f64, Arc)>,
}

impl Simplex {
    /// Fills `arcs` greedily in order, which makes a forest, and hangs its trees from the root.
    pub(super) fn new(problem: &Problem, arcs: impl Iterator<Item = Arc>, root_price: f64) -> Self {
        let (n, m) = problem.shape();
        let (root, mut left) = (n + m, units::rounded(problem).concat());
        let mut edges = Vec::with_capacity(root);
        for arc in arcs {
            let (i, j) = (arc.row as usize, n + arc.column as usize);
            let flow = left[i].min(left[j]);
            if flow > 0 {
                edges.push((i, j, Edge::new(i, flow, arc.cost)));
                left[i] -= flow;
                left[j] -= flow;
                // Each tree keeps one node to hang from. On a tie that is the row, because a
                // strongly feasible basis allows an empty arc only if it points up.
                let closed = if left[j] == 0 { j } else { i };
                left[closed] = -1;
            }
        }
        let hung =
            |node| (node, root, Edge::new(if node < n { node } else { root }, left[node], 0.0));
        edges.extend((0..root).filter(|&node| left[node] >= 0).map(hung));
        Self::with_edges(n, &edges, root_price)
    }

    /// From arcs with flows that meet every weight, of which those that carry mass form a forest. Empty arcs
    /// join its trees where they can point up, as a strongly feasible basis demands. The tree hangs from the node `top`.
    pub(super) fn from_forest(n: usize, nodes: usize, arcs: Vec<(Arc, i64)>, top: usize) -> Self {
        const NONE: usize = usize::MAX;
        let ends = |k: usize| [arcs[k].0.row as usize, n + arcs[k].0.column as usize];
        let (mut first, mut next) = (vec![NONE; nodes], vec![NONE; 2 * arcs.len()]);
        for end in 0..2 * arcs.len() {
            next[end] = std::mem::replace(&mut first[ends(end / 2)[end % 2]], end);
        }
        let (mut edges, mut is_joined) = (Vec::with_capacity(nodes), vec![false; nodes]);
        // A tree is joined whole before any empty arc is tried.
        let mut waiting = std::collections::VecDeque::new();
        for top in [top].into_iter().chain(0..nodes) {
            waiting.push_back((top, nodes, Edge::new(top, 0, 0.0)));
            while let Some(edge @ (node, ..)) = waiting.pop_front() {
                if std::mem::replace(&mut is_joined[node], true) {
                    continue;
                }
                edges.push(edge);
                let mut end = first[node];
                while end != NONE {
                    let ((arc, flow), [tail, head]) = (arcs[end / 2], ends(end / 2));
                    let edge = (tail + head - node, node, Edge::new(tail, flow, arc.cost));
                    if flow > 0 {
                        waiting.push_front(edge);
                    } else if head == node {
                        waiting.push_back(edge);
                    }
                    end = next[end];
                }
            }
        }
        Self::with_edges(n, &edges, 0.0)
    }

    pub(super) fn with_edges(n: usize, edges: &[(usize, usize, Edge)], root_price: f64) -> Self {
        let mut simplex =
            Self { n, basis: Basis::new(edges), tolerance: 0.0, next_arc: 0, pending: Vec::new() };
        simplex.set_root_price(root_price);
        simplex
    }

    pub(super) fn hanging_from_root(&self) -> impl Iterator<Item = usize> {
        (0..self.basis.root()).filter(|&node| self.basis.parent(node) == self.basis.root())
    }

    /// Sets the cost of a unit that passes through the root.
    pub(super) fn set_root_price(&mut self, price: f64) {
        for node in self.hanging_from_root().collect::<Vec<_>>() {
            self.basis.edges[node].cost = 0.5 * price;
        }
        self.refresh();
    }

    /// The arcs from each row to the root and from the root to each column, for a root that is part of the network.
    pub(super) fn root_arcs(&self, price: f64) -> impl Iterator<Item = Arc> + use<> {
        let (n, root, cost) = (self.n as u32, self.basis.root() as u32, 0.5 * price);
        let entering = (0..n).map(move |row| Arc { row, column: root - n, cost });
        entering.chain((0..root - n).map(move |column| Arc { row: root, column, cost }))
    }

    /// What each row sends to the root, and what each column gets from it.
    pub(super) fn root_flows(&self) -> [Vec<i64>; 2] {
        let mut rows = vec![0; self.basis.root()];
        self.hanging_from_root().for_each(|node| rows[node] = self.basis.edges[node].flow);
        let columns = rows.split_off(self.n);
        [rows, columns]
    }

    pub(super) fn outcome(&self, status: Status) -> Outcome {
        let (f, g) = self.duals();
        Outcome { status, flows: self.flows(), f, g }
    }

    /// Whether mass passes through the root. What only enters or only leaves it is the difference
    /// between the two sums of weights, which no plan could carry.
    pub(super) fn uses_root(&self) -> bool {
        let [entering, leaving] = self.root_flows().map(|side| side.iter().sum::<i64>());
        entering.min(leaving) as f64 > negligible_share(self.basis.root()) * UNITS
    }

    fn refresh(&mut self) {
        self.tolerance = 2e-14 * kernels::max_abs(self.basis.refresh());
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn duals(&self) -> (Vec<f64>, Vec<f64>) {
        let mut f = self.potentials();
        let g = f.drain(self.n..).map(|potential| -potential).collect();
        (f, g)
    }

    pub(super) fn potentials(&self) -> Vec<f64> {
        (0..self.basis.root()).map(|node| self.basis.tour.potential(node)).collect()
    }

    /// The arcs of the basis, the empty ones too.
    pub(super) fn flows(&self) -> Vec<Flow> {
        let real =
            (0..self.basis.root()).filter(|&node| self.basis.parent(node) != self.basis.root());
        let flow = |node: usize| {
            let Edge { flow, tail, .. } = self.basis.edges[node];
            let head = node + self.basis.parent(node) - tail as usize;
            Flow { row: tail, column: (head - self.n) as u32, units: flow }
        };
        real.map(flow).collect()
    }

    /// Drops the arcs furthest from entering, until there are about so many for each node.
    pub(super) fn drop_slack_arcs(&self, arcs: &mut Vec<Arc>, per_node: usize) {
        let keep = per_node * self.basis.root();
        if arcs.len() > keep {
            let potentials = self.potentials();
            let slack = |arc: &Arc| arc.reduced_cost(self.n, |node| potentials[node]);
            let mut slacks: Vec<f64> = arcs.iter().map(slack).collect();
            let limit = *slacks.select_nth_unstable_by(keep, f64::total_cmp).1;
            arcs.retain(|arc| slack(arc) <= limit);
        }
    }

    /// Pivots until no arc of the list can enter; `Some` if a limit comes first.
    pub(super) fn optimise(&mut self, arcs: &[Arc], monitor: &mut Monitor) -> Option<Status> {
        self.optimise_within(arcs, None, |_, _| {}, monitor)
    }

    /// The same with one `capacity` for all arcs, in a network without two sides. `reverse` must turn an arc
    /// that has run full into the empty one that would take its flow back.
    #[inline(always)]
    pub(super) fn optimise_within<L: AsRef<[Arc]>>(
        &mut self,
        mut arcs: L,
        capacity: Option<i64>,
        reverse: impl Fn(&mut L, Filled),
        monitor: &mut Monitor,
    ) -> Option<Status> {
        let mut stale = 0;
        loop {
            match self.entering(arcs.as_ref(), monitor) {
                Some((reduced, arc)) => {
                    let (tail, head) = (arc.row as usize, self.n + arc.column as usize);
                    if let Some(full) = self.basis.pivot(tail, head, arc.cost, capacity) {
                        self.pending
                            .retain(|(_, arc)| arc.row != full.tail || arc.column != full.head);
                        reverse(&mut arcs, full);
                    }
                    stale += 1;
                    if let Some(status) = monitor.quick_step(-reduced, 0.0) {
                        return Some(status);
                    }
                    if stale < self.basis.root() {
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

    /// The best of the arcs that were among the best last time and of the next block, or of as many blocks as
    /// it takes to find one.
    fn entering(&mut self, arcs: &[Arc], monitor: &mut Monitor) -> Option<(f64, Arc)> {
        let (n, bound, tour) = (self.n, -self.tolerance, &mut self.basis.tour);
        self.pending.retain_mut(|(reduced, arc)| {
            *reduced = arc.reduced_cost(n, |node| tour.potential(node));
            *reduced < bound
        });
        // In a short list a pivot costs more than looking at a few more arcs.
        let root = arcs.len().isqrt();
        let block = (root / 8).max(root.clamp(8, 64));
        let mut scanned = 0;
        while scanned < arcs.len() && (scanned == 0 || self.pending.is_empty()) {
            if self.next_arc >= arcs.len() {
                self.next_arc = 0;
            }
            let part = &arcs[self.next_arc..arcs.len().min(self.next_arc + block)];
            let mut offer = |reduced: f64, arc: &Arc| {
                if reduced < bound {
                    self.pending.push((reduced, *arc));
                }
            };
            match tour.settled() {
                Some(potentials) => part
                    .iter()
                    .for_each(|arc| offer(arc.reduced_cost(n, |node| potentials[node]), arc)),
                None => part
                    .iter()
                    .for_each(|arc| offer(arc.reduced_cost(n, |node| tour.potential(node)), arc)),
            }
            self.next_arc += part.len();
            scanned += part.len();
        }
        monitor.count(scanned + self.pending.len());
        if self.pending.len() > 2 * KEPT_PENDING {
            self.pending.select_nth_unstable_by(KEPT_PENDING, |p, q| p.0.total_cmp(&q.0));
            self.pending.truncate(KEPT_PENDING);
        }
        let best = (0..self.pending.len())
            .reduce(|best, k| if self.pending[k].0 < self.pending[best].0 { k } else { best })?;
        Some(self.pending.swap_remove(best))
    }
}

impl Arc {
    /// Columns are the nodes from `n` on.
    #[inline(always)]
    fn reduced_cost(&self, n: usize, potential: impl Fn(usize) -> f64) -> f64 {
        self.cost - potential(self.row as usize) + potential(n + self.column as usize)
    }
}
