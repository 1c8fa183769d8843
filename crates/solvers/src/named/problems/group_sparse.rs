//! Group-sparse transport.

use super::prelude::*;
use crate::group_sparse::{self, Method, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "A squared penalty and a sparse class penalty",
    parameters: &[
        Parameter::required("gamma", Number, "The weight γ of the regulariser"),
        Parameter::required(
            "rho",
            Number,
            "The share ρ of the class penalty in it, from 0 and below 1",
        ),
    ],
    methods: Method::names,
    iteration: |method| match method {
        "auto" => "a step of L-BFGS or of Newton's method",
        _ => "a step of L-BFGS, with its line search",
    },
    tolerance: || bounds("the L1 marginal error", Settings::new(1.0, 0.0).tolerance),
    stopping: Stopping::Marginals,
    uses: Uses::LABELS,
    example: "{labelled} --gamma 10 --rho 0.8",
    remark: None,
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("gamma")?, given.number("rho")?);
    settings.method = given.method.parse()?;
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings<'static> {
    fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        group_sparse::solve(problem, extras.classes_for("group-sparse")?, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let squares = 0.5 * (1.0 - self.rho) * plan.masses.pow2().sum();
        let norms = plan.block_norms(plan.extras.classes_for("group-sparse")?)?;
        plan.as_coupling(plan.cost() + self.gamma * (squares + self.rho * norms))
    }
}
