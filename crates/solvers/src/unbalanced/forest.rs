//! `auto`: an exact active-set method whose support is a forest.
//!
//! On one tree the tight constraints fix the duals up to a shift, and balancing the tree's mass fixes
//! that. Each iteration adds a violated entry, then moves to the new tree's optimum, cutting every
//! edge that empties on the way. The trees hang from an artificial root.

use super::{Found, Nodes, Penalty};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::tree::Tree;
use crate::{Plan, Problem, Status, kernels};

/// Rows that are scanned for the entry to add.
const ROWS_PER_SCAN: usize = 4;
/// With KL, a tree's target masses are scaled down to at most the exponential of this, times the whole mass.
const MOST_LOG_MASS: f64 = 200.0;

#[derive(Clone, Copy, Default)]
struct Edge {
    flow: f64,
    /// `k_p`.
    cost: f64,
}

struct Forest<'n> {
    nodes: &'n Nodes,
    tree: Tree<Edge>,
    theta: Vec<f64>,
    /// `min(θ, ceiling) / λ`, which prices the unscaled cost.
    prices: Vec<f64>,
    /// The dual at which a node's mass is negligible. Flows below that drown in the rounding of
    /// larger ones, so pricing them would cycle.
    ceilings: Vec<f64>,
    lambda: f64,
    log_weights: Vec<f64>,
    /// The flow that the edge above each node has at its tree's optimum.
    targets: Vec<f64>,
    scratch: Vec<f64>,
}

/// Smaller violations of a dual constraint are rounding.
pub(super) fn pricing_tolerance(nodes: &Nodes) -> f64 {
    if nodes.penalty == Penalty::L2 { 1e-13 * kernels::max_abs(&nodes.weights) } else { 1e-12 }
}

pub(super) fn solve(
    problem: &Problem,
    cost: &[f64],
    nodes: &Nodes,
    lambda: f64,
    first: Option<Plan>,
    monitor: &mut Monitor,
) -> Found {
    monitor.take(Step::ActiveSet);
    let ((n, m), y) = (problem.shape(), &nodes.weights);
    let mut edges = Vec::new();
    if let Some(plan) = first {
        monitor.take(Step::TransportStart);
        plan.for_each_entry(|i, j, flow| {
            edges.push((i, n + j, Edge { flow, cost: lambda * cost[i * m + j] }))
        });
    }
    let theta = nodes.duals(&vec![0.0; n + m]);
    let log_weights: Vec<f64> = y.iter().map(|y| y.ln()).collect();
    let log_floor = nodes.negligible_mass().ln();
    let ceiling =
        |log: &f64| if nodes.penalty == Penalty::L2 { f64::INFINITY } else { log - log_floor };
    let ceilings: Vec<f64> = log_weights.iter().map(ceiling).collect();
    let prices =
        theta.iter().zip(&ceilings).map(|(theta, ceiling)| theta.min(*ceiling) / lambda).collect();
    let mut forest = Forest {
        nodes,
        tree: Tree::of_forest(n + m, edges),
        theta,
        prices,
        ceilings,
        lambda,
        log_weights,
        targets: vec![0.0; n + m],
        scratch: Vec::new(),
    };
    let tops = (0..n + m)
        .filter(|&node| forest.tree.parent(node) == n + m && forest.tree.subtree(node).len() > 1);
    forest.settle(tops.collect());
    let mut tolerance = pricing_tolerance(nodes);
    let (mut row, mut clean, mut best, mut idle) = (0, 0, Vec::new(), 0);
    let status = loop {
        let (mut worst, mut entering) = (tolerance / lambda, None);
        for _ in 0..ROWS_PER_SCAN.min(n) {
            let (costs, prices) = (&cost[row * m..][..m], &forest.prices[n..]);
            let violation = forest.prices[row] - kernels::min_difference(costs, prices);
            if violation > worst {
                (worst, entering) = (violation, Some(row));
            }
            row = (row + 1) % n;
        }
        monitor.count(ROWS_PER_SCAN.min(n) * m);
        let Some(i) = entering else {
            clean += ROWS_PER_SCAN;
            if clean >= n {
                break Status::Converged;
            }
            continue;
        };
        kernels::smallest_differences(
            &cost[i * m..][..m],
            &forest.prices[n..],
            forest.prices[i] - 0.999 * worst,
            1,
            &mut best,
        );
        let j = best.first().map_or(0, |&(_, j)| j);
        let kept = forest.add(i, n + j, lambda * cost[i * m + j]);
        // An entry that leaves at once was violated by rounding alone, and would come back for ever.
        idle = if kept { 0 } else { idle + 1 };
        if idle > 3 {
            (tolerance, idle) = (2.0 * tolerance, 0);
        }
        clean = 0;
        if let Some(status) = monitor.step(lambda * worst, 0.0) {
            break status;
        }
    };

    let Forest { tree, mut theta, prices, ceilings, .. } = forest;
    let edges = (0..n + m).filter(|&node| tree.parent(node) != tree.root());
    let entry = |node: usize| {
        let parent = tree.parent(node);
        (node.min(parent) as u32, (node.max(parent) - n) as u32, tree.edge[node].flow)
    };
    let entries = edges.map(entry).collect();
    // The shifting projection.
    let least =
        [problem.cost().row_minima(&prices[n..]), problem.cost().column_minima(&prices[..n])]
            .concat();
    for node in 0..n + m {
        theta[node] =
            theta[node].min(ceilings[node]) - 0.5 * lambda * (prices[node] - least[node]).max(0.0);
    }
    monitor.count(2 * n * m);
    Found { status, entries, duals: theta, survivors: Vec::new() }
}

