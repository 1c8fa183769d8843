//! What each problem states about itself.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use ndarray::ArrayView2;

use super::extras::Extras;
use super::given::Given;
use super::grade::{Grade, Graded};
use super::parameter::Parameter;
use crate::order::Cell;
use crate::{Control, PointCost, Problem, Result, Solution};

/// The facts about a problem that do not depend on its settings.
pub struct Spec {
    pub(super) summary: &'static str,
    pub(super) parameters: &'static [Parameter],
    pub(super) methods: fn() -> Vec<&'static str>,
    /// What one iteration of a method does.
    pub iteration: fn(&str) -> &'static str,
    /// What the tolerance bounds, with its default.
    pub tolerance: fn() -> String,
    /// How a plan is held to that tolerance.
    pub stopping: Stopping,
    /// What it can use beside a cost and weights.
    pub uses: Uses,
    /// The flags of an example. They start with `{cost}`, `{weighted}`, `{clouds}` or `{labelled}` for its files.
    pub example: &'static str,
    /// What its solution must be read with.
    pub remark: Option<&'static str>,
    pub(super) solver: fn(&Given) -> Result<Box<dyn Solver>>,
}

/// What a tolerance asks of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopping {
    /// The objective is within it of the least.
    AbsoluteGap,
    /// The same, relative to the objective.
    RelativeGap,
    /// The marginals are within it, and the plan is right for the marginals that it has.
    Marginals,
    /// The same for a plan that is no coupling, so that the marginals to meet are those of the solution.
    OwnMarginals,
    /// The same for a plan whose mass is a convention.
    ScreenedMarginals,
}

/// The inputs and options that only some problems have.
pub struct Uses {
    /// The classes of the rows.
    pub labels: bool,
    /// Kernels between the rows and between the columns.
    pub kernels: bool,
    /// A list of pairs, without forming its matrix.
    pub pairs: bool,
    /// The request to store no matrix.
    pub matrix_free: bool,
    /// A search over further pins.
    pub search: bool,
}

impl Uses {
    pub(super) const NOTHING: Self =
        Self { labels: false, kernels: false, pairs: false, matrix_free: false, search: false };
    pub(super) const LABELS: Self = Self { labels: true, ..Self::NOTHING };
}

/// A problem's settings, ready to solve with.
pub(super) trait Solver: fmt::Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution>;

    fn grade(&self, plan: &Graded) -> Result<Grade>;

    /// Whether these points serve it better than their matrix; `None` if it would form that anyway.
    fn prefers_points(&self, _: &PointCost) -> Option<bool> {
        None
    }

    /// Whether it can work on borrowed points of single precision.
    fn takes_singles(&self) -> bool {
        false
    }

    /// Whether its time follows the size of a problem, and no tolerance.
    fn is_direct(&self) -> bool {
        false
    }

    /// Whether swapping the two sides leaves the transport cost as it is.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// Solves for many column weights at once, a row for each. Those that it leaves out are solved alone.
    fn solve_together(
        &self,
        _: &Problem,
        histograms: ArrayView2<f64>,
        _: &Control,
    ) -> Vec<Option<Solution>> {
        vec![None; histograms.nrows()]
    }

    fn has_duals(&self) -> bool {
        true
    }

    fn order(&self) -> &[Cell] {
        &[]
    }

    fn caution(&self, _: &Problem, _: &Solution) -> Option<Caution> {
        None
    }
}

/// Why a solution, though it may well be optimal, is seldom what was meant.
#[derive(Clone, Debug)]
pub struct Caution {
    /// What is odd, and what to change.
    pub message: String,
    /// For a screened plan, its mass over that of the weights.
    pub(super) stray_mass: Option<f64>,
}

impl Caution {
    /// For an unbalanced plan that is as good as empty.
    pub(super) fn of_idle_plan(
        problem: &Problem,
        solution: &Solution,
        advice: &str,
    ) -> Option<Self> {
        const LEAST_MOVED_SHARE: f64 = 1e-6;
        let movable = problem.mass().min(problem.b().iter().sum());
        (solution.mass < LEAST_MOVED_SHARE * movable).then(|| Self {
            message: format!("the plan moves next to no mass, since moving costs more than the penalty for staying; {advice}"),
            stray_mass: None,
        })
    }
}
