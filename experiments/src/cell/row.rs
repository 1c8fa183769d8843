//! One row of results.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Named numbers and words. A missing value, or a number that is not finite, is left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row(Map<String, Value>);

impl Row {
    /// The columns that the runner adds to any study's.
    pub(crate) const COMMON_COLUMNS: [&str; 6] =
        ["case", "trial", "status", "message", "stand_in", "cpu"];

    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn with(mut self, column: &str, value: impl Into<Value>) -> Self {
        self.set(column, value);
        self
    }

    pub(crate) fn set(&mut self, column: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() {
            self.0.insert(column.to_owned(), value);
        }
    }

    /// This row's columns, then the other's, whose values win.
    pub(crate) fn and(mut self, other: &Self) -> Self {
        self.0.extend(other.0.clone());
        self
    }

    pub(crate) fn get(&self, column: &str) -> &Value {
        self.0.get(column).unwrap_or(&Value::Null)
    }

    pub(crate) fn number(&self, column: &str) -> Option<f64> {
        self.get(column).as_f64()
    }

    pub(crate) fn text(&self, column: &str) -> Option<&str> {
        self.get(column).as_str()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter()
    }
}
