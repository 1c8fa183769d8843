//! Delimited text: CSV, TSV and white-space tables.

mod cells;
mod layout;
mod split;

use ndarray::Array2;

use super::{FileSpec, numbers};
use crate::error::Parsed;
use layout::Layout;
use split::{Delimiter, Split};

pub(crate) struct Table {
    split: Split,
    /// The other reading of a file whose lines each hold at most one comma: a column of decimals.
    one_column: Option<Split>,
    spec: FileSpec,
    /// Columns that hold something other than features.
    pub(super) reserved: Vec<String>,
}

impl Table {
    pub(super) fn parse(
        text: &str,
        spec: &FileSpec,
        assumed_encoding: Option<&str>,
    ) -> Parsed<Self> {
        let mut split = split::split(text, None, spec.decimal_comma)?;
        split.notes.extend(
            assumed_encoding.map(|name| {
                format!("not UTF-8, so read as {name} (add :encoding=NAME for another)")
            }),
        );
        let digits = |cell: &str| {
            cell.trim_start_matches('-')
                .split(['e', 'E'])
                .next()
                .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
        };
        let halves = |row: &split::Row| row.cells.len() <= 2 && row.cells.iter().all(digits);
        let doubtful = split.delimiter == Delimiter::Byte(b',')
            && spec.decimal_comma.is_none()
            && split.rows.iter().skip(1).all(halves);
        let one_column =
            doubtful.then(|| split::split(text, Some(Delimiter::None), None)).transpose()?;
        Ok(Self { split, one_column, spec: spec.clone(), reserved: Vec::new() })
    }

    /// The named column, or all columns of numbers but `label_column`, with the header's names for them.
    pub(super) fn matrix(
        &self,
        name: Option<&str>,
        label_column: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Parsed<(Array2<f64>, Vec<String>)> {
        let padded = self
            .split
            .rows
            .iter()
            .find(|row| row.cell(1).len() > 1 && row.cell(1).starts_with('0'));
        if let (Some(row), Some(_)) = (padded, &self.one_column) {
            return Err(format!(
                "line {}: the comma may be decimal or separate two columns; add :decimal=comma or :decimal=point to the file's name",
                row.line
            ));
        }
        self.numbers(&self.split, name, label_column, None, notes)
    }

    fn layout<'t>(
        &self,
        split: &'t Split,
        expected_rows: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Parsed<Layout<'t>> {
        notes.extend(split.notes.iter().cloned());
        Layout::new(split, &self.spec, expected_rows, notes)
    }

    fn decimal_comma(&self, split: &Split, layout: &Layout, columns: &[usize]) -> Parsed<bool> {
        let all = layout
            .data
            .iter()
            .flat_map(|row| columns.iter().map(move |&column| (row.line, row.cell(column))));
        self.spec.decimal_comma.map_or_else(
            || cells::uses_decimal_comma(all, split.delimiter == Delimiter::Byte(b';')),
            Ok,
        )
    }

