//! Tables 1 and 2: each model's accuracy over a grid of its two weights.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ot_datasets::Samples;
use ot_records::settings::keywords;
use ot_records::settings::values::{Count, Positive, Set};
use ot_records::{Row, Statistic};
use ot_solvers::{Solution, entropic, sum_of_norms};

use super::leads::Bests;
use super::{Model, PAPER_EPOCHS, Setup};
use crate::failure::Result;
use crate::study::columns::{ACCURACY, GAP, MARGINAL_ERROR, METHOD, column};
use crate::study::contenders::{Contenders, Instance, ProblemKind, with_defaults};
use crate::study::grading::{adapted_accuracy, violations};
use crate::study::{Context, Draw, Kind, Section, Study, name_of, settings};

/// Above this marginal error a run has broken down. Its plan can still classify well, but it
/// solves no model of the paper, and the printed accuracies do not come from such runs.
const BREAKDOWN_ERROR: f64 = 0.1;

pub(super) const GRID_SEARCH: Kind = Kind::new::<Accuracy>(
    "sum-of-norms-accuracy",
    &[
        METHOD,
        column("grid", "One point, the best of a grid of weights, or the grids of a lead"),
        column("as_published", "Whether the paper gives the method this grid"),
        column("lambda1", "The first weight"),
        column("lambda2", "The second weight"),
        GAP,
        MARGINAL_ERROR,
        ACCURACY,
        column("settings", "The points of the grid"),
        column("median_accuracy", "The median accuracy over the grid"),
        column("least_accuracy", "The least accuracy over the grid"),
        column("spread", "The best accuracy less the least"),
        column("solved_by", "Whose solver the lead is of: ours or the paper's"),
        column("lead", "OT-SON's best accuracy less that of the best baseline"),
        column("wins", "1 if that lead is not negative"),
        column("spread_over_baselines", "Its spread less that of the steadiest baseline"),
    ],
)
.open_to_contenders();

settings! {
    /// The accuracy of domain adaptation with each model, over a grid of its two weights.
    struct Accuracy {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn from each class of both sides; by default all.
        per_class: Option<Count>,
        /// The methods that are compared.
        methods: Set<Model>,
        /// The values of λ1 and of λ2: every pair is the free grid, and the equal pairs the tied one.
        baseline_weights: Set<Positive>,
        /// OT-SON's values of λ1.
        son_weights: Set<Positive>,
        /// Its values of λ2, if they are others; the equal pairs are run in any case.
        son_column_weights: Option<Set<Positive>>,
        /// OT-SON's relative gap.
        tolerance: Positive,
        /// The epochs of `son-stochastic`; by default the paper's 20.
        epochs: Option<Count>,
    }
}

impl Accuracy {
    fn draw(
        &self,
        context: &Context,
        section: &str,
        role: &str,
    ) -> Result<std::sync::Arc<Samples>> {
        let draw = match self.per_class {
            Some(count) => Draw::Balanced(
                count.0 * context.labelled(section, role, Draw::All)?.classes().len(),
            ),
            None => Draw::All,
        };
        context.labelled(section, role, draw)
    }

    /// The pairs of weights of a model. The walk turns at each end, so that OT-SON starts from a neighbour.
    fn walk(&self, model: Model) -> Vec<(f64, f64)> {
        let (firsts, columns): (&[Positive], &[Positive]) = match model {
            Model::Son | Model::SonStochastic => {
                (&self.son_weights, self.son_column_weights.as_ref().unwrap_or(&self.son_weights))
            }
            Model::Sinkhorn => (&self.baseline_weights, &[]),
            _ => (&self.baseline_weights, &self.baseline_weights),
        };
        let mut pairs = Vec::new();
        for (k, &Positive(first)) in firsts.iter().enumerate() {
            let mut seconds: Vec<f64> =
                columns.iter().map(|weight| weight.0).chain([first]).collect();
            seconds.sort_by(f64::total_cmp);
            seconds.dedup();
            if k % 2 == 1 {
                seconds.reverse();
            }
            pairs.extend(seconds.into_iter().map(|second| (first, second)));
        }
        pairs
    }

    /// Each contender's rows on OT-SON's grid, with the best of them first. It may solve a model of its own.
    fn contenders_rows(
        &self,
        context: &Context,
        setup: &Setup,
        [source, target]: [&Samples; 2],
    ) -> Result<Vec<Row>> {
        let problem = setup.problem()?;
        let mut instance = Instance::new(&problem, setup.cost.view());
        instance.extras.classes = Some(&setup.classes);
        instance.extras.points = Some([source.points.view(), target.points.view()]);
        let contenders = Contenders::new(context, instance);
        let mut all = Vec::new();
        'solvers: for index in 0..context.solvers().len() {
            let mut points = Vec::new();
            for (first, second) in self.walk(Model::Son) {
                let weights = Row::new().with("lambda1", first).with("lambda2", second);
                let parameters = weights.clone().with("lambda", 1);
                let parameters = parameters.with("row_weight", first).with("col_weight", second);
                let plan = match contenders.plan(
                    index,
                    &with_defaults(ProblemKind::SumOfNorms, &parameters),
                    self.tolerance.0,
                ) {
                    Ok(plan) => plan,
                    Err(cause) => {
                        all.push(cause.with("grid", "free"));
                        continue 'solvers;
                    }
                };
                let (rows, columns) = violations(&problem, &plan);
                let row = contenders.name_of(index).with("grid", "point").and(&weights);
                points.push(
                    row.with("marginal_error", rows + columns)
                        .with("accuracy", adapted_accuracy(&plan, source, target)?),
                );
            }
            // Its model may have other marginals, so a marginal error is no sign of a breakdown.
            all.extend(summary(&points.iter().collect::<Vec<_>>(), "free", f64::INFINITY));
            all.extend(points);
        }
        Ok(all)
    }

    /// A row for each grid point.
    fn walk_grid(
        &self,
        context: &Context,
        setup: &Setup,
        model: Model,
        [source, target]: [&Samples; 2],
    ) -> Result<Vec<Row>> {
        let (mut rows, mut previous) = (Vec::new(), None::<Solution>);
        for (first, second) in self.walk(model) {
            let mut son = sum_of_norms::Settings::new(1.0).tolerance(self.tolerance.0);
            let mut control = context.control();
            if model == Model::SonStochastic {
                son.seed = context.trial() as u64;
                control =
                    control.max_iterations(self.epochs.map_or(PAPER_EPOCHS, |epochs| epochs.0));
            } else {
                son.warm_start = previous.as_ref();
            }
            let solution =
                setup.solve(model, (first, second), entropic::Method::Sinkhorn, &son, &control)?;
            context.check_deadline()?;
            let row = Row::new().with("method", name_of(&model)).with("grid", "point");
            let row = row.with("lambda1", first).with("lambda2", second);
            let row = row.with("status", solution.status.name());
            rows.push(
                row.with("gap", solution.gap)
                    .with("marginal_error", solution.marginal_error)
                    .with("accuracy", adapted_accuracy(&solution.plan, source, target)?),
            );
            previous = Some(solution);
        }
        Ok(rows)
    }
}

