//! Domain adaptation with one problem's plan.

use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_records::{Row, refuse};
use ot_solvers::named::{Kind as ProblemKind, Recipe};

use super::inputs::Inputs;
use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::columns::{ACCURACY, ITERATIONS, MARGINAL_ERROR, METHOD, WORK, column};
use crate::study::contenders::{Contenders, with_defaults};
use crate::study::grading::{adapted_accuracy, evidence, unadapted_accuracy, violations};
use crate::study::{Context, Kind, Study, require_labels, settings};

pub(super) const ADAPTATION: Kind = Kind::new::<Adaptation>(
    "adaptation",
    &[
        METHOD,
        ITERATIONS,
        WORK,
        MARGINAL_ERROR,
        ACCURACY,
        column("unadapted_accuracy", "The accuracy without moving the source"),
        column("accuracy_gain", "The accuracy less that"),
    ],
);

settings! {
    /// The accuracy on the target of one nearest neighbour among the mapped source points.
    struct Adaptation {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// Its data.
        #[serde(flatten)]
        inputs: Inputs,
        /// One of the problem's methods, or of `[solvers]`; by default `auto`.
        method: Option<String>,
        /// The tolerance; by default the problem's, and 1e-6 for one of `[solvers]`.
        tolerance: Option<Positive>,
        /// The iteration limit of each solve.
        max_iterations: Option<Count>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Adaptation {
    fn recipe(&self) -> Result<Recipe, Fault> {
        let method =
            self.method.as_deref().filter(|_| self.contenders().is_empty()).unwrap_or("auto");
        self.parameters.recipe(self.problem, method, self.tolerance.map(|tolerance| tolerance.0))
    }
}

impl Study for Adaptation {
    fn contenders(&self) -> Vec<&str> {
        Vec::from_iter(
            self.method.as_deref().filter(|method| !self.built_in_methods().contains(method)),
        )
    }

    fn built_in_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn check(&self) -> Result<(), Fault> {
        self.inputs.clouds().ok_or_else(|| Fault::at(&[], "give source and target"))?;
        self.inputs.check()?;
        self.recipe().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (drawn, recipe) = (self.inputs.draw(context)?, self.recipe()?);
        let (Some([source, target]), Some(sections)) = (&drawn.clouds, self.inputs.clouds()) else {
            refuse!("give source and target")
        };
        require_labels(sections[0], source).and(require_labels(sections[1], target))?;
        let problem = drawn.problem(&recipe)?;
        let instance = drawn.instance(&problem);
        let (plan, row) = if context.solvers().is_empty() {
            let control = limited(&context.control(), self.max_iterations);
            let solution =
                recipe.solve(&drawn.starting_problem(&recipe)?, &instance.extras, &control)?;
            let row = evidence(&problem, &solution);
            (solution.plan, row)
        } else {
            let parameters = with_defaults(self.problem, &self.parameters.row());
            let tolerance = self.tolerance.map_or(1e-6, |tolerance| tolerance.0);
            let plan = match Contenders::new(context, instance).plan(0, &parameters, tolerance) {
                Ok(plan) => plan,
                Err(cause) => return Ok(vec![cause]),
            };
            let (rows, columns) = violations(&problem, &plan);
            (plan, Row::new().with("marginal_error", rows + columns))
        };
        let adapted = adapted_accuracy(&plan, source, target)?;
        let unadapted = unadapted_accuracy(source, target)?;
        let row = row.with("accuracy", adapted).with("unadapted_accuracy", unadapted);
        Ok(vec![row.with("accuracy_gain", adapted - unadapted)])
    }
}
