//! `auto` between two grids, with a cost that is a sum over the axes: Anderson's iteration on a factored
//! kernel, from coarse grids to fine ones and from a large η to the given one.

mod kernel;

use crate::control::Monitor;
use crate::control::route::Step;
use crate::optim::Anderson;
use crate::problem::gather;
use crate::problem::grid::pooled;
use crate::solution::plan::Factors;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Problem, Result, Solution, Status, kernels};
use kernel::{Geometry, Kernel};

const COARSEST_CELLS: usize = 32;
const STAGE_FACTOR: f64 = 4.0;
/// Smooth errors fade slowly on a fine grid, so the coarse ones are solved well.
const STAGE_TOLERANCE: f64 = 1e-4;
const ANDERSON_MEMORY: usize = 16;
/// A kernel keeps entries down to the tolerance, and so many powers of e further.
const SPARE_DEPTH: f64 = 8.0;
/// Larger log-scalings are absorbed into the kernel.
const ABSORB_ABOVE: f64 = 6.0;
/// At this depth a kernel leaves out less than rounding does.
const FULL_DEPTH: f64 = 40.0;
/// The iterations without a tenth less error after which it gives up.
const PATIENCE: usize = 300;

pub(super) enum Attempt {
    Solved(Box<Solution>),
    /// It suits another method better, with these column duals if it got that far.
    Declined(Option<Vec<f64>>),
}

pub(super) fn solve(problem: &Problem, eta: f64, tolerance: f64, monitor: &mut Monitor) -> Attempt {
    let parts = problem
        .cost()
        .points()
        .and_then(|cost| Some((cost, cost.separable_grids()?, cost.flat_points()?)));
    let Some((cost, [source, target], clouds)) = parts else { return Attempt::Declined(None) };
    let cells = [(&source, &clouds[0]), (&target, &clouds[1])]
        .map(|(grid, cloud)| cloud.iter().map(|point| grid.cell_of(point)).collect::<Vec<_>>());
    let (a, b) = (
        pooled(problem.a(), &cells[0], source.cells()),
        pooled(problem.b(), &cells[1], target.cells()),
    );
    let level = Level {
        geometry: Geometry { source: &source, target: &target, distance: cost.distance(), eta },
        a: &a,
        b: &b,
    };

    monitor.take(Step::SeparableKernel);
    let Ok(mut stage) = level.solve(tolerance, monitor) else { return Attempt::Declined(None) };
    let mut may_go_on = true;
    loop {
        let g = of_points(&stage.g, &b, &cells[1], problem.b(), eta);
        let kernel = Kernel::new(level.geometry, &stage.g, FULL_DEPTH);
        let (Ok(kernel), false) = (kernel, stage.status == Status::Stalled) else {
            return Attempt::Declined(Some(g));
        };
        monitor.count(3 * kernel.entries());
        let f = of_points(&kernel.f, &vec![1.0; a.len()], &cells[0], problem.a(), eta);
        let received = gather(&kernel.transposed_times(a.clone()), &cells[1]);
        let share =
            |((received, weight), &cell): ((f64, &f64), &usize)| received * (weight / b[cell]);
        let columns: Vec<f64> =
            received.into_iter().zip(problem.b()).zip(&cells[1]).map(share).collect();
        let objective = kernels::dot(problem.a(), &f) + kernels::dot(&columns, &g);
        let factors = Factors::of_duals(cost.clone(), f.clone(), g.clone(), eta);
        let measured =
            Measured::by_formula(factors, problem.a().to_vec(), columns, kernel.cost(&a));
        drop(kernel);

        let room = tolerance - measured.uncertainty() / problem.mass();
        let candidate = Candidate::new(stage.status, measured, f, g.clone());
        let rule = [Requirement::Marginals(tolerance)];
        let solution = Candidate { objective, ..candidate }.checked(problem, &rule, monitor);
        if solution.status != Status::Stalled {
            return Attempt::Solved(Box::new(solution));
        }
        // While rounding takes only a part of the tolerance, a few more iterations make up for it.
        if !std::mem::take(&mut may_go_on) || room < 0.1 * tolerance {
            return Attempt::Declined(Some(g));
        }
        let Ok(closer) = level.converge(stage.g, 0.9 * room, monitor) else {
            return Attempt::Declined(Some(g));
        };
        stage = closer;
    }
}

