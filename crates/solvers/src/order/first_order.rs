//! The paper's projected subgradient method, and ADMM.

use super::Settings;
use super::dykstra::Dykstra;
use super::projection::{onto_marginals, onto_order, order_requirement};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Plan, Problem, Result, Solution, Status, kernels};

pub(crate) const ADMM_TOLERANCE: f64 = 1e-10;
pub(crate) const DYKSTRA_TOLERANCE: f64 = 1e-5;

pub(super) fn subgradient(
    problem: &Problem,
    pins: &[usize],
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Solution> {
    monitor.take(Step::Subgradient);
    let (cost, mass) = (problem.matrix()?, problem.mass());
    let tolerance = settings.tolerance.unwrap_or(DYKSTRA_TOLERANCE) * mass;
    let length = 2.0 * mass / kernels::norm(&cost).max(1e-300);
    let mut plan = kernels::independent_plan(problem.a(), problem.b());
    let mut best = (f64::INFINITY, plan.clone());
    let mut dykstra = Dykstra::new(problem.a(), problem.b(), pins);
    let status = loop {
        kernels::add_scaled(&mut plan, -length / (monitor.iterations as f64 + 1.0).sqrt(), &cost);
        let is_projected = dykstra.project(&mut plan, tolerance, monitor);
        let value = kernels::dot(&plan, &cost);
        // A point that is far from the constraints can cost less than any plan.
        if value < best.0 && (is_projected || best.0.is_infinite()) {
            best = (value, plan.clone());
        }
        if let Some(status) = monitor.step(f64::NAN, 0.0) {
            break status;
        }
    };
    Ok(finish(problem, &cost, best.1, pins, status, 0.0, monitor))
}

pub(super) fn admm(
    problem: &Problem,
    pins: &[usize],
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Solution> {
    monitor.take(Step::Admm);
    let (cost, mass, (n, m)) = (problem.matrix()?, problem.mass(), problem.shape());
    let spread = Some(problem.cost_range()).filter(|&spread| spread > 0.0).unwrap_or(1.0);
    let rho = settings.rho.unwrap_or(spread * n.max(m) as f64 / mass);
    // With a given ρ the dual residual is the authors'; otherwise it is relative to the cost.
    let dual_unit = if settings.rho.is_some() { 1.0 } else { spread };
    let tolerance = settings.tolerance.unwrap_or(ADMM_TOLERANCE);
    let [mut x, mut z, mut u, mut previous] = [(); 4].map(|()| vec![0.0; n * m]);
    let status = loop {
        x.copy_from_slice(&z);
        kernels::add_scaled(&mut x, -1.0, &u);
        kernels::add_scaled(&mut x, -rho.recip(), &cost);
        onto_marginals(&mut x, problem.a(), problem.b());
        std::mem::swap(&mut z, &mut previous);
        kernels::add_scaled(&mut u, 1.0, &x);
        z.copy_from_slice(&u);
        onto_order(&mut z, pins, 0.0);
        kernels::add_scaled(&mut u, -1.0, &z);
        monitor.count(6 * n * m);
        let residual = (kernels::squared_distance(&x, &z).sqrt() / mass)
            .max(rho / dual_unit * kernels::squared_distance(&z, &previous).sqrt());
        if let Some(status) = monitor.step(residual, tolerance) {
            break status;
        }
    };
    Ok(finish(problem, &cost, z, pins, status, tolerance, monitor))
}

fn finish(
    problem: &Problem,
    cost: &[f64],
    mut plan: Vec<f64>,
    pins: &[usize],
    status: Status,
    tolerance: f64,
    monitor: &Monitor,
) -> Solution {
    let (n, m) = problem.shape();
    super::rounding::round(&mut plan, pins, problem.a(), problem.b(), monitor);
    let measured = Measured::new(Plan::dense((n, m), plan), cost);
    let rule = [
        Requirement::exact_marginals(problem),
        order_requirement(&measured, pins, (4.0 * tolerance + 1e-15) * problem.mass()),
    ];
    Candidate::new(status, measured, vec![0.0; n], vec![0.0; m]).checked(problem, &rule, monitor)
}
