//! Optimal transport with a group-sparse regulariser (Blondel, Seguy and Rolet 2018), and the
//! block skipping of Ida, Kanai, Adachi, Kumagai and Fujiwara (2023).

mod auto;
mod blocks;
mod hessian;
mod lbfgs;
mod semi_dual;
mod snapshot;

use crate::control::Monitor;
use crate::error::{require, require_non_negative, require_positive};
use crate::macros::{named_enum, setters};
use crate::problem::gather;
use crate::solution::warm_start::starting_duals;
use crate::solution::{Candidate, Measured, ROUNDING, Requirement};
use crate::{Classes, Control, Plan, Problem, Result, Route, Solution, Status};
use blocks::{Blocks, Entry, Weights};

named_enum! {
    /// An algorithm for [`solve`]. All but `auto` are L-BFGS on the dual from zero, and have the same
    /// iterates bit for bit.
    #[derive(Default)]
    pub enum Method as "group-sparse method" {
        /// The semi-dual in α, with the tight bound, by L-BFGS and then Newton steps, along a decreasing γ.
        /// Where those stall or are slow, they start again from the duals of an interior-point method.
        /// At a γ so large that few blocks are zero, it first tries `tight`.
        #[default]
        Auto = "auto",
        /// The paper's baseline, which computes every block.
        Origin = "origin",
        /// The paper's method (Algorithms 1 and 2): the upper bound (6) skips blocks, and the blocks that
        /// the lower bound (7) finds nonzero are computed without that test.
        Fast = "fast",
        /// The same without the lower bound.
        FastUpperOnly = "fast-upper-only",
        /// Not in the paper: `z̃ + √g [max Δα + Δβ + min(0, max f̃)]₊` in place of (6), which remembers
        /// how far below zero a block lies.
        Tight = "tight",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The weight γ of the regulariser.
    pub gamma: f64,
    /// The share ρ, in `[0, 1)`, of the group norms in it.
    pub rho: f64,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// On the L1 marginal error, relative to the mass. Default: 1e-6.
    pub tolerance: f64,
    /// Iterations between snapshots. Default: 10.
    pub period: usize,
    /// Whether L-BFGS starts afresh after each period, in the baseline too. Default: it keeps its memory.
    pub restarts: bool,
    /// A solution of a similar problem, whose duals are the start.
    pub warm_start: Option<&'a Solution>,
}

impl<'a> Settings<'a> {
    /// The defaults, for given weights.
    pub fn new(gamma: f64, rho: f64) -> Self {
        Self {
            gamma,
            rho,
            method: Method::Auto,
            tolerance: 1e-6,
            period: 10,
            restarts: false,
            warm_start: None,
        }
    }

    setters!(method: Method, tolerance: f64, period: usize, restarts: bool, warm_start: &'a Solution);

    fn weights(&self) -> Result<Weights> {
        require_positive("gamma", self.gamma)?;
        require((0.0..1.0).contains(&self.rho), "rho", self.rho, "at least 0 and below 1")?;
        require_non_negative("the tolerance", self.tolerance)?;
        require(self.period > 0, "the period", 0.0, "at least 1")?;
        Ok(Weights { q: self.gamma * (1.0 - self.rho), tau: self.gamma * self.rho })
    }
}

/// Minimises `<C, T> + (q/2) Σ T_ij² + τ Σ_lj |T_lj|₂` over plans with marginals `a` and `b`, where
/// `q = γ (1 - ρ)`, `τ = γ ρ`, and the block `T_lj` is the part of column `j` in class `l`.
///
/// It maximises the dual (4), `D = aᵀα + bᵀβ - Σ_lj [z_lj - τ]₊² / (2q)` with
/// `z_lj = |[α_i + β_j - C_ij]₊|₂`, until the marginal error is within the tolerance. The objective
/// returned is `D`, which is far more accurate than the primal value of a nearly feasible plan.
/// An iteration is an L-BFGS or Newton step; the default limit is 10,000. The plan is sparse.
///
/// Departures from the paper, which states no stopping rule:
/// - The norms around scalars in (7) are absolute values.
/// - L-BFGS has a memory of 10 pairs, and its line search may take 60 trials. The paper leaves
///   [`Settings::restarts`] open.
/// - The upper bounds between the blocks that the lower bound spares are tested a vector at a time, and
///   not at all if the largest that the column can have is too small. The same blocks are computed.
///
/// The L-BFGS methods tell an observer the details `blocks` and `evaluations` so far, and at each
/// snapshot `bound_error`, the mean of the upper bound less `z` just before it.
///
/// # Errors
/// If a setting is out of range, a row has no label, a cost is infinite, or the masses differ.
pub fn solve(
    problem: &Problem,
    classes: &Classes,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    let dual = Dual::new(problem, classes)?;
    dual.solution(&dual.maximize(settings, control)?)
}

/// The steps of [`solve`] apart, so that one sorted copy of the cost serves many settings.
#[derive(Debug)]
pub struct Dual<'p> {
    problem: Problem<'p>,
    blocks: Blocks,
}

/// Where [`Dual::maximize`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ascent {
    /// How it ended. Only [`Dual::solution`] forms the plan, and checks a claim of convergence.
    pub status: Status,
    /// `D`.
    pub objective: f64,
    /// L-BFGS or Newton steps.
    pub iterations: usize,
    /// Evaluations of the gradient.
    pub evaluations: usize,
    /// Blocks computed for gradients; snapshots are not counted.
    pub blocks: u64,
    /// Matrix entries processed, with the snapshots.
    pub work: u64,
    /// For the L-BFGS methods, the share of the time that those blocks took.
    pub block_time_share: Option<f64>,
    /// In the order of the sorted rows.
    alpha: Vec<f64>,
    beta: Vec<f64>,
    weights: Weights,
    tolerance: f64,
    route: Route,
    /// The plan, where the duals are too large to give it to enough digits.
    entries: Option<Vec<Entry>>,
}

