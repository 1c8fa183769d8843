//! Delimited text: CSV, TSV and white-space tables.
//!
//! A table's layout is decided from its own types, and from what `together` knows of the problem's other files. A
//! reading that stays in doubt is a warning, and takes effect only through an option.

mod cells;
mod columns;
mod commas;
mod delimiter;
mod header;
mod layout;
mod long;
mod split;
mod totals;

use ndarray::Array2;

use super::known::{Known, Named, Role};
use super::notes::Notes;
use super::pairs::Pairs;
use super::{FileSpec, numbers};
use crate::Samples;
use crate::error::Parsed;
use columns::Content;
use delimiter::Delimiter;
use layout::Layout;
use split::{Row, Split, are_distinct};

/// A label of more words than this is hardly written without quotes.
const MOST_WORDS_IN_A_LABEL: usize = 8;

pub(crate) struct Table {
    split: Split,
    /// The reading with one cell a line, where the delimiter may be a decimal comma or a blank in a label.
    lines: Option<Split>,
}

impl Table {
    pub(super) fn parse(
        text: &str,
        spec: &FileSpec,
        assumed_encoding: Option<&str>,
    ) -> Parsed<Self> {
        let mut split = split::split(text, None, spec)?;
        split.remarks.extend(
            assumed_encoding.map(|name| {
                format!("not UTF-8, so read as {name} (add :encoding=NAME for another)")
            }),
        );
        let has_word = |row: &Row| {
            row.cells.len() <= MOST_WORDS_IN_A_LABEL && row.cells.iter().any(cells::is_word)
        };
        let is_doubtful = match split.delimiter {
            Delimiter::Byte(b',') => {
                spec.decimal_comma.is_none() && split.rows.iter().skip(1).all(commas::is_halves)
            }
            Delimiter::Blanks => split.rows.last().is_some_and(has_word),
            _ => false,
        };
        let lines =
            is_doubtful.then(|| split::split(text, Some(Delimiter::None), spec)).transpose()?;
        Ok(Self { split, lines })
    }

    pub(super) fn first_row(&self) -> Vec<String> {
        let cells = self.split.rows.first().into_iter().flat_map(|row| &row.cells);
        cells.map(|cell| cell.trim().to_owned()).collect()
    }

    /// Whether its first two rows are the other's, so that the first being equal says nothing.
    pub(super) fn starts_like(&self, other: &Self) -> bool {
        let start = |table: &Self| {
            table.split.rows.iter().take(2).map(|row| row.cells.clone()).collect::<Vec<_>>()
        };
        start(self) == start(other)
    }

    fn decimals(&self) -> Option<&Split> {
        self.lines.as_ref().filter(|_| self.split.delimiter != Delimiter::Blanks)
    }

    fn layout(&self, spec: &FileSpec, known: &Known, notes: &mut Notes) -> Parsed<Layout<'_>> {
        let split = match self.decimals() {
            Some(lines)
                if spec.decimal_comma == Some(true)
                    || commas::points_are_decimals(&self.split.rows, notes)? =>
            {
                lines
            }
            _ => &self.split,
        };
        Layout::new(split, spec, known, notes)
    }

    /// If it is a cost in long form.
    pub(super) fn pairs(&self, spec: &FileSpec, notes: &mut Notes) -> Parsed<Option<Pairs>> {
        let known = Known { role: Role::Cost, ..Known::default() };
        pairs(&self.layout(spec, &known, notes)?, spec, notes)
    }

    /// The numbers, the names of their rows and columns, and the labels that stand among them.
    pub(super) fn points(
        &self,
        spec: &FileSpec,
        known: &Known,
        notes: &mut Notes,
    ) -> Parsed<Samples> {
        let layout = self.layout(spec, known, notes)?;
        if known.role == Role::Cost
            && let Some(pairs) = pairs(&layout, spec, notes)?
        {
            return pairs.pivot(spec, notes);
        }
        let columns = layout.columns(spec, known, notes)?;
        let labels = match &known.label_column {
            Some(name) => {
                read_words(layout.data.iter().zip(layout.cells(layout.column(name)?)), spec)?
            }
            None => Vec::new(),
        };
        Ok(Samples {
            points: read_numbers(&layout, &columns.features, spec, notes)?,
            labels,
            feature_names: columns
                .features
                .iter()
                .filter_map(|&column| layout.names.get(column).cloned())
                .collect(),
            point_names: columns.row_names,
        })
    }

    pub(super) fn vector(
        &self,
        spec: &FileSpec,
        expected: usize,
        notes: &mut Notes,
    ) -> Parsed<Named<f64>> {
        let is_whole_file = spec.name.is_none() && spec.index.is_none();
        let decimals = self.decimals().filter(|_| is_whole_file);
        let split = decimals
            .filter(|_| commas::weights_are_decimals(&self.split.rows, expected, notes))
            .unwrap_or(&self.split);
        let is_column = split.rows.len() >= expected;
        let known = Known { rows: Some(if is_column { expected } else { 1 }), ..Known::default() };
        let layout = Layout::new(split, spec, &known, notes)?;
        let mut spec = spec.clone();
        if is_column
            && layout.starts_with_keys()
            && layout.cells(0).all(cells::is_integer)
            && spec.name.is_none()
        {
            spec.index.get_or_insert(true);
        }
        let columns = layout.columns(&spec, &known, notes)?;
        let matrix = read_numbers(&layout, &columns.features, &spec, notes)?;
        let names = match matrix.dim() {
            (_, 1) => columns.row_names,
            (1, _) => columns
                .features
                .iter()
                .filter_map(|&column| layout.names.get(column).cloned())
                .collect(),
            (n, m) => {
                return Err(format!(
                    "it holds {n}×{m} numbers, where a vector is needed; name one column as FILE:NAME or FILE:NUMBER"
                ));
            }
        };
        Ok(Named { values: matrix.into_iter().collect(), names })
    }

    pub(super) fn labels(
        &self,
        spec: &FileSpec,
        expected: usize,
        notes: &mut Notes,
    ) -> Parsed<Named<String>> {
        match (&self.split.rows[..], &spec.name) {
            ([row], None) if row.filled() == 1 && expected > 1 => {
                return Ok(read_words(
                    row.cell(0).split_whitespace().map(|word| (row, word)),
                    spec,
                )?
                .into());
            }
            ([row], None) if expected > 1 || self.lines.is_none() => {
                return Ok(read_words(
                    (0..row.filled()).map(|column| (row, row.cell(column))),
                    spec,
                )?
                .into());
            }
            _ => {}
        }
        // `type 1` is one label, but `17 oak` a name and a label.
        let below = &self.split.rows[self.split.rows.len().min(1)..];
        let is_keyed = below.iter().all(|row| row.cells.len() == 2)
            && are_distinct(below.iter().map(|row| row.cell(0)));
        let is_one_column = spec.name.is_none()
            && spec.index != Some(true)
            && self.split.delimiter == Delimiter::Blanks
            && (!is_keyed || below.len() < 2 || spec.index == Some(false));
        let split = self.lines.as_ref().filter(|_| is_one_column).unwrap_or(&self.split);

        let known = Known { rows: Some(expected), ..Known::default() };
        let layout = Layout::new(split, spec, &known, notes)?;
        let is_name = |&column: &usize| {
            matches!(layout.content(column, spec), Content::Index | Content::Ids)
                || (column == 0 && spec.index.is_none() && layout.starts_with_keys())
        };
        let (mut naming, others): (Vec<usize>, Vec<usize>) = (0..layout.width).partition(is_name);
        let column = match (&spec.name, &others[..]) {
            (Some(name), _) => layout.column(name)?,
            (None, &[only]) => only,
            // As `--predictions` writes them.
            (None, _) if layout.names.starts_with(&["target".into(), "label".into()]) => 1,
            // `id,class_id`
            (None, []) if layout.width == 2 => 1,
            _ => {
                return Err(format!(
                    "it has {} columns; name the labels' as FILE:NAME or FILE:NUMBER",
                    layout.width
                ));
            }
        };
        naming.retain(|&other| other != column);
        let values = read_words(layout.data.iter().zip(layout.cells(column)), spec)?;
        Ok(Named { values, names: layout.row_names(&naming) })
    }
}

