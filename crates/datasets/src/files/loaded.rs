//! A value with an account of how it was read.

use std::path::Path;

use super::notes::Notes;

/// A value with an account of how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// What was read.
    pub value: T,
    /// Its shape, the header, and every line or column that was left out.
    pub description: String,
    /// Whether the file does not say how many columns there are, so that more may be zero (LIBSVM).
    pub open_width: bool,
    /// Other readings that are plausible too, each with the file's name and the option that settles it.
    pub warnings: Vec<String>,
}

impl<T> Loaded<T> {
    pub(super) fn new(value: T, path: &Path, notes: Notes) -> Self {
        let warnings =
            notes.warnings.iter().map(|warning| format!("{}: {}", path.display(), warning.text));
        Self {
            value,
            description: notes.remarks.join("; "),
            open_width: false,
            warnings: warnings.collect(),
        }
    }
}
