//! The names and colours that a config gives to columns and values.

use std::collections::BTreeMap;

use ot_records::text::short;
use ot_records::variants::Variant;
use serde::Deserialize;
use serde_json::Value;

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

impl Color {
    const ALL: [Self; 9] = [
        Self::Blue,
        Self::Orange,
        Self::Green,
        Self::Red,
        Self::Purple,
        Self::Sky,
        Self::Yellow,
        Self::Black,
        Self::Grey,
    ];

    /// The colours that are not taken, in turn.
    pub(crate) fn free(taken: &[Self], place: usize) -> Self {
        let free: Vec<Self> =
            Self::ALL.into_iter().filter(|color| !taken.contains(color)).collect();
        if free.is_empty() { Self::ALL[place % Self::ALL.len()] } else { free[place % free.len()] }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Theme {
    pub labels: BTreeMap<String, String>,
    pub colors: BTreeMap<String, Color>,
}

impl Theme {
    /// With a colour for each of these methods, so that it is the same in every figure.
    pub(crate) fn with_methods(&self, methods: &[&str]) -> Self {
        let taken: Vec<Color> =
            methods.iter().filter_map(|&name| self.colors.get(name).copied()).collect();
        let mut theme = self.clone();
        for &name in methods {
            let color = Color::free(&taken, theme.colors.len() - self.colors.len());
            theme.colors.entry(name.to_owned()).or_insert(color);
        }
        theme
    }

    /// `column = value`, or a word alone.
    pub(crate) fn setting(&self, column: &str, value: &Value) -> String {
        match value {
            Value::String(_) => self.show(value),
            _ => format!("{} = {}", self.label(column), self.show(value)),
        }
    }

    /// How a column or a word is shown.
    pub fn label<'a>(&'a self, name: &'a str) -> &'a str {
        self.labels.get(name).map_or(name, String::as_str)
    }

    /// Its label, which for a method of a grid is made of those of its parts.
    pub(crate) fn word(&self, word: &str) -> String {
        let Variant { solver, settings } = Variant::of(word);
        if settings.is_empty() || self.labels.contains_key(word) {
            return self.label(word).to_owned();
        }
        let settings = settings
            .iter()
            .map(|(key, value)| format!("{} = {}", self.label(key), self.label(value)));
        format!("{}, {}", self.label(solver), settings.collect::<Vec<_>>().join(", "))
    }

    /// A value for people.
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::Null => String::new(),
            Value::String(word) => self.word(word),
            Value::Number(number) if number.is_f64() => short(number.as_f64().unwrap_or_default()),
            other => other.to_string(),
        }
    }
}
