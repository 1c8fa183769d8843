//! A config's `[data.NAME]` sections, and reading what they name.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use ot_datasets::files::{FileSpec, read_samples};
use ot_datasets::generators::Mixture;
use ot_datasets::real::{Located, Store};
use ot_datasets::{Normalize, Samples};
use ot_results::settings::Fault;
use ot_results::settings::values::{Count, NonNegative, Positive};
use ot_results::{note, refuse};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};

/// Where points (or a matrix, weights or text) come from, and how they are prepared, in this order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataSpec {
    pub(crate) set: Option<String>,
    pub(crate) file: Option<String>,
    labels: Option<String>,
    pub(super) gaussians: Option<Mixture>,
    /// How many points the Gaussians give where the experiment sets no size.
    pub(super) points: Option<Count>,
    pub(super) noise: Option<Noise>,
    keep_labels: Option<Vec<Label>>,
    #[serde(default)]
    drop_labels: Vec<Label>,
    crop: Option<Count>,
    resize: Option<Count>,
    divide_by: Option<Positive>,
    normalize: Option<Normalize>,
    /// Says that these data replace the paper's. It changes no number, so no cell either.
    #[serde(skip_serializing)]
    pub(crate) stand_in: Option<String>,
}

/// Features that are only noise.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Noise {
    pub(super) features: Count,
    pub(super) deviation: NonNegative,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "serde_json::Value")]
struct Label(String);

impl From<serde_json::Value> for Label {
    fn from(value: serde_json::Value) -> Self {
        Self(
            value
                .as_str()
                .map(str::to_owned)
                .or(value.as_f64().map(|number| number.to_string()))
                .unwrap_or_else(|| value.to_string()),
        )
    }
}

impl DataSpec {
    pub(crate) fn check(&self) -> Result<(), Fault> {
        if [self.set.is_some(), self.file.is_some(), self.gaussians.is_some()]
            .iter()
            .filter(|&&given| given)
            .count()
            != 1
        {
            return Err(Fault::at(&[], "give exactly one of set, file and gaussians"));
        }
        let dependencies = [
            ("labels", self.labels.is_some(), "file", self.file.is_some()),
            ("points", self.points.is_some(), "gaussians", self.gaussians.is_some()),
            ("noise", self.noise.is_some(), "gaussians", self.gaussians.is_some()),
            ("crop", self.crop.is_some(), "resize", self.resize.is_some()),
        ];
        match dependencies.iter().find(|(_, given, _, allowed)| *given && !allowed) {
            Some((key, _, other, _)) => {
                Err(Fault::at(&[key], format!("it goes only with {other}")))
            }
            None => Ok(()),
        }
    }

    /// The user's files that it names, the points' first.
    pub(crate) fn files(&self, folder: &Path) -> Result<Vec<FileSpec>> {
        self.file
            .iter()
            .chain(&self.labels)
            .map(|text| Ok(FileSpec::parse_in(folder, text)?))
            .collect()
    }

    pub(super) fn prepare(&self, mut samples: Samples) -> Result<Samples> {
        if self.keep_labels.is_some() || !self.drop_labels.is_empty() {
            let named = |labels: &[Label], label: &str| labels.iter().any(|named| named.0 == label);
            if let Some(absent) = self
                .keep_labels
                .iter()
                .flatten()
                .chain(&self.drop_labels)
                .find(|named| !samples.labels.contains(&named.0))
            {
                refuse!(
                    "no point has the label '{}' that keep_labels or drop_labels names",
                    absent.0
                );
            }
            samples = samples.filter(|label| {
                self.keep_labels.as_ref().is_none_or(|kept| named(kept, label))
                    && !named(&self.drop_labels, label)
            });
        }
        if let Some(side) = self.resize {
            samples = samples.resize(self.crop.map(|crop| crop.0), side.0)?;
        }
        if let Some(divisor) = self.divide_by {
            samples.points /= divisor.0;
        }
        if let Some(how) = self.normalize {
            samples.normalize(how);
        }
        Ok(samples)
    }
}

/// Reads each data section when a cell first asks for it.
pub(crate) struct DataCache<'a> {
    store: &'a Store,
    pub(super) folder: PathBuf,
    loaded: Mutex<HashMap<String, Result<Arc<Samples>>>>,
}

impl<'a> DataCache<'a> {
    pub(crate) fn new(store: &'a Store, folder: &Path) -> Self {
        Self { store, folder: folder.to_owned(), loaded: Mutex::default() }
    }

    /// Frees every section but those that pass `keep`.
    pub(crate) fn retain(&self, keep: impl Fn(&str) -> bool) {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner).retain(|name, _| keep(name));
    }

    pub(super) fn located(&self, set: &str) -> Result<Located> {
        self.store.locate(set).ok_or_else(|| {
            Failure::Run(format!(
                "the files of {set} have gone from {}",
                self.store.folder().display()
            ))
        })
    }

    pub(super) fn samples(&self, name: &str, spec: &DataSpec) -> Result<Arc<Samples>> {
        let read = || {
            let samples = match (&spec.set, &spec.files(&self.folder)?[..]) {
                (Some(set), _) => self.located(set)?.samples()?,
                (None, [points, labels @ ..]) => {
                    let loaded = read_samples(points, labels.first(), &[])?;
                    note!("  read {}: {}", points.path.display(), loaded.description);
                    loaded.value
                }
                (None, []) => {
                    refuse!("[data.{name}] is generated, but this experiment needs a set or a file")
                }
            };
            spec.prepare(samples)
                .map(Arc::new)
                .map_err(|failure| Failure::Data(format!("[data.{name}]: {failure}")))
        };
        self.loaded
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(name.to_owned())
            .or_insert_with(read)
            .clone()
    }
}
