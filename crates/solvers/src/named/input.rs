//! The one way from a caller's arrays to a problem.

use ndarray::{Array2, ArrayView2};

use super::extras::Extras;
use super::recipe::Recipe;
use crate::kernels::arrays::to_array;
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
            Cost::Points(metric) => {
                let points = self.point_cost(metric)?;
                match recipe.takes_points(&points, self.matrix_free)? {
                    true if self.normalize => Problem::from_points(points.normalized()),
                    true => Problem::from_points(points),
                    false => Problem::from_owned(scaled(points.to_matrix()?, self.normalize))?,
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

    /// The cost as a matrix, with its scaling.
    ///
    /// # Errors
    /// If the points are unusable, or it does not fit in memory.
    pub fn into_matrix(self) -> Result<Array2<f64>> {
        let matrix = match self.cost {
            Cost::Borrowed(matrix) => matrix.to_owned(),
            Cost::Owned(matrix) => matrix,
            Cost::Points(metric) => self.point_cost(metric)?.to_matrix()?,
            Cost::Pairs(pairs) => {
                to_array(pairs.shape(), Problem::from_sparse(pairs).matrix()?.into_owned())
            }
        };
        Ok(scaled(matrix, self.normalize))
    }

    fn point_cost(&self, metric: Metric) -> Result<PointCost> {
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
