//! The two linear programs, certified by their duals.

use ndarray::{Array2, s};
use ot_solvers::order::{self, Cell};
use ot_solvers::{Control, Problem, Status, exact};
use rand::Rng;

use crate::arithmetic::{Answer, Checked, at_most, sum, transport_cost};
use crate::instance::Instance;

pub(crate) fn exact(instance: &mut Instance) -> Checked {
    if let Some(marker) = instance.fixed("marker") {
        // Two rows compete for one column, and must send the rest of their mass at the marker's cost.
        instance.cost.slice_mut(s![..2, 1..]).fill(marker);
    }
    let is_warm = instance.design.method == "warm";
    let answer = instance.solve(|problem, _| {
        let cold = exact::solve(problem, &Default::default(), &Control::default())?;
        let from_cold = exact::Settings::default().warm_start(&cold);
        if is_warm { exact::solve(problem, &from_cold, &Control::default()) } else { Ok(cold) }
    })?;
    answer.meets_marginals(instance, 1e-12)?;
    // Each row pays at least its least reduced cost.
    let reduced = answer.reduced(&instance.cost);
    let least = reduced.rows().into_iter().map(|row| row.fold(0.0, |least: f64, &r| least.min(r)));
    let shortfall = sum(least.zip(&instance.a).map(|(least, a)| least * a));
    is_optimal(instance, &answer, answer.dual_value(instance) + shortfall)
}

fn is_optimal(instance: &Instance, answer: &Answer, lower_bound: f64) -> Checked {
    let cost = transport_cost(&instance.cost, &answer.plan);
    at_most("the objective's error", (answer.solution.objective - cost).abs(), 1e-12 * cost)?;
    // The solvers promise their gap relative to the duals, which a few huge costs make far larger than the cost.
    let allowance = 1e-9 * (cost + 1.0) + 1e-11 * answer.dual_size(instance);
    at_most("the gap", (cost - lower_bound).abs(), allowance)
}

pub(crate) fn order_constrained(instance: &mut Instance) -> Checked {
    let pins = draw_pins(instance);
    instance.note("pins", format!("{pins:?}"));
    let by = |method| {
        let settings = order::Settings::default().method(method);
        let pins = pins.clone();
        move |problem: &Problem, _| order::solve(problem, &pins, &settings, &Control::default())
    };
    let solved = instance.solve_plainly(by(order::Method::Auto));
    if let Some(solution) = solved.as_ref().ok().filter(|it| it.status == Status::Infeasible) {
        // Farkas: duals that are feasible for a zero cost and still have a positive value.
        let nothing = Array2::zeros(instance.cost.dim());
        let ray = Answer { solution: solution.clone(), plan: nothing.clone() };
        let bound = ray.dual_value(instance) + shortfall(instance, ray.reduced(&nothing), &pins);
        return at_most(
            "the rounding of the proof",
            1e-14 * ray.dual_size(instance),
            bound - 1e-300,
        );
    }
    let answer = match instance.other_units {
        Some(_) => instance.solve(by(order::Method::Auto))?,
        None => Answer::new(solved)?,
    };
    obeys_order(instance, &answer, &pins, 1e-12)?;
    let shortfall = shortfall(instance, answer.reduced(&instance.cost), &pins);
    is_optimal(instance, &answer, answer.dual_value(instance) + shortfall)?;

    // The first-order methods have no duals, so they are held against the optimum that has just been proved.
    let method = instance.method();
    let (status, most_excess) = match method {
        order::Method::Admm => (Status::Converged, 1e-6),
        order::Method::Subgradient => (Status::IterationLimit, 0.2),
        _ => return Ok(()),
    };
    let solution = instance.solve_plainly(by(method)).map_err(|error| error.to_string())?;
    if solution.status != status {
        return Err(format!("{method} ended as {}", solution.status));
    }
    let other = Answer { plan: solution.plan.to_dense().unwrap(), solution };
    obeys_order(instance, &other, &pins, 1e-5)?;
    let excess = transport_cost(&instance.cost, &other.plan) / answer.solution.objective - 1.0;
    at_most("the cost's relative error", excess.abs(), most_excess)
}

fn obeys_order(instance: &Instance, answer: &Answer, pins: &[Cell], tolerance: f64) -> Checked {
    answer.meets_marginals(instance, 1e-11)?;
    let mut free = answer.plan.clone();
    let mut chain: Vec<f64> = pins.iter().map(|&pin| std::mem::take(&mut free[pin])).collect();
    chain.push(free.fold(0.0, |largest, &mass| mass.max(largest)));
    let mut steps = chain.windows(2).map(|pair| pair[1] - pair[0]);
    steps.try_for_each(|step| at_most("the order's violation", step, tolerance))
}

/// One to four cells. Half of the time they favour heavy rows and columns, or few orders would be feasible.
fn draw_pins(instance: &mut Instance) -> Vec<Cell> {
    let Instance { a, b, rng, .. } = instance;
    let draws = if rng.random_bool(0.5) { 1 } else { 100 };
    let mut pins = Vec::new();
    for _ in 0..rng.random_range(1..=4) {
        let cells =
            (0..draws).map(|_| (rng.random_range(0..a.len()), rng.random_range(0..b.len())));
        let room = |&(i, j): &Cell| a[i].min(b[j]);
        let unused = cells.filter(|cell| !pins.contains(cell));
        let heaviest = unused.max_by(|p, q| room(p).total_cmp(&room(q)));
        pins.extend(heaviest);
    }
    pins
}

/// A lower bound on `<reduced, P>` over the plans that obey the order; 0 if the duals are feasible.
///
/// Such a plan is a sum of layers, each 1 on the first few pins, or on all pins and some other cells.
/// No layer is thicker than the weight of a row or column that it touches.
fn shortfall(instance: &Instance, mut reduced: Array2<f64>, pins: &[Cell]) -> f64 {
    let mut layer = 0.0;
    let mut thickness = f64::INFINITY;
    let mut least = 0.0_f64;
    for &(i, j) in pins {
        layer += std::mem::take(&mut reduced[(i, j)]);
        thickness = thickness.min(instance.a[i]).min(instance.b[j]);
        least = least.min(layer * thickness);
    }
    layer += sum(reduced.iter().map(|value| value.min(0.0)));
    least + layer.min(0.0) * thickness
}
