//! The reference run's speed-ups and main answers, which are built in so that any report can show them.

use ot_records::Row;
use ot_results::Table;

use crate::config::REFERENCE;
use crate::failure::Result;

pub(super) fn rows() -> Result<Vec<Row>> {
    Ok(Table::parse_csv(REFERENCE.as_bytes())?.rows())
}
