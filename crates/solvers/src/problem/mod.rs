//! Weights and a cost, checked once.

pub(crate) mod admission;
pub(crate) mod boxes;
pub(crate) mod classes;
pub(crate) mod cost;
pub(crate) mod grid;
pub(crate) mod low_rank;
pub(crate) mod metric;
pub(crate) mod point_cost;
pub(crate) mod single_clouds;
pub(crate) mod sparse_cost;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView1, ArrayView2};
use rayon::prelude::*;

use crate::error::{Role, require_entries};
use crate::kernels::arrays::row_major;
use crate::kernels::{self, Extent};
use crate::{Error, Result};
use admission::{LARGEST_COST, MASS_TOLERANCE, USABLE_COST, forbids, has_unit_sum, is_usable_cost};
use cost::Cost;
use point_cost::PointCost;
use single_clouds::SingleClouds;
use sparse_cost::SparseCost;

/// Raising a weight to this share of the mass changes no digit of a result, and keeps its products
/// and quotients from vanishing.
const LEAST_SHARE: f64 = 1e-200;

/// An `n × m` cost with weights `a` on its rows and `b` on its columns.
///
/// A cost of +∞, or of 1e308 and more, forbids a pair. Weights may be zero and need not sum to 1; they are uniform, with
/// sum 1, until set.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    cost: Cost<'a>,
    /// Found when it is first needed, which between clouds may be never.
    extent: OnceLock<Extent>,
    a: Vec<f64>,
    b: Vec<f64>,
    /// The sum of `a`.
    mass: f64,
    /// Whether an entropic solver may form the matrix of its points, where no faster route serves them.
    may_store: bool,
}

impl<'a> Problem<'a> {
    /// Checks a cost matrix of any layout. A row-major one is borrowed, not copied.
    ///
    /// # Errors
    /// If it is empty or holds NaN, -∞ or an entry above 1e300 in size that does not forbid its pair.
    pub fn new(cost: ArrayView2<'a, f64>) -> Result<Self> {
        if !cost.is_standard_layout() {
            kernels::check_matrices("a row-major copy of the cost", 1, cost.dim())?;
        }
        Self::of_matrix(row_major(cost), cost.dim())
    }

    /// As [`Self::new`], for a matrix that it keeps.
    pub(crate) fn from_owned(cost: Array2<f64>) -> Result<Self> {
        let shape = cost.dim();
        if !cost.is_standard_layout() {
            return Self::of_matrix(cost.into_iter().collect(), shape);
        }
        let (mut values, offset) = cost.into_raw_vec_and_offset();
        values.drain(..offset.unwrap_or(0));
        values.truncate(shape.0 * shape.1);
        Self::of_matrix(values.into(), shape)
    }

    fn of_matrix(values: Cow<'a, [f64]>, shape: (usize, usize)) -> Result<Self> {
        if values.is_empty() {
            return Err(Error::Empty { what: Role::Cost.what() });
        }
        let problem = Self::uniform(Cost::Matrix { values, columns: shape.1 });
        let Extent { min, max, bounded } = problem.extent();
        if !bounded || min < -LARGEST_COST || max > LARGEST_COST {
            problem.require_costs(USABLE_COST, is_usable_cost)?;
        }
        if !forbids(max) {
            return Ok(problem);
        }
        let mut values = kernels::copied(&problem.matrix()?)?;
        values.iter_mut().filter(|cost| forbids(**cost)).for_each(|cost| *cost = f64::INFINITY);
        Ok(problem.with_matrix(values))
    }

    /// A problem between two clouds. The stabilised entropic solvers then store nothing of size `n × m`, and
    /// neither does the exact one in up to three dimensions, or for large clouds with a squared distance; all others form the matrix.
    pub fn from_points(cost: PointCost) -> Self {
        Self::uniform(Cost::Points(Arc::new(cost)))
    }

    pub(crate) fn allowing_matrix(self, may_store: bool) -> Self {
        Self { may_store, ..self }
    }

    /// Whether it lies between points whose matrix may be formed, and is small enough.
    pub(crate) fn may_store(&self) -> bool {
        let (n, m) = self.shape();
        self.may_store && kernels::is_storable(n.saturating_mul(m))
    }

