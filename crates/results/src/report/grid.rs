//! A table as it is shown, on a page or in LaTeX.

use ot_records::Row;
use serde_json::Value;

use super::notation::Numbers;
use super::page::{Block, Content, Inline};
use crate::columns::is_ratio;
use crate::filter::same;
use crate::layout::{Best, TableSpec};
use crate::misses::{MARK, MISSED};
use crate::theme::Theme;

#[derive(Default)]
pub(super) struct Entry {
    pub(super) text: String,
    pub(super) is_number: bool,
    pub(super) is_best: bool,
    /// Some of the runs behind it missed their accuracy.
    pub(super) has_miss: bool,
    pub(super) interval: Option<[String; 2]>,
    /// What its texts are made of, once its row is known.
    pub(super) numbers: Option<Numbers>,
}

pub(super) struct Column {
    /// What it shares with its neighbours, such as a setting; empty if nothing.
    pub(super) group: String,
    pub(super) name: String,
}

pub(super) struct Grid {
    pub(super) columns: Vec<Column>,
    /// How many of the first columns name a row.
    pub(super) keys: usize,
    pub(super) rows: Vec<Vec<Entry>>,
}

/// What decides a grid's form.
pub(super) struct Form<'f> {
    pub(super) keys: &'f [String],
    pub(super) values: &'f [String],
    /// Without one, the grid is a plain list.
    pub(super) spec: Option<&'f TableSpec>,
    pub(super) shows_intervals: bool,
}

/// Where a column's entries come from.
struct Source<'r> {
    /// A row that has its values of the keys that go across.
    example: &'r Row,
    column: String,
}

fn agree(keys: &[&String], row: &Row, other: &Row) -> bool {
    keys.iter().all(|key| same(row.get(key), other.get(key)))
}

/// The first row of each combination of the keys' values.
fn distinct<'r>(keys: &[&String], rows: &'r [Row]) -> Vec<&'r Row> {
    let mut firsts: Vec<&Row> = Vec::new();
    for row in rows {
        if !firsts.iter().any(|first| agree(keys, first, row)) {
            firsts.push(row);
        }
    }
    firsts
}

impl Grid {
    pub(super) fn new(theme: &Theme, form: &Form, rows: &[Row]) -> Self {
        let is_across = |key: &&String| form.spec.is_some_and(|spec| spec.across.contains(key));
        let present = form.keys.iter().filter(|key| rows.iter().any(|row| !row.get(key).is_null()));
        let (across, down): (Vec<&String>, Vec<&String>) = present.partition(is_across);

        let mut columns: Vec<Column> = down
            .iter()
            .map(|key| Column { group: String::new(), name: theme.label(key).into() })
            .collect();
        let mut sources = Vec::new();
        for example in distinct(&across, rows) {
            let settings: Vec<String> =
                across.iter().map(|key| theme.setting(key, example.get(key))).collect();
            let is_alone = !across.is_empty() && form.values.len() == 1;
            for value in form.values {
                let ours =
                    &*theme.in_unit(if is_alone { "ours" } else { theme.label(value) }, value);
                for (column, name) in [(value.clone(), ours), (format!("paper_{value}"), "paper")] {
                    if rows
                        .iter()
                        .any(|row| agree(&across, row, example) && !row.get(&column).is_null())
                    {
                        columns.push(Column { group: settings.join(", "), name: name.into() });
                        sources.push(Source { example, column });
                    }
                }
            }
        }

        let line = |first: &Row| {
            let names = down.iter().map(|key| Entry {
                text: theme.show(first.get(key)),
                is_number: first.get(key).is_number(),
                ..Entry::default()
            });
            let entry = |Source { example, column }: &Source| {
                let is_meant =
                    |row: &&Row| agree(&down, row, first) && agree(&across, row, example);
                let row = if across.is_empty() { Some(first) } else { rows.iter().find(is_meant) };
                row.map_or_else(Entry::default, |row| form.entry(theme, row, column, rows))
            };
            in_one_notation(names.chain(sources.iter().map(entry)).collect())
        };
        let firsts = if across.is_empty() { rows.iter().collect() } else { distinct(&down, rows) };
        Self { columns, keys: down.len(), rows: firsts.into_iter().map(line).collect() }
    }

