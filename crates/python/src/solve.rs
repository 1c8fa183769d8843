//! Solving a request, for one vector of column weights or for many at once, and solving a list of requests.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use ot_solvers::named::in_turns;
use ot_solvers::ndarray::ArrayView2;
use ot_solvers::{Plan, Problem, Progress, Result, Solution};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::request::{Job, Request};
use crate::threads::refusal;
use crate::{plan, threads};

struct Solved {
    solution: Solution,
    residuals: Vec<f64>,
    caution: Option<String>,
    has_duals: bool,
}

/// The fields of `ot_repro.Solution`.
#[derive(IntoPyObject)]
pub(crate) struct Answer<'py> {
    status: &'static str,
    objective: f64,
    transport_cost: f64,
    marginal_error: f64,
    gap: Option<f64>,
    iterations: usize,
    mass: f64,
    route: String,
    row_duals: Option<Bound<'py, PyArray1<f64>>>,
    column_duals: Option<Bound<'py, PyArray1<f64>>>,
    _residuals: Vec<f64>,
    _caution: Option<String>,
    _plan: Py<PyAny>,
}

/// An answer for each histogram, or one if there is none.
#[pyfunction]
pub(crate) fn solve<'py>(py: Python<'py>, request: Request) -> PyResult<Vec<Answer<'py>>> {
    let job = request.job()?;
    let (is_brief, cancel) = (job.is_brief(request.threads), &AtomicBool::new(false));
    let work = || run(job, cancel);
    let all = if is_brief {
        threads::run_here(py, work)?
    } else {
        threads::run_until(py, request.threads, cancel, work)?
    };
    all.into_iter().map(|solved| solved.into_answer(py)).collect()
}

/// For each request its answer, or the error that it would have raised alone.
#[pyfunction]
pub(crate) fn solve_many(
    py: Python,
    requests: Vec<Request>,
    threads: usize,
) -> PyResult<Vec<Py<PyAny>>> {
    let jobs: Vec<_> = requests.iter().map(|request| Mutex::new(Some(request.job()))).collect();
    let cancel = &AtomicBool::new(false);
    let take = |index: usize| {
        let job = jobs[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        let job = job.filter(|_| !cancel.load(Ordering::Relaxed))?;
        job.and_then(|job| run(job, cancel).map_err(refusal)).map(|mut all| all.pop()).transpose()
    };
    let all = threads::run_until(py, threads, cancel, || Ok(in_turns(jobs.len(), take)))?;
    let answer = |solved: PyResult<Solved>| match solved.and_then(|solved| solved.into_answer(py)) {
        Ok(answer) => answer.into_py_any(py),
        Err(error) => error.into_py_any(py),
    };
    all.into_iter().flatten().map(answer).collect()
}

fn run(mut job: Job, cancel: &AtomicBool) -> Result<Vec<Solved>> {
    let problem = job.take_input().problem(&job.recipe)?;
    match job.histograms {
        Some(histograms) => solve_each(&job, &problem, histograms, cancel),
        None => Ok(vec![solve_one(&job, &problem, cancel)?]),
    }
}

fn solve_each(
    job: &Job,
    problem: &Problem,
    histograms: ArrayView2<f64>,
    cancel: &AtomicBool,
) -> Result<Vec<Solved>> {
    let together = match job.keeps_residuals {
        true => vec![None; histograms.nrows()],
        false => job.recipe.solve_together(problem, histograms, &job.control.cancel(cancel)),
    };
    let alone = in_turns(histograms.nrows(), |index| {
        (together[index].is_none() && !cancel.load(Ordering::Relaxed)).then(|| {
            solve_one(job, &problem.clone().with_column_weights(histograms.row(index))?, cancel)
        })
    });
    let either = |(together, alone): (Option<Solution>, _)| {
        together.map(|solution| Solved::new(job, problem, solution, Vec::new())).or(alone)
    };
    together.into_iter().zip(alone).filter_map(either).collect()
}

fn solve_one(job: &Job, problem: &Problem, cancel: &AtomicBool) -> Result<Solved> {
    let residuals = Mutex::new(Vec::new());
    let record = |progress: &Progress| {
        if progress.residual.is_finite() {
            residuals.lock().unwrap_or_else(PoisonError::into_inner).push(progress.residual);
        }
        ControlFlow::Continue(())
    };
    let mut control = job.control.cancel(cancel);
    if job.keeps_residuals {
        control = control.observer(&record);
    }
    let solution = job.recipe.solve(problem, &job.input.extras, &control)?;
    Solved::new(
        job,
        problem,
        solution,
        residuals.into_inner().unwrap_or_else(PoisonError::into_inner),
    )
}

impl Solved {
    fn new(
        job: &Job,
        problem: &Problem,
        mut solution: Solution,
        residuals: Vec<f64>,
    ) -> Result<Self> {
        let caution = job.recipe.caution(problem, &solution).map(|caution| caution.message);
        if !job.keeps_plan {
            solution.plan = Plan::from_entries(problem.shape(), [])?;
        }
        Ok(Self { solution, residuals, caution, has_duals: job.recipe.has_duals() })
    }

    fn into_answer(self, py: Python) -> PyResult<Answer> {
        let Self { solution, residuals, caution, has_duals } = self;
        Ok(Answer {
            status: solution.status.name(),
            objective: solution.objective,
            transport_cost: solution.transport_cost,
            marginal_error: solution.marginal_error,
            gap: solution.gap,
            iterations: solution.iterations,
            mass: solution.mass,
            route: solution.route().to_string(),
            row_duals: has_duals.then(|| solution.row_duals.into_pyarray(py)),
            column_duals: has_duals.then(|| solution.column_duals.into_pyarray(py)),
            _residuals: residuals,
            _caution: caution,
            _plan: plan::into_python(py, solution.plan)?,
        })
    }
}
