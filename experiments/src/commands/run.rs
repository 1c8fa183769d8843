//! `experiments CONFIG...`

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use ot_datasets::real::Store;

use crate::cell::{Cell, DataCache};
use crate::cli::{DataFolder, Threads};
use crate::config::{Config, Experiment, Scale, check_only};
use crate::failure::{Failure, Result, refuse};
use crate::output::{aligned, note, say, shell_word};
use crate::report::{publish, withdraw, write_index};
use crate::run::{Folder, Inputs, Manifest, Shard, execute, thread_pool};

/// What is to be computed, and where it goes.
#[derive(Args)]
pub(crate) struct Work {
    /// TOML files, or names of papers: screenkhorn, group-sparse, unbalanced-screening, sum-of-norms, order-constraints
    #[arg(value_name = "CONFIG", required = true)]
    pub(crate) configs: Vec<PathBuf>,
    /// The size of the experiments
    #[arg(long, value_enum, default_value = "quick")]
    pub(crate) scale: Scale,
    /// Only these items, such as fig3,table1
    #[arg(long, value_name = "ITEMS", value_delimiter = ',')]
    pub(crate) only: Vec<String>,
    /// Change a setting, such as toy.trials=5; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace the config's seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Results go to DIR/<config name>
    #[arg(long, value_name = "DIR", default_value = "results")]
    pub(crate) out: PathBuf,
    /// Fail if an item is skipped for lack of data
    #[arg(long)]
    pub(crate) strict: bool,
    #[command(flatten)]
    pub(crate) data: DataFolder,
}

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    threads: Threads,
    /// Show the items, cells and data needed; runs nothing
    #[arg(long)]
    list: bool,
    /// Ignore stored cells
    #[arg(long)]
    fresh: bool,
    /// Compute only share I of N, from 1; `report` merges the shares
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl Work {
    pub(crate) fn changes(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect()
    }

    /// Every config that has a selected item, with its argument. All are checked before any is run.
    pub(crate) fn load(&self) -> Result<Vec<(&PathBuf, Config)>> {
        let configs = self
            .configs
            .iter()
            .map(|path| Config::load(path, self.scale, &self.changes()))
            .collect::<Result<Vec<_>>>()?;
        let mut names = HashSet::new();
        if let Some(config) = configs.iter().find(|config| !names.insert(&config.name)) {
            refuse!(
                "two configs are called {}, and would share a result folder; rename one",
                config.name
            );
        }
        check_only(&configs, &self.only)?;
        Ok(self
            .configs
            .iter()
            .zip(configs)
            .filter(|(_, config)| !config.select(&self.only).is_empty())
            .collect())
    }
}

/// One config's run: its folder, its data, and the cells that are asked for.
pub(crate) struct Plan<'c> {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    pub(crate) experiments: Vec<&'c Experiment>,
}

impl<'c> Plan<'c> {
    pub(crate) fn new(
        config: &'c Config,
        work: &Work,
        store: &Store,
        threads: usize,
        download: bool,
    ) -> Result<Self> {
        let folder = Folder::open(work.out.join(&config.name))?;
        let items = config.select(&work.only);
        let experiments = config.experiments_for(&items);
        let inputs = Inputs::gather(config, &experiments, store, download && !work.data.offline)?;
        Ok(Self {
            folder,
            manifest: Manifest::new(
                config,
                items.into_iter().map(String::from).collect(),
                inputs,
                threads,
            ),
            experiments,
        })
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &'c Cell> {
        self.experiments.iter().flat_map(|experiment| &experiment.cells)
    }

    pub(crate) fn has_data(&self, cell: &Cell) -> bool {
        self.manifest.data.lacking(cell).next().is_none()
    }

    pub(crate) fn is_stored(&self, cell: &Cell) -> bool {
        let record = self
            .folder
            .read(&cell.id)
            .inspect_err(|damage| note!("warning: {damage}, so it is computed again"))
            .ok()
            .flatten();
        record.is_some_and(|record| {
            let same_threads = cell.timing.is_none_or(|timing| {
                timing.threads.unwrap_or(self.manifest.machine.threads) == record.machine.threads
            });
            record.failure.is_none() && same_threads && self.manifest.accepts(cell, &record)
        })
    }