fn pairs(layout: &Layout, spec: &FileSpec, notes: &mut Notes) -> Parsed<Option<Pairs>> {
    let Some(long) = long::recognise(layout, spec, notes)? else { return Ok(None) };
    let costs = read_numbers(layout, &[long.cost_column], spec, notes)?;
    Pairs::new(long.keys, costs, |entry| layout.data[entry].line, notes).map(Some)
}

fn read_numbers(
    layout: &Layout,
    columns: &[usize],
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Array2<f64>> {
    let all = layout
        .data
        .iter()
        .flat_map(|row| columns.iter().map(move |&column| (row.line, row.cell(column))));
    let comma = match spec.decimal_comma {
        Some(stated) => stated,
        None => cells::uses_decimal_comma(all, layout.delimiter, notes)?,
    };
    if comma {
        notes.say("decimal commas");
    }
    let is_asked_for = !spec.used.is_empty();
    let shape = [layout.data.len(), columns.len()];
    let mut values = Vec::with_capacity(numbers::storable(&shape)?);
    for row in layout.data {
        for &column in columns {
            let cell = row.cell(column);
            let value =
                cells::number(cell, comma).or_else(|| cells::truth(cell).filter(|_| is_asked_for));
            values.push(value.ok_or_else(|| {
                let fault = if cells::is_missing(cell) {
                    "is a missing value; fill it in or remove the row".into()
                } else {
                    format!(
                        "is not a number; correct it, or add :drop={} to the file's name",
                        column + 1
                    )
                };
                format!("line {}, {}: '{cell}' {fault}", row.line, layout.describe(column))
            })?);
        }
    }
    Array2::from_shape_vec(shape, values).map_err(|error| error.to_string())
}

/// Cells as labels: numbers get a decimal point, and lose what a spreadsheet put around them.
fn read_words<'t>(
    words: impl Iterator<Item = (&'t Row, &'t str)> + Clone,
    spec: &FileSpec,
) -> Parsed<Vec<String>> {
    let comma =
        spec.decimal_comma.unwrap_or_else(|| words.clone().all(|(_, word)| !word.contains('.')));
    let label = |(row, word): (&Row, &str)| {
        if word.is_empty()
            || ["NA", "NaN", "nan"].contains(&word)
            || cells::is_spreadsheet_error(word)
        {
            return Err(format!("line {}: the label '{word}' is a missing value", row.line));
        }
        let word = cells::unguarded(word);
        let pointed = if comma { word.replace(',', ".") } else { word.to_owned() };
        Ok(match cells::number(word, comma) {
            Some(value) if pointed.parse() == Ok(value) => pointed,
            Some(value) => numbers::label(value).unwrap_or_else(|_| word.to_owned()),
            None => word.to_owned(),
        })
    };
    words.map(label).collect()
}
