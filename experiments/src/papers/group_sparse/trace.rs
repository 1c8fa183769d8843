//! Figures B and C: the upper bound's error and the blocks computed, along one solve.

use ot_records::Row;
use ot_records::settings::values::{Count, Positive, Set};
use ot_solvers::group_sparse::{Dual, Method, Settings};
use ot_solvers::{Classes, Problem};

use super::{Domains, Memory, Rho};
use crate::failure::Result;
use crate::study::checkpoints::{self, follow_trace};
use crate::study::clouds::{Normalize, passes, squared_cost};
use crate::study::columns::{METHOD, column};
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const TRACE: Kind = Kind::new::<Trace>(
    "group-sparse-trace",
    &[
        METHOD,
        column("points", "The points of the smaller side"),
        column("iteration", "The step of L-BFGS"),
        column("round", "The round between two snapshots"),
        column("unit", "Whether the row is of a step or of a round"),
        column("number", "The number of that step or round"),
        column("blocks", "The blocks of the gradient that were computed"),
        column("blocks_share", "Their share of all blocks"),
        column("bound_error", "By how much the upper bound exceeds the blocks' norms"),
    ],
)
.with_columns(checkpoints::COLUMNS);

settings! {
    /// The blocks computed, and the error of their bound, along one group-sparse solve.
    struct Trace {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight γ of the regulariser.
        gamma: Positive,
        /// The share ρ of the class penalty in the regulariser.
        rho: Rho,
        /// The methods that are compared.
        methods: Set<Method>,
        /// The iteration limit of each solve.
        max_iterations: Count,
        /// What becomes of the memory of L-BFGS after each round; by default it is kept.
        memory: Option<Memory>,
    }
}

impl Study for Trace {
    fn effort(&self) -> f64 {
        passes((self.max_iterations.0 * self.methods.len()) as f64, self.n)
    }

    /// A row for each iteration, and one for each round between two snapshots.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let [source, target] =
            Domains::Sections { source: &self.source, target: &self.target, sizes: [self.n; 2] }
                .draw(context)?;
        let cost = squared_cost(&source, &target, self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let dual = Dual::new(&problem, &Classes::new(&source.labels))?;
        let mut rows = Vec::new();
        for &method in self.methods.iter() {
            let settings = Settings::new(self.gamma.0, self.rho.0).method(method);
            let settings = settings.restarts(self.memory == Some(Memory::Restarted));
            let limit = self.max_iterations.0;
            let trace = context.trace(
                |_| true,
                |control| Ok(dual.maximize(&settings, &control.max_iterations(limit))?),
            )?;
            let total = |done: usize, name: &str| {
                done.checked_sub(1).and_then(|k| trace[k].detail(name)).unwrap_or_default()
            };
            let between = |from: usize, to: usize| {
                let (blocks, evaluations) = (
                    total(to, "blocks") - total(from, "blocks"),
                    total(to, "evaluations") - total(from, "evaluations"),
                );
                let row = Row::new()
                    .with("method", method.name())
                    .with("points", cost.nrows().min(cost.ncols()));
                row.with("blocks", blocks)
                    .with("blocks_share", blocks / (evaluations * dual.block_count() as f64))
            };
            let steps = checkpoints::up_to(trace.len(), 1.0);
            let place = |done: usize| Row::new().with("iteration", done).with("number", done);
            let step = |index: usize| {
                let row = between(index, index + 1).with("unit", "step");
                row.with("bound_error", trace[index].detail("bound_error"))
            };
            rows.extend(follow_trace(&trace, &steps, place, step)?);

            let period = settings.period;
            let ends: Vec<usize> = (period..=trace.len()).step_by(period).collect();
            let place =
                |done: usize| Row::new().with("round", done / period).with("number", done / period);
            let round = |index: usize| between(index + 1 - period, index + 1).with("unit", "round");
            rows.extend(follow_trace(&trace, &ends, place, round)?);
        }
        Ok(rows)
    }
}
