//! Greenkhorn: one row or column at a time, the most violated first.

use super::Stopping;
use super::gibbs::{Gibbs, Scalings};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Status, kernels};

/// The rows or the columns.
struct Side<'a> {
    weights: &'a [f64],
    scaling: Vec<f64>,
    /// The kernel times the other side's scaling, kept up to date by rank-one changes.
    products: Vec<f64>,
}

impl Side<'_> {
    /// The index and size of the largest violation, and the sum of all.
    fn worst(&self) -> (usize, f64, f64) {
        kernels::largest_violation(&self.scaling, &self.products, self.weights)
    }

    /// Makes the marginal of `index` exact, given its `line` of the kernel.
    fn update(&mut self, index: usize, line: &[f64], other: &mut Side) -> bool {
        self.products[index] = kernels::dot(line, &other.scaling);
        let scaling = self.weights[index] / self.products[index];
        if scaling.is_normal() {
            kernels::add_scaled(&mut other.products, scaling - self.scaling[index], line);
            self.scaling[index] = scaling;
        }
        scaling.is_normal()
    }
}

pub(super) fn run(
    gibbs: &mut Gibbs,
    tolerance: f64,
    stopping: Stopping,
    monitor: &mut Monitor,
) -> Scalings {
    monitor.take(Step::Greenkhorn);
    let (n, m) = gibbs.problem.shape();
    gibbs.build_for_uniform_start();
    let mut rows =
        Side { weights: gibbs.problem.a(), scaling: vec![1.0 / n as f64; n], products: Vec::new() };
    let mut columns =
        Side { weights: gibbs.problem.b(), scaling: vec![1.0 / m as f64; m], products: Vec::new() };
    let refresh = |rows: &mut Side, columns: &mut Side, monitor: &mut Monitor| {
        let sweep = gibbs.sweep(&columns.scaling, |i, _| rows.scaling[i]);
        (rows.products, columns.products) = (sweep.rows, sweep.columns);
        monitor.count(n * m);
    };
    monitor.count(n * m);
    refresh(&mut rows, &mut columns, monitor);
    let (kernel, mass) = (gibbs.values(), gibbs.problem.mass());
    let mut column = vec![0.0; n];
    let (mut row_worst, mut column_worst) = (rows.worst(), columns.worst());
    let status = loop {
        let updated = if row_worst.1 > column_worst.1 {
            monitor.count(m);
            rows.update(row_worst.0, &kernel[row_worst.0 * m..][..m], &mut columns)
        } else {
            monitor.count(n);
            column
                .iter_mut()
                .zip(kernel[column_worst.0..].iter().step_by(m))
                .for_each(|(entry, &value)| *entry = value);
            columns.update(column_worst.0, &column, &mut rows)
        };
        if !updated {
            break Status::Stalled;
        }
        // The running products drift by rounding.
        if (monitor.iterations + 1).is_multiple_of(16 * (n + m)) {
            refresh(&mut rows, &mut columns, monitor);
        }
        (row_worst, column_worst) = (rows.worst(), columns.worst());
        let residual = match stopping {
            Stopping::MarginalError => (row_worst.2 + column_worst.2) / mass * (1.0 + 1e-3),
            Stopping::Published | Stopping::Unscaled => row_worst.1.max(column_worst.1),
        };
        if let Some(status) = monitor.step(residual, tolerance) {
            break status;
        }
    };
    Scalings { x: rows.scaling, y: columns.scaling, status }
}
