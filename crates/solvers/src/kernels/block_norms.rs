//! The blocks of group-sparse transport: one class's entries of one column, `f_i = α_i + β - C_i`.

use pulp::Simd;

use super::simd::{Vector, Window, fold, kernel, splat, total, windows};

/// One column of the cost, sorted by class, with the duals.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    pub(crate) cost: &'a [f64],
    pub(crate) alpha: &'a [f64],
    pub(crate) beta: f64,
    /// Class `l` has the entries `starts[l]..starts[l + 1]`.
    pub(crate) starts: &'a [usize],
    pub(crate) tau: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    cost: &'a [f64],
    alpha: &'a [f64],
    beta: f64,
}

impl<'a> Column<'a> {
    #[inline(always)]
    pub(super) fn block(&self, l: usize) -> Block<'a> {
        let (start, end) = (self.starts[l], self.starts[l + 1]);
        Block { cost: &self.cost[start..end], alpha: &self.alpha[start..end], beta: self.beta }
    }
}

impl Block<'_> {
    /// `f`, with `fill` past the end.
    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<S>, fill: f64) -> Vector<S> {
        at.pad(at.load(self.alpha) - at.load(self.cost) + self.beta, fill)
    }

    /// Adds `shrink [f]₊` to the start of `masses`, and returns its sum in parts.
    #[inline(always)]
    pub(super) fn add_to<S: Simd>(&self, simd: S, shrink: f64, masses: &mut [f64]) -> Vector<S> {
        let (masses, zero) = (&mut masses[..self.cost.len()], splat(simd, 0.0));
        let mut sum = zero;
        windows(
            simd,
            masses.len(),
            #[inline(always)]
            |at| {
                let entries = self.load(at, 0.0).max(zero) * shrink;
                at.store(masses, at.load(masses) + entries);
                sum = sum + entries;
            },
        );
        sum
    }

    /// `|f| - |[f]₋|`, given `|[f]₊|²`.
    #[inline(always)]
    fn norm_gap<S: Simd>(&self, simd: S, positive: f64) -> f64 {
        let (zero, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        windows(
            simd,
            self.cost.len(),
            #[inline(always)]
            |at| {
                let negative = self.load(at, 0.0).min(zero);
                squares = negative.mul_add(negative, squares);
            },
        );
        (positive + squares.sum()).sqrt() - squares.sum().sqrt()
    }

    /// `|[f]₊|²`. Every caller sums in this one order, which keeps skipping exact.
    #[inline(always)]
    pub(super) fn squared_norm<S: Simd>(&self, simd: S) -> f64 {
        let zero = splat(simd, 0.0);
        total(fold(
            simd,
            self.cost.len(),
            zero,
            #[inline(always)]
            |sum, at| {
                let positive = self.load(at, 0.0).max(zero);
                positive.mul_add(positive, sum)
            },
        ))
    }
}

/// Sums over a column's nonzero blocks; the masses are still to be divided by `q`.
#[derive(Clone, Copy, Default)]
pub(crate) struct ColumnSums {
    /// `Σ (z - τ)²`.
    pub(crate) excess: f64,
    pub(crate) mass: f64,
    /// The derivative of the mass in β.
    pub(crate) slope: f64,
}

kernel!(
    /// Adds `q` times the plan's entries in the blocks `classes` to `row_masses`.
    pub(crate) fn add_block_masses(column: Column, classes: &[u32], row_masses: &mut [f64]) -> ColumnSums = add_block_masses_on
);
#[inline(always)]
fn add_block_masses_on<S: Simd>(
    simd: S,
    column: Column,
    classes: &[u32],
    row_masses: &mut [f64],
) -> ColumnSums {
    let (mut excess, mut mass, tau) = (0.0, splat(simd, 0.0), column.tau);
    for &l in classes {
        let block = column.block(l as usize);
        let squared = block.squared_norm(simd);
        if squared > tau * tau {
            let z = squared.sqrt();
            excess += (z - tau) * (z - tau);
            mass = mass
                + block.add_to(simd, (z - tau) / z, &mut row_masses[column.starts[l as usize]..]);
        }
    }
    ColumnSums { excess, mass: mass.sum(), slope: 0.0 }
}

kernel!(
    /// The mass and slope of the blocks `classes`, of which only the nonzero ones are kept.
    pub(crate) fn keep_nonzero_blocks(column: Column, classes: &mut Vec<u32>) -> ColumnSums = keep_nonzero_blocks_on
);
#[inline(always)]
fn keep_nonzero_blocks_on<S: Simd>(simd: S, column: Column, classes: &mut Vec<u32>) -> ColumnSums {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let (mut sums, mut kept) = (ColumnSums::default(), 0);
    for k in 0..classes.len() {
        let block = column.block(classes[k] as usize);
        let (mut squares, mut sum, mut count) = (zero, zero, zero);
        windows(
            simd,
            block.cost.len(),
            #[inline(always)]
            |at| {
                let positive = block.load(at, 0.0).max(zero);
                (squares, sum, count) = (
                    positive.mul_add(positive, squares),
                    sum + positive,
                    count + zero.if_below(positive, one, zero),
                );
            },
        );
        let squared = squares.sum();
        if squared > column.tau * column.tau {
            let (z, sum) = (squared.sqrt(), sum.sum());
            let shrink = (z - column.tau) / z;
            sums.mass += shrink * sum;
            sums.slope += shrink * count.sum() + (1.0 - shrink) * sum * sum / squared;
            classes[kept] = classes[k];
            kept += 1;
        }
    }
    classes.truncate(kept);
    sums
}

/// What a snapshot keeps of each block beside `z = |[f]₊|`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extra {
    Nothing,
    /// `|f| - |[f]₋|`, for the paper's lower bound.
    NormGap,
    /// `min(0, max f)`, for the tight upper bound.
    Depth,
}

kernel!(pub(crate) fn snapshot_blocks(column: Column, kind: Extra, norms: &mut [f64], extras: &mut [f64]) = snapshot_blocks_on);
#[inline(always)]
fn snapshot_blocks_on<S: Simd>(
    simd: S,
    column: Column,
    kind: Extra,
    norms: &mut [f64],
    extras: &mut [f64],
) {
    let zero = splat(simd, 0.0);
    for l in 0..norms.len() {
        let block = column.block(l);
        if kind == Extra::Depth {
            let (mut positive, mut largest) = (zero, splat(simd, f64::MIN));
            windows(
                simd,
                block.cost.len(),
                #[inline(always)]
                |at| {
                    let f = block.load(at, f64::MIN);
                    positive = f.max(zero).mul_add(f.max(zero), positive);
                    largest = largest.max(f);
                },
            );
            norms[l] = positive.sum();
            extras[l] = largest.largest().min(0.0);
            continue;
        }
        let squared = block.squared_norm(simd);
        norms[l] = squared;
        if kind == Extra::NormGap {
            // The gap is at most z, so below τ it can never show a block to be nonzero.
            extras[l] = if squared > column.tau * column.tau {
                block.norm_gap(simd, squared)
            } else {
                f64::MIN
            };
        }
    }
    windows(
        simd,
        norms.len(),
        #[inline(always)]
        |at| at.store(norms, at.load(norms).sqrt()),
    );
}
