//! How a config describes its figures and tables.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::values::one_or_many;
use crate::cell::Row;
use crate::results::Statistic;

/// A figure, which has panels, or a table.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Item {
    pub(crate) title: String,
    #[serde(default)]
    pub(crate) caption: String,
    /// Panels in a row.
    pub(crate) columns: Option<super::values::Count>,
    #[serde(default)]
    pub(crate) panels: Vec<Panel>,
    #[serde(default)]
    pub(crate) tables: Vec<TableSpec>,
}

impl Item {
    /// The experiment and the filter of each panel and table.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (&str, &Filter)> {
        let panels = self.panels.iter().map(|panel| (panel.from.as_str(), &panel.filter));
        panels.chain(self.tables.iter().map(|table| (table.from.as_str(), &table.filter)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PanelKind {
    /// A statistic of `y` against a numeric `x`.
    #[default]
    Lines,
    /// The same against the categories of `x`.
    Dots,
    /// The points, segments, outlines and words that the rows describe.
    Marks,
    /// `value` at the integer places `x` and `y`.
    HeatMap,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AxisScale {
    #[default]
    Linear,
    Log,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Panel {
    #[serde(default)]
    pub(crate) kind: PanelKind,
    /// May hold `{column}` for each facet.
    #[serde(default)]
    pub(crate) title: String,
    pub(crate) from: String,
    #[serde(default, rename = "where")]
    pub(crate) filter: Filter,
    /// One panel is drawn for each combination of these columns.
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) facet: Vec<String>,
    pub(crate) x: Option<String>,
    /// Makes a point for each value of this column, at which `x` is a statistic like `y`.
    pub(crate) along: Option<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) y: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) series: Vec<String>,
    #[serde(default)]
    pub(crate) statistic: Statistic,
    /// Further columns for the CSV.
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) beside: Vec<String>,
    pub(crate) x_label: Option<String>,
    pub(crate) y_label: Option<String>,
    #[serde(default)]
    pub(crate) x_scale: AxisScale,
    #[serde(default)]
    pub(crate) y_scale: AxisScale,
    /// A horizontal line; speed-ups get one at 1 anyway.
    pub(crate) level: Option<f64>,
    /// Whether the facets have one y range.
    #[serde(default)]
    pub(crate) share_y: bool,
    #[serde(default)]
    pub(crate) equal_aspect: bool,
    #[serde(default)]
    pub(crate) hide_axes: bool,
    /// In multiples of the usual panel's.
    pub(crate) width: Option<super::values::Count>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TableSpec {
    #[serde(default)]
    pub(crate) title: String,
    pub(crate) from: String,
    #[serde(default, rename = "where")]
    pub(crate) filter: Filter,
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) rows: Vec<String>,
    #[serde(deserialize_with = "one_or_many")]
    pub(crate) values: Vec<String>,
    #[serde(default)]
    pub(crate) statistic: Statistic,
    /// Significant digits in the report; the CSV has all.
    pub(crate) digits: Option<super::values::Count>,
    /// Rows that are only the paper's.
    #[serde(default)]
    pub(crate) quoted: Vec<Row>,
}

/// Numbers printed in the paper or read from its figures.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PaperValues {
    pub(crate) from: String,
    pub(crate) value: String,
    #[serde(default, rename = "where")]
    pub(crate) filter: Filter,
    /// The columns that start each row.
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) keys: Vec<String>,
    /// The column along which each row's numbers run, and its value for each of them.
    pub(crate) along: Option<String>,
    #[serde(default)]
    pub(crate) at: Vec<Value>,
    pub(crate) rows: Vec<Vec<Value>>,
}

impl PaperValues {
    /// Each number with the conditions under which it holds.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (Filter, &Value)> {
        self.rows.iter().flat_map(move |row| {
            let (keys, numbers) = row.split_at(self.keys.len());
            numbers.iter().enumerate().map(move |(k, number)| {
                let conditions =
                    self.keys.iter().zip(keys).chain(self.along.iter().zip(self.at.get(k)));
                let own = conditions
                    .map(|(column, value)| (column.clone(), Condition::OneOf(vec![value.clone()])));
                (Filter(self.filter.0.clone().into_iter().chain(own).collect()), number)
            })
        })
    }
}

/// Conditions on columns, all of which must hold.
#[derive(Clone, Debug, Default, Deserialize)]
pub(crate) struct Filter(pub(crate) BTreeMap<String, Condition>);

impl Filter {
    /// This filter with some conditions replaced.
    pub(crate) fn overridden(&self, changes: &Self) -> Self {
        Self(self.0.clone().into_iter().chain(changes.0.clone()).collect())
    }

    /// Whether the row meets the conditions on the columns that it has.
    pub(crate) fn may_accept(&self, row: &Row) -> bool {
        self.0.iter().all(|(column, condition)| {
            row.get(column).is_null() || condition.accepts(row.get(column))
        })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) enum Condition {
    OneOf(Vec<Value>),
    Within(Bounds),
}

impl TryFrom<toml::Value> for Condition {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let condition = if value.is_table() {
            value.try_into().map(Self::Within)
        } else {
            one_or_many(value).map(Self::OneOf)
        };
        condition.map_err(|error| error.message().to_owned())
    }
}

impl Condition {
    pub(crate) fn accepts(&self, value: &Value) -> bool {
        match self {
            Self::OneOf(allowed) => allowed.iter().any(|allowed| same(allowed, value)),
            Self::Within(bounds) => value.as_f64().is_some_and(|value| bounds.hold(value)),
        }
    }
}

/// Equality under which `1` is `1.0`.
pub(crate) fn same(left: &Value, right: &Value) -> bool {
    left == right || left.as_f64().is_some_and(|number| right.as_f64() == Some(number))
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Bounds {
    pub(crate) at_least: Option<f64>,
    pub(crate) at_most: Option<f64>,
    pub(crate) above: Option<f64>,
    pub(crate) below: Option<f64>,
}

impl Bounds {
    pub(crate) fn hold(&self, value: f64) -> bool {
        self.at_least.is_none_or(|bound| value >= bound)
            && self.at_most.is_none_or(|bound| value <= bound)
            && self.above.is_none_or(|bound| value > bound)
            && self.below.is_none_or(|bound| value < bound)
    }

    /// In words; empty if there is no bound.
    pub(crate) fn describe(&self) -> String {
        let named = [
            ("at least", self.at_least),
            ("above", self.above),
            ("at most", self.at_most),
            ("below", self.below),
        ];
        named
            .iter()
            .filter_map(|(name, bound)| Some(format!("{name} {}", crate::output::short((*bound)?))))
            .collect::<Vec<_>>()
            .join(" and ")
    }
}
