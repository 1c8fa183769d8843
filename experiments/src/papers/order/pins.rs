//! Checking a plan against its pins.

use ndarray::Array2;
use ot_solvers::Plan;
use ot_solvers::order::Cell;
use ot_solvers::order::search::{Kept, Outcome};

/// By how much an entry exceeds one that the order puts above it.
pub(super) fn order_violation(plan: &Array2<f64>, order: &[Cell]) -> Option<f64> {
    let lowest = plan[*order.last()?];
    let free = plan
        .indexed_iter()
        .filter(|(cell, _)| !order.contains(cell))
        .map(|(_, mass)| mass - lowest);
    Some(order.windows(2).map(|pair| plan[pair[1]] - plan[pair[0]]).chain(free).fold(0.0, f64::max))
}

/// The plan by which a node explains a pair. That of the root is the smoothed one, if the search had one.
pub(super) fn shown_plan<'o>(outcome: &'o Outcome, kept: &'o Kept) -> &'o Plan {
    match &outcome.smoothed_root {
        Some(smoothed) if kept.node == 0 => smoothed,
        _ => &kept.plan,
    }
}
