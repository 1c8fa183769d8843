//! Scans that pick a few entries out of a row.

use pulp::Simd;

use super::simd::{kernel, splat, windows};

/// Leaves in `best` the `count` smallest `x_j - y_j` below `bound`, ascending, with their
/// indices. Of equal values the first wins.
pub(crate) fn smallest_differences(
    x: &[f64],
    y: &[f64],
    bound: f64,
    count: usize,
    best: &mut Vec<(f64, usize)>,
) {
    smallest_differences_from(x, y, 0, bound, count, best);
}

kernel!(
    /// As [`smallest_differences`], going round from the index `start`.
    pub(crate) fn smallest_differences_from(x: &[f64], y: &[f64], start: usize, bound: f64, count: usize, best: &mut Vec<(f64, usize)>) = smallest_differences_on
);
#[inline(always)]
fn smallest_differences_on<S: Simd>(
    simd: S,
    x: &[f64],
    y: &[f64],
    start: usize,
    mut bound: f64,
    count: usize,
    best: &mut Vec<(f64, usize)>,
) {
    assert!(x.len() == y.len() && count > 0);
    best.clear();
    for part in [start..x.len(), 0..start] {
        let (first, x, y) = (part.start, &x[part.clone()], &y[part]);
        windows(
            simd,
            x.len(),
            #[inline(always)]
            |at| {
                let differences = at.pad(at.load(x) - at.load(y), f64::INFINITY);
                if differences.any_below(splat(simd, bound)) {
                    for (lane, &value) in differences.lanes().iter().enumerate() {
                        if value < bound {
                            bound =
                                bound.min(insert(best, count, value, first + at.start() + lane));
                        }
                    }
                }
            },
        );
    }
}

/// Returns the value that a later entry must beat.
#[inline]
fn insert(best: &mut Vec<(f64, usize)>, count: usize, value: f64, index: usize) -> f64 {
    if best.len() < count {
        best.push((value, index));
    }
    let mut place = best.len() - 1;
    while place > 0 && best[place - 1].0 > value {
        best[place] = best[place - 1];
        place -= 1;
    }
    best[place] = (value, index);
    if best.len() == count { best[count - 1].0 } else { f64::INFINITY }
}

kernel!(
    /// Where `x_j - shift` is below `least_j`, records it there and `row` in `owner_j`.
    pub(crate) fn track_column_minima(least: &mut [f64], owner: &mut [f64], x: &[f64], shift: f64, row: usize) = track_column_minima_on
);
#[inline(always)]
fn track_column_minima_on<S: Simd>(
    simd: S,
    least: &mut [f64],
    owner: &mut [f64],
    x: &[f64],
    shift: f64,
    row: usize,
) {
    assert!(least.len() == x.len() && owner.len() == x.len());
    let row = splat(simd, row as f64);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| {
            let (value, old) = (at.load(x) - shift, at.load(least));
            at.store(owner, value.if_below(old, row, at.load(owner)));
            at.store(least, value.min(old));
        },
    );
}

kernel!(
    /// Appends the indices at which `x_j * y_j` exceeds `bound`, which must not be negative.
    pub(crate) fn products_above(x: &[f64], y: &[f64], bound: f64, indices: &mut Vec<u32>) = products_above_on
);
#[inline(always)]
fn products_above_on<S: Simd>(simd: S, x: &[f64], y: &[f64], bound: f64, indices: &mut Vec<u32>) {
    assert_eq!(x.len(), y.len());
    let mut len = indices.len();
    indices.resize(len + x.len() + S::F64_LANES, 0);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| {
            let products = at.load(x) * at.load(y);
            if splat(simd, bound).any_below(products) {
                for (lane, &product) in products.lanes().iter().enumerate() {
                    indices[len] = (at.start() + lane) as u32;
                    len += usize::from(product > bound);
                }
            }
        },
    );
    indices.truncate(len);
}

kernel!(
    /// Of `|x_j y_j - target_j|`: the first index of the largest, that value, and the sum of all.
    pub(crate) fn largest_violation(x: &[f64], y: &[f64], target: &[f64]) -> (usize, f64, f64) = largest_violation_on
);
#[inline(always)]
fn largest_violation_on<S: Simd>(
    simd: S,
    x: &[f64],
    y: &[f64],
    target: &[f64],
) -> (usize, f64, f64) {
    assert!(x.len() == y.len() && x.len() == target.len());
    let zero = splat(simd, 0.0);
    let (mut largest, mut starts, mut sum) = (zero, zero, zero);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| {
            let violation = (at.load(x) * at.load(y) - at.load(target)).abs();
            starts = largest.if_below(violation, splat(simd, at.start() as f64), starts);
            largest = largest.max(violation);
            sum = sum + violation;
        },
    );
    let peak = largest.largest();
    let places = (0..S::F64_LANES)
        .filter(|&lane| largest.lanes()[lane] == peak)
        .map(|lane| starts.lanes()[lane] as usize + lane);
    (places.min().unwrap_or(0), peak, sum.sum())
}

