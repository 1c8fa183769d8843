//! Entropic transport with the convex class penalty.

use super::prelude::*;
use crate::adaptation::l1l2::{self, Method, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "Entropic transport with the convex class penalty",
    parameters: &[ETA, CLASS_WEIGHT],
    methods: Method::names,
    iteration: |method| match method.parse().unwrap_or_default() {
        Method::Auto => "an entropic solve, or a Newton step",
        Method::ConditionalGradient => "an entropic solve and a line search",
    },
    tolerance: || bounds("the relative gap", Settings::new(1.0, 1.0).tolerance),
    stopping: Stopping::RelativeGap,
    uses: Uses::LABELS,
    example: "{labelled} --eta 0.5 --lambda 1 --mapped mapped.csv",
    remark: None,
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("eta")?, given.number("lambda")?);
    settings.method = given.method.parse()?;
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        l1l2::solve(problem, extras.classes_for("l1l2")?, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let penalty = plan.block_norms(plan.extras.classes_for("l1l2")?)?;
        plan.as_coupling(plan.entropic_cost(self.eta) + self.lambda * penalty)
    }
}
