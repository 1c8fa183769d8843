//! Users' own comparisons, for any of the ten problems.

use ndarray::Array2;
use ot_solvers::{Control, Metric, Problem, Solution, Status};
use serde::{Deserialize, Serialize};

use super::clouds::{Normalize, cost_between};
use super::grading::{adapted_accuracy, evidence, transport_cost, unadapted_accuracy};
use super::{Extras, Kind, Parameters, ProblemKind, Recipe, Study};
use crate::cell::{Context, Draw, Row};
use crate::config::Fault;
use crate::config::values::{Count, Positive, Set};
use crate::failure::{Result, unknown};

fn keys(own: &[&str]) -> Vec<String> {
    own.iter()
        .map(|&key| key.to_owned())
        .chain(Parameters::default().listed().into_iter().map(|(name, _)| name))
        .collect()
}

fn limited<'c>(control: &Control<'c>, limit: Option<Count>) -> Control<'c> {
    limit.map_or(*control, |limit| control.max_iterations(limit.0))
}

pub(super) const METHODS: Kind = Kind::new::<Methods>(
    "methods",
    &["tolerance", "marginal_error", "gap", "objective", "transport_cost", "plan_error"],
)
.timed_against(&["auto"]);

/// Several methods of one problem, each run to each tolerance.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Methods {
    problem: ProblemKind,
    cost: Option<String>,
    source: Option<String>,
    target: Option<String>,
    /// Points drawn from each cloud; by default all.
    n: Option<Count>,
    #[serde(default)]
    metric: Metric,
    #[serde(default)]
    normalize: Normalize,
    a: Option<String>,
    b: Option<String>,
    row_kernel: Option<String>,
    col_kernel: Option<String>,
    methods: Set<String>,
    baseline: String,
    tolerances: Set<Positive>,
    max_iterations: Option<Count>,
    #[serde(flatten)]
    parameters: Parameters,
}

impl Methods {
    fn recipe<'r>(&'r self, method: &'r str, tolerance: Option<f64>) -> Recipe<'r> {
        Recipe { problem: self.problem, parameters: &self.parameters, method, tolerance }
    }
}

impl Study for Methods {
    fn data(&self) -> Vec<&str> {
        [
            &self.cost,
            &self.source,
            &self.target,
            &self.a,
            &self.b,
            &self.row_kernel,
            &self.col_kernel,
        ]
        .into_iter()
        .filter_map(Option::as_deref)
        .collect()
    }

    fn flattened_keys() -> Vec<String> {
        keys(&[
            "problem",
            "cost",
            "source",
            "target",
            "n",
            "metric",
            "normalize",
            "a",
            "b",
            "row_kernel",
            "col_kernel",
            "methods",
            "baseline",
            "tolerances",
            "max_iterations",
        ])
    }

