//! `experiments report DIR...`

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use clap::Args;
use ot_records::text::counted;
use ot_records::{note, refuse};
use ot_results::report::{Occasion, Shortfall, publish, write_index};
use ot_results::store::{Experiment, Folder, Manifest, result_folders};

use crate::config::{Config, restyle};
use crate::failure::{Failure, Result};
use crate::run::manifest_of;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Result folders, or folders that hold them
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Merge into DIR/<config name> [default: the first folder of each config]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Fail if an item was skipped for lack of data
    #[arg(long)]
    strict: bool,
    /// Keep runs of other machines, commits or settings side by side; a later one replaces only what it ran on the same CPU
    #[arg(long)]
    add: bool,
    /// Judge and draw the stored rows by the claims and items of this config
    #[arg(long, value_name = "CONFIG")]
    config: Option<PathBuf>,
    /// Change how the items look, such as items.fig3.size=[240,180] or items.fig3.panels.0.y_range=[0,2]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

/// The result folders at `path` with their manifests; an error if there is none.
pub(super) fn open_all(path: &Path) -> Result<Vec<(PathBuf, Manifest)>> {
    let folders = result_folders(path);
    if folders.is_empty() {
        refuse!(
            "{} is no result folder: neither it nor a folder in it has a manifest.json",
            path.display()
        );
    }
    folders.into_iter().map(|folder| Ok((folder.clone(), Manifest::read(&folder)?))).collect()
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut shares = BTreeMap::<String, Vec<(PathBuf, Manifest)>>::new();
    for path in &arguments.folders {
        for (folder, manifest) in open_all(path)? {
            shares.entry(manifest.name.clone()).or_default().push((folder, manifest));
        }
    }
    // Conflicts are found before anything is written.
    let mut merges = Vec::new();
    for (name, mut shares) in shares {
        let own_name = Path::new(&name).file_name().unwrap_or_default();
        let target = arguments.out.as_ref().map_or(shares[0].0.clone(), |out| out.join(own_name));
        let is_given = shares.iter().any(|(folder, _)| *folder == target) && !arguments.add;
        if arguments.out.is_some() && !is_given && target.join("manifest.json").exists() {
            // What is added to must come first, while a merge takes its items and claims from the first share.
            let place = if arguments.add { 0 } else { shares.len() };
            shares.insert(place, (target.clone(), Manifest::read(&target)?));
        }
        let manifest =
            if arguments.add { first_of_one_scale(&shares)? } else { merged_manifest(&shares)? };
        let config =
            arguments.config.as_deref().map(|path| Config::load(path, manifest.scale, &[]));
        let config = config.transpose()?;
        // One that includes the run's config to restyle it has another name, and the same experiments.
        let is_foreign = |config: &&Config| {
            let stored: BTreeSet<_> =
                manifest.experiments.iter().map(|stored| &*stored.name).collect();
            config.name != name
                && stored != config.experiments.iter().map(|own| own.name()).collect()
        };
        if let Some(config) = config.as_ref().filter(is_foreign) {
            refuse!(
                "{} is a run of {name}, so --config must be that config or include it, and not {}",
                shares[0].0.display(),
                config.name
            );
        }
        if config.is_none() {
            restyle(&mut manifest.clone(), &arguments.set)?;
        }
        merges.push((manifest, config, shares, target));
    }

    let reference = super::reference::rows()?;
    let mut total = Shortfall::default();
    for (mut manifest, config, shares, target) in merges {
        let target = Folder::open(target)?;
        target.protect_other_files(&manifest, &manifest.layout(&shares[0].0)?)?;
        let (merged, added) = shares.split_at(if arguments.add { 1 } else { shares.len() });
        let mut found = copy_cells(&manifest, merged, &target)?;
        for (path, run) in added {
            manifest = target.add(&manifest, run, &Folder::open(path.clone())?)?;
            found = copy_cells(&manifest, &[], &target)?;
        }
        if arguments.add && added.is_empty() {
            manifest = target.relaid(&manifest, &manifest);
        }
        if let Some(config) = &config {
            manifest = relaid(&manifest, config, &target);
        }
        restyle(&mut manifest, &arguments.set)?;
        let layout = manifest.layout(&shares[0].0)?;
        if found == 0 {
            refuse!(
                "{} has no stored cells, so there is nothing to draw from; run its config, or use `compare` to read it",
                shares[0].0.display()
            );
        }
        note!(
            "{}: {} from {}",
            manifest.name,
            counted(found, "cell"),
            counted(shares.len(), "folder")
        );
        let shortfall = publish(&layout, &manifest, &target, Occasion::Redraw, &reference)?;
        total.failed += shortfall.failed;
        total.not_run += shortfall.not_run;
        total.skipped += shortfall.skipped;
        // Only a parent that is known to hold results gets an index.
        if let Some(out) = target.path.parent().filter(|out| {
            arguments.out.is_some()
                || out.join("index.html").exists()
                || arguments.folders.iter().any(|given| given == out)
        }) {
            write_index(if out.as_os_str().is_empty() { Path::new(".") } else { out })?;
        }
    }
    let Shortfall { failed, skipped, not_run } = total;
    if failed + not_run > 0 || (arguments.strict && skipped > 0) {
        return Err(Failure::Run(format!(
            "the report is incomplete: {} missing, {failed} failed and {skipped} without data",
            counted(not_run, "cell")
        )));
    }
    Ok(())
}

