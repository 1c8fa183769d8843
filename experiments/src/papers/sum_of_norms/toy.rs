//! Figures 2 to 9: the models on small clouds in the plane, with measures of what the pictures show.

use ndarray::{Array1, Array2, Axis};
use ot_datasets::Samples;
use ot_results::Row;
use ot_results::marks::Mark;
use ot_results::settings::Fault;
use ot_results::settings::values::{Count, NonNegative, Positive, Set};
use ot_solvers::adaptation::barycentric_mapping;
use ot_solvers::sum_of_norms::{self, recover};
use ot_solvers::{Solution, entropic};
use rand::seq::SliceRandom;

use super::{Model, Task};
use crate::failure::Result;
use crate::study::grading::accuracy;
use crate::study::marks::{heat_map, position};
use crate::study::{Context, Draw, Kind, Study, name_of, settings};

pub(super) const TOY: Kind = Kind::new::<Toy>(
    "sum-of-norms-toy",
    &[
        "method",
        "layer",
        "side",
        "class",
        "gap",
        "accuracy",
        "drift",
        "spread",
        "wrong_mass",
        "unassigned",
        "unassigned_missing_share",
        "blocks",
        "distance_to_final_points",
        "distance_to_final_plan",
    ],
)
.drawing();

/// A source point that sends less than this share of its weight is unassigned.
const ASSIGNED: f64 = 0.05;

settings! {
    /// Pictures and measures of the models on small clouds in the plane.
    struct Toy {
        /// The data section of the source points.
        source: String,
        /// The data section of the target points; without one, the source is split into random halves.
        target: Option<String>,
        /// A label that is removed from the target.
        missing_label: Option<String>,
        /// The methods that are compared.
        methods: Set<Model>,
        /// The weight of the entropy, or for `son` of the row kernel.
        lambda1: NonNegative,
        /// The weight of the classes, or for `son` of the column kernel.
        lambda2: NonNegative,
        /// Whether OT-SON ignores the labels.
        #[serde(default)]
        unsupervised: bool,
        /// The weight of OT-SON's penalised marginals.
        theta: Option<Positive>,
        /// Makes OT-SON the paper's stochastic method, stopped after this many epochs.
        epochs: Option<Count>,
    }
}

impl Toy {
    fn one_model(
        &self,
        context: &Context,
        task: &Task,
        model: Model,
        source: &Samples,
        target: &Samples,
    ) -> Result<Vec<Row>> {
        let weights = (self.lambda1.0, self.lambda2.0);
        let mut son = sum_of_norms::Settings::new(1.0);
        son.theta = self.theta.map(|theta| theta.0);
        let mut solution =
            task.solve(model, weights, entropic::Method::Auto, &son, &context.control())?;
        let (mut moved, mut measures) = (Moved::new(&solution, source, target)?, Row::new());
        if let Some(epochs) = self.epochs.filter(|_| model == Model::Son) {
            let stochastic = son
                .clone()
                .method(sum_of_norms::Method::Stochastic)
                .seed(rand::Rng::random(&mut context.rng("draws")));
            solution = task.solve(
                model,
                weights,
                entropic::Method::Auto,
                &stochastic,
                &context.control().max_iterations(epochs.0),
            )?;
            let converged = std::mem::replace(&mut moved, Moved::new(&solution, source, target)?);
            measures.set(
                "distance_to_final_points",
                ((&moved.mapped.points - &converged.mapped.points).pow2().sum()
                    / source.labels.len() as f64)
                    .sqrt(),
            );
            measures.set("distance_to_final_plan", (&moved.plan - &converged.plan).abs().sum());
        } else if model == Model::Son {
            measures.set(
                "blocks",
                recover(&task.problem()?, &solution.plan, &context.control())?.block_masses.len(),
            );
        }
        let mut own = vec![
            measures
                .and(&moved.measures(target)?)
                .with("layer", "measures")
                .with("status", solution.status.name())
                .with("gap", solution.gap),
        ];
        if context.trial() == 0 {
            own.extend(moved.picture(source, target));
            // Heat maps show blocks only where the points come sorted by cloud.
            let maps = [("cost", &task.cost), ("plan", &moved.plan)]
                .into_iter()
                .filter(|_| model == Model::Son && self.target.is_some());
            own.extend(maps.flat_map(|(layer, matrix)| {
                heat_map(matrix).map(move |row| row.with("layer", layer))
            }));
        }
        Ok(own)
    }

