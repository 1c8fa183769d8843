//! The transport cost between two projected classes, and its gradient.

use ndarray::ArrayView2;

use super::{Inner, Settings};
use crate::control::Monitor;
use crate::entropic::screenkhorn::{self, Budget};
use crate::entropic::{Gibbs, Scalings, Stopping};
use crate::kernels::linalg::{product, view};
use crate::kernels::quotients;
use crate::problem::cost::Cost;
use crate::{Control, Metric, PointCost, Problem, Result, Status, kernels};

pub(super) struct Pair {
    /// `W = <G, M>`.
    pub(super) value: f64,
    /// `M`: the squared distances over `divisor`.
    cost: Vec<f64>,
    divisor: Option<f64>,
    /// `G`.
    plan: Vec<f64>,
    /// For the full gradient: `x_0, ..., x_T` and `y_1, ..., y_T`, each over the last one. In those
    /// units the plan itself serves as the kernel.
    history: Option<[Vec<Vec<f64>>; 2]>,
}

impl Pair {
    pub(super) fn new(
        left: &[f64],
        right: &[f64],
        p: usize,
        settings: &Settings,
        monitor: &mut Monitor,
    ) -> Result<Self> {
        let cloud = |points| {
            ArrayView2::from_shape((<[f64]>::len(points) / p, p), points).expect("whole points")
        };
        let mut cost =
            PointCost::new(cloud(left), cloud(right), Metric::SquaredEuclidean)?.to_vec()?;
        let divisor =
            settings.normalize.then(|| kernels::extent(&cost).max).filter(|&largest| largest > 0.0);
        if let Some(divisor) = divisor {
            kernels::scale_in_place(&mut cost, divisor.recip());
        }
        let problem = Problem::uniform(Cost::Matrix {
            values: cost.as_slice().into(),
            columns: right.len() / p,
        });
        let mut gibbs = Gibbs::new(&problem, settings.eta, false)?;
        let mut inner = Monitor::new(&Control::default(), screenkhorn::DEFAULT_LIMIT);
        let (scalings, history) = match settings.inner {
            Inner::Sinkhorn(count) | Inner::SinkhornFixedPlan(count) => {
                let mut history = sinkhorn(&mut gibbs, count);
                inner.count((count + 1) * gibbs.entries());
                let [x, y] = [0, 1].map(|side| history[side][count - side].clone());
                for (scalings, last) in history.iter_mut().zip([&x, &y]) {
                    scalings.iter_mut().for_each(|scaling| *scaling = quotients(scaling, last));
                }
                (
                    Scalings { x, y, status: Status::Converged },
                    matches!(settings.inner, Inner::Sinkhorn(_)).then_some(history),
                )
            }
            Inner::Screenkhorn(method, decimation) => {
                let screened =
                    screenkhorn::Settings::new(settings.eta, Budget::Decimation(decimation));
                let screened =
                    screened.method(method).stopping(Stopping::Published).tolerance(1e-6);
                (screenkhorn::scale(&mut gibbs, &screened, &mut inner)?.0, None)
            }
        };
        let measured = gibbs.into_candidate(scalings, &mut inner).measured;
        monitor.work += inner.work;
        let value = measured.cost();
        let plan = measured.into_plan().into_dense()?.into_raw_vec_and_offset().0;
        Ok(Self { value, cost, divisor, plan, history })
    }

