//! Text to rows of cells: the delimiter, comments, empty rows and titles.

use csv::StringRecord;

use super::cells::{is_spreadsheet_error, looks_numeric};
use super::delimiter::Delimiter;
use crate::error::Parsed;
use crate::files::FileSpec;
use crate::files::bytes::check_memory;

#[derive(Clone)]
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) cells: StringRecord,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", str::trim)
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&column| !self.cell(column).is_empty())
            .map_or(0, |last| last + 1)
    }
}

pub(super) fn are_distinct<'c>(mut cells: impl Iterator<Item = &'c str>) -> bool {
    let mut seen = std::collections::HashSet::new();
    cells.all(|cell| seen.insert(cell))
}

/// Whether these are consecutive integers.
pub(super) fn counts_up<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let mut numbers = cells.map(|cell| cell.parse::<i64>().ok().map(i128::from));
    let Some(Some(first)) = numbers.next() else { return false };
    numbers.zip(first + 1..).all(|(number, expected)| number == Some(expected))
}

pub(super) struct Split {
    pub(super) rows: Vec<Row>,
    pub(super) delimiter: Delimiter,
    /// The comment just above the first row, where NumPy writes the column names.
    pub(super) commented_header: Option<Row>,
    pub(super) remarks: Vec<String>,
    pub(super) warning: Option<String>,
}

/// A line's number and its text.
type Line<'t> = (usize, &'t str);

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    ["#", "%", "//"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
        .filter(|_| !is_spreadsheet_error(line))
}

/// Tells a comment from a row whose label starts with its mark, such as `#1`.
struct Marked {
    delimiter: Delimiter,
    /// The last row without a mark.
    plain: Option<Row>,
    first_plain_line: usize,
}

impl Marked {
    fn is_data(&self, line: Line) -> bool {
        let rest = comment(line.1).unwrap_or_default();
        let Some(row) = records(&[line], self.delimiter).ok().and_then(|mut rows| rows.pop())
        else {
            return false;
        };
        if !rest.starts_with(char::is_alphanumeric) {
            return false;
        }
        let numbers =
            |row: &Row| row.cells.iter().map(|cell| looks_numeric(cell.trim())).collect::<Vec<_>>();
        let is_number_sign = rest
            .split(|letter: char| !letter.is_alphanumeric() && letter != '.')
            .next()
            .is_some_and(|word| word.parse::<u64>().is_ok());
        let is_number = numbers(&row);
        match self.plain.as_ref().map(numbers) {
            Some(plain) if plain.contains(&true) => plain == is_number,
            _ if is_number.contains(&true) => true,
            _ => {
                is_number.len() == 1
                    && (is_number_sign
                        || (line.0 > self.first_plain_line && !rest.contains(' '))
                        || self.plain.is_none())
            }
        }
    }
}

pub(super) fn split(text: &str, forced: Option<Delimiter>, spec: &FileSpec) -> Parsed<Split> {
    check_memory(bytes_to_split(text))?;
    let first = text.lines().next().unwrap_or_default().trim_matches('"');
    let declared = first.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let all = (1..).zip(text.lines()).skip(usize::from(declared.is_some()));
    let (mut comments, mut lines): (Vec<Line>, Vec<Line>) =
        all.partition(|(_, line)| spec.comments != Some(false) && comment(line).is_some());
    let is_filled = |line: &&Line| !line.1.trim().is_empty();
    let delimiter = forced.or(declared.map(Delimiter::Byte)).unwrap_or_else(|| {
        match detect(&lines, spec.decimal_comma) {
            Delimiter::None if !lines.iter().any(|line| is_filled(&line)) => {
                detect(&comments, spec.decimal_comma)
            }
            found => found,
        }
    });

    let marked = Marked {
        delimiter,
        plain: lines
            .iter()
            .rfind(is_filled)
            .and_then(|&line| records(&[line], delimiter).ok()?.pop()),
        first_plain_line: lines.iter().find(is_filled).map_or(0, |line| line.0),
    };
    let rescued: Vec<Line> =
        comments.extract_if(.., |line| spec.comments.is_none() && marked.is_data(*line)).collect();
    let warning = rescued.first().map(|(number, _)| {
        format!("line {number} starts like a comment, but is read as data since it looks like the other rows; add :comments=no, or :comments=yes to skip such lines")
    });
    lines.extend(rescued);
    lines.sort_by_key(|line| line.0);
    while lines.pop_if(|line| line.1.trim().is_empty()).is_some() {}
    let lines = &lines[lines.iter().position(|line| is_filled(&line)).unwrap_or(0)..];

    let (rows, empty): (Vec<Row>, Vec<Row>) =
        records(lines, delimiter)?.into_iter().partition(|row| row.filled() > 0);
    let skipped = |what: &str, numbers: Vec<usize>| match numbers[..] {
        [] => None,
        [only] => Some(format!("skipped the {what} line {only}")),
        [first, ..] => Some(format!("skipped {} {what} lines from line {first} on", numbers.len())),
    };
    let remarks = [
        skipped("comment", comments.iter().map(|line| line.0).collect()),
        skipped("empty", empty.iter().map(|row| row.line).collect()),
    ];
    let above = comments.iter().rfind(|line| lines.first().is_none_or(|first| line.0 < first.0));
    let commented_header = above
        .and_then(|&(number, line)| records(&[(number, comment(line)?)], delimiter).ok()?.pop());
    Ok(Split {
        rows,
        delimiter,
        commented_header,
        remarks: remarks.into_iter().flatten().collect(),
        warning,
    })
}

