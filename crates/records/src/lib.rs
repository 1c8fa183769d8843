//! What the runner and `ot-results` have in common: rows, their statistics, typed settings and messages.
//!
//! It is a part of the `experiments` command and no interface of its own: any release may change it.
#![doc(hidden)]

pub mod doubles;
pub mod error;
pub mod marks;
mod row;
pub mod settings;
pub mod statistics;
pub mod text;
pub mod variants;

pub use row::Row;
pub use statistics::Statistic;
