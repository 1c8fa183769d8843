//! The cost by columns, with the rows sorted by class.

use rayon::prelude::*;

use crate::kernels::{self, Column};
use crate::problem::gather;
use crate::{Classes, Problem, Result};

/// The regulariser is `(q/2) |T|² + τ Σ |T_block|`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights {
    pub(super) q: f64,
    pub(super) tau: f64,
}

/// Of a plan, in the numbering of [`Blocks`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) mass: f64,
}

/// Rows and columns without weight are left out.
#[derive(Debug)]
pub(super) struct Blocks {
    cost: Vec<f64>,
    /// The problem's index of each row and column.
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
    pub(super) a: Vec<f64>,
    pub(super) b: Vec<f64>,
    pub(super) starts: Vec<usize>,
    /// The square root of each class's size.
    pub(super) roots: Vec<f64>,
    pub(super) all_classes: Vec<u32>,
    /// The largest magnitude of a cost, and a typical difference of two.
    pub(super) cost_size: f64,
    pub(super) cost_spread: f64,
}

impl Blocks {
    pub(super) fn new(problem: &Problem, classes: &Classes) -> Result<Self> {
        const TILE: usize = 32;
        let (mut rows, mut starts) = (Vec::new(), vec![0]);
        for members in classes.members() {
            rows.extend(members.iter().filter(|&&i| problem.a()[i] > 0.0));
            starts.push(rows.len());
        }
        starts.dedup();
        let columns: Vec<usize> =
            (0..problem.b().len()).filter(|&j| problem.b()[j] > 0.0).collect();
        let (n, width, matrix) = (rows.len(), problem.b().len(), problem.matrix()?);
        let mut cost = kernels::zeros(columns.len(), n)?;
        cost.par_chunks_mut(TILE * n)
            .zip(columns.par_chunks(TILE))
            .with_min_len(1 + 2048 / n)
            .for_each(|(tile, columns)| {
                for (place, &i) in rows.iter().enumerate() {
                    columns
                        .iter()
                        .enumerate()
                        .for_each(|(k, &j)| tile[k * n + place] = matrix[i * width + j]);
                }
            });
        let (extent, spreads) = (problem.extent(), problem.sampled_spreads());
        Ok(Self {
            cost,
            a: gather(problem.a(), &rows),
            b: gather(problem.b(), &columns),
            roots: starts.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).sqrt()).collect(),
            all_classes: (0..starts.len() as u32 - 1).collect(),
            cost_size: extent.max.abs().max(extent.min.abs()),
            cost_spread: spreads[spreads.len() / 2] - spreads[0],
            rows,
            columns,
            starts,
        })
    }

    #[inline(always)]
    pub(super) fn classes(&self) -> usize {
        self.roots.len()
    }

    pub(super) fn entries(&self) -> usize {
        self.cost.len()
    }

    #[inline(always)]
    pub(super) fn column<'c>(
        &'c self,
        j: usize,
        alpha: &'c [f64],
        beta: f64,
        weights: Weights,
    ) -> Column<'c> {
        Column {
            cost: &self.cost[j * alpha.len()..][..alpha.len()],
            alpha,
            beta,
            starts: &self.starts,
            tau: weights.tau,
        }
    }

    /// The entries in these blocks of a column.
    pub(super) fn size_of(&self, classes: &[u32]) -> usize {
        if classes.len() == self.classes() {
            return self.a.len();
        }
        classes.iter().map(|&l| self.starts[l as usize + 1] - self.starts[l as usize]).sum()
    }

    /// The nonzero blocks of a column, each with `z` and its positive entries `(row, f)`.
    pub(super) fn for_each_block(
        &self,
        column: Column,
        mut classes: Vec<u32>,
        mut visit: impl FnMut(f64, &[(u32, f64)]),
    ) {
        kernels::keep_nonzero_blocks(column, &mut classes);
        let mut positive = Vec::new();
        for l in classes {
            let rows = self.starts[l as usize]..self.starts[l as usize + 1];
            positive.clear();
            positive.extend(
                rows.map(|i| (i as u32, column.alpha[i] - column.cost[i] + column.beta))
                    .filter(|&(_, f)| f > 0.0),
            );
            let z = positive.iter().map(|(_, f)| f * f).sum::<f64>().sqrt();
            if z > column.tau {
                visit(z, &positive);
            }
        }
    }

    pub(super) fn cost(&self, row: usize, column: usize) -> f64 {
        self.cost[column * self.a.len() + row]
    }

    /// The nonzero entries of the plan of these duals.
    pub(super) fn plan(&self, alpha: &[f64], beta: &[f64], weights: Weights) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (j, &beta) in beta.iter().enumerate() {
            let column = self.column(j, alpha, beta, weights);
            self.for_each_block(column, self.all_classes.clone(), |z, positive| {
                let shrink = (z - weights.tau) / z / weights.q;
                let entry =
                    |&(row, f): &(u32, f64)| Entry { row, column: j as u32, mass: shrink * f };
                entries.extend(positive.iter().map(entry));
            });
        }
        entries
    }

    /// The class of each sorted row.
    pub(super) fn sorted_classes(&self) -> Classes {
        let sizes = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
        Classes::new(sizes.enumerate().flat_map(|(class, size)| std::iter::repeat_n(class, size)))
    }
}
