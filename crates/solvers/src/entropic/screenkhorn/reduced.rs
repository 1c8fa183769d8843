//! The screened dual, its box, and clipped Sinkhorn.

use std::borrow::Cow;

use super::Settings;
use crate::control::Monitor;
use crate::entropic::{Gibbs, Scalings, Stopping};
use crate::optim::{Bounds, Pace};
use crate::problem::{gather, submatrix};
use crate::{Result, Status, kernels};

/// Problem (6): `xᵀ K y + Σ_sides (outsideᵀ scaling - targetᵀ ln scaling)` above the floors.
pub(super) struct Reduced<'k> {
    pub(super) kernel: Cow<'k, [f64]>,
    pub(super) rows: Side,
    pub(super) columns: Side,
    mass: f64,
    mean_weight: f64,
    /// `1 / max(κ, 1/κ)`, which brings the objective and its gradient to the scale of the weights.
    pub(super) scale: f64,
}

pub(super) struct Side {
    pub(super) floor: f64,
    /// `κ a` or `b / κ`.
    pub(super) target: Vec<f64>,
    /// The product of the kernel with the other side's screened variables.
    pub(super) outside: Vec<f64>,
}

impl Side {
    pub(super) fn unclipped(&self, k: usize, product: f64) -> f64 {
        self.target[k] / (product + self.outside[k])
    }

    fn minimiser(&self, k: usize, product: f64) -> f64 {
        self.unclipped(k, product).max(self.floor)
    }

    /// The derivative in the logarithm of the scaling.
    pub(super) fn derivative(&self, k: usize, scaling: f64, product: f64) -> f64 {
        scaling * (product + self.outside[k]) - self.target[k]
    }
}

impl<'k> Reduced<'k> {
    pub(super) fn new(
        gibbs: &'k Gibbs,
        sums: &kernels::Sweep,
        (rows, columns): (&[usize], &[usize]),
        epsilon: f64,
        kappa: f64,
    ) -> Result<Self> {
        let (n, m) = gibbs.problem.shape();
        let kernel: Cow<[f64]> = if (rows.len(), columns.len()) == (n, m) {
            gibbs.values().into()
        } else {
            submatrix(gibbs.values(), m, rows, columns)?.into()
        };
        let inside = kernels::sweep(&kernel, &vec![1.0; columns.len()], |_, _| 1.0);
        let side =
            |weights: &[f64], kept: &[usize], whole: &[f64], inside: &[f64], factor: f64| Side {
                floor: epsilon / factor,
                target: gather(weights, kept).iter().map(|weight| factor * weight).collect(),
                outside: kept
                    .iter()
                    .zip(inside)
                    .map(|(&k, inside)| epsilon * factor * (whole[k] - inside).max(0.0))
                    .collect(),
            };
        Ok(Self {
            rows: side(gibbs.problem.a(), rows, &sums.rows, &inside.rows, kappa),
            columns: side(
                gibbs.problem.b(),
                columns,
                &sums.columns,
                &inside.columns,
                kappa.recip(),
            ),
            kernel,
            mass: gibbs.problem.mass(),
            mean_weight: 2.0 * gibbs.problem.mass() / (n + m) as f64,
            scale: kappa.min(kappa.recip()),
        })
    }

    pub(super) fn residual(
        &self,
        stopping: Stopping,
        projected_gradient: impl Iterator<Item = f64>,
    ) -> f64 {
        match stopping {
            Stopping::MarginalError => projected_gradient.map(f64::abs).sum::<f64>() / self.mass,
            Stopping::Published | Stopping::Unscaled => {
                projected_gradient.map(f64::abs).fold(0.0, f64::max) / self.mean_weight
            }
        }
    }

    /// It reports a stall as soon as it looks like needing more than `patience` further work.
    pub(super) fn clipped_sinkhorn(
        &self,
        settings: &Settings,
        patience: Option<f64>,
        monitor: &mut Monitor,
    ) -> Scalings {
        let mut pace = Pace::default();
        let Self { rows, columns, .. } = self;
        let mut y =
            vec![if columns.floor > 0.0 { columns.floor } else { 1.0 }; columns.target.len()];
        loop {
            let sweep = kernels::sweep(&self.kernel, &y, |i, product| rows.minimiser(i, product));
            monitor.count(self.kernel.len());
            let projected = (0..y.len()).map(|j| {
                let derivative = self.scale * columns.derivative(j, y[j], sweep.columns[j]);
                if y[j] <= columns.floor { derivative.min(0.0) } else { derivative }
            });
            let next: Vec<f64> =
                (0..y.len()).map(|j| columns.minimiser(j, sweep.columns[j])).collect();
            let settled =
                next.iter().zip(&y).all(|(next, y)| (next - y).abs() <= 4.0 * f64::EPSILON * y);
            let residual = self.residual(settings.stopping, projected);
            let stop = monitor.step(residual, settings.tolerance);
            // The first iterations often move many points off their floors before the error falls.
            let work_left = pace.work_left(residual, settings.tolerance, monitor);
            let is_slow = patience.zip(work_left).is_some_and(|(patience, left)| {
                left > patience
                    && (monitor.work as f64 > 0.1 * patience
                        || monitor.default_iterations_left() < monitor.iterations)
            });
            let stalled = settled || is_slow || next.iter().any(|y| !(1e-290..1e290).contains(y));
            if let Some(status) = stop.or(stalled.then_some(Status::Stalled)) {
                let products = sweep.rows.iter().enumerate();
                let x = products.map(|(i, &product)| rows.minimiser(i, product)).collect();
                return Scalings { x, y, status };
            }
            y = next;
        }
    }

    /// Proposition 1 as corrected, in `(u, v)`. No entry of the kernel exceeds `exp(log_peak)`.
    pub(super) fn bounds(
        &self,
        gibbs: &Gibbs,
        (rows, columns): (&[usize], &[usize]),
        log_peak: f64,
    ) -> Bounds {
        let (n, m) = gibbs.problem.shape();
        let kernel = gibbs.values();
        let row_least = rows
            .iter()
            .map(|&i| kernels::extent(&kernel[i * m..][..m]).min)
            .fold(f64::INFINITY, f64::min);
        let mut least = vec![f64::INFINITY; columns.len()];
        for row in kernel.chunks_exact(m) {
            least
                .iter_mut()
                .zip(columns)
                .for_each(|(least, &j)| *least = if row[j] < *least { row[j] } else { *least });
        }
        let upper = |side: &Side, other: &Side, least: f64, others: usize| {
            (kernels::extent(&side.target).max / (others as f64 * other.floor * least))
                .max(side.floor)
        };
        let (x_max, y_max) = (
            upper(&self.rows, &self.columns, row_least, m),
            upper(&self.columns, &self.rows, kernels::extent(&least).min, n),
        );
        let lower = |side: &Side, other: &Side, other_max: f64, others: usize| {
            let kept = other.target.len();
            let most =
                log_peak.exp() * ((others - kept) as f64 * other.floor + kept as f64 * other_max);
            (kernels::extent(&side.target).min / most).max(side.floor)
        };
        let (x_min, y_min) = (
            lower(&self.rows, &self.columns, y_max, m),
            lower(&self.columns, &self.rows, x_max, n),
        );
        let stack =
            |x: f64, y: f64| [vec![x.ln(); rows.len()], vec![y.ln(); columns.len()]].concat();
        Bounds { lower: stack(x_min, y_min), upper: stack(x_max.max(x_min), y_max.max(y_min)) }
    }
}
