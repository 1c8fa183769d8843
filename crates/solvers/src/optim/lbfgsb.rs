//! L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995, with the projection step of Morales and Nocedal 2011).
//!
//! Without bounds it is plain L-BFGS. The caller drives it one iteration at a time and owns the
//! stopping rule.
//!
//! It is our own, because the crate `lbfgsb-rs-pure` fails a bounded Rosenbrock problem that is among our tests.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::line_search::{self, Trial};
use super::secants::Secants;
use crate::kernels::linalg::solve_small;
use crate::kernels::{add_scaled, dot, norm};

/// A function to minimise.
pub(crate) trait Objective {
    /// Returns the value at `x` and writes the gradient.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64;
}

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Objective for F {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self(x, gradient)
    }
}

/// A box; its ends may be infinite.
pub(crate) struct Bounds {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Bounds {
    fn clamp(&self, i: usize, value: f64) -> f64 {
        value.max(self.lower[i]).min(self.upper[i])
    }

    /// The step from `x` along `direction` at which coordinate `i` leaves the box.
    fn room(&self, i: usize, x: f64, direction: f64) -> f64 {
        if direction == 0.0 {
            f64::INFINITY
        } else {
            (if direction < 0.0 { self.lower[i] } else { self.upper[i] } - x) / direction
        }
    }
}

pub(crate) struct Lbfgsb {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    bounds: Option<Bounds>,
    secants: Secants,
    /// Steps since the value or, where that is lost in rounding, the gradient last fell.
    idle: usize,
    least_gradient: f64,
}

impl Lbfgsb {
    pub(crate) fn new(
        objective: &mut impl Objective,
        mut x: Vec<f64>,
        bounds: Option<Bounds>,
        memory: usize,
    ) -> Self {
        if let Some(bounds) = &bounds {
            x.iter_mut().enumerate().for_each(|(i, x)| *x = bounds.clamp(i, *x));
        }
        let mut gradient = vec![0.0; x.len()];
        let value = objective.evaluate(&x, &mut gradient);
        Self {
            x,
            value,
            gradient,
            bounds,
            secants: Secants::new(memory),
            idle: 0,
            least_gradient: f64::INFINITY,
        }
    }

    /// `x - clamp(x - gradient)`, which is 0 at a minimiser.
    pub(crate) fn projected_gradient(&self) -> impl Iterator<Item = f64> {
        self.gradient.iter().zip(&self.x).enumerate().map(|(i, (&g, &x))| match &self.bounds {
            Some(bounds) => g.min(x - bounds.lower[i]).max(x - bounds.upper[i]),
            None => g,
        })
    }

    /// One iteration; false if not even steepest descent finds a lower point, or only rounding moves it.
    pub(crate) fn step(&mut self, objective: &mut impl Objective) -> bool {
        const PATIENCE: usize = 30;
        let before = self.value;
        if !self.try_step(objective) {
            let had_memory = self.secants.len() > 0;
            self.secants.clear();
            if !(had_memory && self.try_step(objective)) {
                return false;
            }
        }
        self.idle += 1;
        if self.value < before - line_search::NOISE * before.abs() {
            self.idle = 0;
            return true;
        }
        let size: f64 = self.projected_gradient().map(f64::abs).sum();
        if size < 0.9 * self.least_gradient {
            (self.idle, self.least_gradient) = (0, size);
        }
        self.idle < PATIENCE
    }

