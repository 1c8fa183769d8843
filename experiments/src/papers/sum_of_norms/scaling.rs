//! The abstract's "more scalable algorithm": how the time of the paper's solver grows beside its rivals'.

use ot_records::Row;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::{Control, Solution, entropic, sum_of_norms};

use super::{Model, PAPER_EPOCHS, Setup};
use crate::failure::Result;
use crate::study::columns::{GAP, column};
use crate::study::{Context, Draw, Kind, Section, Study, settings};

/// Below this the rivals would mostly time their certificates.
const LEAST_GAP: f64 = 1e-6;

pub(super) const SCALING: Kind = Kind::new::<Scaling>(
    "sum-of-norms-scaling",
    &[GAP, column("gigabytes", "What the paper's solver stores for its pairs")],
)
.timed_against(&[]);

settings! {
    /// The time of the paper's solver, of the class penalty l1l2 as the paper ran it, and of two other solvers for OT-SON at the same gap.
    struct Scaling {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points a side, the same number from each class.
        n: Count,
        /// The weight of the row kernel, and of l1l2's entropy.
        lambda1: Positive,
        /// The weight of the column kernel, and of l1l2's classes.
        lambda2: Positive,
    }
}

struct Entrant {
    name: &'static str,
    model: Model,
    solver: sum_of_norms::Method,
}

const ENTRANTS: [Entrant; 4] = [
    Entrant {
        name: "son-stochastic",
        model: Model::SonStochastic,
        solver: sum_of_norms::Method::Stochastic,
    },
    Entrant { name: "pdhg", model: Model::Son, solver: sum_of_norms::Method::Pdhg },
    Entrant { name: "auto", model: Model::Son, solver: sum_of_norms::Method::Auto },
    Entrant { name: "l1l2", model: Model::L1l2, solver: sum_of_norms::Method::Auto },
];

impl Study for Scaling {
    fn effort(&self) -> f64 {
        0.05 + 2e-7 * (self.n.0 as f64).powi(3)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let source = context.labelled(&self.source, "source", Draw::Balanced(self.n.0))?;
        let target = context.labelled(&self.target, "target", Draw::Balanced(self.n.0))?;
        let setup = Setup::new(&source, &target, true)?;
        let solve = |entrant: &Entrant, gap: f64, control: &Control| {
            let son = sum_of_norms::Settings::new(1.0).method(entrant.solver).tolerance(gap);
            let control = match entrant.model {
                Model::SonStochastic => control.max_iterations(PAPER_EPOCHS),
                _ => *control,
            };
            let weights = (self.lambda1.0, self.lambda2.0);
            setup.solve(entrant.model, weights, entropic::Method::Sinkhorn, &son, &control)
        };
        let reached = solve(&ENTRANTS[0], LEAST_GAP, &context.control())?.gap;
        let gap = reached.unwrap_or_default().max(LEAST_GAP);
        let to_gap = |entrant: &Entrant, control: &Control| {
            solve(entrant, if entrant.model == Model::Son { gap } else { LEAST_GAP }, control)
        };
        let grade = |_: &Entrant, solution: Solution| {
            Ok(Row::new()
                .with("iterations", solution.iterations)
                .with("work", solution.work)
                .with("gap", solution.gap))
        };
        let mut rows = context.race(
            &ENTRANTS,
            |entrant| Row::new().with("method", entrant.name),
            to_gap,
            grade,
        )?;
        context.add_ratios(&mut rows, ENTRANTS[0].name);
        rows[0].set("gigabytes", setup.stochastic_bytes() as f64 / 1e9);
        Ok(rows)
    }
}
