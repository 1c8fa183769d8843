//! Many column weights on one cost: Sinkhorn's iteration for all of them at once, by products with one kernel.
//!
//! The first iterations are in single precision. Weights that need many, or have zeros, are left to be solved alone.

use std::sync::Arc;

use faer::traits::RealField;
use ndarray::{ArrayView1, ArrayView2, Axis};

use super::attempt::{Attempt, Task};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::linalg::{product_into, view};
use crate::kernels::{self, Real};
use crate::problem::cost::Cost;
use crate::scaling::absorbed;
use crate::solution::{Candidate, Measured};
use crate::{Control, MASS_TOLERANCE, Plan, Problem, Solution, Status};

const LEAST_HISTOGRAMS: usize = 8;
/// Histograms in one product.
const BLOCK: usize = 256;
/// With costs that span more η, plain iterations are too slow and single precision too narrow.
const LARGEST_COST_RATIO: f64 = 40.0;
/// Single precision holds a share down to this, beside the kernel's own range.
const LEAST_SHARE: f64 = 1e-15;
/// The error below which single precision gains no more.
const SINGLE_NOISE: f64 = 1e-6;
const MOST_ITERATIONS: usize = 60;

/// `exp((least - C) / η)`.
struct Shared<'s> {
    task: Task<'s>,
    least: f64,
    kernel: Arc<Vec<f64>>,
    singles: Vec<f32>,
    /// Each entry times its cost.
    priced: Vec<f64>,
    row_shares: Vec<f64>,
}

/// `None` if the cost does not suit a shared kernel.
pub(super) fn solve(
    task: Task,
    histograms: ArrayView2<f64>,
    control: &Control,
) -> Option<Vec<Option<Solution>>> {
    let Task { problem, eta, .. } = task;
    let Cost::Matrix { values: cost, .. } = problem.cost() else { return None };
    let is_smooth = problem.allows_all_pairs() && problem.cost_range() <= LARGEST_COST_RATIO * eta;
    if histograms.nrows() < LEAST_HISTOGRAMS
        || !is_smooth
        || !is_spread(problem.a(), problem.mass())
    {
        return None;
    }
    kernels::check_matrices("a shared kernel", 3, problem.shape()).ok()?;
    let least = problem.extent().min;
    let mut kernel: Vec<f64> = cost.iter().map(|cost| (least - cost) / eta).collect();
    kernels::exp_in_place(&mut kernel);
    let shared = Shared {
        task,
        least,
        singles: kernel.iter().map(|&entry| entry as f32).collect(),
        priced: kernels::products(&kernel, cost),
        kernel: Arc::new(kernel),
        row_shares: problem.a().iter().map(|a| a / problem.mass()).collect(),
    };
    let height = histograms.nrows().div_ceil(histograms.nrows().div_ceil(BLOCK));
    let blocks = histograms.axis_chunks_iter(Axis(0), height);
    Some(
        kernels::map_blocks(blocks, |block| shared.solve_block(block, control)).flatten().collect(),
    )
}

fn is_spread(weights: &[f64], mass: f64) -> bool {
    kernels::extent(weights).min > LEAST_SHARE * mass
}

/// The scalings of some histograms, a row for each, with rows that meet their weights.
struct Iterate<T> {
    x: Vec<T>,
    y: Vec<T>,
    /// `Kᵀ x`.
    columns: Vec<T>,
}

impl<T: Real + RealField + std::ops::Div<Output = T>> Iterate<T> {
    fn new(y: Vec<T>, (n, m): (usize, usize)) -> Self {
        Self { x: vec![T::rounded(0.0); y.len() / m * n], columns: y.clone(), y }
    }

    /// Scales the rows, and returns the error of each histogram.
    fn evaluate(&mut self, kernel: &[T], a: &[f64], b: &[f64]) -> Vec<f64> {
        let (n, m) = (a.len(), kernel.len() / a.len());
        let (a, mut errors): (Vec<T>, _) = (a.iter().map(|&a| T::rounded(a)).collect(), Vec::new());
        product_into(&mut self.x, T::rounded(1.0), view(&self.y, m), view(kernel, m).transpose());
        kernels::vectorised(
            #[inline(always)]
            || {
                for products in self.x.chunks_exact_mut(n) {
                    products.iter_mut().zip(&a).for_each(|(product, &a)| *product = a / *product);
                }
            },
        );
        product_into(&mut self.columns, T::rounded(1.0), view(&self.x, n), view(kernel, m));
        let mut marginal = vec![0.0; m];
        for ((y, columns), b) in
            self.y.chunks_exact(m).zip(self.columns.chunks_exact(m)).zip(b.chunks_exact(m))
        {
            let entries = marginal.iter_mut().zip(y).zip(columns);
            kernels::vectorised(
                #[inline(always)]
                || entries.for_each(|((out, &y), &column)| *out = y.into() * column.into()),
            );
            errors.push(kernels::l1_distance(&marginal, b));
        }
        errors
    }

    fn scale_columns(&mut self, b: &[f64]) {
        let entries = self.y.iter_mut().zip(b).zip(&self.columns);
        kernels::vectorised(
            #[inline(always)]
            || entries.for_each(|((y, &b), &column)| *y = T::rounded(b) / column),
        );
    }
}

