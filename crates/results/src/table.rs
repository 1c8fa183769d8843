//! Rows as a polars data frame: filtering, grouping and CSV.
//!
//! The CSV is the `csv` crate's, since polars' own would add a twentieth to the first build.

use std::path::Path;

use ot_records::Row;
use ot_records::error::{Error, Result};
use polars::prelude::{AnyValue, BooleanChunked, Column, DataFrame, GroupsIndicator, IdxCa};
use serde_json::Value;

use crate::files::write_file;
use crate::filter::Filter;

fn unbuilt(error: impl std::fmt::Display) -> Error {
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
        let field = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(word) => as_plain_text(word),
            other => other.to_string(),
        };
        let names = self.columns();
        let columns: Vec<Vec<Value>> = names.iter().map(|name| self.values(name)).collect();
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&names).map_err(unbuilt)?;
        for row in 0..self.0.height() {
            writer.write_record(columns.iter().map(|own| field(&own[row]))).map_err(unbuilt)?;
        }
        write_file(path, writer.into_inner().map_err(unbuilt)?)
    }

    pub fn read_csv(path: &Path) -> Result<Self> {
        Self::parse_csv(&std::fs::read(path).map_err(Error::io(path))?)
            .map_err(|error| Error::Input(format!("{} is damaged: {error}", path.display())))
    }

    pub fn parse_csv(bytes: &[u8]) -> Result<Self> {
        let mut reader = csv::Reader::from_reader(bytes);
        let names = reader.headers().map_err(unbuilt)?.clone();
        if names.is_empty() {
            return Err(unbuilt("it has no header"));
        }
        let records = reader.records().collect::<csv::Result<Vec<_>>>().map_err(unbuilt)?;
        let column = |(place, name)| {
            let fields: Vec<&str> = records.iter().map(|record| &record[place]).collect();
            parsed_column(name, &fields)
        };
        let columns = names.iter().enumerate().map(column).collect();
        DataFrame::new(records.len(), columns).map(Self).map_err(unbuilt)
    }
}

/// A column of the narrowest type that all its fields have. An empty field is a missing value.
fn parsed_column(name: &str, fields: &[&str]) -> Column {
    fn all<T>(fields: &[&str], parse: fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
        let one = |field: &&str| if field.is_empty() { Some(None) } else { parse(field).map(Some) };
        fields.iter().map(one).collect()
    }
    let name = name.into();
    if let Some(counts) = all::<i64>(fields, |field| field.parse().ok()) {
        Column::new(name, counts)
    } else if let Some(numbers) = all::<f64>(fields, |field| field.parse().ok()) {
        Column::new(name, numbers)
    } else if let Some(truths) = all::<bool>(fields, |field| field.to_lowercase().parse().ok()) {
        Column::new(name, truths)
    } else {
        let words = fields.iter().map(|&field| (!field.is_empty()).then_some(field));
        Column::new(name, words.collect::<Vec<_>>())
    }
}

/// Spreadsheets read a leading apostrophe as "this is text".
pub fn as_plain_text(word: &str) -> String {
    let formula = word.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !word.parse::<f64>().is_ok_and(f64::is_finite);
    if formula { format!("'{word}") } else { word.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_csv_keeps_its_types_and_its_text() {
        let text = "count,number,truth,word\n1,1e-7,true,\"a, \"\"b\"\"\"\n,2.0,,0.10\n";
        let table = Table::parse_csv(text.as_bytes()).unwrap();
        assert_eq!(table.values("count"), [1.into(), Value::Null]);
        assert_eq!(table.numbers("number"), [1e-7, 2.0]);
        assert_eq!(table.values("truth"), [true.into(), Value::Null]);
        assert_eq!(table.words("word"), ["a, \"b\"", "0.10"]);

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("again.csv");
        table.write_csv(&path).unwrap();
        assert_eq!(std::fs::read_to_string(path).unwrap(), text);

        let as_excel_saves_it =
            format!("\u{feff}{}", text.replace("true", "TRUE").replace('\n', "\r\n"));
        assert_eq!(Table::parse_csv(as_excel_saves_it.as_bytes()).unwrap().rows(), table.rows());
    }

    #[test]
    fn a_csv_that_was_cut_off_is_refused() {
        assert!(Table::parse_csv(b"").is_err());
        assert!(Table::parse_csv(b"a,b\n1,2\n3").is_err());
    }
}
