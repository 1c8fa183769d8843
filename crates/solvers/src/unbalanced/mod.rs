//! Unbalanced optimal transport, and the safe screening of Su, Fang and Kasai (2023).
//!
//! Rows and columns are *nodes*, with weights `y = (a, b)`, masses `z = (T1, Tᵀ1)` and duals `θ`. The
//! entry `p = (u, v)` costs `k_p = λ C_uv`.

mod certificate;
mod entries;
mod forest;
mod iterative;
mod nodes;
mod penalty;
mod regions;
mod rerouting;
mod snapshot;
mod start;
mod tolerance;
mod total_variation;

pub use penalty::Penalty;
pub use snapshot::{SafeRegion, Snapshot};

use crate::control::Monitor;
use crate::control::route::Step;
use crate::error::{require, require_non_negative, require_positive};
use crate::macros::{named_enum, setters};
use crate::solution::support::Support;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Control, Error, Plan, Problem, Result, Solution, Status, kernels};
use nodes::Nodes;
use tolerance::Tolerance;

named_enum! {
    /// An algorithm for [`solve`].
    #[derive(Default)]
    pub enum Method as "unbalanced method" {
        /// Exact: an active-set method whose support stays a forest. An iteration adds an entry. Where the
        /// cost is tiny beside the penalty, exact transport between the marginals that it found gives the plan.
        #[default]
        Auto = "auto",
        /// ℓ2 only: FISTA from zero with step `1 / (n + m)`, without restarts.
        Fista = "fista",
        /// KL only: majorisation-minimisation from `a bᵀ`.
        Mm = "mm",
        /// ℓ2 only: cyclic coordinate descent from zero. An iteration is a whole cycle.
        CoordinateDescent = "cd",
        /// L-BFGS-B with 5 pairs, restarted every period, with or without screening.
        Lbfgsb = "lbfgsb",
    }
}

named_enum! {
    /// A region that holds the optimal duals; an entry whose constraint is slack on all of it is zero.
    pub enum Rule as "screening rule" {
        /// The gap-safe ball; for KL its radius comes from the box of Theorem 9.
        Gap = "gap",
        /// The ball, cut by the plane of the entry's row and column.
        GapCtp = "gap-ctp",
        /// ℓ2 only: the dynamic Sasvi dome.
        Sa = "sa",
        /// ℓ2 only: the Sasvi ball, cut by the planes of the entry's row and column and of the rest.
        SaCtp = "sa-ctp",
        /// ℓ2 only: the Sasvi ball, cut by the planes of two fixed random halves of the entries.
        SaRan = "sa-ran",
        /// KL only: the gap-safe ellipsoid.
        Ell = "ell",
        /// KL only: the ellipsoid, cut as in `gap-ctp`.
        EllCtp = "ell-ctp",
    }
}

