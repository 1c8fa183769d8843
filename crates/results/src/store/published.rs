//! A published folder, which holds experiments from several machines and commits.

use std::cmp::Reverse;

use ot_records::error::Result;
use ot_records::note;

use super::folder::{Folder, Record};
use super::index::Experiment;
use super::manifest::{Manifest, PUBLISHED_FORMAT};
use crate::files::digest;

impl Folder {
    /// Stores the cells of the experiments that `run` has finished in the folder `source`. Returns `published` with
    /// those experiments, each in place of its earlier run on the same CPU, and with the config of `run`.
    pub fn add(&self, published: &Manifest, run: &Manifest, source: &Self) -> Result<Manifest> {
        let mut experiments = self.labelled(published);
        for mut experiment in source.labelled(run) {
            let records: Vec<Option<Record>> =
                experiment.cells().map(|cell| source.accepted(run, cell)).collect();
            if !is_finished(run, &experiment, &records) {
                note!(
                    "warning: {} has not finished {}, so that is not added",
                    source.path.display(),
                    experiment.name
                );
                continue;
            }
            // Each machine's cell of one setting and trial has the same id.
            let label = format!("{} {}", experiment.code, cpu_of(&experiment));
            let ids = experiment.settings.iter_mut().flat_map(|setting| &mut setting.cells);
            for (id, record) in ids.zip(records) {
                *id = digest(format!("{id} {label}").as_bytes())[..24].to_owned();
                if let Some(record) = record {
                    self.write(&Record { id: id.clone(), ..record })?;
                }
            }
            let is_replaced = |old: &mut Experiment| {
                old.name == experiment.name && (!old.timed || cpu_of(old) == cpu_of(&experiment))
            };
            for old in experiments.extract_if(.., is_replaced) {
                note!("{}: replaced its run on {}", old.name, cpu_of(&old));
            }
            experiments.insert(0, experiment);
        }
        Ok(gathered(experiments, run, published.items.clone()))
    }

    /// The manifest of `published` with the items and claims of a config that has not been run.
    pub fn relaid(&self, published: &Manifest, config: &Manifest) -> Manifest {
        let config = Manifest {
            config: config.config.clone(),
            items: config.items.clone(),
            experiments: config.experiments.clone(),
            ..published.clone()
        };
        gathered(self.labelled(published), &config, Vec::new())
    }

    /// The experiments that have cells here, each with its provenance.
    fn labelled(&self, manifest: &Manifest) -> Vec<Experiment> {
        let label = |experiment: &Experiment| {
            let first = experiment.cells().find_map(|cell| self.accepted(manifest, cell))?;
            let mut provenance = manifest.provenance(experiment);
            // On a cluster the manifest names the machine that merged the cells.
            provenance.machine = first.machine;
            Some(Experiment { provenance: Some(provenance), ..experiment.clone() })
        };
        manifest.experiments.iter().filter_map(label).collect()
    }
}

/// Whether every cell that has its data has a record.
fn is_finished(run: &Manifest, experiment: &Experiment, records: &[Option<Record>]) -> bool {
    let mut missing = experiment.cells().zip(records).filter(|(_, record)| record.is_none());
    missing.all(|(cell, _)| run.inputs(experiment).lacking(&cell.setting.data).next().is_some())
}

fn cpu_of(experiment: &Experiment) -> &str {
    experiment.provenance.as_ref().map_or("", |provenance| &provenance.machine.cpu)
}

/// `latest` with these experiments, which come newest first, in place of its own.
fn gathered(
    mut experiments: Vec<Experiment>,
    latest: &Manifest,
    earlier_items: Vec<String>,
) -> Manifest {
    for planned in &latest.experiments {
        let runs = experiments.iter_mut().filter(|run| run.name == planned.name);
        // The layout may name columns that an earlier commit did not have.
        let count = runs.map(|run| run.columns.extend(planned.columns.iter().cloned())).count();
        if count == 0 {
            experiments.push(planned.clone());
        }
    }
    experiments.sort_by_key(|experiment| {
        let place = latest.experiments.iter().position(|planned| planned.name == experiment.name);
        let is_altered =
            experiment.provenance.as_ref().is_some_and(|run| !run.change.altered.is_empty());
        (place.unwrap_or(usize::MAX), is_altered, Reverse(experiment.settings.len()))
    });
    let mut manifest = Manifest { format: PUBLISHED_FORMAT, experiments, ..latest.clone() };
    for id in earlier_items {
        if latest.entry("items", &id).is_some() && !manifest.items.contains(&id) {
            manifest.items.push(id);
        }
    }
    // These repeat what is true of the runs that are drawn.
    manifest.reductions.clear();
    manifest.changes.clear();
    for runs in manifest.experiments.chunk_by(|p, q| p.name == q.name) {
        let Some(provenance) = &runs[0].provenance else { continue };
        manifest.data.0.extend(provenance.data.0.clone());
        manifest
            .reductions
            .extend(provenance.reduction.clone().map(|how| (runs[0].name.clone(), how)));
    }
    manifest
}
