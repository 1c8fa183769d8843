//! A kind of experiment, which turns its settings into the rows of one cell.

use std::collections::BTreeSet;

use ot_records::settings::{COMMON_KEYS, Fault, typed};
use ot_records::{Row, marks};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::contenders;
use super::context::Context;
use super::keys::{Described, Key, name_of};
use super::race::timed_columns;
use crate::failure::Result;

/// The settings of one cell.
pub(crate) trait Study: Send + Sync {
    /// The `[data]` sections that it reads.
    fn data(&self) -> Vec<&str>;

    /// The contenders that its own keys name.
    fn contenders(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The names of its own methods, which no contender may have.
    fn own_methods(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Its rough duration in seconds, for dealing out shards and estimating the time left.
    fn effort(&self) -> f64 {
        0.01
    }

    /// Refuses settings that do not go together.
    fn check(&self) -> Result<(), Fault> {
        Ok(())
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>>;
}

pub(crate) struct Parsed {
    pub(crate) study: Box<dyn Study>,
    /// The settings in full and in a fixed order.
    pub(crate) canonical: serde_json::Value,
}

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) keys: fn() -> Vec<Key>,
    own_columns: &'static [&'static str],
    draws: bool,
    /// Whether it takes the common key `contenders`.
    pub(crate) is_open: bool,
    /// If it measures time, and so must run alone: the methods beside its baseline that all are compared with.
    pub(crate) rivals: Option<&'static [&'static str]>,
    pub(crate) parse: fn(toml::Table) -> Result<Parsed, Fault>,
}

impl Kind {
    pub(crate) const fn new<S: Study + Described + Serialize + DeserializeOwned + 'static>(
        name: &'static str,
        own_columns: &'static [&'static str],
    ) -> Self {
        let parse = |settings: toml::Table| {
            // Serde cannot list the keys of a struct with a flattened part, so a failure is explained with them.
            let study: S = typed(settings.clone(), &[]).or_else(|_| {
                let own = S::keys().into_iter().map(|key| key.name);
                typed(settings.clone(), &own.chain(COMMON_KEYS).collect::<Vec<_>>())
                    .map_err(|fault| at_its_key::<S>(fault, &settings))
            })?;
            study.check()?;
            Ok(Parsed { canonical: name_of(&study), study: Box::new(study) })
        };
        Self {
            name,
            about: S::ABOUT,
            keys: S::keys,
            own_columns,
            draws: false,
            is_open: false,
            rivals: None,
            parse,
        }
    }

    /// Some of its rows describe a picture.
    pub(crate) const fn drawing(self) -> Self {
        Self { draws: true, ..self }
    }

    pub(crate) const fn open_to_contenders(self) -> Self {
        Self { is_open: true, ..self }
    }

    pub(crate) const fn timed_against(self, rivals: &'static [&'static str]) -> Self {
        Self { rivals: Some(rivals), ..self }
    }

    /// Every column that its rows may have.
    pub(crate) fn columns(&self) -> BTreeSet<String> {
        let marks = marks::COLUMNS.iter().filter(|_| self.draws);
        let plain = self
            .own_columns
            .iter()
            .chain(&Row::COMMON_COLUMNS)
            .chain(marks)
            .chain(contenders::COLUMNS.iter().filter(|_| self.is_open))
            .map(|&column| column.to_owned());
        plain.chain(self.rivals.into_iter().flat_map(timed_columns)).collect()
    }
}

/// A fault in a flattened part has no place. Its key is the one that gives it alone too.
fn at_its_key<S: Described>(fault: Fault, settings: &toml::Table) -> Fault {
    let refuses =
        |key: &Key| settings.get(key.name).is_some_and(|value| !(key.accepts)(value.clone()));
    match S::keys().into_iter().find(refuses).filter(|_| fault.places[0].is_empty()) {
        Some(key) => Fault::at(&[key.name], fault.message),
        None => fault,
    }
}
