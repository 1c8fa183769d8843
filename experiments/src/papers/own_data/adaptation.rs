//! Domain adaptation with one problem's plan.

use ot_results::Row;
use ot_results::settings::Fault;
use ot_results::settings::values::{Count, Positive};
use ot_solvers::named::{Extras, Kind as ProblemKind, Recipe};
use ot_solvers::{Classes, Metric, Problem};

use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::clouds::{Normalize, cost_between};
use crate::study::grading::{adapted_accuracy, evidence, unadapted_accuracy};
use crate::study::{Context, Draw, Kind, Study, settings};

pub(super) const ADAPTATION: Kind = Kind::new::<Adaptation>(
    "adaptation",
    &["iterations", "work", "marginal_error", "accuracy", "unadapted_accuracy", "accuracy_gain"],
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
        /// The method; by default `auto`.
        method: Option<String>,
        /// The tolerance; by default the problem's.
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
        let method = self.method.as_deref().unwrap_or("auto");
        self.parameters.recipe(self.problem, method, self.tolerance.map(|tolerance| tolerance.0))
    }
}

impl Study for Adaptation {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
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
        let mut extras = Extras::default();
        extras.classes = Some(&classes);
        extras.points = Some([source.points.view(), target.points.view()]);
        let control = limited(&context.control(), self.max_iterations);
        let solution = self.recipe()?.solve(&problem, &extras, &control)?;
        let adapted = adapted_accuracy(&solution.plan, &source, &target)?;
        let unadapted = unadapted_accuracy(&source, &target)?;
        Ok(vec![
            evidence(&problem, &solution)
                .with("accuracy", adapted)
                .with("unadapted_accuracy", unadapted)
                .with("accuracy_gain", adapted - unadapted),
        ])
    }
}
