//! The passes of matrix scaling: building a Gibbs kernel, the fused iteration, forming the plan.

use std::borrow::Cow;

use pulp::Simd;

use super::blocks::{block_rows, sum_over_blocks};
use super::simd::{dispatch, kernel, splat, vectorised, windows};
use super::vector::{add_scaled, dot};

kernel!(
    /// Writes `exp((f + g_j - cost_j) / eta)`, or 0 where the exponent is below `floor`, and returns the sum.
    pub(crate) fn gibbs_row(out: &mut [f64], cost: &[f64], f: f64, g: &[f64], eta: f64, floor: f64) -> f64 = gibbs_row_on
);
#[inline(always)]
fn gibbs_row_on<S: Simd>(
    simd: S,
    out: &mut [f64],
    cost: &[f64],
    f: f64,
    g: &[f64],
    eta: f64,
    floor: f64,
) -> f64 {
    assert!(out.len() == cost.len() && g.len() == cost.len());
    let inverse = eta.recip();
    let mut sum = splat(simd, 0.0);
    windows(
        simd,
        cost.len(),
        #[inline(always)]
        |at| {
            let entry = at.pad(((at.load(g) - at.load(cost) + f) * inverse).exp(floor), 0.0);
            at.store(out, entry);
            sum = sum + entry;
        },
    );
    sum.sum()
}

kernel!(
    /// Scales a kernel row into the plan's, `x * row_j * y_j`, and adds it to `columns`.
    /// Returns its mass and its cost.
    pub(crate) fn plan_row(row: &mut [f64], x: f64, y: &[f64], cost: &[f64], columns: &mut [f64]) -> (f64, f64) = plan_row_on
);
#[inline(always)]
fn plan_row_on<S: Simd>(
    simd: S,
    row: &mut [f64],
    x: f64,
    y: &[f64],
    cost: &[f64],
    columns: &mut [f64],
) -> (f64, f64) {
    assert!(y.len() == row.len() && cost.len() == row.len() && columns.len() == row.len());
    let (mut mass, mut price) = (splat(simd, 0.0), splat(simd, 0.0));
    windows(
        simd,
        row.len(),
        #[inline(always)]
        |at| {
            let entry = at.load(row) * at.load(y) * x;
            at.store(row, entry);
            at.store(columns, at.load(columns) + entry);
            mass = mass + entry;
            // A forbidden pair carries no mass, and ∞ · 0 must count as 0.
            price = entry.mul_add(at.load(cost).min(splat(simd, f64::MAX)), price);
        },
    );
    (mass.sum(), price.sum())
}

/// An entry of a stored kernel. Products and sums are always taken in double precision.
pub(crate) trait KernelEntry: bytemuck::Pod + Into<f64> + Sync {
    /// What a stored 1 stands for.
    const UNIT: f64;

    fn widened(row: &[Self]) -> Cow<'_, [f64]>;
}

impl KernelEntry for f64 {
    const UNIT: f64 = 1.0;

    fn widened(row: &[Self]) -> Cow<'_, [f64]> {
        row.into()
    }
}

impl KernelEntry for f32 {
    /// No entry is above 1, so this doubles the range of their exponents.
    const UNIT: f64 = 1.0 / (1_u128 << 120) as f64;

    fn widened(row: &[Self]) -> Cow<'_, [f64]> {
        row.iter().map(|&entry| f64::from(entry) * Self::UNIT).collect()
    }
}

/// The logarithm of the least entry that single precision holds with all its digits.
pub(crate) const SINGLE_FLOOR: f64 = -170.0;

/// Stores a row whose entries are at most 1, and rounds it to what has been stored.
pub(crate) fn store_single(stored: &mut [f32], row: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (stored, entry) in stored.iter_mut().zip(row) {
                *stored = (*entry / f32::UNIT) as f32;
                *entry = f64::from(*stored) * f32::UNIT;
            }
        },
    );
}

/// The two products of one fused pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub(crate) struct Sweep {
    /// `K y`.
    pub(crate) rows: Vec<f64>,
    /// `Kᵀ x`, where `x_i = scale(i, (K y)_i)`.
    pub(crate) columns: Vec<f64>,
}

