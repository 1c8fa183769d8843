//! The contenders of one cell: their processes and their time limits.

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use ndarray::{Array2, ArrayViewD};
use ot_records::Row;
use ot_results::is_reserved;
use ot_solvers::Plan;
use ot_solvers::named::Kind;
use serde_json::Value;

use super::instance::{Instance, Task};
use super::judge::Judge;
use super::protocol::Returned;
use super::session::{LEAST_START_LIMIT, NoPlan, Session, one_line};
use crate::failure::Result;
use crate::study::context::Context;
use crate::study::program::Program;

/// After so many in a row, a contender without a limit of its own is left out of the rest of the run.
const MOST_SILENCES: usize = 2;

pub(crate) struct Timed {
    pub(crate) seconds: f64,
    pub(crate) matrix: Array2<f64>,
}

/// The contenders of a cell, on one problem. Each is started when it is first needed, and killed with this.
pub(crate) struct Contenders<'c> {
    pub(super) context: &'c Context<'c>,
    task: Task<'c>,
    load: OnceCell<Arc<Vec<u8>>>,
    sessions: Vec<OnceCell<RefCell<Result<Session, NoPlan>>>>,
    /// If only the fastest matters: its time so far.
    pub(super) to_beat: Option<Cell<f64>>,
}

impl<'c> Contenders<'c> {
    pub(crate) fn new(context: &'c Context<'c>, instance: Instance<'c>) -> Self {
        Self::on(context, Task::Transport(instance))
    }

