//! Unbalanced transport without entropy. Its two penalties are two problems with one solver.

use super::prelude::*;
use crate::unbalanced::{self, Method, Penalty, Settings};

const COST_WEIGHT: Parameter = Parameter::required("lambda", Number, "The weight λ of the cost");
const PROJECTION: Parameter = Parameter::optional(
    "projection",
    Word,
    "How the duals are made feasible: shifting or rescaling",
)
.or("shifting");

pub(crate) static L2: Spec = Spec {
    summary: "Minimise λ <C, T> plus half the squared errors of the marginals",
    parameters: &[
        COST_WEIGHT,
        Parameter::optional(
            "rule",
            Word,
            "Screen with gap, gap-ctp, sa, sa-ctp or sa-ran; not with auto",
        ),
        PROJECTION,
    ],
    methods: || vec!["auto", "fista", "cd", "lbfgsb"],
    iteration: |method| match method.parse().unwrap_or_default() {
        Method::Auto => "one more entry in the plan",
        Method::Fista => "a gradient step on all entries that are not screened",
        Method::Mm => "a rescaling of all entries that are not screened",
        Method::CoordinateDescent => "a cycle through all entries that are not screened",
        Method::Lbfgsb => "a step of L-BFGS-B, with its line search",
    },
    tolerance: || "the duality gap [default: near rounding]".into(),
    stopping: Stopping::AbsoluteGap,
    uses: Uses::NOTHING,
    example: "{weighted} --lambda 0.1 --method fista --rule sa-ctp",
    remark: None,
    solver: |given| solver(given, Penalty::L2),
};

pub(crate) static KL: Spec = Spec {
    summary: "Minimise λ <C, T> plus the KL divergences of the marginals",
    parameters: &[
        COST_WEIGHT,
        Parameter::optional("epsilon", Number, "Added to each marginal inside the divergence")
            .or("0"),
        Parameter::optional(
            "rule",
            Word,
            "Screen with gap, gap-ctp, ell or ell-ctp; not with auto",
        ),
        PROJECTION,
    ],
    methods: || vec!["auto", "mm", "lbfgsb"],
    example: "{weighted} --lambda 1 --json",
    solver: |given| solver(given, Penalty::Kl { epsilon: given.number("epsilon")? }),
    uses: Uses::NOTHING,
    ..L2
};

fn solver(given: &Given, penalty: Penalty) -> Result<Box<dyn Solver>> {
    let mut settings =
        Settings::new(penalty, given.number("lambda")?).method(given.method.parse()?);
    settings.projection = given.word("projection")?;
    settings.tolerance = given.tolerance;
    // Among several methods with the same arguments, a rule is for those that can screen.
    settings.rule = given.optional("rule", Given::word)?.filter(|_| given.method != "auto");
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        unbalanced::solve(problem, self, control)
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let (mut paid, mut barred) = (0.0, 0.0);
        for node in plan.nodes() {
            // With KL a node without weight pays nothing, but may get no mass.
            if node.weight == 0.0 && self.penalty != Penalty::L2 {
                barred += node.mass;
            } else {
                paid += self.penalty.value(node.mass, node.weight);
            }
        }
        Ok(plan.grade(self.lambda * plan.cost() + paid, barred))
    }

    fn caution(&self, problem: &Problem, solution: &Solution) -> Option<Caution> {
        let mut advice = String::from("lower lambda, which weighs the cost");
        if self.penalty != Penalty::L2 {
            advice += ", and keep epsilon below the weights: it is a mass that each point gets for free, not the weight of an entropy";
        }
        Caution::of_idle_plan(problem, solution, &advice)
    }
}
