//! The transport costs between all clouds of a list.

use std::sync::atomic::AtomicBool;

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use ot_solvers::Status;
use ot_solvers::named::Cloud;
use pyo3::prelude::*;

use crate::request::Request;
use crate::threads;

#[derive(IntoPyObject)]
pub(crate) struct Table<'py> {
    /// NaN where the solve raised an error.
    costs: Bound<'py, PyArray2<f64>>,
    troubles: Vec<Trouble>,
}

/// A pair without a converged solution.
#[derive(IntoPyObject)]
struct Trouble {
    source: usize,
    target: usize,
    cause: String,
}

/// Of the request, only the problem's settings count.
#[pyfunction]
pub(crate) fn pairwise<'py>(
    py: Python<'py>,
    request: Request,
    points: Vec<PyReadonlyArray2<f64>>,
    weights: Vec<Option<PyReadonlyArray1<f64>>>,
) -> PyResult<Table<'py>> {
    let mut clouds = Vec::new();
    for (points, weights) in points.iter().zip(&weights) {
        let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        clouds.push(Cloud::new(points.as_array(), weights));
    }
    let (recipe, metric, cancel) = (request.recipe()?, request.metric()?, &AtomicBool::new(false));
    let control = request.control().cancel(cancel);
    let outcomes = threads::run_until(py, request.threads, cancel, || {
        Ok(recipe.pairwise(&clouds, metric, &control))
    })?;
    let mut troubles = Vec::new();
    for ((source, target), outcome) in outcomes.indexed_iter() {
        let cause = match outcome {
            Ok(outcome) if outcome.status == Status::Converged => continue,
            Ok(outcome) => format!("the solve ended as {}", outcome.status),
            Err(error) => error.to_string(),
        };
        troubles.push(Trouble { source, target, cause });
    }
    let costs =
        outcomes.map(|outcome| outcome.as_ref().map_or(f64::NAN, |outcome| outcome.transport_cost));
    Ok(Table { costs: costs.into_pyarray(py), troubles })
}
