//! Scores computed from a solver's output, so that no solver grades itself.

use ndarray::{ArrayRef2, ArrayView2};
use ot_datasets::Samples;
use ot_records::{Row, doubles};
use ot_solvers::adaptation::{barycentric_mapping, classify};
use ot_solvers::{Plan, Problem, Solution};

use crate::failure::Result;

/// `|P 1 - a|₁` and `|Pᵀ 1 - b|₁`.
pub(crate) fn violations(problem: &Problem, plan: &Plan) -> (f64, f64) {
    let (rows, columns) = plan.marginals();
    let distance = |found: &ndarray::Array1<f64>, wanted: &[f64]| {
        found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).abs()).sum()
    };
    (distance(&rows, problem.a()), distance(&columns, problem.b()))
}

/// `<C, P>`.
pub(crate) fn transport_cost(cost: &ArrayRef2<f64>, plan: &Plan) -> f64 {
    let mut total = 0.0;
    plan.for_each_row(|i, row| total += doubles::dot(&cost.row(i).to_vec(), row));
    if total.is_nan() {
        // A forbidden pair without mass costs nothing.
        total = 0.0;
        plan.for_each_entry(|i, j, mass| total += mass * cost[[i, j]]);
    }
    total
}

/// The columns `status`, `iterations`, `work` and `marginal_error`.
pub(crate) fn evidence(problem: &Problem, solution: &Solution) -> Row {
    let (rows, columns) = violations(problem, &solution.plan);
    Row::new()
        .with("status", solution.status.name())
        .with("iterations", solution.iterations)
        .with("work", solution.work)
        .with("marginal_error", rows + columns)
}

/// The share of `test` that its `k` nearest training points label correctly.
pub(crate) fn accuracy(
    training: ArrayView2<f64>,
    labels: &[String],
    test: ArrayView2<f64>,
    truth: &[String],
    k: usize,
) -> Result<f64> {
    let predicted = classify(training, &labels.iter().collect::<Vec<_>>(), test, k)?;
    Ok(predicted.into_iter().zip(truth).filter(|(predicted, truth)| predicted == truth).count()
        as f64
        / truth.len() as f64)
}

/// The accuracy on the target of 1-NN among the source points as the plan moves them.
pub(crate) fn adapted_accuracy(plan: &Plan, source: &Samples, target: &Samples) -> Result<f64> {
    let mapped = barycentric_mapping(plan, target.points.view())?;
    accuracy(mapped.points.view(), &source.labels, target.points.view(), &target.labels, 1)
}

/// The same among the source points where they are.
pub(crate) fn unadapted_accuracy(source: &Samples, target: &Samples) -> Result<f64> {
    accuracy(source.points.view(), &source.labels, target.points.view(), &target.labels, 1)
}
