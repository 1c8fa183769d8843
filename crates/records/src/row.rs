//! One row of results.

use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

/// Named numbers and words, in order. A missing value, or a number that is not finite, is left out.
///
/// A row has a few dozen columns, which are searched faster than a name is hashed.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Map<String, Value>")]
pub struct Row(Vec<(String, Value)>);

impl From<Map<String, Value>> for Row {
    fn from(columns: Map<String, Value>) -> Self {
        Self(columns.into_iter().collect())
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

/// The order of the columns does not count.
impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.iter().all(|(name, value)| other.get(name) == value)
    }
}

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
        if value.is_null() {
            return;
        }
        match self.position(column) {
            Some(place) => self.0[place].1 = value,
            None => self.0.push((column.to_owned(), value)),
        }
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.0.iter().position(|(name, _)| name == column)
    }

    /// This row's columns, then the other's, whose values win.
    pub fn and(mut self, other: &Self) -> Self {
        other.iter().for_each(|(column, value)| self.set(column, value.clone()));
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
        self.position(column).map_or(&Value::Null, |place| &self.0[place].1)
    }

    pub fn number(&self, column: &str) -> Option<f64> {
        self.get(column).as_f64()
    }

    pub fn text(&self, column: &str) -> Option<&str> {
        self.get(column).as_str()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter().map(|(column, value)| (column, value))
    }
}
