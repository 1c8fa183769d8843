//! Serial operations on whole row-major matrices that are small or visited very often.

use pulp::Simd;

use super::simd::{fold, kernel, splat, total, windows};

kernel!(
    /// The row sums and the column sums.
    pub(crate) fn marginals(x: &[f64], m: usize) -> (Vec<f64>, Vec<f64>) = marginals_on
);
#[inline(always)]
fn marginals_on<S: Simd>(simd: S, x: &[f64], m: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut rows, mut columns) = (Vec::with_capacity(x.len() / m), vec![0.0; m]);
    for row in x.chunks_exact(m) {
        let mut sum = splat(simd, 0.0);
        windows(
            simd,
            m,
            #[inline(always)]
            |at| {
                sum = sum + at.load(row);
                let column = at.load(&columns) + at.load(row);
                at.store(&mut columns, column);
            },
        );
        rows.push(sum.sum());
    }
    (rows, columns)
}

kernel!(
    /// `x_ij += rows_i + columns_j`.
    pub(crate) fn add_outer_sum(x: &mut [f64], rows: &[f64], columns: &[f64]) = add_outer_sum_on
);
#[inline(always)]
fn add_outer_sum_on<S: Simd>(simd: S, x: &mut [f64], rows: &[f64], columns: &[f64]) {
    for (row, &shift) in x.chunks_exact_mut(columns.len()).zip(rows) {
        windows(
            simd,
            columns.len(),
            #[inline(always)]
            |at| at.store(row, at.load(row) + (at.load(columns) + shift)),
        );
    }
}

kernel!(
    /// `Σ [x - level]₊`, and how many entries are above the level.
    pub(crate) fn excess_above(x: &[f64], level: f64) -> (f64, f64) = excess_above_on
);
#[inline(always)]
fn excess_above_on<S: Simd>(simd: S, x: &[f64], level: f64) -> (f64, f64) {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let [a, b, c, d] = fold(
        simd,
        x.len(),
        (zero, zero),
        #[inline(always)]
        |(sum, count), at| {
            let excess = at.pad(at.load(x) - level, 0.0).max(zero);
            (sum + excess, count + zero.if_below(excess, one, zero))
        },
    );
    (total([a.0, b.0, c.0, d.0]), total([a.1, b.1, c.1, d.1]))
}

kernel!(pub(crate) fn clamp_in_place(x: &mut [f64], low: f64, high: f64) = clamp_in_place_on);
#[inline(always)]
fn clamp_in_place_on<S: Simd>(simd: S, x: &mut [f64], low: f64, high: f64) {
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(x, at.load(x).max(splat(simd, low)).min(splat(simd, high))),
    );
}

/// Clips `x` at 0 and scales down overfull rows and then columns. Returns what each of them then lacks.
pub(crate) fn shrink_to_marginals(x: &mut [f64], a: &[f64], b: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let m = b.len();
    let shrink = |weights: &[f64], sums: Vec<f64>| -> Vec<f64> {
        weights
            .iter()
            .zip(sums)
            .map(|(&weight, sum)| if sum > weight { weight / sum } else { 1.0 })
            .collect()
    };
    clamp_in_place(x, 0.0, f64::MAX);
    let factors = shrink(a, marginals(x, m).0);
    x.chunks_exact_mut(m).zip(factors).for_each(|(row, factor)| super::scale_in_place(row, factor));
    let factors = shrink(b, marginals(x, m).1);
    x.chunks_exact_mut(m)
        .for_each(|row| row.iter_mut().zip(&factors).for_each(|(entry, factor)| *entry *= factor));
    let deficits = |weights: &[f64], sums: Vec<f64>| -> Vec<f64> {
        weights.iter().zip(sums).map(|(weight, sum)| (weight - sum).max(0.0)).collect()
    };
    let (rows, columns) = marginals(x, m);
    (deficits(a, rows), deficits(b, columns))
}

/// Makes `x` a plan with marginals `a` and `b` (Altschuler, Weed and Rigollet 2017): shrinks it to them,
/// and spreads what is missing as a product.
pub(crate) fn round_to_marginals(x: &mut [f64], a: &[f64], b: &[f64]) {
    let m = b.len();
    let (rows, columns) = shrink_to_marginals(x, a, b);
    let missing = super::sum(&rows).max(super::sum(&columns));
    if missing > 0.0 {
        x.chunks_exact_mut(m)
            .zip(rows)
            .for_each(|(row, deficit)| super::add_scaled(row, deficit / missing, &columns));
    }
}

/// `a bᵀ / Σ a`, the plan that ignores the cost.
pub(crate) fn independent_plan(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mass = super::sum(a).max(f64::MIN_POSITIVE);
    a.iter().flat_map(|a| b.iter().map(move |b| a / mass * b)).collect()
}

/// The transpose of a matrix with `m` columns.
pub(crate) fn transposed(x: &[f64], m: usize) -> Vec<f64> {
    const TILE: usize = 16;
    let n = x.len() / m;
    let mut out = vec![0.0; x.len()];
    for first in (0..n).step_by(TILE) {
        for j in 0..m {
            (first..n.min(first + TILE)).for_each(|i| out[j * n + i] = x[i * m + j]);
        }
    }
    out
}
