//! Tables 3 to 5: the time to a gap with and without screening.

use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive, Set};
use ot_records::{Row, Statistic};
use ot_solvers::unbalanced::{self, Method, Projection, Rule, Settings};
use ot_solvers::{Control, Problem, Progress, Solution};

use super::{PenaltyName, Source, check_combination};
use crate::failure::Result;
use crate::study::columns::{SHARED_SHARE, column};
use crate::study::contenders::{Contenders, Instance, ProblemKind};
use crate::study::{Context, Kind, Section, Study, settings};

/// Two ways of adding up one objective differ by this much.
const ROUNDING: f64 = 2e-15;

pub(super) const SPEED: Kind = Kind::new::<Speed>(
    "unbalanced-screening",
    &[
        column("size", "The bins of a histogram"),
        column("gap_reached", "The duality gap at the end, as the solver reports it"),
        column("excess", "The objective less the least one"),
        column("best_rule", "For auto, the fastest rule"),
        column("speedup_vs_best_rule", "That rule's time over auto's"),
        SHARED_SHARE,
    ],
)
.open_to_contenders()
.timed_against(&["auto"]);

settings! {
    /// The time that an optimiser takes to a gap, with and without screening.
    struct Speed {
        /// The bins of two random Gaussian histograms.
        bins: Option<Count>,
        /// Their deviation, as a share of the range; by default each has its own, from 0.05 to 0.2.
        deviation: Option<Positive>,
        /// A data section with a histogram in each row, in place of bins.
        histograms: Option<Section>,
        /// The data section of the histograms' cost; by default they are square images.
        cost: Option<Section>,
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
        /// How the duals are made feasible.
        #[serde(default)]
        projection: Projection,
        /// The iterations between two screenings.
        period: Count,
        /// The duality gap at which a solve stops.
        gap: Positive,
        /// The iteration limit of each solve.
        max_iterations: Count,
    }
}

impl Speed {
    fn source(&self) -> Source<'_> {
        Source {
            bins: self.bins,
            deviation: self.deviation,
            histograms: self.histograms.as_deref(),
            cost: self.cost.as_deref(),
        }
    }

    /// The time of an iteration at the end of a `screened` run, over that of an unscreened one. What is left then
    /// is the support and the pass over the rows and columns, which no rule can remove.
    fn shared_share(
        &self,
        context: &Context,
        problem: &Problem,
        screened: &Settings,
        unscreened: &Row,
    ) -> Result<Option<f64>> {
        if unscreened.text("status") != Some("reached") {
            return Ok(None);
        }
        let solve = |control: &Control| {
            let control = control.max_iterations(self.max_iterations.0);
            Ok(unbalanced::solve(problem, screened, &control)?)
        };
        let periods = context.trace(|progress| !progress.residual.is_nan(), solve)?;
        let last = &periods[periods.len().saturating_sub(6)..];
        let each = |pair: &[Progress]| {
            (pair[1].elapsed - pair[0].elapsed).as_secs_f64() / self.period.0 as f64
        };
        let late = Statistic::Median.of(&last.windows(2).map(each).collect::<Vec<_>>());
        let whole = unscreened
            .number("seconds")
            .zip(unscreened.number("iterations"))
            .map(|(seconds, count)| seconds / count);
        Ok(late.zip(whole).map(|(late, whole)| (late / whole).min(1.0)))
    }
}

impl Study for Speed {
    fn built_in_methods(&self) -> Vec<&str> {
        Rule::ALL.iter().map(|rule| rule.name()).chain(["unscreened", "auto"]).collect()
    }

    fn effort(&self) -> f64 {
        let passes = if self.optimiser == Method::Lbfgsb { 20.0 } else { 3.0 };
        self.source().effort(passes * (2.0 / self.gap.0.sqrt()).min(self.max_iterations.0 as f64))
    }

    fn check(&self) -> Result<(), Fault> {
        self.source().check()?;
        check_combination(self.penalty.with(self.epsilon), self.optimiser, &self.rules)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let histograms = self.source().draw(context)?;
        let (problem, exact) =
            (histograms.problem()?, Settings::new(self.penalty.with(self.epsilon), self.lambda.0));
        let optimum = histograms.optimum(&exact, context)?;
        let plain = exact.clone().method(self.optimiser).projection(self.projection);
        let plain = plain.period(self.period.0).tolerance(self.gap.0).seed(context.trial() as u64);
        let screened = self.rules.iter().map(|&rule| (rule.name(), plain.clone().rule(rule)));
        let methods: Vec<(&str, Settings)> = [("unscreened", plain.clone())]
            .into_iter()
            .chain(screened)
            .chain([("auto", exact.clone())])
            .collect();

        let solve = |(_, settings): &(&str, Settings), control: &Control| {
            let control = if settings.method == Method::Auto {
                *control
            } else {
                control.max_iterations(self.max_iterations.0)
            };
            Ok(unbalanced::solve(&problem, settings, &control)?)
        };
        let name = |(name, _): &(&str, Settings)| {
            Row::new().with("method", *name).with("size", histograms.a.len())
        };
        let grade = |_: &(&str, Settings), solution: Solution| {
            let primal = histograms.primal(&exact, &solution.plan);
            // Screening leaves the duals unchecked on the removed entries, so the excess is tested too.
            let gap = (primal - histograms.dual(&exact, &solution)).max(primal - optimum);
            let is_reached = gap <= self.gap.0 + ROUNDING * primal.abs().max(1.0);
            Ok(Row::new()
                .with("status", if is_reached { "reached" } else { "not reached" })
                .with("iterations", solution.iterations)
                .with("work", solution.work)
                .with("gap_reached", solution.gap)
                .with("excess", primal - optimum))
        };
        let contenders = Contenders::new(context, Instance::new(&problem, histograms.cost.view()));
        let parameters = Row::new()
            .with("lambda", self.lambda.0)
            .with("epsilon", self.epsilon.map(|epsilon| epsilon.0));
        let kind = if self.penalty == PenaltyName::Kl {
            ProblemKind::UnbalancedKl
        } else {
            ProblemKind::UnbalancedL2
        };
        let judge = contenders.judge(kind, &parameters, self.gap.0)?;
        let size = Row::new().with("size", histograms.a.len());
        let externals = contenders.externals(judge.as_ref(), self.gap.0, &size);
        let mut rows = context.race_with(externals, &methods, name, solve, grade)?;
        for row in &mut rows[methods.len()..] {
            row.set("excess", row.number("objective_error"));
        }
        context.add_ratios(&mut rows, "unscreened");
        let rules = rows[1..=self.rules.len()].iter();
        let best = rules
            .filter_map(|row| Some((row.get("method").clone(), row.number("speedup_vs_auto")?)))
            .max_by(|p, q| p.1.total_cmp(&q.1));
        if let Some((auto, (rule, ratio))) =
            rows.iter_mut().find(|row| row.text("method") == Some("auto")).zip(best)
        {
            *auto =
                auto.clone().with("best_rule", rule).with("speedup_vs_best_rule", ratio.recip());
        }
        let shared =
            self.shared_share(context, &problem, &methods[self.rules.len()].1, &rows[0])?;
        Ok(rows.into_iter().map(|row| row.with("shared_share", shared)).collect())
    }
}
