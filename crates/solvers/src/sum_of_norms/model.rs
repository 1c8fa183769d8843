//! The problem as the solvers see it: a cost and two graphs.

use std::borrow::Cow;

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::{Kernel, Settings};
use crate::error::Role;
use crate::{Metric, PointCost, Problem, Result, kernels};

/// The pairs of one side, as edges between *lines*: the plan's rows, or the rows of its transpose.
pub(super) struct Graph {
    /// `(l, k, w)` with `l < k`, sorted; the regulariser is `Σ w |x_l - x_k|`.
    pub(super) edges: Vec<(u32, u32, f64)>,
    pub(super) lines: usize,
    /// The entries of one line.
    pub(super) len: usize,
}

pub(super) struct Model<'p> {
    pub(super) problem: &'p Problem<'p>,
    pub(super) cost: Cow<'p, [f64]>,
    /// The rows', then the columns'.
    pub(super) graphs: [Graph; 2],
    pub(super) theta: Option<f64>,
    /// The deviation of the cost's entries once its row and column means are removed, without outliers.
    pub(super) cost_scale: f64,
    /// Whether a few costs are so far above the rest that means and even spreads of mass mislead.
    pub(super) has_outliers: bool,
    /// The total mass, or for penalised marginals the mean of the two.
    pub(super) mass: f64,
}

impl<'p> Model<'p> {
    pub(super) fn new(
        problem: &'p Problem<'p>,
        rows: &Kernel,
        columns: &Kernel,
        settings: &Settings,
    ) -> Result<Self> {
        let (n, m) = problem.shape();
        let graph = |what, kernel: &Kernel, lines, len| {
            kernel.require_size(what, lines)?;
            Result::Ok(Graph { edges: kernel.scaled(settings.lambda)?.pairs, lines, len })
        };
        let graphs = [
            graph(Role::RowKernel.what(), rows, n, m)?,
            graph(Role::ColumnKernel.what(), columns, m, n)?,
        ];
        let cost = problem.matrix()?;
        let mut centred = kernels::copied(&cost)?;
        let ceiling = outlier_ceiling(problem);
        if let Some(ceiling) = ceiling {
            kernels::clamp_in_place(&mut centred, f64::MIN, ceiling);
        }
        let size = kernels::max_abs(&centred);
        centre(&mut centred, m);
        let deviation = kernels::norm(&centred) / ((n * m) as f64).sqrt();
        // A cost that is a sum of row and column terms sets no scale, so the regulariser must.
        let pull =
            graphs.iter().map(|graph| graph.total_weight() / graph.lines as f64).sum::<f64>();
        let cost_scale =
            [deviation, pull, size].into_iter().find(|&scale| scale > 1e-10 * size).unwrap_or(1.0);
        let mass = Some(problem.mass().midpoint(kernels::sum(problem.b())))
            .filter(|&mass| mass > 0.0)
            .unwrap_or(1.0);
        Ok(Self {
            problem,
            cost,
            graphs,
            theta: settings.theta,
            cost_scale,
            has_outliers: ceiling.is_some(),
            mass,
        })
    }

    fn edge_entries(&self) -> usize {
        self.graphs.iter().map(Graph::edge_entries).sum()
    }

    /// The memory of two vectors for each edge.
    pub(super) fn pair_bytes(&self) -> u128 {
        16 * self.edge_entries() as u128
    }

    /// PDHG takes hundreds of passes over its edges, and thousands at a small weight. The reweighted method takes a
    /// few dozen eigendecompositions, so the passes are cheaper only for a small problem or sparse graphs.
    pub(super) fn suits_pdhg(&self) -> bool {
        self.edge_entries() <= 40_000 || self.edge_entries() <= 12 * self.cost.len()
    }

