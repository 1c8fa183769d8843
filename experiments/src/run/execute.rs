//! Running the cells of one experiment.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::progress::Progress;
use super::{Folder, Inputs, Machine, Record};
use crate::cell::{CODE, Cell, Context, DataCache, Row};
use crate::failure::{Failure, Result, contain};

pub(crate) fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Failure::Run(format!("could not start {threads} threads: {error}")))
}

/// Computes and stores `cells`. Timed cells run one at a time, others side by side. A cell that fails
/// is stored as failed and the rest go on; only a failure to store ends the run.
///
/// Returns the failures.
pub(crate) fn execute(
    name: &str,
    cells: &[&Cell],
    threads: usize,
    cache: &DataCache,
    inputs: &Inputs,
    folder: &Folder,
) -> Result<Vec<Failure>> {
    let Some(first) = cells.first() else { return Ok(Vec::new()) };
    let (workers, threads_each) = match first.timing {
        Some(timing) => (1, timing.threads.unwrap_or(threads)),
        None => (threads.min(cells.len()), threads / threads.min(cells.len())),
    };
    let (progress, machine) = (Progress::new(name), Machine::this(threads_each));
    let total: f64 = cells.iter().map(|cell| cell.study.effort()).sum();
    let (next, done) = (AtomicUsize::new(0), Mutex::new((0, 0.0, Vec::<Failure>::new())));
    let work = || -> Result<()> {
        let pool = thread_pool(threads_each)?;
        while let Some(cell) = cells.get(next.fetch_add(1, Ordering::Relaxed)) {
            let started = Instant::now();
            let outcome = contain(|| pool.install(|| compute(cell, cache)));
            let record = Record {
                id: cell.id.clone(),
                kind: cell.kind.name.to_owned(),
                parameters: cell.parameters.clone(),
                code: CODE.to_owned(),
                data: inputs.checksums(cell),
                machine: machine.clone(),
                seconds: started.elapsed().as_secs_f64(),
                failure: outcome.as_ref().err().map(Failure::to_string),
                rows: outcome.clone().unwrap_or_default(),
            };
            folder.write(&record).inspect_err(|_| next.store(cells.len(), Ordering::Relaxed))?;
            let (count, effort, failures) =
                &mut *done.lock().unwrap_or_else(PoisonError::into_inner);
            if let Err(failure) = outcome {
                if failures.iter().all(|known| known.to_string() != failure.to_string()) {
                    progress.warn(&format!("warning: a cell of {name} failed: {failure}"));
                }
                failures.push(failure);
            }
            (*count, *effort) = (*count + 1, *effort + cell.study.effort());
            progress.advance(*effort / total, &format!("{count} of {} cells", cells.len()));
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..workers).map(|_| scope.spawn(work)).collect();
        others.into_iter().fold(work(), |result, other| {
            result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })?;
    Ok(done.into_inner().unwrap_or_else(PoisonError::into_inner).2)
}

fn compute(cell: &Cell, cache: &DataCache) -> Result<Vec<Row>> {
    let context = Context::new(cell, cache);
    let rows = cell.study.run(&context)?;
    context.check_deadline()?;
    // Configs are checked against the declared columns, so no other may appear.
    let declared = cell.kind.columns();
    if let Some((column, _)) =
        rows.iter().flat_map(Row::iter).find(|(column, _)| !declared.contains(*column))
    {
        return Err(Failure::Run(format!(
            "internal error: the kind {} does not declare its column {column}",
            cell.kind.name
        )));
    }
    Ok(rows)
}
