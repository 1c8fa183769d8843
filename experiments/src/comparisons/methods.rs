//! A race between the methods of one problem.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive, Set};
use ot_solvers::named::{Kind as ProblemKind, Recipe};
use ot_solvers::{Control, Solution};

use super::inputs::Inputs;
use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::columns::{GAP, column};
use crate::study::contenders::{Contenders, Judge};
use crate::study::grading::{evidence, transport_cost};
use crate::study::{Context, Kind, Study, settings};

pub(super) const METHODS: Kind = Kind::new::<Methods>(
    "methods",
    &[column("tolerance", "The tolerance that the method ran to"), GAP],
)
.open_to_contenders()
.timed_against(&["auto"]);

settings! {
    /// Several methods of one problem, each run to each tolerance.
    struct Methods {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// Its data.
        #[serde(flatten)]
        inputs: Inputs,
        /// The methods that are compared: the problem's own, and any of `[solvers]`.
        methods: Set<String>,
        /// The one of the methods that speed-ups are measured against.
        baseline: String,
        /// Each method runs to each of these.
        tolerances: Set<Positive>,
        /// The iteration limit of each solve.
        max_iterations: Option<Count>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Methods {
    fn is_built_in(&self, method: &str) -> bool {
        self.problem.methods().contains(&method)
    }

    fn built_in(&self) -> impl Iterator<Item = &str> {
        self.methods.iter().map(String::as_str).filter(|method| self.is_built_in(method))
    }

    fn recipe(&self, method: &str, tolerance: Option<f64>) -> Result<Recipe, Fault> {
        self.parameters.recipe(self.problem, method, tolerance)
    }
}

impl Study for Methods {
    fn contenders(&self) -> Vec<&str> {
        self.methods.iter().map(String::as_str).filter(|method| !self.is_built_in(method)).collect()
    }

    fn built_in_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn check(&self) -> Result<(), Fault> {
        self.inputs.check()?;
        if !self.methods.contains(&self.baseline) {
            let message = format!("the baseline '{}' is not listed in methods", self.baseline);
            return Err(Fault::at(&["baseline"], message));
        }
        self.built_in().chain(["auto"]).try_for_each(|method| self.recipe(method, None).map(drop))
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let drawn = self.inputs.draw(context)?;
        let problem = drawn.problem(&self.recipe("auto", None)?)?;
        let instance = drawn.instance(&problem);
        let tightest = self.tolerances[0].0;
        let (parameters, control) = (self.parameters.row(), context.control());
        let judge = Judge::new(instance, self.problem, &parameters, tightest, &control)?;
        let contenders = Contenders::new(context, instance);

        let mut all = Vec::new();
        for &Positive(tolerance) in self.tolerances.iter().rev() {
            let recipes =
                self.built_in().map(|method| Ok((method, self.recipe(method, Some(tolerance))?)));
            let recipes: Vec<(&str, Recipe)> = recipes.collect::<Result<_>>()?;
            let name = |(method, _): &(&str, Recipe)| {
                Row::new().with("method", *method).with("tolerance", tolerance)
            };
            let solve = |(_, recipe): &(&str, Recipe), control: &Control| {
                // A matrix is made before the clock starts, but what a method makes of points is on it.
                let from_points =
                    self.inputs.from_points.then(|| drawn.starting_problem(recipe)).transpose()?;
                let problem = from_points.as_ref().unwrap_or(&problem);
                let control = limited(control, self.max_iterations);
                Ok(recipe.solve(problem, &instance.extras, &control)?)
            };
            let grade = |_: &(&str, Recipe), solution: Solution| {
                Ok(evidence(&problem, &solution)
                    .with("gap", solution.gap)
                    .with("transport_cost", transport_cost(&drawn.cost, &solution.plan))
                    .and(&judge.row(solution.plan, tolerance)?))
            };
            let shared = Row::new().with("tolerance", tolerance);
            let externals = contenders.externals(Some(&judge), tolerance, &shared);
            let mut rows = context.race_with(externals, &recipes, name, solve, grade)?;
            context.add_ratios(&mut rows, &self.baseline);
            all.extend(rows);
        }
        Ok(all)
    }
}
