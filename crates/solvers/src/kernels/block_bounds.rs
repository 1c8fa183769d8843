//! The upper bounds of group-sparse blocks, and the gradient of the blocks that they leave.

use std::ops::Range;

use pulp::Simd;

use super::block_norms::{Column, Masses};
use super::simd::{kernel, splat, windows};

/// The upper bounds of one column's blocks: `z̃ + rise + √g [Δβ]₊`, or with `depths` the tight
/// `z̃ + √g [rise + Δβ + depth]₊`.
#[derive(Clone, Copy)]
pub(crate) struct UpperBounds<'a> {
    pub(crate) norms: &'a [f64],
    pub(crate) depths: Option<&'a [f64]>,
    pub(crate) rises: &'a [f64],
    pub(crate) roots: &'a [f64],
    pub(crate) beta_change: f64,
}

impl UpperBounds<'_> {
    pub(crate) fn of(&self, l: usize) -> f64 {
        let growth = match self.depths {
            None => self.rises[l] + self.roots[l] * self.beta_change.max(0.0),
            Some(depths) => self.roots[l] * (self.rises[l] + self.beta_change + depths[l]).max(0.0),
        };
        self.norms[l] + growth
    }

    /// A bit for each of at most 64 blocks, set if its bound exceeds `threshold`.
    #[inline(always)]
    fn above<S: Simd>(&self, simd: S, classes: Range<usize>, threshold: f64) -> u64 {
        let [norms, rises, roots] = [self.norms, self.rises, self.roots].map(
            #[inline(always)]
            |all| &all[classes.clone()],
        );
        let depths = self.depths.map(
            #[inline(always)]
            |all| &all[classes.clone()],
        );
        let mut bits = 0;
        windows(
            simd,
            norms.len(),
            #[inline(always)]
            |at| {
                let growth = match depths {
                    None => at.load(rises) + at.load(roots) * self.beta_change.max(0.0),
                    Some(depths) => {
                        at.load(roots)
                            * (at.load(rises) + self.beta_change + at.load(depths))
                                .max(splat(simd, 0.0))
                    }
                };
                let upper = at.pad(at.load(norms) + growth, f64::NEG_INFINITY);
                bits |= splat(simd, threshold).bits_below(upper) << at.start();
            },
        );
        bits
    }
}

/// The places of the set bits, from the lowest.
#[inline(always)]
fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let place = (bits != 0).then_some(bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            place
        },
    )
}

kernel!(
    /// Leaves in `classes` the blocks whose upper bound exceeds `threshold`.
    pub(crate) fn blocks_above(bounds: UpperBounds, threshold: f64, classes: &mut Vec<u32>) = blocks_above_on
);
#[inline(always)]
fn blocks_above_on<S: Simd>(simd: S, bounds: UpperBounds, threshold: f64, classes: &mut Vec<u32>) {
    classes.clear();
    for first in (0..bounds.norms.len()).step_by(64) {
        let bits = bounds.above(simd, first..bounds.norms.len().min(first + 64), threshold);
        classes.extend(places(bits).map(|place| (first + place) as u32));
    }
}

/// Which blocks of one column are computed.
#[derive(Clone, Copy)]
pub(crate) struct Choice<'a> {
    /// A bit for each block that is computed without a test, 64 to a word.
    pub(crate) sure: &'a [u64],
    /// The others are computed if these exceed the threshold; without any, none is.
    pub(crate) bounds: Option<UpperBounds<'a>>,
    pub(crate) threshold: f64,
}

impl Choice<'_> {
    /// Of the blocks in one word. Only the stretches between the sure blocks are tested.
    #[inline(always)]
    fn word<S: Simd>(&self, simd: S, word: usize) -> u64 {
        let mut bits = self.sure[word];
        let Some(bounds) = &self.bounds else { return bits };
        let (first, mut start) = (64 * word, 0);
        let count = (bounds.norms.len() - first).min(64);
        for end in places(self.sure[word]).chain([count]) {
            if start < end {
                bits |= bounds.above(simd, first + start..first + end, self.threshold) << start;
            }
            start = end + 1;
        }
        bits
    }
}

/// What gives each column of a gradient, with its choice of blocks. Both calls must be `#[inline(always)]`.
pub(crate) trait Columns {
    fn column(&self, j: usize) -> Column<'_>;

    /// `None` if every block is computed.
    fn choice(&self, j: usize) -> Option<Choice<'_>>;
}

/// Sums over the computed blocks of some columns.
#[derive(Default)]
pub(crate) struct GradientSums {
    /// `Σ (z - τ)²`.
    pub(crate) excess: f64,
    pub(crate) blocks: usize,
    pub(crate) entries: usize,
}

kernel!(
    /// Adds `q` times the plan's entries to `of_rows`, and writes their sums to `of_columns`, from column `first` on.
    pub(crate) fn add_column_masses(columns: &impl Columns, first: usize, of_rows: &mut [f64], of_columns: &mut [f64]) -> GradientSums = add_column_masses_on
);
#[inline(always)]
fn add_column_masses_on<S: Simd>(
    simd: S,
    columns: &impl Columns,
    first: usize,
    of_rows: &mut [f64],
    of_columns: &mut [f64],
) -> GradientSums {
    let mut sums = GradientSums::default();
    for (j, of_column) in (first..).zip(of_columns) {
        let column = columns.column(j);
        let mut masses = Masses::new(simd, column, of_rows);
        if let Some(choice) = columns.choice(j) {
            for word in 0..choice.sure.len() {
                for place in places(choice.word(simd, word)) {
                    sums.entries += masses.add(64 * word + place);
                    sums.blocks += 1;
                }
            }
        } else {
            let classes = column.starts.len() - 1;
            for l in 0..classes {
                masses.add(l);
            }
            sums.entries += column.cost.len();
            sums.blocks += classes;
        }
        let own = masses.sums();
        sums.excess += own.excess;
        *of_column = own.mass;
    }
    sums
}
