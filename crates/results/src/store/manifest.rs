//! `manifest.json`: everything needed to interpret, merge and redraw a result folder.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::format_1;
use super::index::Experiment;
use super::inputs::Inputs;
use crate::error::{Error, Result};
use crate::files::write_file;
use crate::layout::Layout;
use crate::refuse;

/// The version of the result folder's format.
pub const FORMAT: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scale {
    Smoke,
    Quick,
    Paper,
}

impl Scale {
    pub const ALL: [Self; 3] = [Self::Smoke, Self::Quick, Self::Paper];

    pub fn name(self) -> &'static str {
        match self {
            Self::Smoke => "smoke",
            Self::Quick => "quick",
            Self::Paper => "paper",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    pub simd: String,
    pub threads: usize,
}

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
    pub data: Inputs,
    /// With includes, `like`, the scale, `--set` and `--seed` applied.
    pub config: toml::Table,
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
            Ok(Version { format }) if format > FORMAT => refuse!(
                "{} has result format {format}, but this program reads up to {FORMAT}; install a newer release, or choose another folder",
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
        let columns =
            self.experiments.iter().map(|own| (own.name.as_str(), &own.columns)).collect();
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
