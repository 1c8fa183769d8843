//! The loss of a classifier.

use crate::matrix::{Matrix, Real};

/// `weight` times the summed cross-entropy of the softmax. The logits become its gradient.
pub(crate) fn cross_entropy(
    logits: &mut Matrix,
    classes: impl Iterator<Item = usize>,
    weight: Real,
) -> Real {
    let mut loss = 0.0;
    for (mut row, class) in logits.rows_mut().into_iter().zip(classes) {
        let largest = row.fold(Real::NEG_INFINITY, |largest, &logit| largest.max(logit));
        let shifted = row[class] - largest;
        row.mapv_inplace(|logit| (logit - largest).exp());
        let total = row.sum();
        loss += weight * (total.ln() - shifted);
        row *= weight / total;
        row[class] -= weight;
    }
    loss
}
