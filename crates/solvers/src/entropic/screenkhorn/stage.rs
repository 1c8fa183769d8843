//! Problem (3) at one η, held as the logarithm of its plan.
//!
//! The rows are always at their best for the columns, so what is left is a convex function of the columns'
//! log-scalings above their floors. Here the "rows" are whichever side is the longer.

use crate::kernels::linalg::{product, view};
use crate::kernels::{self, dot};
use crate::optim::{NewtonSolver, SymmetricOperator};

/// How far a log-scaling may move in one step, until such steps have proved good.
const FIRST_RADIUS: f64 = 8.0;

/// The rows or the columns.
pub(super) struct Lines {
    /// `u` or `v`.
    pub(super) logs: Vec<f64>,
    floor: f64,
    log_targets: Vec<f64>,
}

impl Lines {
    /// At the floor, with the weights times `exp(log_factor)` as targets.
    pub(super) fn new(weights: &[f64], log_factor: f64, floor: f64) -> Self {
        let log_targets = weights.iter().map(|weight| weight.ln() + log_factor).collect();
        let start = if floor.is_finite() { floor } else { 0.0 };
        Self { logs: vec![start; weights.len()], floor, log_targets }
    }
}

/// The same within a stage, in units of its η.
#[derive(Clone)]
struct Moving {
    moved: Vec<f64>,
    /// How far each is above its floor.
    room: Vec<f64>,
}

#[derive(Clone)]
struct Point {
    log_plan: Vec<f64>,
    rows: Moving,
    columns: Moving,
    column_masses: Vec<f64>,
}

pub(super) struct Stage {
    at: Point,
    /// This stage's η over the problem's.
    temperature: f64,
    log_row_targets: Vec<f64>,
    log_column_targets: Vec<f64>,
    solver: NewtonSolver,
    caution: f64,
    radius: f64,
    /// Entries read.
    pub(super) work: usize,
}

impl Moving {
    fn new(lines: &Lines, temperature: f64) -> Self {
        let room = lines.logs.iter().map(|log| (log - lines.floor) / temperature).collect();
        Self { moved: vec![0.0; lines.logs.len()], room }
    }

    /// Moves one as far as its floor allows, and returns how far that is.
    fn shift(&mut self, k: usize, wanted: f64) -> f64 {
        let change = wanted.max(-self.room[k]);
        self.room[k] += change;
        self.moved[k] += change;
        change
    }

    fn store(&self, lines: &mut Lines, temperature: f64) {
        for ((log, moved), &room) in lines.logs.iter_mut().zip(&self.moved).zip(&self.room) {
            *log = if room > 0.0 {
                (*log + temperature * moved).max(lines.floor)
            } else {
                lines.floor
            };
        }
    }
}

impl Stage {
    /// `exponents` is `-C/η`, and masses are counted in units of `exp(log_unit)`.
    pub(super) fn new(
        exponents: &[f64],
        log_unit: f64,
        temperature: f64,
        rows: &Lines,
        columns: &Lines,
    ) -> Self {
        let mut log_plan = exponents.to_vec();
        kernels::add_outer_sum(&mut log_plan, &rows.logs, &columns.logs);
        log_plan.iter_mut().for_each(|entry| *entry = (*entry - log_unit) / temperature);
        let at = Point {
            log_plan,
            rows: Moving::new(rows, temperature),
            columns: Moving::new(columns, temperature),
            column_masses: Vec::new(),
        };
        let mut stage = Self {
            at,
            temperature,
            log_row_targets: rows.log_targets.clone(),
            log_column_targets: columns.log_targets.clone(),
            solver: NewtonSolver::default(),
            caution: 0.1,
            radius: FIRST_RADIUS,
            work: 0,
        };
        stage.at = stage.moved(&vec![0.0; columns.logs.len()]);
        stage
    }

    /// Stores the log-scalings, and returns the logarithm of the plan.
    pub(super) fn finish(self, rows: &mut Lines, columns: &mut Lines) -> Vec<f64> {
        self.at.rows.store(rows, self.temperature);
        self.at.columns.store(columns, self.temperature);
        self.at.log_plan
    }

    pub(super) fn points(&self) -> usize {
        self.log_row_targets.len() + self.log_column_targets.len()
    }

    /// The point after the columns have moved by `wanted`, or to their floors.
    fn moved(&mut self, wanted: &[f64]) -> Point {
        let m = wanted.len();
        let mut point = self.at.clone();
        let changes: Vec<f64> = (0..m).map(|j| point.columns.shift(j, wanted[j])).collect();
        point.column_masses = vec![0.0; m];
        let mut masses = vec![0.0; m];
        for (i, row) in point.log_plan.chunks_exact_mut(m).enumerate() {
            kernels::add_scaled(row, 1.0, &changes);
            // The second pass mends the rounding of a large first one.
            for _ in 0..2 {
                let change =
                    point.rows.shift(i, self.log_row_targets[i] - kernels::log_sum_exp(row));
                row.iter_mut().for_each(|entry| *entry += change);
                if change.abs() < 100.0 {
                    break;
                }
            }
            masses.copy_from_slice(row);
            kernels::exp_in_place(&mut masses);
            kernels::add_scaled(&mut point.column_masses, 1.0, &masses);
        }
        self.work += 4 * point.log_plan.len();
        point
    }

