//! The kernel of a sparse cost.

use std::ops::Range;

use super::{Kernel, scalings};
use crate::SparseCost;
use crate::control::Monitor;
use crate::kernels::{self, Sweep};

/// Larger log-scalings are absorbed into the kernel.
const ABSORB_ABOVE: f64 = 60.0;
/// Smaller exponents only make slow subnormal products.
const FLOOR: f64 = -400.0;

/// `exp((f_i + g_j - C_ij) / η)` for each pair.
pub(crate) struct PairKernel<'c> {
    cost: &'c SparseCost,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// Rows per block. Each block pays for an accumulator of all columns.
    height: usize,
}

impl<'c> PairKernel<'c> {
    pub(crate) fn new(cost: &'c SparseCost) -> Self {
        let ((n, m), pairs) = (cost.shape(), cost.entries().len());
        let blocks = (pairs / (8 * m).max(1 << 16)).clamp(1, 64);
        Self {
            cost,
            columns: cost.entries().iter().map(|entry| entry.column).collect(),
            values: vec![0.0; pairs],
            height: n.div_ceil(1 << blocks.ilog2()),
        }
    }

    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    fn block(&self, number: usize) -> Range<usize> {
        number * self.height..self.cost.shape().0.min((number + 1) * self.height)
    }

    /// Sets `f` so that the largest entry of each row is 1.
    pub(crate) fn build(&mut self, f: &mut [f64], g: &[f64], eta: f64) {
        let (cost, inverse) = (self.cost, eta.recip());
        let ranges: Vec<_> = (0..f.len().div_ceil(self.height)).map(|k| self.block(k)).collect();
        let mut rest = &mut self.values[..];
        let part = |rows: &Range<usize>| rest.split_off_mut(..cost.places(rows.clone()).len());
        let parts: Vec<&mut [f64]> = ranges.iter().filter_map(part).collect();
        let blocks = ranges.into_iter().zip(parts).zip(f.chunks_mut(self.height));
        kernels::for_blocks(blocks, |((rows, values), f)| {
            let mut exponents = values.iter_mut();
            for (i, f) in rows.zip(f) {
                *f = cost.row_minimum(i, g);
                for (entry, out) in cost.row(i).iter().zip(&mut exponents) {
                    let exponent = (g[entry.column as usize] - entry.cost + *f) * inverse;
                    *out = if exponent < FLOOR { f64::NEG_INFINITY } else { exponent };
                }
            }
            kernels::exp_in_place(values);
        });
    }

    /// The columns of a row's pairs, and their entries.
    #[inline]
    pub(crate) fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let places = self.cost.places(i..i + 1);
        (&self.columns[places.clone()], &self.values[places])
    }

    /// As [`kernels::sweep`].
    pub(crate) fn sweep(&self, y: &[f64], scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        let mut rows = vec![0.0; self.cost.shape().0];
        let blocks = rows.chunks_mut(self.height).enumerate();
        let columns = kernels::sum_over_blocks(blocks, y.len(), |(number, products), sums| {
            for (i, product) in self.block(number).zip(products) {
                let (columns, values) = self.row(i);
                *product = kernels::sparse_dot(columns, values, y);
                kernels::add_sparse(sums, scale(i, *product), columns, values);
            }
        });
        Sweep { rows, columns }
    }

    /// In the order of the cost's pairs.
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }
}

/// A [`PairKernel`] with the duals that it was built for, and the scalings of its last sweep.
pub(crate) struct Pairs<'c> {
    pub(crate) kernel: PairKernel<'c>,
    a: &'c [f64],
    eta: f64,
    pub(crate) f: Vec<f64>,
    pub(crate) g: Vec<f64>,
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
}

impl<'c> Pairs<'c> {
    pub(crate) fn new(cost: &'c SparseCost, a: &'c [f64], eta: f64) -> Self {
        let (kernel, f) = (PairKernel::new(cost), vec![0.0; a.len()]);
        Self { kernel, a, eta, f, g: Vec::new(), x: Vec::new(), y: Vec::new() }
    }
}

impl Kernel for Pairs<'_> {
    fn marginal(&mut self, g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
        self.y = scalings(g, &self.g, self.eta, ABSORB_ABOVE).unwrap_or_else(|| {
            self.g = g.to_vec();
            self.kernel.build(&mut self.f, g, self.eta);
            vec![1.0; g.len()]
        });
        let Sweep { rows, columns } = self.kernel.sweep(&self.y, |i, product| self.a[i] / product);
        monitor.count(self.kernel.entries());
        self.x = kernels::quotients(self.a, &rows);
        Some(kernels::products(&columns, &self.y))
    }
}
