//! Table 1: a network trained through its transport plan, with its task F1 and its explanations.

use ot_datasets::real::sentences::{Pair, Token};
use ot_networks::Real;
use ot_networks::entailment::{self, Network, Schedule, Shape, TrainingSet};
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_records::{Row, Statistic, refuse};
use rand::Rng;
use rand::seq::SliceRandom;
use serde_json::json;

use super::scoring::{self, Scoring};
use super::task::{PARTS, task_rows};
use super::words::{Vectors, read_pairs};
use crate::failure::Result;
use crate::study::columns::column;
use crate::study::{Context, Kind, Section, Study, name_of, settings};

pub(super) const NETWORK: Kind = Kind::new::<Trained>(
    "esnli-network",
    &[
        column("part", "One of the parts into which the test pairs are dealt"),
        column("pairs", "The pairs in that part"),
        column("task_f1", "The macro F1 of their predicted labels, in per cent"),
        column("trained_on", "The number of training pairs"),
    ],
)
.with_columns(scoring::COLUMNS);

const LABELS: [&str; 3] = ["entailment", "neutral", "contradiction"];

settings! {
    /// How the network is made.
    struct Recipe {
        /// The data section to train on.
        train: Section,
        /// The data section on which the epoch is chosen; by default the last pairs of `train`, which are held out.
        validation: Option<Section>,
        /// The most pairs to train on, drawn at random.
        train_pairs: Count,
        /// The share of those that is used; by default all.
        train_share: Option<Positive>,
        /// The most pairs to choose the epoch on. Of `train`, they are at most a tenth.
        validation_pairs: Count,
        /// The data section of the word vectors.
        vectors: Section,
        /// The median length to which one factor brings the vectors; by default they stay as they are.
        vector_length: Option<Positive>,
        /// The units of each layer.
        width: Count,
        /// The iterations of Sinkhorn that give its plan.
        sinkhorn_iterations: Count,
        /// The passes over the training pairs.
        epochs: Count,
        /// The pairs in one step.
        batch: Count,
        /// The learning rate at step 100, to which it rises and from which it falls.
        peak_rate: Positive,
    }
}

settings! {
    /// How well a network that is trained through its plan tells entailment, and marks the annotators' words.
    struct Trained {
        /// How the network is made.
        #[serde(flatten)]
        recipe: Recipe,
        /// The data section for the task F1.
        test: Section,
        /// The data section with highlights, in e-SNLI's form.
        annotated: Section,
        /// Only so many pairs of each of those two are read; by default all.
        max_pairs: Option<Count>,
        /// How plans are searched and scored.
        #[serde(flatten)]
        scoring: Scoring,
    }
}

/// The pairs of a run, by their use.
struct Splits {
    training: Vec<Pair>,
    validation: Vec<Pair>,
    test: Vec<Pair>,
    annotated: Vec<Pair>,
    vectors: Vectors,
}

impl Trained {
    fn splits(&self, context: &Context) -> Result<Splits> {
        let recipe = &self.recipe;
        let labelled = |section: &str, limit| -> Result<Vec<Pair>> {
            let mut pairs = read_pairs(context, section, limit)?;
            pairs.retain(|pair| LABELS.contains(&pair.label.as_str()));
            Ok(pairs)
        };
        let mut training = labelled(&recipe.train, None)?;
        let validation = match &recipe.validation {
            Some(section) => labelled(section, Some(recipe.validation_pairs))?,
            // Consecutive pairs share their premise, so those held out are one stretch.
            None => training
                .split_off(training.len() - recipe.validation_pairs.0.min(training.len() / 10)),
        };
        training.shuffle(&mut context.rng("training pairs"));
        let available = training.len().min(recipe.train_pairs.0);
        let wanted =
            (available as f64 * recipe.train_share.map_or(1.0, |share| share.0)).ceil() as usize;
        // A few spare pairs make up for those without any known word.
        training.truncate(wanted + wanted / 100);
        let test = labelled(&self.test, self.max_pairs)?;
        let mut all = [training, validation, test, labelled(&self.annotated, self.max_pairs)?];
        let mut every_pair: Vec<_> = all.iter_mut().flatten().collect();
        let vectors = Vectors::for_pairs(context, &recipe.vectors, &mut every_pair)?;
        for pairs in &mut all {
            pairs.retain(|pair| !pair.premise.is_empty() && !pair.hypothesis.is_empty());
        }
        let [mut training, validation, test, annotated] = all;
        training.truncate(wanted);
        if validation.is_empty() || training.is_empty() || test.len() < PARTS {
            refuse!(
                "[data.{}] needs at least 10 pairs and [data.{}] {PARTS}, whose words have vectors and whose labels are {}",
                recipe.train,
                self.test,
                LABELS.join(", ")
            );
        }
        Ok(Splits { training, validation, test, annotated, vectors })
    }
}

