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
    pub claim: String,
    /// Where the paper makes it.
    pub source: String,
    /// The paper's number or words.
    pub paper: String,
    pub measure: Measure,
    /// `reproduced` if every measured value is within these bounds.
    pub rule: Bounds,
    /// Otherwise `partly` if every value is within these.
    pub partly: Option<Bounds>,
    /// Or if this share of the values meets the rule.
    pub partly_share: Option<f64>,
    /// The size that a column must reach for the claim to be judged.
    #[serde(default)]
    pub needs: BTreeMap<String, f64>,
    #[serde(default)]
    pub note: String,
    /// Whether it is the paper's main claim.
    #[serde(default)]
    pub headline: bool,
}

/// The steps from rows to values, in the order of the fields.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measure {
    pub from: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    #[serde(deserialize_with = "one_or_many")]
    pub value: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub by: Vec<String>,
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
    /// What the resulting values are, for the reader.
    #[serde(rename = "as")]
    pub description: String,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    Ratio,
    Difference,
}
