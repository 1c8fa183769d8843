//! Figures 3 and 4: the gap and the screened share along a solve.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive, Set};
use ot_solvers::unbalanced::{self, Method, Projection, Rule, Settings};

use super::{PenaltyName, Source, check_combination};
use crate::failure::Result;
use crate::study::checkpoints::{self, follow_trace};
use crate::study::columns::column;
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const TRACE: Kind = Kind::new::<Trace>(
    "unbalanced-trace",
    &[
        column("rule", "The screening rule"),
        column("projection", "How the duals are made feasible"),
        column("size", "The bins of a histogram"),
        column("iteration", "The optimiser's iteration"),
        column("duality_gap", "The gap there"),
        column("excess", "The objective less the least one"),
        column("screened", "The share of the entries that were removed"),
    ],
)
.with_columns(checkpoints::COLUMNS);

/// Rows are kept at iterations that grow by this factor.
const SPACING: f64 = 1.25;

settings! {
    /// The gap and the screened share along one unbalanced solve.
    struct Trace {
        /// The bins of two random Gaussian histograms.
        bins: Option<Count>,
        /// A data section with a histogram in each row, in place of bins.
        histograms: Option<Section>,
        /// The data section of the histograms' cost; by default they are square images.
        cost: Option<Section>,
        /// Added to every cost.
        cost_offset: Option<NonNegative>,
        /// The penalty on the marginals.
        penalty: PenaltyName,
        /// Added to each marginal inside the KL divergence; by default 0.
        epsilon: Option<NonNegative>,
        /// The weight λ of the cost.
        lambda: Positive,
        /// The optimiser that is screened.
        optimiser: Method,
        /// The screening rules; each is run.
        rules: Set<Rule>,
        /// The ways of making the duals feasible; each is run.
        projections: Set<Projection>,
        /// The iterations between two screenings.
        period: Count,
        /// The duality gap at which a solve stops.
        gap: NonNegative,
        /// The iteration limit of each solve.
        max_iterations: Count,
    }
}

impl Trace {
    fn source(&self) -> Source<'_> {
        Source {
            bins: self.bins,
            deviation: None,
            histograms: self.histograms.as_deref(),
            cost: self.cost.as_deref(),
        }
    }
}

impl Study for Trace {
    fn effort(&self) -> f64 {
        self.source().effort(
            (self.max_iterations.0.min(10_000) * self.rules.len() * self.projections.len()) as f64
                / 4.0,
        )
    }

    fn check(&self) -> Result<(), Fault> {
        self.source().check()?;
        check_combination(self.penalty.with(self.epsilon), self.optimiser, &self.rules)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let mut histograms = self.source().draw(context)?;
        histograms.cost += self.cost_offset.map_or(0.0, |offset| offset.0);
        let (problem, exact) =
            (histograms.problem()?, Settings::new(self.penalty.with(self.epsilon), self.lambda.0));
        let optimum = histograms.optimum(&exact, context)?;
        let last = (self.max_iterations.0 / self.period.0).max(1);
        let checks = checkpoints::up_to(last, SPACING);
        let entries = histograms.entries(exact.penalty) as f64;

        let mut rows = Vec::new();
        for (&rule, &projection) in self
            .rules
            .iter()
            .flat_map(|rule| self.projections.iter().map(move |projection| (rule, projection)))
        {
            let settings = exact.clone().method(self.optimiser).rule(rule).projection(projection);
            let settings =
                settings.period(self.period.0).tolerance(self.gap.0).seed(context.trial() as u64);
            let solve = |control: &ot_solvers::Control| {
                let control = control.max_iterations(last * self.period.0);
                Ok(unbalanced::solve(&problem, &settings, &control)?)
            };
            let trace = context.trace(|progress| !progress.residual.is_nan(), solve)?;
            let place = |check: usize| Row::new().with("iteration", check * self.period.0);
            let describe = |index: usize| {
                let progress = &trace[index];
                Row::new()
                    .with("rule", rule.name())
                    .with("projection", projection.name())
                    .with("size", histograms.a.len())
                    .with("duality_gap", progress.residual)
                    .with("excess", progress.detail("primal").map(|primal| primal - optimum))
                    .with("screened", progress.detail("surviving").map(|left| 1.0 - left / entries))
            };
            rows.extend(follow_trace(&trace, &checks, place, describe)?);
        }
        Ok(rows)
    }
}