    /// Keeps showing the items of earlier runs whose cells still fit the config, and withdraws the rest.
    pub(crate) fn record(&mut self, config: &Config, store: &Store) -> Result<()> {
        let earlier = Manifest::read(&self.folder.path)
            .and_then(|manifest| Ok((manifest.config(&self.folder.path)?, manifest.items)));
        let selected = self.manifest.items.clone();
        for id in earlier
            .iter()
            .flat_map(|(config, items)| config.select(items))
            .filter(|id| !selected.iter().any(|own| own == id))
        {
            let experiments = config.experiments_for(&[id]);
            let mut wider = self.manifest.clone();
            if let Ok(Inputs(inputs)) = Inputs::gather(config, &experiments, store, false) {
                wider.data.0 = inputs.into_iter().chain(wider.data.0).collect();
            }
            let stored =
                |cell: &Cell| {
                    self.folder.read(&cell.id).ok().flatten().is_some_and(|record| {
                        record.failure.is_none() && wider.accepts(cell, &record)
                    })
                };
            let cells = || {
                experiments
                    .iter()
                    .flat_map(|experiment| &experiment.cells)
                    .filter(|cell| wider.data.lacking(cell).next().is_none())
            };
            if cells().next().is_some() && cells().all(stored) {
                wider.items.push(id.to_owned());
                self.manifest = wider;
            } else {
                withdraw(&self.folder.path, id)?;
            }
        }
        self.manifest.write(&self.folder.path)
    }
}

pub(crate) fn run(work: &Work, options: &Options) -> Result<()> {
    let (configs, store, threads) = (work.load()?, work.data.open()?, options.threads.count());
    if options.list {
        return configs.iter().try_for_each(|(_, config)| {
            list(config, &Plan::new(config, work, &store, threads, false)?, &store)
        });
    }
    stop_on_interrupt();
    let plans = configs
        .iter()
        .map(|(_, config)| Plan::new(config, work, &store, threads, true))
        .collect::<Result<Vec<_>>>()?;
    let (mut failures, mut undrawn, mut skipped) = (Vec::new(), 0, 0);
    for ((_, config), mut plan) in configs.iter().zip(plans) {
        // Two runs at once would spoil each other's timings and repeat each other's work.
        let _lock =
            plan.folder.lock(&options.shard.map_or("run".into(), |shard| {
                format!("shard-{}-of-{}", shard.index, shard.count)
            }))?;
        plan.folder.sweep();
        plan.record(config, &store)?;
        failures.extend(compute(config, &plan, options, &store)?);
        skipped += plan.cells().filter(|cell| !plan.has_data(cell)).count();
        match options.shard {
            Some(Shard { index, count }) => say!(
                "Shard {index} of {count} is stored. Merge the shards with: experiments report {}",
                shell_word(&plan.folder.path.to_string_lossy())
            ),
            None => {
                undrawn += thread_pool(threads)?
                    .install(|| publish(config, &plan.manifest, &plan.folder))?
                    .failed;
                write_index(&work.out)?;
            }
        }
    }
    // Users' files are read when the first cell needs them, but a bad one is bad input all the same.
    match failures.iter().find(|failure| matches!(failure, Failure::Data(_))).or(failures.first()) {
        Some(Failure::Data(message)) => Err(Failure::Data(message.clone())),
        Some(first) => Err(Failure::Run(format!(
            "{} cells failed, and are tried again on the next run; the first: {first}",
            failures.len()
        ))),
        None if undrawn > 0 => Err(Failure::Run("a picture could not be drawn; see above".into())),
        None if work.strict && skipped > 0 => Err(Failure::Run(format!(
            "{skipped} cells were skipped for lack of data, and --strict is set"
        ))),
        None => Ok(()),
    }
}

