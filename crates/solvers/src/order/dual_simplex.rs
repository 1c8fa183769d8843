//! Transport on the unpinned cells with one capacity for all, by the dual network simplex.
//!
//! Changing the pinned values changes only supplies and the capacity, so a basis stays dual feasible
//! and each solve starts where the last ended. Nodes are the rows, then the columns.

use crate::control::Monitor;
use crate::exact::{self, Tree};
use crate::{Problem, Result, Status, kernels};

/// Flows within this share of the mass of their bounds count as feasible.
pub(super) const FLOW_TOLERANCE: f64 = 2e-13;

#[derive(Clone)]
pub(super) struct DualSimplex<'c> {
    pub(super) cost: &'c [f64],
    /// `a`, then `b`.
    weights: Vec<f64>,
    n: usize,
    tree: Tree<()>,
    /// `u`, then `v`.
    duals: Vec<f64>,
    /// The cost of the cells that are empty and may enter; +∞ for the others.
    open: Vec<f64>,
    /// The cells outside the tree that are at capacity.
    full: Vec<usize>,
    pins: Vec<usize>,
    /// On the edge above each node.
    flows: Vec<f64>,
}

/// `constant + slopes · x`, over the pinned values `x`.
pub(super) struct Affine {
    pub(super) constant: f64,
    pub(super) slopes: Vec<f64>,
}

pub(super) enum Outcome {
    Optimal,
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
        let (tree, weights) = (Tree::new(n + m, &edges), [problem.a(), problem.b()].concat());
        let mut simplex = Self {
            cost,
            weights,
            n,
            tree,
            duals,
            open: cost.to_vec(),
            full: Vec::new(),
            pins: Vec::new(),
            flows: vec![0.0; n + m],
        };
        simplex.refresh_duals();
        Ok(Ok(simplex))
    }

    pub(super) fn pin(&mut self, pins: &[usize]) {
        self.pins = pins.to_vec();
        pins.iter().for_each(|&pin| self.open[pin] = f64::INFINITY);
    }

    pub(super) fn duals(&self) -> (&[f64], &[f64]) {
        self.duals.split_at(self.n)
    }

    fn ends(&self, cell: usize) -> (usize, usize) {
        let m = self.weights.len() - self.n;
        (cell / m, self.n + cell % m)
    }

    fn cell_above(&self, node: usize) -> usize {
        let other = self.tree.parent(node);
        node.min(other) * (self.weights.len() - self.n) + node.max(other) - self.n
    }

    fn below_root(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.tree.subtree(self.tree.root())[1..].iter().map(|&node| node as usize)
    }

    fn reduced_cost(&self, cell: usize) -> f64 {
        let (row, column) = self.ends(cell);
        self.cost[cell] - self.duals[row] - self.duals[column]
    }

    fn refresh_duals(&mut self) {
        let mut duals = std::mem::take(&mut self.duals);
        self.below_root().for_each(|node| {
            duals[node] = self.cost[self.cell_above(node)] - duals[self.tree.parent(node)]
        });
        self.duals = duals;
    }

    /// Solves for the pinned values `x`; without pins there is no capacity.
    pub(super) fn solve(&mut self, x: &[f64], monitor: &mut Monitor) -> Outcome {
        let (capacity, tolerance) = (
            x.last().copied().unwrap_or(f64::INFINITY),
            FLOW_TOLERANCE * kernels::sum(&self.weights[..self.n]),
        );
        loop {
            let mut flows = self.weights.clone();
            for (&cell, &amount) in
                self.pins.iter().zip(x).chain(self.full.iter().map(|cell| (cell, &capacity)))
            {
                let (row, column) = self.ends(cell);
                flows[row] -= amount;
                flows[column] -= amount;
            }
            let mut worst = (tolerance, None);
            for node in self.below_root().rev() {
                flows[self.tree.parent(node)] -= flows[node];
                let pinned = self.pins.contains(&self.cell_above(node));
                let violation =
                    (-flows[node]).max(flows[node] - if pinned { 0.0 } else { capacity });
                if violation > worst.0 {
                    worst = (violation, Some(node));
                }
            }
            self.flows = flows;
            let Some(node) = worst.1 else {
                self.refresh_duals();
                return Outcome::Optimal;
            };
            if let Some(cut) = self.pivot(node, monitor) {
                return Outcome::Infeasible(cut);
            }
            if let Some(status) = monitor.step(worst.0, 0.0) {
                return Outcome::Stopped(status);
            }
        }
    }

    /// Sets the edge above `node` to the bound that it breaks and replaces it, or proves that nothing can.
    fn pivot(&mut self, node: usize, monitor: &mut Monitor) -> Option<Affine> {
        let (n, m, overfull) = (self.n, self.weights.len() - self.n, self.flows[node] > 0.0);
        // S is the side left with too much supply: the row's if the edge was overfull.
        let surplus_below = overfull == (node < n);
        let in_s: Vec<bool> =
            (0..n + m).map(|other| self.tree.is_below(other, node) == surplus_below).collect();
        let leaving = self.cell_above(node);
        let was_open = std::mem::replace(&mut self.open[leaving], f64::INFINITY);

        let outside: Vec<f64> = (n..n + m)
            .map(|column| if in_s[column] { f64::MIN } else { self.duals[column] })
            .collect();
        let (mut least, mut entering, mut found) = (1e305, None, Vec::new());
        for i in (0..n).filter(|&i| in_s[i]) {
            kernels::smallest_differences(
                &self.open[i * m..][..m],
                &outside,
                least + self.duals[i],
                1,
                &mut found,
            );
            if let Some(&(difference, j)) = found.first() {
                (least, entering) = (difference - self.duals[i], Some(i * m + j));
            }
            monitor.count(m);
        }
        for &cell in &self.full {
            let (row, column) = self.ends(cell);
            if !in_s[row] && in_s[column] && -self.reduced_cost(cell) < least {
                (least, entering) = (-self.reduced_cost(cell), Some(cell));
            }
        }
        if !overfull || entering.is_none() {
            self.open[leaving] = was_open;
        }
        let Some(entering) = entering else { return Some(self.feasibility_cut(&in_s)) };

        self.full.retain(|&cell| cell != entering);
        self.full.extend((overfull && !self.pins.contains(&leaving)).then_some(leaving));
        self.open[entering] = self.cost[entering];
        (0..n + m)
            .filter(|&other| in_s[other])
            .for_each(|other| self.duals[other] += if other < n { least } else { -least });
        let (row, column) = self.ends(entering);
        let (inner, outer) =
            if self.tree.is_below(row, node) { (row, column) } else { (column, row) };
        self.tree.rehang(node, inner, outer, self.tree.common_ancestor(inner, outer), ());
        None
    }

    /// What S must send out, less what the cells that leave it can carry.
    fn feasibility_cut(&self, in_s: &[bool]) -> Affine {
        let (rows, columns) = in_s.split_at(self.n);
        let signed = self
            .weights
            .iter()
            .zip(in_s)
            .enumerate()
            .filter(|(_, (_, inside))| **inside)
            .map(|(node, (&weight, _))| if node < self.n { weight } else { -weight });
        let mut slopes: Vec<f64> = self
            .pins
            .iter()
            .map(|&pin| self.ends(pin))
            .map(|(row, column)| f64::from(in_s[column]) - f64::from(in_s[row]))
            .collect();
        let leaving = rows.iter().filter(|&&inside| inside).count()
            * columns.iter().filter(|&&inside| !inside).count();
        let unpinned = leaving - slopes.iter().filter(|&&slope| slope < 0.0).count();
        if let Some(lowest) = slopes.last_mut() {
            *lowest -= unpinned as f64;
        }
        Affine { constant: signed.sum(), slopes }
    }

    /// A lower bound on the cost at any `x`, which is tight where the last solve was optimal.
    pub(super) fn cost_cut(&self) -> Affine {
        let mut slopes: Vec<f64> = self.pins.iter().map(|&pin| self.reduced_cost(pin)).collect();
        if let Some(lowest) = slopes.last_mut() {
            *lowest += self.full.iter().map(|&cell| self.reduced_cost(cell).min(0.0)).sum::<f64>();
        }
        Affine { constant: kernels::dot(&self.weights, &self.duals), slopes }
    }

    /// The plan of the last optimal solve, as cells and masses.
    pub(super) fn entries(&self, x: &[f64]) -> Vec<(usize, f64)> {
        let capacity = x.last().copied().unwrap_or(f64::INFINITY);
        let in_tree = self
            .below_root()
            .map(|node| (self.cell_above(node), self.flows[node].min(capacity)))
            .filter(|(cell, _)| !self.pins.contains(cell));
        let negligible = 1e-15 * kernels::sum(&self.weights);
        self.pins
            .iter()
            .copied()
            .zip(x.iter().copied())
            .chain(self.full.iter().map(|&cell| (cell, capacity)))
            .chain(in_tree)
            .filter(|&(_, mass)| mass > negligible)
            .collect()
    }
}

