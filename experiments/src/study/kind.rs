//! A kind of experiment, which turns its settings into the rows of one cell.

use std::collections::BTreeMap;

use ot_records::Row;
use ot_records::settings::{COMMON_KEYS, Fault, typed};
use ot_records::text::unknown;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::columns::{self, Column};
use super::context::Context;
use super::keys::{Described, Key, name_of};
use super::race::ratio_columns;
use crate::failure::Result;

/// The settings of one cell.
pub(crate) trait Study: Send + Sync {
    /// The contenders that its own keys name.
    fn contenders(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The names of its own methods, which no contender may have.
    fn built_in_methods(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Those of its own methods whose names stand for a contender if the config has one of that name.
    fn replaceable_methods(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Whether this contender may be several methods, by a grid.
    fn takes_grid_of(&self, contender: &str) -> bool {
        !self.contenders().contains(&contender)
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
    /// The `[data]` sections that it reads.
    pub(crate) sections: Vec<String>,
    /// The settings in full and in a fixed order.
    pub(crate) canonical: serde_json::Value,
}

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) keys: fn() -> Vec<Key>,
    particular_columns: &'static [Column],
    /// Those of a part that it has in common with other kinds.
    shared_columns: &'static [Column],
    draws: bool,
    /// Whether it takes the common key `contenders`.
    pub(crate) is_open: bool,
    /// Whether it computes the config's `[measures]` of each plan.
    pub(crate) takes_measures: bool,
    /// Whether its rows compare methods at one accuracy, and so have speed-ups.
    has_ratios: bool,
    /// If it measures time, and so must run alone: the methods beside its baseline that all are compared with.
    pub(crate) rivals: Option<&'static [&'static str]>,
    pub(crate) parse: fn(toml::Table) -> Result<Parsed, Fault>,
}

impl Kind {
    pub(crate) const fn new<S: Study + Described + Serialize + DeserializeOwned + 'static>(
        name: &'static str,
        particular_columns: &'static [Column],
    ) -> Self {
        let parse = |settings: toml::Table| {
            // Serde can neither list the keys of a struct with a flattened part, nor place a fault in it.
            let keys = S::keys();
            let known = || keys.iter().map(|key| key.name).chain(COMMON_KEYS.map(|key| key.name));
            if let Some(name) = settings.keys().find(|name| !known().any(|known| known == *name)) {
                return Err(Fault::at(&[name], unknown("key", name, known())));
            }
            let study: S = typed(settings.clone(), &[])
                .map_err(|fault| at_its_key(fault, &keys, &settings))?;
            study.check()?;
            let sections = study.sections().into_iter().map(String::from).collect();
            Ok(Parsed { canonical: name_of(&study), sections, study: Box::new(study) })
        };
        Self {
            name,
            about: S::ABOUT,
            keys: S::keys,
            particular_columns,
            shared_columns: &[],
            draws: false,
            is_open: false,
            takes_measures: false,
            has_ratios: false,
            rivals: None,
            parse,
        }
    }

    pub(crate) const fn with_columns(self, shared_columns: &'static [Column]) -> Self {
        Self { shared_columns, ..self }
    }

    /// Some of its rows describe a picture.
    pub(crate) const fn drawing(self) -> Self {
        Self { draws: true, ..self }
    }

    pub(crate) const fn open_to_contenders(self) -> Self {
        Self { is_open: true, ..self }
    }

    pub(crate) const fn timed_against(self, rivals: &'static [&'static str]) -> Self {
        Self { rivals: Some(rivals), has_ratios: true, ..self }
    }

    /// It measures time, but gives no speed-ups.
    pub(crate) const fn timed(self) -> Self {
        Self { rivals: Some(&[]), ..self }
    }

    pub(crate) const fn measured(self) -> Self {
        Self { takes_measures: true, ..self }
    }

    /// The meaning of every column that its rows may have.
    pub(crate) fn columns(&self) -> BTreeMap<String, String> {
        let groups = [
            (true, columns::COMMON),
            (self.draws, columns::DRAWN),
            (self.is_open, columns::JUDGED),
            (self.rivals.is_some(), columns::TIMED),
            (self.takes_measures, columns::MEASURED),
            (true, self.shared_columns),
            (true, self.particular_columns),
        ];
        let listed =
            groups.into_iter().filter(|(applies, _)| *applies).flat_map(|(_, group)| group);
        let mut all: BTreeMap<String, String> =
            listed.map(|column| (column.name.into(), column.meaning.into())).collect();
        let Some(rivals) = self.rivals.filter(|_| self.has_ratios) else { return all };
        for rival in rivals.iter().copied().map(Some).chain([None]) {
            let [speedup, work_ratio] = ratio_columns(rival);
            let reference = rival.unwrap_or("the baseline");
            all.insert(speedup, format!("The time of {reference} over this method's"));
            all.insert(work_ratio, format!("The work of {reference} over this method's"));
        }
        all
    }
}

/// A fault in a flattened part has no place. Its key is the one that gives it alone too.
fn at_its_key(fault: Fault, keys: &[Key], settings: &toml::Table) -> Fault {
    let refuses =
        |key: &&Key| settings.get(key.name).is_some_and(|value| !(key.accepts)(value.clone()));
    match keys.iter().find(refuses).filter(|_| fault.places[0].is_empty()) {
        Some(key) => Fault::at(&[key.name], fault.message),
        None => fault,
    }
}
