//! The weights as caps on the marginals of an entropic plan of a given mass.
//!
//! No row scaling exceeds 1, and the columns that are not full share the largest dual.

use crate::entropic::relaxed::{Demand, Duals, Margins, Move};
use crate::{Problem, kernels};

pub(super) struct Caps<'c> {
    weights: [&'c [f64]; 2],
    log_weights: [Vec<f64>; 2],
    mass: f64,
    /// Whether all of a side's weight must move. Its duals then have no bound, which would only be a kink at the optimum.
    is_full: [bool; 2],
}

impl<'c> Caps<'c> {
    pub(super) fn new(problem: &'c Problem, mass: f64) -> Self {
        let weights = [problem.a(), problem.b()];
        let log_weights = weights.map(|weights| weights.iter().map(|weight| weight.ln()).collect());
        let is_full = weights
            .map(|weights| kernels::accurate_sum(weights.iter().copied()) <= (1.0 + 1e-13) * mass);
        Self { weights, log_weights, mass, is_full }
    }

    /// How far a row's log-sum may rise before the row is full.
    fn room(&self, row: usize, log_sum: f64, duals: Duals) -> f64 {
        if self.is_full[0] {
            f64::NEG_INFINITY
        } else {
            self.log_weights[0][row] - (log_sum + duals.shift)
        }
    }

    /// The least `level` at which the masses `min(weight, exp(log + level))` of a side add up to the mass.
    fn level(&self, side: usize, logs: &[f64]) -> f64 {
        let fills_at = |k: usize| self.log_weights[side][k] - logs[k];
        let mut order: Vec<usize> = (0..logs.len()).collect();
        order.sort_by(|&p, &q| fills_at(p).total_cmp(&fills_at(q)));
        // The logarithm of the sum over each point and those that fill later.
        let mut rests: Vec<f64> = order.iter().map(|&k| logs[k]).collect();
        for place in (1..rests.len()).rev() {
            let (own, later) = (rests[place - 1], rests[place]);
            rests[place - 1] = own.max(later) + (-(own - later).abs()).exp().ln_1p();
        }
        // What is left is rounding from here on, and no reason to raise the level further.
        let rounding = 4.0 * f64::EPSILON * self.mass * (logs.len() as f64).sqrt();
        let (mut left, mut last) = (self.mass, f64::NEG_INFINITY);
        for (&k, rest) in order.iter().zip(rests) {
            if left <= rounding {
                break;
            }
            if left.ln() - rest <= fills_at(k) {
                return (left.ln() - rest).max(last);
            }
            (left, last) = (left - self.weights[side][k], fills_at(k));
        }
        last
    }
}

/// The column duals over η, less a constant that keeps the largest small.
fn heights(Duals { eta, origin, v, .. }: Duals) -> Vec<f64> {
    let height = |j: usize| origin[j] + eta * v[j];
    let top = (0..v.len()).max_by(|&p, &q| height(p).total_cmp(&height(q))).unwrap_or(0);
    (0..v.len()).map(|j| (origin[j] - origin[top]) / eta + (v[j] - v[top])).collect()
}

impl Margins for Caps<'_> {
    fn log_reference(&self, _: usize) -> f64 {
        0.0
    }

    fn log_row_mass(&self, row: usize, log_sum: f64, duals: Duals) -> f64 {
        self.log_weights[0][row] - self.room(row, log_sum, duals).max(0.0)
    }

    fn row_rigidity(&self, row: usize, log_sum: f64, duals: Duals) -> f64 {
        f64::from(self.room(row, log_sum, duals) <= 0.0)
    }

    fn column_give(&self, _: f64) -> f64 {
        0.0
    }

    fn best_shift(&self, log_sums: &[f64], _: Duals) -> f64 {
        if self.is_full[0] { 0.0 } else { self.level(0, log_sums) }
    }

    fn growth(&self, change: f64, _: f64) -> Option<f64> {
        (change == 0.0).then_some(1.0)
    }

    fn demand(&self, log_masses: &[f64], duals: Duals) -> Demand {
        let heights = heights(duals);
        let at_top: Vec<f64> =
            log_masses.iter().zip(&heights).map(|(log, height)| log - height).collect();
        let level = if self.is_full[1] { f64::INFINITY } else { self.level(1, &at_top) };
        let mut demand = Demand::default();
        for (j, &log_weight) in self.log_weights[1].iter().enumerate() {
            let (to_fill, to_top) = (log_weight - log_masses[j], level - heights[j]);
            demand.step.push(to_fill.min(to_top));
            demand.log_targets.push(log_weight.min(log_masses[j] + to_top));
            demand.tied.extend((to_top < to_fill).then_some(j));
        }
        demand
    }

    fn gain(&self, step: &Move) -> f64 {
        let of_row = |(i, (&log_sum, &change)): (usize, (&f64, &f64))| {
            // The part of the change before the row is full, and the part after.
            let room = self.room(i, log_sum, step.from);
            let [before, after] = [0.0, change].map(|change| (change - room).min(0.0));
            let while_full =
                if room <= change.min(0.0) { change } else { change - (after - before) };
            -self.weights[0][i] * (after.exp() - before.exp() + while_full)
        };
        let moved = heights(step.from)
            .into_iter()
            .zip(step.change_of_v)
            .map(|(height, change)| height + change);
        let rise = moved.fold(f64::NEG_INFINITY, f64::max);
        let of_columns =
            self.weights[1].iter().zip(step.change_of_v).map(|(b, change)| b * (change - rise));
        let of_rows = step.log_sums.iter().zip(step.change_of_log_sums).enumerate().map(of_row);
        self.mass * rise + kernels::accurate_sum(of_rows.chain(of_columns))
    }

    fn limit(&self, change: &mut [f64], tied: &[usize], duals: Duals) {
        let Some(&first) = tied.first() else { return };
        let rise = change[first];
        change
            .iter_mut()
            .zip(heights(duals))
            .for_each(|(change, height)| *change = change.min(rise - height));
    }
}
