//! `auto`: Anderson's iteration and then Newton's, along a decreasing η.

use super::gibbs::{Gibbs, Scalings};
use super::newton::{self, Patience};
use super::scaler::{Iterate, ROUNDING_LEVEL, Scaler, sum};
use super::stored::Precision;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::optim::Anderson;
use crate::{Status, exact, kernels};

const ANDERSON_MEMORY: usize = 20;
/// The first η is the spread of the costs over this; from there a cold start converges quickly.
const COLD_START_RATIO: f64 = 250.0;
pub(super) const STAGE_FACTOR: f64 = 4.0;
const STAGE_TOLERANCE: f64 = 1e-2;
/// Costs of more η act as forbidden pairs; starting at their scale would cost the duals their digits.
const WIDEST_RATIO: f64 = 1e13;
/// About the marginal error that rounding a kernel to single precision causes.
const SINGLE_ROUNDING: f64 = 7.5e-9;
/// A smaller kernel stays in a core's own cache.
const LEAST_SINGLE_ENTRIES: usize = 1 << 18;
/// With costs that span fewer η, the sweeps are too few to pay for building the kernel a second time.
const LEAST_SINGLE_RATIO: f64 = 50.0;

/// What scalings are sought for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The kernel becomes the plan.
    Plan,
    /// They only lead to a later solve, so the kernel may be left in single precision.
    LaterSolve,
}

pub(super) fn run(
    gibbs: &mut Gibbs,
    tolerance: f64,
    start: Option<Vec<f64>>,
    purpose: Purpose,
    monitor: &mut Monitor,
) -> Scalings {
    let eta = gibbs.eta;
    let stages = if start.is_some() { 0 } else { stages_before(gibbs) };
    monitor.take(Step::Anderson);
    if stages > 0 {
        monitor.take(Step::DecreasingEta);
    }
    if start.is_some() {
        gibbs.follow_penalty();
    } else if suits_single_precision(gibbs) {
        monitor.take(Step::SingleKernel);
        gibbs.set_precision(Precision::Single);
    }
    if gibbs.has_drifted() {
        monitor.take(Step::KeptKernel);
    }
    let mut g = start.unwrap_or_else(|| vec![0.0; gibbs.g.len()]);
    for stage in (0..=stages).rev() {
        gibbs.eta = eta * STAGE_FACTOR.powi(stage);
        let goal = if stage == 0 { tolerance } else { STAGE_TOLERANCE.max(tolerance) };
        let purpose = if stage == 0 { purpose } else { Purpose::LaterSolve };
        let mut scaler = Scaler::new(gibbs, g.clone(), monitor);
        let (at, status) = converge(&mut scaler, goal, purpose, Patience::Short);
        let is_lost = status == Status::Stalled && at.error >= ROUNDING_LEVEL;
        if stage == 0 && !is_lost {
            return Scalings { x: at.x, y: at.y, status };
        }
        kernels::add_scaled(&mut g, gibbs.eta, &at.v);
        gibbs.eta = eta;
        if is_lost {
            break;
        }
        if status != Status::Converged {
            let at = Scaler::new(gibbs, g, monitor).start();
            return Scalings { x: at.x, y: at.y, status };
        }
    }
    // The loose stages miss small imbalances between groups of points, whose duals then lie thousands
    // of η from where they belong. Exact transport settles every such imbalance.
    monitor.take(Step::ExactDuals);
    let g = exact_column_duals(gibbs, monitor).unwrap_or(g);
    let (at, status) =
        converge(&mut Scaler::new(gibbs, g, monitor), tolerance, purpose, Patience::Long);
    Scalings { x: at.x, y: at.y, status }
}

/// From column duals, at the kernel's η and with no start to fall back on.
pub(super) fn improve(
    gibbs: &mut Gibbs,
    g: &[f64],
    tolerance: f64,
    monitor: &mut Monitor,
) -> Scalings {
    let mut scaler = Scaler::new(gibbs, g.to_vec(), monitor);
    let (at, status) = converge(&mut scaler, tolerance, Purpose::LaterSolve, Patience::Short);
    Scalings { x: at.x, y: at.y, status }
}

fn suits_single_precision(gibbs: &Gibbs) -> bool {
    let (problem, mass) = (gibbs.problem, gibbs.problem.mass());
    // Lighter columns, or masses of extreme size, would leave its range.
    let is_in_range =
        (1e-100..1e100).contains(&mass) && problem.b().iter().all(|&b| b >= 1e-20 * mass);
    gibbs.is_stored()
        && gibbs.entries() >= LEAST_SINGLE_ENTRIES
        && problem.cost_range() >= LEAST_SINGLE_RATIO * gibbs.eta
        && is_in_range
}

