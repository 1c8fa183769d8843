//! KL penalties on both marginals.

use crate::entropic::relaxed::{Demand, Duals, Margins, Move};
use crate::{Problem, kernels};

pub(super) struct Penalties {
    rho: [f64; 2],
    pub(super) log_weights: [Vec<f64>; 2],
}

impl Penalties {
    pub(super) fn new(problem: &Problem, rho: [f64; 2]) -> Self {
        let logs = |weights: &[f64]| weights.iter().map(|weight| weight.ln()).collect();
        Self { rho, log_weights: [problem.a(), problem.b()].map(logs) }
    }

    /// How fast the logarithm of a row's mass grows with its log-sum.
    fn row_give(&self, eta: f64) -> f64 {
        eta / (eta + self.rho[0])
    }

    /// `ln b_j - g_j / ρ`.
    fn log_targets(&self, Duals { eta, origin, v, shift }: Duals) -> Vec<f64> {
        let of_column = |j: usize| {
            self.log_weights[1][j]
                - origin[j] / self.rho[1]
                - self.column_give(eta) * (v[j] + shift)
        };
        (0..v.len()).map(of_column).collect()
    }

    fn log_rows(&self, log_sums: &[f64], duals: Duals) -> Vec<f64> {
        log_sums
            .iter()
            .enumerate()
            .map(|(i, &log_sum)| self.log_row_mass(i, log_sum, duals))
            .collect()
    }
}

/// `exp(log_mass) (exp(give · change) - 1) / give`, with its limit for no give.
fn added_mass(log_mass: f64, give: f64, change: f64) -> f64 {
    match give * change {
        0.0 => log_mass.exp() * change,
        exponent if exponent < 1.0 => log_mass.exp() * exponent.exp_m1() / give,
        exponent => ((log_mass + exponent).exp() - log_mass.exp()) / give,
    }
}

impl Margins for Penalties {
    fn log_reference(&self, column: usize) -> f64 {
        self.log_weights[1][column]
    }

    fn log_row_mass(&self, row: usize, log_sum: f64, duals: Duals) -> f64 {
        self.log_weights[0][row] + self.row_give(duals.eta) * (log_sum + duals.shift)
    }

    fn row_rigidity(&self, _: usize, _: f64, duals: Duals) -> f64 {
        1.0 - self.row_give(duals.eta)
    }

    fn column_give(&self, eta: f64) -> f64 {
        eta / self.rho[1]
    }

    /// It makes the rows' mass that of the columns' targets.
    fn best_shift(&self, log_sums: &[f64], duals: Duals) -> f64 {
        const ROUNDING: f64 = 1e-14;
        let duals = Duals { shift: 0.0, ..duals };
        let excess = kernels::log_sum_exp(&self.log_targets(duals))
            - kernels::log_sum_exp(&self.log_rows(log_sums, duals));
        let give = self.row_give(duals.eta) + self.column_give(duals.eta);
        if give > 0.0 && excess.abs() > ROUNDING { excess / give } else { 0.0 }
    }

    fn growth(&self, change: f64, eta: f64) -> Option<f64> {
        // Beyond that, the masses for the old shift may have left the range of a double.
        const LARGEST_EXPONENT: f64 = 50.0;
        let exponent = self.row_give(eta) * change;
        (exponent.abs() <= LARGEST_EXPONENT).then(|| exponent.exp())
    }

    fn demand(&self, log_masses: &[f64], duals: Duals) -> Demand {
        let (log_targets, give) = (self.log_targets(duals), self.column_give(duals.eta));
        let step = log_targets
            .iter()
            .zip(log_masses)
            .map(|(target, mass)| (target - mass) / (1.0 + give))
            .collect();
        Demand { log_targets, step, tied: Vec::new() }
    }

    fn gain(&self, step: &Move) -> f64 {
        let eta = step.from.eta;
        let rows = self.log_rows(step.log_sums, step.from).into_iter().zip(step.change_of_log_sums);
        let columns = self.log_targets(step.from).into_iter().zip(step.change_of_v);
        let of_rows =
            rows.map(|(log_mass, &change)| added_mass(log_mass, self.row_give(eta), change));
        let of_columns =
            columns.map(|(log_mass, &change)| added_mass(log_mass, self.column_give(eta), -change));
        -kernels::accurate_sum(of_rows.chain(of_columns))
    }
}
