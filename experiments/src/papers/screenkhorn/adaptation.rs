//! Figures 5, 8 and 9: lpl1 domain adaptation with each inner solver.

use ot_records::Row;
use ot_records::settings::values::{AtLeastOne, Count, NonNegative, Positive, Set};
use ot_solvers::adaptation::lpl1;
use ot_solvers::entropic::Stopping;
use ot_solvers::{Classes, Control, Problem, Solution};

use super::{Inner, Recipe, Solver, Variant, features};
use crate::failure::Result;
use crate::study::clouds::{Normalize, passes, squared_cost};
use crate::study::columns::{ACCURACY, DECIMATION, MARGINAL_ERROR};
use crate::study::grading::{adapted_accuracy, evidence, unadapted_accuracy};
use crate::study::{Context, Draw, Kind, Section, Study, settings};

pub(super) const ADAPTATION: Kind =
    Kind::new::<Adaptation>("screenkhorn-adaptation", &[DECIMATION, MARGINAL_ERROR, ACCURACY])
        .timed_against(&["auto"]);

settings! {
    /// The time and accuracy of lpl1 domain adaptation with each inner solver.
    struct Adaptation {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points a side, the same number from each class; by default all.
        n: Option<Count>,
        /// Replaces 16×16 images by the features of a domain-adversarial network after so many steps.
        network_steps: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The weight λ of the class penalty.
        lambda: NonNegative,
        /// The rounds of lpl1.
        rounds: Count,
        /// The methods that are compared.
        methods: Set<Solver>,
        /// Screenkhorn keeps one point in so many; it runs once for each.
        decimations: Set<AtLeastOne>,
        /// The iteration limit of `sinkhorn-2019` in each round.
        baseline_iterations: Count,
        /// The marginal error at which `sinkhorn` and `auto` end a round.
        tolerance: Positive,
        /// Whether `screenkhorn` stops by the paper's rule, as the authors' code has it. By default its gradient is scaled by the plan's mass.
        authors_stop: Option<bool>,
    }
}

impl Study for Adaptation {
    fn effort(&self) -> f64 {
        let per_round =
            self.baseline_iterations.0 + 25 * self.methods.len() * self.decimations.len();
        passes((self.rounds.0 * per_round) as f64, self.n)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = self.n.map_or(Draw::All, |n| Draw::Balanced(n.0));
        let drawn = [
            context.labelled(&self.source, "source", draw)?,
            context.labelled(&self.target, "target", draw)?,
        ];
        let [source, target] = match self.network_steps {
            Some(steps) => {
                features::of_network(context, [&self.source, &self.target], steps.0, drawn)?
            }
            None => drawn,
        };
        let classes = Classes::new(&source.labels);
        // As in the authors' code, the cost matrix is on the clock.
        let solve = |variant: &Variant, control: &Control| {
            let Recipe { method, stopping, tolerance, limit } = variant.recipe(self.tolerance.0);
            let is_unscaled = variant.0 == Solver::Screenkhorn && self.authors_stop == Some(true);
            let stopping = if is_unscaled { Stopping::Unscaled } else { stopping };
            let inner = match method {
                Inner::Whole(method) => lpl1::Inner::Entropic(method),
                Inner::Screened(method, budget) => lpl1::Inner::Screenkhorn(method, budget),
            };
            let settings = lpl1::Settings::new(self.eta.0, self.lambda.0)
                .rounds(self.rounds.0)
                .inner(inner)
                .stopping(stopping)
                .tolerance(tolerance);
            let limit =
                if variant.0 == Solver::Sinkhorn2019 { self.baseline_iterations.0 } else { limit };
            let cost = squared_cost(&source, &target, self.normalize)?;
            let problem = Problem::new(cost.view())?;
            let solution =
                lpl1::solve(&problem, &classes, &settings, &control.max_iterations(limit))?;
            Ok((cost, solution))
        };
        let grade = |_: &Variant, (cost, solution): (ndarray::Array2<f64>, Solution)| {
            Ok(evidence(&Problem::new(cost.view())?, &solution)
                .with("accuracy", adapted_accuracy(&solution.plan, &source, &target)?))
        };
        let variants = Variant::all(&self.methods, &self.decimations);
        let mut rows = context.race(&variants, |variant| variant.row(), solve, grade)?;
        context.add_ratios(&mut rows, "sinkhorn-2019");
        let unadapted = unadapted_accuracy(&source, &target)?;
        rows.push(Row::new().with("method", "none").with("accuracy", unadapted));
        Ok(rows)
    }
}
