//! Partial transport, exact and entropic.

use ndarray::Axis;

use super::prelude::*;
use crate::kernels::is_storable;
use crate::partial::{self, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "Minimise <C, P> + η Σ P log P over plans of a given mass that stay within the weights",
    parameters: &[
        Parameter::optional(
            "mass",
            Number,
            "The mass to move; by default the smaller sum of weights",
        ),
        Parameter::optional("eta", Number, "The weight η of the entropy").or("0"),
    ],
    methods: || vec!["auto"],
    iteration: |_| "as for exact transport or, with entropy, for entropic transport",
    tolerance: || {
        bounds(
            "with entropy, the L1 distance of the marginals from those that the duals ask for",
            Settings::default().tolerance,
        )
    },
    stopping: Stopping::Marginals,
    uses: Uses { pairs: true, ..Uses::NOTHING },
    example: "{weighted} --mass 0.5",
    remark: Some("the marginal error is the mass that stays behind, on both sides together"),
    solver,
};

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::default().eta(given.number("eta")?);
    settings.mass = given.optional("mass", Given::number)?;
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        partial::solve(problem, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let [rows, columns] = [1, 0].map(|axis| plan.masses.sum_axis(Axis(axis)).to_vec());
        let breach = partial::breach(plan.problem, &rows, &columns, self.mass_in(plan.problem)?);
        Ok(plan.grade(plan.entropic_cost(self.eta), breach))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn prefers_points(&self, points: &PointCost) -> Option<bool> {
        let (n, m) = points.shape();
        Some(self.eta == 0.0 || !is_storable(n.saturating_mul(m)))
    }
}
