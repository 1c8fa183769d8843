//! Transport plans, in whichever form a solver has them.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};

use crate::kernels::arrays::{add_up_pairs, row_major, to_array};
use crate::problem::gather;
use crate::problem::point_cost::PointCost;
use crate::{Error, Problem, Result, kernels};

/// An `n × m` transport plan: sparse, dense, or factored into potentials and points.
#[derive(Clone, Debug)]
pub struct Plan {
    shape: (usize, usize),
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    /// Sorted by row, then column.
    Sparse(Vec<(u32, u32, f64)>),
    Dense(Vec<f64>),
    /// `diag(x) K diag(y)`, for a kernel that many plans share.
    Scaled {
        kernel: Arc<Vec<f64>>,
        x: Vec<f64>,
        y: Vec<f64>,
    },
    Factored {
        factors: Arc<Factors>,
        /// The rows and the columns of the plan that the factors' own stand for; the others are empty.
        places: [Vec<usize>; 2],
    },
}

/// The plan `x_i exp((f_i + g_j - C_ij) / η) y_j` between two clouds.
///
/// The scalings stay apart from the duals, whose rounding would swallow them where `C / η` is large.
#[derive(Debug)]
pub(crate) struct Factors {
    pub(crate) cost: Arc<PointCost>,
    pub(crate) f: Vec<f64>,
    pub(crate) g: Vec<f64>,
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
    pub(crate) eta: f64,
    /// Smaller exponents give 0.
    pub(crate) floor: f64,
}

impl Factors {
    /// Without scalings.
    pub(crate) fn of_duals(cost: Arc<PointCost>, f: Vec<f64>, g: Vec<f64>, eta: f64) -> Self {
        let (x, y) = (vec![1.0; f.len()], vec![1.0; g.len()]);
        Self { cost, f, g, x, y, eta, floor: kernels::EXP_FLOOR }
    }

    /// Writes row `i`, adds it to `columns`, and returns its mass and its cost.
    pub(crate) fn form_row(
        &self,
        i: usize,
        costs: &[f64],
        row: &mut [f64],
        columns: &mut [f64],
    ) -> (f64, f64) {
        kernels::gibbs_row(row, costs, self.f[i], &self.g, self.eta, self.floor);
        kernels::plan_row(row, self.x[i], &self.y, costs, columns)
    }

    /// In the blocks of the solver's own passes, so that the costs are rounded as they were there.
    fn for_each_row(&self, mut visit: impl FnMut(usize, &[f64])) {
        let (n, m) = self.cost.shape();
        let height = kernels::block_rows(n, m);
        let mut row = vec![0.0; m];
        let mut columns = vec![0.0; m];
        for first in (0..n).step_by(height) {
            self.cost.for_each_row(first..n.min(first + height), |i, costs| {
                self.form_row(i, costs, &mut row, &mut columns);
                visit(i, &row);
            });
        }
    }
}

impl Plan {
    pub(crate) fn sparse(shape: (usize, usize), entries: Vec<(u32, u32, f64)>) -> Self {
        if entries.is_sorted_by_key(|&(i, j, _)| u64::from(i) << 32 | u64::from(j)) {
            return Self::sorted(shape, entries);
        }
        // Rows have few entries each, so counting them beats comparing.
        let mut places = vec![0; shape.0 + 1];
        entries.iter().for_each(|entry| places[entry.0 as usize + 1] += 1);
        (0..shape.0).for_each(|row| places[row + 1] += places[row]);
        let mut sorted = entries.clone();
        for entry in entries {
            sorted[places[entry.0 as usize]] = entry;
            places[entry.0 as usize] += 1;
        }
        sorted
            .chunk_by_mut(|p, q| p.0 == q.0)
            .for_each(|row| row.sort_unstable_by_key(|entry| entry.1));
        Self::sorted(shape, sorted)
    }

    /// The same for entries that are sorted by row, then column.
    pub(crate) fn sorted(shape: (usize, usize), mut entries: Vec<(u32, u32, f64)>) -> Self {
        entries.retain(|entry| entry.2 != 0.0);
        Self { shape, form: Form::Sparse(entries) }
    }

    pub(crate) fn dense(shape: (usize, usize), values: Vec<f64>) -> Self {
        Self { shape, form: Form::Dense(values) }
    }

    pub(crate) fn scaled(kernel: Arc<Vec<f64>>, x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { shape: (x.len(), y.len()), form: Form::Scaled { kernel, x, y } }
    }

