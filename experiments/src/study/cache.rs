//! Reading a config's data sections, once each, with the code that `solve` uses.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use ot_datasets::Samples;
use ot_datasets::files::together::{Side, read_cloud_for, read_clouds, read_cost};
use ot_datasets::files::{FileSpec, read_samples};
use ot_datasets::real::{Located, Store};
use ot_records::refuse;
use serde_json::Value;

use super::account::announce;
use super::data::DataSpec;
use crate::failure::{Failure, Result};

type Sections = BTreeMap<String, DataSpec>;

/// The sections that make up one problem, and so are read together.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Roles {
    clouds: [Option<String>; 2],
    cost: Option<String>,
    weights: [Option<String>; 2],
}

impl Roles {
    /// Every kind of experiment calls these keys the same.
    pub(crate) fn new(settings: &Value, sections: &Sections) -> Self {
        let section = |key: &str| {
            settings[key].as_str().filter(|name| sections.contains_key(*name)).map(String::from)
        };
        Self {
            clouds: [
                section("source").or_else(|| section("train")),
                section("target").or_else(|| section("test")),
            ],
            cost: section("cost"),
            weights: [section("a"), section("b")],
        }
    }
}

/// A section, and what it was read with. A set is the same in any company.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    section: String,
    roles: Roles,
}

/// A section's files.
struct Files {
    points: FileSpec,
    labels: Option<FileSpec>,
}

impl Files {
    fn side<'f>(&'f self, weights: Option<&'f FileSpec>) -> Side<'f> {
        Side { points: &self.points, labels: self.labels.as_ref(), weights }
    }
}

/// Reads each data section when a cell first asks for it.
pub(crate) struct DataCache<'a> {
    store: &'a Store,
    pub(super) folder: PathBuf,
    loaded: Mutex<HashMap<Key, Result<Arc<Samples>>>>,
}

impl<'a> DataCache<'a> {
    pub(crate) fn new(store: &'a Store, folder: &Path) -> Self {
        Self { store, folder: folder.to_owned(), loaded: Mutex::default() }
    }

    /// Frees every section but those that pass `keep`.
    pub(crate) fn retain(&self, keep: impl Fn(&str) -> bool) {
        self.loaded
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|key, _| keep(&key.section));
    }

    pub(super) fn located(&self, set: &str) -> Result<Located> {
        self.store.locate(set).ok_or_else(|| {
            Failure::Run(format!(
                "the files of {set} have gone from {}",
                self.store.folder().display()
            ))
        })
    }

    /// `name` is one of `sections`.
    pub(super) fn samples(
        &self,
        name: &str,
        sections: &Sections,
        roles: &Roles,
    ) -> Result<Arc<Samples>> {
        let key = |section: &str| Key {
            section: section.to_owned(),
            roles: if sections[section].file.is_some() { roles.clone() } else { Roles::default() },
        };
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if !loaded.contains_key(&key(name)) {
            match self.read(name, sections, roles) {
                Ok(read) => {
                    for (section, samples) in read {
                        let blame = |failure| Failure::Data(format!("[data.{section}]: {failure}"));
                        let prepared =
                            sections[section].prepare(samples).map(Arc::new).map_err(blame);
                        loaded.insert(key(section), prepared);
                    }
                }
                Err(failure) => _ = loaded.insert(key(name), Err(failure)),
            }
        }
        loaded[&key(name)].clone()
    }

    fn files(&self, spec: &DataSpec) -> Result<Option<Files>> {
        let mut files = spec.files(&self.folder)?.into_iter();
        Ok(files.next().map(|points| Files { points, labels: files.next() }))
    }

    /// The section, and the other cloud if the two are read together.
    fn read<'n>(
        &self,
        name: &'n str,
        sections: &Sections,
        roles: &'n Roles,
    ) -> Result<BTreeMap<&'n str, Samples>> {
        let spec = &sections[name];
        if let Some(set) = &spec.set {
            return Ok([(name, self.located(set)?.samples()?)].into());
        }
        let Some(of_section) = self.files(spec)? else {
            refuse!("[data.{name}] is generated, but this experiment needs a set or a file")
        };
        let files = |section: &Option<String>| {
            section.as_ref().map_or(Ok(None), |section| self.files(&sections[section]))
        };
        let weights = [files(&roles.weights[0])?, files(&roles.weights[1])?];
        let weights = weights.each_ref().map(|files| files.as_ref().map(|files| &files.points));
        let place = roles.clouds.iter().position(|cloud| cloud.as_deref() == Some(name));
        // Images that are resized have the same columns only afterwards.
        let is_alike = |other: &&str| {
            *other != name && spec.resize.is_none() && sections[*other].resize.is_none()
        };
        let other = place.and_then(|place| roles.clouds[1 - place].as_deref()).filter(is_alike);
        let loaded = if roles.cost.as_deref() == Some(name) {
            read_cost(of_section.side(weights[0]), weights[1])?
        } else if let Some((place, other)) = place.zip(other)
            && let Some(set) = &sections[other].set
        {
            read_cloud_for(of_section.side(weights[place]), &self.located(set)?.samples()?)?
        } else if let Some((place, other)) = place.zip(other)
            && let Some(theirs) = self.files(&sections[other])?
        {
            let mut pair = [(name, &of_section), (other, &theirs)];
            pair.swap(0, place);
            let loaded = read_clouds([0, 1].map(|k| pair[k].1.side(weights[k])))?;
            let read = |((section, files), loaded): ((&'n str, &Files), _)| {
                (section, announce("  ", &files.points, loaded))
            };
            return Ok(pair.into_iter().zip(loaded).map(read).collect());
        } else {
            let weights = Vec::from_iter(weights.into_iter().flatten());
            read_samples(&of_section.points, of_section.labels.as_ref(), &weights)?
        };
        Ok([(name, announce("  ", &of_section.points, loaded))].into())
    }
}
