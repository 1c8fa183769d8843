//! Entropic transport whose marginals are penalised or bounded, and not fixed.
//!
//! As in balanced transport, it takes Anderson's iteration and then Newton's along a decreasing η. Each evaluation also
//! finds the best common shift of the column duals, which plain iterations approach most slowly (Séjourné, Vialard and
//! Peyré 2022).
//!
//! Partial transport comes here too: the extra row and column that solve its exact form would give entropy to the
//! mass that stays.

mod evaluator;
mod margins;
mod newton;

pub(crate) use margins::{Demand, Duals, Margins, Move};

use super::accelerated::{STAGE_FACTOR, stages_for};
use super::gibbs::{Gibbs, Scalings};
use super::newton::Patience;
use super::scaler::ROUNDING_LEVEL;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::scaling::{self, Goal};
use crate::solution::{Candidate, ROUNDING, Requirement};
use crate::{Problem, Result, Status, kernels};
use evaluator::{Evaluator, Point};

pub(crate) const DEFAULT_LIMIT: usize = 20_000;

/// A plan, with the masses that its duals ask for.
pub(crate) struct Relaxed {
    /// Its objective is `<C, P> + η Σ P log P`, and its plan `exp((f_i + g_j - C_ij) / η)`.
    pub(crate) candidate: Candidate,
    /// For the rows and for the columns.
    pub(crate) log_targets: [Vec<f64>; 2],
    pub(crate) requirement: Requirement,
}

/// Every point must have a positive weight and an allowed pair.
pub(crate) fn solve(
    problem: &Problem,
    margins: &dyn Margins,
    eta: f64,
    tolerance: f64,
    monitor: &mut Monitor,
) -> Result<Relaxed> {
    let problem = &if problem.may_store() { problem.stored()? } else { problem.borrowed() };
    let mut gibbs = Gibbs::new(problem, eta, true)?;
    gibbs.step().into_iter().for_each(|step| monitor.take(step));
    monitor.take(Step::ShiftedDuals);
    monitor.take(Step::Anderson);
    let mut reached = cool(&mut gibbs, margins, tolerance, Effort::QUICK, monitor);
    if reached.status == Status::Stalled && reached.at.error >= ROUNDING_LEVEL {
        reached = cool(&mut gibbs, margins, tolerance, Effort::THOROUGH, monitor);
    }
    Ok(conclude(gibbs, reached, tolerance, monitor))
}

#[derive(Clone, Copy)]
struct Effort {
    /// For the values of η before the last.
    stage_tolerance: f64,
    patience: Patience,
}

impl Effort {
    const QUICK: Self = Self { stage_tolerance: 1e-3, patience: Patience::Short };
    /// Loose stages miss small imbalances between groups of points, whose duals then lie thousands of η from where they belong.
    const THOROUGH: Self = Self { stage_tolerance: 1e-10, patience: Patience::Long };
}

struct Reached {
    at: Point,
    status: Status,
}

/// Solves along a decreasing η, down to the kernel's.
fn cool(
    gibbs: &mut Gibbs,
    margins: &dyn Margins,
    tolerance: f64,
    effort: Effort,
    monitor: &mut Monitor,
) -> Reached {
    let (eta, range) = (gibbs.eta, gibbs.problem.cost_range());
    let mut origin = vec![0.0; gibbs.g.len()];
    let mut limit = None;
    for stage in (1..=stages_for(range, eta)).rev() {
        monitor.take(Step::DecreasingEta);
        gibbs.eta = eta * STAGE_FACTOR.powi(stage);
        let mut evaluator = Evaluator::new(gibbs, margins, &origin);
        let status = converge(
            &mut evaluator,
            effort.stage_tolerance.max(tolerance),
            effort.patience,
            monitor,
        );
        let Point { v, shift, .. } = evaluator.at;
        // A shift far beyond the costs, as large penalties on unequal masses give, would round the duals away.
        let common = (gibbs.eta * shift).clamp(-2.0 * range, 2.0 * range);
        origin.iter_mut().zip(v).for_each(|(origin, v)| *origin += gibbs.eta * v + common);
        if !matches!(status, Status::Converged | Status::Stalled) {
            limit = Some(status);
            break;
        }
    }
    gibbs.eta = eta;
    let mut evaluator = Evaluator::new(gibbs, margins, &origin);
    evaluator.evaluate(&vec![0.0; origin.len()], monitor);
    let status = limit
        .unwrap_or_else(|| converge(&mut evaluator, 0.99 * tolerance, effort.patience, monitor));
    let Demand { step, tied, .. } = &evaluator.at.demand;
    if status == Status::Converged && (!tied.is_empty() || kernels::max_abs(step) > 1.0) {
        settle_light_columns(&mut evaluator, 0.99 * tolerance, monitor);
    }
    Reached { at: evaluator.at, status }
}

fn converge(
    evaluator: &mut Evaluator,
    tolerance: f64,
    patience: Patience,
    monitor: &mut Monitor,
) -> Status {
    let zeros = vec![0.0; evaluator.gibbs.g.len()];
    evaluator.evaluate(&zeros, monitor);
    let Point { targets, columns, mass, .. } = &evaluator.at;
    let shares: Vec<f64> =
        targets.iter().zip(columns).map(|(target, column)| (target + column) / mass).collect();
    let goal = Goal { eta: 1.0, tolerance, patience: 15, gain: 0.3 };
    let stage = scaling::converge(evaluator, &shares, &zeros, goal, monitor)
        .expect("an evaluator never gives up");
    evaluator.evaluate(&stage.g, monitor);
    if stage.status == Status::Stalled {
        newton::converge(evaluator, tolerance, patience, monitor)
    } else {
        stage.status
    }
}

/// An extrapolation may leave a light column's dual far off, or beside its tie. That moves no mass, but spoils the duals' bound.
fn settle_light_columns(evaluator: &mut Evaluator, tolerance: f64, monitor: &mut Monitor) {
    const MOST_STEPS: usize = 5;
    let converged = evaluator.at.v.clone();
    for _ in 0..MOST_STEPS {
        evaluator.take_exact_step(monitor);
        if evaluator.at.error <= tolerance {
            return;
        }
    }
    evaluator.evaluate(&converged, monitor);
}

fn conclude(
    gibbs: Gibbs,
    Reached { at, status }: Reached,
    tolerance: f64,
    monitor: &mut Monitor,
) -> Relaxed {
    let Point { shift, y, products, log_sums, log_rows, targets, demand, mass, .. } = at;
    let (eta, rows) = (gibbs.eta, log_rows.iter().map(|log| log.exp()).collect::<Vec<_>>());
    let x = kernels::quotients(&rows, &products);
    let mut candidate = gibbs.into_candidate(Scalings { x, y, status }, monitor);
    // A row's scaling may underflow, but not its logarithm.
    candidate.row_duals =
        log_rows.iter().zip(log_sums).map(|(row, sum)| eta * (row - sum - shift)).collect();
    candidate.column_duals.iter_mut().for_each(|g| *g += eta * shift);
    let measured = &candidate.measured;
    let found = kernels::l1_distance(measured.rows(), &rows)
        + kernels::l1_distance(measured.columns(), &targets);
    let requirement = Requirement::Residual { found, limit: (tolerance + ROUNDING) * mass };
    Relaxed { candidate, log_targets: [log_rows, demand.log_targets], requirement }
}
