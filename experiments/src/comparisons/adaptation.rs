//! Domain adaptation with one problem's plan.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::named::{Kind as ProblemKind, Recipe};
use ot_solvers::{Classes, Metric, Problem};

use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::clouds::{Normalize, cost_between};
use crate::study::contenders::{Contenders, Task, with_defaults};
use crate::study::grading::{adapted_accuracy, evidence, unadapted_accuracy, violations};
use crate::study::{Context, Draw, Kind, Study, settings};

pub(super) const ADAPTATION: Kind = Kind::new::<Adaptation>(
    "adaptation",
    &[
        "method",
        "iterations",
        "work",
        "marginal_error",
        "accuracy",
        "unadapted_accuracy",
        "accuracy_gain",
    ],
);

settings! {
    /// The accuracy on the target of one nearest neighbour among the mapped source points.
    struct Adaptation {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// The data section of the source points.
        source: String,
        /// The data section of the target points.
        target: String,
        /// Points drawn from each cloud; by default all.
        n: Option<Count>,
        /// The cost between two points.
        #[serde(default)]
        metric: Metric,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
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
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn contenders(&self) -> Vec<&str> {
        Vec::from_iter(self.method.as_deref().filter(|method| !self.own_methods().contains(method)))
    }

    fn own_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn check(&self) -> Result<(), Fault> {
        self.recipe().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        let source = context.labelled(&self.source, "source", draw)?;
        let target = context.labelled(&self.target, "target", draw)?;
        let cost = self.normalize.apply(cost_between(&source, &target, self.metric)?);
        let problem = Problem::new(cost.view())?;
        let classes = Classes::new(&source.labels);
        let points = Some([source.points.view(), target.points.view()]);
        let task = Task { classes: Some(&classes), points, ..Task::new(&problem, cost.view()) };
        let (plan, row) = if context.solvers().is_empty() {
            let control = limited(&context.control(), self.max_iterations);
            let solution = self.recipe()?.solve(&problem, &task.extras(), &control)?;
            let row = evidence(&problem, &solution);
            (solution.plan, row)
        } else {
            let parameters = with_defaults(self.problem.name(), &self.parameters.row())?;
            let tolerance = self.tolerance.map_or(1e-6, |tolerance| tolerance.0);
            let plan = match Contenders::new(context, task).plan(0, &parameters, tolerance) {
                Ok(plan) => plan,
                Err(cause) => return Ok(vec![cause]),
            };
            let (rows, columns) = violations(&problem, &plan);
            (plan, Row::new().with("marginal_error", rows + columns))
        };
        let adapted = adapted_accuracy(&plan, &source, &target)?;
        let unadapted = unadapted_accuracy(&source, &target)?;
        Ok(vec![
            row.with("accuracy", adapted)
                .with("unadapted_accuracy", unadapted)
                .with("accuracy_gain", adapted - unadapted),
        ])
    }
}
