//! The generalised Hessian of the negated semi-dual.
//!
//! On the positive entries `p` of a nonzero block, `q dT/df = (1 - τ/z) I + τ p pᵀ / z³`. With `B` the
//! block-diagonal matrix of these for one column, eliminating its β leaves `B - (B1)(B1)ᵀ / 1ᵀB1`.

use super::blocks::{Blocks, Weights};
use crate::kernels;
use crate::optim::SymmetricOperator;

/// `diag(diagonal) + Σ ± v vᵀ`, over sparse vectors `v`.
pub(super) struct Hessian {
    diagonal: Vec<f64>,
    parts: Vec<Terms>,
}

#[derive(Default)]
struct Terms {
    /// The end of each vector, and its sign.
    ends: Vec<(usize, f64)>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Terms {
    fn push(&mut self, sign: f64, entries: impl Iterator<Item = (u32, f64)>) {
        entries.for_each(|(row, value)| {
            self.rows.push(row);
            self.values.push(value);
        });
        self.ends.push((self.rows.len(), sign));
    }

    fn iter(&self) -> impl Iterator<Item = (f64, &[u32], &[f64])> {
        let starts = std::iter::once(0).chain(self.ends.iter().map(|&(end, _)| end));
        starts
            .zip(&self.ends)
            .map(|(start, &(end, sign))| (sign, &self.rows[start..end], &self.values[start..end]))
    }
}

impl Hessian {
    /// `active` lists the nonzero blocks of each column. `damping` is relative to the mean diagonal entry.
    pub(super) fn new(
        blocks: &Blocks,
        weights: Weights,
        alpha: &[f64],
        beta: &[f64],
        active: &[Vec<u32>],
        damping: f64,
    ) -> Self {
        let n = alpha.len();
        let build = |columns: std::ops::Range<usize>| {
            let (mut terms, mut diagonal, mut sums) = (Terms::default(), vec![0.0; n], Vec::new());
            for j in columns {
                sums.clear();
                blocks.for_each_block(
                    blocks.column(j, alpha, beta[j], weights),
                    active[j].clone(),
                    |z, positive| {
                        let (plain, radial) = (
                            (z - weights.tau) / z / weights.q,
                            weights.tau / z.powi(3) / weights.q,
                        );
                        let total: f64 = positive.iter().map(|(_, f)| f).sum();
                        positive.iter().for_each(|&(i, _)| diagonal[i as usize] += plain);
                        sums.extend(positive.iter().map(|&(i, f)| (i, plain + radial * total * f)));
                        terms.push(1.0, positive.iter().map(|&(i, f)| (i, radial.sqrt() * f)));
                    },
                );
                let root = sums.iter().map(|(_, sum)| sum).sum::<f64>().sqrt();
                terms.push(-1.0, sums.iter().map(|&(i, sum)| (i, sum / root)));
            }
            (terms, diagonal)
        };
        let (parts, diagonals): (Vec<Terms>, Vec<Vec<f64>>) =
            kernels::map_blocks(kernels::row_blocks(beta.len(), n), build).unzip();
        let mut diagonal = vec![0.0; n];
        diagonals.iter().for_each(|part| kernels::add_scaled(&mut diagonal, 1.0, part));
        let mean = (kernels::sum(&diagonal) / n as f64).max(1e-12 / weights.q);
        diagonal.iter_mut().for_each(|entry| *entry += damping * mean + 1e-13 / weights.q);
        Self { diagonal, parts }
    }

    fn terms(&self) -> impl Iterator<Item = (f64, &[u32], &[f64])> {
        self.parts.iter().flat_map(Terms::iter)
    }
}

impl SymmetricOperator for Hessian {
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut image = kernels::sum_over_blocks(self.parts.iter(), x.len(), |terms, image| {
            terms.iter().for_each(|(sign, rows, values)| {
                kernels::add_sparse_projection(image, sign, rows, values, x)
            });
        });
        let entries = image.iter_mut().zip(x).zip(&self.diagonal);
        entries.for_each(|((image, x), diagonal)| *image += diagonal * x);
        image
    }

    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.diagonal.clone();
        for (sign, rows, values) in self.terms() {
            rows.iter()
                .zip(values)
                .for_each(|(&i, value)| diagonal[i as usize] += sign * value * value);
        }
        diagonal.iter().zip(&self.diagonal).map(|(whole, part)| whole.max(1e-14 * part)).collect()
    }

    fn to_dense(&self) -> Option<Vec<f64>> {
        let n = self.diagonal.len();
        let mut matrix = kernels::zeros(n, n).ok()?;
        self.terms().for_each(|(sign, rows, values)| {
            kernels::add_sparse_outer_product(&mut matrix, n, sign, rows, values)
        });
        self.diagonal.iter().enumerate().for_each(|(i, entry)| matrix[i * n + i] += entry);
        Some(matrix)
    }

    fn costs(&self) -> (usize, usize) {
        let cost = |per_term: fn(usize) -> usize| {
            let sizes = self.parts.iter().map(|part| (part.ends.len(), part.rows.len()));
            let work = sizes.map(|(terms, rows)| terms * per_term(rows / terms.max(1) + 2));
            kernels::GATHER_COST * work.sum::<usize>()
        };
        (cost(|len| len), cost(|len| len * len / 2))
    }
}
