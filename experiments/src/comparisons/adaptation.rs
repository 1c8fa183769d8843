//! Domain adaptation with one problem's plan.

use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_records::{Row, refuse};
use ot_solvers::Plan;
use ot_solvers::named::{Kind as ProblemKind, Recipe};

use super::inputs::Inputs;
use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::columns::{
    ACCURACY, ITERATIONS, MARGINAL_ERROR, METHOD, SELF_REPORTED, WORK, column,
};
use crate::study::contenders::{Contenders, Measures, with_defaults};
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
        SELF_REPORTED,
    ],
)
.measured();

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

    fn takes_grid_of(&self, _: &str) -> bool {
        true
    }

    fn check(&self) -> Result<(), Fault> {
        self.inputs
            .clouds()
            .ok_or_else(|| Fault::at(&[], "give source and target, or an instance"))?;
        self.inputs.check()?;
        self.recipe().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (drawn, recipe) = (self.inputs.draw(context)?, self.recipe()?);
        let (Some([source, target]), Some(sections)) = (&drawn.clouds, self.inputs.clouds()) else {
            refuse!("adaptation needs the points, so its instance must return source and target")
        };
        require_labels(sections[0], source).and(require_labels(sections[1], target))?;
        let problem = drawn.problem(&recipe)?;
        let instance = drawn.instance(&problem);
        let parameters = with_defaults(self.problem, &self.parameters.row());
        let measures = Measures::new(context, instance);
        let unadapted = unadapted_accuracy(source, target)?;
        let scored = |row: Row, plan: &Plan| {
            let adapted = adapted_accuracy(plan, source, target)?;
            let row = row.with("accuracy", adapted).with("unadapted_accuracy", unadapted);
            Ok(measures.add_to(row.with("accuracy_gain", adapted - unadapted), plan, &parameters))
        };
        if context.solvers().is_empty() {
            let control = limited(&context.control(), self.max_iterations);
            let solution =
                recipe.solve(&drawn.starting_problem(&recipe)?, &instance.extras, &control)?;
            let name = Row::new().with("method", self.method.as_deref().unwrap_or("auto"));
            return Ok(vec![scored(name.and(&evidence(&problem, &solution)), &solution.plan)?]);
        }
        let contenders = Contenders::new(context, instance);
        let given =
            parameters.clone().with("max_iterations", self.max_iterations.map(|limit| limit.0));
        let tolerance = self.tolerance.map_or(1e-6, |tolerance| tolerance.0);
        let row_of = |solver: usize| match contenders.plan(solver, &given, tolerance) {
            Ok(plan) => {
                let (rows, columns) = violations(&problem, &plan);
                let row = contenders.name_of(solver).and(&contenders.own_report(solver));
                scored(row.with("marginal_error", rows + columns), &plan)
            }
            Err(cause) => Ok(cause),
        };
        (0..context.solvers().len()).map(row_of).collect()
    }
}
