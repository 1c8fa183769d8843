//! Figures 1 and 2: Sinkhorn's scalings, and ε and κ against the budget.

use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::values::{Count, Positive, Set};
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::{Problem, entropic};

use crate::failure::Result;
use crate::study::clouds::{Normalize, draw_cost};
use crate::study::columns::{SERIES, column};
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const SCALINGS: Kind = Kind::new::<Scalings>("sinkhorn-scalings", &[SERIES]).drawing();

settings! {
    /// A picture of Sinkhorn's optimal scalings.
    struct Scalings {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The lines α_u and α_v.
        thresholds: [Positive; 2],
    }
}

impl Study for Scalings {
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
                Mark::Point
                    .at((k as f64, (dual / self.eta.0).exp()))
                    .with("series", format!("exp-{name}"))
            }));
            let level = Row::new().with("mark", Mark::Level.name()).with("y", threshold.0);
            rows.push(level.with("series", format!("alpha-{name}")));
        }
        Ok(rows.into_iter().map(|row| row.with("status", solution.status.name())).collect())
    }
}

pub(super) const THRESHOLDS: Kind = Kind::new::<Thresholds>(
    "screening-thresholds",
    &[
        column("budget", "The rows and the columns that are optimised"),
        column("epsilon", "The threshold ε"),
        column("kappa", "The factor κ"),
    ],
);

settings! {
    /// Screenkhorn's ε and κ for each budget.
    struct Thresholds {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The numbers of rows, and of columns, that are kept.
        budgets: Set<Count>,
    }
}

impl Study for Thresholds {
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
