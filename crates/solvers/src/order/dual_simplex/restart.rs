//! A new basis from the primal simplex.

use super::DualSimplex;
use crate::Status;
use crate::control::{Monitor, route};
use crate::exact::capacitated::Capacitated;
use crate::tree::Tree;

impl DualSimplex<'_> {
    /// Takes the basis that the primal simplex finds for `x`, if it finds one. Its pivots pass over few nodes, but it
    /// starts afresh, and it cannot prove that `x` is infeasible.
    pub(super) fn restart(
        &mut self,
        x: &[f64],
        capacity: f64,
        monitor: &mut Monitor,
    ) -> Result<(), Status> {
        monitor.take(route::Step::PrimalRestart);
        let mut weights = self.weights.clone();
        for (&pin, amount) in self.pins.iter().zip(x) {
            let (row, column) = self.ends(pin);
            weights[row] -= amount;
            weights[column] -= amount;
        }
        let (a, b) = weights.split_at(self.n);
        self.full.iter().for_each(|place| self.open[place.cell] = place.cost);
        let network =
            Capacitated { cost: &mut self.open, a, b, capacity, root_price: self.root_price };
        let found = network.solve(&self.duals[self.n..], monitor);
        self.full.iter().for_each(|place| self.open[place.cell] = f64::INFINITY);
        let Some(basis) = found? else { return Ok(()) };

        self.full.clone().iter().for_each(|place| self.set_full(place.cell, false));
        self.forget_opened();
        basis.full.iter().for_each(|&cell| self.set_full(cell, true));
        let ends = basis.tree.iter().map(|&cell| self.ends(cell));
        let edges: Vec<_> = ends.map(|(row, column)| (row, column, ())).collect();
        self.tree = Tree::new(self.weights.len(), &edges);
        self.refresh_duals();
        Ok(())
    }
}
