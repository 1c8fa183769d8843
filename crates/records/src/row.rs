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

    #[must_use]
    pub fn without(mut self, column: &str) -> Self {
        self.0.retain(|(name, _)| name != column);
        self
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

    /// The columns that a contender has filled itself.
    pub fn self_reported(&self) -> impl Iterator<Item = &str> {
        self.text("self_reported").unwrap_or_default().split_whitespace()
    }

    /// Whether its run failed, or did not reach an accuracy that was asked of it.
    pub fn has_missed(&self) -> bool {
        let status = self.text("status");
        match self.get("reached").as_bool() {
            Some(reached) => !reached,
            // In result format 1 a race of any problem's methods had only the status.
            None if self.text("problem").is_some() => {
                status.is_some_and(|status| status != "converged")
            }
            None => matches!(status, Some("failed" | "not reached")),
        }
    }

    /// How many times less of a `measure`, such as the seconds, its run needed than that of `reference`. A run
    /// that has missed gives no ratio.
    pub fn gain_over(&self, reference: &Self, measure: &str) -> Option<f64> {
        let counted = |row: &Self| row.number(measure).filter(|_| !row.has_missed());
        Some(counted(reference)? / counted(self)?)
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
