//! The control of Table 1: the plans of a fixed cost against e-SNLI's highlights.

use ot_records::Row;
use ot_records::settings::values::Count;

use super::scoring::Scoring;
use super::words::{Vectors, read_pairs};
use crate::failure::Result;
use crate::study::columns::{METHOD, column};
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const ANNOTATIONS: Kind = Kind::new::<Annotations>(
    "esnli-annotations",
    &[
        column("pair", "The number of the sentence pair"),
        column(
            "rule",
            "Whether the highlights of the other sentence help to mark a word (paper-rule) or not",
        ),
        METHOD,
        column("plans", "The plans that were scored"),
        column("f1", "The F1 of the first plan's words against the highlights, in per cent"),
        column("best_f1_2", "The best F1 among the first 2 plans"),
        column("best_f1_5", "The best F1 among the first 5 plans"),
        column("best_f1_10", "The best F1 among the first 10 plans"),
        column("f1_rise_2", "best_f1_2 less f1"),
        column("f1_rise_5", "best_f1_5 less f1"),
        column("f1_rise_10", "best_f1_10 less f1"),
    ],
);

settings! {
    /// How well plans mark the words that e-SNLI's annotators marked.
    struct Annotations {
        /// The data section of the sentence pairs, in e-SNLI's form.
        pairs: Section,
        /// The data section of the word vectors.
        vectors: Section,
        /// Only so many pairs are read; by default all.
        max_pairs: Option<Count>,
        /// How plans are searched and scored.
        #[serde(flatten)]
        scoring: Scoring,
    }
}

impl Study for Annotations {
    fn effort(&self) -> f64 {
        5.0
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let mut pairs = read_pairs(context, &self.pairs, self.max_pairs)?;
        let vectors = Vectors::for_pairs(context, &self.vectors, &mut pairs)?;
        self.scoring.rows(context, &self.pairs, &pairs, |pair| {
            vectors.distances(&pair.premise, &pair.hypothesis)
        })
    }
}
