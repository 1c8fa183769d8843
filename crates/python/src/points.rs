//! Distances between points, and moving points along a plan.

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use ot_solvers::adaptation::barycentric_mapping;
use ot_solvers::{Metric, Plan};
use pyo3::prelude::*;

use crate::plan::CompactPlan;
use crate::threads::{self, refusal};

#[pyfunction]
pub(crate) fn cost_matrix<'py>(
    py: Python<'py>,
    source: PyReadonlyArray2<f64>,
    target: PyReadonlyArray2<f64>,
    metric: &str,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let metric: Metric = metric.parse().map_err(refusal)?;
    let (source, target) = (source.as_array(), target.as_array());
    let matrix = threads::run(py, 0, || ot_solvers::cost_matrix(source, target, metric))?;
    Ok(matrix.into_pyarray(py))
}

#[derive(FromPyObject)]
pub(crate) enum GivenPlan<'py> {
    Compact(Bound<'py, CompactPlan>),
    Dense(PyReadonlyArray2<'py, f64>),
}

#[derive(IntoPyObject)]
pub(crate) struct Moved<'py> {
    points: Bound<'py, PyArray2<f64>>,
    without_mass: Vec<usize>,
}

/// Moves the source along the plan, or else the `new_points`.
#[pyfunction]
pub(crate) fn map_points<'py>(
    py: Python<'py>,
    plan: GivenPlan,
    source: PyReadonlyArray2<f64>,
    target: PyReadonlyArray2<f64>,
    new_points: Option<PyReadonlyArray2<f64>>,
    threads: usize,
) -> PyResult<Moved<'py>> {
    let copy;
    let plan = match &plan {
        GivenPlan::Compact(plan) => &plan.get().0,
        GivenPlan::Dense(matrix) => {
            let matrix = matrix.as_array();
            copy = py.detach(|| Plan::try_from(matrix)).map_err(refusal)?;
            &copy
        }
    };
    let (source, target) = (source.as_array(), target.as_array());
    let new_points = new_points.as_ref().map(|points| points.as_array());
    let mapped = threads::run(py, threads, || {
        let mut mapped = barycentric_mapping(plan, target)?;
        if let Some(points) = new_points {
            mapped.points = mapped.extend(source, points)?;
        }
        Ok(mapped)
    })?;
    Ok(Moved { points: mapped.points.into_pyarray(py), without_mass: mapped.without_mass })
}