/// Computes `K y` and `Kᵀ x` while reading the row-major matrix `K` from memory once.
///
/// With `scale = |i, s| a[i] / s` this is a whole Sinkhorn iteration. The result does not depend on
/// the number of threads.
///
/// # Panics
/// If `y` is empty or the matrix does not hold whole rows of its length.
pub(crate) fn sweep<T: KernelEntry>(
    matrix: &[T],
    y: &[f64],
    scale: impl Fn(usize, f64) -> f64 + Sync,
) -> Sweep {
    let m = y.len();
    assert!(
        m > 0 && matrix.len().is_multiple_of(m),
        "the matrix must hold whole rows of {m} entries"
    );
    let mut rows = vec![0.0; matrix.len() / m];
    let height = block_rows(rows.len(), m);
    let blocks = matrix.chunks(height * m).zip(rows.chunks_mut(height)).enumerate();
    let columns = sum_over_blocks(blocks, m, |(block, (matrix, dots)), columns| {
        sweep_block(matrix, None, y, dots, columns, &|i, product| {
            scale(block * height + i, product)
        });
    });
    Sweep { rows, columns }
}

/// The serial part of [`sweep`], on all rows or on the `chosen` ones: adds to `columns`.
pub(crate) fn sweep_block<T: KernelEntry>(
    matrix: &[T],
    chosen: Option<&[usize]>,
    y: &[f64],
    dots: &mut [f64],
    columns: &mut [f64],
    scale: &dyn Fn(usize, f64) -> f64,
) {
    let m = y.len();
    let row = |k: usize| &matrix[chosen.map_or(k, |chosen| chosen[k]) * m..][..m];
    let grouped = dots.len() / GROUP * GROUP;
    let (head, tail) = dots.split_at_mut(grouped);
    if grouped > 0 {
        let columns = &mut *columns;
        dispatch!(sweep_groups(row, y, head, columns, scale));
    }
    for (k, product) in (grouped..).zip(tail) {
        let row = T::widened(row(k));
        *product = dot(&row, y);
        add_scaled(columns, scale(k, *product), &row);
    }
}

const GROUP: usize = 8;

/// A plain loop shows the compiler each row's length, so that no check of it stays in the inner loop.
#[inline(always)]
fn group<'m, T>(row: &impl Fn(usize) -> &'m [T], first: usize, m: usize) -> [&'m [T]; GROUP] {
    let mut rows: [&[T]; GROUP] = [&[]; GROUP];
    for (k, slot) in rows.iter_mut().enumerate() {
        *slot = &row(first + k)[..m];
    }
    rows
}

/// Each step streams a new group of rows from memory while the previous group, still in cache, is
/// added to the columns, so that the memory bus never idles.
#[inline(always)]
fn sweep_groups<'m, S: Simd, T: KernelEntry>(
    simd: S,
    row: impl Fn(usize) -> &'m [T],
    y: &[f64],
    dots: &mut [f64],
    columns: &mut [f64],
    scale: &dyn Fn(usize, f64) -> f64,
) {
    let m = y.len();
    let columns = &mut columns[..m];
    let mut previous = group(&row, 0, m);
    let mut factors = [splat(simd, 0.0); GROUP];
    for first in (0..dots.len()).step_by(GROUP) {
        let current = group(&row, first, m);
        let mut sums = [splat(simd, 0.0); GROUP];
        windows(
            simd,
            m,
            #[inline(always)]
            |at| {
                let weight = at.load(y);
                let mut column = at.load(columns);
                for k in 0..GROUP {
                    at.prefetch(current[k]);
                    sums[k] = at.load_widened(current[k]).mul_add(weight, sums[k]);
                    column = at.load_widened(previous[k]).mul_add(factors[k], column);
                }
                at.store(columns, column);
            },
        );
        for k in 0..GROUP {
            dots[first + k] = sums[k].sum() * T::UNIT;
            factors[k] = splat(simd, scale(first + k, dots[first + k]) * T::UNIT);
        }
        previous = current;
    }
    windows(
        simd,
        m,
        #[inline(always)]
        |at| {
            let mut column = at.load(columns);
            for k in 0..GROUP {
                column = at.load_widened(previous[k]).mul_add(factors[k], column);
            }
            at.store(columns, column);
        },
    );
}

kernel!(
    /// `<C, P> + η Σ P log P`.
    pub(crate) fn entropic_cost(plan: &[f64], cost: &[f64], eta: f64) -> f64 = entropic_cost_on
);
#[inline(always)]
fn entropic_cost_on<S: Simd>(simd: S, plan: &[f64], cost: &[f64], eta: f64) -> f64 {
    let mut sum = splat(simd, 0.0);
    windows(
        simd,
        plan.len(),
        #[inline(always)]
        |at| {
            let price = at.load(plan).max(splat(simd, f64::MIN_POSITIVE)).ln() * eta
                + at.load(cost).min(splat(simd, 1e300));
            sum = at.load(plan).mul_add(price, sum);
        },
    );
    sum.sum()
}
