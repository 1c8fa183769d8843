//! Which rows of a table are its title, its header, its data and its totals.

use super::cells::{is_numberlike, is_word, looks_numeric};
use super::delimiter::Delimiter;
use super::header::FirstRow;
use super::split::{Row, Split, are_distinct, usual_width};
use super::totals::without_summaries;
use crate::error::Parsed;
use crate::files::FileSpec;
use crate::files::known::Known;
use crate::files::names::folded;
use crate::files::notes::Notes;

pub(super) struct Layout<'t> {
    pub(super) data: &'t [Row],
    pub(super) delimiter: Delimiter,
    pub(super) width: usize,
    /// Empty without a header.
    pub(super) names: Vec<String>,
    pub(super) had_summary_rows: bool,
}

impl<'t> Layout<'t> {
    pub(super) fn new(
        split: &'t Split,
        spec: &FileSpec,
        known: &Known,
        notes: &mut Notes,
    ) -> Parsed<Self> {
        split.remarks.iter().for_each(|remark| notes.say(remark));
        split.warning.iter().for_each(|warning| notes.warn(warning));
        let mut rows = &split.rows[..];
        let usual = usual_width(rows);
        let width =
            rows.iter().filter(|row| row.cells.len() == usual).map(Row::filled).max().unwrap_or(0);
        while let [first, second, ..] = rows
            && is_title(first, second, width, &rows[1..], known.rows)
        {
            notes.say(format!("skipped the title on line {}", first.line));
            rows = &rows[1..];
        }
        let (header, all) = rows.split_at(header_rows(rows, width, spec, known, notes)?);
        if let Some(row) = all.iter().find(|row| row.filled() > width || row.cells.len() < width) {
            return Err(format!(
                "line {} has {} values, but most lines have {width}",
                row.line,
                row.filled()
            ));
        }
        if all.is_empty() {
            return Err(format!("it holds no data below the header on line {}", rows[0].line));
        }
        header.iter().for_each(|row| notes.say(format!("header on line {}", row.line)));
        let data = if spec.totals == Some(false) || all.len() == 1 {
            all
        } else {
            without_summaries(all, notes)?
        };

        let is_header =
            |row: &&Row| row.cells.len() == width && !row.cells.iter().any(looks_numeric);
        let commented = split.commented_header.as_ref().filter(is_header);
        let header =
            if header.is_empty() { commented.map_or(header, std::slice::from_ref) } else { header };
        let name = |column: usize| {
            // R leaves the row names out of the header.
            let part = |row: &'t Row| {
                Some(row.cell(column.checked_sub(usize::from(row.cells.len() + 1 == width))?))
            };
            header.iter().filter_map(part).collect::<Vec<_>>().join(" ").trim().to_owned()
        };
        let names = (0..width).filter(|_| !header.is_empty()).map(name).collect();
        Ok(Self {
            data,
            delimiter: split.delimiter,
            width,
            names,
            had_summary_rows: data.len() < all.len(),
        })
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &'t str> + Clone + use<'t> {
        self.data.iter().map(move |row| row.cell(column))
    }

    /// Whether it has two columns, of which the first can name the rows, as a pandas Series is saved.
    pub(super) fn starts_with_keys(&self) -> bool {
        let is_key = |cell| super::cells::is_integer(cell) || !looks_numeric(cell);
        self.width == 2
            && self.data.len() > 1
            && self.cells(0).all(is_key)
            && are_distinct(self.cells(0))
    }

    /// The column with this name or number.
    pub(super) fn column(&self, name: &str) -> Parsed<usize> {
        let named: Vec<usize> =
            (0..self.names.len()).filter(|&column| self.names[column] == name).collect();
        let alike = || self.names.iter().position(|known| folded(known) == folded(name));
        let numbered = || {
            name.parse::<usize>()
                .ok()
                .filter(|number| (1..=self.width).contains(number))
                .map(|number| number - 1)
        };
        if named.len() > 1 {
            return Err(format!(
                "{} columns are called '{name}'; give the number of one, from 1",
                named.len()
            ));
        }
        named.first().copied().or_else(alike).or_else(numbered).ok_or_else(|| {
            let known = if self.names.is_empty() {
                "it has no header".into()
            } else {
                format!("its header has {}", self.names[..self.names.len().min(30)].join(", "))
            };
            format!(
                "it has no column '{name}': {known}, and its columns are numbered 1 to {}",
                self.width
            )
        })
    }

    pub(super) fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ('{name}')", column + 1),
            None => format!("column {}", column + 1),
        }
    }
}

/// How many of the first rows name the columns.
fn header_rows(
    rows: &[Row],
    width: usize,
    spec: &FileSpec,
    known: &Known,
    notes: &mut Notes,
) -> Parsed<usize> {
    let Some((first, rest)) = rows.split_first() else { return Err("it holds no data".into()) };
    let top = FirstRow::new(first, rest, width);
    let has_header = match (spec.header, known.rows) {
        (Some(stated), _) => stated,
        (None, Some(expected)) if rest.len() == expected && top.could_be_header(known) => true,
        (None, Some(expected))
            if rows.len() == expected
                && first.cells.iter().all(|cell| looks_numeric(cell.trim())) =>
        {
            false
        }
        _ => top.is_header(known, notes)?,
    };
    let has_second = has_header
        && known.rows != Some(rest.len())
        && rest
            .split_first()
            .is_some_and(|(second, below)| FirstRow::new(second, below, width).continues(first));
    Ok(usize::from(has_header) + usize::from(has_second))
}

fn is_title(row: &Row, next: &Row, width: usize, rest: &[Row], expected: Option<usize>) -> bool {
    let words = row.cells.iter().filter(|cell| is_word(cell.trim())).count();
    if words == 0 || looks_numeric(row.cell(0)) {
        return false;
    }
    // A row of words directly above another cannot be the header of numbers.
    let above_header = (0..width).all(|column| !is_numberlike(next.cell(column)))
        && next.cells.iter().any(is_word)
        && rest[1..].iter().take(50).any(|row| row.cells.iter().any(looks_numeric));
    if width == 1 {
        return (above_header
            && is_word(next.cell(0))
            && rest[1..].iter().all(|row| looks_numeric(row.cell(0))))
            || (expected.is_some_and(|expected| rest.len() > expected)
                && row.cell(0).contains(' ')
                && next.line > row.line + 1);
    }
    // Only a header can be a cell short: R's, above its row names.
    let lacks_row_names = row.cells.len() + 1 == width
        && words == row.cells.len()
        && (width > 2 || !row.cell(0).contains(' '))
        && are_distinct(rest.iter().map(|row| row.cell(0)))
        && (rest.iter().all(|row| is_word(row.cell(0)))
            || rest.iter().all(|row| row.cell(0).parse::<u64>().is_ok()));
    // A line whose words come again below it is data with a slip, and no header.
    let recurs = |column: usize| rest[1..].iter().any(|row| row.cell(column) == next.cell(column));
    let is_data = row.filled() == width && (0..width).any(|k| is_word(next.cell(k)) && recurs(k));
    let above_header = above_header && !is_data;
    let mostly_words = 2 * words >= row.filled();
    let is_ragged = row.filled() == 1 || row.cells.len() != next.cells.len();
    let has_other_width = row.filled() != width && !lacks_row_names;
    mostly_words && (above_header || (has_other_width && is_ragged))
}