    pub(super) fn block<'p>(&self) -> Block<'p> {
        let name = |Column { group, name }: &Column| {
            if group.is_empty() { name.clone() } else { format!("{group}: {name}") }
        };
        let cell = |entry: &Entry| -> Content {
            let text =
                if entry.has_miss { format!("{}{MARK}", entry.text) } else { entry.text.clone() };
            let interval = entry
                .interval
                .as_ref()
                .map(|[low, high]| Inline::Aside(format!("[{low}, {high}]")));
            std::iter::once(if entry.is_best { Inline::Strong(text) } else { Inline::Text(text) })
                .chain(interval)
                .collect()
        };
        let rows = self.rows.iter().map(|row| row.iter().map(cell).collect()).collect();
        Block::Table { header: self.columns.iter().map(name).collect(), rows, prose: false }
    }
}

impl Form<'_> {
    fn entry(&self, theme: &Theme, row: &Row, column: &str, all: &[Row]) -> Entry {
        let digits = self.spec.and_then(|spec| spec.digits).map_or(3, |digits| digits.0.min(17));
        let value = row.get(column);
        let quantity = column.strip_prefix("paper_").unwrap_or(column);
        let shown = |column: &str| Some(row.number(column)? * theme.factor(quantity));
        let ends = shown(&format!("{column}_low")).zip(shown(&format!("{column}_high")));
        // The median of counts is whole, or halfway between two.
        let mut of_column = all.iter().filter_map(|row| row.number(column));
        let is_count =
            of_column.all(|number| (2.0 * number * theme.factor(quantity)).fract() == 0.0);
        let numbers = shown(column).map(|number| Numbers {
            quantity: quantity.to_owned(),
            value: number,
            ends: ends.filter(|_| self.shows_intervals).map(<[f64; 2]>::from),
            digits: if quantity == column { digits } else { digits.max(4) },
            is_exact: is_count || quantity != column,
            is_count,
        });
        // A value that the paper has and we lack must not look like a blank of the layout.
        let is_lacking = value.is_null() && !row.get(&format!("paper_{column}")).is_null();
        let text = if is_lacking { "–".into() } else { theme.show(value) };
        Entry {
            text,
            is_number: value.is_number(),
            is_best: self.is_best(row, column, all),
            has_miss: has_miss(row)
                && !column.starts_with("paper_")
                && (value.is_number() || is_ratio(column)),
            interval: None,
            numbers,
        }
    }

    /// Among the rows that differ only in the method, or in a table's one key. Where all tie, none is, and a
    /// method that missed its accuracy takes no part.
    fn is_best(&self, row: &Row, column: &str, all: &[Row]) -> bool {
        let Some(spec) = self.spec else { return false };
        let sign = match spec.best.get(column).copied().unwrap_or_else(|| Best::usual(column)) {
            Best::Max => 1.0,
            Best::Min => -1.0,
            Best::None => return false,
        };
        let is_compared = |key: &String| {
            key == "method" || (self.keys.len() == 1 && matches!(row.get(key), Value::String(_)))
        };
        let shared: Vec<&String> = self.keys.iter().filter(|key| !is_compared(key)).collect();
        let rivals = all.iter().filter(|other| agree(&shared, row, other) && !has_miss(other));
        let Some(value) = row.number(column).filter(|_| !has_miss(row)) else { return false };
        let leads: Vec<f64> =
            rivals.filter_map(|other| Some(sign * (value - other.number(column)?))).collect();
        leads.iter().all(|&lead| lead >= 0.0) && leads.iter().any(|&lead| lead > 0.0)
    }
}

fn in_one_notation(mut row: Vec<Entry>) -> Vec<Entry> {
    let all: Vec<Numbers> = row.iter().filter_map(|entry| entry.numbers.clone()).collect();
    for entry in &mut row {
        let Some(numbers) = &entry.numbers else { continue };
        (entry.text, entry.interval) = (numbers.text(&all), numbers.interval(&all));
    }
    row
}

fn has_miss(row: &Row) -> bool {
    !row.get(MISSED).is_null()
}
