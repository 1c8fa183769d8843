//! How a config describes a claim.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::Statistic;
use crate::filter::{Bounds, Filter};
use crate::settings::values::one_or_many;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    pub item: String,
    /// In a speed claim, `{paper}` stands for the claimed speed-up in words.
    pub claim: String,
    #[serde(default)]
    pub origin: Origin,
    /// Where the paper makes it.
    #[serde(default)]
    pub source: String,
    pub paper: Option<Stated>,
    pub measure: Measure,
    /// `reproduced` if every measured value is within these bounds. A speed claim has none.
    pub rule: Option<Bounds>,
    /// Otherwise `partly` if every value is within these.
    pub partly: Option<Bounds>,
    /// Or if this share of the values meets the rule.
    pub partly_share: Option<f64>,
    /// The size that a column must reach for the claim to be judged.
    #[serde(default)]
    pub needs: BTreeMap<String, f64>,
    /// A setting that the paper leaves open; the claim is judged at each of its values.
    pub open: Option<String>,
    #[serde(default)]
    pub examples: Examples,
    pub repaired: Option<Repair>,
    #[serde(default)]
    pub note: String,
    /// Whether it is the paper's main claim.
    #[serde(default)]
    pub headline: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// A statement that the paper makes, tested as stated.
    #[default]
    Paper,
    /// A printed statement that a counterexample refutes.
    Erratum,
    /// A question that the paper does not ask.
    Control,
}

impl Origin {
    pub(crate) const ALL: [Self; 3] = [Self::Paper, Self::Erratum, Self::Control];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::Erratum => "erratum",
            Self::Control => "control",
        }
    }
}

/// What the paper says.
#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "the paper's words, its speed-up, or its least and largest speed-up")]
pub enum Stated {
    Words(String),
    Speedup(f64),
    Range([f64; 2]),
}

/// Measured values with which a rule is tried.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Examples {
    /// The paper's own.
    #[serde(default, deserialize_with = "one_or_many")]
    pub pass: Vec<f64>,
    /// Those of a method that changes nothing.
    #[serde(default, deserialize_with = "one_or_many")]
    pub fail: Vec<f64>,
}

/// An erratum's corrected statement, and what differs in its measure and rule.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Repair {
    pub claim: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    pub value: Option<String>,
    pub rule: Option<Bounds>,
}

impl Repair {
    pub(crate) fn applied_to(&self, measure: &Measure) -> Measure {
        Measure {
            filter: measure.filter.overridden(&self.filter),
            value: self.value.clone().map_or_else(|| measure.value.clone(), |value| vec![value]),
            ..measure.clone()
        }
    }
}

/// The steps from rows to values, in the order of the fields.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measure {
    pub from: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    #[serde(deserialize_with = "one_or_many")]
    pub value: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub by: Vec<String>,
    /// Keeps the groups for which the paper has a number within these bounds.
    pub where_paper: Option<Bounds>,
    #[serde(default)]
    pub statistic: Statistic,
    /// Subtracts the same statistic of the rows that these changed conditions select.
    pub minus: Option<Filter>,
    /// Divides by it instead.
    pub over: Option<Filter>,
    pub versus_paper: Option<Comparison>,
    /// Replaces the values along this column by their rank correlation with it.
    pub trend: Option<String>,
    pub reduce: Option<Statistic>,
    /// Or reduces them to how many are within these bounds.
    pub count: Option<Bounds>,
    /// The column whose values are resampled, where they and not the trials are the sample.
    pub resample: Option<String>,
    /// What the resulting values are, for the reader.
    #[serde(rename = "as")]
    pub description: String,
}

impl Measure {
    pub(crate) fn counterpart(&self) -> Option<&Filter> {
        self.minus.as_ref().or(self.over.as_ref())
    }

    pub(crate) fn is_reduced(&self) -> bool {
        self.reduce.is_some() || self.count.is_some()
    }

    /// The column that is resampled.
    pub(crate) fn unit(&self) -> &str {
        self.resample.as_deref().unwrap_or("trial")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    Ratio,
    Difference,
}
