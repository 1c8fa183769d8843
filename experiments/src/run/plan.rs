//! One config's run: its folder, its data, and the cells that are asked for.

use std::path::Path;

use ot_datasets::real::Store;
use ot_records::{note, refuse};
use ot_results::files::digest;
use ot_results::store::{Change, FORMAT, Folder, Inputs, Manifest};

use super::inputs::gather;
use super::machine::this_machine;
use super::programs::{self, Versions};
use super::watch::Watch;
use crate::config::{Cell, Config, Experiment};
use crate::failure::Result;
use crate::study::contenders::is_worth_retrying;

/// What the command line asks of a config.
pub(crate) struct Request<'r> {
    pub(crate) out: &'r Path,
    pub(crate) only: &'r [String],
    pub(crate) threads: usize,
    /// Whether small data sets may be fetched.
    pub(crate) download: bool,
    /// Whether it only looks, and so starts no program.
    pub(crate) only_looks: bool,
}

pub(crate) struct Plan<'c> {
    pub(crate) config: &'c Config,
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    pub(crate) experiments: Vec<&'c Experiment>,
    pub(super) watch: Watch,
}

impl<'c> Plan<'c> {
    pub(crate) fn new(config: &'c Config, request: &Request, store: &Store) -> Result<Self> {
        let folder = Folder::open(request.out.join(&config.name))?;
        let earlier = Manifest::read(&folder.path).ok();
        if earlier.as_ref().is_some_and(Manifest::is_published) {
            refuse!(
                "{} is a published folder, whose runs this one would replace; choose another --out, and add that with `report --add`",
                folder.path.display()
            );
        }
        let items = config.layout.select(request.only);
        let experiments = config.experiments_for(&items);
        let earlier = earlier.map(|manifest| manifest.data).unwrap_or_default();
        let versions =
            if request.only_looks { Versions::Earlier(&earlier) } else { Versions::Python };
        let watch = Watch::default();
        let mut data = programs::gather(config, &experiments, versions, &watch)?;
        data.0.extend(gather(config, &experiments, store, request.download, &watch)?.0);
        let items = items.into_iter().map(String::from).collect();
        let manifest = Manifest { items, data, ..manifest_of(config, request.threads) };
        Ok(Self { config, folder, manifest, experiments, watch })
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell<'c>> {
        self.experiments.iter().flat_map(|experiment| experiment.cells())
    }

    pub(crate) fn has_data(&self, cell: Cell) -> bool {
        has_data(&self.manifest, cell)
    }

    pub(crate) fn is_stored(&self, cell: Cell) -> bool {
        let stored = self.folder.read(cell.id());
        let stored =
            stored.inspect_err(|damage| note!("warning: {damage}, so it is computed again"));
        let Ok(Some(record)) = stored else { return false };
        let same_threads = cell.timing().is_none_or(|timing| {
            timing.threads.unwrap_or(self.manifest.machine.threads) == record.machine.threads
        });
        let is_whole = record.failure.is_none() && !record.rows.iter().any(is_worth_retrying);
        is_whole && same_threads && self.manifest.accepts(cell.indexed, &record)
    }

    /// Writes the manifest. It goes on showing the items of earlier runs whose cells still fit the config.
    pub(crate) fn record(&mut self, store: &Store) -> Result<()> {
        let earlier =
            Manifest::read(&self.folder.path).map(|manifest| manifest.items).unwrap_or_default();
        for id in self.config.layout.select(&[]) {
            let is_among = |items: &[String]| items.iter().any(|item| item == id);
            if is_among(&earlier) && !is_among(&self.manifest.items) {
                self.keep_if_stored(id, store);
            }
        }
        let withdrawn = self.folder.adopt(&self.manifest, &self.config.layout)?;
        if !withdrawn.is_empty() {
            note!(
                "removed the outputs of {}, which came from other settings, data or code; their cells stay",
                withdrawn.join(", ")
            );
        }
        Ok(())
    }

    fn keep_if_stored(&mut self, id: &str, store: &Store) {
        let experiments = self.config.experiments_for(&[id]);
        let mut wider = self.manifest.clone();
        let data = gather(self.config, &experiments, store, false, &self.watch);
        let programs = programs::gather(self.config, &experiments, Versions::Python, &self.watch);
        for Inputs(inputs) in [data, programs].into_iter().flatten() {
            wider.data.0 = inputs.into_iter().chain(wider.data.0).collect();
        }
        let cells = experiments.iter().flat_map(|experiment| experiment.cells());
        let cells: Vec<Cell> = cells.filter(|&cell| has_data(&wider, cell)).collect();
        let is_stored = |cell: &Cell| {
            self.folder
                .accepted(&wider, cell.indexed)
                .is_some_and(|record| record.failure.is_none())
        };
        if !cells.is_empty() && cells.iter().all(is_stored) {
            wider.items.push(id.to_owned());
            self.manifest = wider;
        }
    }
}

/// With all items, and without the data.
pub(crate) fn manifest_of(config: &Config, threads: usize) -> Manifest {
    let experiments: Vec<_> =
        config.experiments.iter().map(|experiment| experiment.index.clone()).collect();
    let codes: String = experiments.iter().map(|experiment| experiment.code.as_str()).collect();
    let changes = experiments.iter().map(|experiment| {
        (experiment.name.clone(), config.change_of(experiment, &config.resolved))
    });
    Manifest {
        format: FORMAT,
        name: config.name.clone(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        commit: env!("OT_COMMIT").to_owned(),
        code: digest(codes.as_bytes())[..16].to_owned(),
        scale: config.scale,
        seed: config.seed,
        machine: this_machine(threads),
        items: config.layout.select(&[]).into_iter().map(String::from).collect(),
        reductions: config.reductions.clone(),
        changes: changes.filter(|(_, change)| *change != Change::default()).collect(),
        data: Inputs::default(),
        config: config.resolved.clone(),
        experiments,
    }
}

fn has_data(manifest: &Manifest, cell: Cell) -> bool {
    manifest.data.lacking(&cell.indexed.setting.data).next().is_none()
}