    fn try_step(&mut self, objective: &mut impl Objective) -> bool {
        let direction = match &self.bounds {
            None => Some(self.secants.newton_direction(&self.gradient)),
            Some(bounds) => Model::new(&self.x, &self.gradient, bounds, &mut self.secants)
                .and_then(|model| model.direction()),
        };
        let Some(direction) = direction else { return false };
        let slope = dot(&direction, &self.gradient);
        if slope >= 0.0 || slope.is_nan() {
            return false;
        }
        let mut max_step = 1e10;
        if let Some(bounds) = &self.bounds {
            // The model's minimiser, at step 1, is feasible up to rounding.
            max_step = (0..self.x.len())
                .map(|i| bounds.room(i, self.x[i], direction[i]))
                .fold(max_step, f64::min)
                .max(1.0);
        }
        let first_step =
            if self.secants.len() == 0 { norm(&direction).recip().min(max_step) } else { 1.0 };
        let (mut x, mut gradient) = (self.x.clone(), vec![0.0; self.x.len()]);
        let accepted = line_search::search(
            Trial { step: 0.0, value: self.value, slope },
            first_step,
            max_step,
            |step| {
                x.copy_from_slice(&self.x);
                add_scaled(&mut x, step, &direction);
                if let Some(bounds) = &self.bounds {
                    x.iter_mut().enumerate().for_each(|(i, x)| *x = bounds.clamp(i, *x));
                }
                let value = objective.evaluate(&x, &mut gradient);
                Trial { step, value, slope: dot(&gradient, &direction) }
            },
        );
        let Some(accepted) = accepted.filter(|_| x != self.x) else { return false };
        let advance = |current: &mut Vec<f64>, new: Vec<f64>| {
            let mut change = std::mem::replace(current, new);
            change.iter_mut().zip(current.iter()).for_each(|(old, new)| *old = new - *old);
            change
        };
        self.secants.push(advance(&mut self.x, x), advance(&mut self.gradient, gradient));
        self.value = accepted.value;
        true
    }
}

/// The quadratic model at one point, within the box.
struct Model<'a> {
    x: &'a [f64],
    gradient: &'a [f64],
    bounds: &'a Bounds,
    theta: f64,
    columns: Vec<(&'a [f64], f64)>,
    middle: Vec<f64>,
    middle_inverse: Vec<f64>,
}

impl<'a> Model<'a> {
    fn new(
        x: &'a [f64],
        gradient: &'a [f64],
        bounds: &'a Bounds,
        secants: &'a mut Secants,
    ) -> Option<Self> {
        let (middle_inverse, middle) = secants.middle()?;
        Some(Self {
            x,
            gradient,
            bounds,
            theta: secants.theta,
            columns: secants.columns().collect(),
            middle,
            middle_inverse,
        })
    }

    fn times_middle(&self, v: &[f64]) -> Vec<f64> {
        self.middle.chunks_exact(v.len().max(1)).map(|row| dot(row, v)).collect()
    }

    /// The first minimiser along the projected gradient path, and `Wᵀ` times the step to it.
    fn cauchy_point(&self) -> (Vec<f64>, Vec<f64>) {
        let (x, theta) = (self.x, self.theta);
        let mut descent = vec![0.0; x.len()];
        let mut breakpoints = Vec::new();
        for i in 0..x.len() {
            let room = self.bounds.room(i, x[i], -self.gradient[i]);
            if room > 0.0 {
                descent[i] = -self.gradient[i];
                if room.is_finite() {
                    // Positive floats order as their bits do.
                    breakpoints.push(Reverse((room.to_bits(), i)));
                }
            }
        }
        let mut p: Vec<f64> =
            self.columns.iter().map(|&(column, factor)| factor * dot(column, &descent)).collect();
        let mut moved = vec![0.0; p.len()];
        let mut slope = -dot(&descent, &descent);
        let least_curvature = -f64::EPSILON * theta * slope;
        let mut curvature = (-theta * slope - dot(&p, &self.times_middle(&p))).max(least_curvature);
        let mut point = x.to_vec();
        let mut time = 0.0;
        let mut breakpoints = BinaryHeap::from(breakpoints);
        while let Some(Reverse((bits, i))) = breakpoints.pop() {
            let span = f64::from_bits(bits) - time;
            if -slope < span * curvature {
                break;
            }
            let g = self.gradient[i];
            point[i] = if g > 0.0 { self.bounds.lower[i] } else { self.bounds.upper[i] };
            descent[i] = 0.0;
            time += span;
            add_scaled(&mut moved, span, &p);
            let row: Vec<f64> =
                self.columns.iter().map(|&(column, factor)| factor * column[i]).collect();
            let weighted = self.times_middle(&row);
            slope += span * curvature + g * g + theta * g * (point[i] - x[i])
                - g * dot(&weighted, &moved);
            curvature -=
                theta * g * g + 2.0 * g * dot(&weighted, &p) + g * g * dot(&weighted, &row);
            curvature = curvature.max(least_curvature);
            add_scaled(&mut p, g, &row);
        }
        let rest = (-slope / curvature).max(0.0);
        add_scaled(&mut point, time + rest, &descent);
        add_scaled(&mut moved, rest, &p);
        (point, moved)
    }

