//! Rows as a polars data frame: filtering, grouping and CSV.

use std::path::Path;

use ot_records::Row;
use ot_records::error::{Error, Result};
use polars::prelude::{
    AnyValue, BooleanChunked, Column, CsvReadOptions, CsvWriter, DataFrame, GroupsIndicator, IdxCa,
    PolarsError, SerReader, SerWriter,
};
use serde_json::Value;

use crate::files::write_file;
use crate::filter::Filter;

fn unbuilt(error: PolarsError) -> Error {
    Error::Run(format!("a table could not be built: {error}"))
}

/// A column that no row has reads as missing values.
#[derive(Clone)]
pub struct Table(DataFrame);

impl Table {
    pub fn new(rows: &[Row]) -> Result<Self> {
        Self::with_columns(&[], rows)
    }

    /// The columns `first` come first, and are there even if no row has them.
    pub fn with_columns(first: &[&str], rows: &[Row]) -> Result<Self> {
        let mut names = first.to_vec();
        for row in rows {
            // A new column goes after its left neighbour, so that an interval stays beside its value.
            let mut place = 0;
            for (name, _) in row.iter() {
                let known = names[place..]
                    .iter()
                    .position(|known| known == name)
                    .map(|offset| place + offset)
                    .or_else(|| names.iter().position(|known| known == name));
                place = 1 + known.unwrap_or_else(|| {
                    let place = place.max(first.len());
                    names.insert(place, name);
                    place
                });
            }
        }
        let column = |name: &&str| {
            let values: Vec<&Value> = rows.iter().map(|row| row.get(name)).collect();
            let all =
                |is: fn(&Value) -> bool| values.iter().all(|value| value.is_null() || is(value));
            let name = (*name).into();
            if all(Value::is_i64) {
                Column::new(name, values.iter().map(|value| value.as_i64()).collect::<Vec<_>>())
            } else if all(Value::is_number) {
                Column::new(name, values.iter().map(|value| value.as_f64()).collect::<Vec<_>>())
            } else if all(Value::is_boolean) {
                Column::new(name, values.iter().map(|value| value.as_bool()).collect::<Vec<_>>())
            } else {
                let text = |value: &&Value| {
                    (!value.is_null())
                        .then(|| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                };
                Column::new(name, values.iter().map(text).collect::<Vec<_>>())
            }
        };
        Ok(Self(DataFrame::new(rows.len(), names.iter().map(column).collect()).map_err(unbuilt)?))
    }

    pub fn is_empty(&self) -> bool {
        self.0.height() == 0
    }

    pub fn columns(&self) -> Vec<&str> {
        self.0.columns().iter().map(|column| column.name().as_str()).collect()
    }

    pub fn values(&self, name: &str) -> Vec<Value> {
        let Ok(column) = self.0.column(name) else { return vec![Value::Null; self.0.height()] };
        let value = |value: AnyValue| match value {
            AnyValue::Int64(number) => number.into(),
            AnyValue::Float64(number) => number.into(),
            AnyValue::Boolean(truth) => truth.into(),
            other => other.get_str().into(),
        };
        (0..column.len()).map(|k| column.get(k).map_or(Value::Null, value)).collect()
    }

    /// The numbers of a column, without the missing ones.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.values(name).iter().filter_map(Value::as_f64).collect()
    }

    /// The different words of a column, in order of appearance.
    pub fn words(&self, name: &str) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        let values = self.values(name);
        let words = values.iter().filter_map(Value::as_str);
        words.filter(|word| seen.insert(*word)).map(str::to_owned).collect()
    }

    pub fn rows(&self) -> Vec<Row> {
        let mut rows = vec![Row::new(); self.0.height()];
        for name in self.columns() {
            rows.iter_mut().zip(self.values(name)).for_each(|(row, value)| row.set(name, value));
        }
        rows
    }

    /// Only these columns, as far as it has them.
    pub fn select<S: AsRef<str>>(&self, names: impl IntoIterator<Item = S>) -> Result<Self> {
        let names = self.present(names);
        let columns = names.iter().filter_map(|name| self.0.column(name).ok().cloned());
        DataFrame::new(self.0.height(), columns.collect()).map(Self).map_err(unbuilt)
    }

    fn present<S: AsRef<str>>(&self, names: impl IntoIterator<Item = S>) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        names
            .into_iter()
            .map(|name| name.as_ref().to_owned())
            .filter(|name| self.0.column(name).is_ok() && seen.insert(name.clone()))
            .collect()
    }

    pub fn filter(&self, filter: &Filter) -> Result<Self> {
        let mut keep = vec![true; self.0.height()];
        for (name, condition) in &filter.0 {
            keep.iter_mut()
                .zip(self.values(name))
                .for_each(|(keep, value)| *keep &= condition.accepts(&value));
        }
        if keep.iter().all(|&keep| keep) {
            Ok(self.clone())
        } else {
            self.0.filter(&keep.into_iter().collect::<BooleanChunked>()).map(Self).map_err(unbuilt)
        }
    }

    /// The rows of each combination of `keys`, with its values, in order of appearance.
    pub fn groups<S: AsRef<str>>(
        &self,
        keys: impl IntoIterator<Item = S>,
    ) -> Result<Vec<(Row, Self)>> {
        let keys = self.present(keys);
        if self.is_empty() || keys.is_empty() {
            return Ok(if self.is_empty() { Vec::new() } else { vec![(Row::new(), self.clone())] });
        }
        let grouped = self.0.group_by_stable(keys.iter().map(String::as_str)).map_err(unbuilt)?;
        let key_rows = self.select(&keys)?.rows();
        let group = |group: GroupsIndicator| {
            let rows = match group {
                GroupsIndicator::Idx((_, rows)) => rows.to_vec(),
                GroupsIndicator::Slice([first, len]) => (first..first + len).collect(),
            };
            let key = key_rows[rows[0] as usize].clone();
            Ok((key, Self(self.0.take(&IdxCa::from_vec("".into(), rows)).map_err(unbuilt)?)))
        };
        grouped.get_groups().iter().map(group).collect()
    }

    /// Writes CSV in which no text can pass for a formula in a spreadsheet.
    pub fn write_csv(&self, path: &Path) -> Result<()> {
        let defuse = |column: &Column| match column.str() {
            Ok(words) => Column::new(
                column.name().clone(),
                words.iter().map(|word| word.map(as_plain_text)).collect::<Vec<_>>(),
            ),
            Err(_) => column.clone(),
        };
        let columns = self.0.columns().iter().map(defuse).collect();
        let mut frame = DataFrame::new(self.0.height(), columns).map_err(unbuilt)?;
        let mut bytes = Vec::new();
        CsvWriter::new(&mut bytes).finish(&mut frame).map_err(unbuilt)?;
        write_file(path, bytes)
    }

    pub fn read_csv(path: &Path) -> Result<Self> {
        Self::parse_csv(std::fs::read(path).map_err(Error::io(path))?)
            .map_err(|error| Error::Input(format!("{} is damaged: {error}", path.display())))
    }

    pub fn parse_csv(bytes: Vec<u8>) -> Result<Self> {
        let options = CsvReadOptions::default().with_infer_schema_length(None);
        let reader = options.into_reader_with_file_handle(std::io::Cursor::new(bytes));
        reader.finish().map(Self).map_err(unbuilt)
    }
}

/// Spreadsheets read a leading apostrophe as "this is text".
pub fn as_plain_text(word: &str) -> String {
    let formula = word.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !word.parse::<f64>().is_ok_and(f64::is_finite);
    if formula { format!("'{word}") } else { word.to_owned() }
}