    /// A problem in which only some pairs are allowed. The exact solver and the stabilised entropic ones store
    /// nothing of size `n × m`.
    pub fn from_sparse(cost: SparseCost) -> Self {
        Self::uniform(Cost::Sparse(Arc::new(cost)))
    }

    pub(crate) fn from_singles(clouds: SingleClouds<'a>) -> Self {
        Self::uniform(Cost::Singles(Arc::new(clouds)))
    }

    pub(crate) fn uniform(cost: Cost<'a>) -> Self {
        let (n, m) = cost.shape();
        let (a, b) = (vec![1.0 / n as f64; n], vec![1.0 / m as f64; m]);
        Self { extent: OnceLock::new(), cost, mass: n as f64 * a[0], a, b, may_store: false }
    }

    /// Sets the weights `a` of the rows.
    ///
    /// # Errors
    /// If their number is wrong, or one is not between 0 and 1e150.
    pub fn with_row_weights(mut self, a: ArrayView1<f64>) -> Result<Self> {
        self.a = checked_weights(Role::RowWeights.what(), a, self.a.len(), self.shape())?;
        self.mass = total(&self.a);
        Ok(self)
    }

    /// Sets the weights `b` of the columns.
    ///
    /// # Errors
    /// If their number is wrong, or one is not between 0 and 1e150.
    pub fn with_column_weights(mut self, b: ArrayView1<f64>) -> Result<Self> {
        self.b = checked_weights(Role::ColumnWeights.what(), b, self.b.len(), self.shape())?;
        Ok(self)
    }

