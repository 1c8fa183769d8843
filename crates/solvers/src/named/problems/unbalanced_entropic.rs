//! Unbalanced transport with entropy.

use ndarray::Axis;

use super::prelude::*;
use crate::kernels::{self, is_storable};
use crate::named::parameter::Takes::Pair;
use crate::unbalanced_entropic::{self, Settings, divergence};

pub(crate) static SPEC: Spec = Spec {
    summary: "Minimise <C, P> + η KL(P | a bᵀ), plus ρ times the KL divergences of the marginals",
    parameters: &[
        ETA,
        Parameter::required(
            "rho",
            Pair,
            "The weight ρ of both marginals, or that of the rows and that of the columns; inf enforces a marginal",
        ),
    ],
    methods: || vec!["auto"],
    iteration: |_| "an accelerated update of all rows and columns, or a Newton step",
    tolerance: || {
        bounds(
            "the L1 distance of the marginals from those that the duals ask for",
            Settings::new(1.0, [1.0; 2]).tolerance,
        )
    },
    stopping: Stopping::OwnMarginals,
    uses: Uses { pairs: true, matrix_free: true, ..Uses::NOTHING },
    example: "{clouds} --eta 0.1 --rho 1,5",
    remark: None,
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("eta")?, given.pair("rho")?);
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        unbalanced_entropic::solve(problem, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let weights = [plan.problem.a(), plan.problem.b()];
        let reference_mass = kernels::sum(weights[0]) * kernels::sum(weights[1]);
        let mut objective =
            plan.entropic_cost(self.eta) + self.eta * (reference_mass - plan.masses.sum());
        let mut violation = 0.0;
        for (side, rho) in self.rho.into_iter().enumerate() {
            for (&mass, &weight) in plan.masses.sum_axis(Axis(1 - side)).iter().zip(weights[side]) {
                // A point without weight may get no mass.
                if weight > 0.0 {
                    objective -= self.eta * mass * weight.ln();
                }
                if weight > 0.0 && rho.is_finite() {
                    objective += rho * divergence(&[mass], &[weight.ln()]);
                } else {
                    violation += (mass - weight).abs();
                }
            }
        }
        Ok(plan.grade(objective, violation))
    }

    fn is_symmetric(&self) -> bool {
        self.rho[0] == self.rho[1]
    }

    fn prefers_points(&self, points: &PointCost) -> Option<bool> {
        let (n, m) = points.shape();
        Some(!is_storable(n.saturating_mul(m)))
    }

    fn caution(&self, problem: &Problem, solution: &Solution) -> Option<Caution> {
        Caution::of_idle_plan(problem, solution, "raise rho, or scale the cost down")
    }
}
