//! Faults in a config, and reading typed values from it.

use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

use super::reader::{Reader, Refusal};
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
            let prefix: Vec<String> = path.iter().map(|&key| key.to_owned()).collect();
            self.places.iter().map(move |place| [&prefix[..], place].concat())
        };
        Self { places: paths.iter().flat_map(prefixed).collect(), message: self.message.clone() }
    }
}

/// Deserialises a value, naming the key at fault and the nearest valid name.
pub fn typed<T: DeserializeOwned>(
    value: impl Into<toml::Value>,
    also_valid: &[&str],
) -> Result<T, Fault> {
    serde_path_to_error::deserialize(Reader::<Refusal>::new(value.into())).map_err(|error| {
        let key = |segment: &Segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
            Segment::Unknown => None,
        };
        let place: Vec<String> = error.path().iter().filter_map(key).collect();
        let message = match error.into_inner() {
            Refusal::Key { name, known } if place.len() == 1 => {
                unknown("key", &name, known.iter().chain(also_valid))
            }
            refusal => refusal.to_string(),
        };
        Fault { places: vec![place], message }
    })
}

/// The words of an enum, which is asked for them with one that it cannot have.
pub fn keywords<T: DeserializeOwned>() -> &'static [&'static str] {
    match T::deserialize(Reader::new("".into())) {
        Err(Refusal::Word { known, .. }) => known,
        _ => &[],
    }
}
