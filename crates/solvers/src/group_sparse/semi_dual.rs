//! `auto`: the dual with each β_j chosen so that its column has the right mass.

use super::Ascent;
use super::blocks::{Blocks, Weights};
use super::hessian::Hessian;
use super::snapshot::{Drift, Snapshot};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, Extra};
use crate::optim::{Lbfgsb, NewtonSolver, Objective, Trial, line_search};

const STAGE_FACTOR: f64 = 4.0;
const STAGE_TOLERANCE: f64 = 0.03;
/// Room for the rounding of the pass that forms the plan.
pub(super) const ROUNDING_MARGIN: f64 = 1e-11;

/// `-D` over α alone. It keeps the β of the last α that it was given.
struct SemiDual<'b> {
    blocks: &'b Blocks,
    weights: Weights,
    beta: Vec<f64>,
    /// The nonzero blocks of each column.
    active: Vec<Vec<u32>>,
    /// Each column's mass is right only to the last digit of its β.
    column_error: f64,
    snapshot: Snapshot,
    /// Entries computed since the snapshot only to find their blocks zero.
    wasted: usize,
    evaluations: usize,
    computed: u64,
    entries: usize,
}

#[derive(Default)]
struct Effort {
    blocks: usize,
    entries: usize,
    wasted: usize,
}

impl SemiDual<'_> {
    /// Solves `mass(β) = b_j` by safeguarded Newton steps from `beta`, leaving the nonzero blocks in `classes`.
    fn balance(
        &self,
        j: usize,
        alpha: &[f64],
        drift: &Drift,
        mut beta: f64,
        classes: &mut Vec<u32>,
        effort: &mut Effort,
    ) -> f64 {
        let (blocks, weights) = (self.blocks, self.weights);
        let target = weights.q * blocks.b[j];
        let (mut low, mut high, mut covered) =
            (f64::NEG_INFINITY, f64::INFINITY, f64::NEG_INFINITY);
        let mut candidates = Vec::new();
        for _ in 0..100 {
            // The blocks that are nonzero at an upper end are all that can be below it.
            if beta > covered {
                self.snapshot.select(blocks, drift, j, beta, &mut candidates);
            }
            classes.clone_from(&candidates);
            let column = blocks.column(j, alpha, beta, weights);
            let sums = kernels::keep_nonzero_blocks(column, classes);
            let size = blocks.size_of(&candidates);
            (effort.blocks, effort.entries, effort.wasted) = (
                effort.blocks + candidates.len(),
                effort.entries + size,
                effort.wasted + size - blocks.size_of(classes),
            );
            let step = (target - sums.mass) / sums.slope;
            if (sums.mass - target).abs() <= 1e-11 * target
                || step.abs() <= 2.0 * f64::EPSILON * beta.abs()
            {
                break;
            }
            if sums.mass > target {
                (high, covered) = (beta, beta);
                candidates.clone_from(classes);
            } else {
                low = beta;
            }
            let next = match beta + step {
                next if low < next && next < high => next,
                _ if high.is_finite() && low.is_finite() => low.midpoint(high),
                // No block is on, so there is no slope. With this β the cheapest entry alone carries the mass.
                _ => {
                    effort.entries += alpha.len();
                    kernels::min_difference(column.cost, alpha) + weights.tau + target
                }
            };
            if next <= low || next >= high {
                break;
            }
            beta = next;
        }
        beta
    }

    fn report(
        &mut self,
        monitor: &mut Monitor,
        gradient: &[f64],
        tolerance: f64,
    ) -> (f64, Option<Status>) {
        monitor.count(std::mem::take(&mut self.entries));
        let row_error: f64 = gradient.iter().map(|g| g.abs()).sum();
        let error =
            (row_error + self.column_error) / kernels::sum(&self.blocks.a) + ROUNDING_MARGIN;
        (error, monitor.step(error, tolerance))
    }
}

