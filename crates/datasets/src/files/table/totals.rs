//! Rows and columns that only sum up the others.

use super::cells::{looks_numeric, number};
use super::split::Row;
use crate::error::Parsed;
use crate::files::notes::Notes;

const SUMS: [&str; 8] =
    ["total", "totals", "sum", "grand total", "summe", "gesamt", "somme", "row total"];
const OTHERS: [&str; 6] = ["mean", "average", "avg", "all", "mittelwert", "moyenne"];

/// Statistics that we cannot check, which tools print near the means.
const SPREADS: [&str; 9] =
    ["std", "sd", "stdev", "std dev", "variance", "median", "count", "min", "max"];
/// As many as pandas' `describe` has.
const MOST_SUMMARY_ROWS: usize = 8;

/// Printed totals are rounded.
const NAMED_TOLERANCE: f64 = 0.01;

fn is_among(words: &[&str], cell: &str) -> bool {
    words.iter().any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
}

pub(super) fn names_a_summary(cell: &str) -> bool {
    is_among(&SUMS, cell) || is_among(&OTHERS, cell)
}

/// Whether `total` is the sum of `parts`, or if `or_mean` their mean, with either decimal mark.
fn sums_up<'c>(
    total: &str,
    parts: impl Iterator<Item = &'c str> + Clone,
    tolerance: f64,
    or_mean: bool,
) -> bool {
    [false, true].into_iter().any(|comma| {
        let values: Option<Vec<f64>> = parts.clone().map(|cell| number(cell, comma)).collect();
        let (Some(total), Some(values)) = (number(total, comma), values) else { return false };
        let sum: f64 = values.iter().sum();
        let allowed = tolerance * values.iter().map(|value| value.abs()).sum::<f64>();
        (total - sum).abs() <= allowed
            || (or_mean && (total * values.len() as f64 - sum).abs() <= allowed)
    })
}

/// Whether in each row the cell of `column` is the sum or the mean of those in `parts`.
pub(super) fn is_summary_column(data: &[Row], column: usize, parts: &[usize]) -> bool {
    let holds = |row: &Row| {
        sums_up(row.cell(column), parts.iter().map(|&part| row.cell(part)), NAMED_TOLERANCE, true)
    };
    parts.len() > 1 && data.iter().all(holds)
}

fn summarises(last: &Row, above: &[Row], tolerance: f64, or_mean: bool) -> bool {
    let mut numeric =
        (0..last.cells.len()).filter(|&column| looks_numeric(last.cell(column))).peekable();
    numeric.peek().is_some()
        && numeric.all(|column| {
            sums_up(last.cell(column), above.iter().map(|row| row.cell(column)), tolerance, or_mean)
        })
}

/// The rows without those at the end that sum them up.
pub(super) fn without_summaries<'t>(data: &'t [Row], notes: &mut Notes) -> Parsed<&'t [Row]> {
    // In several rows such a word is the name of a class.
    let word = |row: &'t Row, is_summary: fn(&str) -> bool| {
        let is_once = |column: usize| {
            data.iter().filter(|other| other.cell(column) == row.cell(column)).count() == 1
        };
        let column =
            (0..row.cells.len()).find(|&column| is_summary(row.cell(column)) && is_once(column));
        column.map(|column| row.cell(column))
    };
    let name = |row| word(row, names_a_summary);
    let named = data.iter().rev().take_while(|row| name(row).is_some()).count();
    let (above, summaries) = data.split_at(data.len() - named);
    if let Some(row) = summaries.iter().find(|row| !summarises(row, above, NAMED_TOLERANCE, true)) {
        let word = name(row).unwrap_or_default();
        if is_among(&SUMS, word) {
            return Err(format!(
                "line {} looks like a total, but is not the sum of the lines above; remove it, or add :totals=no to the file's name if it is data",
                row.line
            ));
        }
        notes.warn(may_sum_up(row.line, word));
        return Ok(data);
    }
    summaries
        .iter()
        .for_each(|row| notes.say(format!("left out line {}: a total or mean", row.line)));
    let is_statistic = |cell: &str| names_a_summary(cell) || is_among(&SPREADS, cell);
    let mut ends =
        above.iter().take(1).chain(&above[above.len().saturating_sub(MOST_SUMMARY_ROWS)..]);
    if let Some((line, word)) = ends.find_map(|row| Some((row.line, word(row, is_statistic)?))) {
        notes.warn(may_sum_up(line, word));
    } else if let [others @ .., last] = above
        && others.len() > 2
        && last
            .cells
            .iter()
            .filter(|cell| number(cell.trim(), false).is_some_and(|value| value != 0.0))
            .count()
            > 1
        && summarises(last, others, 1e-9, false)
    {
        notes.warn(format!(
            "line {} is read as data, but is the sum of the lines above; remove it, or add :totals=no to the file's name",
            last.line
        ));
    }
    Ok(above)
}

fn may_sum_up(line: usize, word: &str) -> String {
    format!(
        "line {line} ('{word}') is read as data, but may sum up the others; remove such lines, or add :totals=no to the file's name"
    )
}