fn compute(config: &Config, plan: &Plan, options: &Options, store: &Store) -> Result<Vec<Failure>> {
    let share: Option<HashSet<&str>> = options.shard.map(|shard| {
        Shard::deal(plan.cells(), shard.count)[shard.index - 1]
            .iter()
            .map(|cell| cell.id.as_str())
            .collect()
    });
    let (cache, mut failures) = (DataCache::new(store, &config.folder), Vec::new());
    note!(
        "{}: {} scale, seed {}, {} threads, {}",
        config.name,
        config.scale.name(),
        config.seed,
        plan.manifest.machine.threads,
        plan.manifest.machine.simd
    );
    for (k, experiment) in plan.experiments.iter().enumerate() {
        let own: Vec<&Cell> = experiment
            .cells
            .iter()
            .filter(|cell| share.as_ref().is_none_or(|share| share.contains(cell.id.as_str())))
            .collect();
        let runnable: Vec<&Cell> = own.iter().copied().filter(|cell| plan.has_data(cell)).collect();
        let pending: Vec<&Cell> = runnable
            .iter()
            .copied()
            .filter(|cell| options.fresh || !plan.is_stored(cell))
            .collect();
        let lacking = if runnable.len() < own.len() {
            format!(", {} without data", own.len() - runnable.len())
        } else {
            String::new()
        };
        note!(
            "[{}/{}] {}: {} cells to compute, {} stored{lacking}",
            k + 1,
            plan.experiments.len(),
            experiment.name,
            pending.len(),
            runnable.len() - pending.len()
        );
        if let Some(how) = config.reductions.get(&experiment.name) {
            note!("  differs from the paper scale: {how}");
        }
        cache.retain(|name| pending.iter().any(|cell| cell.data.contains_key(name)));
        let started = Instant::now();
        failures.extend(execute(
            &experiment.name,
            &pending,
            plan.manifest.machine.threads,
            &cache,
            &plan.manifest.data,
            &plan.folder,
        )?);
        if !pending.is_empty() {
            note!("  done in {:.1} s", started.elapsed().as_secs_f64());
        }
    }
    Ok(failures)
}

/// Every finished cell is already on disk, so there is nothing to wait for.
fn stop_on_interrupt() {
    let arguments: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let command: Vec<String> = arguments
        .iter()
        .filter(|argument| *argument != "--fresh")
        .map(|argument| shell_word(argument))
        .collect();
    _ = ctrlc::set_handler(move || {
        note!(
            "\nInterrupted. The finished cells are stored; resume with:\n  {}",
            command.join(" ")
        );
        std::process::exit(130);
    });
}

fn list(config: &Config, plan: &Plan, store: &Store) -> Result<()> {
    say!("{} ({} scale)", config.title, config.scale.name());
    let mut rows = vec![
        ["item", "cells", "stored", "experiments", "data", "title"].map(String::from).to_vec(),
    ];
    for (id, item) in config.items.iter().filter(|(id, _)| plan.manifest.items.contains(id)) {
        let experiments = config.experiments_for(&[id]);
        let cells: Vec<&Cell> =
            experiments.iter().flat_map(|experiment| &experiment.cells).collect();
        let sets: BTreeSet<&str> = cells
            .iter()
            .flat_map(|cell| cell.data.values())
            .filter_map(|spec| spec.set.as_deref().or(spec.file.as_deref()))
            .collect();
        let data = sets.into_iter().map(|set| {
            if store.catalogue().set(set).is_some() && store.locate(set).is_none() {
                format!("{set} (absent)")
            } else {
                set.to_owned()
            }
        });
        let names = experiments
            .iter()
            .map(|experiment| experiment.name.as_str())
            .collect::<Vec<_>>()
            .join(", ");
        let stored = cells.iter().filter(|cell| plan.is_stored(cell)).count();
        rows.push(vec![
            id.clone(),
            cells.len().to_string(),
            stored.to_string(),
            names,
            data.collect::<Vec<_>>().join(", "),
            item.title.clone(),
        ]);
    }
    say!("{}", aligned(&rows));
    for (name, how) in config
        .reductions
        .iter()
        .filter(|(name, _)| plan.experiments.iter().any(|experiment| experiment.name == **name))
    {
        say!("  {name} differs from the paper scale: {how}");
    }
    Ok(())
}
