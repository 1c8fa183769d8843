//! Sinkhorn's iteration with Anderson's acceleration, on the forms of a Gibbs kernel that need no matrix.
//!
//! The entropic solver takes its fastest routes through here, and the exact one finds its starts.

mod coarse;
pub(crate) mod frame;
pub(crate) mod listing;
pub(crate) mod pairs;
pub(crate) mod quadrature;
pub(crate) mod tiled;

use crate::control::Monitor;
use crate::optim::Anderson;
use crate::{Status, kernels};

const ANDERSON_MEMORY: usize = 16;
const LARGEST_EXTRAPOLATION: f64 = 3.0;

/// A form of `exp((f_i + g_j - C_ij) / η)`, in which `f` scales each row to its weight.
pub(crate) trait Kernel {
    /// The column sums for the column duals `g`; `None` if this form cannot give them.
    fn marginal(&mut self, g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>>;

    /// The change of `g / η` that the marginal computed last asks for.
    fn step(&mut self, b: &[f64], marginal: &[f64]) -> Vec<f64> {
        sinkhorn_step(b, marginal)
    }

    /// The same after a step that went too far.
    fn safe_step(&self, b: &[f64], marginal: &[f64]) -> Vec<f64> {
        bounded_step(b, marginal)
    }

    /// Of the marginal computed last, as a share of the mass.
    fn error(&self, b: &[f64], marginal: &[f64]) -> f64 {
        kernels::l1_distance(marginal, b) / kernels::sum(b)
    }
}

/// When an iteration ends.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub(crate) eta: f64,
    /// On the L1 error of the columns, as a share of the mass.
    pub(crate) tolerance: f64,
    /// It is `Stalled` if so many iterations do not multiply the error by `gain`.
    pub(crate) patience: usize,
    pub(crate) gain: f64,
}

/// Column duals, and how the search for them ended.
pub(crate) struct Stage {
    pub(crate) g: Vec<f64>,
    pub(crate) status: Status,
}

impl Stage {
    pub(crate) fn converged(g: Vec<f64>) -> Self {
        Self { g, status: Status::Converged }
    }
}

/// Returns the duals of least error; `None` if the kernel gave up.
pub(crate) fn converge(
    kernel: &mut dyn Kernel,
    b: &[f64],
    origin: &[f64],
    goal: Goal,
    monitor: &mut Monitor,
) -> Option<Stage> {
    let duals = |v: &[f64]| {
        let mut g = origin.to_vec();
        kernels::add_scaled(&mut g, goal.eta, v);
        g
    };
    let weights: Vec<f64> = b.iter().map(|b| b.sqrt()).collect();
    let mut anderson = Anderson::new(ANDERSON_MEMORY);
    let mut v = vec![0.0; origin.len()];
    let mut best = Best { v: v.clone(), error: f64::INFINITY, mark: f64::INFINITY, age: 0 };
    let mut has_overshot = false;
    loop {
        let marginal = kernel.marginal(&duals(&v), monitor)?;
        let error = kernel.error(b, &marginal);
        best.consider(&v, error, goal.gain);
        let stalled = (best.age > goal.patience).then_some(Status::Stalled);
        if let Some(status) = monitor.step(error, goal.tolerance).or(stalled) {
            return Some(Stage { g: duals(&best.v), status });
        }
        if error > 10.0 * best.error || error.is_nan() {
            v.clone_from(&best.v);
            anderson.reset();
            has_overshot = true;
        } else if std::mem::take(&mut has_overshot) {
            kernels::add_scaled(&mut v, 1.0, &kernel.safe_step(b, &marginal));
        } else {
            v = accelerated(&mut anderson, v, kernel.step(b, &marginal), &weights);
        }
    }
}

/// The point of least error so far.
struct Best {
    v: Vec<f64>,
    error: f64,
    /// The error at the last clear gain, and the iterations since.
    mark: f64,
    age: usize,
}

impl Best {
    fn consider(&mut self, v: &[f64], error: f64, gain: f64) {
        self.age += 1;
        if error < self.error {
            self.v.copy_from_slice(v);
            self.error = error;
        }
        if error < gain * self.mark {
            (self.mark, self.age) = (error, 0);
        }
    }
}

fn accelerated(
    anderson: &mut Anderson,
    mut v: Vec<f64>,
    mut step: Vec<f64>,
    weights: &[f64],
) -> Vec<f64> {
    kernels::add_scaled(&mut v, 1.0, &step);
    step.iter_mut().zip(weights).for_each(|(step, weight)| *step *= weight);
    let mut next = anderson.next(v.clone(), step);
    kernels::add_scaled(&mut next, -1.0, &v);
    kernels::add_scaled(&mut v, (LARGEST_EXTRAPOLATION / kernels::max_abs(&next)).min(1.0), &next);
    v
}

/// `ln(b / marginal)`. A column that the kernel has lost comes back by limited steps.
fn sinkhorn_step(b: &[f64], marginal: &[f64]) -> Vec<f64> {
    const LARGEST_RATIO: f64 = 1e25;
    let ratio = |(b, &marginal): (&f64, &f64)| kernels::lesser(b / marginal, LARGEST_RATIO);
    let mut step: Vec<f64> = b.iter().zip(marginal).map(ratio).collect();
    kernels::ln_in_place(&mut step);
    step
}

/// Near 1 this is Sinkhorn's step, but it is bounded, and 0 for an empty column.
pub(crate) fn bounded_step(b: &[f64], marginal: &[f64]) -> Vec<f64> {
    let step =
        |(b, marginal): (&f64, &f64)| 2.0 * (b - marginal) / (b + marginal + f64::MIN_POSITIVE);
    b.iter().zip(marginal).map(step).collect()
}

/// `exp((g - built) / η)`, for a kernel that was built for other duals; `None` if an exponent is above `limit` in size.
pub(crate) fn scalings(g: &[f64], built: &[f64], eta: f64, limit: f64) -> Option<Vec<f64>> {
    // Both are -∞ in an empty column.
    let exponent = |(g, built): (&f64, &f64)| if g == built { 0.0 } else { (g - built) / eta };
    let mut y: Vec<f64> = g.iter().zip(built).map(exponent).collect();
    if y.len() < g.len() || kernels::max_abs(&y) > limit {
        return None;
    }
    kernels::exp_in_place(&mut y);
    Some(y)
}

/// `duals + η ln factors`.
pub(crate) fn absorbed(duals: &[f64], eta: f64, factors: &[f64]) -> Vec<f64> {
    let mut logarithms = factors.to_vec();
    kernels::ln_in_place(&mut logarithms);
    duals.iter().zip(logarithms).map(|(dual, logarithm)| dual + eta * logarithm).collect()
}
