//! Plans on the Python side: a NumPy array if the solver held a matrix, and otherwise a [`CompactPlan`].

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use ot_solvers::Plan;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::threads::{self, refusal};

/// A sparse matrix in coordinate form.
#[derive(FromPyObject)]
pub(crate) struct Entries<'py> {
    pub(crate) shape: (usize, usize),
    rows: PyReadonlyArray1<'py, usize>,
    columns: PyReadonlyArray1<'py, usize>,
    values: PyReadonlyArray1<'py, f64>,
}

impl Entries<'_> {
    pub(crate) fn triples(&self) -> PyResult<impl Iterator<Item = (usize, usize, f64)> + Send> {
        let pairs = self.rows.as_slice()?.iter().zip(self.columns.as_slice()?);
        Ok(pairs.zip(self.values.as_slice()?).map(|((&row, &column), &value)| (row, column, value)))
    }
}

#[derive(IntoPyObject)]
struct Listed<'py> {
    shape: (usize, usize),
    rows: Bound<'py, PyArray1<usize>>,
    columns: Bound<'py, PyArray1<usize>>,
    values: Bound<'py, PyArray1<f64>>,
}

/// A plan that takes less memory than its matrix.
#[pyclass(frozen, module = "ot_repro._native")]
pub(crate) struct CompactPlan(pub(crate) Plan);

#[pymethods]
impl CompactPlan {
    #[new]
    fn new(entries: Entries) -> PyResult<Self> {
        Plan::from_entries(entries.shape, entries.triples()?).map(Self).map_err(refusal)
    }

    fn dense<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (n, m) = self.0.shape();
        // A small plan is formed in less time than it takes to hand the work over.
        let matrix = if n.saturating_mul(m) <= 1 << 14 {
            self.0.to_dense().map_err(refusal)?
        } else {
            threads::run(py, 1, || self.0.to_dense())?
        };
        Ok(matrix.into_pyarray(py))
    }

    fn entries<'py>(&self, py: Python<'py>) -> PyResult<Listed<'py>> {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        threads::run(py, 1, || {
            self.0.for_each_entry(|row, column, mass| {
                rows.push(row);
                columns.push(column);
                values.push(mass);
            });
            Ok(())
        })?;
        Ok(Listed {
            shape: self.0.shape(),
            rows: rows.into_pyarray(py),
            columns: columns.into_pyarray(py),
            values: values.into_pyarray(py),
        })
    }
}

pub(crate) fn into_python(py: Python, plan: Plan) -> PyResult<Py<PyAny>> {
    if plan.is_dense() {
        plan.into_dense().map_err(refusal)?.into_pyarray(py).into_py_any(py)
    } else {
        CompactPlan(plan).into_py_any(py)
    }
}
