//! Single cells: numbers as people spell them, and the signs of a missing value.

use crate::error::Parsed;

pub(super) fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 12] =
        ["", "na", "n/a", "nan", "null", "none", "<na>", "?", "-", "–", "—", "."];
    is_spreadsheet_error(cell)
        || (cell.len() <= 4 && MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark)))
}

/// `#N/A`, `#DIV/0!` and the like, which must not pass for comments.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    ["#N/A", "#NV", "#DIV/0", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"]
        .iter()
        .any(|error| text.starts_with(error))
}

/// The value of a cell; NaN counts as missing, not as a number.
pub(super) fn number(cell: &str, decimal_comma: bool) -> Option<f64> {
    let (decimal, grouping) = if decimal_comma { (',', '.') } else { ('.', ',') };
    let parse = |text: &str| text.parse().ok().filter(|value: &f64| !value.is_nan());
    if let Some(value) = parse(cell).filter(|_| !(decimal_comma && cell.contains('.'))) {
        return Some(value);
    }
    // Spreadsheets keep a number as text behind an apostrophe or inside ="...".
    let cell = cell
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(cell)
        .trim_start_matches('\'');
    let cell = cell.replace(['−', '–'], "-").replace('∞', "inf");
    let (whole, fraction) = cell
        .split_once(decimal)
        .map_or((cell.as_str(), None), |(whole, fraction)| (whole, Some(fraction)));
    let separators = [grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    if whole.contains(separators) && !is_grouped(whole, &separators) {
        return None;
    }
    // Fortran writes its exponents with a D.
    parse(
        &(whole.replace(separators, "")
            + &fraction.map_or(String::new(), |fraction| {
                format!(".{}", fraction.replace(['D', 'd'], "e"))
            })),
    )
}

/// Whether this is an integer with separated thousands, such as `1,234,567`.
fn is_grouped(whole: &str, separators: &[char]) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(separators);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0')
    }) && groups.all(|group| group.len() == 3 && digits(group))
}

pub(super) fn looks_numeric(cell: &str) -> bool {
    number(cell, false).or_else(|| number(cell, true)).is_some()
}

/// Whether these cells, each with its line, use a decimal comma.
///
/// A file whose commas could all separate thousands is ambiguous, unless its fields are separated
/// by semicolons, which spreadsheets use exactly where the comma is decimal.
pub(super) fn uses_decimal_comma<'c>(
    cells: impl Iterator<Item = (usize, &'c str)>,
    semicolons: bool,
) -> Parsed<bool> {
    let (mut point, mut comma, mut either) = (None, None, None);
    for (line, cell) in cells.filter(|(_, cell)| cell.contains(['.', ','])) {
        if point.is_some() && !cell.contains(',') {
            continue;
        }
        match (number(cell, false), number(cell, true)) {
            (Some(_), None) => point = point.or(Some((line, cell))),
            (None, Some(_)) => comma = comma.or(Some((line, cell))),
            (Some(_), Some(_)) if cell.contains(',') => either = either.or(Some((line, cell))),
            _ => {}
        }
    }
    match (point, comma, either) {
        (Some(point), Some(comma), _) => Err(format!(
            "line {} has a decimal point ('{}') but line {} a decimal comma ('{}'); use one of them",
            point.0, point.1, comma.0, comma.1
        )),
        (None, None, Some((line, cell))) if !semicolons => Err(format!(
            "line {line}: the comma in '{cell}' may be decimal or separate thousands; add :decimal=comma or :decimal=point to the file's name"
        )),
        (point, comma, either) => Ok(point.is_none() && comma.or(either).is_some()),
    }
}

/// Whether it is meant as a number: "12%" or "3 kg" is one that cannot be read, not a word.
pub(super) fn is_numberlike(cell: &str) -> bool {
    looks_numeric(cell)
        || cell
            .trim_start_matches(['-', '+', '(', '$', '€', '£', ' ', '－'])
            .starts_with(char::is_numeric)
}
