//! How a config describes a claim.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::items::{Bounds, Filter};
use super::values::one_or_many;
use crate::results::Statistic;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Claim {
    pub(crate) item: String,
    pub(crate) claim: String,
    /// Where the paper makes it.
    pub(crate) source: String,
    /// The paper's number or words.
    pub(crate) paper: String,
    pub(crate) measure: Measure,
    /// `reproduced` if every measured value is within these bounds.
    pub(crate) rule: Bounds,
    /// Otherwise `partly` if every value is within these.
    pub(crate) partly: Option<Bounds>,
    /// Or if this share of the values meets the rule.
    pub(crate) partly_share: Option<f64>,
    /// The size that a column must reach for the claim to be judged.
    #[serde(default)]
    pub(crate) needs: BTreeMap<String, f64>,
    #[serde(default)]
    pub(crate) note: String,
    /// Whether it is the paper's main claim.
    #[serde(default)]
    pub(crate) headline: bool,
}

/// The steps from rows to values, in the order of the fields.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Measure {
    pub(crate) from: String,
    #[serde(default, rename = "where")]
    pub(crate) filter: Filter,
    #[serde(deserialize_with = "one_or_many")]
    pub(crate) value: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) by: Vec<String>,
    #[serde(default)]
    pub(crate) statistic: Statistic,
    /// Subtracts the same statistic of the rows that these changed conditions select.
    pub(crate) minus: Option<Filter>,
    /// Divides by it instead.
    pub(crate) over: Option<Filter>,
    pub(crate) versus_paper: Option<Comparison>,
    /// Replaces the values along this column by their rank correlation with it.
    pub(crate) trend: Option<String>,
    pub(crate) reduce: Option<Statistic>,
    /// What the resulting values are, for the reader.
    #[serde(rename = "as")]
    pub(crate) description: String,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Comparison {
    Ratio,
    Difference,
}
