//! Entropic transport with the non-convex class penalty.

use super::prelude::*;
use super::screenkhorn::{COLUMN_BUDGET, ROW_BUDGET, budget, stray_mass};
use crate::adaptation::lpl1::{self, Inner, SMOOTHING, Settings};
use crate::entropic::{self, screenkhorn};

pub(crate) static SPEC: Spec = Spec {
    summary: "Entropic transport with the non-convex class penalty",
    parameters: &[
        ETA,
        CLASS_WEIGHT,
        Parameter::optional("outer_iterations", Count, "The number of rounds").or("10"),
        Parameter { required: false, ..ROW_BUDGET },
        Parameter { required: false, ..COLUMN_BUDGET },
    ],
    methods: || [entropic::Method::names(), vec!["screenkhorn", "screenkhorn-lbfgsb"]].concat(),
    iteration: |_| "one of the inner method; a limit holds for each round, and the rounds add up",
    tolerance: || bounds("each round's L1 marginal error", Settings::new(1.0, 1.0).tolerance),
    stopping: Stopping::Marginals,
    uses: Uses::LABELS,
    example: "{labelled} --eta 0.5 --lambda 0.5 --predictions labels.csv",
    remark: None,
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("eta")?, given.number("lambda")?);
    settings.rounds = given.count("outer_iterations")?;
    settings.inner = match given.method {
        "screenkhorn" => Inner::Screenkhorn(screenkhorn::Method::Auto, budget(given)?),
        "screenkhorn-lbfgsb" => Inner::Screenkhorn(screenkhorn::Method::Lbfgsb, budget(given)?),
        other => Inner::Entropic(other.parse()?),
    };
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        lpl1::solve(problem, extras.classes_for("lpl1")?, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let blocks = plan.block_sums(plan.extras.classes_for("lpl1")?, |mass| mass)?;
        let penalty = (blocks + SMOOTHING).sqrt().sum();
        plan.as_coupling(plan.entropic_cost(self.eta) + self.lambda * penalty)
    }

    fn caution(&self, problem: &Problem, solution: &Solution) -> Option<Caution> {
        stray_mass(problem, solution).filter(|_| matches!(self.inner, Inner::Screenkhorn(..)))
    }
}