fn first_of_one_scale(shares: &[(PathBuf, Manifest)]) -> Result<Manifest> {
    let (first, manifest) = &shares[0];
    if let Some((folder, other)) = shares.iter().find(|(_, other)| other.scale != manifest.scale) {
        refuse!(
            "{} is at the {} scale, and {} at the {} scale; only runs at one scale can be kept together",
            first.display(),
            manifest.scale.name(),
            folder.display(),
            other.scale.name()
        );
    }
    Ok(manifest.clone())
}

/// The folder's experiments under a config's items and claims, each held against that config's paper.
fn relaid(manifest: &Manifest, config: &Config, folder: &Folder) -> Manifest {
    let mut relaid = folder.relaid(manifest, &manifest_of(config, manifest.machine.threads));
    for experiment in &mut relaid.experiments {
        if let Some(mut provenance) = experiment.provenance.take() {
            config.hold_against_paper(experiment, &mut provenance);
            experiment.provenance = Some(provenance);
        }
    }
    // The manifest repeats the reductions.
    relaid = folder.relaid(&relaid, &relaid);
    let is_stored = |id: &String| {
        let experiments = relaid.experiments_for(&config.layout, &[id]);
        experiments.iter().all(|experiment| experiment.provenance.is_some())
    };
    let kept = relaid.items.iter().filter(|id| manifest.items.contains(id) || is_stored(id));
    relaid.items = kept.cloned().collect();
    relaid
}

/// Gives `target` the cells that it lacks, or has only as failed. Returns how many it then has.
fn copy_cells(
    manifest: &Manifest,
    shares: &[(PathBuf, Manifest)],
    target: &Folder,
) -> Result<usize> {
    let others = shares.iter().filter(|(path, _)| *path != target.path);
    let others =
        others.map(|(path, _)| Folder::open(path.clone())).collect::<Result<Vec<_>, _>>()?;
    let mut found = 0;
    for cell in manifest.experiments.iter().flat_map(Experiment::cells) {
        let own = target.accepted(manifest, cell);
        let offers = others.iter().filter_map(|other| other.accepted(manifest, cell));
        let offered = offers.min_by_key(|record| record.failure.is_some());
        found += usize::from(own.is_some() || offered.is_some());
        if let Some(offered) = offered
            && own.is_none_or(|kept| kept.failure.is_some() && offered.failure.is_none())
        {
            target.write(&offered)?;
        }
    }
    Ok(found)
}

/// The first manifest, with the items and data of all; an error if they were not runs of the same thing.
fn merged_manifest(shares: &[(PathBuf, Manifest)]) -> Result<Manifest> {
    let (first, mut merged) = shares[0].clone();
    for (folder, other) in &shares[1..] {
        let differing = |section: &str| {
            let [ours, theirs] = [&merged, other].map(|manifest| {
                let entries = manifest.config.get(section).and_then(toml::Value::as_table);
                entries.cloned().unwrap_or_default()
            });
            ours.keys()
                .chain(theirs.keys())
                .find(|name| ours.get(*name) != theirs.get(*name))
                .map(|name| format!("[{section}.{name}]"))
        };
        let files = other.data.0.iter().find(|(name, input)| {
            merged.data.0.get(*name).is_some_and(|own| {
                own.missing.is_none() && input.missing.is_none() && own.files != input.files
            })
        });
        let is_published = merged.is_published() || other.is_published();
        let conflict = ((is_published && merged.experiments != other.experiments)
            .then(|| "their runs".to_owned()))
        .or((merged.seed != other.seed)
            .then(|| format!("the seed ({} and {})", merged.seed, other.seed)))
        .or((merged.scale != other.scale)
            .then(|| format!("the scale ({} and {})", merged.scale.name(), other.scale.name())))
        .or(["experiments", "data", "solvers", "measures"].into_iter().find_map(differing))
        .or((merged.code != other.code).then(|| {
            format!("the code that computed them (commits {} and {})", merged.commit, other.commit)
        }))
        .or(files.map(|(name, _)| {
            let is_whole = name.starts_with("solvers.") || name.starts_with("measures.");
            let section = if is_whole { "" } else { "data." };
            format!("the files of [{section}{name}]")
        }))
        .or(other
            .items
            .iter()
            .find(|id| merged.entry("items", id).is_none())
            .map(|id| format!("[items.{id}]")));
        if let Some(conflict) = conflict {
            refuse!(
                "{} and {} cannot be merged: they differ in {conflict}; --add keeps different runs side by side",
                first.display(),
                folder.display()
            );
        }
        if merged.machine.cpu != other.machine.cpu {
            note!(
                "{} is from another CPU; where both have a cell, only --add keeps both",
                folder.display()
            );
        }
        merged.items.extend(
            other.items.iter().filter(|id| !merged.items.contains(id)).cloned().collect::<Vec<_>>(),
        );
        for (name, input) in &other.data.0 {
            if merged.data.0.get(name).is_none_or(|input| input.missing.is_some()) {
                merged.data.0.insert(name.clone(), input.clone());
            }
        }
    }
    Ok(merged)
}
