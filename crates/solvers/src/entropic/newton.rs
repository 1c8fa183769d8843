//! Damped Newton steps on the semi-dual, for small η.
//!
//! In `v = ln y` the gradient is `b - c` and the Hessian is `-(diag(c) - Pᵀ diag(1/a) P)`, where `c`
//! is the column marginal. The gradient is always exact; the Hessian drops tiny entries of `P`.

use rayon::prelude::*;

use super::gibbs::Gibbs;
use super::stabilised::{Iterate, ROUNDING_LEVEL, Scaler, sum};
use crate::kernels::GATHER_COST;
use crate::kernels::linalg::{product, view};
use crate::optim::{NewtonSolver, SymmetricOperator};
use crate::{Status, kernels};

/// No log-scaling moves further in one step: beyond this the quadratic model says nothing.
const TRUST_RADIUS: f64 = 8.0;
/// Steps without a better error or dual value before giving up.
const PATIENCE: usize = 12;

/// About how many sweeps one step costs if the Hessian ends up dense, and 0 if it stays sparse. Spending as
/// many on Anderson's iteration first often makes the steps unnecessary.
pub(super) fn dense_step_sweeps(gibbs: &Gibbs, at: &Iterate, tolerance: f64) -> usize {
    // It fills in as the error falls.
    let last = Iterate { error: 10.0 * tolerance, ..at.clone() };
    if Hessian::new(gibbs, &last, 0.0).sparse.is_some() { 0 } else { (at.y.len() / 8).min(150) }
}

pub(super) fn converge(scaler: &mut Scaler, mut at: Iterate, tolerance: f64) -> (Iterate, Status) {
    let problem = scaler.gibbs.problem;
    let (a, b, mass) = (problem.a(), problem.b(), problem.mass());
    let mut solver = NewtonSolver::default();
    let mut caution = 0.1;
    let (mut best_error, mut idle) = (at.error, 0);
    loop {
        let gradient: Vec<f64> =
            b.iter().zip(&at.marginal).map(|(b, marginal)| b - marginal).collect();
        let hessian = Hessian::new(scaler.gibbs, &at, (caution * at.error).max(1e-14));
        let accuracy = at.error.sqrt().max(0.3 * tolerance / at.error).min(0.1);
        let mut direction = solver.solve(&hessian, &gradient, accuracy);
        scaler.monitor.count(std::mem::take(&mut solver.work) + scaler.gibbs.entries());
        // The constant vector changes nothing.
        let mean = kernels::dot(&direction, b) / mass;
        direction.iter_mut().for_each(|d| *d -= mean);

        let (slope, row_logs) = (kernels::dot(&gradient, &direction), scaler.row_logs(&at));
        let noise = 1e-15 * mass * (kernels::max_abs(&row_logs) + 1.0);
        let mut step = (TRUST_RADIUS / kernels::max_abs(&direction)).min(1.0);
        let mut trials = 0;
        let gain;
        (at, gain) = loop {
            let mut v = at.v.clone();
            kernels::add_scaled(&mut v, step, &direction);
            let trial = scaler.evaluate(v);
            let rows: f64 = scaler
                .row_logs(&trial)
                .iter()
                .zip(&row_logs)
                .zip(a)
                .map(|((new, old), a)| a * (new - old))
                .sum();
            let gain = rows + step * kernels::dot(b, &direction);
            trials += 1;
            if gain >= 0.01 * step * slope
                || (gain >= -noise && trial.error < at.error)
                || trials == 8
            {
                break (trial, gain);
            }
            step *= 0.3;
        };
        caution = (if step == 1.0 { caution / 4.0 } else { caution * 4.0 }).clamp(1e-4, 1e4);
        // Newton's linear model is poor for a column far from its weight; Sinkhorn's step is exact there.
        if step < 1.0
            || at.marginal.iter().zip(b).any(|(marginal, b)| !(0.5..2.0).contains(&(marginal / b)))
        {
            let step = scaler.sinkhorn_step(&at);
            at = scaler.evaluate(sum(&at.v, &step));
        }

        idle = if at.error < 0.9 * best_error || gain > 10.0 * noise { 0 } else { idle + 1 };
        best_error = best_error.min(at.error);
        let stalled = idle > if best_error < ROUNDING_LEVEL { 1 } else { PATIENCE };
        if let Some(status) =
            scaler.monitor.step(at.error, tolerance).or(stalled.then_some(Status::Stalled))
        {
            return (at, status);
        }
    }
}

