//! L-BFGS on the dual, with or without skipping blocks.

use rayon::prelude::*;

use super::blocks::{Blocks, Weights};
use super::snapshot::Snapshot;
use super::{Ascent, Method, Settings};
use crate::Status;
use crate::control::Monitor;
use crate::kernels::{self, Extra};
use crate::optim::{Lbfgsb, Objective};

/// `-D` over `(α, β)`.
struct NegatedDual<'b> {
    blocks: &'b Blocks,
    weights: Weights,
    snapshot: Option<Snapshot>,
    evaluations: usize,
    computed: u64,
    entries: usize,
}

impl Objective for NegatedDual<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (blocks, weights, n) = (self.blocks, self.weights, self.blocks.a.len());
        let ((alpha, beta), (by_row, by_column)) = (x.split_at(n), gradient.split_at_mut(n));
        let skipping = self.snapshot.as_ref().map(|snapshot| {
            (snapshot, snapshot.drift(blocks, alpha, kernels::max_abs(beta), weights.tau))
        });
        let parts = kernels::row_blocks(beta.len(), n)
            .zip(by_column.par_chunks_mut(kernels::block_rows(beta.len(), n)));
        // After the row masses come the excess, the blocks and the entries.
        let sums = kernels::sum_over_blocks(parts, n + 3, |(columns, by_column), sums| {
            let mut classes = blocks.all_classes.clone();
            for (j, derivative) in columns.zip(by_column) {
                if let Some((snapshot, drift)) = &skipping {
                    snapshot.select(blocks, drift, j, beta[j], &mut classes);
                }
                let column = kernels::add_block_masses(
                    blocks.column(j, alpha, beta[j], weights),
                    &classes,
                    sums,
                );
                *derivative = column.mass / weights.q - blocks.b[j];
                sums[n] += column.excess;
                sums[n + 1] += classes.len() as f64;
                sums[n + 2] += blocks.size_of(&classes) as f64;
            }
        });
        (0..n).for_each(|i| by_row[i] = sums[i] / weights.q - blocks.a[i]);
        self.evaluations += 1;
        self.computed += sums[n + 1] as u64;
        self.entries += sums[n + 2] as usize;
        sums[n] / (2.0 * weights.q) - kernels::dot(&blocks.a, alpha) - kernels::dot(&blocks.b, beta)
    }
}

pub(super) fn maximize(
    blocks: &Blocks,
    weights: Weights,
    settings: &Settings,
    start: Option<(Vec<f64>, Vec<f64>)>,
    monitor: &mut Monitor,
) -> Ascent {
    let (n, mass) = (blocks.a.len(), kernels::sum(&blocks.a));
    let (alpha, beta) = start.unwrap_or_else(|| (vec![0.0; n], vec![0.0; blocks.b.len()]));
    let kind = match settings.method {
        Method::Fast => Some(Extra::NormGap),
        Method::FastUpperOnly => Some(Extra::Nothing),
        Method::Tight => Some(Extra::Depth),
        Method::Origin | Method::Auto => None,
    };
    let snapshot = kind.map(|kind| Snapshot::new(blocks, kind, &alpha, &beta, weights));
    let mut dual = NegatedDual {
        blocks,
        weights,
        entries: kind.map_or(0, |_| blocks.entries()),
        snapshot,
        evaluations: 0,
        computed: 0,
    };
    let mut solver = Lbfgsb::new(&mut dual, [alpha, beta].concat(), None, 10);
    let status = loop {
        let moved = solver.step(&mut dual);
        let error = solver.gradient.iter().map(|g| g.abs()).sum::<f64>() / mass;
        let mut details =
            vec![("blocks", dual.computed as f64), ("evaluations", dual.evaluations as f64)];
        let due =
            (monitor.iterations + 1).is_multiple_of(settings.period) && error > settings.tolerance;
        if let Some(snapshot) = dual
            .snapshot
            .as_mut()
            .filter(|_| due && (monitor.is_observed() || !monitor.is_last_iteration()))
        {
            let (alpha, beta) = solver.x.split_at(n);
            let upper =
                monitor.is_observed().then(|| snapshot.mean_upper_bound(blocks, alpha, beta));
            snapshot.retake(blocks, alpha, beta, weights);
            details.extend(upper.map(|upper| ("bound_error", upper - snapshot.mean_norm())));
            dual.entries += blocks.entries();
        }
        monitor.count(std::mem::take(&mut dual.entries));
        if let Some(status) = monitor
            .step_with(error, settings.tolerance, &details)
            .or((!moved).then_some(Status::Stalled))
        {
            break status;
        }
    };
    let beta = solver.x.split_off(n);
    Ascent {
        status,
        objective: -solver.value,
        iterations: monitor.iterations,
        evaluations: dual.evaluations,
        blocks: dual.computed,
        work: monitor.work,
        alpha: solver.x,
        beta,
        weights,
        entries: None,
    }
}
