//! The runs that did not reach the accuracy that was asked of them.

use crate::Table;

/// The column of an item's rows that counts them; it is left out where there is none.
pub(crate) const MISSED: &str = "missed";
/// What marks a number of such runs in a table.
pub(crate) const MARK: &str = "†";

/// How many of these rows have missed, if any has.
pub(crate) fn count(rows: &Table) -> Option<usize> {
    let columns = rows.select(["status", "reached", "problem"]).ok()?;
    Some(columns.rows().iter().filter(|row| row.has_missed()).count()).filter(|&count| count > 0)
}

/// Their number, if all have.
pub(crate) fn of_all(rows: &Table) -> Option<usize> {
    count(rows).filter(|&count| count == rows.values("status").len())
}