    /// For a problem whose result is a matrix of this shape, and no plan.
    pub(crate) fn for_matrix(
        context: &'c Context<'c>,
        arrays: &'c [(&str, ArrayViewD<'c, f64>)],
        shape: (usize, usize),
    ) -> Self {
        Self::on(context, Task::Matrix { arrays, shape })
    }

    fn on(context: &'c Context<'c>, task: Task<'c>) -> Self {
        let sessions = context.solvers().iter().map(|_| OnceCell::new()).collect();
        Self { context, task, load: OnceCell::new(), sessions, to_beat: None }
    }

    /// Stops a contender that is far slower than one before it.
    pub(crate) fn impatient(self) -> Self {
        Self { to_beat: Some(Cell::new(f64::INFINITY)), ..self }
    }

    /// A judge for the problem, unless there is no contender to judge.
    pub(crate) fn judge(
        &self,
        problem: Kind,
        parameters: &Row,
        tolerance: f64,
    ) -> Result<Option<Judge<'c>>> {
        let Task::Transport(instance) = self.task else { return Ok(None) };
        let new = || Judge::new(instance, problem, parameters, tolerance, &self.context.control());
        (!self.sessions.is_empty()).then(new).transpose()
    }

    /// For a study without a clock: a contender's plan, or else the row that says why there is none.
    pub(crate) fn plan(
        &self,
        solver: usize,
        parameters: &Row,
        tolerance: f64,
    ) -> Result<Plan, Row> {
        let plan =
            self.solve(solver, parameters, tolerance, 1).and_then(|_| self.last_plan(solver));
        plan.map_err(|no_plan| self.row_of(solver, &no_plan))
    }

    pub(super) fn solver(&self, solver: usize) -> &Program {
        &self.context.solvers()[solver]
    }

    fn own_limit(&self, solver: usize) -> Duration {
        self.context.limit_of(self.solver(solver))
    }

    /// The allowance is for what a first solve compiles.
    fn solve_limit(&self, solver: usize) -> Duration {
        let to_beat = self.to_beat.as_ref().map_or(f64::INFINITY, Cell::get);
        let patience = Duration::try_from_secs_f64(4.0 + 3.0 * to_beat).unwrap_or(Duration::MAX);
        self.own_limit(solver).min(patience)
    }

    fn session(&self, index: usize) -> RefMut<'_, Result<Session, NoPlan>> {
        let solver = self.solver(index);
        let open = || {
            let silences = solver.silences.load(Ordering::Relaxed);
            if silences >= MOST_SILENCES
                && solver.spec.time_limit.is_none()
                && self.to_beat.is_none()
            {
                return Err(NoPlan::not_started(
                    "it had passed the time limit in the cells before; give it a time_limit to try it in all",
                ));
            }
            let load = self
                .load
                .get_or_init(|| self.task.load_message(self.context.program_seed()).into());
            self.context.start(solver, load, self.task.shape())
        };
        self.sessions[index].get_or_init(|| open().into()).borrow_mut()
    }

    /// A contender's time does not count towards the cell's limit, which would fail the other methods too.
    fn ask<T>(
        &self,
        solver: usize,
        request: impl FnOnce(&mut Session) -> Result<T, NoPlan>,
    ) -> Result<T, NoPlan> {
        let started = Instant::now();
        let answer =
            self.session(solver).as_mut().map_err(|no_plan| no_plan.clone()).and_then(request);
        self.context.extend_deadline(started.elapsed());
        let silences = &self.solver(solver).silences;
        match answer {
            Ok(_) => silences.store(0, Ordering::Relaxed),
            Err(NoPlan::Silent(_)) => _ = silences.fetch_add(1, Ordering::Relaxed),
            Err(_) => {}
        }
        answer
    }

    pub(super) fn solve(
        &self,
        solver: usize,
        parameters: &Row,
        tolerance: f64,
        count: usize,
    ) -> Result<f64, NoPlan> {
        self.solve_with(solver, &self.all_parameters(solver, parameters), tolerance, count)
    }

    /// The problem's, and over them its own.
    pub(super) fn all_parameters(&self, solver: usize, of_problem: &Row) -> Row {
        let parameters = of_problem.clone().with("threads", rayon::current_num_threads());
        parameters.and(&self.solver(solver).spec.parameters)
    }

    /// The seconds of each of `count` solves, with exactly these parameters.
    pub(super) fn solve_with(
        &self,
        solver: usize,
        parameters: &Row,
        tolerance: f64,
        count: usize,
    ) -> Result<f64, NoPlan> {
        self.ask(solver, |session| {
            session.solve(parameters, tolerance, count, self.solve_limit(solver))
        })
    }

    /// The columns that came with its last plan, and `self_reported`, which lists them. A name that the
    /// experiment uses for something else gets `reported_` before it.
    pub(crate) fn own_report(&self, solver: usize) -> Row {
        let session = self.session(solver);
        let mut row = Row::new();
        for (name, value) in session.iter().flat_map(|session| session.report.iter()) {
            let name = name.replace(|letter: char| !letter.is_alphanumeric(), "_");
            let is_count = ["iterations", "work"].contains(&name.as_str()) && value.is_number();
            let is_taken = self.context.trial.columns.contains(&name) || is_reserved(&name);
            let name = if is_taken && !is_count { format!("reported_{name}") } else { name };
            match value {
                Value::String(text) => row.set(&name, one_line(text)),
                Value::Number(_) | Value::Bool(_) => row.set(&name, value.clone()),
                _ => {}
            }
        }
        let names: Vec<&str> = row.iter().map(|(name, _)| name.as_str()).collect();
        let listed = (!names.is_empty()).then(|| names.join(" "));
        row.with("self_reported", listed)
    }

    /// Its `method`, and its point of a grid.
    pub(crate) fn name_of(&self, solver: usize) -> Row {
        let Program { name, point, .. } = self.solver(solver);
        Row::new().with("method", name.as_str()).and(point)
    }

    /// Grades its last plan. `known` is what its row has already.
    pub(super) fn grade(
        &self,
        solver: usize,
        judge: &Judge,
        tolerance: f64,
        known: &Row,
    ) -> Result<Row, NoPlan> {
        let plan = self.last_plan(solver)?;
        let started = Instant::now();
        let judged = judge.of_foreign(
            self.name_of(solver).and(known).and(&self.own_report(solver)),
            plan,
            tolerance,
        );
        self.context.extend_deadline(started.elapsed());
        judged.map_err(|failure| NoPlan::Failed(failure.to_string()))
    }

    fn last_result(&self, solver: usize) -> Result<Returned, NoPlan> {
        let limit = self.own_limit(solver).max(LEAST_START_LIMIT);
        self.ask(solver, |session| session.result(limit))
    }

    pub(super) fn last_plan(&self, solver: usize) -> Result<Plan, NoPlan> {
        self.last_result(solver)?.plan().map_err(NoPlan::Failed)
    }

    /// A contender's matrix with its time, or else the row that says why there is none.
    pub(crate) fn timed_matrix(&self, solver: usize, parameters: &Row) -> Result<Timed, Row> {
        let timed = self.solve(solver, parameters, 0.0, 1).and_then(|seconds| {
            let matrix = self.last_result(solver)?.matrix().map_err(NoPlan::Failed)?;
            Ok(Timed { seconds, matrix })
        });
        timed.map_err(|no_plan| self.row_of(solver, &no_plan))
    }

    pub(super) fn row_of(&self, solver: usize, no_plan: &NoPlan) -> Row {
        let row = self.name_of(solver);
        match no_plan {
            NoPlan::Skipped(cause) => row.with("status", "skipped").with("message", cause.as_str()),
            // In a race against all comers, to be too slow is a result.
            NoPlan::Silent(limit) if self.to_beat.is_some() => row
                .with("status", "stopped")
                .with("reached", false)
                .with("stopped_after", limit.as_secs_f64()),
            _ => row.failed(&no_plan.cause()),
        }
    }
}
