//! The Hessian of the negated semi-dual in `v = ln y`: `diag(c) - Pᵀ diag(1/a) P`, where `c` is the
//! column marginal. Tiny entries of `P` are dropped.

use std::sync::atomic::{AtomicBool, Ordering};

use super::gibbs::Gibbs;
use super::scaler::Iterate;
use crate::kernels::linalg::{product, view};
use crate::kernels::{self, GATHER_COST};
use crate::optim::SymmetricOperator;

/// `diag(c + damping · mean b) - Qᵀ Q`, with `Q = diag(a)^(-1/2) P`.
pub(super) struct Hessian<'h> {
    gibbs: &'h Gibbs<'h>,
    y: &'h [f64],
    /// `x_i / √a_i`.
    row_factors: Vec<f64>,
    diagonal: Vec<f64>,
    /// The large entries of `Q` by blocks of rows, if they are few.
    sparse: Option<Vec<SparseRows>>,
}

/// The parts of `diag(diagonal) - Qᵀ Q`, with `Q = diag(row_factors) K diag(y)`.
pub(super) struct Curvature<'c> {
    pub(super) y: &'c [f64],
    /// `K y`.
    pub(super) products: Vec<f64>,
    pub(super) row_factors: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
}

#[derive(Default)]
struct SparseRows {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl SparseRows {
    fn rows(&self) -> impl Iterator<Item = (&[u32], &[f64])> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| (&self.columns[start..end], &self.values[start..end]))
    }
}

/// Bounds the memory of the sparse Hessian, which matters when the kernel is not stored.
const MAX_SPARSE_ENTRIES: usize = 16 << 20;

impl<'h> Hessian<'h> {
    pub(super) fn new(gibbs: &'h Gibbs<'h>, at: &'h Iterate, damping: f64) -> Self {
        let a = gibbs.problem.a();
        // One damping for all columns holds still those that are too light to matter at this error.
        let damping = damping * gibbs.problem.mass() / at.y.len() as f64;
        let curvature = Curvature {
            y: &at.y,
            products: kernels::quotients(a, &at.x),
            row_factors: at.x.iter().zip(a).map(|(x, a)| x / a.sqrt()).collect(),
            diagonal: at.marginal.iter().map(|marginal| marginal + damping).collect(),
        };
        Self::of_curvature(gibbs, curvature, at.error)
    }

    /// For a point with this marginal error.
    pub(super) fn of_curvature(gibbs: &'h Gibbs<'h>, curvature: Curvature<'h>, error: f64) -> Self {
        let Curvature { y, products: row_products, row_factors, diagonal } = curvature;
        let (n, m) = gibbs.problem.shape();
        // An imbalance is carried by entries of about its own size, so far smaller ones add nothing.
        let threshold = (0.1 * error).clamp(1e-14, 1e-4);
        let row_quota = match gibbs.problem.cost().pairs() {
            Some(_) if !gibbs.is_stored() => m,
            _ => (m / GATHER_COST).min(MAX_SPARSE_ENTRIES / n),
        };
        // One block over its quota rules out the sparse form, so the rest need no pass.
        let is_dense = AtomicBool::new(false);
        let extract = |range: std::ops::Range<usize>| {
            if is_dense.load(Ordering::Relaxed) {
                return None;
            }
            let (quota, mut block) = (row_quota * range.len(), SparseRows::default());
            let least = |i: usize| {
                if row_factors[i] > 0.0 { threshold * row_products[i] } else { f64::INFINITY }
            };
            gibbs.for_large_entries(range, y, least, |i, columns, products| {
                if block.values.len() <= 2 * quota {
                    block.columns.extend(columns);
                    block.values.extend(products.iter().map(|product| row_factors[i] * product));
                    block.ends.push(block.values.len());
                }
            });
            let fits = block.values.len() <= 2 * quota;
            is_dense.fetch_or(!fits, Ordering::Relaxed);
            fits.then_some(block)
        };
        let sparse: Option<Vec<SparseRows>> =
            kernels::map_blocks(kernels::row_blocks(n, m), extract).collect();
        let sparse = sparse.filter(|blocks| {
            blocks.iter().map(|block| block.values.len()).sum::<usize>() <= row_quota * n
        });
        Self { gibbs, y, row_factors, diagonal, sparse }
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.sparse.is_some()
    }
}

impl SymmetricOperator for Hessian<'_> {
    fn apply(&self, d: &[f64]) -> Vec<f64> {
        let mut image = match &self.sparse {
            Some(blocks) => kernels::sum_over_blocks(blocks.iter(), d.len(), |block, image| {
                block.rows().for_each(|(columns, values)| {
                    kernels::add_sparse_projection(image, 1.0, columns, values, d)
                });
            }),
            None => {
                let weighted: Vec<f64> = d.iter().zip(self.y).map(|(d, y)| d * y).collect();
                let sweep = self.gibbs.sweep(&weighted, |i, product| {
                    product * self.row_factors[i] * self.row_factors[i]
                });
                sweep.columns.iter().zip(self.y).map(|(product, y)| product * y).collect()
            }
        };
        let entries = image.iter_mut().zip(d).zip(&self.diagonal);
        entries.for_each(|((image, d), diagonal)| *image = diagonal * d - *image);
        image
    }

    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.diagonal.clone();
        for block in self.sparse.iter().flatten() {
            let entries = block.columns.iter().zip(&block.values);
            entries.for_each(|(&j, value)| diagonal[j as usize] -= value * value);
        }
        diagonal.iter().zip(&self.diagonal).map(|(rest, whole)| rest.max(1e-14 * whole)).collect()
    }

    fn to_dense(&self) -> Option<Vec<f64>> {
        let m = self.y.len();
        let mut matrix = match &self.sparse {
            Some(blocks) => {
                let mut gram = kernels::zeros(m, m).ok()?;
                for (columns, values) in blocks.iter().flat_map(SparseRows::rows) {
                    kernels::add_sparse_outer_product(&mut gram, m, 1.0, columns, values);
                }
                gram
            }
            None => {
                let mut scaled = kernels::zeros(self.row_factors.len(), m).ok()?;
                self.gibbs.for_each_row(0..self.row_factors.len(), |i, row| {
                    let entries = row.iter().zip(self.y).map(|(k, y)| k * y * self.row_factors[i]);
                    // Products of tiny entries would be subnormal, and slow.
                    scaled[i * m..][..m]
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(out, q)| *out = if q > 1e-100 { q } else { 0.0 });
                });
                product(view(&scaled, m).transpose(), view(&scaled, m))
            }
        };
        kernels::scale_in_place(&mut matrix, -1.0);
        self.diagonal
            .iter()
            .enumerate()
            .for_each(|(j, diagonal)| matrix[j * m + j] += diagonal * (1.0 + 1e-13));
        Some(matrix)
    }

    fn costs(&self) -> (usize, usize) {
        let Some(blocks) = &self.sparse else {
            let forming = if self.gibbs.is_stored() {
                self.gibbs.entries() * (self.y.len() / 8 + 8)
            } else {
                usize::MAX
            };
            return (self.gibbs.entries(), forming);
        };
        let entries: usize = blocks.iter().map(|block| block.values.len()).sum();
        (GATHER_COST * entries, GATHER_COST * entries * (entries / self.row_factors.len() / 2 + 1))
    }
}