impl Objective for SemiDual<'_> {
    fn evaluate(&mut self, alpha: &[f64], gradient: &mut [f64]) -> f64 {
        let (blocks, weights, n) = (self.blocks, self.weights, alpha.len());
        let (mut beta, mut active) =
            (std::mem::take(&mut self.beta), std::mem::take(&mut self.active));
        if self.wasted > blocks.entries() {
            self.snapshot.retake(blocks, alpha, &beta, weights);
            (self.wasted, self.entries) = (0, self.entries + blocks.entries());
        }
        let (drift, height) = (
            self.snapshot.drift(blocks, alpha, kernels::max_abs(&beta), weights.tau),
            kernels::block_rows(beta.len(), n),
        );
        let parts = kernels::row_blocks(beta.len(), n)
            .zip(beta.chunks_mut(height))
            .zip(active.chunks_mut(height));
        // After the row masses come the excess, the effort and the columns' error.
        let sums = kernels::sum_over_blocks(parts, n + 5, |((columns, beta), active), sums| {
            let mut effort = Effort::default();
            for ((j, beta), classes) in columns.zip(beta).zip(active) {
                *beta = self.balance(j, alpha, &drift, *beta, classes, &mut effort);
                let column = blocks.column(j, alpha, *beta, weights);
                let added = kernels::add_block_masses(column, classes, sums);
                sums[n] += added.excess;
                sums[n + 4] += (added.mass / weights.q - blocks.b[j]).abs();
            }
            sums[n + 1..n + 4].copy_from_slice(
                &[effort.blocks, effort.entries, effort.wasted].map(|count| count as f64),
            );
        });
        (0..n).for_each(|i| gradient[i] = sums[i] / weights.q - blocks.a[i]);
        self.column_error = sums[n + 4];
        (self.beta, self.active, self.evaluations) = (beta, active, self.evaluations + 1);
        (self.computed, self.entries, self.wasted) = (
            self.computed + sums[n + 1] as u64,
            self.entries + sums[n + 2] as usize,
            self.wasted + sums[n + 3] as usize,
        );
        sums[n] / (2.0 * weights.q)
            - kernels::dot(&blocks.a, alpha)
            - kernels::dot(&blocks.b, &self.beta)
    }
}

/// It reports a stall once it has done more than `budget` work.
pub(super) fn maximize(
    blocks: &Blocks,
    weights: Weights,
    tolerance: f64,
    start: Option<(Vec<f64>, Vec<f64>)>,
    budget: f64,
    monitor: &mut Monitor,
) -> Ascent {
    monitor.take(Step::SemiDual);
    let m = blocks.b.len();
    // A plan's `f` is about this large; far below the differences of the costs, the dual is nearly piecewise linear.
    let reach = weights.tau + weights.q * kernels::sum(&blocks.b) / m as f64;
    let stages = if start.is_some() {
        0
    } else {
        (0.5 * blocks.cost_spread / reach).log(STAGE_FACTOR).ceil().clamp(0.0, 20.0) as i32
    };
    let (mut alpha, beta) = start.unwrap_or_else(|| (vec![0.0; blocks.a.len()], vec![0.0; m]));
    let snapshot = Snapshot::new(blocks, Extra::Depth, &alpha, &beta, weights);
    let mut dual = SemiDual {
        blocks,
        weights,
        beta,
        active: vec![Vec::new(); m],
        column_error: 0.0,
        snapshot,
        wasted: 0,
        evaluations: 0,
        computed: 0,
        entries: blocks.entries(),
    };
    let (mut status, mut newton_only) = (Status::Converged, false);
    for stage in (0..=stages).rev() {
        let factor = STAGE_FACTOR.powi(stage);
        dual.weights = Weights { q: factor * weights.q, tau: factor * weights.tau };
        let tolerance = if stage == 0 { tolerance } else { STAGE_TOLERANCE.max(tolerance) };
        let quick = if newton_only {
            None
        } else {
            quasi_newton(&mut dual, &mut alpha, tolerance, monitor)
        };
        newton_only = quick.is_none();
        if newton_only {
            monitor.take(Step::SemiDualNewton);
        }
        status = quick.unwrap_or_else(|| newton(&mut dual, &mut alpha, tolerance, budget, monitor));
        if !matches!(status, Status::Converged | Status::Stalled) {
            break;
        }
    }
    dual.weights = weights;
    let value = -dual.evaluate(&alpha, &mut vec![0.0; alpha.len()]);
    monitor.count(dual.entries);
    Ascent {
        status,
        objective: value,
        iterations: monitor.iterations,
        evaluations: dual.evaluations,
        blocks: dual.computed,
        work: monitor.work,
        block_time_share: None,
        alpha,
        beta: dual.beta,
        weights,
        tolerance,
        route: monitor.route,
        entries: None,
    }
}