impl Study for Trained {
    fn effort(&self) -> f64 {
        let Recipe { train_pairs, epochs, width, .. } = self.recipe;
        5.0 + 2e-8 * train_pairs.0 as f64 * epochs.0 as f64 * (width.0 as f64).powi(2)
    }

    fn check(&self) -> Result<(), Fault> {
        if self.scoring.root_eta.0 < 0.005 {
            return Err(Fault::at(&["root_eta"], "the network's plan needs at least 0.005"));
        }
        if self.recipe.train_share.is_some_and(|share| share.0 > 1.0) {
            return Err(Fault::at(&["train_share"], "a share is at most 1"));
        }
        if self.recipe.width.0 > 2000 {
            return Err(Fault::at(&["width"], "it can be at most 2000"));
        }
        Ok(())
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let Self { recipe, scoring, .. } = self;
        let Splits { training, validation, test, annotated, vectors } = self.splits(context)?;
        let (words, mut table) = vectors.table();
        if let Some(length) = recipe.vector_length {
            let lengths: Vec<f64> =
                table.rows().into_iter().map(|row| row.dot(&row).sqrt()).collect();
            let median = Statistic::Median.of(&lengths).filter(|&median| median > 0.0);
            table *= length.0 / median.unwrap_or(length.0);
        }
        let number = |pair: &Pair| {
            let rows = |tokens: &[Token]| {
                tokens
                    .iter()
                    .filter_map(|token| words.binary_search(&token.word.as_str()).ok())
                    .collect()
            };
            let class = LABELS.iter().position(|&label| label == pair.label).unwrap_or_default();
            entailment::Pair { sentences: [rows(&pair.premise), rows(&pair.hypothesis)], class }
        };
        let numbered = |pairs: &[Pair]| pairs.iter().map(number).collect::<Vec<_>>();

        let seed = context.rng("network").random();
        let shape = Shape {
            width: recipe.width.0,
            classes: LABELS.len(),
            eta: scoring.root_eta.0,
            sinkhorn_iterations: recipe.sinkhorn_iterations.0,
        };
        let network = Network::new(shape, table.mapv(|entry| entry as Real), seed);
        let threshold = scoring.threshold.0 as Real;
        let schedule = Schedule {
            epochs: recipe.epochs.0,
            batch: recipe.batch.0,
            peak_rate: recipe.peak_rate.0 as Real,
            threshold,
            seed,
        };
        let training_set = TrainingSet {
            network: &network,
            training: &numbered(&training),
            validation: &numbered(&validation),
            schedule,
        };
        let parameters =
            context.train(&json!([name_of(recipe), shape.eta, threshold, seed]), &training_set)?;

        let truth: Vec<&str> = test.iter().map(|pair| pair.label.as_str()).collect();
        let predicted = network.predict(&parameters, &numbered(&test), threshold);
        let predicted: Vec<&str> = predicted.into_iter().map(|class| LABELS[class]).collect();
        let mut rows = task_rows(&Row::new().with("method", "transport"), &truth, &predicted);
        let cost = |pair: &Pair| Ok(network.cost(&parameters, &number(pair)).mapv(f64::from));
        rows.extend(scoring.rows(context, &self.annotated, &annotated, cost)?);
        Ok(rows.into_iter().map(|row| row.with("trained_on", training.len())).collect())
    }
}
