//! Entropic transport whose marginals are penalised, and not enforced.

mod penalties;

use crate::control::Monitor;
use crate::control::route::Step;
use crate::entropic::relaxed::{self, Relaxed};
use crate::error::{require, require_non_negative, require_positive};
use crate::macros::setters;
use crate::solution::Candidate;
use crate::{Control, Problem, Result, Solution, Status, exact, kernels};
use penalties::Penalties;

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The weight η of the plan's divergence from `a bᵀ`.
    pub eta: f64,
    /// The weights ρ₁ and ρ₂ of the rows' penalty and of the columns'. Infinity enforces that marginal.
    pub rho: [f64; 2],
    /// Default: 1e-9.
    pub tolerance: f64,
}

impl Settings {
    /// The defaults, for these weights.
    pub fn new(eta: f64, rho: [f64; 2]) -> Self {
        Self { eta, rho, tolerance: 1e-9 }
    }

    setters!(tolerance: f64);
}

/// Minimises `<C, P> + η KL(P | a bᵀ) + ρ₁ KL(P 1 | a) + ρ₂ KL(Pᵀ 1 | b)`, where `KL(x | y) = Σ x log(x / y) - x + y`
/// (Chizat, Peyré, Schmitzer and Vialard 2018).
///
/// The plan is `a_i b_j exp((f_i + g_j - C_ij) / η)`. It is optimal if its marginals are `a exp(-f / ρ₁)` and
/// `b exp(-g / ρ₂)`, and the solve stops once they are within the tolerance of those, in the L1 norm and as a share of
/// the plan's mass. The gap is the penalised divergence of the former from the latter. An iteration is an accelerated,
/// translation-invariant update of all rows and columns, or a Newton step. Points and sparse costs need no matrix.
///
/// ```
/// use ndarray::array;
/// use ot_solvers::{Control, Problem, unbalanced_entropic};
///
/// let cost = array![[6.0]];
/// let settings = unbalanced_entropic::Settings::new(1.0, [2.0, 3.0]);
/// let solution = unbalanced_entropic::solve(&Problem::new(cost.view())?, &settings, &Control::default())?;
/// assert!((solution.mass - (-1.0_f64).exp()).abs() < 1e-9);
/// # Ok::<(), ot_solvers::Error>(())
/// ```
///
/// # Errors
/// If a setting is out of range, the kernel does not fit in memory, or both marginals are enforced and differ in mass.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    let &Settings { eta, rho, tolerance } = settings;
    require_positive("eta", eta)?;
    require_non_negative("the tolerance", tolerance)?;
    rho.iter().try_for_each(|&rho| require(rho >= 1e-300, "rho", rho, "positive"))?;
    let mut monitor = Monitor::new(control, relaxed::DEFAULT_LIMIT);
    let is_balanced = rho == [f64::INFINITY; 2];
    let problem = &if is_balanced { problem.balanced()? } else { problem.borrowed() };
    let reachable = problem.reachable();

    // What no plan can reach is paid for in full.
    let lost = [
        kernels::l1_distance(problem.a(), reachable.a()),
        kernels::l1_distance(problem.b(), reachable.b()),
    ];
    let penalties =
        lost.iter().zip(rho).filter(|(lost, _)| **lost > 0.0).map(|(lost, rho)| rho * lost);
    let constant = penalties.sum::<f64>() + eta * problem.mass() * kernels::sum(problem.b());
    if constant == f64::INFINITY {
        return Ok(Solution::without_plan(problem, Status::Infeasible, &monitor));
    }
    if reachable.mass() == 0.0 {
        monitor.take(Step::EmptySide);
        let empty = Candidate::without_plan(problem, Status::Converged);
        return Ok(Candidate { objective: constant, gap: Some(0.0), ..empty }.checked(
            problem,
            &[],
            &monitor,
        ));
    }
    let mut solution = reachable.on_support(|problem, _| {
        if is_balanced && let Some(status) = exact::obstacle(problem, &monitor)? {
            return Ok(Solution::without_plan(problem, status, &monitor));
        }
        solve_on_support(problem, settings, &mut monitor)
    })?;
    solution.objective += constant;
    solution.marginal_error += lost[0] + lost[1];
    Ok(solution)
}

/// The objective lacks its constant `η Σ a Σ b`.
fn solve_on_support(
    problem: &Problem,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Solution> {
    let &Settings { eta, rho, tolerance } = settings;
    let penalties = Penalties::new(problem, rho);
    let Relaxed { mut candidate, log_targets, requirement } =
        relaxed::solve(problem, &penalties, eta, tolerance, monitor)?;
    let Candidate { measured, objective, row_duals, column_duals, .. } = &mut candidate;
    let (masses, weights) = ([measured.rows(), measured.columns()], [problem.a(), problem.b()]);
    let mut gap = 0.0;
    *objective -= eta * measured.mass();
    for (side, duals) in [row_duals, column_duals].into_iter().enumerate() {
        let log_weights = &penalties.log_weights[side];
        kernels::add_scaled(duals, -eta, log_weights);
        *objective -= eta * kernels::dot(masses[side], log_weights);
        if rho[side].is_finite() {
            *objective += rho[side] * divergence(masses[side], log_weights);
            gap += rho[side] * divergence(masses[side], &log_targets[side]);
        } else {
            gap += kernels::dot(duals, masses[side]) - kernels::dot(duals, weights[side]);
        }
    }
    Ok(Candidate { gap: Some(gap), ..candidate }.checked(problem, &[requirement], monitor))
}

/// `KL(masses | exp(logs))`.
pub(crate) fn divergence(masses: &[f64], logs: &[f64]) -> f64 {
    let of_point = |(&mass, &log): (&f64, &f64)| match mass.ln() - log {
        _ if mass == 0.0 => log.exp(),
        // Near its reference, the plain formula would round to far more than the divergence.
        excess if excess.abs() < 1.0 => mass * ((-excess).exp_m1() + excess),
        excess => mass * (excess - 1.0) + log.exp(),
    };
    masses.iter().zip(logs).map(of_point).sum()
}
