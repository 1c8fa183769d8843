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

ot_records::section! {
    /// A figure, which has panels, or a table.
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct Item {
        /// Its heading.
        pub title: String,
        /// The text below it in the report.
        #[serde(default)]
        pub caption: String,
        /// How many panels stand in a row.
        pub columns: Option<Count>,
        /// `[width, height]` in points, of which an inch has 72. A figure has exactly that size, with its legend. A
        /// table is cut to fit it.
        pub size: Option<Size>,
        /// In points; by default 8 for a figure and 9 for a table. Lines and markers grow with it.
        pub font_size: Option<FontSize>,
        /// `below` (the default), `above`, `right` or `none`, or a corner of the first panel: `top-left`, `top-right`,
        /// `bottom-left` or `bottom-right`.
        #[serde(default)]
        pub legend: LegendPlace,
        /// `false` leaves out the bands, whiskers and brackets. The CSV keeps them.
        pub intervals: Option<bool>,
        /// A figure's panels.
        #[serde(default)]
        pub panels: Vec<Panel>,
        /// In their place, its tables.
        #[serde(default)]
        pub tables: Vec<TableSpec>,
        /// Columns that its CSV has even if no row fills them.
        #[serde(default, deserialize_with = "one_or_many")]
        pub csv_columns: Vec<String>,
    }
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

ot_records::section! {
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct Panel {
        /// `lines` (the default); `dots`, `bars` or `boxes` for categories; `scatter` for points that are not joined;
        /// `profile`; `marks` for rows that describe a picture; or `heat-map`.
        #[serde(default)]
        pub kind: PanelKind,
        /// Its heading, which may hold `{column}` for each facet.
        #[serde(default)]
        pub title: String,
        /// The experiment whose rows it takes.
        pub from: String,
        /// Conditions on the rows. Each is a value, a list of values, `{ except = ... }`, or the bounds `at_least`,
        /// `above`, `at_most` and `below`.
        #[serde(default, rename = "where")]
        pub filter: Filter,
        /// One panel is drawn for each combination of these columns.
        #[serde(default, deserialize_with = "one_or_many")]
        pub facet: Vec<String>,
        /// The column along the x axis.
        pub x: Option<String>,
        /// Makes a point for each combination of these columns, joined in their order, at which `x` is a median with an
        /// interval. `x` may then be the paper's number for a column, as in `paper_speedup`.
        #[serde(default, deserialize_with = "one_or_many")]
        pub along: Vec<String>,
        /// The columns whose statistic is drawn at each `x`.
        #[serde(default, deserialize_with = "one_or_many")]
        pub y: Vec<String>,
        /// One curve is drawn for each combination of these columns.
        #[serde(default, deserialize_with = "one_or_many")]
        pub series: Vec<String>,
        /// What makes one number of several rows: `median` (the default), `mean`, `geometric-mean`, `min`, `max`,
        /// `sum`, `std`, or a quantile such as `q25`.
        #[serde(default)]
        pub statistic: Statistic,
        /// Further columns for the CSV and the report.
        #[serde(default, deserialize_with = "one_or_many")]
        pub beside: Vec<String>,
        /// The name of the x axis.
        pub x_label: Option<String>,
        /// The name of the y axis.
        pub y_label: Option<String>,
        /// `linear` (the default) or `log`.
        #[serde(default)]
        pub x_scale: AxisScale,
        /// The same for y. A log axis of y has a place of its own for 0.
        #[serde(default)]
        pub y_scale: AxisScale,
        /// `[low, high]`, in the unit that the axis shows. Curves are cut at the edge.
        pub x_range: Option<Range>,
        /// The same for y.
        pub y_range: Option<Range>,
        /// Conditions on the series that are drawn; the CSV has all.
        #[serde(default)]
        pub draw_only: Filter,
        /// A horizontal line; speed-ups get one at 1 anyway.
        pub level: Option<f64>,
        /// Lines that the legend names, such as `[{ y = 2, label = "an empty plan" }]`. `x` or `y` is a number, or a
        /// column whose median is meant. `to` makes it a band that ends there, and `times` multiplies it by the median
        /// `y` of the rows that its conditions select.
        #[serde(default)]
        pub guides: Vec<GuideSpec>,
        /// Whether its curves are drawn into the panel before it.
        #[serde(default)]
        pub overlay: bool,
        /// Whether the facets have one y range, or one colour scale.
        #[serde(default)]
        pub share_y: bool,
        /// Whether both axes have the same unit.
        #[serde(default)]
        pub equal_aspect: bool,
        /// Whether the axes are left out.
        #[serde(default)]
        pub hide_axes: bool,
        /// Its width, in multiples of the usual panel's.
        pub width: Option<Count>,
    }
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

ot_records::section! {
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct TableSpec {
        /// Its heading.
        #[serde(default)]
        pub title: String,
        /// The experiment whose rows it takes.
        pub from: String,
        /// Conditions on the rows. Each is a value, a list of values, `{ except = ... }`, or the bounds `at_least`,
        /// `above`, `at_most` and `below`.
        #[serde(default, rename = "where")]
        pub filter: Filter,
        /// It has a row for each combination of these columns.
        #[serde(default, deserialize_with = "one_or_many")]
        pub rows: Vec<String>,
        /// The columns whose statistic it shows.
        #[serde(deserialize_with = "one_or_many")]
        pub values: Vec<String>,
        /// What makes one number of several rows: `median` (the default), `mean`, `geometric-mean`, `min`, `max`,
        /// `sum`, `std`, or a quantile such as `q25`.
        #[serde(default)]
        pub statistic: Statistic,
        /// Those of `rows` whose values are shown side by side. The CSV still has a row for each.
        #[serde(default, deserialize_with = "one_or_many")]
        pub across: Vec<String>,
        /// Further values for the CSV.
        #[serde(default, deserialize_with = "one_or_many")]
        pub beside: Vec<String>,
        /// For each value, whether its `max`, its `min` or `none` is bold among the methods. By default the largest
        /// ratio or accuracy and the least seconds are.
        #[serde(default)]
        pub best: BTreeMap<String, Best>,
        /// Significant digits in the report; the CSV has all.
        pub digits: Option<Count>,
        /// Rows that are only the paper's.
        #[serde(default)]
        pub quoted: Vec<Row>,
    }
}

ot_records::section! {
    /// Numbers printed in the paper or read from its figures.
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct PaperValues {
        /// The experiments that the numbers belong to.
        #[serde(deserialize_with = "one_or_many")]
        pub from: Vec<String>,
        /// The column that they stand beside.
        pub value: String,
        /// Conditions on the rows. Each is a value, a list of values, `{ except = ... }`, or the bounds `at_least`,
        /// `above`, `at_most` and `below`.
        #[serde(default, rename = "where")]
        pub filter: Filter,
        /// The columns whose values start each of the `rows`.
        #[serde(default, deserialize_with = "one_or_many")]
        pub keys: Vec<String>,
        /// The column along which each row's numbers run.
        pub along: Option<String>,
        /// Its value for each of those numbers.
        #[serde(default)]
        pub at: Vec<Value>,
        /// Lists of the values of `keys`, each followed by its numbers.
        pub rows: Vec<Vec<Value>>,
    }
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
