//! `auto`: L-BFGS on the dual where that is smooth, and otherwise the semi-dual, started again from an interior
//! point's duals if it gets nowhere.

use super::blocks::{Blocks, Weights};
use super::semi_dual::{self, ROUNDING_MARGIN};
use super::{Ascent, Method, Settings, lbfgs};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::exact::Recentred;
use crate::interior::{self, Path, Regulariser};
use crate::{Problem, Result, Status, kernels};

/// Once `q` times the mean entry of a plan is this share of the costs' spread, few blocks are zero. Each step of the
/// semi-dual then takes about ten passes, and saves too few steps to pay for them.
const LEAST_SMOOTHNESS: f64 = 3e-4;
const MOST_DUAL_STEPS: usize = 1000;

pub(super) fn maximize(
    problem: &Problem,
    blocks: &Blocks,
    weights: Weights,
    settings: &Settings,
    mut start: Option<(Vec<f64>, Vec<f64>)>,
    monitor: &mut Monitor,
) -> Result<Ascent> {
    let (shape, tolerance) = ((blocks.a.len(), blocks.b.len()), settings.tolerance);
    let mean_entry = problem.mass() / (shape.0 * shape.1) as f64;
    if weights.q * mean_entry >= LEAST_SMOOTHNESS * blocks.cost_spread {
        let tight = Settings::new(settings.gamma, settings.rho)
            .method(Method::Tight)
            .tolerance(tolerance - ROUNDING_MARGIN.min(0.1 * tolerance));
        let (mut ascent, is_cut_short) = monitor.within(MOST_DUAL_STEPS, |monitor| {
            lbfgs::maximize(blocks, weights, &tight, start, monitor)
        });
        if ascent.status != Status::Stalled
            && !(is_cut_short && ascent.status == Status::IterationLimit)
        {
            (ascent.tolerance, ascent.block_time_share) = (tolerance, None);
            return Ok(ascent);
        }
        start = Some((ascent.alpha, ascent.beta));
    }
    let classes = blocks.sorted_classes();
    if interior::check_fits(shape, &classes).is_err() {
        return Ok(semi_dual::maximize(blocks, weights, tolerance, start, f64::INFINITY, monitor));
    }
    // An entry of a short block takes several times as long as one of a long row.
    let budget = 0.2 * interior::usual_work(shape, &classes);
    let first = semi_dual::maximize(blocks, weights, tolerance, start, budget, monitor);
    if first.status != Status::Stalled {
        return Ok(first);
    }
    let sorted = problem.select(&blocks.rows, &blocks.columns)?;
    let Some(Recentred { mut cost, mut row_duals, mut column_duals }) =
        Recentred::new(&sorted, monitor)?
    else {
        return Ok(Ascent { status: monitor.interruption(), ..first });
    };

    let regulariser = Regulariser { entropy: 0.0, squares: weights.q, norms: weights.tau };
    // The barrier moves the plan of the duals by about its gap over `q`.
    let gap = 1e-3 * weights.q * tolerance.max(1e-7) * sorted.mass().powi(2);
    let mut path = Path::new(&sorted, &cost, &classes, regulariser, gap)?;
    monitor.take(Step::InteriorStart);
    while !path.is_finished() && path.advance() {
        monitor.count(interior::step_work(shape, &classes));
        if let Some(status) = monitor.step(f64::NAN, 0.0) {
            return Ok(Ascent {
                status,
                iterations: monitor.iterations,
                work: monitor.work,
                route: monitor.route,
                block_time_share: None,
                ..first
            });
        }
    }

    // Measured from the path's duals, the new ones are tiny and give the plan all its digits.
    let (alpha, beta) = (path.row_duals(), path.column_duals());
    for (row, alpha) in cost.chunks_exact_mut(shape.1).zip(&alpha) {
        row.iter_mut().zip(&beta).for_each(|(cost, beta)| *cost = (*cost - alpha) - beta);
    }
    kernels::add_scaled(&mut row_duals, 1.0, &alpha);
    kernels::add_scaled(&mut column_duals, 1.0, &beta);
    let recentred = Blocks::new(&sorted.with_matrix(cost), &classes)?;
    let start = Some((vec![0.0; shape.0], vec![0.0; shape.1]));
    let mut last =
        semi_dual::maximize(&recentred, weights, tolerance, start, f64::INFINITY, monitor);
    last.entries = Some(recentred.plan(&last.alpha, &last.beta, weights));
    last.objective += kernels::dot(&blocks.a, &row_duals) + kernels::dot(&blocks.b, &column_duals);
    kernels::add_scaled(&mut last.alpha, 1.0, &row_duals);
    kernels::add_scaled(&mut last.beta, 1.0, &column_duals);
    last.evaluations += first.evaluations;
    last.blocks += first.blocks;
    Ok(last)
}