    /// The gradient of `W` in the points of both classes.
    pub(super) fn gradient(
        &self,
        left: &[f64],
        right: &[f64],
        settings: &Settings,
        monitor: &mut Monitor,
    ) -> (Vec<f64>, Vec<f64>) {
        let p = (left.len() * right.len() / self.plan.len()).isqrt();
        let m = right.len() / p;
        let through_iterations = self
            .history
            .as_ref()
            .map(|history| self.derivative_through(history, settings.eta, monitor));
        // B = dW/dM.
        let slopes = through_iterations.as_ref().unwrap_or(&self.plan);
        let totals = kernels::sweep(slopes, &vec![1.0; m], |_, _| 1.0);
        monitor.count(3 * slopes.len());
        let factor = 2.0 / self.divisor.unwrap_or(1.0);
        let pull = |points_here: &[f64], totals: &[f64], mut towards: Vec<f64>| {
            towards
                .iter_mut()
                .enumerate()
                .for_each(|(k, value)| *value = factor * (totals[k / p] * points_here[k] - *value));
            towards
        };
        let mut by_left = pull(left, &totals.rows, product(view(slopes, m), view(right, p)));
        let mut by_right =
            pull(right, &totals.columns, product(view(slopes, m).transpose(), view(left, p)));
        if self.divisor.is_some() {
            // The divisor is itself a distance, that of the farthest pair.
            let largest = kernels::extent(&self.cost).max;
            let farthest = self.cost.iter().position(|&cost| cost == largest).unwrap_or(0);
            let (i, j, weight) =
                (farthest / m, farthest % m, -factor * kernels::dot(slopes, &self.cost));
            for k in 0..p {
                let difference = weight * (left[i * p + k] - right[j * p + k]);
                by_left[i * p + k] += difference;
                by_right[j * p + k] -= difference;
            }
        }
        (by_left, by_right)
    }

    /// Reverse-mode differentiation of the iterations: `B = G - G ∘ (M + S) / η`, with `S` of rank `2T`.
    fn derivative_through(
        &self,
        [xs, ys]: &[Vec<Vec<f64>>; 2],
        eta: f64,
        monitor: &mut Monitor,
    ) -> Vec<f64> {
        let (n, m) = (xs[0].len(), ys[0].len());
        let (mut x_bar, mut y_bar) = (vec![0.0; n], vec![0.0; m]);
        for (i, (plan, cost)) in
            self.plan.chunks_exact(m).zip(self.cost.chunks_exact(m)).enumerate()
        {
            x_bar[i] = kernels::dot(plan, cost);
            y_bar
                .iter_mut()
                .zip(plan.iter().zip(cost))
                .for_each(|(sum, (plan, cost))| *sum += plan * cost);
        }
        let (mut row_factors, mut column_factors) = (Vec::new(), Vec::new());
        let mut h = vec![0.0; m];
        for t in (1..xs.len()).rev() {
            let (x, y) = (&xs[t], &ys[t - 1]);
            let g = |i: usize, product: f64| -(x_bar[i] + product) * x[i] * x[i] * n as f64;
            let sweep = kernels::sweep(&self.plan, &h, g);
            h = (0..m).map(|j| -(y_bar[j] + sweep.columns[j]) * y[j] * y[j] * m as f64).collect();
            row_factors
                .extend((0..n).map(|i| g(i, sweep.rows[i])).chain(xs[t - 1].iter().copied()));
            column_factors.extend(y.iter().chain(&h));
            x_bar.fill(0.0);
            y_bar.fill(0.0);
        }
        monitor.count((2 * ys.len() + 2) * n * m);
        let mut slopes = product(view(&row_factors, n).transpose(), view(&column_factors, m));
        for ((slope, plan), cost) in slopes.iter_mut().zip(&self.plan).zip(&self.cost) {
            *slope = plan * (1.0 - (cost + *slope) * eta.recip());
        }
        slopes
    }
}

/// `x_0, ..., x_T` and `y_1, ..., y_T`.
fn sinkhorn(gibbs: &mut Gibbs, count: usize) -> [Vec<Vec<f64>>; 2] {
    let (a, b) = (gibbs.problem.a(), gibbs.problem.b());
    let (x, mut sweep) = gibbs.build_for_uniform_start();
    let (mut xs, mut ys) = (vec![x], Vec::new());
    for _ in 0..count {
        let y = quotients(b, &sweep.columns);
        sweep = gibbs.sweep(&y, |i, product| a[i] / product);
        xs.push(quotients(a, &sweep.rows));
        ys.push(y);
    }
    [xs, ys]
}
