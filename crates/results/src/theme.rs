//! The names and colours that a config gives to columns and values.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::text::short;

/// The colour-blind-safe palette of Okabe and Ito, with a darker yellow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Color {
    Blue,
    Orange,
    Green,
    Red,
    Purple,
    Sky,
    Yellow,
    Black,
    Grey,
}

#[derive(Debug, Default)]
pub struct Theme {
    pub labels: BTreeMap<String, String>,
    pub colors: BTreeMap<String, Color>,
}

impl Theme {
    /// How a column or a word is shown.
    pub fn label<'a>(&'a self, name: &'a str) -> &'a str {
        self.labels.get(name).map_or(name, String::as_str)
    }

    /// A value for people.
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::Null => String::new(),
            Value::String(word) => self.label(word).to_owned(),
            Value::Number(number) if number.is_f64() => short(number.as_f64().unwrap_or_default()),
            other => other.to_string(),
        }
    }
}
