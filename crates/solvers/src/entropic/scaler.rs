//! Column scalings in logarithms, on a kernel that absorbs them as they grow.

use super::gibbs::Gibbs;
use super::stored::Precision;
use crate::control::Monitor;
use crate::kernels::{self, quotients};

/// Larger log-scalings are absorbed into the kernel.
pub(super) const ABSORB_ABOVE: f64 = 60.0;
/// A log-scaling that absorbing changes by less is as good as before.
const NOTICEABLE_LOSS: f64 = 1e-10;
/// Errors below this are rounding.
pub(super) const ROUNDING_LEVEL: f64 = 1e-13;

/// A column scaling with the rows scaled exactly.
#[derive(Clone)]
pub(super) struct Iterate {
    /// The column duals are `origin + η v`.
    pub(super) v: Vec<f64>,
    /// The scalings of the kernel as it was built when this point was evaluated.
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) marginal: Vec<f64>,
    /// The L1 error of `marginal`, relative to the mass.
    pub(super) error: f64,
}

/// Evaluates points at one η, rebuilding the kernel whenever a scaling grows large.
pub(super) struct Scaler<'s, 'a, 'm> {
    pub(super) gibbs: &'s mut Gibbs<'a>,
    pub(super) monitor: &'s mut Monitor<'m>,
    origin: Vec<f64>,
    /// The part of `v` that the built kernel holds.
    absorbed: Option<Vec<f64>>,
}

impl<'s, 'a, 'm> Scaler<'s, 'a, 'm> {
    pub(super) fn new(
        gibbs: &'s mut Gibbs<'a>,
        origin: Vec<f64>,
        monitor: &'s mut Monitor<'m>,
    ) -> Self {
        let absorbed = gibbs.has_drifted().then(|| absorbed_since(gibbs, &origin));
        Self { gibbs, monitor, origin, absorbed }
    }

    /// The next point will be evaluated on a new kernel in double precision.
    pub(super) fn discard_draft(&mut self) {
        self.gibbs.set_precision(Precision::Double);
        self.absorbed = None;
    }

    pub(super) fn evaluate(&mut self, v: Vec<f64>) -> Iterate {
        let problem = self.gibbs.problem;
        let a = problem.a();
        let rest = self.absorbed.as_ref().map(|absorbed| {
            v.iter().zip(absorbed).map(|(v, absorbed)| v - absorbed).collect::<Vec<_>>()
        });
        let (y, sweep) = match rest.filter(|rest| kernels::max_abs(rest) <= ABSORB_ABOVE) {
            Some(mut y) => {
                kernels::exp_in_place(&mut y);
                let sweep = self.gibbs.sweep(&y, |i, product| a[i] / product);
                (y, sweep)
            }
            None => {
                self.gibbs.g.clone_from(&self.origin);
                kernels::add_scaled(&mut self.gibbs.g, self.gibbs.eta, &v);
                let sweep = self.gibbs.build_normalised(|i, sum| a[i] / sum);
                // Large duals round away the last digits of `v`, which must then stay in the scalings.
                let absorbed = absorbed_since(self.gibbs, &self.origin);
                let lost = v
                    .iter()
                    .zip(&absorbed)
                    .fold(0.0, |lost, (v, absorbed)| (v - absorbed).abs().max(lost));
                if (NOTICEABLE_LOSS..1.0).contains(&lost) {
                    self.absorbed = Some(absorbed);
                    self.monitor.count(self.gibbs.entries());
                    return self.evaluate(v);
                }
                self.absorbed = Some(v.clone());
                (vec![1.0; v.len()], sweep)
            }
        };
        self.monitor.count(self.gibbs.entries());
        let marginal: Vec<f64> =
            y.iter().zip(&sweep.columns).map(|(y, product)| y * product).collect();
        let error = kernels::l1_distance(&marginal, problem.b()) / problem.mass();
        Iterate { v, x: quotients(a, &sweep.rows), y, marginal, error }
    }

    /// The row duals of the point evaluated last.
    fn row_duals(&self, at: &Iterate) -> Vec<f64> {
        self.gibbs.f.iter().zip(&at.x).map(|(f, x)| f + self.gibbs.eta * x.ln()).collect()
    }

    /// Sinkhorn's change of `v`, for the point evaluated last.
    pub(super) fn sinkhorn_step(&mut self, at: &Iterate) -> Vec<f64> {
        let (b, eta) = (self.gibbs.problem.b(), self.gibbs.eta);
        let mut step: Vec<f64> =
            b.iter().zip(&at.marginal).map(|(b, marginal)| (b / marginal).ln()).collect();
        const VANISHED: f64 = 250.0;
        if step.iter().any(|&step| step > VANISHED) {
            // The kernel has lost these columns, so their largest entries come from the costs.
            let least = self.gibbs.column_minima(&self.row_duals(at));
            self.monitor.count(self.gibbs.entries());
            for j in (0..b.len()).filter(|&j| step[j] > VANISHED).collect::<Vec<_>>() {
                step[j] = (least[j] - self.origin[j]) / eta + b[j].ln() - at.v[j];
            }
        }
        step
    }

    pub(super) fn start(&mut self) -> Iterate {
        self.evaluate(vec![0.0; self.origin.len()])
    }
}

/// The log-scalings that the built kernel holds.
pub(super) fn absorbed_since(gibbs: &Gibbs, origin: &[f64]) -> Vec<f64> {
    gibbs.g.iter().zip(origin).map(|(g, origin)| (g - origin) / gibbs.eta).collect()
}

pub(super) fn sum(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + y).collect()
}
