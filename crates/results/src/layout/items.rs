//! How a config describes its figures and tables.

use std::collections::BTreeMap;

use ot_records::settings::values::{Count, one_or_many};
use ot_records::{Row, Statistic};
use serde::Deserialize;
use serde_json::Value;

use super::look::{FontSize, LegendPlace, Range, Size};
use super::panel_kind::{PanelKind, Summary};
use crate::columns::is_ratio;
use crate::filter::{Condition, Filter};

/// The column that orders the points of a convergence curve.
pub(super) const CHECKPOINT: &str = "checkpoint";

/// A figure, which has panels, or a table.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Item {
    pub title: String,
    #[serde(default)]
    pub caption: String,
    /// Panels in a row.
    pub columns: Option<Count>,
    /// That of a figure, or the room that a table has.
    pub size: Option<Size>,
    pub font_size: Option<FontSize>,
    #[serde(default)]
    pub legend: LegendPlace,
    /// `false` leaves them out of the picture or the table, but not of the CSV.
    pub intervals: Option<bool>,
    #[serde(default)]
    pub panels: Vec<Panel>,
    #[serde(default)]
    pub tables: Vec<TableSpec>,
    /// Columns that its CSV has even if no row fills them.
    #[serde(default, deserialize_with = "one_or_many")]
    pub csv_columns: Vec<String>,
}

impl Item {
    pub(crate) fn shows_intervals(&self) -> bool {
        self.intervals != Some(false)
    }

    /// The experiment and the filter of each panel and table.
    pub fn sources(&self) -> impl Iterator<Item = (&str, &Filter)> {
        let panels = self.panels.iter().map(|panel| (panel.from.as_str(), &panel.filter));
        panels.chain(self.tables.iter().map(|table| (table.from.as_str(), &table.filter)))
    }