    pub(crate) fn factored(factors: Factors) -> Self {
        let (n, m) = factors.cost.shape();
        let places = [n, m].map(|len| (0..len).collect());
        Self { shape: (n, m), form: Form::Factored { factors: Arc::new(factors), places } }
    }

    /// Wraps a sparse plan computed elsewhere: `(row, column, mass)` triples, counted from 0. Masses
    /// given for one pair add up.
    ///
    /// # Errors
    /// If the shape is empty, a pair lies outside it, or a mass is not finite.
    pub fn from_entries(
        shape: (usize, usize),
        triples: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        if shape.0 == 0 || shape.1 == 0 {
            return Err(Error::Empty { what: "the plan" });
        }
        let mut entries = Vec::new();
        for (row, column, value) in triples {
            let requirement = match (u32::try_from(row), u32::try_from(column)) {
                _ if !value.is_finite() => "finite",
                (Ok(i), Ok(j)) if row < shape.0 && column < shape.1 => {
                    entries.push((i, j, value));
                    continue;
                }
                _ => "within the plan's shape",
            };
            return Err(Error::Entry {
                what: "the plan",
                index: vec![row, column],
                value,
                requirement,
            });
        }
        add_up_pairs(&mut entries, |&(i, j, _)| [i, j], |(_, _, mass)| mass);
        Ok(Self::sparse(shape, entries))
    }

    /// Whether [`Self::into_dense`] costs nothing.
    #[doc(hidden)]
    pub fn is_dense(&self) -> bool {
        matches!(self.form, Form::Dense(_))
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Calls `visit(row, column, mass)` for each nonzero entry, row by row.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        match &self.form {
            Form::Sparse(entries) => {
                entries.iter().for_each(|&(i, j, mass)| visit(i as usize, j as usize, mass))
            }
            _ => self.for_each_row(|i, row| {
                row.iter()
                    .enumerate()
                    .filter(|&(_, &mass)| mass != 0.0)
                    .for_each(|(j, &mass)| visit(i, j, mass));
            }),
        }
    }

    /// Calls `visit(index, row)` for each row in turn, without forming the whole matrix.
    pub fn for_each_row(&self, mut visit: impl FnMut(usize, &[f64])) {
        self.visit_rows(&mut visit);
    }

    /// It is not generic, so that the rows are formed by optimised code however the caller is built.
    fn visit_rows(&self, visit: &mut dyn FnMut(usize, &[f64])) {
        let (n, m) = self.shape;
        let mut row = vec![0.0; m];
        match &self.form {
            Form::Dense(values) => {
                values.chunks_exact(m).enumerate().for_each(|(i, row)| visit(i, row))
            }
            Form::Sparse(entries) => {
                let mut rest = entries.as_slice();
                for i in 0..n {
                    let own;
                    (own, rest) =
                        rest.split_at(rest.partition_point(|entry| entry.0 as usize == i));
                    own.iter().for_each(|&(_, j, mass)| row[j as usize] = mass);
                    visit(i, &row);
                    own.iter().for_each(|&(_, j, _)| row[j as usize] = 0.0);
                }
            }
            Form::Scaled { kernel, x, y } => {
                for (i, (entries, x)) in kernel.chunks_exact(m).zip(x).enumerate() {
                    row.iter_mut()
                        .zip(entries)
                        .zip(y)
                        .for_each(|((out, entry), y)| *out = entry * y * x);
                    visit(i, &row);
                }
            }
            Form::Factored { factors, .. } if factors.cost.shape() == self.shape => {
                factors.for_each_row(visit)
            }
            Form::Factored { factors, places: [rows, columns] } => {
                let empty = vec![0.0; m];
                let mut next = 0;
                factors.for_each_row(|k, masses| {
                    (next..rows[k]).for_each(|i| visit(i, &empty));
                    columns.iter().zip(masses).for_each(|(&j, &mass)| row[j] = mass);
                    visit(rows[k], &row);
                    next = rows[k] + 1;
                });
                (next..n).for_each(|i| visit(i, &empty));
            }
        }
    }

    /// `(P 1, Pᵀ 1)`.
    pub fn marginals(&self) -> (Array1<f64>, Array1<f64>) {
        let (mut rows, mut columns) = (vec![0.0; self.shape.0], vec![0.0; self.shape.1]);
        match self.form {
            Form::Sparse(_) => self.for_each_entry(|i, j, mass| {
                rows[i] += mass;
                columns[j] += mass;
            }),
            _ => self.for_each_row(|i, row| {
                rows[i] = kernels::sum(row);
                kernels::add_scaled(&mut columns, 1.0, row);
            }),
        }
        (rows.into(), columns.into())
    }

