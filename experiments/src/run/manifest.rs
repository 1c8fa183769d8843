//! `manifest.json`: everything needed to interpret, merge and redraw a result folder.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Inputs;
use crate::cell::CODE;
use crate::config::{Config, Scale};
use crate::failure::{Failure, Result, refuse};
use crate::output::write_file;

/// The version of the result folder's format.
pub(super) const FORMAT: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub(crate) cpu: String,
    pub(crate) simd: String,
    pub(crate) threads: usize,
}

impl Machine {
    pub(crate) fn this(threads: usize) -> Self {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let field = |name: &str| {
            info.lines()
                .filter_map(|line| line.split_once(':'))
                .find(|(key, _)| key.trim() == name)
                .map(|(_, value)| value.trim())
        };
        let name = field("model name").unwrap_or(std::env::consts::ARCH);
        // Virtual machines give different processors one name.
        let cpu =
            field("cpu family").zip(field("model")).map_or(name.to_owned(), |(family, model)| {
                format!("{name} (family {family}, model {model})")
            });
        Self { cpu, simd: ot_solvers::simd_level().to_owned(), threads }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u64,
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) commit: String,
    pub(crate) code: String,
    pub(crate) scale: Scale,
    pub(crate) seed: u64,
    #[serde(flatten)]
    pub(crate) machine: Machine,
    /// The items that the folder is meant to show.
    pub(crate) items: Vec<String>,
    pub(crate) reductions: BTreeMap<String, String>,
    pub(crate) data: Inputs,
    pub(crate) config: toml::Table,
}

impl Manifest {
    pub(crate) fn new(config: &Config, items: Vec<String>, data: Inputs, threads: usize) -> Self {
        Self {
            format: FORMAT,
            name: config.name.clone(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            commit: env!("OT_COMMIT").to_owned(),
            code: CODE.to_owned(),
            scale: config.scale,
            seed: config.seed,
            machine: Machine::this(threads),
            items,
            reductions: config.reductions.clone(),
            data,
            config: config.resolved.clone(),
        }
    }

    /// Refuses a folder written by a newer release, whatever else its manifest holds.
    pub(crate) fn check_format(folder: &Path) -> Result<()> {
        let stored = std::fs::read(folder.join("manifest.json"))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
        match stored
            .and_then(|manifest| manifest["format"].as_u64())
            .filter(|&format| format > FORMAT)
        {
            Some(format) => refuse!(
                "{} has result format {format}, but this program reads up to {FORMAT}; install a newer release, or choose another folder",
                folder.display()
            ),
            None => Ok(()),
        }
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        Self::check_format(folder)?;
        let path = folder.join("manifest.json");
        let bytes = std::fs::read(&path).map_err(Failure::io(&path))?;
        serde_json::from_slice(&bytes).map_err(|error| {
            Failure::Input(format!(
                "{} is damaged ({error}); run its config again, which keeps the stored cells",
                path.display()
            ))
        })
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join("manifest.json");
        write_file(&path, serde_json::to_string_pretty(self).map_err(Failure::io(&path))? + "\n")
    }

    pub(crate) fn config(&self, folder: &Path) -> Result<Config> {
        let mut config = Config::restore(
            &self.name,
            self.config.clone(),
            self.scale,
            &folder.join("manifest.json"),
        )?;
        config.reductions.clone_from(&self.reductions);
        Ok(config)
    }
}
