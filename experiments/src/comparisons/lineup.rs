//! A problem with its data and its methods, which the kinds that race methods have in common.

use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Set};
use ot_solvers::named::{Kind as ProblemKind, Recipe};
use ot_solvers::{Control, Problem, Solution};

use super::inputs::{Drawn, Inputs};
use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::Context;
use crate::study::contenders::{Instance, Judge, Scores};

pub(super) struct Lineup<'l> {
    pub(super) problem: ProblemKind,
    pub(super) inputs: &'l Inputs,
    /// The problem's own, and contenders.
    pub(super) methods: &'l Set<String>,
    pub(super) parameters: &'l Parameters,
}

impl<'l> Lineup<'l> {
    fn those(&self, are_built_in: bool) -> Vec<&'l str> {
        let built_in = self.problem.methods();
        let names = self.methods.iter().map(String::as_str);
        names.filter(|name| built_in.contains(name) == are_built_in).collect()
    }

    pub(super) fn built_in(&self) -> Vec<&'l str> {
        self.those(true)
    }

    pub(super) fn contenders(&self) -> Vec<&'l str> {
        self.those(false)
    }

    pub(super) fn recipe(&self, method: &str, tolerance: Option<f64>) -> Result<Recipe, Fault> {
        self.parameters.recipe(self.problem, method, tolerance)
    }

    pub(super) fn check(&self) -> Result<(), Fault> {
        self.inputs.check()?;
        let mut methods = self.built_in().into_iter().chain(["auto"]);
        methods.try_for_each(|method| self.recipe(method, None).map(drop))
    }

    /// For tolerances down to `tightest`. It tells contenders of the iteration `limit`.
    pub(super) fn judge<'j>(
        &self,
        context: &'j Context<'j>,
        instance: Instance<'j>,
        tightest: f64,
        limit: Option<Count>,
    ) -> Result<Judge<'j>> {
        let parameters = self.parameters.row().with("max_iterations", limit.map(|limit| limit.0));
        let judge = Judge::new(instance, self.problem, &parameters, tightest, &context.control())?;
        Ok(judge.scoring(Scores::against_exact(context, instance)?))
    }

    /// What is timed of one of our methods. The matrix of `problem` was made before the clock started, but what
    /// a method makes of points is on it.
    pub(super) fn solve(
        &self,
        drawn: &Drawn,
        problem: &Problem,
        recipe: &Recipe,
        limit: Option<Count>,
        control: &Control,
    ) -> Result<Solution> {
        let from_points =
            self.inputs.from_points.then(|| drawn.starting_problem(recipe)).transpose()?;
        let problem = from_points.as_ref().unwrap_or(problem);
        Ok(recipe.solve(problem, &drawn.extras(), &limited(control, limit))?)
    }
}
