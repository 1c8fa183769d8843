//! One row of results.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Named numbers and words. A missing value, or a number that is not finite, is left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row(Map<String, Value>);

impl Row {
    /// The columns that the runner adds to any study's.
    pub const COMMON_COLUMNS: [&str; 6] = ["case", "trial", "status", "message", "stand_in", "cpu"];

    pub fn new() -> Self {
        Self::default()
    }

    pub fn with(mut self, column: &str, value: impl Into<Value>) -> Self {
        self.set(column, value);
        self
    }

    pub fn set(&mut self, column: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() {
            self.0.insert(column.to_owned(), value);
        }
    }

    /// This row's columns, then the other's, whose values win.
    pub fn and(mut self, other: &Self) -> Self {
        self.0.extend(other.0.clone());
        self
    }

    /// Marks it as the row of something that failed.
    pub fn failed(self, message: &str) -> Self {
        self.with("status", "failed").with("message", message)
    }

    /// The message of a row that is marked so.
    pub fn failure(&self) -> Option<&str> {
        self.text("message").filter(|_| self.text("status") == Some("failed"))
    }

    pub fn get(&self, column: &str) -> &Value {
        self.0.get(column).unwrap_or(&Value::Null)
    }

    pub fn number(&self, column: &str) -> Option<f64> {
        self.get(column).as_f64()
    }

    pub fn text(&self, column: &str) -> Option<&str> {
        self.get(column).as_str()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter()
    }
}
