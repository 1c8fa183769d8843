//! Operations on single rows.

use pulp::Simd;

use super::simd::{Vector, fold, kernel, least, splat, total, windows};

/// Below this exponent `exp` would be subnormal, which is slow, so it is flushed to zero.
pub(crate) const EXP_FLOOR: f64 = -708.0;

kernel!(
    /// The sum of the values.
    pub(crate) fn sum(x: &[f64]) -> f64 = sum_on
);
#[inline(always)]
fn sum_on<S: Simd>(simd: S, x: &[f64]) -> f64 {
    total(fold(
        simd,
        x.len(),
        splat(simd, 0.0),
        #[inline(always)]
        |sum, at| sum + at.load(x),
    ))
}

/// A running sum that keeps what each addition rounds away, so its error does not grow with the count.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CompensatedSum {
    rounded: f64,
    lost: f64,
}

impl From<f64> for CompensatedSum {
    fn from(rounded: f64) -> Self {
        Self { rounded, lost: 0.0 }
    }
}

impl CompensatedSum {
    pub(crate) fn add(&mut self, value: f64) {
        // Knuth's error-free sum of two numbers.
        let next = self.rounded + value;
        let taken = next - self.rounded;
        self.lost += (self.rounded - (next - taken)) + (value - taken);
        self.rounded = next;
    }

    pub(crate) fn value(self) -> f64 {
        if self.rounded.is_finite() { self.rounded + self.lost } else { self.rounded }
    }
}

/// The sum to its last digit, however many values there are.
pub(crate) fn accurate_sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = CompensatedSum::default();
    values.into_iter().for_each(|value| sum.add(value));
    sum.value()
}

/// `add` takes a sum and entries of `x` and `y`, and must leave the sum alone for zeros.
#[inline(always)]
fn sum_of_pairs<S: Simd>(
    simd: S,
    x: &[f64],
    y: &[f64],
    add: impl Fn(Vector<S>, Vector<S>, Vector<S>) -> Vector<S>,
) -> f64 {
    assert_eq!(x.len(), y.len());
    total(fold(
        simd,
        x.len(),
        splat(simd, 0.0),
        #[inline(always)]
        |sum, at| add(sum, at.load(x), at.load(y)),
    ))
}

kernel!(pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 = dot_on);
#[inline(always)]
fn dot_on<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    sum_of_pairs(
        simd,
        x,
        y,
        #[inline(always)]
        |sum, x, y| x.mul_add(y, sum),
    )
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

pub(crate) fn max_abs(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

kernel!(pub(crate) fn l1_distance(x: &[f64], y: &[f64]) -> f64 = l1_distance_on);
#[inline(always)]
fn l1_distance_on<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    sum_of_pairs(
        simd,
        x,
        y,
        #[inline(always)]
        |sum, x, y| sum + (x - y).abs(),
    )
}

kernel!(pub(crate) fn squared_distance(x: &[f64], y: &[f64]) -> f64 = squared_distance_on);
#[inline(always)]
fn squared_distance_on<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    sum_of_pairs(
        simd,
        x,
        y,
        #[inline(always)]
        |sum, x, y| (x - y).mul_add(x - y, sum),
    )
}

kernel!(
    /// `y += factor * x`.
    pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) = add_scaled_on
);
#[inline(always)]
fn add_scaled_on<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    assert_eq!(x.len(), y.len());
    let factor = splat(simd, factor);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(y, at.load(x).mul_add(factor, at.load(y))),
    );
}

kernel!(
    /// Replaces each value by its exponential, within 2 ulp. Results that would be subnormal are 0.
    pub(crate) fn exp_in_place(x: &mut [f64]) = exp_in_place_on
);
#[inline(always)]
fn exp_in_place_on<S: Simd>(simd: S, x: &mut [f64]) {
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(x, at.load(x).exp(EXP_FLOOR)),
    );
}

kernel!(
    /// `min_j (x_j - y_j)`: a c-transform when `x` is a row of costs.
    pub(crate) fn min_difference(x: &[f64], y: &[f64]) -> f64 = min_difference_on
);
#[inline(always)]
fn min_difference_on<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    least(fold(
        simd,
        x.len(),
        splat(simd, f64::INFINITY),
        #[inline(always)]
        |least, at| least.min(at.pad(at.load(x) - at.load(y), f64::INFINITY)),
    ))
}

