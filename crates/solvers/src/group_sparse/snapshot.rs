//! The block norms at one point, and the bounds that they give at others.

use rayon::prelude::*;

use super::blocks::{Blocks, Weights};
use crate::kernels::{self, Choice, Extra, UpperBounds};

pub(super) struct Snapshot {
    kind: Extra,
    alpha: Vec<f64>,
    beta: Vec<f64>,
    /// Columns by classes.
    norms: Vec<f64>,
    extras: Vec<f64>,
    /// For each column, a bit for each block of the set N, which the lower bound has found nonzero.
    sure: Vec<u64>,
    /// For each column, the largest norm outside that set.
    largest: Vec<f64>,
    /// The sum of the largest sizes of a cost, of α and of β.
    size: f64,
    largest_root: f64,
}

/// How far each class's α has moved since the snapshot.
pub(super) struct Drift {
    /// `|[Δα]₊|`, or for the tight bound `max Δα`.
    rises: Vec<f64>,
    largest_rise: f64,
    /// τ, less room for rounding, so that a skipped block would have computed as zero too.
    threshold: f64,
}

impl Snapshot {
    pub(super) fn new(
        blocks: &Blocks,
        kind: Extra,
        alpha: &[f64],
        beta: &[f64],
        weights: Weights,
    ) -> Self {
        let count = blocks.classes() * beta.len();
        let mut snapshot = Self {
            kind,
            alpha: alpha.to_vec(),
            beta: beta.to_vec(),
            norms: vec![0.0; count],
            extras: match kind {
                Extra::Nothing => vec![0.0; beta.len()],
                Extra::NormGap | Extra::Depth => vec![f64::MIN; count],
            },
            sure: vec![0; blocks.classes().div_ceil(64) * beta.len()],
            largest: vec![0.0; beta.len()],
            size: 0.0,
            largest_root: kernels::max_abs(&blocks.roots),
        };
        snapshot.retake(blocks, alpha, beta, weights);
        snapshot
    }

    pub(super) fn drift(&self, blocks: &Blocks, alpha: &[f64], beta_size: f64, tau: f64) -> Drift {
        let rise = |changes: &[f64]| match self.kind {
            Extra::Depth => changes
                .iter()
                .fold(f64::MIN, |largest, &change| if change > largest { change } else { largest }),
            _ => changes.iter().map(|change| change.max(0.0).powi(2)).sum::<f64>().sqrt(),
        };
        let rises = self.of_changes(blocks, alpha, rise);
        let size = self.size + kernels::max_abs(alpha) + beta_size;
        let threshold = tau - 1e-14 * (tau + size * self.largest_root);
        Drift {
            largest_rise: kernels::max_abs(&rises),
            rises,
            // The tight bound is exactly 0 for a block that stays negative, which τ = 0 must skip too.
            threshold: if self.kind == Extra::Depth { threshold.max(0.0) } else { threshold },
        }
    }

    /// A measure of each class's Δα.
    fn of_changes(
        &self,
        blocks: &Blocks,
        alpha: &[f64],
        measure: impl Fn(&[f64]) -> f64,
    ) -> Vec<f64> {
        let changes: Vec<f64> = alpha.iter().zip(&self.alpha).map(|(new, old)| new - old).collect();
        blocks.starts.windows(2).map(|ends| measure(&changes[ends[0]..ends[1]])).collect()
    }

    /// `|Δα| + |[Δα]₋|` of each class.
    fn falls(&self, blocks: &Blocks, alpha: &[f64]) -> Vec<f64> {
        let norm = |changes: &[f64], cap: f64| {
            changes.iter().map(|change| change.min(cap).powi(2)).sum::<f64>().sqrt()
        };
        self.of_changes(blocks, alpha, |changes| norm(changes, f64::INFINITY) + norm(changes, 0.0))
    }

