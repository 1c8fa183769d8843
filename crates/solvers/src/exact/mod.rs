//! Exact optimal transport.

mod candidates;
mod recentre;
mod simplex;
mod tree;

pub(crate) use recentre::Recentred;
pub(crate) use tree::Tree;

use crate::control::Monitor;
use crate::macros::setters;
use crate::problem::gather;
use crate::solution::Measured;
use crate::warm_start::starting_duals;
use crate::{Control, Plan, Problem, Result, Solution, Status, kernels};
use simplex::{Arc, Simplex};

/// The settings of [`solve`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// A solution of a similar problem, whose plan and duals give the first basis.
    pub warm_start: Option<&'a Solution>,
}

impl<'a> Settings<'a> {
    setters!(warm_start: &'a Solution);
}

/// Minimises `<C, P>` over plans with marginals `a` and `b`.
///
/// A primal network simplex pivots on a short list of candidate arcs, which vectorised scans of the
/// whole matrix extend. The first list comes from the duals of a subsample. Flows are integers
/// (the weights in units of 2⁻⁶⁰ of the mass) and the basis is kept strongly feasible, so it cannot
/// cycle. An iteration is a pivot.
///
/// It is `converged` once a scan with freshly computed duals finds no `C_ij - f_i - g_j` below
/// -1e-13 times the size of the duals. The plan is sparse, with fewer than `n + m` entries.
///
/// ```
/// use ndarray::array;
/// use ot_solvers::{Control, Problem, exact};
///
/// let cost = array![[1.0, 2.0], [2.0, 9.0]];
/// let solution = exact::solve(&Problem::new(cost.view())?, &exact::Settings::default(), &Control::default())?;
/// assert_eq!(solution.plan.into_dense()?, array![[0.0, 0.5], [0.5, 0.0]]);
/// # Ok::<(), ot_solvers::Error>(())
/// ```
///
/// # Errors
/// If the masses differ, the warm start has another shape, or the cost does not fit in memory.
pub fn solve(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    let duals = starting_duals(problem, settings.warm_start)?;
    let (n, m) = problem.shape();
    let mut monitor = Monitor::new(control, 100_000 + 2_000 * (n + m));
    problem.stored()?.balanced()?.on_support(|problem, support| {
        let start = duals.zip(settings.warm_start).map(|(duals, start)| {
            let mut arcs = Vec::new();
            start.plan.for_each_entry(|i, j, _| {
                if let (Ok(i), Ok(j), true) = (
                    support.rows.binary_search(&i),
                    support.columns.binary_search(&j),
                    arcs.len() < 4 * (n + m),
                ) {
                    arcs.push((i, j));
                }
            });
            (gather(&duals, &support.columns), arcs)
        });
        solve_on_support(problem, start, &mut monitor)
    })
}

/// Why a regularised solver cannot start: forbidden pairs leave no plan, or time ran out checking.
pub(crate) fn obstacle(problem: &Problem, monitor: &Monitor) -> Result<Option<Status>> {
    if problem.extent().bounded {
        return Ok(None);
    }
    if has_isolated_point(problem) {
        return Ok(Some(Status::Infeasible));
    }
    let (n, m) = problem.shape();
    let negligible = simplex::negligible_share(n + m) * problem.mass();
    kernels::check_matrices("the check of the forbidden pairs", 1, (n, m))?;
    let forbidden: Vec<f64> =
        problem.matrix()?.iter().map(|cost| f64::from(cost.is_infinite())).collect();
    let solution =
        solve(&problem.with_matrix(forbidden), &Settings::default(), &monitor.auxiliary())?;
    Ok(match solution.status {
        Status::Converged => (solution.objective > negligible).then_some(Status::Infeasible),
        other => Some(other),
    })
}

/// Whether all pairs of some point are forbidden. That leaves no plan, however light the point is.
fn has_isolated_point(problem: &Problem) -> bool {
    let (n, m) = problem.shape();
    let cost = problem.cost();
    !problem.extent().bounded
        && (cost.row_minima(&vec![0.0; m]).contains(&f64::INFINITY)
            || cost.column_minima(&vec![0.0; n]).contains(&f64::INFINITY))
}

/// Column duals and the arcs of a plan.
type Start = (Vec<f64>, Vec<(usize, usize)>);

fn solve_on_support(
    problem: &Problem,
    start: Option<Start>,
    monitor: &mut Monitor,
) -> Result<Solution> {
    if has_isolated_point(problem) {
        return Ok(Solution::without_plan(problem, Status::Infeasible, monitor));
    }
    let (n, m) = problem.shape();
    let cost = problem.matrix()?;
    let (g, known) = match start {
        Some(start) => start,
        None => (candidates::guess_duals(problem, monitor)?, Vec::new()),
    };
    let arc =
        |(i, j): (usize, usize)| Arc { row: i as u32, column: j as u32, cost: cost[i * m + j] };
    let mut arcs = candidates::nearly_tight(&cost, &g);
    monitor.count(n * m);

    // Mass that no arc takes goes through an artificial root at this price above the least cost.
    // It starts moderate, so that huge unused costs never reach the duals and spoil their digits.
    let extent = problem.extent();
    let range = problem.cost_range();
    let spreads: Vec<f64> =
        problem.sampled_spreads().into_iter().filter(|&spread| spread > 0.0).collect();
    let typical = spreads.get(spreads.len() / 20).map_or(f64::INFINITY, |spread| 1e4 * spread);
    let least = if extent.min.is_finite() { extent.min } else { 0.0 };
    let mut surcharge = if range > 0.0 {
        (2.0 * range).min(typical).max(1e-9 * least.abs())
    } else {
        least.abs().max(1.0)
    };

    let first: Vec<Arc> = candidates::leaves_first(known, (n, m)).into_iter().map(arc).collect();
    let usable = first.iter().chain(&arcs).filter(|arc| arc.cost < least + surcharge);
    let mut simplex = Simplex::new(problem, usable.copied(), least + surcharge);
    let status = loop {
        if let Some(status) = simplex.optimise(&arcs, monitor) {
            break status;
        }
        let (f, g) = simplex.duals();
        let violated = candidates::most_violated(&cost, &f, &g, simplex.tolerance());
        monitor.count(n * m);
        if !violated.is_empty() {
            simplex.drop_slack_arcs(&mut arcs);
            arcs.extend(violated);
        } else if !simplex.uses_root() {
            break Status::Converged;
        } else if surcharge > (n + m) as f64 * range {
            break Status::Infeasible;
        } else {
            surcharge *= 16.0;
            simplex.set_root_price(least + surcharge);
        }
    };
    if status == Status::Infeasible {
        return Ok(Solution::without_plan(problem, status, monitor));
    }

    let (mut f, mut g) = simplex.duals();
    let shift =
        (kernels::dot(&f, problem.a()) - kernels::dot(&g, problem.b())) / (2.0 * problem.mass());
    f.iter_mut().for_each(|f| *f -= shift);
    g.iter_mut().for_each(|g| *g += shift);
    let bound = kernels::dot(&f, problem.a()) + kernels::dot(&g, problem.b());
    let measured = Measured::new(Plan::sparse((n, m), simplex.flows(problem.mass())), &cost);
    let gap = (status == Status::Converged).then_some((measured.cost - bound).max(0.0));
    Ok(Solution { gap, ..Solution::new(problem, status, measured, (f, g), monitor) })
}