kernel!(
    /// `least_j = min(least_j, x_j - shift)`.
    pub(crate) fn lower_to(least: &mut [f64], x: &[f64], shift: f64) = lower_to_on
);
#[inline(always)]
fn lower_to_on<S: Simd>(simd: S, least: &mut [f64], x: &[f64], shift: f64) {
    assert_eq!(x.len(), least.len());
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(least, at.load(least).min(at.load(x) - shift)),
    );
}

/// The extremes of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub(crate) min: f64,
    /// The largest value below infinity.
    pub(crate) max: f64,
    /// Whether no value is NaN or +∞.
    pub(crate) bounded: bool,
}

impl Extent {
    pub(crate) const EMPTY: Self =
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, bounded: true };

    pub(crate) fn merge(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            bounded: self.bounded && other.bounded,
        }
    }
}

kernel!(pub(crate) fn extent(x: &[f64]) -> Extent = extent_on);
#[inline(always)]
fn extent_on<S: Simd>(simd: S, x: &[f64]) -> Extent {
    let Some(&first) = x.first() else { return Extent::EMPTY };
    let (infinity, one) = (splat(simd, f64::INFINITY), splat(simd, 1.0));
    let start = (infinity, splat(simd, f64::NEG_INFINITY), splat(simd, 0.0));
    let chains = fold(
        simd,
        x.len(),
        start,
        #[inline(always)]
        |(min, max, unbounded), at| {
            let value = at.pad(at.load(x), first);
            (
                value.if_below(min, value, min),
                max.max(value.if_below(infinity, value, max)),
                value.if_below(infinity, unbounded, one),
            )
        },
    );
    let mut extent = Extent::EMPTY;
    for (min, max, unbounded) in chains {
        extent = extent.merge(Extent {
            min: min.smallest(),
            max: max.largest(),
            bounded: unbounded.sum() == 0.0,
        });
    }
    extent
}

kernel!(
    /// `ln Σ exp(x)`, without overflow; -∞ for no values.
    pub(crate) fn log_sum_exp(x: &[f64]) -> f64 = log_sum_exp_on
);
#[inline(always)]
fn log_sum_exp_on<S: Simd>(simd: S, x: &[f64]) -> f64 {
    let Extent { max, bounded, .. } = extent_on(simd, x);
    if !bounded {
        return if x.iter().any(|value| value.is_nan()) { f64::NAN } else { f64::INFINITY };
    }
    if max == f64::NEG_INFINITY {
        return max;
    }
    let mut sum = splat(simd, 0.0);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| sum = sum + at.pad((at.load(x) - max).exp(EXP_FLOOR), 0.0),
    );
    max + sum.sum().ln()
}

/// A number between 0 and 1 for each index, without a pattern: no sums of a few of them tie.
pub(crate) fn scattered(index: usize) -> f64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = (index as u64).wrapping_add(1).wrapping_mul(ODD);
    f64::from(((mixed ^ (mixed >> 29)).wrapping_mul(ODD) >> 32) as u32) / f64::from(u32::MAX)
}

/// `f64::min` also looks for NaN, which costs three instructions in place of one.
#[inline(always)]
pub(crate) fn lesser(x: f64, y: f64) -> f64 {
    if x < y { x } else { y }
}

#[inline(always)]
pub(crate) fn greater(x: f64, y: f64) -> f64 {
    if x > y { x } else { y }
}

kernel!(
    /// The natural logarithm. Numbers below the normal ones count as the least of those.
    pub(crate) fn ln_in_place(x: &mut [f64]) = ln_in_place_on
);
#[inline(always)]
fn ln_in_place_on<S: Simd>(simd: S, x: &mut [f64]) {
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| at.store(x, at.load(x).max(splat(simd, f64::MIN_POSITIVE)).ln()),
    );
}

/// Entry by entry.
pub(crate) fn products(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x * y).collect()
}

/// Entry by entry.
pub(crate) fn quotients(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x / y).collect()
}
