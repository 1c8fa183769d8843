//! Single cells: numbers as people spell them, and the signs of a missing value.

use super::delimiter::Delimiter;
use crate::error::Parsed;
use crate::files::notes::Notes;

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
    let cell = unguarded(cell).replace(['−', '–'], "-").replace('∞', "inf");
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

/// Spreadsheets keep a number or a formula as text behind an apostrophe or inside `="..."`.
pub(super) fn unguarded(cell: &str) -> &str {
    let is_guarded = |rest: &&str| {
        rest.trim_start_matches(' ')
            .starts_with(|first: char| first.is_ascii_digit() || "=+-@.−\t\r".contains(first))
    };
    let quoted = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    quoted.or_else(|| cell.strip_prefix('\'').filter(is_guarded)).unwrap_or(cell)
}

/// The value of a cell, with whichever decimal mark gives one.
pub(super) fn value(cell: &str) -> Option<f64> {
    number(cell, false).or_else(|| number(cell, true))
}

pub(super) fn looks_numeric(cell: &str) -> bool {
    value(cell).is_some()
}

/// Whether it is digits alone, with at most a sign.
pub(super) fn is_integer(cell: &str) -> bool {
    cell.parse::<i128>().is_ok()
}

pub(super) fn is_word(cell: &str) -> bool {
    !is_numberlike(cell) && !is_missing(cell) && !cell.starts_with('-')
}

/// 1 for true and 0 for false.
pub(super) fn truth(cell: &str) -> Option<f64> {
    ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))
        .map(|value| value as f64)
}

pub(super) fn is_ordinal(cell: &str) -> bool {
    let ending = cell.trim_start_matches(|letter: char| letter.is_ascii_digit());
    ending.len() < cell.len()
        && ["st", "nd", "rd", "th"].iter().any(|suffix| ending.starts_with(suffix))
}

/// Whether it is a day, a month, a quarter or a time, such as `2020-01`, `1/2/20`, `3 May 2020` or `12:30`.
pub(super) fn is_date(cell: &str) -> bool {
    let groups: Vec<&str> = cell
        .split(|letter: char| !letter.is_ascii_digit())
        .filter(|group| !group.is_empty())
        .collect();
    let has_year = groups.iter().any(|group| group.len() == 4);
    let has_mark = cell.contains(['-', '/', ':', 'Q', ' ']) || cell.matches('.').count() == 2;
    cell.starts_with(|letter: char| letter.is_ascii_digit())
        && has_mark
        && (groups.len() > 2 || (groups.len() == 2 && (has_year || cell.contains(':'))))
}

/// Whether digits follow a letter, as in the code `4f2a` but not in the quantity `3 kg`.
pub(super) fn is_code(cell: &str) -> bool {
    let from_letter = cell.trim_start_matches(|letter: char| !letter.is_alphabetic());
    !cell.contains(['.', ',', ' ']) && from_letter.contains(|letter: char| letter.is_ascii_digit())
}

/// Whether these cells, each with its line, use a decimal comma.
///
/// A file whose commas could all separate thousands is ambiguous, unless its fields are separated
/// by semicolons, which spreadsheets use exactly where the comma is decimal.
pub(super) fn uses_decimal_comma<'c>(
    cells: impl Iterator<Item = (usize, &'c str)> + Clone,
    delimiter: Delimiter,
    notes: &mut Notes,
) -> Parsed<bool> {
    let (mut point, mut comma, mut either) = (None, None, None);
    for (line, cell) in cells.clone().filter(|(_, cell)| cell.contains(['.', ','])) {
        if point.is_some() && !cell.contains(',') {
            continue;
        }
        match (number(cell, false), number(cell, true)) {
            (Some(_), None) => point = point.or(Some((line, cell))),
            (None, Some(_)) => comma = comma.or(Some((line, cell))),
            // A comma is the greater surprise.
            (Some(_), Some(_))
                if either.is_none_or(|(_, earlier): (usize, &str)| !earlier.contains(',')) =>
            {
                either = either.filter(|_| !cell.contains(',')).or(Some((line, cell)));
            }
            _ => {}
        }
    }
    let semicolons = delimiter == Delimiter::Byte(b';');
    match (point, comma, either) {
        (Some(point), Some(comma), _) => Err(format!(
            "line {} has a decimal point ('{}') but line {} a decimal comma ('{}'); use one of them",
            point.0, point.1, comma.0, comma.1
        )),
        (None, None, Some((line, cell))) => {
            let is_comma = cell.contains(',');
            let mark = if is_comma { "comma" } else { "point" };
            let doubt = format!(
                "line {line}: the {mark} in '{cell}' may be decimal or separate thousands; add :decimal=comma or :decimal=point to the file's name"
            );
            if is_comma && !semicolons {
                return Err(doubt);
            }
            // Who writes 8.104 with decimals writes 973 with them too.
            let mut all = cells;
            if semicolons
                || (delimiter != Delimiter::Byte(b',')
                    && all.any(|(_, cell)| cell.len() == 3 && is_integer(cell)))
            {
                notes.warn(doubt + "; it is read as decimal");
            }
            Ok(is_comma)
        }
        (_, comma, _) => Ok(comma.is_some()),
    }
}

/// Whether it is meant as a number: "12%" or "3 kg" is one that cannot be read, not a word.
pub(super) fn is_numberlike(cell: &str) -> bool {
    looks_numeric(cell)
        || cell
            .trim_start_matches(['-', '+', '(', '$', '€', '£', ' ', '－'])
            .starts_with(char::is_numeric)
}
