//! Screenkhorn's approximation of entropic transport.

use super::prelude::*;
use crate::entropic::screenkhorn::{self, Budget, Method, Settings};

pub(super) const ROW_BUDGET: Parameter =
    Parameter::required("n_budget", Count, "The rows that Screenkhorn optimises");
pub(super) const COLUMN_BUDGET: Parameter =
    Parameter::required("m_budget", Count, "The columns that Screenkhorn optimises");

/// A screened plan's mass may be off by this share without a warning.
const MOST_MASS_ERROR: f64 = 0.1;

pub(crate) static SPEC: Spec = Spec {
    summary: "Sinkhorn's dual with floors, on a budget of rows and columns",
    parameters: &[ETA, ROW_BUDGET, COLUMN_BUDGET],
    methods: Method::names,
    iteration: |method| match method.parse().unwrap_or_default() {
        Method::Auto => "an update of the rows and columns in the budget, or a Newton step",
        Method::Lbfgsb => "a step of L-BFGS-B, with its line search",
    },
    tolerance: || {
        bounds("the reduced problem's residual", Settings::new(1.0, Budget::Points(1, 1)).tolerance)
    },
    stopping: Stopping::ScreenedMarginals,
    uses: Uses::NOTHING,
    example: "{cost} --eta 1 --n-budget 6 --m-budget 5",
    remark: Some(
        "the objective is that of Screenkhorn's dual problem; compare plans by their transport cost",
    ),
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings =
        Settings::new(given.number("eta")?, budget(given)?).method(given.method.parse()?);
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        Ok(screenkhorn::solve(problem, self, control)?.solution)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        Ok(plan.grade(plan.entropic_cost(self.eta), 0.0))
    }

    fn caution(&self, problem: &Problem, solution: &Solution) -> Option<Caution> {
        stray_mass(problem, solution)
    }
}

pub(super) fn budget(given: &Given) -> Result<Budget> {
    Ok(Budget::Points(given.count("n_budget")?, given.count("m_budget")?))
}

/// Screenkhorn solves its own problem exactly even where that is far from transport.
pub(super) fn stray_mass(problem: &Problem, solution: &Solution) -> Option<Caution> {
    let ratio = solution.mass / problem.mass();
    ((ratio - 1.0).abs() > MOST_MASS_ERROR).then(|| {
        let rounded = format!("{ratio:.2e}").parse().unwrap_or(ratio);
        let message = format!(
            "the plan's mass is {} times that of the weights, so it is far from a transport plan; raise the budgets or eta",
            crate::error::short(rounded)
        );
        Caution { message, stray_mass: Some(ratio) }
    })
}