/// The duals of points, from those of their cells. Points that share a cell share its mass by their weights.
fn of_points(
    duals: &[f64],
    masses: &[f64],
    cells: &[usize],
    weights: &[f64],
    eta: f64,
) -> Vec<f64> {
    let dual = |(&cell, weight): (&usize, &f64)| duals[cell] + eta * (weight / masses[cell]).ln();
    cells.iter().zip(weights).map(dual).collect()
}

/// Two grids with the mass of each cell.
#[derive(Clone, Copy)]
struct Level<'l> {
    geometry: Geometry<'l>,
    a: &'l [f64],
    b: &'l [f64],
}

/// The duals of the target's cells, -∞ where they are empty.
struct Stage {
    g: Vec<f64>,
    status: Status,
}

impl Level<'_> {
    fn solve(self, tolerance: f64, monitor: &mut Monitor) -> Result<Stage> {
        let start = self.start(tolerance.max(STAGE_TOLERANCE), monitor)?;
        if start.status == Status::Converged {
            self.converge(start.g, tolerance, monitor)
        } else {
            Ok(start)
        }
    }

    /// The cost of a step to a neighbouring cell, on average.
    fn step_cost(self) -> f64 {
        let step =
            |axis: &Vec<f64>| (axis[axis.len() - 1] - axis[0]) / (axis.len() - 1).max(1) as f64;
        let axes = self.geometry.source.axes.iter().chain(&self.geometry.target.axes);
        self.geometry.distance.between(&[axes.map(step).fold(0.0, f64::max), 0.0, 0.0], &[0.0; 3])
    }

    /// Duals from a larger η or, once a kernel reaches the neighbouring cells, from coarser grids.
    fn start(self, tolerance: f64, monitor: &mut Monitor) -> Result<Stage> {
        let Geometry { source, target, eta, .. } = self.geometry;
        let with_weights =
            |g: Vec<f64>| g.into_iter().zip(self.b).map(|(g, b)| g + eta * b.ln()).collect();
        let warmer = Geometry { eta: STAGE_FACTOR * eta, ..self.geometry };
        if eta < 0.5 * self.step_cost() {
            return Level { geometry: warmer, ..self }.solve(tolerance, monitor);
        }
        if self.a.len().max(self.b.len()) <= COARSEST_CELLS {
            return Ok(Stage {
                g: with_weights(vec![0.0; self.b.len()]),
                status: Status::Converged,
            });
        }
        let ((coarse_source, rows), (coarse_target, columns)) =
            (source.coarsened(), target.coarsened());
        let (a, b) = (
            pooled(self.a, &rows, coarse_source.cells()),
            pooled(self.b, &columns, coarse_target.cells()),
        );
        let mut coarse = Level {
            geometry: Geometry { source: &coarse_source, target: &coarse_target, ..self.geometry },
            a: &a,
            b: &b,
        };
        coarse.geometry.eta = eta.max(coarse.step_cost());
        let Stage { g, status } = coarse.solve(tolerance, monitor)?;

        // The coarse rows' duals give a smooth dual at any point.
        let rows = Kernel::new(coarse.geometry, &g, FULL_DEPTH / 2.0)?.f;
        let f: Vec<f64> =
            rows.iter().zip(&a).map(|(f, a)| f + coarse.geometry.eta * a.ln()).collect();
        let towards_fine = Geometry { source: target, target: &coarse_source, ..coarse.geometry };
        Ok(Stage { g: with_weights(Kernel::new(towards_fine, &f, FULL_DEPTH / 2.0)?.f), status })
    }

    fn converge(self, origin: Vec<f64>, tolerance: f64, monitor: &mut Monitor) -> Result<Stage> {
        let (eta, mass) = (self.geometry.eta, kernels::sum(self.b));
        let depth = (SPARE_DEPTH - tolerance.ln()).min(FULL_DEPTH + 2.0 * ABSORB_ABOVE);
        let duals = |v: &[f64]| {
            origin.iter().zip(v).map(|(origin, v)| origin + eta * v).collect::<Vec<_>>()
        };
        let weights: Vec<f64> = self.b.iter().map(|b| b.sqrt()).collect();
        let mut anderson = Anderson::new(ANDERSON_MEMORY);
        let (mut v, mut absorbed) = (vec![0.0; origin.len()], vec![0.0; origin.len()]);
        let mut kernel = Kernel::new(self.geometry, &origin, depth)?;
        let mut best = Best { v: v.clone(), error: f64::INFINITY, mark: f64::INFINITY, age: 0 };
        let status = loop {
            let mut y: Vec<f64> =
                v.iter().zip(&absorbed).map(|(v, absorbed)| v - absorbed).collect();
            if kernels::max_abs(&y) > ABSORB_ABOVE {
                // The old one goes first, since it is most of the memory.
                drop(kernel);
                kernel = Kernel::new(self.geometry, &duals(&v), depth)?;
                absorbed.clone_from(&v);
                y.fill(0.0);
            }
            kernels::exp_in_place(&mut y);
            let mut x = kernel.times(y.clone());
            x.iter_mut().zip(self.a).for_each(|(x, a)| *x = a / *x);
            let mut marginal = kernel.transposed_times(x);
            marginal.iter_mut().zip(&y).for_each(|(marginal, y)| *marginal *= y);
            monitor.count(2 * kernel.entries());
            let error = kernels::l1_distance(&marginal, self.b) / mass;
            best.consider(&v, error);
            // What the kernel leaves out must not carry the error over the tolerance.
            if let Some(status) = monitor
                .step(error, 0.98 * tolerance)
                .or((best.age > PATIENCE).then_some(Status::Stalled))
            {
                break status;
            }
            if error > 10.0 * best.error || error.is_nan() {
                v.clone_from(&best.v);
                anderson.reset();
                continue;
            }
            v = accelerated_step(&mut anderson, v, &marginal, self.b, &weights);
        };
        Ok(Stage { g: duals(&best.v), status })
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
    fn consider(&mut self, v: &[f64], error: f64) {
        self.age += 1;
        if error < self.error {
            self.v.copy_from_slice(v);
            self.error = error;
        }
        if error < 0.9 * self.mark {
            (self.mark, self.age) = (error, 0);
        }
    }
}

fn accelerated_step(
    anderson: &mut Anderson,
    mut v: Vec<f64>,
    marginal: &[f64],
    b: &[f64],
    weights: &[f64],
) -> Vec<f64> {
    const LARGEST_EXTRAPOLATION: f64 = 3.0;
    // Near 1 this is the logarithm of b / marginal, as in Sinkhorn's step, but it is cheaper and bounded.
    let step =
        |(b, marginal): (&f64, &f64)| 2.0 * (b - marginal) / (b + marginal + f64::MIN_POSITIVE);
    let mut residual: Vec<f64> = b.iter().zip(marginal).map(step).collect();
    kernels::add_scaled(&mut v, 1.0, &residual);
    residual.iter_mut().zip(weights).for_each(|(residual, weight)| *residual *= weight);
    let mut next = anderson.next(v.clone(), residual);
    kernels::add_scaled(&mut next, -1.0, &v);
    kernels::add_scaled(&mut v, (LARGEST_EXTRAPOLATION / kernels::max_abs(&next)).min(1.0), &next);
    v
}
