//! Tables 3 to 5: the time to a gap with and without screening.

use ot_solvers::unbalanced::{self, Method, Projection, Rule, Settings};
use ot_solvers::{Control, Solution, Status};
use serde::{Deserialize, Serialize};

use super::{PenaltyName, Source, check_combination};
use crate::cell::{Context, Row};
use crate::config::Fault;
use crate::config::values::{Count, NonNegative, Positive, Set};
use crate::failure::Result;
use crate::studies::{Kind, Study};

pub(crate) const SPEED: Kind = Kind::new::<Speed>(
    "unbalanced-screening",
    &["size", "gap_reached", "excess", "best_rule", "speedup_vs_best_rule"],
)
.timed_against(&["auto"]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Speed {
    bins: Option<Count>,
    histograms: Option<String>,
    cost: Option<String>,
    penalty: PenaltyName,
    epsilon: Option<NonNegative>,
    lambda: Positive,
    optimiser: Method,
    rules: Set<Rule>,
    #[serde(default)]
    projection: Projection,
    period: Count,
    gap: Positive,
    max_iterations: Count,
}

impl Speed {
    fn source(&self) -> Source<'_> {
        Source {
            bins: self.bins,
            histograms: self.histograms.as_deref(),
            cost: self.cost.as_deref(),
        }
    }
}

impl Study for Speed {
    fn data(&self) -> Vec<&str> {
        self.source().sections()
    }

    fn effort(&self) -> f64 {
        let passes = if self.optimiser == Method::Lbfgsb { 20.0 } else { 3.0 };
        self.source().effort(passes * (2.0 / self.gap.0.sqrt()).min(self.max_iterations.0 as f64))
    }

    fn check(&self) -> Result<(), Fault> {
        self.source().check().and(check_combination(
            self.penalty.with(self.epsilon),
            self.optimiser,
            &self.rules,
        ))
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let histograms = self.source().draw(context)?;
        let (problem, exact) =
            (histograms.problem()?, Settings::new(self.penalty.with(self.epsilon), self.lambda.0));
        let optimum = histograms.optimum(&exact, context)?;
        let plain = exact
            .clone()
            .method(self.optimiser)
            .projection(self.projection)
            .period(self.period.0)
            .tolerance(self.gap.0)
            .seed(context.trial() as u64);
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
        let grade = |(name, _): &(&str, Settings), solution: Solution| {
            let status =
                if solution.status == Status::Converged { "reached" } else { "not reached" };
            let row = Row::new()
                .with("method", *name)
                .with("size", histograms.a.len())
                .with("status", status)
                .with("iterations", solution.iterations);
            Ok(row
                .with("work", solution.work)
                .with("gap_reached", solution.gap)
                .with("excess", histograms.primal(&exact, &solution.plan) - optimum))
        };
        let mut rows = context.race(&methods, solve, grade)?;
        let reached = |row: &&mut Row| row.text("status") == Some("reached");
        context.add_ratios(rows.iter_mut().filter(reached), "unscreened");
        let rules =
            rows.iter().filter(|row| !matches!(row.text("method"), Some("auto" | "unscreened")));
        let best = rules
            .filter_map(|row| Some((row.get("method").clone(), row.number("speedup_vs_auto")?)))
            .max_by(|p, q| p.1.total_cmp(&q.1));
        if let Some((auto, (rule, ratio))) =
            rows.iter_mut().find(|row| row.text("method") == Some("auto")).zip(best)
        {
            *auto =
                auto.clone().with("best_rule", rule).with("speedup_vs_best_rule", ratio.recip());
        }
        Ok(rows)
    }
}