impl<'p> Dual<'p> {
    /// Sorts the rows by class and stores each column contiguously.
    ///
    /// # Errors
    /// As [`solve`].
    pub fn new(problem: &'p Problem, classes: &Classes) -> Result<Self> {
        classes.require_rows("the cost", problem.shape())?;
        problem
            .require_finite_cost("finite, since the group-sparse solvers cannot forbid pairs")?;
        let problem = problem.balanced()?;
        Ok(Self { blocks: Blocks::new(&problem, classes)?, problem })
    }

    /// The number of blocks: classes times columns, of those with weight.
    pub fn block_count(&self) -> usize {
        self.blocks.classes() * self.blocks.b.len()
    }

    /// Finds the duals.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn maximize(&self, settings: &Settings, control: &Control) -> Result<Ascent> {
        let weights = settings.weights()?;
        let warm = starting_duals(&self.problem, settings.warm_start)?.zip(settings.warm_start);
        let start = warm.map(|(beta, start)| {
            let alpha = self.blocks.rows.iter().map(|&i| start.row_duals[i]).collect();
            (alpha, gather(&beta, &self.blocks.columns))
        });
        let mut monitor = Monitor::new(control, 10_000);
        Ok(match settings.method {
            Method::Auto => {
                auto::maximize(&self.problem, &self.blocks, weights, settings, start, &mut monitor)?
            }
            _ => lbfgs::maximize(&self.blocks, weights, settings, start, &mut monitor),
        })
    }

    /// The plan of these duals, with its evidence.
    ///
    /// # Errors
    /// If `ascent` belongs to a problem of another shape.
    pub fn solution(&self, ascent: &Ascent) -> Result<Solution> {
        let blocks = &self.blocks;
        let (found, expected) =
            ((ascent.alpha.len(), ascent.beta.len()), (blocks.a.len(), blocks.b.len()));
        if found != expected {
            return Err(crate::Error::Shape { what: "the ascent", found, expected });
        }
        self.problem.on_support(|problem, support| {
            let place_of = |row| support.rows.partition_point(|other| other < row);
            let place: Vec<usize> = blocks.rows.iter().map(place_of).collect();
            let mut sorted_place = vec![0; found.0];
            place.iter().enumerate().for_each(|(sorted, &i)| sorted_place[i] = sorted);
            let computed = || blocks.plan(&ascent.alpha, &ascent.beta, ascent.weights);
            let entries = ascent.entries.clone().unwrap_or_else(computed).into_iter();
            let entries = entries
                .map(|Entry { row, column, mass }| (place[row as usize] as u32, column, mass));
            let plan = Plan::sparse(found, entries.collect());
            let measured = Measured::by(plan, |i, j| blocks.cost(sorted_place[i], j));
            let alpha = gather(&ascent.alpha, &sorted_place);
            let candidate = Candidate {
                objective: ascent.objective,
                ..Candidate::new(ascent.status, measured, alpha, ascent.beta.clone())
            };
            let mut monitor = Monitor::new(&Control::default(), 0);
            monitor.iterations = ascent.iterations;
            monitor.work = ascent.work;
            monitor.route = ascent.route;
            let rule = [Requirement::Marginals(ascent.tolerance + ROUNDING)];
            Ok(candidate.checked(problem, &rule, &monitor))
        })
    }
}
