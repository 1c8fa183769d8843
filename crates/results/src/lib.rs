//! From a result folder's stored rows to its statistics, verdicts, figures and pages.
//!
//! It knows no solver, data set or study, so a folder can be read whatever has become of the code that
//! computed it. It is a part of the `experiments` command and no interface of its own: any release may
//! change it.
#![doc(hidden)]

mod cautions;
mod collected;
mod columns;
pub mod files;
pub mod filter;
mod guides;
mod intervals;
pub mod layout;
mod misses;
pub mod plot;
mod profile;
pub mod report;
pub mod store;
mod summary;
mod table;
pub mod theme;
pub mod verdicts;

pub use columns::is_reserved;
pub use intervals::Estimate;
pub use summary::Facet;
pub use table::{Table, as_plain_text};