/// About what the rows of a text take. A row keeps its letters and the end of each cell, in buffers that
/// are on average two thirds full.
fn bytes_to_split(text: &str) -> u128 {
    const PER_LINE: usize = 200;
    let is_mark = |byte: &u8| matches!(byte, b',' | b';' | b'\t' | b'|' | b' ');
    let ends_cell = |pair: &&[u8]| is_mark(&pair[1]) && pair != b"  " && pair != b", ";
    let cells = text.as_bytes().windows(2).filter(ends_cell).count();
    let lines = text.bytes().filter(|&byte| byte == b'\n').count();
    ((text.len() + 8 * cells) * 3 / 2 + PER_LINE * lines) as u128
}

/// The delimiter under which the last lines have one width and the most numbers.
fn detect(lines: &[(usize, &str)], decimal_comma: Option<bool>) -> Delimiter {
    let mut bytes = 0;
    let filled = lines.iter().rev().filter(|(_, line)| !line.trim().is_empty());
    let recent = filled.take(40).take_while(|(_, line)| {
        bytes += line.len();
        bytes < (1 << 16) + line.len()
    });
    let sample: Vec<(usize, &str)> = recent.copied().collect();
    let mut best = (0.0, Delimiter::None);
    for delimiter in
        [b'\t', b';', b'|', b','].map(Delimiter::Byte).into_iter().chain([Delimiter::Blanks])
    {
        if delimiter == Delimiter::Byte(b',')
            && decimal_comma == Some(true)
            && !sample.iter().any(|(_, line)| line.contains("\",") || line.contains(",\""))
        {
            continue;
        }
        let rows: Vec<Row> =
            sample.iter().filter_map(|line| records(&[*line], delimiter).ok()?.pop()).collect();
        let width = usual_width(&rows);
        let regular: Vec<&Row> = rows.iter().filter(|row| row.cells.len() == width).collect();
        let all_cells = regular.iter().flat_map(|row| &row.cells);
        let numeric = all_cells.filter(|cell| looks_numeric(cell.trim())).count();
        // Blanks between words separate nothing: labels may hold them.
        if width > 1 && (numeric > 0 || delimiter != Delimiter::Blanks) {
            let filled = regular.iter().map(|row| row.filled()).sum::<usize>().max(1);
            // A comma or a blank may be part of a cell; the other delimiters hardly are.
            let certainty = if matches!(delimiter, Delimiter::Byte(b',') | Delimiter::Blanks) {
                0.0
            } else {
                1.0
            };
            let score = certainty
                + regular.len() as f64 / rows.len() as f64
                + numeric as f64 / filled as f64;
            if score > best.0 {
                best = (score, delimiter);
            }
        }
    }
    best.1
}

/// The commonest number of cells; of two, the later rows', since titles come first.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let mut counts = std::collections::BTreeMap::new();
    for row in rows {
        let (count, last) = counts.entry(row.cells.len()).or_insert((0, 0));
        (*count, *last) = (*count + 1, row.line.max(*last));
    }
    counts.into_iter().max_by_key(|&(_, rank)| rank).map_or(0, |(width, _)| width)
}

fn records(lines: &[(usize, &str)], delimiter: Delimiter) -> Parsed<Vec<Row>> {
    let mut rows = Vec::with_capacity(lines.len());
    let mut lines = lines.iter();
    while let Some(&(line, text)) = lines.next() {
        let cells = match delimiter {
            Delimiter::Byte(byte) if !text.contains('"') => text.split(char::from(byte)).collect(),
            Delimiter::Blanks if !text.contains('"') => text.split_whitespace().collect(),
            _ => {
                let mut text = text.to_owned();
                // A quoted cell may hold line breaks.
                let mut open = delimiter.ends_in_quotes(&text, false);
                while open {
                    let (_, more) = lines.next().ok_or_else(|| {
                        format!("line {line} opens a quotation mark that is never closed")
                    })?;
                    open = delimiter.ends_in_quotes(more, true);
                    text.push('\n');
                    text.push_str(more);
                }
                quoted(&text, delimiter).map_err(|error| format!("line {line}: {error}"))?
            }
        };
        rows.push(Row { line, cells });
    }
    Ok(rows)
}

fn quoted(text: &str, delimiter: Delimiter) -> csv::Result<StringRecord> {
    let (byte, text) = match delimiter {
        // A blank before a quoted cell would hide its quotes from the parser.
        Delimiter::Byte(byte) => (
            byte,
            text.replace(&format!("{} \"", char::from(byte)), &format!("{}\"", char::from(byte))),
        ),
        Delimiter::Blanks => (b' ', text.replace('\t', " ")),
        Delimiter::None => (0, text.to_owned()),
    };
    let mut cells = StringRecord::new();
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).delimiter(byte).buffer_capacity(256);
    builder.from_reader(text.trim_start_matches(' ').as_bytes()).read_record(&mut cells)?;
    Ok(if delimiter == Delimiter::Blanks {
        cells.iter().filter(|cell| !cell.is_empty()).collect()
    } else {
        cells
    })
}
