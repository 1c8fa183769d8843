//! Figures 1 and 2: Sinkhorn's scalings, and ε and κ against the budget.

use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::{Problem, entropic};
use serde::{Deserialize, Serialize};

use crate::cell::{Context, Row};
use crate::config::values::{Count, Positive, Set};
use crate::failure::Result;
use crate::studies::clouds::{Normalize, draw_cost};
use crate::studies::marks::mark;
use crate::studies::{Kind, Study};

pub(crate) const SCALINGS: Kind = Kind::new::<Scalings>("sinkhorn-scalings", &["series"]).drawing();

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Scalings {
    source: String,
    target: String,
    n: Option<Count>,
    #[serde(default)]
    normalize: Normalize,
    eta: Positive,
    /// The lines α_u and α_v.
    thresholds: [Positive; 2],
}

impl Study for Scalings {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let cost = draw_cost(context, &self.source, &self.target, self.n, self.normalize)?;
        // The scalings are fixed only up to a factor, which plain Sinkhorn's start settles as in the paper.
        let settings = entropic::Settings::new(self.eta.0).method(entropic::Method::Sinkhorn);
        let solution = entropic::solve(&Problem::new(cost.view())?, &settings, &context.control())?;
        let mut rows = Vec::new();
        for ((name, duals), threshold) in
            [("u", &solution.row_duals), ("v", &solution.column_duals)]
                .into_iter()
                .zip(self.thresholds)
        {
            rows.extend(duals.iter().enumerate().map(|(k, dual)| {
                mark("point", (k as f64, (dual / self.eta.0).exp()))
                    .with("series", format!("exp-{name}"))
            }));
            rows.push(
                Row::new()
                    .with("mark", "level")
                    .with("y", threshold.0)
                    .with("series", format!("alpha-{name}")),
            );
        }
        Ok(rows.into_iter().map(|row| row.with("status", solution.status.name())).collect())
    }
}

pub(crate) const THRESHOLDS: Kind =
    Kind::new::<Thresholds>("screening-thresholds", &["budget", "epsilon", "kappa"]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Thresholds {
    source: String,
    target: String,
    n: Option<Count>,
    #[serde(default)]
    normalize: Normalize,
    eta: Positive,
    budgets: Set<Count>,
}

impl Study for Thresholds {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let cost = draw_cost(context, &self.source, &self.target, self.n, self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let row = |&Count(budget): &Count| {
            // Screening fixes ε and κ before the first iteration.
            let settings = screenkhorn::Settings::new(self.eta.0, Budget::Points(budget, budget));
            let screened =
                screenkhorn::solve(&problem, &settings, &context.control().max_iterations(1))?;
            Ok(Row::new()
                .with("budget", budget)
                .with("epsilon", screened.epsilon)
                .with("kappa", screened.kappa))
        };
        self.budgets.iter().map(row).collect()
    }
}
