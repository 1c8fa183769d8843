//! What a parameter is, and the values that it can be given.

use std::collections::BTreeMap;

use crate::order::Cell;

/// Values by the names of their parameters.
pub type Arguments = BTreeMap<String, Value>;

/// One of a problem's parameters.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// In lower case, with `_` between words.
    pub name: &'static str,
    /// A phrase for a line of help.
    pub meaning: &'static str,
    /// The type of its value.
    pub takes: Takes,
    /// Whether every method needs it.
    pub required: bool,
    /// Its value if none is given, as text that [`Takes::parse`] reads.
    pub default: Option<&'static str>,
}

/// The type of a parameter's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Takes {
    /// A real number.
    Number,
    /// A whole number, from 0.
    Count,
    /// One of the names in the parameter's meaning.
    Word,
    /// Rows and columns, from 0.
    Cells,
    /// A real number for the rows and one for the columns, or one for both.
    Pair,
}

/// A parameter's value; the variants are those of [`Takes`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`Takes` describes them")]
pub enum Value {
    Number(f64),
    Count(u64),
    Word(String),
    Cells(Vec<Cell>),
    Pair([f64; 2]),
}

impl Takes {
    /// The type in words, such as "a number".
    pub fn describe(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Count => "a whole number",
            Self::Word => "a name",
            Self::Cells => "a row and a column from 0, such as 2,5",
            Self::Pair => "a number, or two such as 1,5",
        }
    }

    /// Reads a value as it is typed; a text gives one cell.
    pub fn parse(self, text: &str) -> Option<Value> {
        Some(match self {
            Self::Pair if let Some((rows, columns)) = text.split_once(',') => {
                Value::Pair([rows.trim().parse().ok()?, columns.trim().parse().ok()?])
            }
            Self::Number | Self::Pair => Value::Number(text.parse().ok()?),
            Self::Count => Value::Count(text.parse().ok()?),
            Self::Word => Value::Word(text.to_owned()),
            Self::Cells => {
                let (row, column) = text.split_once(',')?;
                Value::Cells(vec![(row.trim().parse().ok()?, column.trim().parse().ok()?)])
            }
        })
    }
}

impl Parameter {
    pub(super) const fn required(name: &'static str, takes: Takes, meaning: &'static str) -> Self {
        Self { name, meaning, takes, required: true, default: None }
    }

    pub(super) const fn optional(name: &'static str, takes: Takes, meaning: &'static str) -> Self {
        Self { required: false, ..Self::required(name, takes, meaning) }
    }

    pub(super) const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }
}
