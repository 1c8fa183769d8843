//! The entries of a stored kernel.
//!
//! A *draft* serves for sweeps, but is no plan: it is in single precision, or was built for an earlier class penalty.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::kernels::{self, KernelEntry, Sweep};
use crate::{Classes, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// In the first half of the memory that the plan will take.
    Single,
    Double,
}

pub(super) struct Stored {
    pub(super) values: Vec<f64>,
    pub(super) precision: Precision,
    pub(super) drift: Option<Drift>,
    shape: (usize, usize),
}

/// The factors by which the kernel has changed since it was built.
pub(super) struct Drift {
    /// Classes by columns.
    factors: Vec<f64>,
    blocks: Vec<ClassBlock>,
}

/// Rows of one class that are swept together.
struct ClassBlock {
    class: usize,
    rows: Vec<usize>,
}

impl Drift {
    pub(super) fn new(classes: &Classes, factors: Vec<f64>) -> Self {
        let m = factors.len() / classes.count();
        let height = kernels::block_rows(classes.of_points().len(), m);
        let mut blocks = Vec::new();
        for (class, members) in classes.members().iter().enumerate() {
            blocks
                .extend(members.chunks(height).map(|rows| ClassBlock { class, rows: rows.into() }));
        }
        Self { factors, blocks }
    }

    fn apply(&self, class: usize, line: &mut [f64]) {
        let factors = &self.factors[class * line.len()..];
        line.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    }
}

impl Stored {
    pub(super) fn new((n, m): (usize, usize)) -> Result<Self> {
        let values = kernels::zeros(n, m)?;
        Ok(Self { values, precision: Precision::Double, drift: None, shape: (n, m) })
    }

    pub(super) fn is_draft(&self) -> bool {
        self.precision == Precision::Single || self.drift.is_some()
    }

    fn singles(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.values)[..self.values.len()]
    }

    /// As it was built.
    pub(super) fn row(&self, i: usize) -> Cow<'_, [f64]> {
        let m = self.shape.1;
        match self.precision {
            Precision::Single => f32::widened(&self.singles()[i * m..][..m]),
            Precision::Double => self.values[i * m..][..m].into(),
        }
    }

    /// The entries for the present penalty. The kernel must be in double precision.
    pub(super) fn into_values(mut self, class_of: &[usize]) -> Vec<f64> {
        debug_assert!(self.precision == Precision::Double, "single precision is made the plan");
        let (n, m) = self.shape;
        if let Some(drift) = &self.drift {
            let rows = self.values.par_chunks_mut(m).zip(class_of);
            rows.with_min_len(kernels::block_rows(n, m))
                .for_each(|(row, &class)| drift.apply(class, row));
        }
        self.values
    }

    /// Where each block of rows is to be built.
    pub(super) fn blocks(&mut self) -> Vec<Block<'_>> {
        let (n, m) = self.shape;
        let entries = kernels::block_rows(n, m) * m;
        self.drift = None;
        match self.precision {
            Precision::Single => {
                let singles = &mut bytemuck::cast_slice_mut(&mut self.values)[..n * m];
                singles.chunks_mut(entries).map(Block::Single).collect()
            }
            Precision::Double => self.values.chunks_mut(entries).map(Block::Double).collect(),
        }
    }

    pub(super) fn sweep(&self, y: &[f64], scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        match (&self.drift, self.precision) {
            (Some(drift), _) => self.sweep_by_class(drift, y, &scale),
            (None, Precision::Single) => kernels::sweep(self.singles(), y, scale),
            (None, Precision::Double) => kernels::sweep(&self.values, y, scale),
        }
    }

    fn sweep_by_class(
        &self,
        drift: &Drift,
        y: &[f64],
        scale: &(dyn Fn(usize, f64) -> f64 + Sync),
    ) -> Sweep {
        let mut products = vec![Vec::new(); drift.blocks.len()];
        let blocks = drift.blocks.iter().zip(&mut products);
        let columns = kernels::sum_over_blocks(blocks, y.len(), |(block, products), columns| {
            *products = self.sweep_class(block.class, &block.rows, y, columns, scale);
        });
        let mut rows = vec![0.0; self.shape.0];
        for (block, products) in drift.blocks.iter().zip(products) {
            block.rows.iter().zip(products).for_each(|(&i, product)| rows[i] = product);
        }
        Sweep { rows, columns }
    }

    /// Sweeps rows of one class into `columns`, which must be zero, and returns their products with `y`.
    pub(super) fn sweep_class(
        &self,
        class: usize,
        rows: &[usize],
        y: &[f64],
        columns: &mut [f64],
        scale: &dyn Fn(usize, f64) -> f64,
    ) -> Vec<f64> {
        let apply_drift =
            |line: &mut [f64]| self.drift.iter().for_each(|drift| drift.apply(class, line));
        let mut y = y.to_vec();
        apply_drift(&mut y);
        let mut products = vec![0.0; rows.len()];
        let scale = |k: usize, product| scale(rows[k], product);
        match self.precision {
            Precision::Single => {
                kernels::sweep_block(self.singles(), Some(rows), &y, &mut products, columns, &scale)
            }
            Precision::Double => {
                kernels::sweep_block(&self.values, Some(rows), &y, &mut products, columns, &scale)
            }
        }
        apply_drift(columns);
        products
    }
}

/// Where a block's rows are written.
pub(super) enum Block<'a> {
    Single(&'a mut [f32]),
    Double(&'a mut [f64]),
    /// The kernel is recomputed whenever it is read.
    Unstored,
}

impl Block<'_> {
    /// Lets `fill` write row `k` and return its sum. Returns the row as it is kept, and the sum of that.
    pub(super) fn write<'r>(
        &'r mut self,
        k: usize,
        scratch: &'r mut [f64],
        fill: impl FnOnce(&mut [f64]) -> f64,
    ) -> (&'r [f64], f64) {
        let m = scratch.len();
        match self {
            Self::Single(values) => {
                fill(scratch);
                kernels::store_single(&mut values[k * m..][..m], scratch);
                (scratch, kernels::sum(scratch))
            }
            Self::Double(values) => {
                let row = &mut values[k * m..][..m];
                let sum = fill(row);
                (row, sum)
            }
            Self::Unstored => {
                let sum = fill(scratch);
                (scratch, sum)
            }
        }
    }
}