    /// Sets both weights.
    ///
    /// # Errors
    /// As [`Self::with_row_weights`].
    pub fn with_weights(self, a: ArrayView1<f64>, b: ArrayView1<f64>) -> Result<Self> {
        self.with_row_weights(a)?.with_column_weights(b)
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.a.len(), self.b.len())
    }

    /// The weights of the rows.
    pub fn a(&self) -> &[f64] {
        &self.a
    }

    /// The weights of the columns.
    pub fn b(&self) -> &[f64] {
        &self.b
    }

    /// The largest finite cost less the smallest.
    pub fn cost_range(&self) -> f64 {
        (self.extent().max - self.extent().min).max(0.0)
    }

    /// Whether its cost is computed from points when it is needed.
    #[doc(hidden)]
    pub fn is_between_points(&self) -> bool {
        self.cost.points().is_some()
    }

    pub(crate) fn mass(&self) -> f64 {
        self.mass
    }

    pub(crate) fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// Bounds on the costs; those of a part of a problem may be the whole's.
    pub(crate) fn extent(&self) -> Extent {
        // Not `get_or_init`: a thread that waits in rayon may take up another task that asks for it too.
        if self.extent.get().is_none() {
            _ = self.extent.set(self.cost.extent());
        }
        self.extent.get().copied().unwrap_or(Extent::EMPTY)
    }

    /// The same problem, for costs that are known to lie within these bounds.
    pub(crate) fn within(&self, min: f64, max: f64) -> Problem<'_> {
        Problem { extent: Extent { min, max, bounded: true }.into(), ..self.borrowed() }
    }

    /// Whether it has as many rows as columns, all of one weight.
    pub(crate) fn is_assignment(&self) -> bool {
        let is_uniform = |weights: &[f64]| weights.iter().all(|&weight| weight == weights[0]);
        self.a.len() == self.b.len() && is_uniform(&self.a) && is_uniform(&self.b)
    }

    /// Whether no pair is forbidden.
    pub(crate) fn allows_all_pairs(&self) -> bool {
        matches!(self.cost, Cost::Points(_) | Cost::Singles(_)) || self.extent().bounded
    }

    /// The row-major cost matrix.
    pub(crate) fn matrix(&self) -> Result<Cow<'_, [f64]>> {
        match &self.cost {
            Cost::Matrix { values, .. } => Ok(Cow::Borrowed(values)),
            Cost::Points(points) => Ok(Cow::Owned(points.to_vec()?)),
            Cost::Singles(clouds) => Ok(Cow::Owned(clouds.widened()?.to_vec()?)),
            Cost::Sparse(pairs) => {
                let (n, m) = self.shape();
                let mut values = kernels::zeros(n, m)?;
                pairs.for_each_row(0..n, |i, row| values[i * m..][..m].copy_from_slice(row));
                Ok(Cow::Owned(values))
            }
        }
    }

    /// The same problem with its cost as a matrix.
    pub(crate) fn stored(&self) -> Result<Problem<'_>> {
        Ok(self.with_cost(Cost::Matrix { values: self.matrix()?, columns: self.b.len() }))
    }

    /// The same problem, without a copy of its cost.
    pub(crate) fn borrowed(&self) -> Problem<'_> {
        self.with_cost(self.cost.borrowed())
    }

    /// With weights that are sums of checked ones, or of a plan's entries.
    pub(crate) fn with_summed_weights(self, a: Vec<f64>, b: Vec<f64>) -> Self {
        Self { mass: total(&a), a, b, ..self }
    }

    /// With other weights of the columns, which must be sound.
    pub(crate) fn with_checked_columns(&self, b: Vec<f64>) -> Problem<'_> {
        Problem { b, ..self.borrowed() }
    }

    /// The same weights with another sparse cost.
    pub(crate) fn with_pairs(&self, pairs: SparseCost) -> Problem<'static> {
        Problem { extent: OnceLock::new(), ..self.with_cost(Cost::Sparse(Arc::new(pairs))) }
    }

    fn with_cost<'b>(&self, cost: Cost<'b>) -> Problem<'b> {
        Problem {
            cost,
            extent: self.extent.clone(),
            a: self.a.clone(),
            b: self.b.clone(),
            mass: self.mass,
            may_store: self.may_store,
        }
    }

    /// The same weights with another row-major cost matrix.
    pub(crate) fn with_matrix<'b>(&self, values: impl Into<Cow<'b, [f64]>>) -> Problem<'b> {
        let cost = Cost::Matrix { values: values.into(), columns: self.b.len() };
        Problem { extent: cost.extent().into(), ..self.with_cost(cost) }
    }

    /// Rows and columns swapped.
    pub(crate) fn transposed(&self) -> Result<Problem<'static>> {
        let (n, m) = self.shape();
        kernels::check_matrices("a transposed cost", 1, (n, m))?;
        let cost =
            Cost::Matrix { values: kernels::transposed(&self.matrix()?, m).into(), columns: n };
        Ok(Problem { a: self.b.clone(), b: self.a.clone(), ..self.with_cost(cost) })
    }

    /// For solvers that cannot forbid pairs.
    pub(crate) fn require_finite_cost(&self, requirement: &'static str) -> Result<()> {
        if self.allows_all_pairs() {
            Ok(())
        } else {
            self.require_costs(requirement, f64::is_finite)
        }
    }

    pub(crate) fn require_costs(
        &self,
        requirement: &'static str,
        accept: impl Fn(f64) -> bool,
    ) -> Result<()> {
        let matrix = self.matrix()?;
        let matrix = ArrayView2::from_shape(self.shape(), &matrix)
            .expect("the matrix has the problem's shape");
        require_entries(Role::Cost.what(), matrix, requirement, accept)
    }

    /// The same problem with `b` scaled to the sum of `a`, and no positive weight below [`LEAST_SHARE`] of it.
    pub(crate) fn balanced(&self) -> Result<Problem<'_>> {
        let (a, b) = (self.mass, total(&self.b));
        let are_equal = a > 0.0 && (a - b).abs() <= MASS_TOLERANCE * a.max(b);
        if !(are_equal || has_unit_sum(&self.a, a) && has_unit_sum(&self.b, b)) {
            return Err(Error::Masses { a, b, tolerance: MASS_TOLERANCE });
        }
        let mut balanced = self.borrowed();
        // Leaving sums that differ by rounding alone keeps equal weights exactly equal.
        if (a - b).abs() > 8.0 * f64::EPSILON * a {
            kernels::scale_in_place(&mut balanced.b, a / b);
        }
        let weights = balanced.a.iter_mut().chain(&mut balanced.b);
        weights
            .filter(|weight| **weight > 0.0)
            .for_each(|weight| *weight = weight.max(LEAST_SHARE * a));
        Ok(balanced)
    }

    /// The problem on some rows and columns.
    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Result<Problem<'static>> {
        let cost = match &self.cost {
            Cost::Points(points) => Cost::Points(Arc::new(points.select(rows, columns))),
            Cost::Singles(clouds) => {
                Cost::Points(Arc::new(clouds.widened()?.select(rows, columns)))
            }
            Cost::Sparse(pairs) => Cost::Sparse(Arc::new(pairs.select(rows, columns))),
            Cost::Matrix { values, columns: m } => Cost::Matrix {
                values: submatrix(values, *m, rows, columns)?.into(),
                columns: columns.len(),
            },
        };
        let a = gather(&self.a, rows);
        Ok(Problem {
            cost,
            extent: self.extent.clone(),
            mass: total(&a),
            a,
            b: gather(&self.b, columns),
            may_store: self.may_store,
        })
    }

    /// A small but common difference between costs, which neither rounding nor a few huge ones set; 0 if all are equal.
    pub(crate) fn ordinary_spread(&self) -> f64 {
        let mut spreads = self.sampled_spreads();
        spreads.retain(|&spread| spread > 0.0);
        spreads.dedup();
        spreads.get(spreads.len() / 4).copied().unwrap_or(self.cost_range())
    }

    /// Some finite costs less the smallest of all, ascending: a cheap view of the cost's scale.
    pub(crate) fn sampled_spreads(&self) -> Vec<f64> {
        const SIDE: usize = 24;
        let (n, m) = self.shape();
        let (mut spreads, least) = (Vec::new(), self.extent().min);
        if let Cost::Sparse(pairs) = &self.cost {
            let sample = pairs.entries().iter().step_by(pairs.entries().len() / 512 + 1);
            spreads.extend(sample.map(|entry| entry.cost - least));
        } else {
            let stride = m.div_ceil(SIDE);
            for i in (0..n).step_by(n.div_ceil(SIDE)) {
                self.cost.for_each_row(i..i + 1, |_, row| {
                    let sampled = row.iter().skip(i % stride).step_by(stride);
                    spreads
                        .extend(sampled.filter(|cost| cost.is_finite()).map(|cost| cost - least));
                });
            }
        }
        spreads.sort_unstable_by(f64::total_cmp);
        spreads
    }
}

