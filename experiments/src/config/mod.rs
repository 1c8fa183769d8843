//! Configs: read, scaled, and checked whole before any work.

mod claims;
mod document;
mod experiment;
mod items;
mod references;
mod scales;
pub(crate) mod values;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Table;

pub(crate) use claims::{Claim, Comparison, Measure};
pub(crate) use document::{Document, Fault, typed};
pub(crate) use experiment::{COMMON_KEYS, Experiment};
pub(crate) use items::{
    AxisScale, Condition, Filter, Item, Panel, PanelKind, PaperValues, TableSpec, same,
};
pub(crate) use scales::Scale;

use crate::cell::DataSpec;
use crate::failure::{Failure, Result, refuse, unknown};
use crate::plot::Color;

/// The newest config format.
const FORMAT: u32 = 1;

const TOP_LEVEL_KEYS: [&str; 6] =
    ["data", "experiments", "items", "labels", "colors", "paper_values"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sections {
    #[serde(rename = "format")]
    _format: Option<u32>,
    title: String,
    #[serde(default)]
    citation: String,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    labels: BTreeMap<String, String>,
    #[serde(default)]
    colors: BTreeMap<String, Color>,
    #[serde(default)]
    data: BTreeMap<String, DataSpec>,
    experiments: Table,
    items: Table,
    #[serde(default)]
    paper_values: Vec<PaperValues>,
    #[serde(default)]
    claims: Vec<Claim>,
}

pub(crate) struct Config {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    pub(crate) title: String,
    pub(crate) citation: String,
    pub(crate) seed: u64,
    pub(crate) scale: Scale,
    pub(crate) labels: BTreeMap<String, String>,
    pub(crate) colors: BTreeMap<String, Color>,
    pub(crate) experiments: Vec<Experiment>,
    pub(crate) items: Vec<(String, Item)>,
    pub(crate) paper_values: Vec<PaperValues>,
    pub(crate) claims: Vec<Claim>,
    /// With the scale, `--set` and `--seed` applied.
    pub(crate) resolved: Table,
    /// For each experiment that differs from its full form, how.
    pub(crate) reductions: BTreeMap<String, String>,
}

impl Config {
    /// `changes` are the `KEY=VALUE` of `--set`.
    pub(crate) fn load(argument: &Path, scale: Scale, changes: &[String]) -> Result<Self> {
        let document = Document::open(argument)?;
        let table = document.table()?;
        if let Some(format) = table
            .get("format")
            .and_then(toml::Value::as_integer)
            .filter(|&format| format > FORMAT.into())
        {
            refuse!(
                "{}: its format {format} is newer than this program's {FORMAT}; install a newer release",
                document.origin
            );
        }
        let scaled =
            |scale| scales::at_scale(table.clone(), scale).map_err(|fault| document.explain(fault));
        // A slip in another scale's section should not wait for the day it is run.
        for scale in [Scale::Paper, Scale::Quick, Scale::Smoke] {
            Self::resolve(&document.name, scaled(scale)?, scale)
                .map_err(|fault| document.explain(fault))?;
        }
        let mut resolved = scaled(scale)?;
        changes.iter().try_for_each(|change| scales::set(&mut resolved, change))?;
        let reductions =
            scales::reductions(&scaled(Scale::Paper)?, &resolved).into_iter().collect();
        let blame_changes = |fault: Fault| {
            Failure::Input(format!(
                "{} with --set {}: {}",
                document.origin,
                changes.join(" --set "),
                fault.message
            ))
        };
        Ok(Self {
            folder: document.folder.clone(),
            reductions,
            ..Self::resolve(&document.name, resolved, scale).map_err(blame_changes)?
        })
    }

    /// The config that a manifest holds.
    pub(crate) fn restore(
        name: &str,
        resolved: Table,
        scale: Scale,
        manifest: &Path,
    ) -> Result<Self> {
        Self::resolve(name, resolved, scale).map_err(|fault| {
            Failure::Input(format!(
                "{}: its config is damaged: {}",
                manifest.display(),
                fault.message
            ))
        })
    }

    fn resolve(name: &str, resolved: Table, scale: Scale) -> Result<Self, Fault> {
        let sections: Sections = typed(resolved.clone(), &[])?;
        for (name, spec) in &sections.data {
            spec.check().map_err(|fault| fault.within(&["data", name]))?;
        }
        let mut experiments = Vec::new();
        for (name, table) in &sections.experiments {
            let table = table.as_table().ok_or_else(|| {
                Fault::at(
                    &["experiments", name],
                    "an experiment must be a table, such as [experiments.NAME]",
                )
            })?;
            experiments.push(Experiment::new(name, table, scale, sections.seed, &sections.data)?);
        }
        let item = |(id, value): (String, toml::Value)| {
            Ok((id.clone(), typed(value, &[]).map_err(|fault| fault.within(&["items", &id]))?))
        };
        let config = Self {
            name: name.to_owned(),
            folder: PathBuf::new(),
            title: sections.title,
            citation: sections.citation,
            seed: sections.seed,
            scale,
            labels: sections.labels,
            colors: sections.colors,
            experiments,
            items: sections.items.into_iter().map(item).collect::<Result<_, Fault>>()?,
            paper_values: sections.paper_values,
            claims: sections.claims,
            resolved,
            reductions: BTreeMap::new(),
        };
        references::check(&config)?;
        Ok(config)
    }

    /// Without experiments, for a picture that stands alone.
    pub(crate) fn blank() -> Self {
        Self::resolve("", toml::toml! { title = "" experiments = {} items = {} }, Scale::Quick)
            .expect("an empty config is valid")
    }

    pub(crate) fn experiment(&self, name: &str) -> Option<&Experiment> {
        self.experiments.iter().find(|experiment| experiment.name == name)
    }

    /// The items that `--only` names, or all.
    pub(crate) fn select(&self, only: &[String]) -> Vec<&str> {
        let wanted =
            |id: &&str| only.is_empty() || only.iter().any(|name| name.eq_ignore_ascii_case(id));
        self.items.iter().map(|(id, _)| id.as_str()).filter(wanted).collect()
    }

    /// The experiments behind these items and their claims, in the config's order.
    pub(crate) fn experiments_for(&self, items: &[&str]) -> Vec<&Experiment> {
        let drawn = self
            .items
            .iter()
            .filter(|(id, _)| items.contains(&id.as_str()))
            .flat_map(|(_, item)| item.sources())
            .map(|(from, _)| from);
        let judged = self
            .claims
            .iter()
            .filter(|claim| items.contains(&claim.item.as_str()))
            .map(|claim| claim.measure.from.as_str());
        let names: Vec<&str> = drawn.chain(judged).collect();
        self.experiments
            .iter()
            .filter(|experiment| names.contains(&experiment.name.as_str()))
            .collect()
    }

    /// How a column or a value is shown.
    pub(crate) fn label<'a>(&'a self, name: &'a str) -> &'a str {
        self.labels.get(name).map_or(name, String::as_str)
    }
}

/// Refuses a name in `--only` that none of the configs has.
pub(crate) fn check_only(configs: &[Config], only: &[String]) -> Result<()> {
    match only.iter().find(|name| {
        configs.iter().all(|config| config.select(std::slice::from_ref(name)).is_empty())
    }) {
        Some(name) => refuse!(
            "--only: {}",
            unknown("item", name, configs.iter().flat_map(|config| config.select(&[])))
        ),
        None => Ok(()),
    }
}
