//! A config's text: parsing it, and tracing a fault back to its line.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml::de::{DeTable, DeValue};

use crate::failure::{Failure, Result, refuse, unknown};

macro_rules! built_in {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!(env!("OT_CONFIGS"), "/", $name, ".toml")))),*] };
}

/// The papers' configs, so that an installed binary needs no checkout.
pub(crate) const BUILT_IN: &[(&str, &str)] = built_in!(
    "screenkhorn",
    "group-sparse",
    "unbalanced-screening",
    "sum-of-norms",
    "order-constraints"
);

/// Something wrong at a key. Of several `places` (a scale's section, the grid, ...) the first that exists is blamed.
#[derive(Debug)]
pub(crate) struct Fault {
    pub(super) places: Vec<Vec<String>>,
    pub(super) message: String,
}

impl Fault {
    pub(crate) fn at(path: &[&str], message: impl Into<String>) -> Self {
        Self {
            places: vec![path.iter().map(|&key| key.to_owned()).collect()],
            message: message.into(),
        }
    }

    /// The same fault, seen from the table that holds `path`.
    pub(super) fn within(self, path: &[&str]) -> Self {
        self.within_any(&[path.to_vec()])
    }

    pub(super) fn within_any(self, paths: &[Vec<&str>]) -> Self {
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
pub(crate) fn typed<T: DeserializeOwned>(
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

pub(crate) struct Document {
    /// The name of the result folder.
    pub(crate) name: String,
    /// What relative paths start from.
    pub(crate) folder: PathBuf,
    /// How to name it in messages.
    pub(crate) origin: String,
    pub(crate) text: String,
}

impl Document {
    /// A file, or else a paper's name.
    pub(crate) fn open(argument: &Path) -> Result<Self> {
        let origin = argument.display().to_string();
        let name = argument.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let folder = argument.parent().unwrap_or(Path::new("")).to_owned();
        if !argument.exists() || argument.is_dir() {
            let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == origin) else {
                refuse!(
                    "there is no file {origin}, and it is an {}",
                    unknown("paper", &name, BUILT_IN.iter().map(|(known, _)| known))
                );
            };
            return Ok(Self { name, folder, origin, text: (*text).to_owned() });
        }
        if name.trim_matches('.').is_empty() {
            refuse!("{origin}: the file's name must be usable as the name of a result folder");
        }
        let bytes = std::fs::read(argument).map_err(Failure::io(argument))?;
        let text = ot_datasets::files::decode_text(&bytes).map_err(|_| {
            Failure::Input(format!("{origin}: it is not text, so not a TOML config"))
        })?;
        Ok(Self { name, folder, origin, text })
    }

    pub(super) fn table(&self) -> Result<toml::Table> {
        self.text.parse().map_err(|error| Failure::Input(format!("{}: {error}", self.origin)))
    }

    /// `FILE, line N: KEY: message`.
    pub(super) fn explain(&self, fault: Fault) -> Failure {
        let root = DeTable::parse(&self.text).map(|table| DeValue::Table(table.into_inner())).ok();
        // How many keys of the place are not in the file, and where the last that is begins.
        let trace = |place: &Vec<String>| {
            let (mut value, mut start, mut found) = (root.as_ref(), None, 0);
            for key in place {
                let next = value.and_then(|value| {
                    value.get(key.as_str()).or_else(|| value.get(key.parse::<usize>().ok()?))
                });
                let Some(next) = next else { break };
                (value, start, found) = (Some(next.get_ref()), Some(next.span().start), found + 1);
            }
            (place.len() - found, start)
        };
        let place =
            fault.places.iter().min_by_key(|place| trace(place).0).cloned().unwrap_or_default();
        let line = trace(&place).1.map_or(String::new(), |start| {
            format!(", line {}", self.text[..start].matches('\n').count() + 1)
        });
        let key = if place.is_empty() { String::new() } else { format!("{}: ", place.join(".")) };
        Failure::Input(format!("{}{line}: {key}{}", self.origin, fault.message))
    }
}

/// For a study that meets, while it runs, a fault that its check would have refused.
impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Input(fault.message)
    }
}
