//! Algorithm 1's second step: L-BFGS-B on the screened dual.

use std::cell::Cell;

use super::Settings;
use super::reduced::Reduced;
use crate::control::Monitor;
use crate::entropic::{Scalings, Stopping};
use crate::optim::{Bounds, Lbfgsb};
use crate::{Status, kernels};

/// SciPy's default, which the authors' code leaves as it is.
const LEAST_DECREASE: f64 = 1e7 * f64::EPSILON;

/// The authors' start: a few unclipped sweeps from the floors, which the box then clips.
fn starting_logs(reduced: &Reduced, monitor: &mut Monitor) -> Vec<f64> {
    const SWEEPS: usize = 4;
    let Reduced { rows, columns, kernel, .. } = reduced;
    let (mut x, mut y) = (Vec::new(), vec![columns.floor; columns.target.len()]);
    for _ in 0..SWEEPS {
        let sweep = kernels::sweep(kernel, &y, |i, product| rows.unclipped(i, product));
        monitor.count(kernel.len());
        x = sweep.rows.iter().enumerate().map(|(i, &product)| rows.unclipped(i, product)).collect();
        y = sweep
            .columns
            .iter()
            .enumerate()
            .map(|(j, &product)| columns.unclipped(j, product))
            .collect();
    }
    x.into_iter().chain(y).map(f64::ln).collect()
}

fn exponentials(logs: &[f64]) -> Vec<f64> {
    let mut scalings = logs.to_vec();
    kernels::exp_in_place(&mut scalings);
    scalings
}

/// Problem (6), with its gradient in the logarithms.
fn evaluate(reduced: &Reduced, scalings: &[f64], logs: &[f64], gradient: &mut [f64]) -> f64 {
    let split = reduced.rows.target.len();
    let (x, y) = scalings.split_at(split);
    let sweep = kernels::sweep(&reduced.kernel, y, |i, _| x[i]);
    let mut value = kernels::dot(x, &sweep.rows);
    for (side, products, first) in
        [(&reduced.rows, &sweep.rows, 0), (&reduced.columns, &sweep.columns, split)]
    {
        let own = first..first + products.len();
        value += kernels::dot(&side.outside, &scalings[own.clone()])
            - kernels::dot(&side.target, &logs[own]);
        for (k, &product) in products.iter().enumerate() {
            gradient[first + k] = side.derivative(k, scalings[first + k], product);
        }
    }
    value
}

/// `bounds` are those of the logarithms.
pub(super) fn solve(
    reduced: &Reduced,
    mut bounds: Bounds,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Scalings {
    let is_unscaled = settings.stopping == Stopping::Unscaled;
    let mut start = starting_logs(reduced, monitor);
    if is_unscaled {
        for logs in [&mut start, &mut bounds.lower, &mut bounds.upper] {
            logs.iter_mut().for_each(|log| *log = log.exp());
        }
    }
    let evaluations = Cell::new(0);
    let mut objective = |variables: &[f64], gradient: &mut [f64]| {
        evaluations.set(evaluations.get() + 1);
        if is_unscaled {
            let logs: Vec<f64> = variables.iter().map(|scaling| scaling.ln()).collect();
            let value = evaluate(reduced, variables, &logs, gradient);
            gradient.iter_mut().zip(variables).for_each(|(slope, scaling)| *slope /= scaling);
            return value;
        }
        let value = evaluate(reduced, &exponentials(variables), variables, gradient);
        kernels::scale_in_place(gradient, reduced.scale);
        reduced.scale * value
    };
    let mut solver = Lbfgsb::new(&mut objective, start, Some(bounds), 10);
    let mut has_progressed = true;
    let status = loop {
        monitor.count(evaluations.take() * reduced.kernel.len());
        let residual = if is_unscaled {
            solver.projected_gradient().map(f64::abs).fold(0.0, f64::max)
        } else {
            reduced.residual(settings.stopping, solver.projected_gradient())
        };
        let stop = monitor.step(residual, settings.tolerance);
        if let Some(status) = stop.or((!has_progressed).then_some(Status::Stalled)) {
            break status;
        }
        let before = solver.value;
        has_progressed = solver.step(&mut objective);
        let size = before.abs().max(solver.value.abs()).max(1.0);
        has_progressed &= !is_unscaled || before - solver.value > LEAST_DECREASE * size;
    };
    let mut x = if is_unscaled { solver.x } else { exponentials(&solver.x) };
    let y = x.split_off(reduced.rows.target.len());
    Scalings { x, y, status }
}
