//! Entropic transport with the non-convex ℓ½-ℓ1 class penalty (Courty, Flamary and Tuia 2014).

use crate::control::Monitor;
use crate::entropic::screenkhorn::{self, Budget};
use crate::entropic::{self, ClassPenalty, Gibbs, Purpose, Stopping};
use crate::error::{require, require_non_negative};
use crate::macros::setters;
use crate::{Classes, Control, Problem, Result, Solution, Status, exact, kernels};

/// Keeps the penalty's slope finite where a class sends no mass.
pub(crate) const SMOOTHING: f64 = 1e-3;

/// The solver of each round.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Inner {
    /// An entropic solver. `auto` starts each round from the last one's duals; the others start afresh.
    Entropic(entropic::Method),
    /// Screenkhorn, which screens afresh each round. The result is then no coupling.
    Screenkhorn(screenkhorn::Method, Budget),
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The weight η of the entropy.
    pub eta: f64,
    /// The weight λ of the class penalty.
    pub lambda: f64,
    /// Default: 10.
    pub rounds: usize,
    /// Default: entropic `auto`.
    pub inner: Inner,
    /// Of each round. Default: 1e-9.
    pub tolerance: f64,
    /// Of each round. Default: [`Stopping::MarginalError`].
    pub stopping: Stopping,
}

impl Settings {
    /// The defaults, for given weights.
    pub fn new(eta: f64, lambda: f64) -> Self {
        Self {
            eta,
            lambda,
            rounds: 10,
            inner: Inner::Entropic(entropic::Method::Auto),
            tolerance: 1e-9,
            stopping: Stopping::MarginalError,
        }
    }

    setters!(rounds: usize, inner: Inner, tolerance: f64, stopping: Stopping);

    fn entropic(&self, method: entropic::Method) -> entropic::Settings<'static> {
        entropic::Settings::new(self.eta)
            .method(method)
            .tolerance(self.tolerance)
            .stopping(self.stopping)
    }

    fn screened(&self, method: screenkhorn::Method, budget: Budget) -> screenkhorn::Settings {
        screenkhorn::Settings::new(self.eta, budget)
            .method(method)
            .tolerance(self.tolerance)
            .stopping(self.stopping)
    }
}

/// Lowers `<C, P> + η Σ P log P + λ Σ_lj √(S_lj + 0.001)`, where `S_lj` is the mass that class `l`
/// sends to column `j`, by a fixed number of majorisation rounds.
///
/// The first round is plain entropic transport; each later one adds `λ / (2 √(S + 0.001))` to the
/// cost, which `auto` applies as a factor for each class and column of the kernel that it already has. At a tolerance
/// of 1e-8 or above, the rounds before the last may stay in single precision. The iteration limit applies to each round, and iterations are summed over the rounds.
///
/// The status is that of the last round, whose plan is returned. An earlier round only chooses where the
/// penalty is linearised, so reaching its limit does not count, but a stall does: its plan can be anything.
///
/// # Errors
/// If a setting is out of range, a row has no label, or the inner solver refuses the problem.
pub fn solve(
    problem: &Problem,
    classes: &Classes,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    let shape = problem.shape();
    classes.require_rows("the cost", shape)?;
    require_non_negative("lambda", settings.lambda)?;
    require(settings.rounds > 0, "the number of rounds", 0.0, "at least 1")?;
    let limit = match settings.inner {
        Inner::Entropic(method) => settings
            .entropic(method)
            .check()
            .map(|()| settings.entropic(method).default_limit(shape))?,
        Inner::Screenkhorn(method, budget) => {
            settings.screened(method, budget).check(shape).map(|()| screenkhorn::DEFAULT_LIMIT)?
        }
    };
    let mut monitor = Monitor::new(control, limit);
    let empty_blocks = classes.count() * shape.1;
    problem.stored()?.balanced()?.on_support(|problem, support| {
        if let Some(status) = exact::obstacle(problem, &monitor)? {
            return Ok(Solution::without_plan(problem, status, &monitor));
        }
        let classes = classes.select(&support.rows);
        let mut gibbs = Gibbs::new(problem, settings.eta, false)?;
        let (mut status, mut start, mut round) = (Status::Converged, None, 0);
        let mut thresholds = None;
        let (mut scalings, masses) = loop {
            monitor.renew_limit();
            let scalings = match settings.inner {
                Inner::Entropic(method) => entropic::scale(
                    &mut gibbs,
                    &settings.entropic(method),
                    start.take(),
                    if round + 1 == settings.rounds { Purpose::Plan } else { Purpose::LaterSolve },
                    &mut monitor,
                ),
                Inner::Screenkhorn(method, budget) => {
                    let inner = settings.screened(method, budget);
                    let (scalings, found) = screenkhorn::scale(&mut gibbs, &inner, &mut monitor)?;
                    thresholds = Some(found);
                    scalings
                }
            };
            if status != Status::Stalled || scalings.status.interrupts() {
                status = scalings.status;
            }
            let masses = gibbs.class_masses(&scalings, &classes);
            monitor.count(gibbs.entries());
            round += 1;
            if round == settings.rounds || status.interrupts() {
                break (scalings, masses);
            }
            if settings.inner == Inner::Entropic(entropic::Method::Auto) {
                start = Some(gibbs.duals(&scalings).1);
            }
            let values = masses
                .iter()
                .map(|mass| 0.5 * settings.lambda / (mass + SMOOTHING).sqrt())
                .collect();
            gibbs.penalty = Some(ClassPenalty { classes: &classes, values });
        };
        scalings.status = status;
        let linearised =
            gibbs.penalty.as_ref().map_or(0.0, |penalty| kernels::dot(&penalty.values, &masses));
        let roots = masses.iter().map(|mass| (mass + SMOOTHING).sqrt()).sum::<f64>()
            + (empty_blocks - masses.len()) as f64 * SMOOTHING.sqrt();
        let mut candidate = gibbs.into_candidate(scalings, &mut monitor);
        candidate.objective += settings.lambda * roots - linearised;
        let requirement = match settings.inner {
            Inner::Entropic(method) => {
                settings.entropic(method).requirement(problem, &candidate.measured)
            }
            Inner::Screenkhorn(method, budget) => {
                let thresholds = thresholds.expect("a round has run");
                settings.screened(method, budget).requirement(problem, &candidate, thresholds)
            }
        };
        Ok(candidate.checked(problem, &[requirement], &monitor))
    })
}