/// L-BFGS for as long as it is quick; `None` once it is not.
fn quasi_newton(
    dual: &mut SemiDual,
    alpha: &mut Vec<f64>,
    tolerance: f64,
    monitor: &mut Monitor,
) -> Option<Status> {
    const WINDOW: usize = 15;
    const NEWTON_WORTH: f64 = 120.0;
    let mut solver = Lbfgsb::new(dual, std::mem::take(alpha), None, 20);
    let mut best: Vec<f64> = Vec::new();
    let status = loop {
        let (error, stop) = dual.report(monitor, &solver.gradient, tolerance);
        let least = best.last().map_or(error, |best| best.min(error));
        best.push(least);
        let slow = best.len() > WINDOW
            && (least / tolerance).ln().clamp(1.0, 30.0) * WINDOW as f64
                > NEWTON_WORTH * (best[best.len() - 1 - WINDOW] / least).ln();
        if stop.is_some() || slow || !solver.step(dual) {
            break stop;
        }
    };
    *alpha = solver.x;
    status
}

/// Semismooth Newton steps with Levenberg–Marquardt damping.
fn newton(
    dual: &mut SemiDual,
    alpha: &mut [f64],
    tolerance: f64,
    budget: f64,
    monitor: &mut Monitor,
) -> Status {
    const PATIENCE: usize = 20;
    let mut gradient = vec![0.0; alpha.len()];
    let mut value = dual.evaluate(alpha, &mut gradient);
    let (mut solver, mut caution) = (NewtonSolver::default(), 1.0);
    let (mut least, mut idle) = (f64::INFINITY, 0);
    loop {
        let (error, stop) = dual.report(monitor, &gradient, tolerance);
        idle = if error < 0.9 * least { 0 } else { idle + 1 };
        least = least.min(error);
        // Half of the iterations are kept for what follows a spent budget.
        let is_late = budget.is_finite() && monitor.default_iterations_left() < monitor.iterations;
        // Where nothing follows, slow progress is better than none, unless the error is mere rounding.
        let patience = if budget.is_infinite() && least > 1e-9 { 8 * PATIENCE } else { PATIENCE };
        let stalled = idle > patience || monitor.work as f64 > budget || is_late;
        if let Some(status) = stop.or(stalled.then_some(Status::Stalled)) {
            return status;
        }
        let hessian = Hessian::new(
            dual.blocks,
            dual.weights,
            alpha,
            &dual.beta,
            &dual.active,
            caution * error,
        );
        let descent: Vec<f64> = gradient.iter().map(|g| -g).collect();
        let direction = solver.solve(&hessian, &descent, 0.1);
        monitor.count(std::mem::take(&mut solver.work));

        let (origin, start) = (
            Trial { step: 0.0, value, slope: kernels::dot(&gradient, &direction) },
            alpha.to_vec(),
        );
        let mut evaluate = |step: f64| {
            alpha.copy_from_slice(&start);
            kernels::add_scaled(alpha, step, &direction);
            let value = dual.evaluate(alpha, &mut gradient);
            Trial { step, value, slope: kernels::dot(&gradient, &direction) }
        };
        let accepted =
            line_search(origin, 1.0, 1e6, &mut evaluate).unwrap_or_else(|| evaluate(0.0));
        if accepted.value < value - 1e-12 * value.abs() {
            idle = 0;
        }
        value = accepted.value;
        caution = (caution
            * if accepted.step >= 1.0 { 0.5 } else { (0.7 / accepted.step).clamp(1.0, 4.0) })
        .clamp(1e-6, 1e6);
    }
}