    /// The plan as the lines of each side.
    pub(super) fn lines<'x>(&self, plan: &'x [f64]) -> [Cow<'x, [f64]>; 2] {
        [plan.into(), kernels::transposed(plan, self.graphs[0].len).into()]
    }

    /// `F`.
    pub(super) fn objective(&self, plan: &[f64]) -> f64 {
        self.objective_with(plan, &self.distances(plan))
    }

    /// The distances of the plan's lines along the edges of each graph.
    pub(super) fn distances(&self, plan: &[f64]) -> [Vec<f64>; 2] {
        let lines = self.lines(plan);
        [0, 1].map(|side| self.graphs[side].distances(&lines[side]))
    }

    /// The same for the plan `a bᵀ`, whose lines are multiples of one vector.
    pub(super) fn independent_distances(&self) -> [Vec<f64>; 2] {
        let weights = [self.problem.a(), self.problem.b()];
        [0, 1].map(|side| {
            let length = kernels::norm(weights[1 - side]) / self.mass;
            let distance = |&(l, k, _): &(u32, u32, f64)| {
                length * (weights[side][l as usize] - weights[side][k as usize]).abs()
            };
            self.graphs[side].edges.iter().map(distance).collect()
        })
    }

    /// `F` of a plan whose distances are known.
    pub(super) fn objective_with(&self, plan: &[f64], distances: &[Vec<f64>; 2]) -> f64 {
        let norms = self.graphs.iter().zip(distances).map(|(graph, distances)| {
            let edges = distances.iter().zip(&graph.edges);
            edges.map(|(distance, edge)| distance * edge.2).sum::<f64>()
        });
        let marginals = self.theta.map_or(0.0, |theta| {
            let (rows, columns) = kernels::marginals(plan, self.graphs[0].len);
            0.5 * theta
                * (kernels::squared_distance(&rows, self.problem.a())
                    + kernels::squared_distance(&columns, self.problem.b()))
        });
        kernels::dot(&self.cost, plan) + norms.sum::<f64>() + marginals
    }

    /// Joins a matrix in the rows' layout and one in the columns'.
    pub(super) fn joined(&self, [mut rows, columns]: [Vec<f64>; 2]) -> Vec<f64> {
        kernels::add_scaled(&mut rows, 1.0, &kernels::transposed(&columns, self.graphs[1].len));
        rows
    }
}

impl Graph {
    /// The entries of one line for each edge.
    pub(super) fn edge_entries(&self) -> usize {
        self.edges.len() * self.len
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.edges.iter().map(|edge| edge.2).sum()
    }

    pub(super) fn line<'x>(&self, lines: &'x [f64], l: u32) -> &'x [f64] {
        &lines[l as usize * self.len..][..self.len]
    }

    /// Two different lines, to be written.
    pub(super) fn pair_mut<'x>(
        &self,
        lines: &'x mut [f64],
        l: u32,
        k: u32,
    ) -> (&'x mut [f64], &'x mut [f64]) {
        let (before, after) = lines.split_at_mut(k as usize * self.len);
        (&mut before[l as usize * self.len..][..self.len], &mut after[..self.len])
    }

    /// `|x_l - x_k|` for each edge.
    pub(super) fn distances(&self, lines: &[f64]) -> Vec<f64> {
        let dense = self.lines > 100 && 8 * self.edges.len() > self.lines * self.lines;
        let points = ArrayView2::from_shape((self.lines, self.len), lines).ok().filter(|_| dense);
        match points.and_then(|points| {
            PointCost::new(points, points, Metric::Euclidean).and_then(|all| all.to_vec()).ok()
        }) {
            Some(all) => self
                .edges
                .iter()
                .map(|&(l, k, _)| all[l as usize * self.lines + k as usize])
                .collect(),
            None => {
                let distance = |&(l, k, _): &(u32, u32, f64)| {
                    kernels::squared_distance(self.line(lines, l), self.line(lines, k)).sqrt()
                };
                self.edges.par_iter().with_min_len(1 + (1 << 18) / self.len).map(distance).collect()
            }
        }
    }
}

/// The top of the ordinary costs, if others lie far above it.
fn outlier_ceiling(problem: &Problem) -> Option<f64> {
    const FAR: f64 = 100.0;
    let mut spreads = problem.sampled_spreads();
    spreads.retain(|&spread| spread > 0.0);
    spreads.push(problem.cost_range());
    // Small spreads may differ by any factor, so the search starts above them.
    let upper = &spreads[spreads.len() / 10..];
    let pair = upper.windows(2).find(|pair| pair[1] > FAR * pair[0])?;
    Some(problem.extent().min + pair[0])
}

/// Removes the row and column means of a matrix with `m` columns.
pub(super) fn centre(x: &mut [f64], m: usize) {
    let n = x.len() / m;
    let (mut rows, mut columns) = kernels::marginals(x, m);
    let mean = kernels::sum(&rows) / x.len() as f64;
    rows.iter_mut().for_each(|sum| *sum = mean - *sum / m as f64);
    kernels::scale_in_place(&mut columns, -1.0 / n as f64);
    kernels::add_outer_sum(x, &rows, &columns);
}
