//! What a basis proves about the pinned values.

use super::{Affine, DualSimplex};
use crate::kernels;

impl DualSimplex<'_> {
    /// What S must send out, less what the cells that leave it can carry.
    pub(super) fn feasibility_cut(&self, in_s: &[bool]) -> Affine {
        let (rows, columns) = in_s.split_at(self.n);
        let sign = |node: usize| if node < self.n { 1.0 } else { -1.0 };
        let mut duals: Vec<f64> =
            (0..in_s.len()).map(|node| sign(node) * f64::from(in_s[node])).collect();
        let slope = |(row, column): (usize, usize)| f64::from(in_s[column]) - f64::from(in_s[row]);
        let mut slopes: Vec<f64> = self.pins.iter().map(|&pin| slope(self.ends(pin))).collect();
        let leaving = rows.iter().filter(|&&inside| inside).count()
            * columns.iter().filter(|&&inside| !inside).count();
        let unpinned = leaving - slopes.iter().filter(|&&slope| slope < 0.0).count();
        if let Some(lowest) = slopes.last_mut() {
            *lowest -= unpinned as f64;
        }
        // The master must notice every violation that the flows do.
        duals.iter_mut().chain(&mut slopes).for_each(|value| *value *= self.strictness());
        self.affine(duals, slopes)
    }

    fn affine(&self, duals: Vec<f64>, slopes: Vec<f64>) -> Affine {
        let terms = self.weights.iter().zip(&duals).map(|(weight, dual)| weight * dual);
        Affine { constant: kernels::accurate_sum(terms), slopes, duals }
    }

    /// A lower bound on the cost at any `x`, which is tight where the last solve was optimal.
    pub(in crate::order) fn cost_cut(&self) -> Affine {
        let mut slopes: Vec<f64> =
            self.pins.iter().map(|&pin| self.reduced_at(self.place(pin))).collect();
        if let Some(lowest) = slopes.last_mut() {
            *lowest += self.full.iter().map(|&place| self.reduced_at(place).min(0.0)).sum::<f64>();
        }
        self.affine(self.duals.clone(), slopes)
    }
}
