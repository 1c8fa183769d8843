//! Multinomial logistic regression.

use ndarray::ArrayView2;

use crate::control::Monitor;
use crate::error::{require_entries, require_positive};
use crate::kernels::arrays::row_major;
use crate::kernels::linalg::{product, view};
use crate::optim::Lbfgsb;
use crate::{Classes, Control, Error, Result, Status, kernels};

/// A fitted linear classifier.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Softmax {
    /// How the fit ended.
    pub status: Status,
    /// Classes by features, then a bias for each class.
    parameters: Vec<f64>,
    classes: usize,
}

fn scores(points: &[f64], parameters: &[f64], classes: usize) -> Vec<f64> {
    let (weights, biases) = parameters.split_at(parameters.len() - classes);
    let features = weights.len() / classes;
    let mut scores = product(view(points, features), view(weights, features).transpose());
    scores.chunks_exact_mut(classes).for_each(|row| kernels::add_scaled(row, 1.0, biases));
    scores
}

impl Softmax {
    /// Minimises the summed log loss plus `penalty · |W|²` by L-BFGS, until no entry of the gradient
    /// exceeds 1e-6 for each point. The biases are not penalised.
    ///
    /// # Errors
    /// If a feature is not finite, a point has no label, or the penalty is not positive.
    pub fn fit(
        points: ArrayView2<f64>,
        classes: &Classes,
        penalty: f64,
        control: &Control,
    ) -> Result<Self> {
        require_entries("the point matrix", points, "finite", f64::is_finite)?;
        classes.require_rows("the point matrix", points.dim())?;
        require_positive("the penalty", penalty)?;
        let ((n, features), count, points) = (points.dim(), classes.count(), row_major(points));
        let mut loss = |parameters: &[f64], gradient: &mut [f64]| {
            let (weights, mut errors) =
                (&parameters[..count * features], scores(&points, parameters, count));
            let mut value = penalty * kernels::dot(weights, weights);
            for (row, &class) in errors.chunks_exact_mut(count).zip(classes.of_points()) {
                let normaliser = kernels::log_sum_exp(row);
                value += normaliser - row[class];
                row.iter_mut().for_each(|score| *score = (*score - normaliser).exp());
                row[class] -= 1.0;
            }
            let of_weights = product(view(&errors, count).transpose(), view(&points, features));
            gradient.copy_from_slice(&[of_weights, kernels::marginals(&errors, count).1].concat());
            kernels::add_scaled(&mut gradient[..weights.len()], 2.0 * penalty, weights);
            value
        };
        let (mut solver, mut monitor) = (
            Lbfgsb::new(&mut loss, vec![0.0; count * (features + 1)], None, 20),
            Monitor::new(control, 5000),
        );
        let status = loop {
            let moved = solver.step(&mut loss);
            if let Some(status) = monitor
                .step(kernels::max_abs(&solver.gradient) / n as f64, 1e-6)
                .or((!moved).then_some(Status::Stalled))
            {
                break status;
            }
        };
        Ok(Self { status, parameters: solver.x, classes: count })
    }

    /// The likeliest class of each point, numbered as in the [`Classes`] of the fit.
    ///
    /// # Errors
    /// If the points have another number of features, or one is not finite.
    pub fn predict(&self, points: ArrayView2<f64>) -> Result<Vec<usize>> {
        require_entries("the point matrix", points, "finite", f64::is_finite)?;
        let features = self.parameters.len() / self.classes - 1;
        if points.ncols() != features {
            return Err(Error::Shape {
                what: "the point matrix",
                found: points.dim(),
                expected: (points.nrows(), features),
            });
        }
        let likeliest =
            |row: &[f64]| (0..row.len()).max_by(|&p, &q| row[p].total_cmp(&row[q])).unwrap_or(0);
        Ok(scores(&row_major(points), &self.parameters, self.classes)
            .chunks_exact(self.classes)
            .map(likeliest)
            .collect())
    }
}
