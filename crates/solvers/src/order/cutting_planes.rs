//! `auto`: Kelley's cutting planes on the pinned values.
//!
//! With those values `x` fixed, the rest is transport with capacity `x_last` on every other cell. Its
//! cost is convex and piecewise linear in `x`, and each solve gives one of the pieces.

use super::dual_simplex::{Affine, DualSimplex, Outcome};
use super::master::Master;
use crate::control::Monitor;
use crate::solution::Measured;
use crate::{Plan, Problem, Solution, Status, kernels};

/// On the gap, relative to the mass times the size of the duals.
const TOLERANCE: f64 = 1e-11;

struct Incumbent {
    cost: f64,
    entries: Vec<(usize, f64)>,
    duals: (Vec<f64>, Vec<f64>),
}

pub(super) fn solve(
    problem: &Problem,
    mut simplex: DualSimplex,
    pins: &[usize],
    monitor: &mut Monitor,
) -> Solution {
    let ((n, m), mass) = (problem.shape(), problem.mass());
    simplex.pin(pins);
    let upper: Vec<f64> = pins
        .iter()
        .scan(f64::INFINITY, |least, &pin| {
            *least = least.min(problem.a()[pin / m]).min(problem.b()[pin % m]);
            Some(*least / mass)
        })
        .collect();
    let (mut master, mut shares) = (Master::new(&upper), upper);
    let (mut best, mut lower, mut floor) = (None::<Incumbent>, f64::NEG_INFINITY, f64::INFINITY);
    let mut unit = None;
    let status = loop {
        let x: Vec<f64> = shares.iter().map(|share| share * mass).collect();
        match simplex.solve(&x, monitor) {
            Outcome::Stopped(status) => break status,
            Outcome::Infeasible(cut) => {
                master.add(Affine { constant: cut.constant / mass, ..cut }, false)
            }
            Outcome::Optimal => {
                let entries = simplex.entries(&x);
                let cost = entries.iter().map(|&(cell, amount)| amount * simplex.cost[cell]).sum();
                if best.as_ref().is_none_or(|best| cost < best.cost) {
                    best = Some(Incumbent {
                        cost,
                        entries,
                        duals: (simplex.duals().0.to_vec(), simplex.duals().1.to_vec()),
                    });
                }
            }
        }
        let cut = simplex.cost_cut();
        if pins.is_empty() {
            lower = cut.constant;
            break Status::Converged;
        }
        let size = [simplex.duals().0, simplex.duals().1, &cut.slopes[..]]
            .map(kernels::max_abs)
            .into_iter()
            .fold(0.0, f64::max);
        let unit = *unit.get_or_insert(if size > 0.0 {
            size
        } else {
            kernels::max_abs(simplex.cost).max(1e-300)
        });
        master.add(
            Affine {
                constant: cut.constant / (mass * unit),
                slopes: cut.slopes.iter().map(|slope| slope / unit).collect(),
            },
            true,
        );

        let goal =
            best.as_ref().map_or(f64::INFINITY, |best| best.cost / (mass * unit) - TOLERANCE);
        floor = floor.min(0.5 * shares[pins.len() - 1]);
        match next_query(&mut master, &mut floor, goal) {
            Ok(None) => break if best.is_some() { Status::Converged } else { Status::Infeasible },
            Ok(Some((bound, query))) => {
                lower = bound * mass * unit;
                if bound >= goal || query == shares {
                    break if bound >= goal - 100.0 * TOLERANCE {
                        Status::Converged
                    } else {
                        Status::Stalled
                    };
                }
                shares = query;
            }
            Err(status) => break status,
        }
        if let Some(status) = monitor.step(f64::NAN, 0.0) {
            break status;
        }
    };
    let Some(Incumbent { entries, duals, .. }) = best else {
        return Solution::without_plan(problem, status, monitor);
    };
    let plan = Plan::sparse(
        (n, m),
        entries
            .into_iter()
            .map(|(cell, amount)| ((cell / m) as u32, (cell % m) as u32, amount))
            .collect(),
    );
    let solution =
        Solution::new(problem, status, Measured::new(plan, simplex.cost), duals, monitor);
    Solution { gap: lower.is_finite().then_some((solution.objective - lower).max(0.0)), ..solution }
}

/// The master's bound and the next pinned values; `None` if it is infeasible.
///
/// A tiny capacity spreads the plan over many cells and costs many pivots, so the lowest pin stays
/// above `floor`, which is halved only when nothing below `goal` lies above it.
fn next_query(
    master: &mut Master,
    floor: &mut f64,
    goal: f64,
) -> Result<Option<(f64, Vec<f64>)>, Status> {
    let Some(mut query) = master.solve(0.0)? else { return Ok(None) };
    let (lowest, bound) = (query.len() - 2, query[query.len() - 1]);
    while bound < goal && query[lowest] < *floor && *floor > 1e-12 {
        match master.solve(*floor)?.filter(|damped| damped[lowest + 1] < goal) {
            Some(damped) => {
                query = damped;
                break;
            }
            None => *floor *= 0.5,
        }
    }
    query.pop();
    // Rounding must not leave the values out of order.
    query.iter_mut().rev().fold(0.0, |below: f64, value| {
        *value = value.max(below);
        *value
    });
    Ok(Some((bound, query)))
}