    fn numbers(
        &self,
        split: &Split,
        name: Option<&str>,
        label_column: Option<&str>,
        expected_rows: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Parsed<(Array2<f64>, Vec<String>)> {
        let layout = self.layout(split, expected_rows, notes)?;
        let columns = match name {
            Some(name) => vec![layout.column(name)?],
            None => self.feature_columns(&layout, label_column, notes)?,
        };
        let last = &layout.data[layout.data.len() - 1];
        if last.cells.iter().enumerate().any(|(column, cell)| {
            ["total", "totals", "sum", "grand total"].iter().any(|word| cell.trim().eq_ignore_ascii_case(word))
                // In several rows it is the name of a class.
                && layout.data.iter().filter(|row| row.cell(column) == last.cell(column)).count() == 1
        }) {
            return Err(format!(
                "line {} looks like a total and not like data; remove it",
                last.line
            ));
        }
        let comma = self.decimal_comma(split, &layout, &columns)?;
        if comma {
            notes.push("decimal commas".into());
        }
        let mut values =
            Vec::with_capacity(numbers::storable(&[layout.data.len(), columns.len()])?);
        for row in layout.data {
            for &column in &columns {
                let cell = row.cell(column);
                values.push(cells::number(cell, comma).ok_or_else(|| {
                    let fault = if cells::is_missing(cell) {
                        "is a missing value; fill it in or remove the row"
                    } else {
                        "is not a number"
                    };
                    format!("line {}, {}: '{cell}' {fault}", row.line, layout.describe(column))
                })?);
            }
        }
        let matrix = Array2::from_shape_vec((layout.data.len(), columns.len()), values)
            .map_err(|error| error.to_string())?;
        Ok((
            matrix,
            columns.iter().filter_map(|&column| layout.names.get(column).cloned()).collect(),
        ))
    }

    fn feature_columns(
        &self,
        layout: &Layout,
        label_column: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Parsed<Vec<usize>> {
        let labels = label_column.map(|name| layout.column(name)).transpose()?;
        let reserved =
            self.reserved.iter().map(|name| layout.column(name)).collect::<Parsed<Vec<_>>>()?;
        let mut columns = Vec::new();
        for column in 0..layout.width {
            let mut all = layout.data.iter().map(|row| row.cell(column));
            let reason = if labels == Some(column) {
                "the labels"
            } else if reserved.contains(&column) {
                "used separately"
            } else if column == 0 && layout.has_index {
                "an index"
            } else if all.clone().all(str::is_empty) {
                "empty"
            } else if all.clone().all(cells::is_missing) || all.any(cells::is_numberlike) {
                columns.push(column);
                continue;
            } else {
                "text"
            };
            notes.push(format!("left out {}: {reason}", layout.describe(column)));
        }
        if columns.is_empty() { Err("it has no column of numbers".into()) } else { Ok(columns) }
    }

    pub(super) fn vector(
        &self,
        name: Option<&str>,
        expected: usize,
        notes: &mut Vec<String>,
    ) -> Parsed<Vec<f64>> {
        // Two columns are no vector, so here the commas must be decimal, unless the first is an index.
        let indexed = self
            .split
            .rows
            .first()
            .is_some_and(|row| row.cells.len() == 2 && !cells::looks_numeric(row.cell(0)));
        let split = self
            .one_column
            .as_ref()
            .filter(|_| {
                name.is_none()
                    && !indexed
                    && (self.split.rows.len() > 2 || self.split.rows.len() == expected)
            })
            .unwrap_or(&self.split);
        let rows = if split.rows.len() >= expected { expected } else { 1 };
        let (matrix, _) = self.numbers(split, name, None, Some(rows), notes)?;
        match matrix.dim() {
            (1, _) | (_, 1) => Ok(matrix.into_iter().collect()),
            (n, m) => Err(format!(
                "it holds {n}×{m} numbers, where a vector is needed; name one column as FILE:NAME or FILE:NUMBER"
            )),
        }
    }

    pub(super) fn labels(
        &self,
        name: Option<&str>,
        expected: usize,
        notes: &mut Vec<String>,
    ) -> Parsed<Vec<String>> {
        let words: Vec<(usize, &str)> = match (&self.split.rows[..], name) {
            ([row], None) if row.filled() == 1 && expected > 1 => {
                row.cell(0).split_whitespace().map(|word| (row.line, word)).collect()
            }
            ([row], None) => (0..row.filled()).map(|column| (row.line, row.cell(column))).collect(),
            _ => {
                let layout = self.layout(&self.split, Some(expected), notes)?;
                let first = usize::from(layout.has_index);
                let column = match name {
                    Some(name) => layout.column(name)?,
                    None if layout.width == first + 1 => first,
                    None => {
                        return Err(format!(
                            "it has {} columns; name the labels' as FILE:NAME or FILE:NUMBER",
                            layout.width
                        ));
                    }
                };
                layout.data.iter().map(|row| (row.line, row.cell(column))).collect()
            }
        };
        let comma = self
            .spec
            .decimal_comma
            .unwrap_or_else(|| words.iter().all(|(_, word)| !word.contains('.')));
        let label =
            |&(line, word): &(usize, &str)| match cells::number(word, comma).map(numbers::label) {
                Some(Ok(label)) => Ok(label),
                _ if word.is_empty()
                    || ["NA", "NaN", "nan"].contains(&word)
                    || cells::is_spreadsheet_error(word) =>
                {
                    Err(format!("line {line}: the label '{word}' is a missing value"))
                }
                _ => Ok(word.to_owned()),
            };
        words.iter().map(label).collect()
    }
}