    fn gradient(&self, point: &Point) -> Vec<f64> {
        let pairs = point.column_masses.iter().zip(&self.log_column_targets);
        pairs.map(|(mass, log_target)| mass - log_target.exp()).collect()
    }

    pub(super) fn projected_gradient(&self) -> Vec<f64> {
        let pairs = self.gradient(&self.at).into_iter().zip(&self.at.columns.room);
        pairs
            .map(|(derivative, &room)| if room > 0.0 { derivative } else { derivative.min(0.0) })
            .collect()
    }

    /// Puts the columns at their best for the rows, and then the rows.
    pub(super) fn clipped_update(&mut self) {
        let columns = kernels::transposed(&self.at.log_plan, self.log_column_targets.len());
        let lines = columns.chunks_exact(self.log_row_targets.len()).zip(&self.log_column_targets);
        let wanted: Vec<f64> =
            lines.map(|(line, target)| target - kernels::log_sum_exp(line)).collect();
        self.at = self.moved(&wanted);
    }

    /// A damped step on the columns that no floor holds, shortened until it does not overshoot by much.
    pub(super) fn newton_step(&mut self) {
        const MAX_TRIALS: usize = 10;
        let gradient = self.projected_gradient();
        let m = gradient.len();
        let free: Vec<usize> =
            (0..m).filter(|&j| self.at.columns.room[j] > 0.0 || gradient[j] < 0.0).collect();
        let error: f64 = gradient.iter().map(|derivative| derivative.abs()).sum();
        // Far from the targets the clipped updates do better.
        if free.is_empty() || error > 2.0 {
            return;
        }
        let hessian = self.hessian(&free, (self.caution * error).max(1e-14) / m as f64);
        let descent: Vec<f64> = free.iter().map(|&j| -gradient[j]).collect();
        let solved = self.solver.solve(&hessian, &descent, error.sqrt().min(0.1));
        self.work += std::mem::take(&mut self.solver.work);
        let mut direction = vec![0.0; m];
        free.iter().zip(&solved).for_each(|(&j, &change)| direction[j] = change);

        let length = kernels::max_abs(&direction);
        let longest = (self.radius / length).min(1.0);
        let mut step = longest;
        for _ in 0..MAX_TRIALS {
            let room = &self.at.columns.room;
            let change: Vec<f64> = (0..m).map(|j| (step * direction[j]).max(-room[j])).collect();
            let trial = self.moved(&change);
            let last = self.gradient(&trial);
            let last_slope: f64 = free.iter().map(|&j| last[j] * change[j]).sum();
            if last_slope <= -0.5 * dot(&gradient, &change) {
                self.at = trial;
                break;
            }
            step *= 0.3;
        }
        let reach = step * length;
        self.radius = FIRST_RADIUS.max(if step == longest { 2.0 * reach } else { reach });
        self.caution = (self.caution * if step == longest { 0.25 } else { 4.0 }).clamp(1e-6, 1e4);
        // The free columns change from step to step, so an old factor is of no use.
        self.solver = NewtonSolver::default();
    }

    fn hessian(&self, free: &[usize], damping: f64) -> Hessian {
        let mut factors = Vec::new();
        let rows = self.at.log_plan.chunks_exact(self.log_column_targets.len());
        for (i, row) in rows.enumerate().filter(|(i, _)| self.at.rows.room[*i] > 0.0) {
            // Products of tiny entries would be subnormal, and slow.
            let exponent = |&j: &usize| (row[j] - 0.5 * self.log_row_targets[i]).max(-230.0);
            factors.extend(free.iter().map(exponent));
        }
        kernels::exp_in_place(&mut factors);
        let diagonal = free.iter().map(|&j| self.at.column_masses[j] * (1.0 + 1e-13) + damping);
        Hessian { diagonal: diagonal.collect(), factors }
    }
}

/// `diag(diagonal) - Qᵀ Q`, where `Q` holds the plan's rows that are above their floors, each over the
/// root of its mass.
struct Hessian {
    diagonal: Vec<f64>,
    factors: Vec<f64>,
}

impl SymmetricOperator for Hessian {
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut image: Vec<f64> =
            x.iter().zip(&self.diagonal).map(|(x, entry)| x * entry).collect();
        for row in self.factors.chunks_exact(x.len()) {
            kernels::add_scaled(&mut image, -dot(row, x), row);
        }
        image
    }

    fn diagonal(&self) -> Vec<f64> {
        self.diagonal.clone()
    }

    fn to_dense(&self) -> Option<Vec<f64>> {
        let size = self.diagonal.len();
        let factors = view(&self.factors, size);
        let mut matrix = product(factors.transpose(), factors);
        kernels::scale_in_place(&mut matrix, -1.0);
        self.diagonal.iter().enumerate().for_each(|(j, entry)| matrix[j * size + j] += entry);
        Some(matrix)
    }

    fn costs(&self) -> (usize, usize) {
        (self.factors.len(), self.factors.len() * self.diagonal.len() / 8)
    }
}
