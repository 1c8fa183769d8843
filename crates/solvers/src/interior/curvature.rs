//! The Hessian of the barrier problem in the plan, inverted block by block.

use crate::{Classes, kernels};

/// The weights η, `q` and τ.
#[derive(Clone, Copy)]
pub(crate) struct Regulariser {
    pub(crate) entropy: f64,
    pub(crate) squares: f64,
    pub(crate) norms: f64,
}

/// On a block `x` with `u = x / |x|`, the Hessian is `diag(e) + (τ / |x|) (I - u uᵀ)`, where `e` comes
/// from the separable terms. Its inverse is `diag(d) + v vᵀ`.
pub(super) struct Curvature<'c> {
    pub(super) classes: &'c Classes,
    pub(super) columns: usize,
    /// `d` and `v`, laid out as the plan is.
    pub(super) diagonal: Vec<f64>,
    pub(super) radial: Vec<f64>,
}

impl<'c> Curvature<'c> {
    pub(super) fn new(
        plan: &[f64],
        slacks: &[f64],
        classes: &'c Classes,
        regulariser: Regulariser,
    ) -> Self {
        let m = plan.len() / classes.of_points().len();
        let norms = classes.block_norms(plan);
        let mut diagonal = vec![0.0; plan.len()];
        let mut radial = vec![0.0; plan.len()];
        // Sherman and Morrison's denominator, as a sum in which nothing cancels.
        let mut denominators = vec![0.0; norms.len()];
        for (i, class) in classes.of_points().iter().enumerate() {
            for j in (0..m).filter(|j| plan[i * m + j] > 0.0) {
                let (cell, block) = (i * m + j, class * m + j);
                let separable =
                    (slacks[cell] + regulariser.entropy) / plan[cell] + regulariser.squares;
                let across = regulariser.norms / norms[block];
                let direction = plan[cell] / norms[block];
                diagonal[cell] = (separable + across).recip();
                radial[cell] = diagonal[cell] * direction * across.sqrt();
                denominators[block] += direction * direction * separable * diagonal[cell];
            }
        }
        kernels::sqrt_in_place(&mut denominators);
        for (row, class) in radial.chunks_exact_mut(m).zip(classes.of_points()) {
            for (entry, root) in row.iter_mut().zip(&denominators[class * m..]) {
                *entry /= root.max(f64::MIN_POSITIVE);
            }
        }
        Self { classes, columns: m, diagonal, radial }
    }

    /// Multiplies a matrix by the inverse.
    pub(super) fn divide(&self, matrix: &mut [f64]) {
        let m = self.columns;
        let mut along = vec![0.0; m];
        for members in self.classes.members() {
            along.fill(0.0);
            for i in members {
                let products = matrix[i * m..].iter().zip(&self.radial[i * m..]);
                along.iter_mut().zip(products).for_each(|(sum, (entry, v))| *sum += entry * v);
            }
            for i in members {
                let factors = self.diagonal[i * m..].iter().zip(&self.radial[i * m..]);
                for ((entry, (d, v)), along) in matrix[i * m..].iter_mut().zip(factors).zip(&along)
                {
                    *entry = *entry * d + v * along;
                }
            }
        }
    }
}
