//! Screenkhorn (Alaya, Bérar, Gasso and Rakotomamonjy 2019): Sinkhorn's dual with floors, solved on
//! a budget of rows and columns.

mod lbfgsb;
mod logarithmic;
mod reduced;
mod stage;
mod thresholds;

pub use thresholds::Budget;

use super::Stopping;
use super::gibbs::{Gibbs, Scalings};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::error::{require_non_negative, require_positive};
use crate::kernels::quotients;
use crate::macros::{named_enum, setters};
use crate::solution::{Candidate, ROUNDING, Requirement};
use crate::{Control, Error, Problem, Result, Solution, Status, exact, kernels};
use reduced::Reduced;
use thresholds::{Thresholds, largest};

named_enum! {
    /// A solver of the screened problem (6). Both find the same minimiser.
    #[derive(Default)]
    pub enum Method as "Screenkhorn method" {
        /// Sinkhorn's updates clipped at the floors, each an exact block minimisation. Where
/// they are slow or the kernel underflows, projected Newton steps in logarithms take over.
        #[default]
        Auto = "auto",
        /// Algorithm 1: L-BFGS-B on `(u, v)` within the box of Proposition 1.
        Lbfgsb = "lbfgsb",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The weight η of the entropy.
    pub eta: f64,
    /// The rows and columns to optimise.
    pub budget: Budget,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: 1e-9.
    pub tolerance: f64,
    /// Default: [`Stopping::MarginalError`], here the L1 norm of the projected gradient in `(u, v)`.
    pub stopping: Stopping,
}

pub(crate) const DEFAULT_LIMIT: usize = 100_000;

impl Settings {
    /// The defaults, for a given η and budget.
    pub fn new(eta: f64, budget: Budget) -> Self {
        Self {
            eta,
            budget,
            method: Method::Auto,
            tolerance: 1e-9,
            stopping: Stopping::MarginalError,
        }
    }

    setters!(method: Method, tolerance: f64, stopping: Stopping);

    pub(crate) fn check(&self, shape: (usize, usize)) -> Result<()> {
        require_positive("eta", self.eta)?;
        require_non_negative("the tolerance", self.tolerance)?;
        self.budget.check(shape)
    }

    /// The stopping rule, for the plan that is returned: its projected gradient, over all points.
    pub(crate) fn requirement(
        &self,
        problem: &Problem,
        candidate: &Candidate,
        Thresholds { log_epsilon, log_kappa }: Thresholds,
    ) -> Requirement {
        let scale = (-log_kappa.abs()).exp() / problem.mass();
        let mut gradient = Vec::new();
        let sides = [
            (candidate.measured.rows(), problem.a(), &candidate.row_duals, log_kappa),
            (candidate.measured.columns(), problem.b(), &candidate.column_duals, -log_kappa),
        ];
        for (masses, weights, duals, log_factor) in sides {
            let factor = log_factor.exp();
            let floor = log_epsilon - log_factor;
            for ((mass, weight), dual) in masses.iter().zip(weights).zip(duals) {
                let log_scaling = dual / self.eta;
                let rounding = 1e-12 * (1.0 + log_scaling.abs());
                let above_floor = (log_scaling - floor - rounding).max(0.0);
                let derivative = scale * (mass - factor * weight);
                gradient.push(derivative.min(above_floor).abs());
            }
        }
        let found = match self.stopping {
            Stopping::MarginalError => kernels::sum(&gradient),
            Stopping::Published | Stopping::Unscaled => {
                kernels::max_abs(&gradient) * gradient.len() as f64 / 2.0
            }
        };
        // The floors can give the plan far more mass than its targets have, and its rounding with it.
        let rounding = 100.0 * ROUNDING * (scale * candidate.measured.mass()).max(1.0);
        Requirement::Residual { found, limit: self.tolerance + rounding }
    }
}

/// The result of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screened {
    /// The plan `B(u, v)`, which is not a coupling, with `Ψ_κ` of (3) as the objective and
    /// `(η u, η v)` as the duals.
    pub solution: Solution,
    /// ε of (5); 0 or +∞ where it is outside the range of a double.
    pub epsilon: f64,
    /// κ of (5).
    pub kappa: f64,
}

