//! Solving a request, for one vector of column weights or for many at once.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use ot_solvers::named::Extras;
use ot_solvers::ndarray::ArrayView2;
use ot_solvers::{Plan, Problem, Progress, Result, Solution};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::plan;
use crate::request::{Request, Task};
use crate::threads::{self, Cancel};

struct Solved {
    solution: Solution,
    residuals: Vec<f64>,
    stray_mass: Option<f64>,
    moves_no_mass: bool,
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
    _stray_mass: Option<f64>,
    _moves_no_mass: bool,
    _plan: Py<PyAny>,
}

/// An answer for each histogram, or one if there is none.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    request: Request,
    cancel: &Cancel,
) -> PyResult<Vec<Answer<'py>>> {
    let task = request.task()?;
    let all = threads::run_until(py, request.threads, cancel, || {
        let cancel = &cancel.0;
        task.with_problem(|problem| match task.histograms {
            Some(histograms) => solve_each(&task, &problem, histograms, cancel),
            None => Ok(vec![solve_one(&task, &problem, cancel)?]),
        })
    })?;
    let has_duals = task.recipe.has_duals();
    let answer = |Solved { solution, residuals, stray_mass, moves_no_mass }| {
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
            _stray_mass: stray_mass,
            _moves_no_mass: moves_no_mass,
            _plan: plan::into_python(py, solution.plan)?,
        })
    };
    all.into_iter().map(answer).collect()
}

/// Each thread takes the next histogram, so that no more kernels are alive than there are threads.
fn solve_each(
    task: &Task,
    problem: &Problem,
    histograms: ArrayView2<f64>,
    cancel: &AtomicBool,
) -> Result<Vec<Solved>> {
    let next = AtomicUsize::new(0);
    let take_turns = |_| {
        let mut own = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= histograms.nrows() || cancel.load(Ordering::Relaxed) {
                return own;
            }
            let weighted = problem.clone().with_column_weights(histograms.row(index));
            own.push((index, weighted.and_then(|problem| solve_one(task, &problem, cancel))));
        }
    };
    let takers = rayon::current_num_threads().min(histograms.nrows());
    let mut all: Vec<_> = (0..takers).into_par_iter().flat_map_iter(take_turns).collect();
    all.sort_by_key(|&(index, _)| index);
    all.into_iter().map(|(_, solved)| solved).collect()
}

fn solve_one(task: &Task, problem: &Problem, cancel: &AtomicBool) -> Result<Solved> {
    let mut extras = Extras::default();
    extras.classes = task.classes.as_ref();
    extras.points = task.clouds.map(|clouds| clouds.map(ArrayView2::reborrow));
    extras.kernels = task.kernels.map(|kernel| kernel.map(ArrayView2::reborrow));
    let residuals = Mutex::new(Vec::new());
    let record = |progress: &Progress| {
        if progress.residual.is_finite() {
            residuals.lock().unwrap_or_else(PoisonError::into_inner).push(progress.residual);
        }
        ControlFlow::Continue(())
    };
    let mut control = task.control.cancel(cancel);
    if task.keeps_residuals {
        control = control.observer(&record);
    }
    let mut solution = task.recipe.solve(problem, &extras, &control)?;
    let stray_mass = task.recipe.stray_mass(problem, &solution);
    let moves_no_mass = task.recipe.moves_no_mass(problem, &solution);
    if !task.keeps_plan {
        solution.plan = Plan::from_entries(problem.shape(), [])?;
    }
    let residuals = residuals.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(Solved { solution, residuals, stray_mass, moves_no_mass })
}