    /// From `x` to the model's minimiser over the variables that are free at the Cauchy point.
    fn direction(&self) -> Option<Vec<f64>> {
        let (cauchy, moved) = self.cauchy_point();
        let Bounds { lower, upper } = self.bounds;
        let free: Vec<usize> =
            (0..cauchy.len()).filter(|&i| lower[i] < cauchy[i] && cauchy[i] < upper[i]).collect();
        let newton = self.subspace_step(&free, &cauchy, &moved)?;
        let towards = |share: f64| {
            let mut point = cauchy.clone();
            free.iter()
                .zip(&newton)
                .for_each(|(&i, step)| point[i] = self.bounds.clamp(i, point[i] + share * step));
            add_scaled(&mut point, -1.0, self.x);
            point
        };
        let projected = towards(1.0);
        if dot(&projected, self.gradient) < 0.0 {
            return Some(projected);
        }
        Some(towards(
            free.iter()
                .zip(&newton)
                .map(|(&i, &step)| self.bounds.room(i, cauchy[i], step))
                .fold(1.0, f64::min),
        ))
    }

    /// The Newton step on the free variables, by the Sherman–Morrison–Woodbury formula.
    fn subspace_step(&self, free: &[usize], cauchy: &[f64], moved: &[f64]) -> Option<Vec<f64>> {
        let (size, theta) = (self.columns.len(), self.theta);
        let reduced: Vec<Vec<f64>> = self
            .columns
            .iter()
            .map(|&(column, factor)| free.iter().map(|&i| factor * column[i]).collect())
            .collect();
        let mut step: Vec<f64> =
            free.iter().map(|&i| -self.gradient[i] / theta - (cauchy[i] - self.x[i])).collect();
        reduced
            .iter()
            .zip(self.times_middle(moved))
            .for_each(|(column, weight)| add_scaled(&mut step, weight / theta, column));
        let mut system = self.middle_inverse.clone();
        for p in 0..size {
            for q in 0..=p {
                system[p * size + q] -= dot(&reduced[p], &reduced[q]) / theta;
                system[q * size + p] = system[p * size + q];
            }
        }
        let mut weights: Vec<f64> = reduced.iter().map(|column| dot(column, &step)).collect();
        if !solve_small(&mut system, size, &mut weights) {
            return None;
        }
        reduced
            .iter()
            .zip(weights)
            .for_each(|(column, weight)| add_scaled(&mut step, weight / theta, column));
        Some(step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minimise_rosenbrock(bounds: Option<Bounds>) -> (Lbfgsb, usize) {
        let mut evaluations = 0;
        let mut rosenbrock = |x: &[f64], gradient: &mut [f64]| {
            evaluations += 1;
            gradient.fill(0.0);
            let mut value = 0.0;
            for i in 0..x.len() - 1 {
                let valley = x[i + 1] - x[i] * x[i];
                value += 100.0 * valley * valley + (1.0 - x[i]).powi(2);
                gradient[i] += -400.0 * valley * x[i] - 2.0 * (1.0 - x[i]);
                gradient[i + 1] += 200.0 * valley;
            }
            value
        };
        let mut solver = Lbfgsb::new(&mut rosenbrock, vec![-1.2; 100], bounds, 10);
        while solver.projected_gradient().any(|g| g.abs() > 1e-6) {
            assert!(solver.step(&mut rosenbrock), "stalled at {}", solver.value);
        }
        (solver, evaluations)
    }

    #[test]
    fn bounded_rosenbrock_reaches_the_value_that_scipy_finds() {
        let (solver, evaluations) =
            minimise_rosenbrock(Some(Bounds { lower: vec![-2.0; 100], upper: vec![0.8; 100] }));
        assert!((solver.value - 95.091_735_1).abs() < 1e-6, "{}", solver.value);
        assert!(evaluations < 600, "{evaluations} evaluations; SciPy takes 425");
    }

    #[test]
    fn unbounded_rosenbrock_reaches_a_minimum() {
        let (solver, _) = minimise_rosenbrock(None);
        assert!(solver.x[5..].iter().all(|x| (x - 1.0).abs() < 1e-2), "{:?}", solver.x);
    }
}
