//! Anderson acceleration (type II) of a fixed-point iteration `x ← x + r(x)`.

use std::collections::VecDeque;

use crate::kernels::linalg::solve_small;
use crate::kernels::{add_scaled, dot};

pub(crate) struct Anderson {
    memory: usize,
    /// The last plain update `x + r` and the last weighted residual.
    last: Option<(Vec<f64>, Vec<f64>)>,
    history: VecDeque<Difference>,
}

struct Difference {
    update: Vec<f64>,
    residual: Vec<f64>,
    /// Products of `residual` with itself and the older residual differences, newest first.
    products: Vec<f64>,
}

impl Anderson {
    pub(crate) fn new(memory: usize) -> Self {
        Self { memory, last: None, history: VecDeque::new() }
    }

    pub(crate) fn reset(&mut self) {
        self.last = None;
        self.history.clear();
    }

    /// For a map that has changed a little: its slopes still hold, but not its last value.
    pub(crate) fn skip_next_secant(&mut self) {
        self.last = None;
    }

    /// The next point, from the plain `update` and a `residual` scaled for the least-squares fit.
    pub(crate) fn next(&mut self, update: Vec<f64>, residual: Vec<f64>) -> Vec<f64> {
        if let Some((old_update, old_residual)) = self.last.take() {
            let minus = |new: &[f64], old: Vec<f64>| -> Vec<f64> {
                old.into_iter().zip(new).map(|(old, new)| new - old).collect()
            };
            let change = minus(&residual, old_residual);
            self.history.truncate(self.memory - 1);
            let others =
                std::iter::once(&change).chain(self.history.iter().map(|older| &older.residual));
            let products = others.map(|other| dot(&change, other)).collect();
            self.history.push_front(Difference {
                update: minus(&update, old_update),
                residual: change,
                products,
            });
        }
        let size = self.history.len();
        let mut gram = vec![0.0; size * size];
        for p in 0..size {
            for q in p..size {
                gram[p * size + q] = self.history[p].products[q - p];
                gram[q * size + p] = gram[p * size + q];
            }
            // Keeps nearly parallel differences from blowing up the step.
            gram[p * size + p] *= 1.0 + 1e-10;
        }
        let mut weights: Vec<f64> =
            self.history.iter().map(|difference| dot(&difference.residual, &residual)).collect();
        let mut next = update.clone();
        if solve_small(&mut gram, size, &mut weights) {
            self.history.iter().zip(weights).for_each(|(difference, weight)| {
                add_scaled(&mut next, -weight, &difference.update)
            });
        } else {
            self.history.clear();
        }
        self.last = Some((update, residual));
        next
    }
}