    #[inline(always)]
    fn upper<'s>(
        &'s self,
        blocks: &'s Blocks,
        drift: &'s Drift,
        j: usize,
        beta: f64,
    ) -> UpperBounds<'s> {
        let of_column = |values: &'s [f64]| &values[j * blocks.classes()..][..blocks.classes()];
        let depths = (self.kind == Extra::Depth).then(|| of_column(&self.extras));
        UpperBounds {
            norms: of_column(&self.norms),
            depths,
            rises: &drift.rises,
            roots: &blocks.roots,
            beta_change: beta - self.beta[j],
        }
    }

    /// Leaves in `classes` the blocks of column `j` that may be nonzero.
    pub(super) fn select(
        &self,
        blocks: &Blocks,
        drift: &Drift,
        j: usize,
        beta: f64,
        classes: &mut Vec<u32>,
    ) {
        kernels::blocks_above(self.upper(blocks, drift, j, beta), drift.threshold, classes);
    }

    /// The same with the set N, which is not tested.
    #[inline(always)]
    pub(super) fn choice<'s>(
        &'s self,
        blocks: &'s Blocks,
        drift: &'s Drift,
        j: usize,
        beta: f64,
    ) -> Choice<'s> {
        let words = blocks.classes().div_ceil(64);
        // No bound of the column is larger than this, so one test often does for all.
        let growth = drift.largest_rise + self.largest_root * (beta - self.beta[j]).max(0.0);
        let may_pass = self.kind == Extra::Depth || self.largest[j] + growth > drift.threshold;
        Choice {
            sure: &self.sure[j * words..][..words],
            bounds: if may_pass { Some(self.upper(blocks, drift, j, beta)) } else { None },
            threshold: drift.threshold,
        }
    }

    /// The mean of the upper bounds at a point.
    pub(super) fn mean_upper_bound(&self, blocks: &Blocks, alpha: &[f64], beta: &[f64]) -> f64 {
        let drift = self.drift(blocks, alpha, 0.0, 0.0);
        let column = |j: usize| {
            let bounds = self.upper(blocks, &drift, j, beta[j]);
            (0..blocks.classes()).map(|l| bounds.of(l)).sum::<f64>()
        };
        (0..beta.len()).map(column).sum::<f64>() / self.norms.len() as f64
    }

    pub(super) fn mean_norm(&self) -> f64 {
        kernels::sum(&self.norms) / self.norms.len() as f64
    }

    /// Finds the set N by the old snapshot's lower bound, then takes the new snapshot.
    pub(super) fn retake(
        &mut self,
        blocks: &Blocks,
        alpha: &[f64],
        beta: &[f64],
        weights: Weights,
    ) {
        let (classes, kind) = (blocks.classes(), self.kind);
        let falls = if kind == Extra::NormGap { self.falls(blocks, alpha) } else { Vec::new() };
        let extras_each = self.extras.len() / beta.len();
        let columns = (
            self.norms.par_chunks_mut(classes),
            self.extras.par_chunks_mut(extras_each),
            self.sure.par_chunks_mut(classes.div_ceil(64)),
            self.largest.par_iter_mut(),
        );
        let columns = columns
            .into_par_iter()
            .enumerate()
            .with_min_len(kernels::block_rows(beta.len(), alpha.len()));
        columns.for_each(|(j, (norms, extras, sure, largest))| {
            sure.fill(0);
            for (l, &fall) in falls.iter().enumerate().filter(|&(l, _)| extras[l] > weights.tau) {
                let bound = lower_bound(extras[l], fall, blocks.roots[l], beta[j] - self.beta[j]);
                sure[l / 64] |= u64::from(bound > weights.tau) << (l % 64);
            }
            let column = blocks.column(j, alpha, beta[j], weights);
            kernels::snapshot_blocks(column, kind, norms, extras);
            *largest = if sure.iter().all(|&word| word == 0) {
                kernels::max_abs(norms)
            } else {
                let tested = (0..classes).filter(|l| sure[l / 64] >> (l % 64) & 1 == 0);
                tested.map(|l| norms[l]).fold(f64::NEG_INFINITY, f64::max)
            };
        });
        self.size = blocks.cost_size + kernels::max_abs(alpha) + kernels::max_abs(beta);
        self.alpha.copy_from_slice(alpha);
        self.beta.copy_from_slice(beta);
    }
}

/// Equation (7).
fn lower_bound(norm_gap: f64, fall: f64, root: f64, beta_change: f64) -> f64 {
    norm_gap - fall - root * (beta_change.abs() + beta_change.min(0.0).abs())
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Classes, Problem};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_bounds_enclose_every_block_norm(seed: u64, reach in prop::sample::select(vec![0.0, 0.01, 0.3, 3.0])) {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let cost = Array2::from_shape_fn((31, 5), |_| rng.random::<f64>());
            let classes = Classes::new((0..31).map(|_| rng.random_range(0..4)));
            let (blocks, weights) = (Blocks::new(&Problem::new(cost.view()).unwrap(), &classes).unwrap(), Weights { q: 1.0, tau: 0.3 });
            let mut near = |centre: &[f64], reach: f64| centre.iter().map(|x| x + reach * rng.random_range(-1.0..1.0)).collect::<Vec<f64>>();
            let (old_alpha, old_beta) = (near(&[0.2; 31], 0.3), near(&[0.3; 5], 0.8));
            let (alpha, beta) = (near(&old_alpha, reach), near(&old_beta, reach));
            for kind in [Extra::NormGap, Extra::Depth] {
                let snapshot = Snapshot::new(&blocks, kind, &old_alpha, &old_beta, weights);
                let (drift, mut selected) = (snapshot.drift(&blocks, &alpha, 0.0, weights.tau), Vec::new());
                for (j, l) in (0..5).flat_map(|j| (0..blocks.classes()).map(move |l| (j, l))) {
                    let f = (blocks.starts[l]..blocks.starts[l + 1]).map(|i| alpha[i] + beta[j] - cost[[blocks.rows[i], j]]);
                    let z = f.map(|f| f.max(0.0).powi(2)).sum::<f64>().sqrt();
                    let upper = snapshot.upper(&blocks, &drift, j, beta[j]).of(l);
                    prop_assert!(z <= upper + 1e-12 && (reach > 0.0 || upper <= z + 1e-12));
                    let lower = lower_bound(snapshot.extras[j * blocks.classes() + l], snapshot.falls(&blocks, &alpha)[l], blocks.roots[l], beta[j] - old_beta[j]);
                    prop_assert!(kind == Extra::Depth || lower <= z + 1e-12);
                    snapshot.select(&blocks, &drift, j, beta[j], &mut selected);
                    prop_assert_eq!(selected.contains(&(l as u32)), upper > weights.tau);
                }
            }
        }
    }

    #[test]
    fn a_block_that_the_lower_bound_finds_nonzero_is_not_tested() {
        let cost = ndarray::array![[0.0], [5.0]];
        let blocks =
            Blocks::new(&Problem::new(cost.view()).unwrap(), &Classes::new([0, 1])).unwrap();
        let (weights, alpha) = (Weights { q: 1.0, tau: 0.3 }, [1.0; 2]);
        let choice = |kind| {
            let mut snapshot = Snapshot::new(&blocks, kind, &alpha, &[0.0], weights);
            snapshot.retake(&blocks, &alpha, &[0.0], weights);
            let drift = snapshot.drift(&blocks, &alpha, 0.0, weights.tau);
            let choice = snapshot.choice(&blocks, &drift, 0, 0.0);
            (choice.sure[0], choice.bounds.is_some())
        };
        assert_eq!([Extra::NormGap, Extra::Nothing].map(choice), [(1, false), (0, true)]);
    }
}