/// A plain sum of 12,000 equal weights is already off by 1e-13, which would look like missing mass.
fn total(weights: &[f64]) -> f64 {
    kernels::accurate_sum(weights.iter().copied())
}

pub(crate) fn gather<T: Copy>(values: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&k| values[k]).collect()
}

/// The given rows and columns of a row-major matrix with `m` columns.
pub(crate) fn submatrix(
    values: &[f64],
    m: usize,
    rows: &[usize],
    columns: &[usize],
) -> Result<Vec<f64>> {
    let mut part = kernels::zeros(rows.len(), columns.len())?;
    let height = kernels::block_rows(rows.len(), columns.len());
    part.par_chunks_mut(columns.len()).zip(rows).with_min_len(height).for_each(|(out, &i)| {
        let row = &values[i * m..][..m];
        out.iter_mut().zip(columns).for_each(|(out, &j)| *out = row[j]);
    });
    Ok(part)
}

fn checked_weights(
    what: &'static str,
    weights: ArrayView1<f64>,
    expected: usize,
    shape: (usize, usize),
) -> Result<Vec<f64>> {
    let accept = |weight| (0.0..=1e150).contains(&weight);
    checked_vector(what, weights, expected, shape, "finite, at least 0 and at most 1e150", accept)
}

/// Checks a vector that goes with one side of a cost of the given shape.
pub(crate) fn checked_vector(
    what: &'static str,
    values: ArrayView1<f64>,
    expected: usize,
    shape: (usize, usize),
    requirement: &'static str,
    accept: impl Fn(f64) -> bool,
) -> Result<Vec<f64>> {
    if values.len() != expected {
        return Err(Error::Length {
            what,
            found: values.len(),
            expected,
            other: "the cost",
            shape,
        });
    }
    match values.iter().position(|&value| !accept(value)) {
        Some(k) => Err(Error::Entry { what, index: vec![k], value: values[k], requirement }),
        None => Ok(values.to_vec()),
    }
}
