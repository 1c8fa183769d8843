//! The list of real data sets, read from TOML.

use std::path::{Component, Path};

use serde::Deserialize;

use crate::{Error, Result};

/// Every known collection.
#[derive(Clone, Debug)]
pub struct Catalogue {
    collections: Vec<Collection>,
}

/// Sets that share their credit and terms.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Collection {
    /// The name for fetching all its sets.
    pub name: String,
    /// What it is.
    pub title: String,
    /// Who made it.
    pub credit: String,
    /// How it may be used.
    pub terms: String,
    /// Whether a run may download it unasked: it is small, and its terms are not restrictive.
    pub automatic: bool,
    /// Its sets.
    #[serde(rename = "set")]
    pub sets: Vec<Set>,
    /// The files that its sets use.
    #[serde(rename = "file")]
    pub files: Vec<File>,
}

/// What a config can name.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Set {
    /// The name in configs.
    pub name: String,
    /// Points and features, for a set of labelled points.
    pub shape: Option<(usize, usize)>,
    /// The points of each class, where a loader should check them.
    #[serde(default)]
    pub(super) class_sizes: Vec<usize>,
    /// The number of classes, where their sizes are not listed.
    pub(super) classes: Option<usize>,
    /// The lowest label; files that count from elsewhere are shifted to it.
    #[serde(default)]
    pub(super) first_label: usize,
    /// The ways it may be stored. The first that is present is used, and the first is what is fetched.
    #[serde(rename = "form")]
    pub forms: Vec<Form>,
}

/// One way in which a set is stored.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Form {
    /// Paths within the data folder.
    pub files: Vec<String>,
    /// What results should say about this form.
    pub note: Option<String>,
    /// Set if these are not the set's own data; results must then carry this label.
    pub stand_in: Option<String>,
    /// The stored values of black and white, which become 0 and 1.
    pub(super) pixel_range: Option<(f64, f64)>,
    #[serde(default)]
    pub(super) transposed_images: bool,
    #[serde(default)]
    pub(super) ten_means_zero: bool,
    /// In a text table, from 1.
    pub(super) label_column: Option<usize>,
}

/// A file and its checksum.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct File {
    /// Its place within the data folder.
    pub path: String,
    /// Its size, where known.
    pub bytes: Option<u64>,
    /// Its SHA-256.
    pub sha256: Option<String>,
    /// Its git object id, where no SHA-256 is published.
    pub(super) git_blob: Option<String>,
    /// The SHA-256 of a `.gz` file's contents; it may then also lie unpacked, without the suffix.
    pub unpacked_sha256: Option<String>,
    /// Addresses, tried in order. A file without any is used only if it is there.
    #[serde(default)]
    pub(super) urls: Vec<String>,
    /// Set if the addresses give a ZIP archive that holds the file under this name.
    pub(super) archive_member: Option<String>,
}

impl Catalogue {
    /// The sets that the papers use, and DOTmark.
    pub(super) fn built_in() -> Self {
        Self::parse(concat!(include_str!("catalogue.toml"), include_str!("dotmark.toml")))
            .expect("the built-in catalogue is tested")
    }

    /// Reads a catalogue in the format of the built-in one.
    pub(super) fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Unchecked {
            collection: Vec<Collection>,
        }
        let Unchecked { collection: collections } =
            toml::from_str(text).map_err(|error| Error::invalid(error.to_string()))?;
        for collection in &collections {
            for file in &collection.files {
                if !Path::new(&file.path)
                    .components()
                    .all(|part| matches!(part, Component::Normal(_)))
                {
                    return Err(Error::invalid(format!(
                        "the path '{}' must lie within the data folder",
                        file.path
                    )));
                }
                if !file.urls.is_empty() && file.sha256.is_none() && file.git_blob.is_none() {
                    return Err(Error::invalid(format!(
                        "'{}' has an address, so it needs a sha256",
                        file.path
                    )));
                }
            }
            for set in &collection.sets {
                let listed = |form: &Form| {
                    !form.files.is_empty()
                        && form.files.iter().all(|path| collection.file(path).is_some())
                };
                if set.forms.is_empty() || !set.forms.iter().all(listed) {
                    return Err(Error::invalid(format!(
                        "the set '{}' needs a form, and a [[collection.file]] for each of its files",
                        set.name
                    )));
                }
            }
        }
        Ok(Self { collections })
    }

    /// Adds another catalogue's collections, which replace those of the same name.
    pub(super) fn extend(&mut self, other: Self) {
        self.collections.retain(|old| other.collections.iter().all(|new| new.name != old.name));
        self.collections.splice(0..0, other.collections);
    }

    /// The collections.
    pub fn collections(&self) -> &[Collection] {
        &self.collections
    }

    /// Every set, with its collection.
    pub fn sets(&self) -> impl Iterator<Item = (&Collection, &Set)> {
        self.collections
            .iter()
            .flat_map(|collection| collection.sets.iter().map(move |set| (collection, set)))
    }

    /// The set of this name.
    pub fn set(&self, name: &str) -> Option<(&Collection, &Set)> {
        self.sets().find(|(_, set)| set.name == name)
    }
}

impl Collection {
    /// The file at this path.
    pub fn file(&self, path: &str) -> Option<&File> {
        self.files.iter().find(|file| file.path == path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_catalogue_is_consistent() {
        let catalogue = Catalogue::built_in();
        for (collection, set) in catalogue.sets() {
            let has_address = |path: &String| !collection.file(path).unwrap().urls.is_empty();
            let is_by_hand = !collection.automatic && collection.terms.contains("by hand");
            let can_be_had = set.forms[0].files.iter().all(has_address) || is_by_hand;
            assert!(set.forms[0].stand_in.is_none() && can_be_had, "{}", set.name);
            assert!(
                set.class_sizes.is_empty()
                    || set.class_sizes.iter().sum::<usize>() == set.shape.unwrap().0
            );
        }
        assert!(!catalogue.set("pie-05").unwrap().0.automatic);
    }
}
