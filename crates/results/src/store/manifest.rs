//! `manifest.json`: everything needed to interpret, merge and redraw a result folder.

use std::collections::BTreeMap;
use std::path::Path;

use ot_records::error::{Error, Result};
use ot_records::refuse;
use serde::{Deserialize, Serialize};

use super::format_1;
use super::index::Experiment;
use super::inputs::Inputs;
use super::provenance::{Change, Machine, Provenance, Scale};
use crate::files::write_file;
use crate::layout::Layout;

/// The version of a run's result folder.
pub const FORMAT: u64 = 2;
/// The version of a published folder, which holds experiments of several runs.
pub(super) const PUBLISHED_FORMAT: u64 = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub name: String,
    pub version: String,
    pub commit: String,
    /// Changes with the fingerprint of any experiment.
    pub code: String,
    pub scale: Scale,
    pub seed: u64,
    #[serde(flatten)]
    pub machine: Machine,
    /// The items that the folder is meant to show.
    pub items: Vec<String>,
    /// For each experiment that differs from its full form, how.
    pub reductions: BTreeMap<String, String>,
    /// For each experiment that differs from the paper's, what that means for its claims.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub changes: BTreeMap<String, Change>,
    pub data: Inputs,
    /// With includes, `like`, the scale, `--set` and `--seed` applied.
    #[serde(with = "super::non_finite")]
    pub config: toml::Table,
    /// In a published folder a name may occur once for each CPU, and its first is the one that is drawn.
    #[serde(default)]
    pub experiments: Vec<Experiment>,
}

impl Manifest {
    /// Refuses a folder written by a newer release, whatever else its manifest holds.
    pub(super) fn check_format(folder: &Path) -> Result<()> {
        #[derive(Deserialize)]
        struct Version {
            format: u64,
        }
        let bytes = std::fs::read(folder.join("manifest.json")).unwrap_or_default();
        match serde_json::from_slice(&bytes) {
            Ok(Version { format }) if format > PUBLISHED_FORMAT => refuse!(
                "{} has result format {format}, but this program reads up to {PUBLISHED_FORMAT}; install a newer release, or choose another folder",
                folder.display()
            ),
            _ => Ok(()),
        }
    }

    /// Reads a manifest of any format so far as one of the newest.
    pub fn read(folder: &Path) -> Result<Self> {
        Self::check_format(folder)?;
        let path = folder.join("manifest.json");
        let bytes = std::fs::read(&path).map_err(Error::io(&path))?;
        let mut manifest: Self =
            serde_json::from_slice(&bytes).map_err(|error| damaged(folder, &error.to_string()))?;
        if manifest.format == 1 {
            let index = format_1::index(&manifest.config, manifest.seed, &manifest.code);
            manifest.experiments = index.map_err(|fault| damaged(folder, &fault.message))?;
            manifest.format = FORMAT;
        }
        // Ids become the names of files.
        let is_plain = |id: &str| !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_hexdigit());
        if !manifest.experiments.iter().flat_map(Experiment::cells).all(|cell| is_plain(cell.id()))
        {
            return Err(damaged(folder, "the id of a cell is not hexadecimal"));
        }
        Ok(manifest)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join("manifest.json");
        write_file(&path, serde_json::to_string_pretty(self).map_err(Error::io(&path))? + "\n")
    }

    /// `folder` is for the error's message.
    pub fn layout(&self, folder: &Path) -> Result<Layout> {
        let each = self.experiments.iter();
        let columns =
            each.map(|experiment| (&*experiment.name, experiment.known_columns())).collect();
        Layout::new(&self.config, &columns).map_err(|fault| damaged(folder, &fault.message))
    }

    /// The experiments behind these items and their claims, in the config's order.
    pub fn experiments_for(&self, layout: &Layout, items: &[impl AsRef<str>]) -> Vec<&Experiment> {
        let names = layout.experiments_for(items);
        self.experiments
            .iter()
            .filter(|experiment| names.contains(experiment.name.as_str()))
            .collect()
    }

    pub fn is_published(&self) -> bool {
        self.format == PUBLISHED_FORMAT
    }

    /// The data that an experiment's cells were computed from.
    pub fn inputs<'m>(&'m self, experiment: &'m Experiment) -> &'m Inputs {
        experiment.provenance.as_ref().map_or(&self.data, |provenance| &provenance.data)
    }

    /// An experiment's own, or else that of the whole folder.
    pub fn provenance(&self, experiment: &Experiment) -> Provenance {
        if let Some(provenance) = &experiment.provenance {
            return provenance.clone();
        }
        let sections = experiment.data_sections();
        let entries = |section: &str, names: &[&str]| {
            let entry =
                |name: &&str| Some(((*name).to_owned(), self.entry(section, name)?.clone()));
            (section.to_owned(), toml::Value::Table(names.iter().filter_map(entry).collect()))
        };
        let config = [entries("experiments", &[&experiment.name]), entries("data", &sections)];
        let mut data = self.data.clone();
        data.0.retain(|name, _| sections.contains(&name.as_str()));
        Provenance {
            commit: self.commit.clone(),
            scale: self.scale,
            seed: self.seed,
            machine: self.machine.clone(),
            data,
            config: config.into_iter().collect(),
            reduction: self.reductions.get(&experiment.name).cloned(),
            change: self.changes.get(&experiment.name).cloned().unwrap_or_default(),
        }
    }

    /// Such as `quick scale`. A run whose experiments a user has changed is at none of the paper's scales.
    pub fn scale_in_words(&self, layout: &Layout) -> String {
        let shown = self.experiments_for(layout, &self.items);
        if shown.iter().any(|experiment| !self.provenance(experiment).change.altered.is_empty()) {
            return "changed settings".into();
        }
        match self.scale {
            Scale::Paper if !layout.is_paper() => "full scale".into(),
            scale => format!("{} scale", scale.name()),
        }
    }

    /// An entry of a section of the config, such as an experiment's table.
    pub fn entry(&self, section: &str, name: &str) -> Option<&toml::Value> {
        self.config.get(section)?.get(name)
    }
}

fn damaged(folder: &Path, how: &str) -> Error {
    let path = folder.join("manifest.json");
    Error::Input(format!(
        "{} is damaged ({how}); run its config again, which keeps the stored cells",
        path.display()
    ))
}
