//! Why a problem or its settings were refused.

use ot_memory::{Room, Shortage};

/// The result of checking or solving a problem.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input. How a valid run ended is a [`Status`](crate::Status) instead.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant's fields")]
pub enum Error {
    #[error("{what} is empty; it needs at least one row and one column")]
    #[non_exhaustive]
    Empty { what: &'static str },

    #[error("{what} has {found} entries, but {other} is {}×{}, so it needs {expected}", .shape.0, .shape.1)]
    #[non_exhaustive]
    Length {
        what: &'static str,
        found: usize,
        expected: usize,
        other: &'static str,
        shape: (usize, usize),
    },

    #[error("{what} is {}×{}, but must be {}×{}", .found.0, .found.1, .expected.0, .expected.1)]
    #[non_exhaustive]
    Shape { what: &'static str, found: (usize, usize), expected: (usize, usize) },

    #[error("{what} has {} at index {index:?} (from 0); it must be {requirement}", short(*.value))]
    #[non_exhaustive]
    Entry { what: &'static str, index: Vec<usize>, value: f64, requirement: &'static str },

    #[error("{name} is {}; it must be {requirement}", short(*.value))]
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, requirement: String },

    #[error(
        "the weights a sum to {a} and b to {b}; a balanced problem needs positive sums that agree within \
         {tolerance:e} (relative), so rescale them or solve an unbalanced problem"
    )]
    #[non_exhaustive]
    Masses { a: f64, b: f64, tolerance: f64 },

    #[error(
        "exp(-C/η) underflows in all of {side} {index} at η = {eta}; raise η, normalise the cost, or use a stabilised method (auto)"
    )]
    #[non_exhaustive]
    Underflow { side: &'static str, index: usize, eta: f64 },

    #[error("{what} {}; use fewer points, or allow more memory", Shortage { needed: *.bytes, room: Room { bytes: *.available, limit } })]
    #[non_exhaustive]
    TooLarge { what: &'static str, bytes: u128, available: u64, limit: &'static str },

    #[error("'{found}' is not a known {what}; choose one of {}", .known.join(", "))]
    #[non_exhaustive]
    UnknownName { what: &'static str, found: String, known: Vec<&'static str> },

    /// A parameter given by name is missing, foreign or of the wrong type.
    #[error("{reason}")]
    #[non_exhaustive]
    Argument { name: String, reason: String },

    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported { reason: String },
}

/// One of the inputs that an error can concern.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Cost,
    Source,
    Target,
    RowWeights,
    ColumnWeights,
    Labels,
    RowKernel,
    ColumnKernel,
}

impl Role {
    /// The `what` of its errors.
    pub(crate) const fn what(self) -> &'static str {
        match self {
            Self::Cost => "the cost",
            Self::Source => "the source",
            Self::Target => "the target",
            Self::RowWeights => "the weight vector a",
            Self::ColumnWeights => "the weight vector b",
            Self::Labels => "the label vector",
            Self::RowKernel => "the row kernel",
            Self::ColumnKernel => "the column kernel",
        }
    }
}

/// With an exponent, if the number would otherwise be mostly zeros.
pub(crate) fn short(value: f64) -> String {
    let is_plain = value == 0.0 || (1e-6..1e16).contains(&value.abs());
    if is_plain { value.to_string() } else { format!("{value:e}") }
}

impl Error {
    /// Whether the fault lies in this input, so that a caller can name its file.
    #[doc(hidden)]
    pub fn concerns(&self, role: Role) -> bool {
        match self {
            Self::Empty { what }
            | Self::Length { what, .. }
            | Self::Shape { what, .. }
            | Self::Entry { what, .. } => *what == role.what(),
            Self::Masses { .. } => matches!(role, Role::RowWeights | Role::ColumnWeights),
            _ => false,
        }
    }

    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported { reason: reason.into() }
    }
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    requirement: impl Into<String>,
) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::Parameter { name, value, requirement: requirement.into() })
    }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    // The lower limit keeps the reciprocal finite.
    require(value >= 1e-300 && value.is_finite(), name, value, "positive and finite")
}

pub(crate) fn require_non_negative(name: &'static str, value: f64) -> Result<()> {
    require(value >= 0.0 && value.is_finite(), name, value, "finite and at least 0")
}

/// Names the first entry of a matrix that fails `accept`.
pub(crate) fn require_entries(
    what: &'static str,
    matrix: ndarray::ArrayView2<f64>,
    requirement: &'static str,
    accept: impl Fn(f64) -> bool,
) -> Result<()> {
    if matrix.is_empty() {
        return Err(Error::Empty { what });
    }
    if matrix.fold(true, |all, &value| all & accept(value)) {
        return Ok(());
    }
    match matrix.indexed_iter().find(|&(_, &value)| !accept(value)) {
        Some(((i, j), &value)) => Err(Error::Entry { what, index: vec![i, j], value, requirement }),
        None => Ok(()),
    }
}
