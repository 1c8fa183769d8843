//! The control of Table 1: the plans of a fixed cost against e-SNLI's highlights.

use ot_records::Row;
use ot_records::settings::values::Count;

use super::scoring::{self, Scoring};
use super::words::{Vectors, read_pairs};
use crate::failure::Result;
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const ANNOTATIONS: Kind =
    Kind::new::<Annotations>("esnli-annotations", scoring::COLUMNS);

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
