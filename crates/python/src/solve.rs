//! Solving a request, for one vector of column weights or for many at once.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use ot_solvers::ndarray::ArrayView2;
use ot_solvers::{Plan, Problem, Progress, Result, Solution};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::request::{Job, Request};
use crate::{plan, threads};

struct Solved {
    solution: Solution,
    residuals: Vec<f64>,
    caution: Option<String>,
}

/// The keyword arguments of `ot_repro.Solution`.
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
    let classes = request.classes();
    let job = request.job(classes.as_ref())?;
    let cancel = &AtomicBool::new(false);
    let all = threads::run_until(py, request.threads, cancel, || {
        let problem = job.input.clone().problem(&job.recipe)?;
        match job.histograms {
            Some(histograms) => solve_each(&job, &problem, histograms, cancel),
            None => Ok(vec![solve_one(&job, &problem, cancel)?]),
        }
    })?;
    let has_duals = job.recipe.has_duals();
    let answer = |Solved { solution, residuals, caution }| {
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
    };
    all.into_iter().map(answer).collect()
}

/// Each thread takes the next histogram, so that no more kernels are alive than there are threads.
fn solve_each(
    job: &Job,
    problem: &Problem,
    histograms: ArrayView2<f64>,
    cancel: &AtomicBool,
) -> Result<Vec<Solved>> {
    let next = AtomicUsize::new(0);
    let take_turns = |_| {
        let mut solved_here = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= histograms.nrows() || cancel.load(Ordering::Relaxed) {
                return solved_here;
            }
            let weighted = problem.clone().with_column_weights(histograms.row(index));
            solved_here
                .push((index, weighted.and_then(|problem| solve_one(job, &problem, cancel))));
        }
    };
    let takers = rayon::current_num_threads().min(histograms.nrows());
    let mut all: Vec<_> = (0..takers).into_par_iter().flat_map_iter(take_turns).collect();
    all.sort_by_key(|&(index, _)| index);
    all.into_iter().map(|(_, solved)| solved).collect()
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
    let mut solution = job.recipe.solve(problem, &job.input.extras, &control)?;
    let caution = job.recipe.caution(problem, &solution).map(|caution| caution.message);
    if !job.keeps_plan {
        solution.plan = Plan::from_entries(problem.shape(), [])?;
    }
    let residuals = residuals.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(Solved { solution, residuals, caution })
}
