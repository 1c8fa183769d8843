//! A config's `[data.NAME]` sections.

use std::path::Path;

use ot_datasets::files::FileSpec;
use ot_datasets::files::together::label_key;
use ot_datasets::generators::Mixture;
use ot_datasets::{Normalize, Samples};
use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive};
use serde::{Deserialize, Serialize};

use crate::failure::Result;

ot_records::section! {
    /// Where points (or a matrix, weights or text) come from, and how they are prepared, in this order.
    #[derive(Clone, Debug, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub(crate) struct DataSpec {
        /// A real data set, as `experiments data list` names it.
        pub(crate) set: Option<String>,
        /// Or a file of yours, relative to the config, with the options that `experiments solve --help` lists.
        pub(crate) file: Option<String>,
        /// The file of that file's labels.
        labels: Option<String>,
        /// Or components with `mean`, `deviation`, and perhaps `correlation`, `label` and `share`.
        pub(super) gaussians: Option<Mixture>,
        /// How many points the Gaussians give where the experiment sets no size.
        pub(super) points: Option<Count>,
        /// `{ features, deviation }` adds features of pure noise to them.
        pub(super) noise: Option<Noise>,
        /// The classes to keep.
        keep_labels: Option<Vec<Label>>,
        /// The classes to remove.
        #[serde(default)]
        drop_labels: Vec<Label>,
        /// The side of the central square that is cut from each image before `resize`.
        crop: Option<Count>,
        /// The side to which square images are brought, by area averaging.
        pub(super) resize: Option<Count>,
        /// A divisor for all values.
        divide_by: Option<Positive>,
        /// Smaller values are raised to this one.
        floor: Option<NonNegative>,
        /// `unit-length`, `unit-sum` or `z-score`.
        normalize: Option<Normalize>,
        /// Says that these data replace the paper's. The label appears wherever they do, and their claims are not
        /// comparable. It changes no number, so no cell is computed again.
        #[serde(skip_serializing)]
        pub(crate) stand_in: Option<String>,
    }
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
            return Err(Fault::at(&[], "give exactly one of set, file, gaussians and python"));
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
        let named = self.file.iter().chain(&self.labels);
        named.map(|text| Ok(FileSpec::parse_in(folder, text)?)).collect()
    }

    pub(super) fn prepare(&self, mut samples: Samples) -> Result<Samples> {
        if self.keep_labels.is_some() || !self.drop_labels.is_empty() {
            let classes: Vec<&str> = samples.classes().into_keys().collect();
            let kept =
                self.keep_labels.as_deref().map(|labels| find(labels, &classes)).transpose()?;
            let dropped = find(&self.drop_labels, &classes)?;
            samples = samples.filter(|label| {
                kept.as_ref().is_none_or(|kept| kept.contains(&label)) && !dropped.contains(&label)
            });
        }
        if let Some(side) = self.resize {
            samples = samples.resize(self.crop.map(|crop| crop.0), side.0)?;
        }
        if let Some(divisor) = self.divide_by {
            samples.points /= divisor.0;
        }
        if let Some(NonNegative(floor)) = self.floor {
            samples.points.mapv_inplace(|value| if value < floor { floor } else { value });
        }
        if let Some(how) = self.normalize {
            samples.normalize(how);
        }
        Ok(samples)
    }
}

/// The classes that a config's labels stand for: `7` is `007`, unless a class is spelled `7`.
fn find<'c>(labels: &[Label], classes: &[&'c str]) -> Result<Vec<&'c str>> {
    let mut found = Vec::new();
    for Label(label) in labels {
        let exact = classes.iter().find(|class| *class == label);
        let Some(class) =
            exact.or_else(|| classes.iter().find(|class| label_key(class) == label_key(label)))
        else {
            refuse!("no point has the label '{label}' that keep_labels or drop_labels names");
        };
        found.push(*class);
    }
    Ok(found)
}
