//! Which rows of a table are its title, header and data, and which column is an index.

use super::cells::{is_missing, is_numberlike, looks_numeric};
use super::split::{Row, Split, usual_width};
use crate::error::Parsed;
use crate::files::FileSpec;

pub(super) struct Layout<'t> {
    pub(super) data: &'t [Row],
    pub(super) width: usize,
    /// Empty without a header.
    pub(super) names: Vec<String>,
    pub(super) has_index: bool,
}

impl<'t> Layout<'t> {
    /// `expected`, the number of data rows where it is known, settles whether there is a header.
    pub(super) fn new(
        split: &'t Split,
        spec: &FileSpec,
        expected: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Parsed<Self> {
        let mut rows = &split.rows[..];
        let usual = usual_width(rows);
        let width =
            rows.iter().filter(|row| row.cells.len() == usual).map(Row::filled).max().unwrap_or(0);
        while let [first, second, ..] = rows
            && is_title(first, second, width, &rows[1..], expected)
        {
            notes.push(format!("skipped the title on line {}", first.line));
            rows = &rows[1..];
        }
        let Some((first, rest)) = rows.split_first() else { return Err("it holds no data".into()) };
        let has_header = match (spec.header, expected) {
            (Some(stated), _) => stated,
            (None, Some(expected))
                if rows.len() == expected + 1 && could_be_header(first, rest, width) =>
            {
                true
            }
            (None, Some(expected)) if rows.len() == expected && counts_up(first, 0..width) => false,
            _ => is_header(first, rest, width, notes)?,
        };
        let data = if has_header { rest } else { rows };
        if let Some(row) = data.iter().find(|row| row.filled() > width || row.cells.len() < width) {
            return Err(format!(
                "line {} has {} values, but most lines have {width}",
                row.line,
                row.filled()
            ));
        }
        if data.is_empty() {
            return Err(format!("it holds no data below the header on line {}", first.line));
        }

        let commented = split
            .commented_header
            .as_ref()
            .filter(|row| row.cells.len() == width && !row.cells.iter().any(looks_numeric));
        let header = if has_header { Some(first) } else { commented };
        // R leaves the row names out of the header.
        let short = usize::from(has_header && first.cells.len() + 1 == width);
        let names: Vec<String> = header.map_or(Vec::new(), |row| {
            (0..width)
                .map(|column| {
                    column.checked_sub(short).map_or("", |column| row.cell(column)).to_owned()
                })
                .collect()
        });
        if has_header {
            notes.push(format!("header on line {}", first.line));
        }
        let numbered = || {
            data.iter().zip(0_u64..).all(|(row, k)| {
                data[0]
                    .cell(0)
                    .parse()
                    .is_ok_and(|start: u64| start <= 1 && row.cell(0).parse() == Ok(start + k))
            })
        };
        let has_index = spec.index.unwrap_or_else(|| match names.first().map(|name| name.to_lowercase()).as_deref() {
            _ if width < 2 => false,
            Some("" | "unnamed: 0" | "...1" | "index" | "id" | "idx" | "row" | "row.names" | "rownames") => true,
            _ => {
                if data.len() > 3 && numbered() {
                    notes.push("column 1 counts up like an index but is read as data (add :index=yes to leave it out)".into());
                }
                false
            }
        });
        Ok(Self { data, width, names, has_index })
    }

    /// The column with this name or number.
    pub(super) fn column(&self, name: &str) -> Parsed<usize> {
        let named: Vec<usize> =
            (0..self.names.len()).filter(|&column| self.names[column] == name).collect();
        let folded =
            || self.names.iter().position(|known| known.to_lowercase() == name.to_lowercase());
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
        named.first().copied().or_else(folded).or_else(numbered).ok_or_else(|| {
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

fn is_word(cell: &str) -> bool {
    !is_numberlike(cell) && !is_missing(cell) && !cell.starts_with('-')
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
        && rest.iter().map(|row| row.cell(0)).collect::<std::collections::HashSet<_>>().len()
            == rest.len()
        && (rest.iter().all(|row| is_word(row.cell(0)))
            || rest.iter().all(|row| row.cell(0).parse::<u64>().is_ok()));
    let mostly_words = 2 * words >= row.filled();
    mostly_words
        && (above_header
            || (row.filled() != width
                && !lacks_row_names
                && (row.filled() == 1 || row.cells.len() != next.cells.len())))
}

/// Whether the cells read 0, 1, 2, ...: the header that pandas writes for unnamed columns.
fn counts_up(row: &Row, columns: std::ops::Range<usize>) -> bool {
    columns.clone().all(|column| row.cell(column) == (column - columns.start).to_string())
}

fn numeric_columns(rest: &[Row], width: usize) -> Vec<usize> {
    (0..width)
        .filter(|&column| rest.iter().take(50).any(|row| looks_numeric(row.cell(column))))
        .collect()
}

fn could_be_header(first: &Row, rest: &[Row], width: usize) -> bool {
    let repeated = |column: usize| rest.iter().any(|row| row.cell(column) == first.cell(column));
    let numeric = numeric_columns(rest, width);
    if numeric.is_empty() {
        // A label that occurs again is a label.
        return !(0..width).all(repeated);
    }
    let decimals = || rest.iter().all(|row| row.cell(0).contains(['.', ',', 'e']));
    numeric.iter().any(|&column| !looks_numeric(first.cell(column)))
        || (counts_up(first, 0..width)
            && (width > 1 || decimals() || repeated(0) || rest.len() > 1))
}

fn is_header(first: &Row, rest: &[Row], width: usize, notes: &mut Vec<String>) -> Parsed<bool> {
    let numeric = numeric_columns(rest, width);
    let (line, words) =
        (first.line, numeric.iter().filter(|&&column| is_word(first.cell(column))).count());
    let numbers = numeric.iter().filter(|&&column| looks_numeric(first.cell(column))).count();
    // pandas and R leave the corner above their index empty.
    let indexed = || {
        rest.iter().all(|row| is_word(row.cell(0)))
            || rest.iter().all(|row| row.cell(0).parse::<u64>().is_ok())
    };
    if first.cells.len() + 1 == width && words + 1 >= numeric.len() && words > 0
        || (words > 0 && numbers == 0)
    {
        return Ok(true);
    }
    let counted = (0..width).take_while(|&column| first.cell(column) == column.to_string()).count();
    let years_or_positions = || {
        (1..width)
            .all(|column| is_word(first.cell(column)) || first.cell(column).parse::<u64>().is_ok())
    };
    if width > 1
        && first.cell(0).is_empty()
        && indexed()
        && years_or_positions()
        && (counts_up(first, 1..2) || !rest.iter().all(|row| row.cell(1).parse::<i64>().is_ok()))
    {
        return Ok(true);
    }
    if counted >= 2
        && counted < width
        && (counted..width).all(|column| is_word(first.cell(column)))
        && words > 0
    {
        return Ok(true);
    }
    if words > 0 {
        let column = numeric.iter().find(|&&column| is_word(first.cell(column))).unwrap_or(&0);
        return Err(format!(
            "line {line} mixes numbers with the word '{}'; correct it, or add :header=yes to the file's name if the line is a header",
            first.cell(*column)
        ));
    }
    if counted == width && !rest.is_empty() {
        // pandas writes every float with a point, so bare integers above them are column numbers.
        let floats = rest.iter().all(|row| {
            numeric.iter().all(|&column| row.cell(column).contains(['.', ',', 'e', 'n']))
        });
        if floats && width * rest.len() >= 8 && width > 1 {
            return Ok(true);
        } else if floats {
            return Err(format!(
                "line {line} may be data or the column numbers that pandas writes; add :header=yes or :header=no to the file's name"
            ));
        } else if width > 2 {
            notes.push(format!("line {line} counts up like pandas' header but is read as data (add :header=yes to leave it out)"));
        }
    }
    Ok(false)
}