    /// The columns whose values it shows of an experiment.
    pub(crate) fn values_from(&self, experiment: &str) -> Vec<&String> {
        let panels = self.panels.iter().filter(|panel| panel.from == experiment);
        let plotted = panels.flat_map(|panel| panel.x.iter().chain(&panel.y).chain(&panel.beside));
        let tables = self.tables.iter().filter(|table| table.from == experiment);
        plotted.chain(tables.flat_map(|table| table.values.iter().chain(&table.beside))).collect()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AxisScale {
    #[default]
    Linear,
    Log,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Panel {
    #[serde(default)]
    pub kind: PanelKind,
    /// May hold `{column}` for each facet.
    #[serde(default)]
    pub title: String,
    pub from: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    /// One panel is drawn for each combination of these columns.
    #[serde(default, deserialize_with = "one_or_many")]
    pub facet: Vec<String>,
    pub x: Option<String>,
    /// Makes a point for each combination of these columns, at which `x` is a statistic like `y`.
    #[serde(default, deserialize_with = "one_or_many")]
    pub along: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub y: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub series: Vec<String>,
    #[serde(default)]
    pub statistic: Statistic,
    /// Further columns for the CSV.
    #[serde(default, deserialize_with = "one_or_many")]
    pub beside: Vec<String>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    #[serde(default)]
    pub x_scale: AxisScale,
    #[serde(default)]
    pub y_scale: AxisScale,
    pub x_range: Option<Range>,
    pub y_range: Option<Range>,
    /// Conditions on the series that are drawn; the CSV has all.
    #[serde(default)]
    pub draw_only: Filter,
    /// A horizontal line; speed-ups get one at 1 anyway.
    pub level: Option<f64>,
    #[serde(default)]
    pub guides: Vec<GuideSpec>,
    /// Whether its curves are drawn into the panel before it.
    #[serde(default)]
    pub overlay: bool,
    /// Whether the facets have one y range.
    #[serde(default)]
    pub share_y: bool,
    #[serde(default)]
    pub equal_aspect: bool,
    #[serde(default)]
    pub hide_axes: bool,
    /// In multiples of the usual panel's.
    pub width: Option<Count>,
}

impl Panel {
    pub(crate) fn has_statistics(&self) -> bool {
        self.kind.traits().summary != Summary::Rows
    }

    /// The column of its summarised rows that lies along the x axis.
    pub(crate) fn x_column(&self) -> &str {
        match self.kind.traits().summary {
            Summary::Profile => "factor",
            Summary::Statistic | Summary::Quartiles | Summary::Rows => {
                self.x.as_deref().unwrap_or_default()
            }
        }
    }

    /// The column whose name and unit the y axis has.
    pub(crate) fn y_column(&self) -> &str {
        match self.kind.traits().summary {
            Summary::Profile => "Share of problems",
            Summary::Statistic | Summary::Quartiles | Summary::Rows => {
                self.y.first().map_or("", String::as_str)
            }
        }
    }

    /// On convergence curves, the points of an axis of effort are the checkpoints unless it says otherwise.
    pub(super) fn follow_checkpoints(&mut self) {
        let is_effort = matches!(self.x.as_deref(), Some("iterations" | "work" | "seconds"));
        if is_effort && self.kind == PanelKind::Lines && self.along.is_empty() {
            self.along = vec![CHECKPOINT.into()];
        }
    }

    /// The columns that tell the points of one series apart.
    pub fn point_keys(&self) -> &[String] {
        if self.along.is_empty() { self.x.as_slice() } else { &self.along }
    }

    /// If `x` is the paper's number for a column, that column.
    pub(crate) fn paper_x(&self) -> Option<&str> {
        self.x.as_deref()?.strip_prefix("paper_").filter(|_| !self.along.is_empty())
    }
}

/// A line across a panel, at `x` or at `y`, which the legend names.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GuideSpec {
    pub x: Option<Place>,
    pub y: Option<Place>,
    /// Makes it a band that ends here.
    pub to: Option<Place>,
    /// Multiplies the place by the panel's median `y` in the rows that these conditions select.
    pub times: Option<Filter>,
    #[serde(default)]
    pub label: String,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a number, or a column whose median is meant")]
pub enum Place {
    Number(f64),
    Column(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Best {
    Max,
    Min,
    None,
}

impl Best {
    pub(crate) fn usual(column: &str) -> Self {
        match column {
            "seconds" => Self::Min,
            "accuracy" | "accuracy_gain" => Self::Max,
            _ if is_ratio(column) => Self::Max,
            _ => Self::None,
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TableSpec {
    #[serde(default)]
    pub title: String,
    pub from: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    #[serde(default, deserialize_with = "one_or_many")]
    pub rows: Vec<String>,
    #[serde(deserialize_with = "one_or_many")]
    pub values: Vec<String>,
    #[serde(default)]
    pub statistic: Statistic,
    /// Those of `rows` whose values are shown side by side, and not below each other.
    #[serde(default, deserialize_with = "one_or_many")]
    pub across: Vec<String>,
    /// Further values for the CSV.
    #[serde(default, deserialize_with = "one_or_many")]
    pub beside: Vec<String>,
    /// Which end of each value is set in bold.
    #[serde(default)]
    pub best: BTreeMap<String, Best>,
    /// Significant digits in the report; the CSV has all.
    pub digits: Option<Count>,
    /// Rows that are only the paper's.
    #[serde(default)]
    pub quoted: Vec<Row>,
}

/// Numbers printed in the paper or read from its figures.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PaperValues {
    #[serde(deserialize_with = "one_or_many")]
    pub from: Vec<String>,
    pub value: String,
    #[serde(default, rename = "where")]
    pub filter: Filter,
    /// The columns that start each row.
    #[serde(default, deserialize_with = "one_or_many")]
    pub keys: Vec<String>,
    /// The column along which each row's numbers run, and its value for each of them.
    pub along: Option<String>,
    #[serde(default)]
    pub at: Vec<Value>,
    pub rows: Vec<Vec<Value>>,
}

impl PaperValues {
    /// Each number with the conditions under which it holds.
    pub fn entries(&self) -> impl Iterator<Item = (Filter, &Value)> {
        self.rows.iter().flat_map(move |row| {
            let (keys, numbers) = row.split_at(self.keys.len());
            numbers.iter().enumerate().map(move |(k, number)| {
                let conditions =
                    self.keys.iter().zip(keys).chain(self.along.iter().zip(self.at.get(k)));
                let filtered = conditions
                    .map(|(column, value)| (column.clone(), Condition::OneOf(vec![value.clone()])));
                (Filter(self.filter.0.clone().into_iter().chain(filtered).collect()), number)
            })
        })
    }
}
