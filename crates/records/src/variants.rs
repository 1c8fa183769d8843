//! The methods that a solver's grid makes of it. Each is named like `sor[omega=1.5]`.

use std::fmt;

use serde_json::Value;

use crate::Row;

/// A method's name, taken apart.
pub struct Variant<'n> {
    pub solver: &'n str,
    /// Each parameter of its grid with its value; none if it has no grid.
    pub settings: Vec<(&'n str, &'n str)>,
}

/// The name of a solver at one point of its grid.
pub fn name(solver: &str, point: &Row) -> String {
    let plain = |value: &Value| match value {
        Value::String(word) => word.clone(),
        other => other.to_string().trim_end_matches(".0").to_owned(),
    };
    let values: Vec<String> = point.iter().map(|(_, value)| plain(value)).collect();
    let keys = point.iter().map(|(key, _)| key.as_str());
    Variant { solver, settings: keys.zip(values.iter().map(String::as_str)).collect() }.to_string()
}

impl<'n> Variant<'n> {
    pub fn of(name: &'n str) -> Self {
        let parts = || {
            let (solver, list) = name.strip_suffix(']')?.split_once('[')?;
            let settings = list.split(',').map(|setting| setting.split_once('='));
            Some(Self { solver, settings: settings.collect::<Option<_>>()? })
        };
        parts().unwrap_or(Self { solver: name, settings: Vec::new() })
    }

    #[must_use]
    pub fn without(mut self, parameter: &str) -> Self {
        self.settings.retain(|(key, _)| *key != parameter);
        self
    }
}

impl fmt::Display for Variant<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if self.settings.is_empty() {
            return formatter.write_str(self.solver);
        }
        let settings = self.settings.iter().map(|(key, value)| format!("{key}={value}"));
        write!(formatter, "{}[{}]", self.solver, settings.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_taken_apart_as_it_was_made() {
        let made = name("sor", &Row::new().with("omega", 1.0).with("start", "warm"));
        assert_eq!(made, "sor[omega=1,start=warm]");
        assert_eq!(Variant::of(&made).without("omega").to_string(), "sor[start=warm]");
        assert_eq!(name("sor", &Row::new()), "sor");
        assert_eq!(Variant::of("Smith [3]").solver, "Smith [3]");
    }
}
