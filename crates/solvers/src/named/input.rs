//! The one way from a caller's arrays to a problem.

use ndarray::{Array2, ArrayView2};

use super::extras::Extras;
use super::recipe::Recipe;
use crate::kernels::arrays::to_array;
use crate::problem::single_clouds::SingleClouds;
use crate::{Error, Metric, PointCost, Problem, Result, SparseCost, normalize_by_max};

/// A cost as a caller has it.
#[derive(Clone)]
pub enum Cost<'a> {
    /// A matrix that is copied only if it must be scaled.
    Borrowed(ArrayView2<'a, f64>),
    /// A matrix that may be scaled in place.
    Owned(Array2<f64>),
    /// The only pairs that are allowed.
    Pairs(SparseCost),
    /// The distances between the points of [`Extras`].
    Points(Metric),
    /// The distances between these points of single precision. Exact transport does not copy them if it can help it.
    Singles([ArrayView2<'a, f32>; 2], Metric),
}

/// All the data of one problem.
#[derive(Clone)]
pub struct Input<'a> {
    /// In any of its forms.
    pub cost: Cost<'a>,
    /// Whether the cost is divided by its largest finite entry.
    pub normalize: bool,
    /// Whether no matrix may be formed from the points.
    pub matrix_free: bool,
    /// Of the rows and of the columns; by default uniform.
    pub weights: [Option<&'a [f64]>; 2],
    /// Labels, points and kernels.
    pub extras: Extras<'a>,
}

impl<'a> Input<'a> {
    /// A cost as it is, with uniform weights.
    pub fn new(cost: Cost<'a>) -> Self {
        Self {
            cost,
            normalize: false,
            matrix_free: false,
            weights: [None; 2],
            extras: Extras::default(),
        }
    }

    /// The problem, with its cost in the form that serves the recipe best.
    ///
    /// # Errors
    /// If the cost or the weights are unusable, or do not fit in memory.
    pub fn problem(self, recipe: &Recipe) -> Result<Problem<'a>> {
        let [a, b] = self.weights;
        let mut problem = match self.cost {
            Cost::Borrowed(matrix) if !self.normalize => Problem::new(matrix)?,
            Cost::Pairs(pairs) if self.normalize => Problem::from_sparse(pairs.normalized()),
            Cost::Pairs(pairs) => Problem::from_sparse(pairs),
            Cost::Singles(points, Metric::SquaredEuclidean)
                if recipe.solver.takes_singles()
                    && !(self.normalize || self.matrix_free)
                    && let Some(clouds) = SingleClouds::new(points) =>
            {
                Problem::from_singles(clouds)
            }
            Cost::Points(metric) | Cost::Singles(_, metric) => {
                let points = self.point_cost(metric)?;
                if recipe.takes_points(&points, self.matrix_free)? {
                    let points = if self.normalize { points.normalized() } else { points };
                    Problem::from_points(points).allowing_matrix(!self.matrix_free)
                } else {
                    Problem::from_owned(scaled(points.to_matrix()?, self.normalize))?
                }
            }
            Cost::Borrowed(_) | Cost::Owned(_) => Problem::from_owned(self.into_matrix()?)?,
        };
        if let Some(a) = a {
            problem = problem.with_row_weights(a.into())?;
        }
        if let Some(b) = b {
            problem = problem.with_column_weights(b.into())?;
        }
        Ok(problem)
    }

    /// About how many operations the solve takes, for a method whose steps the input's size bounds.
    pub fn steps(&self, recipe: &Recipe) -> Option<usize> {
        const STEPS_PER_PAIR: usize = 100;
        let between = |(n, dimension): (usize, usize), m: usize| {
            let pairs = if dimension == 1 { 2 * (n + m) } else { n.saturating_mul(m) };
            pairs.saturating_mul(dimension + STEPS_PER_PAIR)
        };
        let steps = match &self.cost {
            Cost::Borrowed(matrix) => matrix.len() * STEPS_PER_PAIR,
            Cost::Points(_) => {
                self.extras.points.map(|[source, target]| between(source.dim(), target.nrows()))?
            }
            Cost::Singles([source, target], _) => between(source.dim(), target.nrows()),
            Cost::Owned(_) | Cost::Pairs(_) => return None,
        };
        recipe.solver.is_direct().then_some(steps)
    }

    /// The cost as a matrix, with its scaling.
    ///
    /// # Errors
    /// If the points are unusable, or it does not fit in memory.
    pub fn into_matrix(self) -> Result<Array2<f64>> {
        let matrix = match self.cost {
            Cost::Borrowed(matrix) => matrix.to_owned(),
            Cost::Owned(matrix) => matrix,
            Cost::Points(metric) | Cost::Singles(_, metric) => {
                self.point_cost(metric)?.to_matrix()?
            }
            Cost::Pairs(pairs) => {
                to_array(pairs.shape(), Problem::from_sparse(pairs).matrix()?.into_owned())
            }
        };
        Ok(scaled(matrix, self.normalize))
    }

    fn point_cost(&self, metric: Metric) -> Result<PointCost> {
        if let Cost::Singles(points, _) = self.cost {
            let [source, target] = points.map(|cloud| cloud.mapv(f64::from));
            return PointCost::new(source.view(), target.view(), metric);
        }
        let lacking = || Error::unsupported("give either a cost, or both source and target points");
        let [source, target] = self.extras.points.ok_or_else(lacking)?;
        PointCost::new(source, target, metric)
    }
}

fn scaled(mut matrix: Array2<f64>, normalize: bool) -> Array2<f64> {
    if normalize {
        normalize_by_max(&mut matrix);
    }
    matrix
}
