//! One of the runs that are compared.

use std::collections::BTreeSet;
use std::path::PathBuf;

use ot_records::refuse;
use ot_results::layout::Layout;
use ot_results::store::{Manifest, Provenance};

use crate::failure::Result;

pub(super) struct Run {
    /// The letter of its argument.
    pub(super) label: String,
    pub(super) folder: PathBuf,
    pub(super) manifest: Manifest,
    pub(super) layout: Layout,
}

impl Run {
    /// `place` is that of its argument.
    pub(super) fn new(place: usize, folder: PathBuf, manifest: Manifest) -> Result<Self> {
        if !folder.join("claims.csv").exists() {
            refuse!("{} has no tables yet; draw them with `experiments report`", folder.display());
        }
        let label = ('A'..='Z').nth(place).map_or_else(|| (place + 1).to_string(), String::from);
        Ok(Self { label, layout: manifest.layout(&folder)?, folder, manifest })
    }

    /// Of the runs that an item is drawn from.
    pub(super) fn provenances(&self, id: &str) -> Vec<Provenance> {
        let mut experiments = self.manifest.experiments_for(&self.layout, &[id]);
        experiments.dedup_by_key(|experiment| &experiment.name);
        experiments.into_iter().map(|experiment| self.manifest.provenance(experiment)).collect()
    }

    /// Its scale, seeds, CPUs and commits.
    pub(super) fn describe(&self) -> String {
        let runs = self.manifest.items.iter().flat_map(|id| self.provenances(id));
        let words = |run: Provenance| {
            format!(
                "seed {}, {} ({}), commit {:.10}",
                run.seed, run.machine.cpu, run.machine.simd, run.commit
            )
        };
        let runs = Vec::from_iter(runs.map(words).collect::<BTreeSet<_>>());
        format!("{}, {}", self.manifest.scale_in_words(&self.layout), runs.join("; "))
    }
}
