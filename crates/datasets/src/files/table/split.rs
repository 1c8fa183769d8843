//! Text to rows of cells: the delimiter, comments, empty rows and titles.

use csv::StringRecord;

use super::cells::{is_spreadsheet_error, looks_numeric};
use crate::error::Parsed;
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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delimiter {
    Byte(u8),
    Blanks,
    /// Each line is one cell.
    None,
}

pub(super) struct Split {
    pub(super) rows: Vec<Row>,
    pub(super) delimiter: Delimiter,
    /// The comment just above the first row, where NumPy writes the column names.
    pub(super) commented_header: Option<Row>,
    pub(super) notes: Vec<String>,
}

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    ["#", "%", "//"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
        .filter(|_| !is_spreadsheet_error(line))
}

pub(super) fn split(
    text: &str,
    forced: Option<Delimiter>,
    decimal_comma: Option<bool>,
) -> Parsed<Split> {
    check_memory(bytes_to_split(text))?;
    let declared = text
        .lines()
        .next()
        .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
        .and_then(|rest| rest.bytes().next());
    let (mut lines, mut comments, mut above) = (Vec::new(), Vec::new(), None);
    for (number, line) in (1..).zip(text.lines()).skip(usize::from(declared.is_some())) {
        match comment(line) {
            Some(rest) => {
                comments.push(number);
                above = if lines.is_empty() { Some((number, rest)) } else { above };
            }
            None if lines.is_empty() && line.trim().is_empty() => {}
            None => lines.push((number, line)),
        }
    }
    while lines.pop_if(|(_, line)| line.trim().is_empty()).is_some() {}
    let delimiter =
        forced.or(declared.map(Delimiter::Byte)).unwrap_or_else(|| detect(&lines, decimal_comma));
    let (rows, empty): (Vec<Row>, Vec<Row>) =
        records(&lines, delimiter)?.into_iter().partition(|row| row.filled() > 0);
    let mut notes = Vec::new();
    for (what, numbers) in
        [("comment", comments), ("empty", empty.iter().map(|row| row.line).collect())]
    {
        match numbers[..] {
            [] => {}
            [only] => notes.push(format!("skipped the {what} line {only}")),
            [first, ..] => {
                notes.push(format!("skipped {} {what} lines from line {first} on", numbers.len()))
            }
        }
    }
    let commented_header = above.and_then(|line| records(&[line], delimiter).ok()?.pop());
    Ok(Split { rows, delimiter, commented_header, notes })
}

/// About what the rows of a text take. A row keeps its letters and the end of each cell, in buffers that
/// are on average two thirds full.
fn bytes_to_split(text: &str) -> u128 {
    const PER_LINE: usize = 200;
    let is_mark = |byte: &u8| matches!(byte, b',' | b';' | b'\t' | b'|' | b' ');
    let cells = text
        .as_bytes()
        .windows(2)
        .filter(|pair| is_mark(&pair[1]) && pair != b"  " && pair != b", ")
        .count();
    let lines = text.bytes().filter(|&byte| byte == b'\n').count();
    ((text.len() + 8 * cells) * 3 / 2 + PER_LINE * lines) as u128
}

/// The delimiter under which the last lines have one width and the most numbers.
fn detect(lines: &[(usize, &str)], decimal_comma: Option<bool>) -> Delimiter {
    let mut bytes = 0;
    let recent =
        lines.iter().rev().filter(|(_, line)| !line.trim().is_empty()).take(40).take_while(
            |(_, line)| {
                bytes += line.len();
                bytes < (1 << 16) + line.len()
            },
        );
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
        let numeric = regular
            .iter()
            .flat_map(|row| &row.cells)
            .filter(|cell| looks_numeric(cell.trim()))
            .count();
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
                let mut open = text.matches('"').count() % 2 == 1;
                while open {
                    let (_, more) = lines.next().ok_or_else(|| {
                        format!("line {line} opens a quotation mark that is never closed")
                    })?;
                    open = more.matches('"').count() % 2 == 0;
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
    builder
        .has_headers(false)
        .delimiter(byte)
        .buffer_capacity(256)
        .from_reader(text.trim_start_matches(' ').as_bytes())
        .read_record(&mut cells)?;
    Ok(if delimiter == Delimiter::Blanks {
        cells.iter().filter(|cell| !cell.is_empty()).collect()
    } else {
        cells
    })
}
