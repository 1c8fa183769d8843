//! Figures B and C: the upper bound's error and the blocks computed, along one solve.

use ot_solvers::group_sparse::{Dual, Method, Settings};
use ot_solvers::{Classes, Problem};
use serde::{Deserialize, Serialize};

use super::{Rho, Task};
use crate::cell::{Context, Row};
use crate::config::values::{Count, Positive, Set};
use crate::failure::Result;
use crate::studies::clouds::{Normalize, passes, squared_cost};
use crate::studies::{Kind, Study};

pub(crate) const TRACE: Kind = Kind::new::<Trace>(
    "group-sparse-trace",
    &["method", "points", "iteration", "round", "blocks", "blocks_share", "bound_error"],
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Trace {
    source: String,
    target: String,
    n: Option<Count>,
    #[serde(default)]
    normalize: Normalize,
    gamma: Positive,
    rho: Rho,
    methods: Set<Method>,
    max_iterations: Count,
}

impl Study for Trace {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn effort(&self) -> f64 {
        passes((self.max_iterations.0 * self.methods.len()) as f64, self.n)
    }

    /// A row for each iteration, and one for each round between two snapshots.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let [source, target] =
            Task::Sections { source: &self.source, target: &self.target, sizes: [self.n; 2] }
                .draw(context)?;
        let cost = squared_cost(&source, &target, self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let dual = Dual::new(&problem, &Classes::new(&source.labels))?;
        let mut rows = Vec::new();
        for &method in self.methods.iter() {
            let settings = Settings::new(self.gamma.0, self.rho.0).method(method);
            let (_, trace) = context.trace(
                |_| true,
                |control| {
                    Ok(dual.maximize(&settings, &control.max_iterations(self.max_iterations.0))?)
                },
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
            for done in 1..=trace.len() {
                rows.push(
                    between(done - 1, done)
                        .with("iteration", done)
                        .with("bound_error", trace[done - 1].detail("bound_error")),
                );
                rows.extend(done.is_multiple_of(settings.period).then(|| {
                    between(done - settings.period, done).with("round", done / settings.period)
                }));
            }
        }
        Ok(rows)
    }
}
