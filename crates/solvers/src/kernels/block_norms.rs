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
struct Block<'a> {
    cost: &'a [f64],
    alpha: &'a [f64],
    beta: f64,
}

impl<'a> Column<'a> {
    #[inline(always)]
    fn block(&self, l: usize) -> Block<'a> {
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

    /// `|[f]₊|²`. Every caller sums in this one order, which keeps skipping exact.
    #[inline(always)]
    fn squared_norm<S: Simd>(&self, simd: S) -> f64 {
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
    let (zero, threshold) = (splat(simd, 0.0), column.tau * column.tau);
    let (mut excess, mut mass) = (0.0, zero);
    for &l in classes {
        let block = column.block(l as usize);
        let squared = block.squared_norm(simd);
        if squared > threshold {
            let z = squared.sqrt();
            let shrink = (z - column.tau) / z;
            excess += (z - column.tau) * (z - column.tau);
            let masses = &mut row_masses[column.starts[l as usize]..][..block.cost.len()];
            windows(
                simd,
                masses.len(),
                #[inline(always)]
                |at| {
                    let entries = block.load(at, 0.0).max(zero) * shrink;
                    at.store(masses, at.load(masses) + entries);
                    mass = mass + entries;
                },
            );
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
        let (mut positive, mut other) =
            (zero, if kind == Extra::Depth { splat(simd, f64::MIN) } else { zero });
        windows(
            simd,
            block.cost.len(),
            #[inline(always)]
            |at| {
                let f = block.load(at, 0.0);
                positive = f.max(zero).mul_add(f.max(zero), positive);
                other = if kind == Extra::Depth {
                    other.max(at.pad(f, f64::MIN))
                } else {
                    f.min(zero).mul_add(f.min(zero), other)
                };
            },
        );
        let squared = positive.sum();
        norms[l] = squared.sqrt();
        match kind {
            Extra::Nothing => {}
            Extra::NormGap => extras[l] = (squared + other.sum()).sqrt() - other.sum().sqrt(),
            Extra::Depth => extras[l] = other.largest().min(0.0),
        }
    }
}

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
        self.norms[l]
            + self
                .depths
                .map_or(self.rises[l] + self.roots[l] * self.beta_change.max(0.0), |depths| {
                    self.roots[l] * (self.rises[l] + self.beta_change + depths[l]).max(0.0)
                })
    }
}

kernel!(
    /// Leaves in `classes` the blocks whose upper bound exceeds `threshold`.
    pub(crate) fn blocks_above(bounds: UpperBounds, threshold: f64, classes: &mut Vec<u32>) = blocks_above_on
);
#[inline(always)]
fn blocks_above_on<S: Simd>(simd: S, bounds: UpperBounds, threshold: f64, classes: &mut Vec<u32>) {
    let UpperBounds { norms, depths, rises, roots, beta_change } = bounds;
    classes.clear();
    windows(
        simd,
        norms.len(),
        #[inline(always)]
        |at| {
            let growth = match depths {
                None => at.load(rises) + at.load(roots) * beta_change.max(0.0),
                Some(depths) => {
                    at.load(roots)
                        * (at.load(rises) + beta_change + at.load(depths)).max(splat(simd, 0.0))
                }
            };
            let upper = at.pad(at.load(norms) + growth, f64::NEG_INFINITY);
            if splat(simd, threshold).any_below(upper) {
                let mut above =
                    upper.lanes().iter().enumerate().fold(0_u32, |bits, (lane, &upper)| {
                        bits | u32::from(upper > threshold) << lane
                    });
                while above != 0 {
                    classes.push(at.start() as u32 + above.trailing_zeros());
                    above &= above - 1;
                }
            }
        },
    );
}
