//! The block norms at one point, and the bounds that they give at others.

use rayon::prelude::*;

use super::blocks::{Blocks, Weights};
use crate::kernels::{self, Extra, UpperBounds};

pub(super) struct Snapshot {
    kind: Extra,
    alpha: Vec<f64>,
    beta: Vec<f64>,
    /// Columns by classes.
    norms: Vec<f64>,
    extras: Vec<f64>,
    /// With the lower bound: `norms`, but +∞ for the blocks of the set N, which are thus always computed.
    tested: Vec<f64>,
}

/// How far each class's α has moved since the snapshot.
pub(super) struct Drift {
    /// `|[Δα]₊|`, or for the tight bound `max Δα`.
    rises: Vec<f64>,
    /// `|Δα| + |[Δα]₋|`.
    falls: Vec<f64>,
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
        let zeros = || vec![0.0; blocks.classes() * beta.len()];
        let mut snapshot = Self {
            kind,
            alpha: alpha.to_vec(),
            beta: beta.to_vec(),
            norms: zeros(),
            extras: zeros(),
            tested: zeros(),
        };
        snapshot.extras.fill(if kind == Extra::NormGap { f64::MIN } else { 0.0 });
        snapshot.retake(blocks, alpha, beta, weights);
        snapshot
    }

    pub(super) fn drift(&self, blocks: &Blocks, alpha: &[f64], beta_size: f64, tau: f64) -> Drift {
        let (mut rises, mut falls) = (Vec::new(), Vec::new());
        for ends in blocks.starts.windows(2) {
            let (mut up, mut down, mut largest) = (0.0, 0.0, f64::MIN);
            for change in (ends[0]..ends[1]).map(|i| alpha[i] - self.alpha[i]) {
                (up, down, largest) = (
                    up + change.max(0.0).powi(2),
                    down + change.min(0.0).powi(2),
                    largest.max(change),
                );
            }
            rises.push(if self.kind == Extra::Depth { largest } else { f64::sqrt(up) });
            falls.push(f64::sqrt(up + down) + f64::sqrt(down));
        }
        let size = blocks.cost_size
            + kernels::max_abs(alpha)
            + kernels::max_abs(&self.alpha)
            + beta_size
            + kernels::max_abs(&self.beta);
        Drift {
            rises,
            falls,
            threshold: tau - 1e-14 * (tau + size * kernels::max_abs(&blocks.roots)),
        }
    }

    fn upper<'s>(
        &'s self,
        blocks: &'s Blocks,
        drift: &'s Drift,
        j: usize,
        beta: f64,
    ) -> UpperBounds<'s> {
        let own = |values: &'s [f64]| &values[j * blocks.classes()..][..blocks.classes()];
        let depths = (self.kind == Extra::Depth).then(|| own(&self.extras));
        UpperBounds {
            norms: own(&self.norms),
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
        let mut bounds = self.upper(blocks, drift, j, beta);
        if self.kind == Extra::NormGap {
            bounds.norms = &self.tested[j * blocks.classes()..][..blocks.classes()];
        }
        // The tight bound is exactly 0 for a block that stays negative, which τ = 0 must skip too.
        kernels::blocks_above(
            bounds,
            if self.kind == Extra::Depth { drift.threshold.max(0.0) } else { drift.threshold },
            classes,
        );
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
        let (classes, kind, drift) =
            (blocks.classes(), self.kind, self.drift(blocks, alpha, 0.0, weights.tau));
        let columns = self
            .norms
            .par_chunks_mut(classes)
            .zip(self.extras.par_chunks_mut(classes))
            .zip(self.tested.par_chunks_mut(classes));
        columns.enumerate().with_min_len(kernels::block_rows(beta.len(), alpha.len())).for_each(
            |(j, ((norms, extras), tested))| {
                if kind == Extra::NormGap {
                    for l in 0..classes {
                        let nonzero = lower_bound(
                            extras[l],
                            drift.falls[l],
                            blocks.roots[l],
                            beta[j] - self.beta[j],
                        ) > weights.tau;
                        tested[l] = if nonzero { f64::INFINITY } else { 0.0 };
                    }
                }
                kernels::snapshot_blocks(
                    blocks.column(j, alpha, beta[j], weights),
                    kind,
                    norms,
                    extras,
                );
                if kind == Extra::NormGap {
                    kernels::add_scaled(tested, 1.0, norms);
                }
            },
        );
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
                    let lower = lower_bound(snapshot.extras[j * blocks.classes() + l], drift.falls[l], blocks.roots[l], beta[j] - old_beta[j]);
                    prop_assert!(kind == Extra::Depth || lower <= z + 1e-12);
                    snapshot.select(&blocks, &drift, j, beta[j], &mut selected);
                    prop_assert_eq!(selected.contains(&(l as u32)), upper > weights.tau);
                }
            }
        }
    }
}
