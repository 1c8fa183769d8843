//! Transport between two images, which may be too large for a cost matrix.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::named::{Cost, Extras, Input, Kind as ProblemKind, Recipe};
use ot_solvers::{Control, Metric, Solution};

use super::parameters::Parameters;
use super::{image_pairs, limited};
use crate::failure::Result;
use crate::study::columns::{GAP, column};
use crate::study::images::Image;
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const IMAGES: Kind = Kind::new::<Images>(
    "images",
    &[
        column("pixels", "Those of the first image"),
        column("transport_cost", "<C, P>, from the solvers' last check of the plan"),
        column("marginal_error", "The plan's L1 marginal error, from that check"),
        GAP,
    ],
)
.timed_against(&[]);

settings! {
    /// The time that `auto` takes between two matrices of mass, each scaled to a sum of 1.
    struct Images {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// The data section of a set of two images, of rows that are square images, or of the first image's file.
        images: Section,
        /// The data section of the second image's file, if images is the first's.
        second: Option<Section>,
        /// The cost between two pixels.
        #[serde(default)]
        metric: Metric,
        /// The tolerance; by default the problem's.
        tolerance: Option<Positive>,
        /// The iteration limit of each solve.
        max_iterations: Option<Count>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Images {
    fn recipe(&self) -> Result<Recipe, Fault> {
        self.parameters.recipe(self.problem, "auto", self.tolerance.map(|tolerance| tolerance.0))
    }

    fn images(&self, context: &Context) -> Result<[Image; 2]> {
        match &self.second {
            Some(second) => {
                image_pairs::of_files(&[context.file(&self.images)?, context.file(second)?])
            }
            None => image_pairs::of_section(context, &self.images),
        }
    }
}

impl Study for Images {
    fn check(&self) -> Result<(), Fault> {
        self.recipe().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let [source, target] = self.images(context)?;
        let solve = |recipe: &Recipe, control: &Control| {
            let mut input = Input::new(Cost::Points(self.metric));
            input.weights = [Some(&source.masses), Some(&target.masses)];
            input.extras.points = Some([source.pixels.view(), target.pixels.view()]);
            let control = limited(control, self.max_iterations);
            Ok(recipe.solve(&input.problem(recipe)?, &Extras::default(), &control)?)
        };
        // These come from the solvers' last check, since one more pass over all pairs would take far longer than the solve.
        let grade = |_: &Recipe, solution: Solution| {
            Ok(Row::new()
                .with("status", solution.status.name())
                .with("iterations", solution.iterations)
                .with("work", solution.work)
                .with("transport_cost", solution.transport_cost)
                .with("marginal_error", solution.marginal_error)
                .with("gap", solution.gap))
        };
        let name =
            |_: &Recipe| Row::new().with("method", "auto").with("pixels", source.masses.len());
        context.race(&[self.recipe()?], name, solve, grade)
    }
}