/// `None` if memory or time is short.
fn exact_column_duals(gibbs: &Gibbs, monitor: &mut Monitor) -> Option<Vec<f64>> {
    let problem = gibbs.penalised_problem().ok()?;
    let solution =
        exact::solve(&problem, &exact::Settings::default(), &monitor.auxiliary()).ok()?;
    monitor.work += solution.work;
    (solution.status == Status::Converged).then(|| solution.column_duals.to_vec())
}

/// Anderson's iteration for as long as it is quick, then Newton's.
fn converge(
    scaler: &mut Scaler,
    tolerance: f64,
    purpose: Purpose,
    patience: Patience,
) -> (Iterate, Status) {
    const WINDOW: usize = 12;
    const NEWTON_WORTH: f64 = 100.0;
    const LARGEST_EXTRAPOLATION: f64 = 10.0;
    let weights: Vec<f64> = scaler.gibbs.problem.b().iter().map(|b| b.sqrt()).collect();
    let mut anderson = Anderson::new(ANDERSON_MEMORY);
    let mut at = scaler.start();
    let (mut best_v, mut best_errors) = (at.v.clone(), vec![at.error]);
    let mut newton_from = None;
    loop {
        let must_rebuild =
            scaler.gibbs.is_single() && (purpose == Purpose::Plan || tolerance < SINGLE_ROUNDING);
        let goal = if must_rebuild { f64::NEG_INFINITY } else { tolerance };
        let stop = scaler.monitor.step(at.error, goal);
        let best = best_errors[best_errors.len() - 1];
        let slow = best_errors.len() > WINDOW && {
            let gain = (best_errors[best_errors.len() - 1 - WINDOW] / best).ln() / WINDOW as f64;
            (best / tolerance.max(ROUNDING_LEVEL)).ln().max(1.0) > NEWTON_WORTH * gain
        };
        let slow = slow
            && best_errors.len()
                >= *newton_from.get_or_insert_with(|| {
                    scaler.monitor.count(scaler.gibbs.entries());
                    best_errors.len() + newton::dense_step_sweeps(scaler.gibbs, &at, tolerance)
                });
        // Newton's steps and an early end both need the true kernel.
        let leaves_draft =
            scaler.gibbs.is_draft() && stop.map_or(slow, |it| it != Status::Converged);
        if leaves_draft {
            scaler.discard_draft();
        }
        if leaves_draft || (at.error > best && (stop.is_some() || slow || at.error > 10.0 * best)) {
            at = scaler.evaluate(best_v.clone());
            anderson.reset();
        }
        if let Some(status) = stop {
            return (at, status);
        }
        if slow {
            return newton::converge(scaler, at, tolerance, patience);
        }
        let step = scaler.sinkhorn_step(&at);
        let update = sum(&at.v, &step);
        let mut next = anderson.next(
            update.clone(),
            step.iter().zip(&weights).map(|(step, weight)| step * weight).collect(),
        );
        let reach = next
            .iter()
            .zip(&update)
            .fold(0.0, |reach, (next, update)| (next - update).abs().max(reach));
        if reach > LARGEST_EXTRAPOLATION {
            next.iter_mut().zip(&update).for_each(|(next, update)| {
                *next = update + (*next - update) * LARGEST_EXTRAPOLATION / reach
            });
        }
        let rebuilds = must_rebuild && at.error <= (2.0 * tolerance).max(5.0 * SINGLE_ROUNDING);
        if rebuilds {
            scaler.discard_draft();
            anderson.skip_next_secant();
        }
        at = scaler.evaluate(next);
        // An error on the draft is no mark to beat.
        let best = if rebuilds { f64::INFINITY } else { best };
        if at.error < best {
            best_v.clone_from(&at.v);
        }
        best_errors.push(at.error.min(best));
    }
}

/// How many larger values of η to solve first.
fn stages_before(gibbs: &Gibbs) -> i32 {
    let eta = gibbs.eta;
    if gibbs.problem.cost_range() <= COLD_START_RATIO * eta {
        return 0;
    }
    let spreads = gibbs.problem.sampled_spreads();
    let spread = spreads.into_iter().rfind(|&spread| spread <= WIDEST_RATIO * eta).unwrap_or(0.0);
    stages_for(spread, eta)
}

/// The same for costs of this spread.
pub(super) fn stages_for(spread: f64, eta: f64) -> i32 {
    let spread = spread.min(WIDEST_RATIO * eta);
    (spread / (COLD_START_RATIO * eta)).log(STAGE_FACTOR).ceil().max(0.0) as i32
}
