//! The runs that did not reach the accuracy that was asked of them.

use ot_records::Row;

use crate::Table;

/// The column of an item's rows that counts them; it is left out where there is none.
pub(crate) const MISSED: &str = "missed";
/// What marks a number of such runs in a table.
pub(crate) const MARK: &str = "†";

/// A run that failed has missed too.
pub(crate) fn has_missed(row: &Row) -> bool {
    let status = row.text("status");
    match row.get("reached").as_bool() {
        Some(reached) => !reached,
        // In result format 1 a race of any problem's methods had only the status.
        None if row.text("problem").is_some() => status.is_some_and(|status| status != "converged"),
        None => matches!(status, Some("failed" | "not reached")),
    }
}

/// How many of these rows have missed, if any has.
pub(crate) fn count(rows: &Table) -> Option<usize> {
    let columns = rows.select(["status", "reached", "problem"]).ok()?;
    Some(columns.rows().iter().filter(|row| has_missed(row)).count()).filter(|&count| count > 0)
}