/// Minimises `Ψ_κ = xᵀ K y - κ aᵀ ln x - bᵀ ln y / κ` over `x ≥ ε/κ` and `y ≥ εκ`, where
/// `K = exp(-C/η)`: problem (3), with ε and κ from the budget by (5), through its screened form (6).
///
/// It stops when the projected gradient of (6) is within the tolerance. Departures from the paper:
/// - The upper bounds (7) and (8) take the least kernel entry over the kept rows and *all* columns,
///   and the reverse. With the printed minimum over the kept block they can cut off the solution.
/// - The gradient is divided by `max(κ, 1/κ)`, the scale of the plan's mass. That is near 1 on one
///   problem, but reaches 1e34 within lpl1, where no absolute tolerance can be met.
/// - L-BFGS-B starts after four unclipped sweeps, as in the authors' code, and not at the floors.
///   That code bounds the gradient in `(x, y)`; [`Stopping::Published`] bounds it in `(u, v)` over the
///   mean weight, which is the same for a normalised cost and does not depend on the kernel's scale.
///   [`Stopping::Unscaled`] has neither this departure nor the one before.
/// - The kept points are chosen by rank, since rounding can break the inequalities of (4).
/// - A full budget means ε = 0 and κ = 1, which is Sinkhorn; (5) does not tend there by itself.
/// - Rows and columns of zero weight are removed first, so the floors give them no mass.
///
/// # Errors
/// If a setting is out of range, the masses differ, or the plan's mass is beyond double precision; for
/// `lbfgsb` also if a whole row or column of `K` underflows.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Screened> {
    settings.check(problem.shape())?;
    let mut monitor = Monitor::new(control, DEFAULT_LIMIT);
    let (mut epsilon, mut kappa) = (0.0, 1.0);
    let solution = problem.balanced()?.on_support(|problem, _| {
        if let Some(status) = exact::obstacle(problem, &monitor)? {
            return Ok(Solution::without_plan(problem, status, &monitor));
        }
        let mut gibbs = Gibbs::new(problem, settings.eta, false)?;
        let (scalings, thresholds) = scale(&mut gibbs, settings, &mut monitor)?;
        (epsilon, kappa) = (thresholds.log_epsilon.exp(), thresholds.log_kappa.exp());
        let mut candidate = gibbs.into_candidate(scalings, &mut monitor);
        let linear = |weights: &[f64], duals: &[f64]| {
            weights.iter().zip(duals).map(|(w, dual)| w * dual).sum::<f64>() / settings.eta
        };
        candidate.objective = candidate.measured.mass()
            - kappa * linear(problem.a(), &candidate.row_duals)
            - linear(problem.b(), &candidate.column_duals) / kappa;
        let requirement = settings.requirement(problem, &candidate, thresholds);
        Ok(candidate.checked(problem, &[requirement], &monitor))
    })?;
    Ok(Screened { solution, epsilon, kappa })
}

/// Solves the screened problem, and leaves the kernel that the scalings belong to.
pub(crate) fn scale(
    gibbs: &mut Gibbs,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<(Scalings, Thresholds)> {
    let shape = gibbs.problem.shape();
    let is_full = settings.budget.points(shape) == shape;
    if is_full && (settings.method, settings.stopping) == (Method::Auto, Stopping::MarginalError) {
        let whole = super::Settings::new(settings.eta).tolerance(settings.tolerance);
        return Ok((
            super::scale(gibbs, &whole, None, super::Purpose::Plan, monitor),
            Thresholds::NONE,
        ));
    }
    let direct = scale_directly(gibbs, settings, monitor);
    let has_failed = match &direct {
        Ok((scalings, _)) => scalings.status == Status::Stalled || outgrows_kernel(gibbs, scalings),
        Err(error) => matches!(error, Error::Underflow { .. }),
    };
    match settings.method {
        Method::Auto if has_failed => logarithmic::solve(gibbs, settings, monitor),
        _ => direct,
    }
}

/// Whether the scalings are so large that entries which underflowed would have carried mass.
fn outgrows_kernel(gibbs: &Gibbs, Scalings { x, y, .. }: &Scalings) -> bool {
    let log_product = kernels::max_abs(x).ln() + kernels::max_abs(y).ln();
    log_product - gibbs.problem.mass().ln() > 600.0
}

/// Builds the kernel, screens it, and solves the reduced problem.
fn scale_directly(
    gibbs: &mut Gibbs,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<(Scalings, Thresholds)> {
    let (problem, shape) = (gibbs.problem, gibbs.problem.shape());
    // A constant added to the cost changes ε but not the plan, so a far-off cost is moved to zero.
    let least = gibbs.cost_bounds().0;
    let shift = if least.abs() > 100.0 * gibbs.eta { 0.5 * least } else { 0.0 };
    gibbs.f.fill(shift);
    gibbs.g.fill(shift);
    let sums = gibbs.build(|_, _| 1.0);
    monitor.count(gibbs.entries());
    for (side, sums) in [("row", &sums.rows), ("column", &sums.columns)] {
        if let Some(index) = sums.iter().position(|&sum| sum < 1e-290) {
            return Err(Error::Underflow { side, index, eta: gibbs.eta });
        }
    }

    let budget = settings.budget.points(shape);
    let (rows, xi) = largest(&quotients(problem.a(), &sums.rows), budget.0);
    let (columns, zeta) = largest(&quotients(problem.b(), &sums.columns), budget.1);
    let (epsilon, kappa) = if budget == shape {
        (0.0, 1.0)
    } else {
        (xi.powf(0.25) * zeta.powf(0.25), zeta.sqrt() / xi.sqrt())
    };
    let reduced = Reduced::new(gibbs, &sums, (&rows, &columns), epsilon, kappa)?;
    let thresholds =
        Thresholds { log_epsilon: epsilon.ln() + shift / gibbs.eta, log_kappa: kappa.ln() };
    monitor.count(2 * reduced.kernel.len());
    let kept = if settings.method == Method::Lbfgsb && budget != shape {
        let bounds = reduced.bounds(gibbs, (&rows, &columns), (2.0 * shift - least) / gibbs.eta);
        monitor.count(rows.len() * shape.1 + shape.0 * columns.len());
        monitor.take(Step::ScreenedLbfgsb);
        lbfgsb::solve(&reduced, bounds, settings, monitor)
    } else {
        monitor.take(Step::ClippedSinkhorn);
        let may_give_up = settings.method == Method::Auto && settings.tolerance > 0.0;
        let patience = may_give_up.then(|| logarithmic::usual_work(shape));
        reduced.clipped_sinkhorn(settings, patience, monitor)
    };

    let (mut x, mut y) = (vec![reduced.rows.floor; shape.0], vec![reduced.columns.floor; shape.1]);
    rows.iter().zip(kept.x).for_each(|(&i, value)| x[i] = value);
    columns.iter().zip(kept.y).for_each(|(&j, value)| y[j] = value);
    Ok((Scalings { x, y, status: kept.status }, thresholds))
}
