//! `auto` between two grids, with a cost that is a sum over the axes: Anderson's iteration on a factored
//! kernel, from coarse grids to fine ones and from a large η to the given one.

mod kernel;

use super::attempt::{Attempt, Task};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::gather;
use crate::problem::grid::pooled;
use crate::scaling::{self, Goal, Stage};
use crate::solution::plan::Factors;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Status, kernels};
use kernel::{Geometry, Kernel};

const COARSEST_CELLS: usize = 32;
const STAGE_FACTOR: f64 = 4.0;
/// Smooth errors fade slowly on a fine grid, so the coarse ones are solved well.
const STAGE_TOLERANCE: f64 = 1e-4;
/// A kernel keeps entries down to the tolerance, and so many powers of e further.
const SPARE_DEPTH: f64 = 8.0;
/// Larger log-scalings are absorbed into the kernel.
const ABSORB_ABOVE: f64 = 6.0;
/// At this depth a kernel leaves out less than rounding does.
const FULL_DEPTH: f64 = 40.0;
/// The iterations without a tenth less error after which it gives up.
const PATIENCE: usize = 300;

pub(super) fn attempt(Task { problem, eta, tolerance }: Task, monitor: &mut Monitor) -> Attempt {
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
    let Some(mut stage) = level.solve(tolerance, monitor) else { return Attempt::Declined(None) };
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
        let factors = Factors::of_duals(cost.clone(), f.clone(), g.clone(), eta);
        let measured =
            Measured::by_formula(factors, problem.a().to_vec(), columns, kernel.cost(&a));
        drop(kernel);

        let room = tolerance - measured.uncertainty() / problem.mass();
        let candidate = Candidate::of_gibbs_plan(stage.status, measured, f, g.clone());
        let rule = [Requirement::Marginals(tolerance)];
        let solution = candidate.checked(problem, &rule, monitor);
        if solution.status != Status::Stalled {
            return Attempt::Solved(Box::new(solution));
        }
        // While rounding takes only a part of the tolerance, a few more iterations make up for it.
        if !std::mem::take(&mut may_go_on) || room < 0.1 * tolerance {
            return Attempt::Declined(Some(g));
        }
        let Some(closer) = level.converge(&stage.g, 0.9 * room, monitor) else {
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

/// Its stages hold the duals of the target's cells, -∞ where they are empty.
impl Level<'_> {
    fn solve(self, tolerance: f64, monitor: &mut Monitor) -> Option<Stage> {
        let start = self.start(tolerance.max(STAGE_TOLERANCE), monitor)?;
        if start.status == Status::Converged {
            self.converge(&start.g, tolerance, monitor)
        } else {
            Some(start)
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
    fn start(self, tolerance: f64, monitor: &mut Monitor) -> Option<Stage> {
        let Geometry { source, target, eta, .. } = self.geometry;
        let with_weights =
            |g: Vec<f64>| g.into_iter().zip(self.b).map(|(g, b)| g + eta * b.ln()).collect();
        let warmer = Geometry { eta: STAGE_FACTOR * eta, ..self.geometry };
        if eta < 0.5 * self.step_cost() {
            return Level { geometry: warmer, ..self }.solve(tolerance, monitor);
        }
        if self.a.len().max(self.b.len()) <= COARSEST_CELLS {
            return Some(Stage::converged(with_weights(vec![0.0; self.b.len()])));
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
        let rows = Kernel::new(coarse.geometry, &g, FULL_DEPTH / 2.0).ok()?.f;
        let f: Vec<f64> =
            rows.iter().zip(&a).map(|(f, a)| f + coarse.geometry.eta * a.ln()).collect();
        let towards_fine = Geometry { source: target, target: &coarse_source, ..coarse.geometry };
        Some(Stage {
            g: with_weights(Kernel::new(towards_fine, &f, FULL_DEPTH / 2.0).ok()?.f),
            status,
        })
    }

    fn converge(self, origin: &[f64], tolerance: f64, monitor: &mut Monitor) -> Option<Stage> {
        let depth = (SPARE_DEPTH - tolerance.ln()).min(FULL_DEPTH + 2.0 * ABSORB_ABOVE);
        let mut kernel = Absorbing { level: self, depth, built: Vec::new(), kernel: None };
        // What the kernel leaves out must not carry the error over the tolerance.
        let goal = Goal {
            eta: self.geometry.eta,
            tolerance: 0.98 * tolerance,
            patience: PATIENCE,
            gain: 0.9,
        };
        scaling::converge(&mut kernel, self.b, origin, goal, monitor)
    }
}

/// A level's kernel, built again whenever the duals have moved far from those that it holds.
struct Absorbing<'l> {
    level: Level<'l>,
    depth: f64,
    built: Vec<f64>,
    kernel: Option<Kernel>,
}

impl scaling::Kernel for Absorbing<'_> {
    fn marginal(&mut self, g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
        let Level { geometry, a, .. } = self.level;
        let y =
            scaling::scalings(g, &self.built, geometry.eta, ABSORB_ABOVE).unwrap_or_else(|| {
                // The old one goes first, since it is most of the memory.
                drop(self.kernel.take());
                self.kernel = Kernel::new(geometry, g, self.depth).ok();
                self.built = g.to_vec();
                vec![1.0; g.len()]
            });
        let kernel = self.kernel.as_ref()?;
        monitor.count(2 * kernel.entries());
        let x = kernels::quotients(a, &kernel.times(y.clone()));
        Some(kernels::products(&kernel.transposed_times(x), &y))
    }

    fn step(&mut self, b: &[f64], marginal: &[f64]) -> Vec<f64> {
        scaling::bounded_step(b, marginal)
    }
}