kernel!(
    /// As [`track_column_minima`], and returns the first index of the least `least_j - y_j`, with that value.
    pub(crate) fn track_and_find_least(least: &mut [f64], owner: &mut [f64], x: &[f64], shift: f64, row: usize, y: &[f64]) -> (usize, f64) = track_and_find_least_on
);
#[inline(always)]
fn track_and_find_least_on<S: Simd>(
    simd: S,
    least: &mut [f64],
    owner: &mut [f64],
    x: &[f64],
    shift: f64,
    row: usize,
    y: &[f64],
) -> (usize, f64) {
    assert!(least.len() == x.len() && owner.len() == x.len() && y.len() == x.len());
    let row = splat(simd, row as f64);
    let (mut smallest, mut starts) = (splat(simd, f64::INFINITY), splat(simd, 0.0));
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| {
            let (value, old) = (at.load(x) - shift, at.load(least));
            at.store(owner, value.if_below(old, row, at.load(owner)));
            at.store(least, value.min(old));
            let difference = at.pad(value.min(old) - at.load(y), f64::INFINITY);
            starts = difference.if_below(smallest, splat(simd, at.start() as f64), starts);
            smallest = smallest.min(difference);
        },
    );
    let value = smallest.smallest();
    let lanes = (0..S::F64_LANES).filter(|&lane| smallest.lanes()[lane] == value);
    (lanes.map(|lane| starts.lanes()[lane] as usize + lane).min().unwrap_or(0), value)
}

/// An entry of a matrix, with its place.
#[derive(Clone, Copy)]
pub(crate) struct Least {
    pub(crate) value: f64,
    pub(crate) row: usize,
    pub(crate) column: usize,
}

/// The numbers of a register's lanes.
const LANES: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

kernel!(
    /// The least `x_ij - y_j + shifts_i` of a row-major matrix.
    pub(crate) fn least_reduced(x: &[f64], shifts: &[f64], y: &[f64]) -> Least = least_reduced_on
);
#[inline(always)]
fn least_reduced_on<S: Simd>(simd: S, x: &[f64], shifts: &[f64], y: &[f64]) -> Least {
    let (m, infinity) = (y.len(), splat(simd, f64::INFINITY));
    let (mut least, mut rows) = (infinity, splat(simd, 0.0));
    for (i, &shift) in shifts.iter().enumerate() {
        let (row, mut own) = (&x[i * m..][..m], infinity);
        windows(
            simd,
            m,
            #[inline(always)]
            |at| own = own.min(at.pad(at.load(row) - at.load(y), f64::INFINITY)),
        );
        rows = (own + shift).if_below(least, splat(simd, i as f64), rows);
        least = least.min(own + shift);
    }
    let value = least.smallest();
    let row = splat(simd, value).if_below(least, infinity, rows).smallest() as usize;
    Least { value, row, column: two_least_on(simd, &x[row * m..][..m], y).place }
}

/// The least two of some values, and where the first is.
#[derive(Clone, Copy)]
pub(crate) struct TwoLeast {
    pub(crate) best: f64,
    pub(crate) second: f64,
    pub(crate) place: usize,
}

kernel!(
    /// Of `x_j - y_j`.
    pub(crate) fn two_least(x: &[f64], y: &[f64]) -> TwoLeast = two_least_on
);
#[inline(always)]
fn two_least_on<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> TwoLeast {
    let infinity = splat(simd, f64::INFINITY);
    let mut next = splat(simd, 0.0);
    windows(
        simd,
        S::F64_LANES,
        #[inline(always)]
        |at| next = at.load(&LANES),
    );
    let (mut best, mut second, mut places) = (infinity, infinity, next);
    windows(
        simd,
        x.len(),
        #[inline(always)]
        |at| {
            let value = at.pad(at.load(x) - at.load(y), f64::INFINITY);
            second = second.min(best.max(value));
            places = value.if_below(best, next, places);
            best = best.min(value);
            next = next + S::F64_LANES as f64;
        },
    );
    let least = best.smallest();
    let place = splat(simd, least).if_below(best, infinity, places).smallest();
    let others = (places - place).abs().if_below(splat(simd, 0.5), second, best);
    TwoLeast { best: least, second: others.smallest(), place: place as usize }
}
