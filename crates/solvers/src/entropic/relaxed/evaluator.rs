//! The plan for some column duals, with the best shift and the rows scaled as their margins ask.

use super::margins::{Demand, Duals, Margins};
use crate::control::Monitor;
use crate::entropic::gibbs::Gibbs;
use crate::entropic::scaler::{ABSORB_ABOVE, absorbed_since, sum};
use crate::kernels::{self, Sweep};
use crate::scaling::Kernel;

/// A plan with a smaller share of the weights counts as empty.
const LEAST_MASS_SHARE: f64 = 1e-150;
/// A column is taken to have at least this share of the mass, in logarithms. The kernel may have lost its entries,
/// and the step that brings it back is then too short, never too long.
const LEAST_LOG_SHARE: f64 = -300.0;
/// A column that neither has nor wants this much is left alone.
const NEGLIGIBLE_LOG_SHARE: f64 = -100.0;

#[derive(Clone, Default)]
pub(super) struct Point {
    pub(super) v: Vec<f64>,
    pub(super) shift: f64,
    /// The column scalings of the kernel as it was built then, and its products with them.
    pub(super) y: Vec<f64>,
    pub(super) products: Vec<f64>,
    pub(super) log_sums: Vec<f64>,
    pub(super) log_rows: Vec<f64>,
    pub(super) columns: Vec<f64>,
    pub(super) targets: Vec<f64>,
    pub(super) demand: Demand,
    /// The plan's mass, of which `error` is a share.
    pub(super) mass: f64,
    /// The L1 distance of the columns from their targets.
    pub(super) error: f64,
}

/// Evaluates points at one η.
pub(super) struct Evaluator<'e, 'a> {
    pub(super) gibbs: &'e mut Gibbs<'a>,
    pub(super) margins: &'e dyn Margins,
    origin: &'e [f64],
    /// The part of `v` that the built kernel holds; empty before it is built.
    absorbed: Vec<f64>,
    /// The point evaluated last.
    pub(super) at: Point,
}

impl<'e, 'a> Evaluator<'e, 'a> {
    pub(super) fn new(
        gibbs: &'e mut Gibbs<'a>,
        margins: &'e dyn Margins,
        origin: &'e [f64],
    ) -> Self {
        Self { gibbs, margins, origin, absorbed: Vec::new(), at: Point::default() }
    }

    pub(super) fn duals<'d>(&'d self, v: &'d [f64], shift: f64) -> Duals<'d> {
        Duals { eta: self.gibbs.eta, origin: self.origin, v, shift }
    }

    pub(super) fn evaluate(&mut self, v: &[f64], monitor: &mut Monitor) {
        if self.at.v == v {
            return;
        }
        let (margins, eta, y) = (self.margins, self.gibbs.eta, self.scalings(v, monitor));
        let log_sum = |i: usize, product: f64| product.ln() - self.gibbs.f[i] / eta;
        let mut sweep = |duals: Duals| {
            monitor.count(self.gibbs.entries());
            self.gibbs.sweep(&y, |i, product| {
                margins.log_row_mass(i, log_sum(i, product), duals).exp() / product
            })
        };
        let guess = self.duals(v, self.at.shift);
        let Sweep { rows: products, columns } = sweep(guess);
        let log_sums: Vec<f64> =
            products.iter().enumerate().map(|(i, &product)| log_sum(i, product)).collect();
        let duals = Duals { shift: margins.best_shift(&log_sums, guess), ..guess };
        let columns = match margins.growth(duals.shift - guess.shift, eta) {
            Some(growth) => columns.iter().zip(&y).map(|(column, y)| growth * column * y).collect(),
            None => kernels::products(&sweep(duals).columns, &y),
        };

        let mass = kernels::sum(&columns).max(LEAST_MASS_SHARE * self.gibbs.problem.mass());
        let demand = self.demand(&columns, mass.ln(), duals);
        let targets: Vec<f64> = demand.log_targets.iter().map(|log| log.exp()).collect();
        let log_rows = log_sums
            .iter()
            .enumerate()
            .map(|(i, &log_sum)| margins.log_row_mass(i, log_sum, duals))
            .collect();
        let error = kernels::l1_distance(&columns, &targets) / mass;
        self.at = Point {
            v: v.to_vec(),
            shift: duals.shift,
            y,
            products,
            log_sums,
            log_rows,
            columns,
            targets,
            demand,
            mass,
            error,
        };
    }

    /// Maximises the dual over the columns.
    pub(super) fn take_exact_step(&mut self, monitor: &mut Monitor) {
        self.evaluate(&sum(&self.at.v, &self.at.demand.step), monitor);
    }

    /// Builds the kernel again if they would be large.
    fn scalings(&mut self, v: &[f64], monitor: &mut Monitor) -> Vec<f64> {
        let wanted: Vec<f64> =
            v.iter().enumerate().map(|(j, v)| v + self.margins.log_reference(j)).collect();
        let is_near = |(wanted, absorbed): (&f64, &f64)| (wanted - absorbed).abs() <= ABSORB_ABOVE;
        if self.absorbed.is_empty() || !wanted.iter().zip(&self.absorbed).all(is_near) {
            self.gibbs.g = self.origin.to_vec();
            kernels::add_scaled(&mut self.gibbs.g, self.gibbs.eta, &wanted);
            self.gibbs.build_normalised(|_, _| 0.0);
            monitor.count(self.gibbs.entries());
            self.absorbed = absorbed_since(self.gibbs, self.origin);
        }
        let mut y = wanted;
        kernels::add_scaled(&mut y, -1.0, &self.absorbed);
        kernels::exp_in_place(&mut y);
        y
    }

    fn demand(&self, columns: &[f64], log_mass: f64, duals: Duals) -> Demand {
        let logs: Vec<f64> =
            columns.iter().map(|mass| mass.ln().max(log_mass + LEAST_LOG_SHARE)).collect();
        let mut demand = self.margins.demand(&logs, duals);
        let is_negligible =
            |j: &usize| logs[*j].max(demand.log_targets[*j]) < log_mass + NEGLIGIBLE_LOG_SHARE;
        let idle: Vec<usize> = (0..logs.len()).filter(is_negligible).collect();
        idle.into_iter()
            .filter(|j| demand.tied.binary_search(j).is_err())
            .for_each(|j| demand.step[j] = 0.0);
        demand
    }
}

/// Its duals are `v` itself.
impl Kernel for Evaluator<'_, '_> {
    fn marginal(&mut self, v: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
        self.evaluate(v, monitor);
        Some(self.at.columns.clone())
    }

    fn error(&self, _: &[f64], _: &[f64]) -> f64 {
        self.at.error
    }

    fn step(&mut self, _: &[f64], _: &[f64]) -> Vec<f64> {
        self.at.demand.step.clone()
    }

    fn safe_step(&self, _: &[f64], _: &[f64]) -> Vec<f64> {
        self.at.demand.step.clone()
    }
}
