//! What Python asks to have solved, and the problem that it describes.

use std::time::Duration;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use ot_solvers::named::{Kind, Recipe};
use ot_solvers::ndarray::{ArrayView1, ArrayView2};
use ot_solvers::{
    Classes, Control, Metric, PointCost, Problem, Result, SparseCost, normalize_by_max,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::parameters;
use crate::plan::Entries;
use crate::threads::refusal;

/// The fields of `ot_repro._request.Request`, which describes them.
#[derive(FromPyObject)]
pub(crate) struct Request<'py> {
    problem: String,
    method: String,
    tol: Option<f64>,
    parameters: Bound<'py, PyDict>,
    dense: Option<PyReadonlyArray2<'py, f64>>,
    sparse: Option<Entries<'py>>,
    source: Option<PyReadonlyArray2<'py, f64>>,
    target: Option<PyReadonlyArray2<'py, f64>>,
    metric: String,
    normalize: bool,
    matrix_free: bool,
    a: Option<PyReadonlyArray1<'py, f64>>,
    histograms: Option<PyReadonlyArray2<'py, f64>>,
    labels: Option<Vec<usize>>,
    row_kernel: Option<PyReadonlyArray2<'py, f64>>,
    col_kernel: Option<PyReadonlyArray2<'py, f64>>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    pub(crate) threads: usize,
    keeps_plan: bool,
    keeps_residuals: bool,
}

/// A request without Python's objects, for threads that do not hold the GIL.
pub(crate) struct Task<'a> {
    pub(crate) recipe: Recipe,
    pub(crate) control: Control<'static>,
    cost: Cost<'a>,
    /// The kernels of sum-of-norms may be built from them, also beside a cost.
    pub(crate) clouds: Option<[ArrayView2<'a, f64>; 2]>,
    normalize: bool,
    matrix_free: bool,
    a: Option<ArrayView1<'a, f64>>,
    /// A row for each problem to solve.
    pub(crate) histograms: Option<ArrayView2<'a, f64>>,
    pub(crate) classes: Option<Classes>,
    pub(crate) kernels: [Option<ArrayView2<'a, f64>>; 2],
    pub(crate) keeps_plan: bool,
    pub(crate) keeps_residuals: bool,
}

enum Cost<'a> {
    Dense(ArrayView2<'a, f64>),
    Sparse(SparseCost),
    Points { clouds: [ArrayView2<'a, f64>; 2], metric: Metric },
}

fn view<'a>(array: &'a Option<PyReadonlyArray2<f64>>) -> Option<ArrayView2<'a, f64>> {
    array.as_ref().map(|array| array.as_array())
}

impl Request<'_> {
    pub(crate) fn task(&self) -> PyResult<Task<'_>> {
        let kind: Kind = self.problem.parse().map_err(refusal)?;
        let arguments = parameters::arguments(kind, &self.parameters)?;
        let recipe = Recipe::alone(kind, &self.method, self.tol, &arguments).map_err(refusal)?;
        let kernels = [view(&self.row_kernel), view(&self.col_kernel)];
        if kind != Kind::SumOfNorms && kernels.iter().any(Option::is_some) {
            return Err(PyValueError::new_err(format!("{kind} takes no row_kernel or col_kernel")));
        }
        let clouds = view(&self.source).zip(view(&self.target)).map(Into::into);
        let mut control = Control::default();
        control.max_iterations = self.max_iterations;
        control.time_limit =
            self.time_limit.and_then(|limit| Duration::try_from_secs_f64(limit).ok());
        Ok(Task {
            recipe,
            control,
            cost: self.cost(kind, clouds)?,
            clouds,
            normalize: self.normalize,
            matrix_free: self.matrix_free,
            a: self.a.as_ref().map(|a| a.as_array()),
            histograms: view(&self.histograms),
            classes: self.labels.as_ref().map(Classes::new),
            kernels,
            keeps_plan: self.keeps_plan,
            keeps_residuals: self.keeps_residuals,
        })
    }

    fn cost<'a>(
        &'a self,
        kind: Kind,
        clouds: Option<[ArrayView2<'a, f64>; 2]>,
    ) -> PyResult<Cost<'a>> {
        let has_no_points = self.source.is_none() && self.target.is_none();
        let may_have_cost = has_no_points || (kind == Kind::SumOfNorms && clouds.is_some());
        match (view(&self.dense), &self.sparse, clouds) {
            (Some(matrix), ..) if may_have_cost => Ok(Cost::Dense(matrix)),
            (_, Some(entries), _) if may_have_cost => {
                SparseCost::new(entries.shape, entries.triples()).map(Cost::Sparse).map_err(refusal)
            }
            (None, None, Some(clouds)) => {
                Ok(Cost::Points { clouds, metric: self.metric.parse().map_err(refusal)? })
            }
            _ => Err(PyValueError::new_err("give either a cost, or both source and target points")),
        }
    }
}

impl Task<'_> {
    /// Calls `solve` with the problem, whose columns have no weights yet. It may borrow a matrix made here.
    pub(crate) fn with_problem<T>(&self, solve: impl FnOnce(Problem) -> Result<T>) -> Result<T> {
        let weigh_and_solve = |problem: Problem| match self.a {
            Some(a) => solve(problem.with_row_weights(a)?),
            None => solve(problem),
        };
        let mut matrix = match &self.cost {
            Cost::Dense(matrix) if self.normalize => matrix.to_owned(),
            Cost::Dense(matrix) => return weigh_and_solve(Problem::new(matrix.view())?),
            Cost::Sparse(pairs) => return weigh_and_solve(Problem::from_sparse(pairs.clone())),
            Cost::Points { clouds: [source, target], metric } => {
                let points = PointCost::new(source.view(), target.view(), *metric)?;
                if self.recipe.takes_points(&points, self.matrix_free)? {
                    let points = if self.normalize { points.normalized() } else { points };
                    return weigh_and_solve(Problem::from_points(points));
                }
                points.to_matrix()?
            }
        };
        if self.normalize {
            normalize_by_max(&mut matrix);
        }
        weigh_and_solve(Problem::new(matrix.view())?)
    }
}
