//! The scores `p_i · q_j + h_j` between two clouds, and their exponentials, for a strip of rows that stays in cache.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::simd::{dispatch, exp_of_lanes};

/// Rows that are computed together: as many sums as the 16 registers of AVX2 leave room for.
pub(crate) const STRIP: usize = 12;

/// The score of the columns that only fill the last register.
const ABSENT: f64 = -1e30;

/// Single or double precision, with the operations on a register of it.
pub(crate) trait Real: Pod + Into<f64> + PartialOrd + Send + Sync {
    type Lanes<S: Simd>: Pod;
    const EPSILON: f64;
    /// Smaller exponents count as this one, or give 0.
    const FLOOR: f64;

    fn rounded(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Lanes<S>;
    fn add<S: Simd>(simd: S, terms: [Self::Lanes<S>; 2]) -> Self::Lanes<S>;
    fn max<S: Simd>(simd: S, values: [Self::Lanes<S>; 2]) -> Self::Lanes<S>;
    /// The product of the first two, plus the third.
    fn mul_add<S: Simd>(simd: S, values: [Self::Lanes<S>; 3]) -> Self::Lanes<S>;
    /// For exponents of at most 0.
    fn exp<S: Simd>(simd: S, exponents: Self::Lanes<S>) -> Self::Lanes<S>;
}

macro_rules! arithmetic {
    ($real:ty, $lanes:ident, $splat:ident, $add:ident, $max:ident, $mul_add:ident) => {
        type Lanes<S: Simd> = S::$lanes;
        const EPSILON: f64 = <$real>::EPSILON as f64;

        #[inline(always)]
        fn rounded(value: f64) -> Self {
            value as $real
        }

        #[inline(always)]
        fn splat<S: Simd>(simd: S, value: Self) -> S::$lanes {
            simd.$splat(value)
        }

        #[inline(always)]
        fn add<S: Simd>(simd: S, [x, y]: [S::$lanes; 2]) -> S::$lanes {
            simd.$add(x, y)
        }

        #[inline(always)]
        fn max<S: Simd>(simd: S, [x, y]: [S::$lanes; 2]) -> S::$lanes {
            simd.$max(x, y)
        }

        #[inline(always)]
        fn mul_add<S: Simd>(simd: S, [x, y, z]: [S::$lanes; 3]) -> S::$lanes {
            simd.$mul_add(x, y, z)
        }
    };
}

impl Real for f64 {
    arithmetic!(f64, f64s, splat_f64s, add_f64s, max_f64s, mul_add_e_f64s);
    const FLOOR: f64 = -600.0;

    #[inline(always)]
    fn exp<S: Simd>(simd: S, exponents: S::f64s) -> S::f64s {
        exp_of_lanes(simd, exponents, Self::FLOOR)
    }
}

impl Real for f32 {
    arithmetic!(f32, f32s, splat_f32s, add_f32s, max_f32s, mul_add_e_f32s);
    const FLOOR: f64 = -60.0;

    #[inline(always)]
    fn exp<S: Simd>(simd: S, exponents: S::f32s) -> S::f32s {
        // Adding this rounds to an integer k and leaves k + 127, the bits of 2^k, in the low bits.
        let rounder = simd.splat_f32s(12_582_912.0 + 127.0);
        let x = simd.max_f32s(exponents, simd.splat_f32s(Self::FLOOR as f32));
        let mut power = simd.mul_add_e_f32s(x, simd.splat_f32s(std::f32::consts::LOG2_E), rounder);
        let k = simd.sub_f32s(power, rounder);
        let rest = simd.mul_add_e_f32s(k, simd.splat_f32s(-std::f32::consts::LN_2), x);
        let mut series = simd.splat_f32s(1.0 / 720.0);
        for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
            series = simd.mul_add_e_f32s(series, rest, simd.splat_f32s(coefficient));
        }
        for bits in cast_slice_mut::<_, u32>(std::slice::from_mut(&mut power)) {
            *bits <<= 23;
        }
        simd.mul_f32s(series, power)
    }
}

/// A cache line, which is also the widest register.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; 64]);

// SAFETY: it is plain bytes without padding.
unsafe impl Zeroable for Line {}
// SAFETY: as above.
unsafe impl Pod for Line {}

/// Numbers in whole cache lines.
pub(crate) struct Aligned<T>(Vec<Line>, PhantomData<T>);

