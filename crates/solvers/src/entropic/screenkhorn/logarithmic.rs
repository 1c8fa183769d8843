//! Problem (3) in logarithms, by projected Newton steps along a decreasing η.
//!
//! `auto` comes here when the kernel underflows or the clipped updates are slow. Nothing is screened: the
//! points that the budget leaves out stay at their floors by themselves.

use super::Settings;
use super::stage::{Lines, Stage};
use super::thresholds::Thresholds;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::entropic::{Gibbs, Scalings, Stopping};
use crate::{Result, Status, kernels};

/// The first η is the range of the costs over this.
const COLD_START_RATIO: f64 = 30.0;
const STAGE_FACTOR: f64 = 4.0;
const STAGE_TOLERANCE: f64 = 1e-7;
/// Steps that may pass without halving the error, before the last stage and in it.
const STAGE_PATIENCE: usize = 20;
const PATIENCE: usize = 300;

/// About what a solve costs, in reads of a matrix entry.
pub(super) fn usual_work((n, m): (usize, usize)) -> f64 {
    let side = n.min(m) as f64;
    40.0 * ((n * m) as f64 * (40.0 + side / 8.0) + side.powi(3) / 24.0)
}

/// Leaves the plan itself as the kernel, so the scalings that it returns are 1.
pub(super) fn solve(
    gibbs: &mut Gibbs,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<(Scalings, Thresholds)> {
    let (n, m) = gibbs.problem.shape();
    kernels::check_matrices("Screenkhorn in logarithms", 5, (n, m))?;
    monitor.take(Step::ProjectedNewton);
    let mut exponents = gibbs.penalised_problem()?.matrix()?.into_owned();
    exponents.iter_mut().for_each(|exponent| *exponent /= -gibbs.eta);
    let thresholds = Thresholds::in_logarithms(gibbs.problem, &exponents, settings.budget)?;
    let Thresholds { log_epsilon, log_kappa } = thresholds;
    // The stages' masses are over this, which brings them to the scale of the tolerance.
    let log_unit = gibbs.problem.mass().ln() + log_kappa.abs();
    let mut rows = Lines::new(gibbs.problem.a(), log_kappa - log_unit, log_epsilon - log_kappa);
    let mut columns = Lines::new(gibbs.problem.b(), -log_kappa - log_unit, log_epsilon + log_kappa);

    // Newton's system is over the shorter side.
    let (eliminated, kept) =
        if m > n { (&mut columns, &mut rows) } else { (&mut rows, &mut columns) };
    if m > n {
        exponents = kernels::transposed(&exponents, m);
    }
    let range = gibbs.problem.cost_range() / gibbs.eta;
    let mut stages = (range / COLD_START_RATIO).log(STAGE_FACTOR).ceil().clamp(0.0, 25.0) as i32;
    let (mut plan, status) = loop {
        let mut stage =
            Stage::new(&exponents, log_unit, STAGE_FACTOR.powi(stages), eliminated, kept);
        let status = if stages == 0 {
            converge(&mut stage, settings, settings.tolerance, PATIENCE, monitor)
        } else {
            converge(&mut stage, settings, STAGE_TOLERANCE, STAGE_PATIENCE, monitor)
        };
        let log_plan = stage.finish(eliminated, kept);
        if stages == 0 || !matches!(status, Status::Converged | Status::Stalled) {
            break (log_plan, status);
        }
        stages -= 1;
    };
    plan.iter_mut().for_each(|entry| *entry = (*entry + log_unit).exp());
    if m > n {
        plan = kernels::transposed(&plan, n);
    }
    let duals = |lines: &Lines| lines.logs.iter().map(|log| settings.eta * log).collect();
    gibbs.replace(duals(&rows), duals(&columns), plan);
    Ok((Scalings { x: vec![1.0; n], y: vec![1.0; m], status }, thresholds))
}

fn converge(
    stage: &mut Stage,
    settings: &Settings,
    tolerance: f64,
    patience: usize,
    monitor: &mut Monitor,
) -> Status {
    let mut milestone = f64::INFINITY;
    let mut idle = 0;
    loop {
        stage.clipped_update();
        let gradient = stage.projected_gradient();
        let error = match settings.stopping {
            Stopping::MarginalError => gradient.iter().map(|derivative| derivative.abs()).sum(),
            Stopping::Published | Stopping::Unscaled => {
                kernels::max_abs(&gradient) * stage.points() as f64 / 2.0
            }
        };
        idle += 1;
        if error < 0.5 * milestone {
            (milestone, idle) = (error, 0);
        }
        monitor.count(std::mem::take(&mut stage.work));
        let stop = monitor.step(error, tolerance);
        if let Some(status) = stop.or((idle > patience).then_some(Status::Stalled)) {
            return status;
        }
        stage.newton_step();
    }
}
