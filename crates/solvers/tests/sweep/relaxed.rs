//! Unbalanced entropic and partial transport, against their duals.

use ndarray::{Array1, Array2, Axis};
use ot_solvers::{Control, partial, unbalanced_entropic};
use rand::Rng;

use crate::arithmetic::{Answer, Checked, at_most, negative_entropy, sum, transport_cost};
use crate::entropic::has_gibbs_form;
use crate::instance::Instance;

/// `Σ x log(x / y) - x + y`.
fn divergence(x: &Array1<f64>, y: &Array1<f64>) -> f64 {
    sum(x.iter().zip(y).map(|(&x, &y)| if x > 0.0 { x * (x.ln() - y.ln()) - x + y } else { y }))
}

/// The columns get another mass, so that the two sides differ.
fn unbalance(instance: &mut Instance) {
    if instance.rng.random_bool(0.5) {
        instance.b *= instance.rng.random_range(1.0..3.0);
    }
}

pub(crate) fn unbalanced(instance: &mut Instance) -> Checked {
    let eta = instance.parameter("eta", 1e-5);
    let mut rho = [instance.parameter("rho", 1e-2); 2];
    match instance.rng.random_range(0..4) {
        0 => rho[0] = instance.parameter("rho of the rows", 1e-2),
        1 => rho[instance.rng.random_range(0..2)] = f64::INFINITY,
        _ => {}
    }
    instance.note("pair", format!("{rho:?}"));
    unbalance(instance);
    let answer = instance.solve(|problem, units| {
        let settings =
            unbalanced_entropic::Settings::new(eta * units.cost, rho.map(|rho| rho * units.cost));
        unbalanced_entropic::solve(problem, &settings, &Control::default())
    })?;
    let Answer { solution, plan } = &answer;
    let log_references = instance.a.ln().insert_axis(Axis(1)) + instance.b.ln();
    has_gibbs_form(instance, &answer, &(&instance.cost - eta * &log_references), eta)?;

    let mass = plan.sum();
    let paid_to_reference =
        transport_cost(&log_references, plan) + mass - instance.a.sum() * instance.b.sum();
    let mut objective =
        transport_cost(&instance.cost, plan) + eta * (negative_entropy(plan) - paid_to_reference);
    let masses = [answer.row_masses(), answer.column_masses()];
    let (weights, duals) =
        ([&instance.a, &instance.b], [&solution.row_duals, &solution.column_duals]);
    let mut size = 1.0 + answer.dual_size(instance);
    let mut dual_value = eta * (instance.a.sum() * instance.b.sum() - mass);
    for side in 0..2 {
        let wanted = (weights[side].ln() - duals[side] / rho[side]).exp();
        let rounding = 1e-14 * masses[side].dot(&duals[side].abs()) / rho[side];
        at_most(
            "the distance from the duals' marginal",
            (&masses[side] - &wanted).abs().sum(),
            1.01e-9 * mass + rounding + 1e-150,
        )?;
        if rho[side].is_finite() {
            objective += rho[side] * divergence(&masses[side], weights[side]);
            dual_value += rho[side] * (weights[side] - wanted).sum();
            size += 1e-5 * rho[side];
        } else {
            dual_value += weights[side].dot(duals[side]);
        }
    }
    at_most(
        "the objective's error",
        (solution.objective - objective).abs(),
        1e-9 * (objective.abs() + size),
    )?;
    let gap = solution.gap.unwrap_or(f64::NAN);
    at_most(
        "the gap's error",
        ((objective - dual_value).max(0.0) - gap).abs(),
        3e-9 * (objective.abs() + size),
    )
}

/// The optimum is proved by the value of feasible duals.
pub(crate) fn partial(instance: &mut Instance) -> Checked {
    let drawn = instance.parameter("eta", 1e-5);
    let eta =
        if instance.fixed("eta").is_some() || instance.rng.random_bool(0.6) { drawn } else { 0.0 };
    let mass =
        if instance.rng.random_bool(0.2) { 1.0 } else { instance.rng.random_range(0.01..1.0) };
    instance.note("mass and eta", format!("{mass} {eta}"));
    unbalance(instance);
    let answer = instance.solve(|problem, units| {
        let settings = partial::Settings::default().mass(mass * units.mass).eta(eta * units.cost);
        partial::solve(problem, &settings, &Control::default())
    })?;
    let Answer { solution, plan } = &answer;
    let excess = |masses: Array1<f64>, weights: &Array1<f64>| {
        (masses - weights).mapv(|over: f64| over.max(0.0)).sum()
    };
    let breach =
        excess(answer.row_masses(), &instance.a) + excess(answer.column_masses(), &instance.b);
    at_most("the breach of the weights and the mass", breach + (plan.sum() - mass).abs(), 1.01e-9)?;
    let objective = transport_cost(&instance.cost, plan) + eta * negative_entropy(plan);
    at_most(
        "the objective's error",
        (solution.objective - objective).abs(),
        1e-9 * (objective.abs() + 1.0),
    )?;

    let of_side = |weights: &Array1<f64>, duals: &Array1<f64>| {
        let weighted = || weights.iter().zip(duals).filter(|(weight, _)| **weight > 0.0);
        let top = weighted().fold(f64::MIN, |top, (_, &dual)| top.max(dual));
        mass * top + sum(weighted().map(|(weight, dual)| weight * (dual - top)))
    };
    let mut bound =
        of_side(&instance.a, &solution.row_duals) + of_side(&instance.b, &solution.column_duals);
    if eta > 0.0 {
        has_gibbs_form(instance, &answer, &instance.cost, eta)?;
    } else {
        let reduced: Array2<f64> = answer.reduced(&instance.cost);
        let least =
            reduced.rows().into_iter().map(|row| row.fold(0.0, |least: f64, &r| least.min(r)));
        bound += sum(least.zip(&instance.a).map(|(least, a)| least * a));
    }
    let duals = solution.row_duals.iter().chain(&solution.column_duals);
    let largest_dual = duals.fold(0.0, |largest, dual| dual.abs().max(largest));
    at_most("the gap", (objective - bound).abs(), 1e-8 * (objective.abs() + 1.0 + largest_dual))
}
