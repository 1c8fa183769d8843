//! Running the cells of one experiment.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use ot_records::Row;
use ot_records::error::contain;
use ot_records::text::counted;
use ot_results::store::Record;

use super::machine::this_machine;
use super::plan::Plan;
use super::progress::Progress;
use crate::config::{Cell, Experiment};
use crate::failure::{Failure, Result};
use crate::study::{CheckpointStore, Context, DataCache};

pub(crate) fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Failure::Run(format!("could not start {threads} threads: {error}")))
}

/// What the workers have finished.
#[derive(Default)]
struct Done {
    cells: usize,
    effort: f64,
    failures: Vec<Failure>,
}

/// Computes and stores `cells` of an experiment. Timed cells run one at a time, others side by side. A cell
/// that fails is stored as failed and the rest go on; only a failure to store ends the run.
///
/// Returns the failures.
pub(crate) fn execute(
    plan: &Plan,
    experiment: &Experiment,
    cells: &[Cell],
    cache: &DataCache,
) -> Result<Vec<Failure>> {
    let Some(first) = cells.first() else { return Ok(Vec::new()) };
    let threads = plan.manifest.machine.threads;
    let workers = if first.timing().is_some() { 1 } else { threads.min(cells.len()) };
    let threads_each =
        first.timing().and_then(|timing| timing.threads).unwrap_or(threads / workers);
    let progress = Progress::new(experiment.name());
    let machine = this_machine(threads_each);
    let total: f64 = cells.iter().map(|cell| cell.study.effort()).sum();
    let next = AtomicUsize::new(0);
    let done = Mutex::new(Done::default());
    let work = || -> Result<()> {
        let pool = thread_pool(threads_each)?;
        while let Some(&cell) = cells.get(next.fetch_add(1, Ordering::Relaxed)) {
            let started = Instant::now();
            let trial = cell.trial();
            let data = plan.manifest.data.checksums(&cell.indexed.setting.data);
            let checkpoints = CheckpointStore {
                folder: &plan.folder,
                origin: serde_json::json!([experiment.index.code, data]),
            };
            let context = Context::new(&trial, cache, checkpoints);
            let work = || contain(|| pool.install(|| compute(experiment, cell, &context)));
            let outcome =
                plan.watch.guarding(&cell.indexed.setting.data, || cache.retain(|_| false), work);
            let record = Record {
                id: cell.id().to_owned(),
                kind: experiment.index.kind.clone(),
                parameters: cell.indexed.parameters(),
                code: experiment.index.code.clone(),
                data,
                machine: machine.clone(),
                seconds: started.elapsed().as_secs_f64(),
                random: context.is_random(),
                failure: outcome.as_ref().err().map(Failure::to_string),
                rows: outcome.clone().unwrap_or_default(),
            };
            plan.folder
                .write(&record)
                .inspect_err(|_| next.store(cells.len(), Ordering::Relaxed))?;
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            if let Err(failure) = outcome {
                if done.failures.iter().all(|known| known.to_string() != failure.to_string()) {
                    progress.warn(&format!(
                        "warning: a cell of {} failed: {failure}",
                        experiment.name()
                    ));
                }
                done.failures.push(failure);
            }
            done.cells += 1;
            done.effort += cell.study.effort();
            let state = format!("{} of {}", done.cells, counted(cells.len(), "cell"));
            progress.advance(done.effort / total, &state);
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..workers).map(|_| scope.spawn(work)).collect();
        others.into_iter().fold(work(), |result, other| {
            result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })?;
    Ok(done.into_inner().unwrap_or_else(PoisonError::into_inner).failures)
}

fn compute(experiment: &Experiment, cell: Cell, context: &Context) -> Result<Vec<Row>> {
    let rows = cell.study.run(context)?;
    context.check_deadline()?;
    // Where no method of ours is left, the cause is the cell's settings or data.
    let is_foreign = |row: &Row| {
        cell.programs().solvers.iter().any(|solver| row.text("method") == Some(&solver.name))
    };
    if !rows.iter().all(is_foreign)
        && rows.iter().all(|row| row.failure().is_some())
        && let Some(message) = rows.first().and_then(Row::failure)
    {
        return Err(Failure::Run(message.to_owned()));
    }
    // Configs are checked against the declared columns, so no other may appear.
    let is_declared = |row: &Row, column: &String| {
        experiment.index.columns.contains(column) || row.self_reported().any(|own| own == column)
    };
    let stray =
        rows.iter().find_map(|row| row.iter().find(|(column, _)| !is_declared(row, column)));
    if let Some((column, _)) = stray {
        return Err(Failure::Run(format!(
            "internal error: the kind {} does not declare its column {column}",
            experiment.kind.name
        )));
    }
    Ok(rows)
}
