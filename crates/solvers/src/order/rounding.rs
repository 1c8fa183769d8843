//! Rounding onto the constraints (Lemmas 8 to 10).

use super::projection::{onto_marginals, onto_order, slacks};
use crate::control::Monitor;
use crate::kernels;

/// Makes `x` a plan, and mixes in just enough of a strictly feasible one to restore the order.
pub(super) fn round(x: &mut [f64], pins: &[usize], a: &[f64], b: &[f64], monitor: &Monitor) {
    kernels::round_to_marginals(x, a, b);
    if slacks(x, pins).any(|slack| slack < 0.0)
        && let Some(interior) = interior_plan(pins, a, b, monitor)
    {
        let weight = slacks(x, pins)
            .zip(slacks(&interior, pins))
            .map(|(slack, room)| -slack / room)
            .fold(0.0, f64::max);
        kernels::add_scaled(x, weight, &interior);
        kernels::scale_in_place(x, (1.0 + weight).recip());
    }
}

/// A plan that meets every inequality of the order strictly, by alternating projections onto an order
/// with ever smaller margins. There may be none, or no time to find it.
fn interior_plan(pins: &[usize], a: &[f64], b: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
    const ATTEMPTS: i32 = 6;
    const CYCLES: usize = 60;
    const QUICK_ENTRIES: usize = 1 << 14;
    let m = b.len();
    let largest = pins.iter().map(|&pin| a[pin / m].min(b[pin % m])).fold(f64::INFINITY, f64::min);
    let mut x = kernels::independent_plan(a, b);
    for attempt in 0..ATTEMPTS {
        let margin = 0.6 * largest / pins.len() as f64 * 0.25_f64.powi(attempt);
        let shift = |x: &mut [f64], sign: f64| {
            pins.iter()
                .rev()
                .zip(1..)
                .for_each(|(&pin, rank)| x[pin] += sign * margin * f64::from(rank))
        };
        for _ in 0..CYCLES {
            // A small problem is rounded even after a limit, since that takes no time.
            if x.len() > QUICK_ENTRIES && monitor.is_interrupted() {
                return None;
            }
            shift(&mut x, -1.0);
            onto_order(&mut x, pins, 0.0);
            shift(&mut x, 1.0);
            if onto_marginals(&mut x, a, b) < (0.01 * margin).powi(2) {
                break;
            }
        }
        let mut plan = x.clone();
        kernels::round_to_marginals(&mut plan, a, b);
        if slacks(&plan, pins).all(|slack| slack > 0.1 * margin) {
            return Some(plan);
        }
    }
    None
}