    /// The matrix, which costs nothing if the solver already holds it.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn into_dense(self) -> Result<Array2<f64>> {
        match self.form {
            Form::Dense(values) => Ok(to_array(self.shape, values)),
            _ => self.to_dense(),
        }
    }

    /// The same plan, stored as a matrix.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn densified(self) -> Result<Self> {
        Ok(Self::dense(self.shape, self.into_dense()?.into_raw_vec_and_offset().0))
    }

    /// A copy of the matrix.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn to_dense(&self) -> Result<Array2<f64>> {
        let (n, m) = self.shape;
        if let Form::Sparse(entries) = &self.form {
            // Pages without an entry are never touched, so huge pages would only add work.
            kernels::check_matrices("a dense plan", 1, (n, m))?;
            let mut values = vec![0.0; n * m];
            entries.iter().for_each(|&(i, j, mass)| values[i as usize * m + j as usize] = mass);
            return Ok(to_array(self.shape, values));
        }
        let mut values = kernels::zeros(n, m)?;
        self.for_each_row(|i, row| values[i * m..][..m].copy_from_slice(row));
        Ok(to_array(self.shape, values))
    }

    /// A plan near this one that has the problem's marginals: Algorithm 2 of Altschuler, Weed and Rigollet (2017),
    /// once negative entries are dropped.
    ///
    /// # Errors
    /// If the shapes or the problem's two masses differ, or it does not fit in memory.
    #[doc(hidden)]
    pub fn rounded(&self, problem: &Problem) -> Result<Self> {
        let (found, expected) = (self.shape, problem.shape());
        if found != expected {
            return Err(Error::Shape { what: "the plan", found, expected });
        }
        let balanced = problem.balanced()?;
        let mut masses = self.to_dense()?.into_raw_vec_and_offset().0;
        kernels::round_to_marginals(&mut masses, balanced.a(), balanced.b());
        Ok(Self::dense(self.shape, masses))
    }

    /// `P · right`, row-major, for a row-major `right` with `width` columns.
    pub(crate) fn times(&self, right: &[f64], width: usize) -> Vec<f64> {
        use kernels::linalg::{product, product_into, view};
        let m = self.shape.1;
        if let Form::Dense(values) = &self.form {
            return product(view(values, m), view(right, width));
        }
        let mut out = vec![0.0; self.shape.0 * width];
        match self.form {
            Form::Sparse(_) => self.for_each_entry(|i, j, mass| {
                let sums = &mut out[i * width..][..width];
                kernels::add_scaled(sums, mass, &right[j * width..][..width]);
            }),
            _ => self.for_each_row(|i, row| {
                product_into(&mut out[i * width..][..width], 1.0, view(row, m), view(right, width))
            }),
        }
        out
    }

    /// Places this plan at the given rows and columns, which ascend, of a larger one.
    pub(crate) fn embed(
        self,
        (n, m): (usize, usize),
        rows: &[usize],
        columns: &[usize],
    ) -> Result<Self> {
        match &self.form {
            Form::Factored { factors, places } => {
                let places = [gather(rows, &places[0]), gather(columns, &places[1])];
                Ok(Self {
                    shape: (n, m),
                    form: Form::Factored { factors: factors.clone(), places },
                })
            }
            Form::Sparse(entries) => {
                let moved = entries.iter().map(|&(i, j, mass)| {
                    (rows[i as usize] as u32, columns[j as usize] as u32, mass)
                });
                Ok(Self::sparse((n, m), moved.collect()))
            }
            Form::Dense(_) | Form::Scaled { .. } => {
                let mut values = kernels::zeros(n, m)?;
                self.for_each_entry(|i, j, mass| values[rows[i] * m + columns[j]] = mass);
                Ok(Self::dense((n, m), values))
            }
        }
    }
}

/// Wraps a plan computed elsewhere, for the tools that take one.
impl TryFrom<ArrayView2<'_, f64>> for Plan {
    type Error = Error;

    fn try_from(matrix: ArrayView2<f64>) -> Result<Self> {
        crate::error::require_entries("the plan", matrix, "finite", f64::is_finite)?;
        Ok(Self::dense(matrix.dim(), row_major(matrix).into_owned()))
    }
}
