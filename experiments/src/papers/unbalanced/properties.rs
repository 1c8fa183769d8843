//! Tables 1 and 2, derived from runs: which rules work with which penalty, and the penalties' duals.

use ot_records::Row;
use ot_records::settings::values::{Count, NonNegative, Positive};
use ot_solvers::unbalanced::{self, Method, Penalty, Projection, Rule, Settings};

use super::{Histograms, PenaltyName};
use crate::failure::Result;
use crate::study::columns::column;
use crate::study::{Context, Kind, Study, settings};

pub(super) const COMBINATIONS: Kind = Kind::new::<Combinations>(
    "screening-combinations",
    &[
        column("rule", "The screening rule"),
        column("projection", "How the duals are made feasible"),
        column("outcome", "Whether the combination screens, fails or is unsafe"),
        column("screened", "The share of the entries that were removed"),
        column("screened_with_offset", "The same share with the offset added to the cost"),
        column("support_lost", "The entries of the optimal plan that were removed"),
    ],
);

settings! {
    /// Which screening rules work with which projection, for one penalty.
    struct Combinations {
        /// The bins of two random Gaussian histograms.
        bins: Count,
        /// The penalty on the marginals.
        penalty: PenaltyName,
        /// The weight λ of the cost.
        lambda: Positive,
        /// Each combination runs on the cost, which has zeros, and on the cost plus this.
        cost_offset: Positive,
        /// The iteration limit of each solve.
        max_iterations: Count,
    }
}

impl Study for Combinations {
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let exact = Settings::new(self.penalty.with(None), self.lambda.0);
        let method = if exact.penalty == Penalty::L2 { Method::Fista } else { Method::Mm };
        let mut rows = Vec::new();
        for (&rule, &projection) in Rule::ALL
            .iter()
            .flat_map(|rule| Projection::ALL.iter().map(move |projection| (rule, projection)))
        {
            let settings = exact.clone().method(method).rule(rule).projection(projection);
            let row = Row::new().with("rule", rule.name()).with("projection", projection.name());
            if settings.check().is_err() {
                rows.push(row.with("outcome", "not defined"));
                continue;
            }
            let (mut shares, mut lost) = (Vec::new(), 0);
            for offset in [0.0, self.cost_offset.0] {
                let mut histograms = Histograms::gaussian(self.bins.0, None, context);
                histograms.cost += offset;
                let problem = histograms.problem()?;
                let unbalanced::Screened { survivors, .. } = unbalanced::solve_with_survivors(
                    &problem,
                    &settings,
                    &context.control().max_iterations(self.max_iterations.0),
                )?;
                unbalanced::solve(&problem, &exact, &context.control())?.plan.for_each_entry(
                    |i, j, mass| lost += usize::from(mass > 1e-12 && !survivors[[i, j]]),
                );
                shares.push(
                    survivors.iter().filter(|&&survives| !survives).count() as f64
                        / survivors.len() as f64,
                );
            }
            let outcome = if lost > 0 {
                "unsafe"
            } else if shares[0] >= 0.5 * shares[1] && shares[0] > 0.0 {
                "screens"
            } else {
                "fails with zero costs"
            };
            let row = row.with("outcome", outcome).with("screened", shares[0]);
            rows.push(row.with("screened_with_offset", shares[1]).with("support_lost", lost));
        }
        Ok(rows)
    }
}

pub(super) const DUALITY: Kind = Kind::new::<Duality>(
    "unbalanced-duality",
    &[
        column("primal", "The primal value"),
        column("dual", "The dual value"),
        column("difference", "Their distance"),
        column("dual_violation", "The largest breach of a dual constraint"),
    ],
);

settings! {
    /// The primal and the dual value of one unbalanced problem.
    struct Duality {
        /// The bins of two random Gaussian histograms.
        bins: Count,
        /// The penalty on the marginals.
        penalty: PenaltyName,
        /// Added to each marginal inside the KL divergence; by default 0.
        epsilon: Option<NonNegative>,
        /// The weight λ of the cost.
        lambda: Positive,
    }
}

impl Study for Duality {
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (histograms, settings) = (
            Histograms::gaussian(self.bins.0, None, context),
            Settings::new(self.penalty.with(self.epsilon), self.lambda.0),
        );
        let solution = unbalanced::solve(&histograms.problem()?, &settings, &context.control())?;
        let (f, g) = (&solution.row_duals, &solution.column_duals);
        let primal = histograms.primal(&settings, &solution.plan);
        let dual = histograms.dual(&settings, &solution);
        let excess = |((i, j), cost): ((usize, usize), &f64)| f[i] + g[j] - self.lambda.0 * cost;
        let violation = histograms.cost.indexed_iter().map(excess).fold(0.0, f64::max);
        let row = Row::new()
            .with("status", solution.status.name())
            .with("primal", primal)
            .with("dual", dual);
        Ok(vec![row.with("difference", (primal - dual).abs()).with("dual_violation", violation)])
    }
}
