//! Rows of distance matrices.

use pulp::Simd;

use super::simd::{Vector, fold, kernel, splat, total, windows};

/// `add` takes a sum and the difference in one coordinate.
#[inline(always)]
fn distance_row<S: Simd>(
    simd: S,
    out: &mut [f64],
    point: &[f64],
    coordinates: &[f64],
    add: impl Fn(Vector<S>, Vector<S>) -> Vector<S>,
) {
    let m = out.len();
    windows(
        simd,
        m,
        #[inline(always)]
        |at| {
            let mut sum = splat(simd, 0.0);
            for (k, &coordinate) in point.iter().enumerate() {
                sum = add(sum, at.load(&coordinates[k * m..]) - coordinate);
            }
            at.store(out, sum);
        },
    );
}

kernel!(
    /// Squared distances from `point` to the targets, which are given one coordinate after another.
    pub(crate) fn squared_distance_row(out: &mut [f64], point: &[f64], coordinates: &[f64]) = squared_distance_row_on
);
#[inline(always)]
fn squared_distance_row_on<S: Simd>(simd: S, out: &mut [f64], point: &[f64], coordinates: &[f64]) {
    distance_row(
        simd,
        out,
        point,
        coordinates,
        #[inline(always)]
        |sum, difference| difference.mul_add(difference, sum),
    )
}

kernel!(
    /// As [`squared_distance_row`], for the L1 distance.
    pub(crate) fn l1_distance_row(out: &mut [f64], point: &[f64], coordinates: &[f64]) = l1_distance_row_on
);
#[inline(always)]
fn l1_distance_row_on<S: Simd>(simd: S, out: &mut [f64], point: &[f64], coordinates: &[f64]) {
    distance_row(
        simd,
        out,
        point,
        coordinates,
        #[inline(always)]
        |sum, difference| sum + difference.abs(),
    )
}

/// A squared distance below this share of the squared norms has lost over four digits to cancellation.
pub(crate) const CANCELLED: f64 = 1e-4;

kernel!(
    /// Turns `-2 x·y_j` into `|x - y_j|²`. Returns whether any entry is [`CANCELLED`].
    pub(crate) fn add_norms(row: &mut [f64], norm: f64, norms: &[f64]) -> bool = add_norms_on
);
#[inline(always)]
fn add_norms_on<S: Simd>(simd: S, row: &mut [f64], norm: f64, norms: &[f64]) -> bool {
    assert_eq!(row.len(), norms.len());
    let mut margin = splat(simd, 1.0);
    windows(
        simd,
        row.len(),
        #[inline(always)]
        |at| {
            let both = at.load(norms) + norm;
            let squared = at.load(row) + both;
            at.store(row, squared);
            margin = margin.min(squared - both * CANCELLED);
        },
    );
    margin.smallest() < 0.0
}

kernel!(pub(crate) fn sqrt_in_place(x: &mut [f64]) = sqrt_in_place_on);
#[inline(always)]
fn sqrt_in_place_on<S: Simd>(simd: S, x: &mut [f64]) {
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(x, at.load(x).sqrt()),
    );
}

kernel!(pub(crate) fn scale_in_place(x: &mut [f64], factor: f64) = scale_in_place_on);
#[inline(always)]
fn scale_in_place_on<S: Simd>(simd: S, x: &mut [f64], factor: f64) {
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(x, at.load(x) * factor),
    );
}

kernel!(
    /// `|x|²` in double precision.
    pub(crate) fn single_square(x: &[f32]) -> f64 = single_square_on
);
#[inline(always)]
fn single_square_on<S: Simd>(simd: S, x: &[f32]) -> f64 {
    total(fold(
        simd,
        x.len(),
        splat(simd, 0.0),
        #[inline(always)]
        |sum, at| {
            let coordinates = at.load_widened(x);
            coordinates.mul_add(coordinates, sum)
        },
    ))
}

kernel!(
    /// `|x - y|²` in double precision.
    pub(crate) fn single_squared_distance(x: &[f32], y: &[f32]) -> f64 = single_squared_distance_on
);
#[inline(always)]
fn single_squared_distance_on<S: Simd>(simd: S, x: &[f32], y: &[f32]) -> f64 {
    total(fold(
        simd,
        x.len(),
        splat(simd, 0.0),
        #[inline(always)]
        |sum, at| {
            let step = at.load_widened(x) - at.load_widened(y);
            step.mul_add(step, sum)
        },
    ))
}

pub(crate) fn add_singles(sums: &mut [f64], terms: &[f32]) {
    super::vectorised(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += f64::from(term)),
    );
}