/// Cells run side by side, so those that need a third of the free memory take turns.
fn wait_for_memory(bytes: u64) -> Option<MutexGuard<'static, ()>> {
    static LARGE_SOLVE: Mutex<()> = Mutex::new(());
    let is_large = ot_memory::check(3 * u128::from(bytes)).is_err();
    is_large.then(|| LARGE_SOLVE.lock().unwrap_or_else(PoisonError::into_inner))
}

/// The best of these grid points, with the spread over all of them. A plan whose marginal error is
/// above `allowed_error` can be the best only if all are such.
fn summary(points: &[&Row], grid: &str, allowed_error: f64) -> Option<Row> {
    let accuracy = |row: &Row| row.number("accuracy").unwrap_or_default();
    let is_sound =
        |row: &Row| row.number("marginal_error").is_some_and(|error| error <= allowed_error);
    let best = points.iter().rev().max_by(|p, q| {
        is_sound(p).cmp(&is_sound(q)).then_with(|| accuracy(p).total_cmp(&accuracy(q)))
    })?;
    let all: Vec<f64> = points.iter().map(|row| accuracy(row)).collect();
    let least = Statistic::Min.of(&all)?;
    let most = Statistic::Max.of(&all)?;
    let row = (*best).clone().with("grid", grid).with("settings", all.len());
    let row = row.with("median_accuracy", Statistic::Median.of(&all));
    Some(row.with("least_accuracy", least).with("spread", most - least))
}

impl Study for Accuracy {
    fn built_in_methods(&self) -> Vec<&str> {
        keywords::<Model>().to_vec()
    }

    fn effort(&self) -> f64 {
        self.son_weights.len().pow(2) as f64 * if self.per_class.is_some() { 0.05 } else { 1.0 }
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (source, target) = (
            self.draw(context, &self.source, "source")?,
            self.draw(context, &self.target, "target")?,
        );
        let setup = Setup::new(&source, &target, true)?;
        let (mut points, mut best) = (Vec::new(), Vec::new());
        for &model in self.methods.iter() {
            let name = Row::new().with("method", name_of(&model));
            let bytes = if model == Model::SonStochastic { setup.stochastic_bytes() } else { 0 };
            let _turn = wait_for_memory(bytes);
            if ot_memory::check(bytes.into()).is_err() {
                let row = name.with("grid", "free").with("as_published", true);
                best.push(row.with("status", format!("needs {:.1} GB", bytes as f64 / 1e9)));
                continue;
            }
            let of_model = context
                .attempt(name, || self.walk_grid(context, &setup, model, [&source, &target]))?;
            if of_model.iter().any(|row| row.failure().is_some()) {
                points.extend(of_model);
                continue;
            }
            let tied: Vec<&Row> =
                of_model.iter().filter(|row| row.get("lambda1") == row.get("lambda2")).collect();
            // The published baselines are the best of the tied grid, and OT-SON of the free one.
            best.extend(
                summary(&tied, "tied", BREAKDOWN_ERROR)
                    .map(|row| row.with("as_published", !model.is_son())),
            );
            best.extend(
                summary(&of_model.iter().collect::<Vec<_>>(), "free", BREAKDOWN_ERROR)
                    .map(|row| row.with("as_published", model.is_son())),
            );
            points.extend(of_model);
        }

        let externals = self.contenders_rows(context, &setup, [&source, &target])?;

        // A lead over the baselines that are left would be no lead over the baselines.
        if points.iter().any(|row| row.failure().is_some()) {
            return Ok([best, points, externals].concat());
        }
        let leads = [Bests(&best).leads_by_grid(), Bests(&best).leads_by_solver()].concat();
        Ok([best, leads, points, externals].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_broke_down_widens_the_spread_but_is_not_the_best() {
        let point = |accuracy: f64, error: f64| {
            Row::new().with("accuracy", accuracy).with("marginal_error", error)
        };
        let broken = point(0.75, 0.8);
        let points = [&broken, &point(0.5, 0.02), &point(0.25, 0.0)];
        let row = summary(&points, "tied", BREAKDOWN_ERROR).unwrap();
        assert_eq!(row.number("accuracy"), Some(0.5));
        assert_eq!(row.number("spread"), Some(0.5));
        let alone = summary(&[&broken], "tied", BREAKDOWN_ERROR).unwrap();
        assert_eq!(alone.number("accuracy"), Some(0.75));
    }
}
