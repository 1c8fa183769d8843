//! Exact optimal transport.

mod assignment;
mod basis;
mod candidates;
mod dense_paths;
mod levels;
mod line;
mod listed;
mod low_rank;
mod outcome;
mod points;
mod recentre;
mod simplex;
mod streets;
mod tour;
mod tree;
mod units;

pub(crate) use recentre::Recentred;
pub(crate) use tree::Tree;

use crate::boxes::Distance;
use crate::control::Monitor;
use crate::cost_forms::Cost;
use crate::grid::Grid;
use crate::macros::setters;
use crate::problem::gather;
use crate::warm_start::starting_duals;
use crate::{Control, Metric, PointCost, Problem, Result, Solution, Status, kernels};
use listed::Start;
use outcome::Outcome;

/// Smaller matrices are solved faster as they are.
pub(crate) const LEAST_ENTRIES_FOR_CLOUDS: usize = 1 << 13;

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
/// A primal network simplex pivots on a short list of candidate arcs, which searches of all pairs extend.
/// Flows are integers (the weights in units of 2⁻⁶⁰ of the mass) and the basis is kept strongly feasible, so
/// it cannot cycle. An iteration is a pivot. How the search and the start go depends on the cost:
///
/// - A matrix is scanned, and the first list comes from the duals of a subsample. If it holds squared
///   distances in few dimensions, the first basis comes from the clouds behind it.
/// - Clouds in two or three dimensions are searched by trees of boxes, and solved from coarse to fine. On a
///   grid, the L1 distance needs only the arcs between neighbours.
/// - A sparse cost needs only its own pairs.
///
/// Two cases need no simplex. Points on a line are sorted. An assignment, which is square with equal weights,
/// goes by shortest augmenting paths where those are short; an iteration is then a path. Only a matrix, or
/// clouds in more dimensions, take memory of size `n × m`. Only a matrix uses a warm start.
///
/// It is `converged` once no `C_ij - f_i - g_j` is below -1e-13 times the size of the duals. The plan is
/// sparse, with about `n + m` entries at most.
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
    problem.balanced()?.on_support(|problem, support| {
        if has_isolated_point(problem) {
            return Ok(Solution::without_plan(problem, Status::Infeasible, &monitor));
        }
        let outcome = match problem.cost() {
            Cost::Sparse(pairs) => Some(listed::solve_sparse(problem, pairs, &mut monitor)),
            Cost::Points(cost) => solve_points(problem, cost, &mut monitor)?,
            Cost::Matrix { .. } => None,
        };
        if let Some(outcome) = outcome {
            return Ok(outcome.into_solution(problem, &monitor));
        }
        let start = duals.zip(settings.warm_start).map(|(duals, start)| {
            let mut pairs = Vec::new();
            start.plan.for_each_entry(|i, j, _| {
                if let (Ok(i), Ok(j), true) = (
                    support.rows.binary_search(&i),
                    support.columns.binary_search(&j),
                    pairs.len() < 4 * (n + m),
                ) {
                    pairs.push((i, j));
                }
            });
            Start { g: gather(&duals, &support.columns), pairs }
        });
        let problem = problem.stored()?;
        Ok(solve_matrix(&problem, start, &mut monitor)?.into_solution(&problem, &monitor))
    })
}

/// `None` if the clouds have too many dimensions to do without a matrix.
fn solve_points(
    problem: &Problem,
    cost: &PointCost,
    monitor: &mut Monitor,
) -> Result<Option<Outcome>> {
    const BYTES_PER_POINT: u128 = 800;
    if cost.dimension() == 1 {
        return Ok(Some(line::solve(problem, cost, monitor)));
    }
    let Some(clouds) = cost.flat_points() else { return Ok(None) };
    let (n, m) = problem.shape();
    kernels::check_fits("the arcs between two clouds", BYTES_PER_POINT * (n + m) as u128)?;
    let distance = cost.distance();
    let grid =
        (distance.metric == Metric::L1).then(|| Grid::through(clouds.iter().flatten())).flatten();
    let outcome = match grid {
        Some(grid) => streets::solve(problem, &grid, &clouds, distance.factor, monitor),
        None => points::solve(problem, &clouds, distance, monitor),
    };
    if listed::is_blurred(problem, &outcome) {
        return points::sharpen(problem, &clouds, distance, outcome, monitor).map(Some);
    }
    Ok(Some(outcome))
}

fn solve_matrix(problem: &Problem, start: Option<Start>, monitor: &mut Monitor) -> Result<Outcome> {
    let ((n, m), cost) = (problem.shape(), problem.matrix()?);
    if let Some(start) = start {
        return Ok(listed::solve_dense(problem, &cost, start, monitor));
    }
    if n * m >= LEAST_ENTRIES_FOR_CLOUDS
        && problem.allows_all_pairs()
        && let Some(clouds) = low_rank::clouds(&cost, (n, m))
    {
        let guess = points::solve(
            problem,
            &clouds,
            Distance { metric: Metric::SquaredEuclidean, factor: 1.0 },
            monitor,
        );
        let outcome = listed::correct(problem, &cost, guess, monitor);
        if !listed::is_blurred(problem, &outcome) {
            return Ok(outcome);
        }
    }
    if m > candidates::TALL * n
        && let Ok(tall) = problem.transposed()
    {
        return Ok(solve_matrix(&tall, None, monitor)?.transposed());
    }
    if assignment::suits(problem, &cost)
        && let Some(outcome) = assignment::solve(problem, &cost, monitor)
    {
        return Ok(outcome);
    }
    let start = Start { g: candidates::guess_duals(problem, monitor)?, pairs: Vec::new() };
    Ok(listed::solve_dense(problem, &cost, start, monitor))
}

/// Why a regularised solver cannot start: forbidden pairs leave no plan, or time ran out checking.
pub(crate) fn obstacle(problem: &Problem, monitor: &Monitor) -> Result<Option<Status>> {
    if problem.allows_all_pairs() {
        return Ok(None);
    }
    if has_isolated_point(problem) {
        return Ok(Some(Status::Infeasible));
    }
    let (n, m) = problem.shape();
    let negligible = units::negligible_share(n + m) * problem.mass();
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
    !problem.allows_all_pairs()
        && (cost.row_minima(&vec![0.0; m]).contains(&f64::INFINITY)
            || cost.column_minima(&vec![0.0; n]).contains(&f64::INFINITY))
}