impl Shared<'_> {
    fn solve_block(&self, histograms: ArrayView2<f64>, control: &Control) -> Vec<Option<Solution>> {
        let problem = self.task.problem;
        let mass = problem.mass();
        // Whatever is wrong with the others is reported when they are solved alone.
        let weighted = |b: ArrayView1<f64>| {
            let mut b = b.to_vec();
            let sum = kernels::sum(&b);
            let fits =
                b.len() == problem.shape().1 && (sum - mass).abs() < 0.9 * MASS_TOLERANCE * mass;
            (fits && is_spread(&b, mass)).then(|| {
                kernels::scale_in_place(&mut b, mass / sum);
                problem.with_checked_columns(b)
            })
        };
        let problems: Vec<Option<Problem>> = histograms.rows().into_iter().map(weighted).collect();
        let kept: Vec<&Problem> = problems.iter().flatten().collect();
        let mut solved = self.solve_kept(&kept, control).into_iter();
        problems.iter().map(|problem| problem.as_ref().and_then(|_| solved.next()?)).collect()
    }

    /// Empty if they are too few, or converge too slowly.
    fn solve_kept(&self, problems: &[&Problem], control: &Control) -> Vec<Option<Solution>> {
        let (shape, mass) = (self.task.problem.shape(), self.task.problem.mass());
        let mut monitor = Monitor::new(control, MOST_ITERATIONS);
        let mut shares = problems.iter().map(|problem| problem.b()).collect::<Vec<_>>().concat();
        kernels::scale_in_place(&mut shares, mass.recip());
        let last = (problems.len() >= LEAST_HISTOGRAMS)
            .then(|| self.iterate(&shares, &mut monitor))
            .flatten();
        let Some(Iterate { x, y, columns }) = last else { return Vec::new() };
        monitor.take(Step::SharedKernel);
        let (n, m) = shape;
        let mut prices = vec![0.0; x.len()];
        product_into(&mut prices, 1.0, view(&y, m), view(&self.priced, m).transpose());

        let conclude = |(k, &problem): (usize, &&Problem)| {
            let (x, y) = (&x[k * n..][..n], &y[k * m..][..m]);
            let x: Vec<f64> = x.iter().map(|x| mass * x).collect();
            let mut marginal = kernels::products(&columns[k * m..][..m], y);
            kernels::scale_in_place(&mut marginal, mass);
            let cost = kernels::dot(&x, &prices[k * n..][..n]);
            let f = absorbed(&vec![self.least; n], self.task.eta, &x);
            let g = absorbed(&vec![0.0; m], self.task.eta, y);
            let plan = Plan::scaled(self.kernel.clone(), x, y.to_vec());
            let measured = Measured::by_products(plan, problem.a().to_vec(), marginal, cost);
            let candidate = Candidate::of_gibbs_plan(Status::Converged, measured, f, g);
            match (Task { problem, ..self.task }).conclude(candidate, &monitor) {
                Attempt::Solved(solution) => Some(*solution),
                Attempt::Declined(_) => None,
            }
        };
        problems.iter().enumerate().map(conclude).collect()
    }

    /// The row scalings of the mean histogram are nearly right for all.
    fn first_scalings(&self, b: &[f64]) -> Vec<f32> {
        const ITERATIONS: usize = 6;
        let (a, m) = (&self.row_shares, self.task.problem.shape().1);
        let mut mean = vec![0.0; m];
        b.chunks_exact(m)
            .for_each(|own| kernels::add_scaled(&mut mean, m as f64 / b.len() as f64, own));
        let mut columns = vec![1.0; m];
        for _ in 0..ITERATIONS {
            let y = kernels::quotients(&mean, &columns);
            columns = kernels::sweep(&self.kernel, &y, |i, product| a[i] / product).columns;
        }
        let mut y = Vec::with_capacity(b.len());
        for own in b.chunks_exact(m) {
            y.extend(own.iter().zip(&columns).map(|(&b, &column)| b as f32 / column as f32));
        }
        y
    }

    /// Until nearly all histograms meet the tolerance; `None` if that would take too long.
    fn iterate(&self, b: &[f64], monitor: &mut Monitor) -> Option<Iterate<f64>> {
        let (shape, tolerance) = (self.task.problem.shape(), 0.9 * self.task.tolerance);
        let mut before = f64::INFINITY;
        // Returns the error that the next iteration should leave, or 0 if this one has met the tolerance.
        let mut review = |mut errors: Vec<f64>| {
            let slowest = errors.len() - 1 - errors.len() / 64;
            let error = *errors.select_nth_unstable_by(slowest, f64::total_cmp).1;
            let rate = error / std::mem::replace(&mut before, error);
            monitor.count(2 * self.kernel.len());
            let left = MOST_ITERATIONS.saturating_sub(monitor.iterations) as i32;
            match monitor.step(error, tolerance) {
                Some(Status::Converged) => Some(0.0),
                None if error * rate.powi(left) <= tolerance => {
                    Some(if rate > 0.0 { error * rate } else { error })
                }
                _ => None,
            }
        };
        let mut draft = Iterate::new(self.first_scalings(b), shape);
        loop {
            let expected = review(draft.evaluate(&self.singles, &self.row_shares, b))?;
            draft.scale_columns(b);
            if expected <= (0.7 * tolerance).max(SINGLE_NOISE) {
                break;
            }
        }
        let mut last = Iterate::new(draft.y.iter().map(|&y| f64::from(y)).collect(), shape);
        while review(last.evaluate(&self.kernel, &self.row_shares, b))? > 0.0 {
            last.scale_columns(b);
        }
        Some(last)
    }
}
