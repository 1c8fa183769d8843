//! What a counterexample to a printed statement gives.

use ot_records::Row;

/// One quantity, computed as the paper prints it and as it is repaired. The erratum's claim says what
/// the quantity is, and what it would be if the statement held.
pub(crate) struct Counterexample {
    pub(crate) printed: f64,
    pub(crate) repaired: f64,
}

impl Counterexample {
    pub(crate) const COLUMNS: &[&str] = &["printed", "repaired"];

    pub(crate) fn rows(self) -> Vec<Row> {
        vec![Row::new().with("printed", self.printed).with("repaired", self.repaired)]
    }
}
