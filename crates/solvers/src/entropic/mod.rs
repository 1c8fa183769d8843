//! Entropic optimal transport, and its screened approximation.

mod accelerated;
mod attempt;
mod clouds;
mod gibbs;
mod greenkhorn;
mod hessian;
mod newton;
mod plane;
pub(crate) mod relaxed;
mod scaler;
pub mod screenkhorn;
mod separable;
mod shared;
mod sinkhorn;
mod sparse;
mod stabilised;
mod stored;
mod truncated;

pub(crate) use accelerated::Purpose;
pub(crate) use gibbs::{ClassPenalty, Gibbs, Scalings};

use ndarray::ArrayView2;

use crate::control::Monitor;
use crate::error::{require_non_negative, require_positive};
use crate::macros::{named_enum, setters};
use crate::problem::gather;
use crate::solution::warm_start::starting_duals;
use crate::solution::{Measured, ROUNDING, Requirement};
use crate::{Control, PointCost, Problem, Result, Solution, exact, kernels};
use attempt::{Attempt, Task};

named_enum! {
    /// An algorithm for [`solve`].
    #[derive(Default)]
    pub enum Method as "entropic method" {
        /// Stabilised Sinkhorn with Anderson acceleration, a decreasing η where η is small, and
        /// damped Newton steps once the acceleration slows down. If those slow down too, it starts
        /// again from the duals of exact transport. A large stored kernel is kept in single precision
        /// until the error is small; the last iterations and the plan are in double precision.
        ///
        /// For a squared distance it first tries a kernel without a matrix: a factor for each axis of a grid,
        /// a quadrature in the plane, or tiles that are computed in each sweep. The error of such a kernel counts
        /// against the tolerance, and where that leaves no room it is not used.
        #[default]
        Auto = "auto",
        /// Sinkhorn's iteration from `x = 1/n` on a fixed kernel. It stalls if the scalings overflow.
        Sinkhorn = "sinkhorn",
        /// Sinkhorn's iteration with large scalings absorbed into the kernel; safe for any η.
        Stabilised = "stabilised",
        /// Rescales the one row or column with the largest violation (Altschuler, Weed and Rigollet
        /// 2017). An iteration is one such update.
        Greenkhorn = "greenkhorn",
    }
}