named_enum! {
    /// How the duals of a plan are made feasible.
    #[derive(Default)]
    pub enum Projection as "dual projection" {
        /// Equation (10): each node gives up half of its largest violation.
        #[default]
        Shifting = "shifting",
        /// Residuals Rescaling: all duals shrink by one factor, which is ∞ if a zero cost is violated.
        Rescaling = "rescaling",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The penalty on the marginals.
    pub penalty: Penalty,
    /// The weight λ of the cost.
    pub lambda: f64,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: no screening.
    pub rule: Option<Rule>,
    /// Default: [`Projection::Shifting`].
    pub projection: Projection,
    /// On the duality gap. The default is near rounding: 1e-13 (`auto`: 1e-11) times `Σ y²` for ℓ2,
    /// and times `Σ y` otherwise, or 1e-6 times the objective if that is less.
    pub tolerance: Option<f64>,
    /// Iterations between two computations of the gap, each followed by screening. Default: 100.
    pub period: usize,
    /// Picks the halves of [`Rule::SaRan`]. Default: 0.
    pub seed: u64,
}

impl Settings {
    /// The defaults, for a given penalty and λ.
    pub fn new(penalty: Penalty, lambda: f64) -> Self {
        Self {
            penalty,
            lambda,
            method: Method::Auto,
            rule: None,
            projection: Projection::Shifting,
            tolerance: None,
            period: 100,
            seed: 0,
        }
    }

    setters!(method: Method, rule: Rule, projection: Projection, tolerance: f64, period: usize, seed: u64);

    /// Checks the ranges, and that the penalty, method, rule and projection go together.
    ///
    /// # Errors
    /// With the reason, if they do not.
    pub fn check(&self) -> Result<()> {
        require_positive("lambda", self.lambda)?;
        require_non_negative("epsilon", self.penalty.epsilon())?;
        self.tolerance
            .map_or(Ok(()), |tolerance| require_non_negative("the tolerance", tolerance))?;
        require(self.period > 0, "the period", 0.0, "at least 1")?;
        let reason = match (self.penalty, self.method, self.rule) {
            (Penalty::TotalVariation, Method::Auto, None) => None,
            (Penalty::TotalVariation, ..) => Some(
                "the TV penalty has a linear dual, which admits no screening, and only auto solves it",
            ),
            (_, Method::Auto, Some(_)) => Some(
                "auto works on the support alone, so it has nothing to screen; choose fista, mm, cd or lbfgsb",
            ),
            (Penalty::L2, Method::Mm, _) => Some(
                "mm is the multiplicative update of the KL penalty; for ℓ2 choose fista, cd or lbfgsb",
            ),
            (Penalty::Kl { .. }, Method::Fista | Method::CoordinateDescent, _) => Some(
                "fista and cd need the constant curvature of the ℓ2 penalty; for KL choose mm or lbfgsb",
            ),
            _ => None,
        };
        reason.map_or(Ok(()), |reason| Err(Error::unsupported(reason)))?;
        self.rule.map_or(Ok(()), |rule| self.check_rule(rule))
    }

    fn check_rule(&self, rule: Rule) -> Result<()> {
        Err(Error::unsupported(match (self.penalty, rule) {
            (Penalty::L2, Rule::Ell | Rule::EllCtp) => format!(
                "{rule} needs the KL penalty: with ℓ2 the curvature is constant, and the ellipsoid is the ball of gap"
            ),
            (Penalty::Kl { .. }, Rule::Sa | Rule::SaCtp | Rule::SaRan) => format!(
                "{rule} needs the ℓ2 penalty, whose dual optimum is a projection; for KL choose gap, gap-ctp, ell or ell-ctp"
            ),
            _ => return Ok(()),
        }))
    }
}

/// Minimises `P = λ <C, T> + Σ_i h_i(z_i)` over `T ≥ 0`, with `h` from the [`Penalty`]: problem (2).
///
/// It stops when the gap to the dual `D(θ)`, `θ_u + θ_v ≤ k_p`, is within the tolerance. After
/// screening, the returned duals are feasible for the surviving entries, which is enough for the gap
/// to bound `P - P*`. With KL, nodes of zero weight are left out and add nothing to `P`.
///
/// Several of the paper's rules are unsafe as printed. Departures from it:
/// - The shift of (10) is clamped at 0, and rescaling uses the one-sided maximum.
/// - The cutting planes weigh each entry by `T_p` and are taken about the region's centre. The cross of
///   Theorem 11 is the row together with the column, and the second plane may be active alone.
/// - The box of Theorem 9 is built from feasible duals by removing a node, and only where `y > ε`.
/// - The gap and the test carry margins for rounding; without them, entries of the optimal support
///   are lost once the iteration has converged.
/// - MM has no exact zeros, so its screened entries are deleted while positive.
/// - Screened entries that share a vector of 8 with a survivor are still visited, which costs nothing.
///
/// At each period an observer gets the gap as the residual, and the details `primal` and `surviving`
/// (entries, after that screening).
///
/// # Errors
/// If [`Settings::check`] fails, a cost is negative by more than rounding, or a cost is infinite for another method than `auto`.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    solve_listing(problem, settings, control, None)
}

/// The result of [`solve_with_survivors`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screened {
    /// As from [`solve`].
    pub solution: Solution,
    /// Whether each entry is left.
    pub survivors: ndarray::Array2<bool>,
}

