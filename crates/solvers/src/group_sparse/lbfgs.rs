//! L-BFGS on the dual, with or without skipping blocks.

use std::time::{Duration, Instant};

use super::blocks::{Blocks, Weights};
use super::snapshot::{Drift, Snapshot};
use super::{Ascent, Method, Settings};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, Choice, Column, Columns, Extra};
use crate::optim::{Lbfgsb, Objective};

const MEMORY: usize = 10;

/// `-D` over `(α, β)`.
struct NegatedDual<'b> {
    blocks: &'b Blocks,
    weights: Weights,
    snapshot: Option<Snapshot>,
    evaluations: usize,
    computed: u64,
    entries: usize,
    /// The time spent on blocks.
    on_blocks: Duration,
}

/// The duals at which a gradient is taken.
struct Point<'p> {
    blocks: &'p Blocks,
    weights: Weights,
    alpha: &'p [f64],
    beta: &'p [f64],
    skipping: Option<(&'p Snapshot, Drift)>,
}

impl Columns for Point<'_> {
    #[inline(always)]
    fn column(&self, j: usize) -> Column<'_> {
        self.blocks.column(j, self.alpha, self.beta[j], self.weights)
    }

    #[inline(always)]
    fn choice(&self, j: usize) -> Option<Choice<'_>> {
        let (snapshot, drift) = self.skipping.as_ref()?;
        Some(snapshot.choice(self.blocks, drift, j, self.beta[j]))
    }
}

impl Objective for NegatedDual<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (blocks, weights, n) = (self.blocks, self.weights, self.blocks.a.len());
        let ((alpha, beta), (by_row, by_column)) = (x.split_at(n), gradient.split_at_mut(n));
        let skipping = self.snapshot.as_ref().map(|snapshot| {
            (snapshot, snapshot.drift(blocks, alpha, kernels::max_abs(beta), weights.tau))
        });
        let point = Point { blocks, weights, alpha, beta, skipping };
        let started = Instant::now();
        let height = kernels::block_rows(beta.len(), n);
        // After the row masses come the excess, the blocks and the entries.
        let sums = kernels::sum_over_blocks(
            by_column.chunks_mut(height).enumerate(),
            n + 3,
            |(part, masses), sums| {
                let part_value = kernels::add_column_masses(&point, part * height, sums, masses);
                sums[n..].copy_from_slice(&[
                    part_value.excess,
                    part_value.blocks as f64,
                    part_value.entries as f64,
                ]);
            },
        );
        self.on_blocks += started.elapsed();
        by_column
            .iter_mut()
            .zip(&blocks.b)
            .for_each(|(mass, weight)| *mass = *mass / weights.q - weight);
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
    monitor.take(Step::DualLbfgs);
    let started = Instant::now();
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
        on_blocks: Duration::ZERO,
    };
    let mut solver = Lbfgsb::new(&mut dual, [alpha, beta].concat(), None, MEMORY);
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
        if due && settings.restarts {
            solver = Lbfgsb::new(&mut dual, solver.x, None, MEMORY);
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
        block_time_share: Some(dual.on_blocks.div_duration_f64(started.elapsed())),
        alpha: solver.x,
        beta,
        weights,
        tolerance: settings.tolerance,
        route: monitor.route,
        entries: None,
    }
}
