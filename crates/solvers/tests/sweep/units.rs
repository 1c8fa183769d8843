//! The law that the units of cost and of mass change nothing.

use ot_solvers::{Problem, Solution};
use rand::Rng;

use crate::arithmetic::{Answer, Checked, at_most};
use crate::instance::{Instance, Units};

impl Instance {
    /// Draws other units, which are even powers of 2 so that they round nothing: up to 2⁴⁶ or 7e13 either way for the cost.
    pub(crate) fn draw_units(&mut self, most_mass_exponent: i32) {
        let mut power = |most: i32| 4_f64.powi(self.rng.random_range(-most / 2..=most / 2));
        let mut units = Units { cost: power(46), mass: power(most_mass_exponent) };
        // A weight that underflows would leave the problem.
        let underflows = |&weight: &f64| weight > 0.0 && !(weight * units.mass).is_normal();
        if units.mass < 1.0 && self.a.iter().chain(&self.b).any(underflows) {
            units.mass = units.mass.recip();
        }
        self.note("units", format!("{:.0e} and {:.0e}", units.cost, units.mass));
        self.other_units = Some(units);
    }

    /// Solves it, and again in the other units if it has some. `solve` must convert its parameters.
    pub(crate) fn solve(
        &mut self,
        solve: impl Fn(&Problem, Units) -> ot_solvers::Result<Solution>,
    ) -> Checked<Answer> {
        let answer = Answer::new(self.solve_plainly(&solve))?;
        let Some(units) = self.other_units else { return Ok(answer) };
        let in_other_units = |fault| format!("in other units, {fault}");
        let other = Answer::new(self.solve_in(units, &solve)).map_err(in_other_units)?.solution;
        let solution = &answer.solution;
        let mass_change = (other.mass / units.mass - solution.mass).abs();
        at_most("the mass's change with the units", mass_change, 1e-6 * solution.mass + 1e-11)?;
        let cost_change =
            (other.transport_cost / (units.cost * units.mass) - solution.transport_cost).abs();
        // Two plans within the tolerance differ by what their marginals' errors are worth.
        let errors = (solution.marginal_error + other.marginal_error / units.mass).min(2e-6);
        let largest_dual = solution
            .row_duals
            .iter()
            .chain(&solution.column_duals)
            .fold(0.0, |most, dual| dual.abs().max(most));
        let allowance = 1e-6 * solution.transport_cost
            + 1e-8 * (answer.dual_size(self) + solution.mass)
            + errors * largest_dual;
        at_most("the cost's change with the units", cost_change, allowance)?;
        Ok(answer)
    }
}
