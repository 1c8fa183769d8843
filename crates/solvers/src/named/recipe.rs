//! From names and values to one problem's own settings.

use std::sync::Arc;

use super::extras::Extras;
use super::given::Given;
use super::grade::{Grade, Graded};
use super::kind::Kind;
use super::parameter::Arguments;
use super::spec::{Caution, Solver};
use crate::order::Cell;
use crate::{Control, Error, Plan, PointCost, Problem, Result, Solution};

/// A problem's method and parameters, checked against its list.
#[derive(Clone, Debug)]
pub struct Recipe {
    kind: Kind,
    pub(super) solver: Arc<dyn Solver>,
}

impl Recipe {
    /// Without a `tolerance`, the problem's default holds. Ranges are checked when it is solved.
    ///
    /// # Errors
    /// If the method is unknown, or an argument is missing, of another problem or of the wrong type.
    pub fn new(
        kind: Kind,
        method: &str,
        tolerance: Option<f64>,
        arguments: &Arguments,
    ) -> Result<Self> {
        let known = kind.methods();
        if !known.contains(&method) {
            return Err(Error::UnknownName { what: "method", found: method.to_owned(), known });
        }
        let given = Given::new(kind.name(), kind.parameters(), method, tolerance, arguments)?;
        Ok(Self { kind, solver: (kind.spec().solver)(&given)?.into() })
    }

    /// As [`Self::new`], for arguments that are meant for this method alone.
    ///
    /// # Errors
    /// Also if the method would ignore a screening rule.
    #[doc(hidden)]
    pub fn alone(
        kind: Kind,
        method: &str,
        tolerance: Option<f64>,
        arguments: &Arguments,
    ) -> Result<Self> {
        let recipe = Self::new(kind, method, tolerance, arguments)?;
        if method == "auto" && arguments.contains_key("rule") {
            let reason = "auto works on the support alone, so it has nothing to screen; give the rule with another method";
            return Err(Error::Argument { name: "rule".into(), reason: reason.into() });
        }
        Ok(recipe)
    }

    /// Whether to solve from these points, and not from their matrix: because that is faster, because
    /// the matrix is too large, or because the caller wants it `matrix_free`.
    ///
    /// # Errors
    /// If the method cannot do without the matrix and must.
    #[doc(hidden)]
    pub fn takes_points(&self, points: &PointCost, matrix_free: bool) -> Result<bool> {
        let preference = self.solver.prefers_points(points);
        if matrix_free && !(self.kind.spec().uses.matrix_free && preference.is_some()) {
            return Err(Error::unsupported(
                "only entropic transport by auto or stabilised, and unbalanced-entropic, can be asked to be matrix-free",
            ));
        }
        Ok(matrix_free || preference == Some(true))
    }

    /// The pinned entries of order-constrained transport; other problems have none.
    #[doc(hidden)]
    pub fn order(&self) -> &[Cell] {
        self.solver.order()
    }

    /// Whether the method finds the dual variables of the marginals.
    pub fn has_duals(&self) -> bool {
        self.solver.has_duals()
    }

    /// What to warn of in a solution that has a plan.
    #[doc(hidden)]
    pub fn caution(&self, problem: &Problem, solution: &Solution) -> Option<Caution> {
        self.solver.caution(problem, solution).filter(|_| solution.objective.is_finite())
    }

    /// The mass of a screened plan over that of the weights, if that is far from 1.
    #[doc(hidden)]
    pub fn stray_mass(&self, problem: &Problem, solution: &Solution) -> Option<f64> {
        self.caution(problem, solution)?.stray_mass
    }

    /// Runs the problem's own `solve`.
    ///
    /// # Errors
    /// As that does, and if `extras` lacks what the problem needs.
    pub fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        self.solver.solve(problem, extras, control)
    }

    /// Grades a plan for this recipe's problem.
    ///
    /// # Errors
    /// If the plan has another shape or does not fit in memory, or `extras` lacks what the problem needs.
    pub fn grade(&self, problem: &Problem, extras: &Extras, plan: &Plan) -> Result<Grade> {
        self.solver.grade(&Graded::new(problem, extras, plan)?)
    }
}
