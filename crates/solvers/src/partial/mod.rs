//! Partial transport: only a given mass moves, and the weights are caps.

mod caps;
mod slack;

pub(crate) use slack::breach;

use crate::control::Monitor;
use crate::entropic::relaxed::{self, Relaxed};
use crate::error::{require, require_non_negative, require_positive, short};
use crate::macros::setters;
use crate::solution::Candidate;
use crate::{Control, MASS_TOLERANCE, Problem, Result, Solution, Status, kernels};
use caps::Caps;

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The mass to move; by default the smaller of the two sums of weights.
    pub mass: Option<f64>,
    /// The weight η of the entropy. The default is 0, for exact partial transport.
    pub eta: f64,
    /// Only with entropy. Default: 1e-9.
    pub tolerance: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { mass: None, eta: 0.0, tolerance: 1e-9 }
    }
}

impl Settings {
    setters!(mass: f64, eta: f64, tolerance: f64);

    /// The mass to move in this problem.
    pub(crate) fn mass_in(&self, problem: &Problem) -> Result<f64> {
        let most = movable(problem);
        let mass = self.mass.unwrap_or(most);
        let requirement = format!("between 0 and the smaller sum of weights, {}", short(most));
        require((0.0..=most * (1.0 + MASS_TOLERANCE)).contains(&mass), "mass", mass, requirement)?;
        Ok(mass.min(most))
    }
}

fn movable(problem: &Problem) -> f64 {
    problem.mass().min(kernels::accurate_sum(problem.b().iter().copied()))
}

/// Minimises `<C, P> + η Σ P log P` over plans of the given mass with `P 1 ≤ a` and `Pᵀ 1 ≤ b`.
///
/// Without entropy this is exact transport with one more row and column (Chapel, Alaya and Gasso 2020). With it, that
/// reduction would be wrong, since the mass that stays would have entropy too. The plan is then
/// `exp((f_i + g_j - C_ij) / η)`, and the solve stops once its marginals are within the tolerance of those that the
/// duals ask for, in the L1 norm and as a share of the mass. Either way, the rows that are not full have the largest
/// row dual, and the columns likewise.
///
/// ```
/// use ndarray::array;
/// use ot_solvers::{Control, Problem, partial};
///
/// let cost = array![[1.0, 2.0], [3.0, 9.0]];
/// let settings = partial::Settings::default().mass(0.25);
/// assert_eq!(partial::solve(&Problem::new(cost.view())?, &settings, &Control::default())?.objective, 0.25);
/// # Ok::<(), ot_solvers::Error>(())
/// ```
///
/// # Errors
/// If a setting is out of range, or the cost or its kernel does not fit in memory.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    require_non_negative("eta", settings.eta)?;
    require_non_negative("the tolerance", settings.tolerance)?;
    let mass = settings.mass_in(problem)?;
    let mut monitor = Monitor::new(control, relaxed::DEFAULT_LIMIT);
    if mass == 0.0 {
        let empty = Candidate::without_plan(problem, Status::Converged);
        return Ok(Candidate { objective: 0.0, gap: Some(0.0), ..empty }.checked(
            problem,
            &[],
            &monitor,
        ));
    }
    if settings.eta == 0.0 {
        return slack::solve(problem, mass, control);
    }
    require_positive("eta", settings.eta)?;
    if !problem.allows_all_pairs() {
        let status = slack::solve(problem, mass, &monitor.auxiliary())?.status;
        if status != Status::Converged {
            return Ok(Solution::without_plan(problem, status, &monitor));
        }
    }
    let reachable = problem.reachable();
    let mut solution = reachable.on_support(|part, _| {
        with_entropy(part, mass.min(movable(part)), settings, &mut monitor)
    })?;
    let sides = [
        (&mut solution.row_duals, problem.a(), reachable.a()),
        (&mut solution.column_duals, problem.b(), reachable.b()),
    ];
    for (duals, weights, kept) in sides {
        let top =
            largest(duals.iter().zip(kept).filter(|(_, kept)| **kept > 0.0).map(|(&dual, _)| dual));
        // A point that nothing reaches is not full.
        (0..kept.len()).filter(|&k| weights[k] > kept[k]).for_each(|k| duals[k] = top);
        duals.mapv_inplace(|dual| dual.min(top));
        solution.marginal_error += kernels::l1_distance(weights, kept);
    }
    Ok(solution)
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

fn with_entropy(
    problem: &Problem,
    mass: f64,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Solution> {
    let caps = Caps::new(problem, mass);
    let Relaxed { candidate, requirement, .. } =
        relaxed::solve(problem, &caps, settings.eta, settings.tolerance, monitor)?;
    // Each point's spare weight is worth what its dual lacks of the largest.
    let slackness = |duals: &[f64], weights: &[f64], moved: &[f64]| {
        let top = largest(duals.iter().copied());
        (0..duals.len()).map(|k| (top - duals[k]) * (weights[k] - moved[k]).abs()).sum::<f64>()
    };
    let Candidate { measured, row_duals, column_duals, .. } = &candidate;
    let gap = slackness(row_duals, problem.a(), measured.rows())
        + slackness(column_duals, problem.b(), measured.columns());
    Ok(Candidate { gap: Some(gap), ..candidate }.checked(problem, &[requirement], monitor))
}