impl Forest<'_> {
    fn top_of(&self, mut node: usize) -> usize {
        while self.tree.parent(node) != self.tree.root() {
            node = self.tree.parent(node);
        }
        node
    }

    /// Adds an entry and restores optimality on the support. Returns whether the entry stayed.
    fn add(&mut self, row: usize, column: usize, cost: f64) -> bool {
        let (n, root, join) =
            (self.nodes.n, self.tree.root(), self.tree.common_ancestor(row, column));
        if join == root {
            // The smaller tree moves.
            let size = |node| self.tree.subtree(self.top_of(node)).len();
            let (inner, outer) =
                if size(row) < size(column) { (row, column) } else { (column, row) };
            self.tree.rehang(self.top_of(inner), inner, outer, root, Edge { flow: 0.0, cost });
        } else {
            let (amount, cut, inner) =
                self.tree.push_round_cycle((row, column), join, n, |edge| &mut edge.flow);
            self.tree.rehang(cut, inner, row + column - inner, join, Edge { flow: amount, cost });
        }
        self.settle(vec![self.top_of(row)]);
        self.tree.parent(row) == column || self.tree.parent(column) == row
    }

    /// Takes the trees with these tops to their optima, through all the cuts on the way.
    fn settle(&mut self, mut pending: Vec<usize>) {
        let root = self.tree.root();
        while let Some(top) = pending.pop() {
            if let Some(emptied) = self.advance(top) {
                self.tree.rehang(emptied, emptied, root, root, Edge::default());
                pending.extend([top, emptied]);
            }
        }
    }

    /// Moves a tree's flows towards its optimum. Returns the node below the edge that empties first, if one does.
    fn advance(&mut self, top: usize) -> Option<usize> {
        let noise = 4.0 * f64::EPSILON * self.optimise(top);
        let (order, parents, edges) = self.tree.parts(top);
        // The way there over the way left, where the first edge empties.
        let (mut least_odds, mut emptied) = (f64::INFINITY, None);
        for node in order[1..].iter().rev().map(|&node| node as usize) {
            let (target, flow) = (self.targets[node], edges[node].flow);
            self.targets[parents[node] as usize] -= target;
            if target < -noise && flow < least_odds * -target {
                (least_odds, emptied) = (flow / -target, Some(node));
            }
        }
        // A flow and its target may differ by more digits than a double has, so they are never subtracted.
        let of_flow = (1.0 + least_odds).recip();
        let of_target = if emptied.is_some() { least_odds * of_flow } else { 1.0 };
        for node in order[1..].iter().map(|&node| node as usize) {
            let flow = &mut edges[node].flow;
            *flow = (of_flow * *flow + of_target * self.targets[node]).max(0.0);
        }
        emptied
    }

    /// Sets the optimal duals of a tree, and each node's mass in `targets`. Returns the size of those masses.
    fn optimise(&mut self, top: usize) -> f64 {
        let Self { nodes, theta, targets, scratch, .. } = self;
        let (y, sign) = (&nodes.weights, |node: usize| nodes.sign(node));
        let (order, parents, edges) = self.tree.parts(top);
        let members = || order.iter().map(|&node| node as usize);
        if order.len() == 1 {
            theta[top] = nodes.penalty.dual_of(0.0, y[top]);
            self.prices[top] = theta[top].min(self.ceilings[top]) / self.lambda;
            return 0.0;
        }
        // Starting from 0 and not from the old dual keeps the digits when that was huge.
        theta[top] = 0.0;
        members()
            .skip(1)
            .for_each(|node| theta[node] = edges[node].cost - theta[parents[node] as usize]);
        let shift = match nodes.penalty {
            Penalty::Kl { epsilon } => {
                // With A and B the sums of y e^-θ over the rows and the columns, e^shift solves B s² + q s = A.
                let mut log_sum = |side: f64| {
                    scratch.clear();
                    let of_side = members().filter(|&node| sign(node) == side);
                    scratch.extend(of_side.map(|node| self.log_weights[node] - theta[node]));
                    kernels::log_sum_exp(scratch)
                };
                let (rows, columns, q) =
                    (log_sum(1.0), log_sum(-1.0), epsilon * members().map(sign).sum::<f64>());
                let log_ratio = (0.5 * q.abs()).ln() - rows.midpoint(columns);
                0.5 * (rows - columns)
                    - q.signum()
                        * if log_ratio < 300.0 {
                            log_ratio.exp().asinh()
                        } else {
                            log_ratio + std::f64::consts::LN_2
                        }
            }
            _ => {
                members().map(|node| sign(node) * (y[node] - theta[node])).sum::<f64>()
                    / order.len() as f64
            }
        };
        let (mut size, inverse) = (0.0_f64, self.lambda.recip());
        for node in members() {
            theta[node] += sign(node) * shift;
            self.prices[node] = theta[node].min(self.ceilings[node]) * inverse;
        }
        if let Penalty::Kl { epsilon } = nodes.penalty {
            scratch.clear();
            scratch.extend(members().map(|node| self.log_weights[node] - theta[node]));
            // A tree with costly edges can have an optimum beyond the range of a double. Some edge then empties
            // at the very start of the way there, so only the direction counts.
            let excess = kernels::extent(scratch).max - (nodes.scale.ln() + MOST_LOG_MASS);
            if excess > 0.0 {
                scratch.iter_mut().for_each(|log_mass| *log_mass -= excess);
            }
            kernels::exp_in_place(scratch);
            members()
                .zip(scratch.iter())
                .for_each(|(node, mass)| (targets[node], size) = (mass - epsilon, size + mass));
        } else {
            members().for_each(|node| {
                (targets[node], size) = (y[node] - theta[node], size + y[node] + theta[node].abs())
            });
        }
        size
    }
}