impl<T: Real> Aligned<T> {
    const PER_LINE: usize = size_of::<Line>() / size_of::<T>();

    fn zeros(len: usize) -> Self {
        Self(vec![Line::zeroed(); len.div_ceil(Self::PER_LINE)], PhantomData)
    }
}

impl<T: Real> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        cast_slice(&self.0)
    }
}

impl<T: Real> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.0)
    }
}

/// The targets `q_j` with their offsets `h_j`.
pub(crate) struct Tile<T> {
    dimension: usize,
    columns: usize,
    /// For each cache line of columns, a line for each coordinate.
    panels: Aligned<T>,
    offsets: Aligned<T>,
}

/// The scores of [`STRIP`] rows.
pub(crate) struct Strip<T> {
    scores: Aligned<T>,
    columns: usize,
    /// The rows' points, by coordinate.
    points: Vec<[T; STRIP]>,
    /// The largest score of each row.
    pub(crate) tops: [f64; STRIP],
}

/// Of a row's entries `e = exp(score - top)`.
pub(crate) struct RowSums {
    /// `Σ e`.
    pub(crate) mass: f64,
    /// `Σ e log e`.
    pub(crate) entropy: f64,
}

impl<T: Real> Tile<T> {
    /// The targets are `factor` times these row-major points.
    pub(crate) fn new(points: &[f64], dimension: usize, factor: f64) -> Self {
        let (columns, per_line) = (points.len() / dimension, Aligned::<T>::PER_LINE);
        // With an odd number of lines, the rows of a strip fall into different sets of the cache.
        let width = (columns.div_ceil(per_line) | 1) * per_line;
        let mut panels = Aligned::zeros(width * dimension);
        for (j, point) in points.chunks_exact(dimension).enumerate() {
            let panel = &mut panels[j / per_line * per_line * dimension..];
            for (k, coordinate) in point.iter().enumerate() {
                panel[k * per_line + j % per_line] = T::rounded(factor * coordinate);
            }
        }
        let mut offsets = Aligned::zeros(width);
        offsets.fill(T::rounded(ABSENT));
        Self { dimension, columns, panels, offsets }
    }

    pub(crate) fn set_offsets(&mut self, offsets: &[f64]) {
        for (stored, &offset) in self.offsets.iter_mut().zip(offsets) {
            *stored = T::rounded(offset.max(ABSENT));
        }
    }

    pub(crate) fn strip(&self) -> Strip<T> {
        Strip {
            scores: Aligned::zeros(STRIP * self.offsets.len()),
            columns: self.columns,
            points: vec![[T::zeroed(); STRIP]; self.dimension],
            tops: [0.0; STRIP],
        }
    }

    /// For [`Strip::add_to`]; it is longer than a row.
    pub(crate) fn zero_sums(&self) -> Aligned<T> {
        Aligned::zeros(self.offsets.len())
    }

    /// Computes the scores of up to [`STRIP`] `rows` of a row-major cloud.
    pub(crate) fn fill(&self, strip: &mut Strip<T>, cloud: &[f64], rows: &[usize]) {
        for (place, &i) in rows.iter().enumerate() {
            for (stored, &coordinate) in strip.points.iter_mut().zip(&cloud[i * self.dimension..]) {
                stored[place] = T::rounded(coordinate);
            }
        }
        dispatch!(fill_on(self, strip));
    }
}

#[inline(always)]
fn numbers<S: Simd, T: Real>(lanes: &T::Lanes<S>) -> impl Iterator<Item = f64> {
    cast_slice::<_, T>(std::slice::from_ref(lanes)).iter().map(|&lane| lane.into())
}

#[inline(always)]
fn fill_on<S: Simd, T: Real>(simd: S, tile: &Tile<T>, strip: &mut Strip<T>) {
    let per_line = size_of::<Line>() / size_of::<T::Lanes<S>>();
    let offsets: &[T::Lanes<S>] = cast_slice(&tile.offsets.0);
    let panels: &[T::Lanes<S>] = cast_slice(&tile.panels.0);
    let scores: &mut [T::Lanes<S>] = cast_slice_mut(&mut strip.scores.0);
    let mut tops = [T::splat(simd, T::rounded(ABSENT)); STRIP];
    for (line, panel) in panels.chunks_exact(per_line * tile.dimension).enumerate() {
        for part in 0..per_line {
            let place = line * per_line + part;
            let mut sums = [offsets[place]; STRIP];
            for (targets, points) in panel.chunks_exact(per_line).zip(&strip.points) {
                for k in 0..STRIP {
                    sums[k] = T::mul_add(simd, [targets[part], T::splat(simd, points[k]), sums[k]]);
                }
            }
            for k in 0..STRIP {
                scores[k * offsets.len() + place] = sums[k];
                tops[k] = T::max(simd, [tops[k], sums[k]]);
            }
        }
    }
    for (top, lanes) in strip.tops.iter_mut().zip(&tops) {
        *top = numbers::<S, T>(lanes).fold(f64::NEG_INFINITY, super::greater);
    }
}