    fn check(&self) -> Result<(), Fault> {
        if self.source.is_some() != self.target.is_some()
            || self.cost.is_some() == self.source.is_some()
        {
            return Err(Fault::at(&[], "give either cost, or source and target"));
        }
        if self.n.is_some() && self.data().len() > usize::from(self.cost.is_none()) * 2 {
            return Err(Fault::at(
                &["n"],
                "points can be drawn only from source and target, without weights or kernels",
            ));
        }
        if !self.methods.contains(&self.baseline) {
            return Err(Fault::at(
                &["baseline"],
                unknown("entry of methods,", &self.baseline, self.methods.iter()),
            ));
        }
        self.methods.iter().try_for_each(|method| self.recipe(method, None).check())
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        let read = |section: &Option<String>, role: &str| {
            section.as_ref().map(|name| context.samples(name, role, draw)).transpose()
        };
        let [given, source, target, rows, columns] = [
            read(&self.cost, "")?,
            read(&self.source, "source")?,
            read(&self.target, "target")?,
            read(&self.row_kernel, "")?,
            read(&self.col_kernel, "")?,
        ];
        let clouds = source.as_deref().zip(target.as_deref()).map(<[_; 2]>::from);
        let cost = self.normalize.apply(match clouds {
            Some([source, target]) => cost_between(source, target, self.metric)?,
            None => given.as_ref().map(|given| given.points.clone()).unwrap_or_default(),
        });
        let mut problem = Problem::new(cost.view())?;
        if let Some(name) = &self.a {
            problem = problem.with_row_weights(context.vector(name, cost.nrows())?.view())?;
        }
        if let Some(name) = &self.b {
            problem = problem.with_column_weights(context.vector(name, cost.ncols())?.view())?;
        }
        let labels = source.as_ref().or(given.as_ref()).map_or(&[][..], |samples| &samples.labels);
        let extras = Extras {
            labels,
            clouds,
            kernels: [&rows, &columns].map(|kernel| kernel.as_ref().map(|kernel| &kernel.points)),
        };
        let best = self
            .recipe("auto", Some(0.01 * self.tolerances[0].0))
            .solve(&problem, &extras, &context.control())?
            .plan
            .into_dense()?;

        let mut all = Vec::new();
        for &Positive(tolerance) in self.tolerances.iter().rev() {
            let solve = |method: &String, control: &Control| {
                self.recipe(method, Some(tolerance)).solve(
                    &problem,
                    &extras,
                    &limited(control, self.max_iterations),
                )
            };
            let grade = |method: &String, solution: Solution| {
                let row = Row::new()
                    .with("method", method.as_str())
                    .with("tolerance", tolerance)
                    .and(&evidence(&problem, &solution));
                let row = row
                    .with("gap", solution.gap)
                    .with("objective", solution.objective)
                    .with("transport_cost", transport_cost(&cost, &solution.plan));
                Ok(row.with("plan_error", (solution.plan.into_dense()? - &best).abs().sum()))
            };
            let mut rows = context.race(&self.methods, solve, grade)?;
            // Only runs that reached the tolerance are equally accurate.
            let reached = |row: &&mut Row| row.text("status") == Some(Status::Converged.name());
            context.add_ratios(rows.iter_mut().filter(reached), &self.baseline);
            all.extend(rows);
        }
        Ok(all)
    }
}

pub(super) const ADAPTATION: Kind = Kind::new::<Adaptation>(
    "adaptation",
    &["iterations", "work", "marginal_error", "accuracy", "unadapted_accuracy", "accuracy_gain"],
);

/// The accuracy on the target of one nearest neighbour among the mapped source points.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Adaptation {
    problem: ProblemKind,
    source: String,
    target: String,
    /// Points drawn from each cloud; by default all.
    n: Option<Count>,
    #[serde(default)]
    metric: Metric,
    #[serde(default)]
    normalize: Normalize,
    method: Option<String>,
    tolerance: Option<Positive>,
    max_iterations: Option<Count>,
    #[serde(flatten)]
    parameters: Parameters,
}

impl Adaptation {
    fn recipe(&self) -> Recipe<'_> {
        Recipe {
            problem: self.problem,
            parameters: &self.parameters,
            method: self.method.as_deref().unwrap_or("auto"),
            tolerance: self.tolerance.map(|tolerance| tolerance.0),
        }
    }
}

impl Study for Adaptation {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn flattened_keys() -> Vec<String> {
        keys(&[
            "problem",
            "source",
            "target",
            "n",
            "metric",
            "normalize",
            "method",
            "tolerance",
            "max_iterations",
        ])
    }

    fn check(&self) -> Result<(), Fault> {
        self.recipe().check()
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        let (source, target) = (
            context.labelled(&self.source, "source", draw)?,
            context.labelled(&self.target, "target", draw)?,
        );
        let cost: Array2<f64> = self.normalize.apply(cost_between(&source, &target, self.metric)?);
        let (problem, extras) = (
            Problem::new(cost.view())?,
            Extras {
                labels: &source.labels,
                clouds: Some([&source, &target]),
                ..Default::default()
            },
        );
        let solution = self.recipe().solve(
            &problem,
            &extras,
            &limited(&context.control(), self.max_iterations),
        )?;
        let (adapted, unadapted) = (
            adapted_accuracy(&solution.plan, &source, &target)?,
            unadapted_accuracy(&source, &target)?,
        );
        Ok(vec![
            evidence(&problem, &solution)
                .with("accuracy", adapted)
                .with("unadapted_accuracy", unadapted)
                .with("accuracy_gain", adapted - unadapted),
        ])
    }
}
