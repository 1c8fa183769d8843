//! From stored rows to tables and verdicts. Nothing here solves.

mod claims;
mod collected;
mod statistics;
mod summary;
mod table;

pub(crate) use claims::{Judgement, Verdict, judge};
pub(crate) use collected::{Absent, Collected, Reason};
pub(crate) use statistics::Statistic;
pub(crate) use summary::{Facet, facets, show, table_rows};
pub(crate) use table::Table;