/// As [`solve`], and also tells which entries screening has not removed.
///
/// # Errors
/// As [`solve`].
pub fn solve_with_survivors(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Screened> {
    let mut listed = Vec::new();
    let solution = solve_listing(problem, settings, control, Some(&mut listed))?;
    let mut survivors =
        ndarray::Array2::from_elem(problem.shape(), settings.method == Method::Auto);
    listed.into_iter().for_each(|cell| survivors[cell] = true);
    Ok(Screened { solution, survivors })
}

fn solve_listing(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    mut survivors: Option<&mut Vec<(usize, usize)>>,
) -> Result<Solution> {
    settings.check()?;
    let problem = with_usable_costs(problem, settings.method == Method::Auto)?;
    let (n, m) = problem.shape();
    let limit = if settings.method == Method::Auto {
        10_000 + 200 * (n + m)
    } else {
        (100_000_000_000 / (n * m)).clamp(10_000, 20_000_000)
    };
    let mut monitor = Monitor::new(control, limit);
    let mut run = |problem: &Problem, support: &Support| {
        let nodes = Nodes::new(problem, settings.penalty);
        let tolerance = Tolerance::new(problem, &nodes, settings);
        let cost = problem.matrix()?;
        let found = match (settings.penalty, settings.method) {
            (Penalty::TotalVariation, _) => {
                total_variation::solve(problem, &cost, settings.lambda, control, &mut monitor)?
            }
            (_, Method::Auto) => {
                let first = start::first_plan(problem, &nodes, settings.lambda, &mut monitor)?;
                let first = first.map(|first| first.plan);
                let found =
                    forest::solve(problem, &cost, &nodes, settings.lambda, first, &mut monitor);
                rerouting::reroute(problem, &nodes, settings.lambda, found, &mut monitor)?
            }
            _ => iterative::solve(&cost, &nodes, settings, tolerance, &mut monitor)?,
        };
        if let Some(listed) = &mut survivors {
            for (row, columns, _) in kernels::spans(&found.survivors) {
                listed.extend(
                    columns.map(|node| (support.rows[row], support.columns[node - nodes.n])),
                );
            }
        }
        let measured = Measured::new(Plan::sparse(problem.shape(), found.entries), &cost);
        let objective = settings.lambda * measured.cost()
            + nodes.penalty_of(&[measured.rows(), measured.columns()].concat());
        let gap = Some(objective - nodes.dual_value(&found.duals));
        let (f, g) = found.duals.split_at(nodes.n);
        let candidate = Candidate::new(found.status, measured, f.to_vec(), g.to_vec());
        let rule = [Requirement::Gap(tolerance.with_rounding(objective))];
        Ok(Candidate { objective, gap, ..candidate }.checked(problem, &rule, &monitor))
    };
    if !matches!(settings.penalty, Penalty::Kl { .. }) {
        return run(&problem, &Support { rows: (0..n).collect(), columns: (0..m).collect() });
    }
    if problem.mass() == 0.0 || kernels::sum(problem.b()) == 0.0 {
        // No entry can carry mass, and each node of positive weight pays for staying empty.
        let nodes = Nodes::new(&problem, settings.penalty);
        let weights = nodes.weights.iter().filter(|&&y| y > 0.0);
        let objective = weights.map(|&y| settings.penalty.value(0.0, y)).sum();
        monitor.take(Step::EmptySide);
        let empty = Candidate::without_plan(&problem, Status::Converged);
        return Ok(Candidate { objective, gap: Some(0.0), ..empty }.checked(
            &problem,
            &[],
            &monitor,
        ));
    }
    problem.on_support(run)
}

/// The problem with its cost as a matrix, in which an entry that is below 0 by rounding alone is 0.
fn with_usable_costs<'p>(problem: &'p Problem, may_forbid: bool) -> Result<Problem<'p>> {
    /// Covers a few operations in single precision.
    const ROUNDING: f64 = 1e-6;
    if !may_forbid {
        problem.require_finite_cost(
            "finite, since only auto can forbid pairs in unbalanced transport",
        )?;
    }
    if problem.extent().min >= 0.0 {
        return problem.stored();
    }
    // The largest cost may be a marker, and in a small matrix the ordinary spread may be rounding itself.
    let size = problem.extent().max.min(1e3 * problem.ordinary_spread());
    let allowance = (ROUNDING * size).max(1e-14 * problem.extent().max.min(1e3));
    problem.require_costs(
        "at least 0 in unbalanced transport, where a negative cost would create mass",
        |cost| cost >= -allowance.max(0.0),
    )?;
    let mut cost = kernels::copied(&problem.matrix()?)?;
    kernels::clamp_in_place(&mut cost, 0.0, f64::INFINITY);
    Ok(problem.with_matrix(cost))
}

/// What a method hands back: a plan, and feasible duals.
struct Found {
    status: Status,
    entries: Vec<(u32, u32, f64)>,
    duals: Vec<f64>,
    /// Empty for the methods that never screen.
    survivors: Vec<kernels::Run>,
}
