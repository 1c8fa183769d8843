//! `auto`: Kelley's cutting planes on the pinned values.
//!
//! With those values `x` fixed, the rest is transport with capacity `x_last` on every other cell. Its
//! cost is convex and piecewise linear in `x`, and each solve gives one of the pieces.
//!
//! It has two simplex methods. The primal one is far faster after a large change of the pinned values. The dual one
//! is faster after a small change, and only it can prove that the values are infeasible.

use super::dual_simplex::{Affine, DualSimplex, FLOW_TOLERANCE, Outcome};
use super::master::{Ceiling, Master};
use super::projection::order_requirement;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Plan, Problem, Solution, Status, kernels};

/// On the gap, relative to the mass times the size of the duals.
const TOLERANCE: f64 = 1e-11;

struct Incumbent {
    /// For the perturbed costs, as the cuts are.
    cost: f64,
    entries: Vec<(usize, f64)>,
}

pub(super) fn solve(
    problem: &Problem,
    mut simplex: DualSimplex,
    pins: &[usize],
    monitor: &mut Monitor,
) -> Solution {
    let ((n, m), mass) = (problem.shape(), problem.mass());
    monitor.take(Step::CuttingPlanes);
    simplex.pin(pins);
    let ceilings = ceilings(problem, pins);
    let mut master = Master::new(&ceilings, n + m);
    let mut shares: Vec<f64> = ceilings.iter().map(|ceiling| ceiling.share).collect();
    let mut best = None::<Incumbent>;
    let mut lower = f64::NEG_INFINITY;
    let mut duals = vec![0.0; n + m];
    let mut floor = f64::INFINITY;
    let mut unit = None;
    let status = loop {
        let x: Vec<f64> = shares.iter().map(|share| share * mass).collect();
        // Cutting off at the best cost itself would give cuts that barely cut.
        let cutoff =
            best.as_ref().map_or(f64::INFINITY, |best| best.cost + 0.1 * (best.cost - lower));
        let outcome = simplex.solve(&x, cutoff, monitor);
        let is_finished = !matches!(outcome, Outcome::CutOff);
        match outcome {
            Outcome::Stopped(status) => break status,
            Outcome::CutOff => {}
            Outcome::Infeasible(cut) => {
                master.add(Affine { constant: cut.constant / mass, ..cut }, false)
            }
            Outcome::Optimal => {
                let entries = simplex.entries(&x);
                let cost = simplex.perturbed_cost(&entries);
                if best.as_ref().is_none_or(|best| cost < best.cost) {
                    best = Some(Incumbent { cost, entries });
                }
            }
        }
        let mut cut = simplex.cost_cut();
        if pins.is_empty() {
            (lower, duals) = (cut.constant, cut.duals);
            break Status::Converged;
        }
        let unit = *unit.get_or_insert_with(|| size_of_cut(&cut, simplex.cost));
        cut.constant /= mass * unit;
        cut.slopes.iter_mut().chain(&mut cut.duals).for_each(|value| *value /= unit);
        master.add(cut, true);

        let answer = match master.solve(0.0) {
            Ok(answer) => answer,
            Err(status) => break status,
        };
        let Some(point) = answer.point.clone() else {
            if best.is_some() {
                break Status::Stalled;
            }
            duals = master.duals(&answer);
            break Status::Infeasible;
        };
        let bound = point[pins.len()];
        lower = bound * mass * unit;
        duals = master.duals(&answer);
        kernels::scale_in_place(&mut duals, unit);

        let cost = best.as_ref().map_or(f64::INFINITY, |best| best.cost / (mass * unit));
        // A few light points can have duals far above the cost, which then sets the scale as far as it can.
        let goal = cost - TOLERANCE * cost.abs().clamp(0.01, 1.0);
        floor = floor.min(0.5 * shares[pins.len() - 1]);
        let query = match next_query(&mut master, point, &mut floor, goal) {
            Ok(query) => query,
            Err(status) => break status,
        };
        if bound >= goal || (query == shares && is_finished) {
            break if bound >= goal - 100.0 * TOLERANCE {
                Status::Converged
            } else {
                Status::Stalled
            };
        }
        shares = query;
        if let Some(status) = monitor.step(f64::NAN, 0.0) {
            break status;
        }
    };

    let Some(Incumbent { entries, .. }) = best else {
        let column_duals = duals.split_off(n);
        let empty = Candidate::without_plan(problem, status);
        return Candidate { row_duals: duals, column_duals, ..empty }.checked(
            problem,
            &[],
            monitor,
        );
    };
    // Less their margins, the duals are feasible for the cost as it was given.
    kernels::add_scaled(&mut duals, -1.0, &simplex.margins);
    let perturbation = kernels::dot(&[problem.a(), problem.b()].concat(), &simplex.margins);
    lower -= perturbation;
    let dual_size = unit.unwrap_or(0.0).max(kernels::max_abs(&duals));
    let column_duals = duals.split_off(n);
    let cells =
        entries.into_iter().map(|(cell, amount)| ((cell / m) as u32, (cell % m) as u32, amount));
    let measured = Measured::new(Plan::sparse((n, m), cells.collect()), simplex.cost);
    // The loop may end 101 tolerances above its bound.
    let slack = 101.0 * TOLERANCE * mass * dual_size;
    let rule = [
        Requirement::exact_marginals(problem),
        order_requirement(&measured, pins, 10.0 * FLOW_TOLERANCE * mass),
        Requirement::Gap(slack + 2.0 * perturbation),
    ];
    let gap = Some(measured.cost() - lower);
    let candidate = Candidate { gap, ..Candidate::new(status, measured, duals, column_duals) };
    candidate.checked(problem, &rule, monitor)
}

/// A pinned value is at most the least weight among its own row and column and those of the pins above it.
fn ceilings(problem: &Problem, pins: &[usize]) -> Vec<Ceiling> {
    let (n, m) = problem.shape();
    let mut least = Ceiling { node: 0, share: f64::INFINITY };
    let mut ceilings = Vec::new();
    for pin in pins {
        let (i, j) = (pin / m, pin % m);
        for (node, weight) in [(i, problem.a()[i]), (n + j, problem.b()[j])] {
            let share = weight / problem.mass();
            if share < least.share {
                least = Ceiling { node, share };
            }
        }
        ceilings.push(least);
    }
    ceilings
}

/// The unit of cost that makes the master's numbers of order 1.
fn size_of_cut(cut: &Affine, cost: &[f64]) -> f64 {
    let size = kernels::max_abs(&cut.duals).max(kernels::max_abs(&cut.slopes));
    if size > 0.0 { size } else { kernels::max_abs(cost).max(1e-300) }
}

/// The next pinned values, given the master's minimum `(x, θ)`.
///
/// A tiny capacity spreads the plan over many cells and costs many pivots, so the lowest pin stays
/// above `floor`, which is halved only when nothing below `goal` lies above it.
fn next_query(
    master: &mut Master,
    mut query: Vec<f64>,
    floor: &mut f64,
    goal: f64,
) -> Result<Vec<f64>, Status> {
    let (lowest, bound) = (query.len() - 2, query[query.len() - 1]);
    while bound < goal && query[lowest] < *floor && *floor > 1e-12 {
        match master.solve(*floor)?.point.filter(|damped| damped[lowest + 1] < goal) {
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
    Ok(query)
}
