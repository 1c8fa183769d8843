//! Faults in a config, and reading typed values from it.

use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

use crate::text::unknown;

/// Something wrong at a key. Of several `places` (a scale's section, the grid, ...) the first that exists is blamed.
#[derive(Debug)]
pub struct Fault {
    pub places: Vec<Vec<String>>,
    pub message: String,
}

impl Fault {
    pub fn at(path: &[&str], message: impl Into<String>) -> Self {
        Self {
            places: vec![path.iter().map(|&key| key.to_owned()).collect()],
            message: message.into(),
        }
    }

    /// The same fault, seen from the table that holds `path`.
    pub fn within(self, path: &[&str]) -> Self {
        self.within_any(&[path.to_vec()])
    }

    pub fn within_any(self, paths: &[Vec<&str>]) -> Self {
        let prefixed = |path: &Vec<&str>| {
            self.places
                .iter()
                .map(|place| {
                    path.iter().map(|&key| key.to_owned()).chain(place.iter().cloned()).collect()
                })
                .collect::<Vec<_>>()
        };
        Self { places: paths.iter().flat_map(prefixed).collect(), message: self.message.clone() }
    }
}

/// Deserialises a value, naming the key at fault and the nearest valid name.
pub fn typed<T: DeserializeOwned>(
    value: impl Into<toml::Value>,
    also_valid: &[&str],
) -> Result<T, Fault> {
    serde_path_to_error::deserialize(value.into()).map_err(|error| {
        let key = |segment: &Segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
            Segment::Unknown => None,
        };
        let mut place: Vec<String> = error.path().iter().filter_map(key).collect();
        let message = error.inner().message();
        let mut quoted = message.split('`').skip(1).step_by(2);
        let named = quoted.next();
        // A flattened struct reports no path.
        place.extend(
            named
                .filter(|_| place.is_empty() && message.starts_with("unknown field"))
                .map(String::from),
        );
        let message = match named {
            Some(name) if message.starts_with("unknown field") => unknown(
                "key",
                name,
                quoted.chain(also_valid.iter().copied().filter(|_| place.len() == 1)),
            ),
            Some(name) if message.starts_with("unknown variant") => unknown("value", name, quoted),
            Some(name) if message.starts_with("missing field") => {
                format!("the key '{name}' is missing")
            }
            _ => message
                .replace("usize", "a whole number")
                .replace("u64", "a whole number")
                .replace("f64", "a number"),
        };
        Fault { places: vec![place], message }
    })
}
