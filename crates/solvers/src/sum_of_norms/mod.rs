//! Optimal transport with a sum-of-norms regulariser (Rahbar, Panahi, Haghir Chehreghani, Dubhashi and Krim).

mod certificate;
mod kernel;
mod model;
mod pdhg;
mod recovery;
mod reweighted;
mod spectral;
mod stochastic;

pub use kernel::Kernel;
pub use recovery::{Recovery, Refined, recover};

use crate::control::Monitor;
use crate::error::{require_non_negative, require_positive};
use crate::macros::{named_enum, setters};
use crate::{Control, Error, Problem, Result, Solution, Status};
use certificate::Certificate;
use model::Model;

/// Matrices of the plan's size that a method holds beside its pairs.
const WORKING_MATRICES: usize = 12;

named_enum! {
    /// An algorithm for [`solve`].
    #[derive(Default)]
    pub enum Method as "sum-of-norms method" {
        /// `pdhg` for small problems, sparse kernels and penalised marginals. Otherwise `reweighted`,
        /// which hands over to `pdhg` if it stalls and that fits in memory.
        #[default]
        Auto = "auto",
        /// The paper's stochastic proximal-projection method with the just-in-time update. An iteration
        /// is an epoch. It stores two vectors for each pair with a kernel value, so dense kernels need
        /// cubic memory. It returns its last iterate, rounded.
        Stochastic = "stochastic",
        /// Iteratively reweighted least squares, each solved by ADMM in the Laplacians' eigenbases.
        /// Quadratic memory; hard marginals only. It is quick to gaps of 1e-3 or 1e-4 and may stall below.
        Reweighted = "reweighted",
        /// Restarted Halpern PDHG, with steps scaled to the weights. It needs as much memory as `stochastic`, and reaches any gap.
        Pdhg = "pdhg",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The weight λ of both kernels.
    pub lambda: f64,
    /// The weight θ of penalised marginals. Default: hard marginals.
    pub theta: Option<f64>,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// On the relative gap. Default: 1e-6.
    pub tolerance: f64,
    /// Of the stochastic method's draws. Default: 0.
    pub seed: u64,
    /// The most bytes that `stochastic` and `pdhg` may take for their pairs. Default: 4 GiB.
    pub memory_limit: u64,
    /// A solution for other weights, whose plan is the start.
    pub warm_start: Option<&'a Solution>,
}

impl<'a> Settings<'a> {
    /// The defaults, for a given λ.
    pub fn new(lambda: f64) -> Self {
        Self {
            lambda,
            theta: None,
            method: Method::Auto,
            tolerance: 1e-6,
            seed: 0,
            memory_limit: 4 << 30,
            warm_start: None,
        }
    }

    setters!(theta: f64, method: Method, tolerance: f64, seed: u64, memory_limit: u64, warm_start: &'a Solution);
}

/// Minimises `F = <C, X> + λ (Σ_lk R_lk |x_l - x_k|₂ + Σ_lk S_lk |xˡ - xᵏ|₂)`, over ordered pairs of rows
/// `x_l` and of columns `xˡ`, among plans with marginals `a` and `b`: problem (2.3). With
/// [`Settings::theta`] the marginals are replaced by `θ/2 (|X1 - a|² + |Xᵀ1 - b|²)`: problem (A.1).
///
/// Whatever the status, the plan is feasible and the gap certified: the lower bound is exact
/// transport for the cost plus a subgradient of the regulariser. It stops when that gap, relative
/// to `F`, is within the tolerance.
///
/// Departures of the stochastic method from the paper: the cost lies in the row and column terms,
/// half in each, since (4.2) counts it twice and gives none to a row without pairs; and (E.1) is used
/// without its factor `K / K_i`, with which it diverges. The paper gives no step; ours is
/// `μ = 0.1 / (s √(nm))`, with `s` the deviation of the doubly centred cost, `ρ = 0.8` and `α = 0.3`. It suits
/// weights that leave the cost a say; where the optimum is nearly `a bᵀ`, a smaller step would converge sooner.
///
/// # Errors
/// If a setting is out of range, a kernel has the wrong size, a cost is infinite, hard marginals
/// differ in mass, or the method needs more than [`Settings::memory_limit`].
pub fn solve(
    problem: &Problem,
    rows: &Kernel,
    columns: &Kernel,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    require_non_negative("lambda", settings.lambda)?;
    require_non_negative("the tolerance", settings.tolerance)?;
    settings.theta.map_or(Ok(()), |theta| require_positive("theta", theta))?;
    problem.require_finite_cost("finite, since the sum-of-norms solvers cannot forbid pairs")?;
    crate::solution::warm_start::starting_duals(problem, settings.warm_start)?;
    let stored = problem.stored()?;
    let problem = if settings.theta.is_some() { stored.stored()? } else { stored.balanced()? };
    crate::kernels::check_matrices("sum-of-norms", WORKING_MATRICES, problem.shape())?;
    let model = Model::new(&problem, rows, columns, settings)?;
    let start = match settings.warm_start {
        Some(start) => start.plan.to_dense()?.into_raw_vec_and_offset().0,
        None => crate::kernels::independent_plan(problem.a(), problem.b()),
    };

    let bytes = model.pair_bytes() + 8 * (WORKING_MATRICES * start.len()) as u128;
    let room = crate::kernels::check_fits("this sum-of-norms method", bytes);
    let is_allowed = model.pair_bytes() <= settings.memory_limit.into();
    let fits = is_allowed && room.is_ok();
    let method = match settings.method {
        Method::Auto if settings.theta.is_some() || (fits && model.suits_pdhg()) => Method::Pdhg,
        Method::Auto => Method::Reweighted,
        chosen => chosen,
    };
    if method == Method::Reweighted && settings.theta.is_some() {
        return Err(Error::unsupported(
            "the reweighted method needs hard marginals; choose auto, pdhg or stochastic",
        ));
    }
    if method != Method::Reweighted {
        if !is_allowed {
            let (needed, limit) = (model.pair_bytes(), settings.memory_limit);
            return Err(Error::unsupported(format!(
                "{method} needs {needed} bytes ({:.1} GB) for these kernels, above the memory limit of {limit}; use nearest-neighbour kernels or, with hard marginals, auto",
                needed as f64 / 1e9
            )));
        }
        room?;
    }

    let mut monitor =
        Monitor::new(control, if method == Method::Stochastic { 10_000 } else { 100_000 });
    let mut certificate = Certificate::new(&model, settings.tolerance);
    let status = match method {
        Method::Stochastic => {
            stochastic::run(&model, start, settings.seed, &mut certificate, &mut monitor)?
        }
        Method::Reweighted => {
            let may_hand_over = settings.method == Method::Auto && fits;
            match reweighted::run(
                &model,
                start,
                settings.warm_start.is_some(),
                may_hand_over,
                &mut certificate,
                &mut monitor,
            )? {
                (Status::Stalled, point) if may_hand_over => pdhg::run(
                    &model,
                    point.plan,
                    Some(&point.floors),
                    &mut certificate,
                    &mut monitor,
                )?,
                (status, _) => status,
            }
        }
        Method::Pdhg | Method::Auto => {
            pdhg::run(&model, start, None, &mut certificate, &mut monitor)?
        }
    };
    Ok(certificate.into_solution(status, &monitor))
}