impl<T: Real> Strip<T> {
    fn width(&self) -> usize {
        self.scores.len() / STRIP
    }

    pub(crate) fn row(&self, k: usize) -> &[T] {
        &self.scores[k * self.width()..][..self.columns]
    }

    /// Replaces the scores of row `k` by `exp(score - top)`.
    pub(crate) fn exponentiate(&mut self, k: usize) -> RowSums {
        let (width, top) = (self.width(), self.tops[k]);
        let row = &mut self.scores[k * width..][..width];
        dispatch!(exponentiate_on(row, top))
    }

    /// Adds each row, times its factor.
    pub(crate) fn add_to(&self, sums: &mut Aligned<T>, factors: [T; STRIP]) {
        dispatch!(add_on(self, sums, factors));
    }
}

#[inline(always)]
fn exponentiate_on<S: Simd, T: Real>(simd: S, row: &mut [T], top: f64) -> RowSums {
    let shift = T::splat(simd, T::rounded(-top));
    let (mut mass, mut entropy) = (T::Lanes::<S>::zeroed(), T::Lanes::<S>::zeroed());
    for lanes in cast_slice_mut::<T, T::Lanes<S>>(row) {
        let exponent = T::add(simd, [*lanes, shift]);
        *lanes = T::exp(simd, exponent);
        mass = T::add(simd, [mass, *lanes]);
        // A draft in single precision has no use for it.
        if size_of::<T>() == size_of::<f64>() {
            entropy = T::mul_add(simd, [exponent, *lanes, entropy]);
        }
    }
    RowSums { mass: numbers::<S, T>(&mass).sum(), entropy: numbers::<S, T>(&entropy).sum() }
}

#[inline(always)]
fn add_on<S: Simd, T: Real>(simd: S, strip: &Strip<T>, sums: &mut Aligned<T>, factors: [T; STRIP]) {
    let scores: &[T::Lanes<S>] = cast_slice(&strip.scores.0);
    let sums: &mut [T::Lanes<S>] = cast_slice_mut(&mut sums.0);
    let width = sums.len();
    for (place, sum) in sums.iter_mut().enumerate() {
        let mut total = T::Lanes::<S>::zeroed();
        for k in 0..STRIP {
            total =
                T::mul_add(simd, [scores[k * width + place], T::splat(simd, factors[k]), total]);
        }
        *sum = T::add(simd, [*sum, total]);
    }
}

/// Appends the places of the values that are at least `bound`.
pub(crate) fn places_from(values: &[f32], bound: f32, places: &mut Vec<u32>) {
    const CHUNK: usize = 64;
    super::vectorised(
        #[inline(always)]
        || {
            let (chunks, rest) = values.as_chunks::<CHUNK>();
            for (number, chunk) in chunks.iter().enumerate() {
                let mut bits = 0_u64;
                for (k, &value) in chunk.iter().enumerate() {
                    bits |= u64::from(value >= bound) << k;
                }
                while bits != 0 {
                    places.push((number * CHUNK) as u32 + bits.trailing_zeros());
                    bits &= bits - 1;
                }
            }
            let last = ((chunks.len() * CHUNK) as u32..).zip(rest);
            places.extend(last.filter(|&(_, &value)| value >= bound).map(|(place, _)| place));
        },
    );
}

/// Raises each of `tops` to its value plus `shift`, and notes `row` as the owner of those that rise.
pub(crate) fn track_tops(
    tops: &mut [f32],
    owners: &mut [u32],
    values: &[f32],
    shift: f32,
    row: u32,
) {
    super::vectorised(
        #[inline(always)]
        || {
            for ((top, owner), value) in tops.iter_mut().zip(owners).zip(values) {
                let rises = value + shift > *top;
                *top = if rises { value + shift } else { *top };
                *owner = if rises { row } else { *owner };
            }
        },
    );
}
