//! The upper bounds of group-sparse blocks, and the gradient of the blocks that they leave.

use std::ops::Range;

use pulp::Simd;

use super::block_norms::Column;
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

    /// A bit for each of at most 64 blocks, set if its bound exceeds `threshold`. A vector of blocks
    /// that are all `sure` is not tested.
    #[inline(always)]
    fn above<S: Simd>(&self, simd: S, classes: Range<usize>, threshold: f64, sure: u64) -> u64 {
        let [norms, rises, roots] = [self.norms, self.rises, self.roots].map(
            #[inline(always)]
            |all| &all[classes.clone()],
        );
        let depths = self.depths.map(
            #[inline(always)]
            |all| &all[classes.clone()],
        );
        let (mut bits, lanes) = (sure, (1 << S::F64_LANES) - 1);
        let untested = sure | (!0_u64).checked_shl(norms.len() as u32).unwrap_or(0);
        windows(
            simd,
            norms.len(),
            #[inline(always)]
            |at| {
                if untested >> at.start() & lanes == lanes {
                    return;
                }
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
        let bits = bounds.above(simd, first..bounds.norms.len().min(first + 64), threshold, 0);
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
    /// Of the blocks in one word.
    #[inline(always)]
    fn word<S: Simd>(&self, simd: S, word: usize) -> u64 {
        let Some(bounds) = &self.bounds else { return self.sure[word] };
        bounds.above(
            simd,
            64 * word..bounds.norms.len().min(64 * word + 64),
            self.threshold,
            self.sure[word],
        )
    }
}

/// What gives each column of a gradient, with its choice of blocks. Both calls must be `#[inline(always)]`.
pub(crate) trait Columns {
    fn column(&self, j: usize) -> Column<'_>;

    /// `None`, for all columns, if every block is computed.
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
    // A branch on each block could not be foreseen, and each wrong guess would stall the square roots. So a
    // batch of columns first lists its blocks, then keeps the nonzero ones, and then adds those up.
    const BATCH_ENTRIES: usize = 1 << 13;
    const UNROLLED: usize = 4;
    let Column { starts, tau, cost, .. } = columns.column(first);
    let (classes, batch) =
        (starts.len() - 1, (BATCH_ENTRIES / cost.len()).clamp(1, of_columns.len().max(1)));
    let mut list = vec![Chosen::default(); batch * classes + UNROLLED];
    let mut sums = GradientSums::default();
    of_columns.fill(0.0);
    for start in (first..first + of_columns.len()).step_by(batch) {
        let (mut chosen, mut nonzero) = (0, 0);
        for j in start..(start + batch).min(first + of_columns.len()) {
            let entry =
                |class: usize| Chosen { column: j as u32, class: class as u32, squared_norm: 0.0 };
            let Some(choice) = columns.choice(j) else {
                let column = columns.column(j);
                for class in 0..classes {
                    let squared_norm = column.block(class).squared_norm(simd);
                    list[nonzero] = Chosen { squared_norm, ..entry(class) };
                    nonzero += usize::from(squared_norm > tau * tau);
                }
                sums.blocks += classes;
                sums.entries += cost.len();
                continue;
            };
            for word in 0..choice.sure.len() {
                let mut bits = choice.word(simd, word);
                let end = chosen + bits.count_ones() as usize;
                loop {
                    for slot in &mut list[chosen..chosen + UNROLLED] {
                        *slot = entry(64 * word + bits.trailing_zeros() as usize);
                        bits &= bits.wrapping_sub(1);
                    }
                    chosen = end.min(chosen + UNROLLED);
                    if chosen == end {
                        break;
                    }
                }
            }
        }
        for k in 0..chosen {
            let (run, class) = (list[k], list[k].class as usize);
            let squared_norm = columns.column(run.column as usize).block(class).squared_norm(simd);
            list[nonzero] = Chosen { squared_norm, ..run };
            nonzero += usize::from(squared_norm > tau * tau);
            sums.entries += starts[class + 1] - starts[class];
        }
        sums.blocks += chosen;
        for &Chosen { column, class, squared_norm } in &list[..nonzero] {
            let (j, class, z) = (column as usize, class as usize, squared_norm.sqrt());
            let masses = columns.column(j).block(class).add_to(
                simd,
                (z - tau) / z,
                &mut of_rows[starts[class]..],
            );
            of_columns[j - first] += masses.sum();
            sums.excess += (z - tau) * (z - tau);
        }
    }
    sums
}

#[derive(Clone, Copy, Default)]
struct Chosen {
    column: u32,
    class: u32,
    squared_norm: f64,
}
