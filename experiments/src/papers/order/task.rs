//! The control of Table 1's task F1: a linear classifier of entailment on features of the thresholded plan.

use ndarray::{Array2, Axis};
use ot_datasets::Samples;
use ot_datasets::real::sentences::Pair;
use ot_networks::scores::macro_f1;
use ot_records::settings::values::{Count, NonNegative, Positive, Set};
use ot_records::{Row, refuse};
use ot_solvers::adaptation::Softmax;
use ot_solvers::{Classes, Control, Problem, entropic};
use rayon::prelude::*;

use super::words::{Vectors, is_on, read_pairs};
use crate::failure::{Failure, Result};
use crate::study::columns::{METHOD, column};
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const TASK: Kind = Kind::new::<LinearClassifier>(
    "snli-task",
    &[
        METHOD,
        column("threshold", "Entries below so many times the mean are dropped"),
        column("part", "One of the parts into which the test pairs are dealt"),
        column("pairs", "The pairs in that part"),
        column("task_f1", "The macro F1 of their predicted labels, in per cent"),
    ],
);

/// The test pairs are dealt into this many parts, whose spread gives the interval.
pub(super) const PARTS: usize = 20;

settings! {
    /// How well a linear classifier tells entailment from the plan between two sentences.
    struct LinearClassifier {
        /// The data section to train on.
        train: Section,
        /// The data section to test on.
        test: Section,
        /// The data section of the word vectors.
        vectors: Section,
        /// Only so many pairs are read; by default all.
        max_pairs: Option<Count>,
        /// The weight η of the entropy in the plan without pins.
        root_eta: Positive,
        /// Entries below so many times the mean are dropped when testing; each is run.
        thresholds: Set<NonNegative>,
        /// The weight of `|W|²` beside the summed log loss.
        penalty: Positive,
    }
}

impl LinearClassifier {
    /// Without `threshold` the plan is `a bᵀ`, which ignores the cost.
    fn features(&self, pair: &Pair, vectors: &Vectors, threshold: Option<f64>) -> Result<Vec<f64>> {
        let (x, y, cost) = (
            vectors.matrix(&pair.premise)?,
            vectors.matrix(&pair.hypothesis)?,
            vectors.distances(&pair.premise, &pair.hypothesis)?,
        );
        let ((n, m), d) = (cost.dim(), x.ncols());
        let plan = match threshold {
            Some(threshold) => {
                let settings = entropic::Settings::new(self.root_eta.0)
                    .method(entropic::Method::Sinkhorn)
                    .tolerance(0.0);
                let control = Control::default().max_iterations(100);
                let solution = entropic::solve(&Problem::new(cost.view())?, &settings, &control)?;
                let plan = solution.plan.into_dense()?;
                plan.mapv(|mass| if is_on(mass, threshold, n * m) { mass } else { 0.0 })
            }
            None => Array2::from_elem((n, m), 1.0 / (n * m) as f64),
        };
        let (mut apart, points) =
            (vec![0.0; d], [&x, &y].map(|points| points.as_slice().unwrap_or_default()));
        for ((i, j), mass) in plan.indexed_iter().filter(|&(_, &mass)| mass > 0.0) {
            (0..d).for_each(|k| {
                apart[k] += mass * (points[0][i * d + k] - points[1][j * d + k]).abs()
            });
        }
        // Each hypothesis word's distance to the premise.
        let novelty =
            cost.fold_axis(Axis(0), f64::INFINITY, |least, &distance| least.min(distance));
        let identical = plan.iter().zip(&cost).filter(|&(_, &distance)| distance == 0.0);
        let on_identical = identical.map(|(mass, _)| mass).sum();
        let share_known =
            novelty.iter().filter(|&&distance| distance == 0.0).count() as f64 / m as f64;
        let summary = [
            (&plan * &cost).sum(),
            on_identical,
            novelty.sum() / m as f64,
            novelty.fold(0.0, |most: f64, &distance| most.max(distance)),
            share_known,
            n as f64,
            m as f64,
        ];
        let parts = [
            plan.sum_axis(Axis(1)).dot(&x),
            plan.sum_axis(Axis(0)).dot(&y),
            apart.into(),
            (plan.dot(&y) * &x).sum_axis(Axis(0)),
            novelty.dot(&y) / m as f64,
        ];
        Ok(parts.into_iter().flatten().chain(summary).collect())
    }

    fn feature_matrix(
        &self,
        pairs: &[Pair],
        vectors: &Vectors,
        threshold: Option<f64>,
    ) -> Result<Array2<f64>> {
        let rows = pairs
            .par_iter()
            .map(|pair| self.features(pair, vectors, threshold))
            .collect::<Result<Vec<_>>>()?;
        Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat())
            .map_err(|error| Failure::Run(error.to_string()))
    }
}

/// A row for each part of the test pairs. Consecutive pairs share their premise, so each part is one stretch.
pub(super) fn task_rows(name: &Row, truth: &[&str], predicted: &[&str]) -> Vec<Row> {
    let size = truth.len().div_ceil(PARTS);
    let parts = truth.chunks(size).zip(predicted.chunks(size)).enumerate();
    let row = |(part, (truth, predicted)): (usize, (&[&str], &[&str]))| {
        name.clone()
            .with("part", part)
            .with("pairs", truth.len())
            .with("task_f1", macro_f1(truth, predicted))
    };
    parts.map(row).collect()
}

impl Study for LinearClassifier {
    fn effort(&self) -> f64 {
        15.0
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let mut pairs = read_pairs(context, &self.train, self.max_pairs)?;
        let split = pairs.len();
        pairs.extend(read_pairs(context, &self.test, self.max_pairs)?);
        let vectors = Vectors::for_pairs(context, &self.vectors, &mut pairs)?;
        let [train, test] = [&pairs[..split], &pairs[split..]].map(|pairs| {
            let has_words = |pair: &&Pair| !pair.premise.is_empty() && !pair.hypothesis.is_empty();
            pairs.iter().filter(has_words).cloned().collect::<Vec<_>>()
        });
        if train.is_empty() || test.len() < PARTS {
            refuse!(
                "the task needs training pairs, and at least {PARTS} test pairs, whose words have vectors"
            );
        }
        let classes = Classes::new(train.iter().map(|pair| &pair.label));
        let name_of = |class: usize| {
            let first = classes.of_points().iter().position(|&member| member == class);
            first.map_or("", |k| train[k].label.as_str())
        };

        let mut rows = Vec::new();
        for (method, thresholds) in [
            ("transport", self.thresholds.iter().map(|threshold| Some(threshold.0)).collect()),
            ("independent", vec![None]),
        ] {
            let mut known = Samples::new(
                self.feature_matrix(&train, &vectors, thresholds[0].map(|_| 0.0))?,
                Vec::new(),
            )?;
            let standardize = known.standardizer();
            standardize(&mut known.points);
            let model =
                Softmax::fit(known.points.view(), &classes, self.penalty.0, &context.control())?;
            for threshold in thresholds {
                let mut unknown = self.feature_matrix(&test, &vectors, threshold)?;
                standardize(&mut unknown);
                let truth: Vec<&str> = test.iter().map(|pair| pair.label.as_str()).collect();
                let predicted: Vec<&str> =
                    model.predict(unknown.view())?.into_iter().map(name_of).collect();
                let name = Row::new()
                    .with("method", method)
                    .with("threshold", threshold)
                    .with("status", model.status.name());
                rows.extend(task_rows(&name, &truth, &predicted));
            }
        }
        Ok(rows)
    }
}
