//! Checking a plan against its pins.

use ndarray::Array2;
use ot_solvers::order::Cell;

/// By how much an entry exceeds one that the order puts above it.
pub(super) fn order_violation(plan: &Array2<f64>, order: &[Cell]) -> Option<f64> {
    let lowest = plan[*order.last()?];
    let free = plan
        .indexed_iter()
        .filter(|(cell, _)| !order.contains(cell))
        .map(|(_, mass)| mass - lowest);
    Some(order.windows(2).map(|pair| plan[pair[1]] - plan[pair[0]]).chain(free).fold(0.0, f64::max))
}
