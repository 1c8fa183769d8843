//! How a config describes a claim.

use std::collections::BTreeMap;

use ot_records::Statistic;
use ot_records::settings::values::one_or_many;
use serde::Deserialize;

use crate::filter::{Bounds, Filter};

ot_records::section! {
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct Claim {
        /// The item that it belongs to.
        pub item: String,
        /// The statement. In a speed claim, `{paper}` stands for the claimed speed-up in words.
        pub claim: String,
        /// `paper` (the default), `erratum` or `control`.
        #[serde(default)]
        pub origin: Origin,
        /// Where the paper makes it.
        #[serde(default)]
        pub source: String,
        /// The paper's words, its speed-up, or its least and largest speed-up as a list. A speed claim without it takes
        /// its measure of the `paper_values`.
        pub paper: Option<Stated>,
        /// How rows become values; `experiments kinds measure` has the steps.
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
        /// The settings that the paper leaves open; the claim is judged at each combination of their values.
        #[serde(default, deserialize_with = "one_or_many")]
        pub open: Vec<String>,
        /// Values that must `pass` the rule, and values that must `fail` it; otherwise the config is refused.
        #[serde(default)]
        pub examples: Examples,
        /// For an erratum: the right `claim`, and the `value`, `where` or `rule` that differs for it.
        pub repaired: Option<Repair>,
        /// A remark for the report.
        #[serde(default)]
        pub note: String,
        /// Whether it is one of up to three main claims, which open the report and the index.
        #[serde(default)]
        pub headline: bool,
        /// For a main claim: the item that opens the report, if that is not its own.
        pub figure: Option<String>,
        /// For an erratum: whether it is a misprint whose intended form is plain.
        #[serde(default)]
        pub slip: bool,
        /// Why this experiment cannot test this claim, though it may test others.
        pub departure: Option<String>,
        /// The same for the claim's answer in work alone.
        pub work_departure: Option<String>,
        /// `why` the claim was changed after its number was seen, and the keys that it `was` before, which are judged
        /// as a control.
        pub revised: Option<Revision>,
        /// Whether it is the earlier reading of a revised claim, which no config writes itself.
        #[serde(skip)]
        pub is_earlier_reading: bool,
        /// Sentences for the report's opening, such as `{ under = "use", yes = "It is {measured} times as fast.", no =
        /// "No." }`. They stand `under` the question `why`, `use`, `instead` or `sure`.
        #[serde(default, deserialize_with = "one_or_many")]
        pub summary: Vec<Sentence>,
    }
}

/// A change that was made to a claim after its numbers were seen.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Revision {
    pub why: String,
    /// The keys that the claim had before. With them it is judged once more, as a control.
    pub was: Option<toml::Table>,
}

/// What a claim's answer adds to the opening of the report. `{measured}` stands for its values, and `{work}` for those in work.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sentence {
    pub under: Question,
    /// If it holds.
    pub yes: Option<String>,
    /// If it does not hold in full.
    pub no: Option<String>,
}

/// The questions that a report answers after whether the paper holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Question {
    Why,
    Use,
    Instead,
    Sure,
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

ot_records::section! {
    /// The steps from rows to values, in the order of the fields.
    #[derive(Clone, Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct Measure {
        /// The experiment whose rows it takes.
        pub from: String,
        /// Conditions on the rows. Each is a value, a list of values, `{ except = ... }`, or the bounds `at_least`,
        /// `above`, `at_most` and `below`.
        #[serde(default, rename = "where")]
        pub filter: Filter,
        /// The column or columns that are measured.
        #[serde(deserialize_with = "one_or_many")]
        pub value: Vec<String>,
        /// It gives one value for each combination of these columns.
        #[serde(default, deserialize_with = "one_or_many")]
        pub by: Vec<String>,
        /// Keeps the groups for which the paper has a number within these bounds.
        pub where_paper: Option<Bounds>,
        /// A run whose marginal error is above this counts with a speed-up of 0.
        pub max_marginal_error: Option<f64>,
        /// What makes one number of several rows: `median` (the default), `mean`, `geometric-mean`, `min`, `max`,
        /// `sum`, `std`, or a quantile such as `q25`.
        #[serde(default)]
        pub statistic: Statistic,
        /// Subtracts the same statistic of the rows that these changed conditions select.
        pub minus: Option<Filter>,
        /// Divides by it instead.
        pub over: Option<Filter>,
        /// Gives each value's `ratio` to, or its `difference` from, the paper's number, or the `correlation` of all
        /// their logarithms.
        pub versus_paper: Option<Comparison>,
        /// Replaces the values along this column by their rank correlation with it.
        pub trend: Option<String>,
        /// Makes one value of all, by this statistic.
        pub reduce: Option<Statistic>,
        /// Or reduces them to how many are within these bounds.
        pub count: Option<Bounds>,
        /// The column whose values are resampled, where they and not the trials are the sample.
        pub resample: Option<String>,
        /// What the resulting values are, for the reader.
        #[serde(rename = "as")]
        pub description: String,
    }
}

impl Measure {
    pub(crate) fn counterpart(&self) -> Option<&Filter> {
        self.minus.as_ref().or(self.over.as_ref())
    }

    pub(crate) fn is_reduced(&self) -> bool {
        self.reduce.is_some()
            || self.count.is_some()
            || self.versus_paper == Some(Comparison::Correlation)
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
    /// One value for all groups: the correlation of their logarithms with the paper's.
    Correlation,
}
