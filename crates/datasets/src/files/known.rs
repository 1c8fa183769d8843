//! What is known of a file before it is read, from its use and from the problem's other files.

use crate::error::Parsed;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Points,
    Cost,
}

#[derive(Clone, Default)]
pub(crate) struct Known {
    pub(super) role: Role,
    /// The number of its rows of data.
    pub(super) rows: Option<usize>,
    /// The first row of the other side's table.
    pub(super) other_first_row: Vec<String>,
    /// Its column that holds the labels.
    pub(super) label_column: Option<String>,
    /// Its columns that are read on their own, such as weights.
    pub(super) reserved: Vec<String>,
    /// Columns that the other side reads as labels or weights, and that are no features here either.
    pub(super) reserved_by_other: Vec<String>,
    /// The other side's number of features, for a format that leaves its own open.
    pub(super) least_width: usize,
}

/// Values, with a name for each or for none.
pub(super) struct Named<T> {
    pub(super) values: Vec<T>,
    pub(super) names: Vec<String>,
}

impl<T> From<Vec<T>> for Named<T> {
    fn from(values: Vec<T>) -> Self {
        Self { values, names: Vec::new() }
    }
}

impl<T> Named<T> {
    pub(super) fn of_length(self, expected: usize, what: &str) -> Parsed<Self> {
        match self.values.len() {
            found if found == expected => Ok(self),
            found => Err(format!("it holds {found} {what}, but {expected} are needed")),
        }
    }
}
