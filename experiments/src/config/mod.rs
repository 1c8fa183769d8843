//! Configs: read, scaled, and checked whole before any work.

pub(crate) mod changes;
mod contests;
mod document;
mod experiment;
mod kinds;
mod like;
mod programs;
mod restyle;
mod scales;
pub(crate) mod sections;
mod source;
mod spelling;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ot_records::settings::{Fault, typed};
use ot_records::text::unknown;
use ot_records::{note, refuse};
use ot_results::layout::{self, Layout};
use ot_results::store::{self, Change, Provenance, Scale};
use ot_results::verdicts::check_examples;
use serde::Deserialize;
use toml::{Table, Value};

pub(crate) use experiment::{Cell, Experiment};
pub(crate) use kinds::kinds;
pub(crate) use restyle::restyle;
pub(crate) use source::REFERENCE;

use crate::failure::{Failure, Result};
use crate::study::DataSpec;
use changes::Original;
use document::Document;
use experiment::Shared;
use programs::Library;

/// What a config has beside its layout and its programs.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sections {
    #[serde(rename = "format")]
    _format: Option<u32>,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    data: BTreeMap<String, DataSpec>,
    experiments: Table,
}

pub(crate) struct Config {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    pub(crate) seed: u64,
    pub(crate) scale: Scale,
    pub(crate) experiments: Vec<Experiment>,
    pub(crate) layout: Layout,
    /// With includes, `like`, the scale, `--set` and `--seed` applied.
    pub(crate) resolved: Table,
    /// For each experiment that differs from its full form, how.
    pub(crate) reductions: BTreeMap<String, String>,
    /// The experiments of the paper that it reproduces, if it does.
    paper: Option<Original>,
}

impl Config {
    /// `changes` are the `KEY=VALUE` of `--set`.
    pub(crate) fn load(argument: &Path, scale: Scale, changes: &[String]) -> Result<Self> {
        let document = Document::open(argument)?;
        let blame = |fault: Fault| Failure::Input(document.explain(&fault));
        let table = like::expand(document.table.clone()).map_err(blame)?;
        let scaled = |scale| scales::at_scale(table.clone(), scale).map_err(blame);
        // A slip in another scale's section should not wait for the day it is run.
        let mut forms = Vec::new();
        for scale in [Scale::Paper, Scale::Quick, Scale::Smoke] {
            forms.push(Self::resolve(&document, scaled(scale)?, scale).map_err(blame)?.resolved);
        }
        let mut resolved = scaled(scale)?;
        changes.iter().try_for_each(|change| scales::set(&mut resolved, change))?;
        let mut config = Self::resolve(&document, resolved, scale).map_err(|fault| {
            let changes = changes.join(" --set ");
            Failure::Input(format!("{} with --set {changes}: {}", document.origin(), fault.message))
        })?;
        let mut original = Original { full: forms[0].clone(), scaled: scaled(scale)? };
        let paper = source::paper_behind(&config.layout);
        if let Some(paper) = paper {
            lay_paper_over(&mut original, paper, scale)?;
        }
        for Experiment { index, .. } in &config.experiments {
            config.reductions.extend(
                original.reduction(&config.resolved, index).map(|how| (index.name.clone(), how)),
            );
        }
        config.paper = (paper.is_some() || config.layout.is_paper()).then_some(original);
        forms.push(config.resolved.clone());
        for slip in spelling::slips(&config.layout, &forms) {
            note!("warning: {}", document.explain(&slip));
        }
        for (id, _) in config.layout.items.iter().filter(|(id, _)| is_device_name(id)) {
            let message = "Windows reserves this name for a device, so no file there can have it; rename the item";
            let fault = Fault::at(&["items", id], message);
            // Elsewhere such a config has always run, and must go on doing so.
            if cfg!(windows) {
                return Err(blame(fault));
            }
            note!("warning: {}", document.explain(&fault));
        }
        Ok(config)
    }

