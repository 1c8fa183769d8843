//! What Python asks to have solved, and the problem that it describes.

use std::time::Duration;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use ot_solvers::named::{Cost, Input, Kind, Recipe};
use ot_solvers::ndarray::ArrayView2;
use ot_solvers::{Classes, Control, Metric, SparseCost};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use crate::parameters;
use crate::plan::Entries;
use crate::threads::refusal;

/// The fields of `ot_repro._request.Request`, which describes them.
#[derive(FromPyObject)]
pub(crate) struct Request<'py> {
    problem: PyBackedStr,
    method: PyBackedStr,
    tol: Option<f64>,
    parameters: Bound<'py, PyDict>,
    dense: Option<PyReadonlyArray2<'py, f64>>,
    sparse: Option<Entries<'py>>,
    source: Option<PyReadonlyArray2<'py, f64>>,
    target: Option<PyReadonlyArray2<'py, f64>>,
    singles: Option<[PyReadonlyArray2<'py, f32>; 2]>,
    metric: PyBackedStr,
    normalize: bool,
    matrix_free: bool,
    a: Option<PyReadonlyArray1<'py, f64>>,
    b: Option<PyReadonlyArray1<'py, f64>>,
    histograms: Option<PyReadonlyArray2<'py, f64>>,
    #[pyo3(from_py_with = classes_of)]
    labels: Option<Classes>,
    row_kernel: Option<PyReadonlyArray2<'py, f64>>,
    col_kernel: Option<PyReadonlyArray2<'py, f64>>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    pub(crate) threads: usize,
    keeps_plan: bool,
    keeps_residuals: bool,
}

/// A request without Python's objects, for threads that do not hold the GIL.
pub(crate) struct Job<'a> {
    pub(crate) recipe: Recipe,
    pub(crate) control: Control<'static>,
    pub(crate) input: Input<'a>,
    /// A row for each problem to solve.
    pub(crate) histograms: Option<ArrayView2<'a, f64>>,
    pub(crate) keeps_plan: bool,
    pub(crate) keeps_residuals: bool,
}

fn view<'a>(array: &'a Option<PyReadonlyArray2<f64>>) -> Option<ArrayView2<'a, f64>> {
    array.as_ref().map(|array| array.as_array())
}

fn classes_of(labels: &Bound<PyAny>) -> PyResult<Option<Classes>> {
    Ok(labels.extract::<Option<Vec<usize>>>()?.as_ref().map(Classes::new))
}

impl Request<'_> {
    fn kind(&self) -> PyResult<Kind> {
        self.problem.parse().map_err(refusal)
    }

    pub(crate) fn recipe(&self) -> PyResult<Recipe> {
        let arguments = parameters::arguments(self.kind()?, &self.parameters)?;
        Recipe::alone(self.kind()?, &self.method, self.tol, &arguments).map_err(refusal)
    }

    pub(crate) fn metric(&self) -> PyResult<Metric> {
        self.metric.parse().map_err(refusal)
    }

    pub(crate) fn control(&self) -> Control<'static> {
        let mut control = Control::default();
        control.max_iterations = self.max_iterations;
        control.time_limit =
            self.time_limit.and_then(|limit| Duration::try_from_secs_f64(limit).ok());
        control
    }

    pub(crate) fn job(&self) -> PyResult<Job<'_>> {
        let (kind, recipe, classes) = (self.kind()?, self.recipe()?, self.labels.as_ref());
        let mut input = Input::new(self.cost(kind)?);
        input.normalize = self.normalize;
        input.matrix_free = self.matrix_free;
        input.weights[0] = self.a.as_ref().map(|a| a.as_slice()).transpose()?;
        input.weights[1] = self.b.as_ref().map(|b| b.as_slice()).transpose()?;
        input.extras.classes = classes;
        input.extras.points = view(&self.source).zip(view(&self.target)).map(Into::into);
        input.extras.kernels = [view(&self.row_kernel), view(&self.col_kernel)];
        if !kind.spec().uses.kernels && input.extras.kernels.iter().any(Option::is_some) {
            return Err(PyValueError::new_err(format!("{kind} takes no row_kernel or col_kernel")));
        }
        if !kind.spec().uses.labels && classes.is_some() {
            let labelled = Kind::ALL.iter().filter(|other| other.spec().uses.labels);
            let labelled = labelled.map(|other| other.name()).collect::<Vec<_>>().join(", ");
            return Err(PyValueError::new_err(format!(
                "{kind} takes no labels; they are for {labelled}"
            )));
        }
        Ok(Job {
            recipe,
            control: self.control(),
            input,
            histograms: view(&self.histograms),
            keeps_plan: self.keeps_plan,
            keeps_residuals: self.keeps_residuals,
        })
    }

    /// Kernels may be built from points that stand beside a cost.
    fn cost(&self, kind: Kind) -> PyResult<Cost<'_>> {
        let clouds = usize::from(self.source.is_some()) + usize::from(self.target.is_some());
        let may_have_cost = clouds == 0 || (clouds == 2 && kind.spec().uses.kernels);
        match (view(&self.dense), &self.sparse) {
            (Some(matrix), _) if may_have_cost => Ok(Cost::Borrowed(matrix)),
            (_, Some(entries)) if may_have_cost => {
                SparseCost::new(entries.shape, entries.triples()?).map(Cost::Pairs).map_err(refusal)
            }
            (None, None) if clouds == 2 => Ok(Cost::Points(self.metric()?)),
            (None, None) if let Some(singles) = &self.singles => {
                Ok(Cost::Singles(singles.each_ref().map(|cloud| cloud.as_array()), self.metric()?))
            }
            _ => Err(PyValueError::new_err("give either a cost, or both source and target points")),
        }
    }
}

impl<'a> Job<'a> {
    /// The input, of which only what stands beside the cost is left here, since a list of pairs is large.
    pub(crate) fn take_input(&mut self) -> Input<'a> {
        let cost = std::mem::replace(&mut self.input.cost, Cost::Points(Metric::SquaredEuclidean));
        Input { cost, ..self.input.clone() }
    }

    /// Whether it is sure to end within a few hundredths of a second, and gains nothing from more threads.
    pub(crate) fn is_brief(&self, threads: usize) -> bool {
        let most_steps = if threads == 1 { 1 << 28 } else { 1 << 21 };
        self.histograms.is_none()
            && self.input.steps(&self.recipe).is_some_and(|steps| steps <= most_steps)
    }
}