/// `diag(c + damping · b) - Qᵀ Q`, with `Q = diag(a)^(-1/2) P`.
struct Hessian<'h> {
    gibbs: &'h Gibbs<'h>,
    y: &'h [f64],
    /// `x_i / √a_i`.
    row_factors: Vec<f64>,
    diagonal: Vec<f64>,
    /// The large entries of `Q` by blocks of rows, if they are few.
    sparse: Option<Vec<SparseRows>>,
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
    fn new(gibbs: &'h Gibbs<'h>, at: &'h Iterate, damping: f64) -> Self {
        let (a, b) = (gibbs.problem.a(), gibbs.problem.b());
        let (n, m) = gibbs.problem.shape();
        let row_factors: Vec<f64> = at.x.iter().zip(a).map(|(x, a)| x / a.sqrt()).collect();
        // An imbalance is carried by entries of about its own size, so far smaller ones add nothing.
        let threshold = (0.1 * at.error).clamp(1e-14, 1e-4);
        let row_quota = (m / GATHER_COST).min(MAX_SPARSE_ENTRIES / n);
        let extract = |range: std::ops::Range<usize>| {
            let (quota, mut block) = (row_quota * range.len(), SparseRows::default());
            gibbs.for_each_row(range, |i, row| {
                if block.values.len() <= 2 * quota {
                    kernels::products_above(
                        row,
                        &at.y,
                        threshold * a[i] / at.x[i],
                        &mut block.columns,
                    );
                    let added = &block.columns[block.values.len()..];
                    block.values.extend(
                        added.iter().map(|&j| row_factors[i] * row[j as usize] * at.y[j as usize]),
                    );
                    block.ends.push(block.values.len());
                }
            });
            (block.values.len() <= 2 * quota).then_some(block)
        };
        let sparse: Option<Vec<SparseRows>> = kernels::row_blocks(n, m).map(extract).collect();
        let sparse = sparse.filter(|blocks| {
            blocks.iter().map(|block| block.values.len()).sum::<usize>() <= row_quota * n
        });
        let diagonal =
            at.marginal.iter().zip(b).map(|(marginal, b)| marginal + damping * b).collect();
        Self { gibbs, y: &at.y, row_factors, diagonal, sparse }
    }
}

impl SymmetricOperator for Hessian<'_> {
    fn apply(&self, d: &[f64]) -> Vec<f64> {
        let mut image = match &self.sparse {
            Some(blocks) => kernels::sum_over_blocks(blocks.par_iter(), d.len(), |block, image| {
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
        image
            .iter_mut()
            .zip(d)
            .zip(&self.diagonal)
            .for_each(|((image, d), diagonal)| *image = diagonal * d - *image);
        image
    }

    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.diagonal.clone();
        for block in self.sparse.iter().flatten() {
            block
                .columns
                .iter()
                .zip(&block.values)
                .for_each(|(&j, value)| diagonal[j as usize] -= value * value);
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
            let forming = if self.gibbs.values().is_empty() {
                usize::MAX
            } else {
                self.gibbs.entries() * (self.y.len() / 8 + 8)
            };
            return (self.gibbs.entries(), forming);
        };
        let entries: usize = blocks.iter().map(|block| block.values.len()).sum();
        (GATHER_COST * entries, GATHER_COST * entries * (entries / self.row_factors.len() / 2 + 1))
    }
}
