//! Data for optimal-transport experiments: [`generators`], readers for users' [`files`], and the
//! catalogue of [`real`] data sets with their downloads.

mod error;
pub mod files;
pub mod generators;
pub mod real;
mod samples;

pub use error::{Error, Result};
pub use samples::{Normalize, Samples};
pub use {ndarray, rand};