    fn clouds(&self, context: &Context) -> Result<(Samples, Samples)> {
        let whole = context.labelled(&self.source, "source", Draw::All)?;
        let (source, target) = match &self.target {
            Some(section) => {
                ((*whole).clone(), (*context.labelled(section, "target", Draw::All)?).clone())
            }
            None => {
                let mut order: Vec<usize> = (0..whole.labels.len()).collect();
                order.shuffle(&mut context.rng("halves"));
                (whole.select(&order[..order.len() / 2]), whole.select(&order[order.len() / 2..]))
            }
        };
        Ok((source, target.filter(|label| Some(label) != self.missing_label.as_deref())))
    }
}

/// Where a plan moves the source.
struct Moved {
    plan: Array2<f64>,
    mapped: Samples,
    assigned: Vec<usize>,
}

impl Moved {
    fn new(solution: &Solution, source: &Samples, target: &Samples) -> Result<Self> {
        let (plan, mapped) = (
            solution.plan.to_dense()?,
            barycentric_mapping(&solution.plan, target.points.view())?.points,
        );
        let assigned = (0..plan.nrows())
            .filter(|&i| plan.row(i).sum() * plan.nrows() as f64 >= ASSIGNED)
            .collect();
        Ok(Self { plan, mapped: Samples::new(mapped, source.labels.clone())?, assigned })
    }

    fn measures(&self, target: &Samples) -> Result<Row> {
        let (kept, labels) = (self.mapped.select(&self.assigned), &self.mapped.labels);
        let centres = |samples: &Samples| -> Vec<Array1<f64>> {
            samples
                .classes()
                .values()
                .filter_map(|members| samples.select(members).points.mean_axis(Axis(0)))
                .collect()
        };
        let to_target = |centre: &Array1<f64>| {
            centres(target)
                .iter()
                .map(|other| (other - centre).pow2().sum().sqrt())
                .fold(f64::INFINITY, f64::min)
        };
        let spread =
            |members: &Vec<usize>| kept.select(members).points.var_axis(Axis(0), 0.0).sum().sqrt();
        let wrong: f64 = self
            .plan
            .indexed_iter()
            .filter(|&((i, j), _)| labels[i] != target.labels[j])
            .map(|(_, mass)| mass)
            .sum();
        let unassigned: Vec<usize> =
            (0..labels.len()).filter(|i| !self.assigned.contains(i)).collect();
        let missing = unassigned.iter().filter(|&&i| !target.labels.contains(&labels[i])).count();
        let correct = (!self.assigned.is_empty())
            .then(|| {
                accuracy(kept.points.view(), &kept.labels, target.points.view(), &target.labels, 1)
            })
            .transpose()?;
        let row = Row::new()
            .with("accuracy", correct)
            .with("drift", centres(&kept).iter().map(to_target).reduce(f64::max));
        let row = row
            .with("spread", kept.classes().values().map(spread).reduce(f64::max))
            .with("wrong_mass", wrong)
            .with("unassigned", unassigned.len());
        Ok(row.with("unassigned_missing_share", missing as f64 / unassigned.len() as f64))
    }

    fn picture(&self, source: &Samples, target: &Samples) -> Vec<Row> {
        let point = |shape: Mark, samples: &Samples, i: usize, side: &str| {
            shape
                .at(position(samples.points.view(), i))
                .with("side", side)
                .with("class", samples.labels[i].as_str())
                .with("layer", "points")
        };
        let sources = (0..source.labels.len()).map(|i| {
            if self.assigned.contains(&i) {
                point(Mark::Point, source, i, "source")
            } else {
                point(Mark::Ring, source, i, "unassigned")
            }
        });
        let targets = (0..target.labels.len()).map(|j| point(Mark::Point, target, j, "target"));
        sources
            .chain(targets)
            .chain(self.assigned.iter().map(|&i| point(Mark::Point, &self.mapped, i, "mapped")))
            .collect()
    }
}

impl Study for Toy {
    fn data(&self) -> Vec<&str> {
        std::iter::once(&self.source).chain(&self.target).map(String::as_str).collect()
    }

    fn effort(&self) -> f64 {
        0.2
    }

    fn check(&self) -> Result<(), Fault> {
        let has_baseline = self.methods.iter().any(|&model| model != Model::Son);
        if has_baseline && self.lambda1.0 == 0.0 {
            Err(Fault::at(
                &["lambda1"],
                "the baselines weigh their entropy by lambda1, so it must be positive",
            ))
        } else {
            Ok(())
        }
    }

    /// Measures for every trial, and pictures for the first.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (source, target) = self.clouds(context)?;
        let task = Task::new(&source, &target, !self.unsupervised)?;
        let mut rows = Vec::new();
        for &model in self.methods.iter() {
            let own = context
                .attempt(Row::new(), || self.one_model(context, &task, model, &source, &target))?;
            rows.extend(own.into_iter().map(|row| row.with("method", name_of(&model))));
        }
        Ok(rows)
    }
}