    fn resolve(document: &Document, resolved: Table, scale: Scale) -> Result<Self, Fault> {
        // `--set` may have brought copies of its own.
        let resolved = like::without_names(like::expand(resolved)?);
        let resolved = contests::hold(resolved, &document.table)?;
        let mut own = resolved.clone();
        own.retain(|key, _| !layout::KEYS.contains(&key));
        let programs = Library::take_from(&mut own, &document.folder)?;
        let sections: Sections = typed(
            own,
            &[&layout::KEYS[..], &["include", "contests", "solvers", "measures"]].concat(),
        )?;
        for (name, spec) in &sections.data {
            spec.check().map_err(|fault| fault.within(&["data", name]))?;
        }
        let shared = Shared { seed: sections.seed, data: &sections.data, programs: &programs };
        let mut experiments = Vec::new();
        for (name, table) in &sections.experiments {
            let Some(table) = table.as_table() else {
                let message = "an experiment must be a table, such as [experiments.NAME]";
                return Err(Fault::at(&["experiments", name], message));
            };
            experiments.push(Experiment::new(name, table, scale, &shared)?);
        }
        let columns = experiments
            .iter()
            .map(|experiment| (experiment.name(), experiment.index.known_columns()))
            .collect();
        let layout = Layout::new(&resolved, &columns)?;
        check_examples(&layout)?;
        Ok(Self {
            name: document.name.clone(),
            folder: document.folder.clone(),
            seed: sections.seed,
            scale,
            layout,
            experiments,
            resolved,
            reductions: BTreeMap::new(),
            paper: None,
        })
    }

    /// How an experiment, with the entries that it has in `config`, differs from the paper's.
    pub(crate) fn change_of(&self, experiment: &store::Experiment, config: &Table) -> Change {
        self.paper.as_ref().map(|paper| paper.change(config, experiment)).unwrap_or_default()
    }

    /// Says anew how a stored run differs from the paper's experiment, whose definition may have changed since.
    pub(crate) fn hold_against_paper(&self, experiment: &store::Experiment, run: &mut Provenance) {
        run.change = self.change_of(experiment, &run.config);
        if let Some(paper) = &self.paper {
            run.reduction = paper.reduction(&run.config, experiment);
        }
    }

    /// The experiments behind these items and their claims, in the config's order.
    pub(crate) fn experiments_for(&self, items: &[&str]) -> Vec<&Experiment> {
        let names = self.layout.experiments_for(items);
        self.experiments.iter().filter(|experiment| names.contains(experiment.name())).collect()
    }
}

/// Puts the experiments and data of a built-in paper in place of those of their names, which a user may have changed.
fn lay_paper_over(original: &mut Original, paper: &str, scale: Scale) -> Result<()> {
    let document = Document::built_in(paper)?;
    let blame = |fault: Fault| Failure::Input(document.explain(&fault));
    let table = like::expand(document.table.clone()).map_err(blame)?;
    for (form, scale) in [(&mut original.full, Scale::Paper), (&mut original.scaled, scale)] {
        let mut papers = scales::at_scale(table.clone(), scale).map_err(blame)?;
        for section in ["experiments", "data"] {
            if let (Some(Value::Table(entries)), Some(Value::Table(papers))) =
                (form.get_mut(section), papers.remove(section))
            {
                entries.extend(papers);
            }
        }
    }
    Ok(())
}

/// Refuses a name in `--only` that none of the configs has.
pub(crate) fn check_only(configs: &[Config], only: &[String]) -> Result<()> {
    let items = || configs.iter().flat_map(|config| config.layout.select(&[]));
    match only.iter().find(|name| !items().any(|id| id.eq_ignore_ascii_case(name))) {
        Some(name) => refuse!("--only: {}", unknown("item", name, items())),
        None => Ok(()),
    }
}

fn is_device_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    match name.as_bytes() {
        [stem @ .., b'0'..=b'9'] => stem == b"com" || stem == b"lpt",
        _ => ["con", "prn", "aux", "nul"].contains(&name.as_str()),
    }
}