/// Extends an optimal forest to a spanning tree that is still dual feasible. As in Dijkstra's method,
/// the duals of the part reached so far shift until a cell to another part is tight.
fn connect(edges: &mut Vec<(usize, usize, ())>, cost: &[f64], mut duals: Vec<f64>, n: usize) {
    let (nodes, m) = (duals.len(), duals.len() - n);
    let mut neighbours = vec![Vec::new(); nodes];
    for &(row, column, ()) in edges.iter() {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let (mut reached, mut least, mut owner) =
        (vec![false; nodes], vec![f64::INFINITY; m], vec![0.0; m]);
    let (mut stack, mut shift) = (vec![0], 0.0);
    loop {
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                stack.extend(&neighbours[node]);
                duals[node] += if node < n { -shift } else { shift };
                if node < n {
                    kernels::track_column_minima(
                        &mut least,
                        &mut owner,
                        &cost[node * m..][..m],
                        duals[node],
                        node,
                    );
                }
            }
        }
        let slack = |j: &usize| least[*j] - duals[n + j];
        let Some(j) =
            (0..m).filter(|&j| !reached[n + j]).min_by(|p, q| slack(p).total_cmp(&slack(q)))
        else {
            break;
        };
        shift = slack(&j);
        edges.push((owner[j] as usize, n + j, ()));
        stack.push(n + j);
    }
    // What is left are rows without weight.
    let mut best = Vec::new();
    for i in (0..n).filter(|&i| !reached[i]) {
        kernels::smallest_differences(
            &cost[i * m..][..m],
            &duals[n..],
            f64::INFINITY,
            1,
            &mut best,
        );
        edges.push((i, n + best[0].1, ()));
    }
}