named_enum! {
    /// What the tolerance bounds.
    #[derive(Default)]
    pub enum Stopping as "stopping rule" {
        /// The L1 marginal error, relative to the total mass.
        #[default]
        MarginalError = "marginal-error",
        /// The rule behind the Screenkhorn paper's timings. Sinkhorn: the squared L2 error of the
        /// columns, tested at iterations 1, 11, 21, ... Greenkhorn: the largest violation.
        /// Screenkhorn: the largest entry of the projected gradient, over the mean weight. Other
        /// methods ignore it.
        Published = "published",
        /// As `published`, but Screenkhorn's L-BFGS-B runs as in the authors' code: on the scalings, and not
        /// their logarithms, until the largest entry of the unscaled projected gradient is within the tolerance or, as in
        /// SciPy, a step lowers the objective by less than 2.2e-9 of itself. It has `converged` only if it meets `published`.
        Unscaled = "unscaled",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The weight η of the entropy.
    pub eta: f64,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: 1e-9.
    pub tolerance: f64,
    /// Default: [`Stopping::MarginalError`].
    pub stopping: Stopping,
    /// A solution of a similar problem, whose duals start the two stabilised methods.
    pub warm_start: Option<&'a Solution>,
}

impl<'a> Settings<'a> {
    /// The defaults, for a given η.
    pub fn new(eta: f64) -> Self {
        Self {
            eta,
            method: Method::Auto,
            tolerance: 1e-9,
            stopping: Stopping::MarginalError,
            warm_start: None,
        }
    }

    setters!(method: Method, tolerance: f64, stopping: Stopping, warm_start: &'a Solution);

    pub(crate) fn check(&self) -> Result<()> {
        require_positive("eta", self.eta)?;
        require_non_negative("the tolerance", self.tolerance)
    }

    /// The stopping rule, for the plan that is returned.
    pub(crate) fn requirement(&self, problem: &Problem, plan: &Measured) -> Requirement {
        let rounding = ROUNDING * problem.mass();
        match (self.stopping, self.method) {
            (Stopping::Published | Stopping::Unscaled, Method::Sinkhorn) => Requirement::Residual {
                found: kernels::squared_distance(plan.columns(), problem.b()).sqrt(),
                limit: self.tolerance.sqrt() + rounding,
            },
            (Stopping::Published | Stopping::Unscaled, Method::Greenkhorn) => {
                let masses = plan.rows().iter().chain(plan.columns());
                let weights = problem.a().iter().chain(problem.b());
                let errors = masses.zip(weights).map(|(mass, weight)| (mass - weight).abs());
                let found = errors.fold(0.0, f64::max);
                Requirement::Residual { found, limit: self.tolerance + rounding }
            }
            _ => Requirement::Marginals(self.tolerance),
        }
    }

    pub(crate) fn default_limit(&self, (n, m): (usize, usize)) -> usize {
        match self.method {
            Method::Auto => 10_000,
            Method::Sinkhorn | Method::Stabilised => 100_000,
            Method::Greenkhorn => 20_000 * (n + m),
        }
    }
}

/// Minimises `<C, P> + η Σ P log P` over plans with marginals `a` and `b`: problem (1) of Alaya et
/// al. (2019).
///
/// It stops by [`Settings::stopping`]. The duals satisfy `P_ij = exp((f_i + g_j - C_ij) / η)` where
/// the weights are positive. An iteration reads the kernel once. A stored kernel is the only `n × m`
/// allocation, and the pass that measures the solution turns it into the plan. `auto` and `stabilised` store only the
/// pairs of a sparse cost.
///
/// ```
/// use ndarray::array;
/// use ot_solvers::{Control, Problem, Status, entropic};
///
/// let cost = array![[0.0, 1.0], [1.0, 0.0]];
/// let solution = entropic::solve(&Problem::new(cost.view())?, &entropic::Settings::new(1.0), &Control::default())?;
/// assert_eq!(solution.status, Status::Converged);
/// assert!((solution.transport_cost - 1.0 / (1.0 + 1f64.exp())).abs() < 1e-9);
/// # Ok::<(), ot_solvers::Error>(())
/// ```
///
/// # Errors
/// If a setting is out of range, the masses differ, or the kernel does not fit in memory.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    settings.check()?;
    let start = starting_duals(problem, settings.warm_start)?;
    let mut monitor = Monitor::new(control, settings.default_limit(problem.shape()));
    problem.balanced()?.on_support(|problem, support| {
        let mut start = start.map(|duals| gather(&duals, &support.columns));
        if settings.method == Method::Auto && start.is_none() {
            let task = Task { problem, eta: settings.eta, tolerance: settings.tolerance };
            match attempt_without_matrix(task, &mut monitor) {
                Attempt::Solved(solution) => return Ok(*solution),
                Attempt::Declined(duals) => start = duals,
            }
        }
        if let Some(status) = exact::obstacle(problem, &monitor)? {
            return Ok(Solution::without_plan(problem, status, &monitor));
        }
        let problem = &if problem.may_store() { problem.stored()? } else { problem.borrowed() };
        let stabilised = matches!(settings.method, Method::Auto | Method::Stabilised);
        let mut gibbs = Gibbs::new(problem, settings.eta, stabilised)?;
        gibbs.step().into_iter().for_each(|step| monitor.take(step));
        let scalings = scale(&mut gibbs, settings, start, Purpose::Plan, &mut monitor);
        let candidate = gibbs.into_candidate(scalings, &mut monitor);
        let requirement = settings.requirement(problem, &candidate.measured);
        Ok(candidate.checked(problem, &[requirement], &monitor))
    })
}

/// Solutions for those rows of `histograms`, as column weights, for which one shared kernel is quick.
pub(crate) fn solve_together(
    problem: &Problem,
    settings: &Settings,
    histograms: ArrayView2<f64>,
    control: &Control,
) -> Vec<Option<Solution>> {
    let task = Task { problem, eta: settings.eta, tolerance: settings.tolerance };
    // An observer follows one solve.
    let may_share =
        settings.method == Method::Auto && settings.check().is_ok() && control.observer.is_none();
    let solved = may_share.then(|| shared::solve(task, histograms, control)).flatten();
    solved.unwrap_or_else(|| vec![None; histograms.nrows()])
}

/// Tries the forms of the kernel that suit the cost, the fastest first.
fn attempt_without_matrix(task: Task, monitor: &mut Monitor) -> Attempt {
    for attempt in [sparse::attempt, separable::attempt, plane::attempt, clouds::attempt] {
        match attempt(task, monitor) {
            Attempt::Declined(None) => {}
            found => return found,
        }
    }
    Attempt::Declined(None)
}

/// Whether `auto` has a route for these points that is likely to beat their matrix.
pub(crate) fn has_route_for(points: &PointCost) -> bool {
    points.is_separable() || plane::suits(points) || clouds::suits(points)
}

/// Builds the kernel and scales it to the problem's marginals. With a penalty, `start` must be the column duals of the
/// last scalings of this kernel.
pub(crate) fn scale(
    gibbs: &mut Gibbs,
    settings: &Settings,
    start: Option<Vec<f64>>,
    purpose: Purpose,
    monitor: &mut Monitor,
) -> Scalings {
    // Room for the rounding of the pass that forms the plan.
    let tolerance = (settings.tolerance - 4.0 * f64::EPSILON).max(0.5 * settings.tolerance);
    match settings.method {
        Method::Auto => accelerated::run(gibbs, tolerance, start, purpose, monitor),
        Method::Stabilised => stabilised::run(gibbs, tolerance, start, monitor),
        Method::Sinkhorn => sinkhorn::run(gibbs, tolerance, settings.stopping, monitor),
        Method::Greenkhorn => greenkhorn::run(gibbs, tolerance, settings.stopping, monitor),
    }
}
