//! The kinds of experiment. Each turns its settings into the rows of one cell.

mod clouds;
mod grading;
mod group_sparse;
mod marks;
mod order;
mod own_data;
mod recipe;
mod screenkhorn;
mod sum_of_norms;
mod unbalanced;

use std::collections::BTreeSet;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use clouds::{Normalize, plan_segments, scatter};
pub(crate) use marks::{COLUMNS as MARK_COLUMNS, heat_map};
pub(crate) use recipe::{Extras, Parameters, ProblemKind, Recipe};

use crate::cell::{Context, Row, timed_columns};
use crate::config::{COMMON_KEYS, Fault, typed};
use crate::failure::Result;

pub(crate) const KINDS: &[Kind] = &[
    clouds::SCATTER,
    screenkhorn::SCALINGS,
    screenkhorn::THRESHOLDS,
    screenkhorn::ACCURACY,
    screenkhorn::WDA,
    screenkhorn::ADAPTATION,
    group_sparse::PLANS,
    group_sparse::GAIN,
    group_sparse::TRACE,
    order::ALIGNMENTS,
    order::SEARCH,
    order::ANNOTATIONS,
    order::TASK,
    order::SOLVERS,
    unbalanced::SHIFTING,
    unbalanced::REGIONS,
    unbalanced::COMBINATIONS,
    unbalanced::DUALITY,
    unbalanced::TRACE,
    unbalanced::SPEED,
    sum_of_norms::GEOMETRY,
    sum_of_norms::TOY,
    sum_of_norms::ACCURACY,
    sum_of_norms::RECOVERY,
    own_data::METHODS,
    own_data::ADAPTATION,
];

/// The settings of one cell.
pub(crate) trait Study: Send + Sync {
    /// The `[data]` sections that it reads.
    fn data(&self) -> Vec<&str>;

    /// Its rough duration in seconds, for dealing out shards and estimating the time left.
    fn effort(&self) -> f64 {
        0.01
    }

    /// Refuses settings that do not go together.
    fn check(&self) -> Result<(), Fault> {
        Ok(())
    }

    /// Its keys, if serde cannot list them because some are flattened in.
    fn flattened_keys() -> Vec<String>
    where
        Self: Sized,
    {
        Vec::new()
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>>;
}

/// A study, and its settings in full and in a fixed order.
type Parsed = (Box<dyn Study>, serde_json::Value);

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    own_columns: &'static [&'static str],
    draws: bool,
    /// If it measures time, and so must run alone: the methods beside its baseline that all are compared with.
    pub(crate) rivals: Option<&'static [&'static str]>,
    pub(crate) parse: fn(toml::Table) -> Result<Parsed, Fault>,
}

impl Kind {
    const fn new<S: Study + Serialize + DeserializeOwned + 'static>(
        name: &'static str,
        own_columns: &'static [&'static str],
    ) -> Self {
        let parse = |settings| {
            let study: S = typed(
                settings,
                &[
                    &COMMON_KEYS[..],
                    &S::flattened_keys().iter().map(String::as_str).collect::<Vec<_>>(),
                ]
                .concat(),
            )?;
            study.check()?;
            let canonical =
                serde_json::to_value(&study).map_err(|error| Fault::at(&[], error.to_string()))?;
            Ok((Box::new(study) as Box<dyn Study>, canonical))
        };
        Self { name, own_columns, draws: false, rivals: None, parse }
    }

    /// Some of its rows describe a picture.
    const fn drawing(self) -> Self {
        Self { draws: true, ..self }
    }

    const fn timed_against(self, rivals: &'static [&'static str]) -> Self {
        Self { rivals: Some(rivals), ..self }
    }

    /// Every column that its rows may have.
    pub(crate) fn columns(&self) -> BTreeSet<String> {
        let marks = MARK_COLUMNS.iter().filter(|_| self.draws);
        let plain = self
            .own_columns
            .iter()
            .chain(&Row::COMMON_COLUMNS)
            .chain(marks)
            .map(|&column| column.to_owned());
        plain.chain(self.rivals.into_iter().flat_map(timed_columns)).collect()
    }
}

/// The name under which a setting's value stands in a config.
fn name_of(value: &impl Serialize) -> serde_json::Value {
    serde_json::to_value(value).unwrap_or_default()
}
