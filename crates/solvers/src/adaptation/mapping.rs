//! Moving source points along a plan.

use ndarray::{Array2, ArrayView2};

use crate::arrays::{row_major, to_array};
use crate::error::require_entries;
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

/// Maps source point `i` to `Σ_j P_ij target_j / Σ_j P_ij`.
///
/// # Errors
/// If there is not one finite target for each column of the plan.
pub fn barycentric_mapping(plan: &Plan, target: ArrayView2<f64>) -> Result<Mapped> {
    let ((n, m), dimension) = (plan.shape(), target.ncols());
    require_entries("the target", target, "finite", f64::is_finite)?;
    if target.nrows() != m {
        return Err(Error::Shape {
            what: "the target",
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
