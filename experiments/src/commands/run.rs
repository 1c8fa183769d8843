//! `experiments CONFIG...`

use std::collections::{BTreeSet, HashSet};
use std::time::Instant;

use clap::Args;
use ot_datasets::real::Store;
use ot_records::text::{aligned, counted, shell_word};
use ot_records::{note, say};
use ot_results::report::{Occasion, publish, write_index};

use super::flags::{Threads, Work};
use super::interrupt::stop_on_interrupt;
use crate::config::Cell;
use crate::failure::{Failure, Result};
use crate::run::{Plan, Shard, execute, thread_pool};
use crate::study::DataCache;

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

pub(crate) fn run(work: &Work, options: &Options) -> Result<()> {
    let configs = work.load()?;
    let store = work.data.open()?;
    let threads = options.threads.count();
    let request = work.request(threads, options.list);
    let mut planned = configs.iter().map(|(_, config)| Plan::new(config, &request, &store));
    if options.list {
        return planned.try_for_each(|plan| {
            list(&plan?, &store);
            Ok(())
        });
    }
    stop_on_interrupt();
    let mut failures = Vec::new();
    let mut undrawn = 0;
    let mut skipped = 0;
    for mut plan in planned.collect::<Result<Vec<_>>>()? {
        // Two runs at once would spoil each other's timings and repeat each other's work.
        let lock_name = options
            .shard
            .map_or("run".into(), |shard| format!("shard-{}-of-{}", shard.index, shard.count));
        let _lock = plan.folder.lock(&lock_name)?;
        plan.folder.sweep();
        plan.record(&store)?;
        failures.extend(compute(&plan, options, &store)?);
        skipped += plan.cells().filter(|&cell| !plan.has_data(cell)).count();
        match options.shard {
            Some(Shard { index, count }) => say!(
                "Shard {index} of {count} is stored. Merge the shards with: experiments report {}",
                shell_word(&plan.folder.path.to_string_lossy())
            ),
            None => {
                let (layout, reference) = (&plan.config.layout, super::reference::rows()?);
                let draw =
                    || publish(layout, &plan.manifest, &plan.folder, Occasion::Run, &reference);
                undrawn += thread_pool(threads)?.install(draw)?.failed;
                write_index(&work.out)?;
            }
        }
    }
    // Users' files are read when the first cell needs them, but a bad one is bad input all the same.
    match failures.iter().find(|failure| matches!(failure, Failure::Data(_))).or(failures.first()) {
        Some(Failure::Data(message)) => Err(Failure::Data(message.clone())),
        Some(first) => Err(Failure::Run(format!(
            "{} failed, which the next run tries again; the first: {first}",
            counted(failures.len(), "cell")
        ))),
        None if undrawn > 0 => Err(Failure::Run("a picture could not be drawn; see above".into())),
        None if work.strict && skipped > 0 => Err(Failure::Run(format!(
            "{} skipped for lack of data, and --strict is set",
            counted(skipped, "cell")
        ))),
        None => Ok(()),
    }
}

fn compute(plan: &Plan, options: &Options, store: &Store) -> Result<Vec<Failure>> {
    let config = plan.config;
    let share: Option<HashSet<&str>> = options.shard.map(|shard| {
        Shard::deal(plan.cells(), shard.count)[shard.index - 1]
            .iter()
            .map(|cell| cell.id())
            .collect()
    });
    let (cache, mut failures) = (DataCache::new(store, &config.folder), Vec::new());
    note!(
        "{}: {}, seed {}, {}, {}",
        config.name,
        plan.manifest.scale_in_words(&config.layout),
        config.seed,
        counted(plan.manifest.machine.threads, "thread"),
        plan.manifest.machine.simd
    );
    for (k, experiment) in plan.experiments.iter().enumerate() {
        let of_experiment: Vec<Cell> = experiment
            .cells()
            .filter(|cell| share.as_ref().is_none_or(|share| share.contains(cell.id())))
            .collect();
        let runnable: Vec<Cell> =
            of_experiment.iter().copied().filter(|&cell| plan.has_data(cell)).collect();
        let is_pending = |&cell: &Cell| options.fresh || !plan.is_stored(cell);
        let pending: Vec<Cell> = runnable.iter().copied().filter(is_pending).collect();
        let lacking = if runnable.len() < of_experiment.len() {
            format!(", {} without data", of_experiment.len() - runnable.len())
        } else {
            String::new()
        };
        note!(
            "[{}/{}] {}: {} to compute, {} stored{lacking}",
            k + 1,
            plan.experiments.len(),
            experiment.name(),
            counted(pending.len(), "cell"),
            runnable.len() - pending.len()
        );
        if let Some(how) = config.reductions.get(experiment.name()) {
            note!("  differs from {}: {how}", config.layout.full_form());
        }
        cache.retain(|name| pending.iter().any(|cell| cell.data().contains_key(name)));
        let started = Instant::now();
        failures.extend(execute(plan, experiment, &pending, &cache)?);
        if !pending.is_empty() {
            note!("  done in {:.1} s", started.elapsed().as_secs_f64());
        }
    }
    Ok(failures)
}

fn list(plan: &Plan, store: &Store) {
    let config = plan.config;
    say!("{} ({})", config.layout.title, plan.manifest.scale_in_words(&config.layout));
    let mut rows = vec![
        ["item", "cells", "stored", "experiments", "data", "title"].map(String::from).to_vec(),
    ];
    for (id, item) in config.layout.items.iter().filter(|(id, _)| plan.manifest.items.contains(id))
    {
        let experiments = config.experiments_for(&[id]);
        let cells: Vec<Cell> =
            experiments.iter().flat_map(|experiment| experiment.cells()).collect();
        let sets: BTreeSet<&str> = cells
            .iter()
            .flat_map(|cell| cell.data().values())
            .filter_map(|spec| spec.set.as_deref().or(spec.file.as_deref()))
            .collect();
        let data = sets.into_iter().map(|set| {
            if store.catalogue().set(set).is_some() && store.locate(set).is_none() {
                format!("{set} (absent)")
            } else {
                set.to_owned()
            }
        });
        let names =
            experiments.iter().map(|experiment| experiment.name()).collect::<Vec<_>>().join(", ");
        let stored = cells.iter().filter(|&&cell| plan.is_stored(cell)).count();
        let data = data.collect::<Vec<_>>().join(", ");
        let [cells, stored] = [cells.len(), stored].map(|count| count.to_string());
        rows.push(vec![id.clone(), cells, stored, names, data, item.title.clone()]);
    }
    say!("{}", aligned(&rows));
    for (name, how) in config
        .reductions
        .iter()
        .filter(|(name, _)| plan.experiments.iter().any(|experiment| experiment.name() == **name))
    {
        say!("  {name} differs from {}: {how}", config.layout.full_form());
    }
}
