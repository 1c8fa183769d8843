//! Moving points along a plan.

use ndarray::{Array2, ArrayView2, Axis};

use super::neighbours::nearest_neighbours;
use crate::error::{Role, require_entries};
use crate::kernels::arrays::{row_major, to_array};
use crate::{Error, Plan, Result, kernels};

/// The result of [`barycentric_mapping`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mapped {
    /// A row for each source point.
    pub points: Array2<f64>,
    /// The rows of the plan without mass. They are mapped to the mean of the targets.
    pub without_mass: Vec<usize>,
}

impl Mapped {
    /// Maps `points` that were not in the problem. Each moves by the same step as the nearest `source`
    /// point that has mass (Ferradans, Papadakis, Peyré and Aujol 2014).
    ///
    /// # Errors
    /// If `source` is not the cloud that was mapped, `points` are not finite or have another dimension,
    /// or the plan has no mass.
    pub fn extend(&self, source: ArrayView2<f64>, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        let what = "the matrix of new points";
        require_entries(what, points, "finite and at most 1e150 in size", |x| x.abs() <= 1e150)?;
        let expected = self.points.dim();
        if source.dim() != expected {
            return Err(Error::Shape { what: Role::Source.what(), found: source.dim(), expected });
        }
        if points.ncols() != source.ncols() {
            let expected = (points.nrows(), source.ncols());
            return Err(Error::Shape { what, found: points.dim(), expected });
        }
        let has_mass = |row: &usize| self.without_mass.binary_search(row).is_err();
        let movers: Vec<usize> = (0..source.nrows()).filter(has_mass).collect();
        if movers.is_empty() {
            return Err(Error::unsupported("the plan has no mass, so it maps no point"));
        }
        let nearest = nearest_neighbours(source.select(Axis(0), &movers).view(), points, 1)?;
        let guides: Vec<usize> = nearest.iter().map(|&place| movers[place]).collect();
        let offsets = &points - source.select(Axis(0), &guides);
        Ok(self.points.select(Axis(0), &guides) + offsets)
    }
}

/// Maps source point `i` to `Σ_j P_ij target_j / Σ_j P_ij`.
///
/// # Errors
/// If there is not one finite target for each column of the plan.
pub fn barycentric_mapping(plan: &Plan, target: ArrayView2<f64>) -> Result<Mapped> {
    let ((n, m), dimension) = (plan.shape(), target.ncols());
    require_entries(Role::Target.what(), target, "finite", f64::is_finite)?;
    if target.nrows() != m {
        return Err(Error::Shape {
            what: Role::Target.what(),
            found: target.dim(),
            expected: (m, dimension),
        });
    }
    let target = row_major(target);
    let mut mean = vec![0.0; dimension];
    target
        .chunks_exact(dimension)
        .for_each(|point| kernels::add_scaled(&mut mean, 1.0 / m as f64, point));
    let mut points = plan.times(&target, dimension);
    let mut without_mass = Vec::new();
    for (i, (point, &mass)) in
        points.chunks_exact_mut(dimension).zip(&plan.marginals().0).enumerate()
    {
        if mass.is_normal() && mass > 0.0 {
            point.iter_mut().for_each(|coordinate| *coordinate /= mass);
        } else {
            point.copy_from_slice(&mean);
            without_mass.push(i);
        }
    }
    Ok(Mapped { points: to_array((n, dimension), points), without_mass })
}
