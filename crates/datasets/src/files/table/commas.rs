//! Lines such as `0,7`, which may be one decimal number, two integers, or an index and an integer.

use super::cells::looks_numeric;
use super::split::{Row, are_distinct, counts_up};
use crate::error::Parsed;
use crate::files::notes::{Notes, Rival};

const OPTIONS: &str = "add :decimal=comma or :decimal=point to the file's name";

/// Whether the row can be the two halves of a decimal number.
pub(super) fn is_halves(row: &Row) -> bool {
    let is_digits = |cell: &str| {
        let mantissa = cell.split(['e', 'E']).next().unwrap_or_default();
        mantissa.bytes().all(|byte| byte.is_ascii_digit())
    };
    let (whole, fraction) =
        (row.cells.get(0).unwrap_or_default(), row.cells.get(1).unwrap_or_default());
    row.cells.len() <= 2 && is_digits(whole.trim_start_matches('-')) && is_digits(fraction)
}

/// No integer is written `05` or `-0`.
fn is_no_pair(row: &Row) -> bool {
    (row.cell(1).len() > 1 && row.cell(1).starts_with('0')) || row.cell(0) == "-0"
}

/// The row of names, if there is one, and the rest.
fn parts(rows: &[Row]) -> (Option<&Row>, &[Row]) {
    match rows {
        [first, rest @ ..] if !looks_numeric(first.cell(0)) => (Some(first), rest),
        all => (None, all),
    }
}

fn is_numbered(rows: &[Row]) -> bool {
    rows.len() > 1
        && ["0", "1"].contains(&rows[0].cell(0))
        && counts_up(rows.iter().map(|row| row.cell(0)))
        && rows.iter().all(|row| row.cells.len() == 2 && !is_no_pair(row))
}

/// Whether the points are one column of decimals.
pub(super) fn points_are_decimals(rows: &[Row], notes: &mut Notes) -> Parsed<bool> {
    let (header, data) = parts(rows);
    match header.map(|row| row.cells.len()) {
        // R's header is one name short, and its row names count from 1.
        Some(1) if is_numbered(data) && data[0].cell(0) == "1" => {
            notes.warn(format!(
                "the commas are read as following row numbers, but may be decimal; {OPTIONS}"
            ));
            return Ok(false);
        }
        Some(1) => return Ok(true),
        Some(_) => return Ok(false),
        None => {}
    }
    let doubt = |row: &Row| {
        format!("line {}: the comma may be decimal or separate two columns; {OPTIONS}", row.line)
    };
    if let Some(row) = data.iter().find(|row| is_no_pair(row)) {
        return Err(doubt(row));
    }
    // Decimals either drop their last zeros or all have one length.
    let fractions = || data.iter().map(|row| row.cell(1));
    let are_trimmed = fractions().all(|digits| !digits.ends_with('0'));
    let are_aligned = fractions().all(|digits| digits.len() == data[0].cell(1).len());
    let largest = |column: usize| {
        data.iter()
            .filter_map(|row| row.cell(column).parse::<i64>().ok())
            .map(i64::unsigned_abs)
            .max()
    };
    if data.len() > 3
        && (are_trimmed || are_aligned)
        && largest(0).unwrap_or(0) < largest(1).unwrap_or(0) / 2
    {
        notes.doubt(Rival::DecimalComma, doubt(&data[0]) + "; it is read as two columns");
    }
    Ok(false)
}

/// Whether `expected` weights are one column of decimals. Two columns are no vector, unless the first is an index.
pub(super) fn weights_are_decimals(rows: &[Row], expected: usize, notes: &mut Notes) -> bool {
    let (header, data) = parts(rows);
    if header.is_some_and(|row| row.cells.len() == 2) || (rows.len() <= 2 && rows.len() != expected)
    {
        return false;
    }
    if is_numbered(data) {
        // Few numbers may count up by chance.
        let is_index = data.len() > 3;
        let reading = if is_index { "following an index" } else { "decimal" };
        notes.warn(format!(
            "the numbers before its commas count up; the commas are read as {reading}; {OPTIONS}"
        ));
        return !is_index;
    }
    let is_shuffled_index = |row: &Row| {
        row.cells.len() == 2 && row.cell(0).parse().is_ok_and(|place: usize| place <= data.len())
    };
    if data.len() > 3
        && data.iter().all(is_shuffled_index)
        && are_distinct(data.iter().map(|row| row.cell(0)))
    {
        notes.warn(format!("the commas are read as decimal, but may follow an index; {OPTIONS}"));
    }
    true
}
