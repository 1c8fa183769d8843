//! Curves: the rows of one run at a series of iteration counts.
//!
//! The papers' two `-trace` kinds need only what an observer sees, so they fill their checkpoints from one run. The
//! kind `convergence` runs anew for each, since a plan can be graded only once it is returned.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use ot_records::Row;
use ot_solvers::{Control, Progress};

use super::columns::{Column, WORK, column};
use super::context::Context;
use crate::failure::Result;

pub(crate) const PADDING: Column =
    column("padding", "Whether the run had ended, and only repeats its last values");
/// Those of [`follow_trace`].
pub(crate) const COLUMNS: &[Column] = &[WORK, PADDING];

/// The counts from 1 to `last`, each `spacing` times the one before, or at least one more.
pub(crate) fn up_to(last: usize, spacing: f64) -> Vec<usize> {
    let next = |count: usize| ((count as f64 * spacing).ceil() as usize).clamp(count + 1, last);
    std::iter::successors(Some(1), |&count| (count < last).then(|| next(count))).collect()
}

/// A run as it is at a checkpoint.
pub(crate) enum State {
    GoesOn(Row),
    /// More iterations would change nothing.
    Ends(Row),
    /// The row has the cause.
    Fails(Row),
}

/// A row for each checkpoint, which `place` names. A run that has ended keeps its last values, so that every
/// trial has every row. Those rows are marked as `padding`.
pub(crate) fn follow(
    checkpoints: &[usize],
    place: impl Fn(usize) -> Row,
    mut state_at: impl FnMut(usize) -> Result<State>,
) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut repeated: Option<Row> = None;
    for &checkpoint in checkpoints {
        let state = match repeated.clone() {
            Some(row) => State::GoesOn(row),
            None => state_at(checkpoint)?,
        };
        let (State::GoesOn(row) | State::Ends(row) | State::Fails(row)) = &state;
        rows.push(row.clone().and(&place(checkpoint)));
        match state {
            State::GoesOn(_) => {}
            State::Ends(row) => repeated = Some(row.without("status").with("padding", true)),
            State::Fails(_) => break,
        }
    }
    Ok(rows)
}

impl Context<'_> {
    /// Runs `solve`, and returns those of its reports of progress that pass `keep`.
    pub(crate) fn trace<T>(
        &self,
        keep: impl Fn(&Progress) -> bool + Sync,
        solve: impl FnOnce(&Control) -> Result<T>,
    ) -> Result<Vec<Progress>> {
        let reports = Mutex::new(Vec::new());
        let record = |progress: &Progress| {
            if keep(progress) {
                reports.lock().unwrap_or_else(PoisonError::into_inner).push(*progress);
            }
            ControlFlow::Continue(())
        };
        solve(&self.control().observer(&record))?;
        Ok(reports.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

/// As [`follow`], for a traced run whose checkpoints count its reports from 1. `describe` gets the index of one.
pub(crate) fn follow_trace(
    trace: &[Progress],
    checkpoints: &[usize],
    place: impl Fn(usize) -> Row,
    describe: impl Fn(usize) -> Row,
) -> Result<Vec<Row>> {
    let Some(last) = trace.len().checked_sub(1) else { return Ok(Vec::new()) };
    follow(checkpoints, place, |checkpoint| {
        let index = (checkpoint - 1).min(last);
        let row = describe(index).with("work", trace[index].work);
        let row = row.with("padding", (checkpoint > trace.len()).then_some(true));
        Ok(if index < last { State::GoesOn(row) } else { State::Ends(row) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_grow_by_their_spacing_and_end_at_the_last() {
        assert_eq!(up_to(20, 1.5), [1, 2, 3, 5, 8, 12, 18, 20]);
        assert_eq!(up_to(3, 1.0), [1, 2, 3]);
        assert_eq!(up_to(1, 2.0), [1]);
    }

    #[test]
    fn a_run_that_has_ended_is_repeated_and_one_that_has_failed_is_not() {
        let curve = |ending: fn(Row) -> State| {
            let state_at = |count: usize| {
                assert!(count <= 2, "it was run again after its end");
                let row = Row::new().with("error", 1.0 / count as f64);
                Ok(if count == 2 { ending(row) } else { State::GoesOn(row) })
            };
            follow(&[1, 2, 4], |count| Row::new().with("at", count), state_at).unwrap()
        };
        let padded = Row::new().with("error", 0.5).with("at", 4).with("padding", true);
        assert_eq!(curve(State::Ends)[2], padded);
        assert_eq!(curve(State::Fails).len(), 2);
    }
}
