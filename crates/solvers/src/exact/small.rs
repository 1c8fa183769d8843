//! The network simplex for a small matrix, with no lists: it prices whole rows, and keeps each subtree as a set of bits.
//!
//! Each row has a tiny extra mass, which the last column takes. So no arc of a basis is empty, and it cannot cycle.

use super::outcome::{Flow, Outcome};
use super::units;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Problem, Status, kernels};

const WORDS: usize = 4;
/// Rows and columns together.
pub(super) const MOST_NODES: usize = 64 * WORDS;
/// The bits below a unit of mass, which hold the extra masses.
const FINE_BITS: u32 = 16;
/// Entries that are priced for one pivot, if one of them can enter.
const BLOCK: usize = 1024;

#[derive(Clone, Copy, Default)]
struct NodeSet([u64; WORDS]);

impl NodeSet {
    fn of(node: usize) -> Self {
        let mut set = Self::default();
        set.0[node / 64] = 1 << (node % 64);
        set
    }

    fn contains(&self, node: usize) -> bool {
        self.0[node / 64] >> (node % 64) & 1 == 1
    }

    /// Adds a set that lies outside it, or takes out one that lies within.
    fn toggled(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] ^ other.0[word]))
    }

    fn for_each(self, mut visit: impl FnMut(usize)) {
        for (word, mut bits) in self.0.into_iter().enumerate() {
            while bits != 0 {
                visit(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

/// A row or, from `n` on, a column, with the arc to its parent.
#[derive(Clone, Copy, Default)]
struct Node {
    flow: i128,
    subtree: NodeSet,
    parent: usize,
}

struct Tree<'c> {
    cost: &'c [f64],
    n: usize,
    nodes: Vec<Node>,
    root: usize,
    /// `-f_i` for a row and `g_j` for a column, so that a subtree's all move alike.
    potentials: Vec<f64>,
}

/// No pair may be forbidden. An iteration is a pivot.
pub(super) fn solve(problem: &Problem, cost: &[f64], monitor: &mut Monitor) -> Outcome {
    monitor.take(Step::SmallSimplex);
    let (n, m) = problem.shape();
    let mut tree = Tree::greedy(problem, cost);
    let (height, mut next_row) = (BLOCK.div_ceil(m), 0);
    let mut tolerance = tree.refresh();
    let (mut clean_rows, mut is_fresh) = (0, true);
    let status = loop {
        let rows = next_row..n.min(next_row + height);
        next_row = rows.end % n;
        monitor.count(rows.len() * m);
        let (row_potentials, g) = tree.potentials.split_at(n);
        let least = kernels::least_reduced(
            &cost[rows.start * m..rows.end * m],
            &row_potentials[rows.clone()],
            g,
        );
        if least.value < -tolerance {
            tree.pivot(rows.start + least.row, n + least.column, least.value);
            (clean_rows, is_fresh) = (0, false);
            if let Some(status) = monitor.quick_step(-least.value, 0.0) {
                break status;
            }
            continue;
        }
        clean_rows += rows.len();
        if clean_rows >= n && is_fresh {
            break Status::Converged;
        }
        if clean_rows >= n {
            (tolerance, clean_rows, is_fresh) = (tree.refresh(), 0, true);
        }
    };
    tree.into_outcome(status)
}

impl<'c> Tree<'c> {
    /// Each row in turn fills its cheapest open columns, once their mean costs are taken off.
    fn greedy(problem: &Problem, cost: &'c [f64]) -> Self {
        let (n, m) = problem.shape();
        let [supply, demand] = units::balanced(problem);
        let node = |(index, &units): (usize, &i64)| Node {
            flow: (i128::from(units) << FINE_BITS) + i128::from(index < n),
            subtree: NodeSet::of(index),
            parent: index,
        };
        // Until a node is hung, its flow is the mass that it has left.
        let mut nodes: Vec<Node> = supply.iter().chain(&demand).enumerate().map(node).collect();
        nodes[n + m - 1].flow += n as i128;
        let mut open = vec![0.0; m];
        for (row, share) in cost.chunks_exact(m).zip(problem.a()) {
            kernels::add_scaled(&mut open, share / problem.mass(), row);
        }
        let mut root = 0;
        for (row, costs) in cost.chunks_exact(m).enumerate() {
            loop {
                let column = n + kernels::least_reduced(costs, &[0.0], &open).column;
                let fills_column = nodes[column].flow < nodes[row].flow;
                let [child, parent] = if fills_column { [column, row] } else { [row, column] };
                nodes[child].parent = parent;
                nodes[parent].flow -= nodes[child].flow;
                nodes[parent].subtree = nodes[parent].subtree.toggled(nodes[child].subtree);
                root = parent;
                if !fills_column {
                    break;
                }
                open[column - n] = f64::NEG_INFINITY;
            }
        }
        Self { cost, n, nodes, root, potentials: vec![0.0; n + m] }
    }

    /// Computes the potentials anew, and returns the tolerance of a reduced cost.
    fn refresh(&mut self) -> f64 {
        self.potentials.fill(f64::NAN);
        self.potentials[self.root] = 0.0;
        (0..self.nodes.len()).for_each(|node| _ = self.potential(node));
        2e-14 * kernels::max_abs(&self.potentials)
    }

    fn potential(&mut self, node: usize) -> f64 {
        if self.potentials[node].is_nan() {
            let (parent, m) = (self.nodes[node].parent, self.nodes.len() - self.n);
            let cost = self.cost[node.min(parent) * m + node.max(parent) - self.n];
            self.potentials[node] =
                self.potential(parent) + if node < self.n { -cost } else { cost };
        }
        self.potentials[node]
    }

    fn pivot(&mut self, row: usize, column: usize, reduced: f64) {
        // Mass runs from the row to the column, and back through the tree. On the way up from each end, it leaves
        // every other arc, beginning with the first.
        let ends = [row, column];
        let (mut least, mut leaving, mut side, mut apex) = (i128::MAX, row, 0, row);
        for (own, mut node) in ends.into_iter().enumerate() {
            while !self.nodes[node].subtree.contains(ends[1 - own]) {
                let Node { flow, parent, .. } = self.nodes[node];
                let is_least = ((node < self.n) == (own == 0)) & (flow < least);
                least = std::hint::select_unpredictable(is_least, flow, least);
                leaving = std::hint::select_unpredictable(is_least, node, leaving);
                side = std::hint::select_unpredictable(is_least, own, side);
                node = parent;
            }
            apex = node;
        }
        let moved = self.nodes[leaving].subtree;
        let shift = if side == 0 { -reduced } else { reduced };
        moved.for_each(|node| self.potentials[node] += shift);

        // The path from the entering arc to the leaving one turns round.
        let mut below = Node { flow: least, subtree: moved, parent: ends[1 - side] };
        let (mut node, mut change) = (ends[side], -least);
        loop {
            let old = std::mem::replace(&mut self.nodes[node], below);
            below =
                Node { flow: old.flow + change, subtree: moved.toggled(old.subtree), parent: node };
            let is_last = node == leaving;
            (node, change) = (old.parent, -change);
            if is_last {
                break;
            }
        }
        for (mut node, mut change) in [(node, change), (ends[1 - side], -least)] {
            while node != apex {
                let above = &mut self.nodes[node];
                above.flow += change;
                above.subtree = above.subtree.toggled(moved);
                (node, change) = (above.parent, -change);
            }
        }
    }

    fn into_outcome(self, status: Status) -> Outcome {
        let Self { n, nodes, root, potentials: mut f, .. } = self;
        let flow = |(index, node): (usize, &Node)| Flow {
            row: index.min(node.parent) as u32,
            column: (index.max(node.parent) - n) as u32,
            units: ((node.flow + (1 << (FINE_BITS - 1))) >> FINE_BITS) as i64,
        };
        let mut flows: Vec<Flow> =
            nodes.iter().enumerate().filter(|&(index, _)| index != root).map(flow).collect();
        flows.sort_unstable_by_key(|flow| (flow.row << 16) | flow.column);
        let g = f.split_off(n);
        kernels::scale_in_place(&mut f, -1.0);
        Outcome { status, flows, f, g }
    }
}
