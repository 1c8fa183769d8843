//! Exact optimal transport.

mod assignment;
mod auction;
mod basis;
mod candidates;
pub(crate) mod capacitated;
mod dense_paths;
mod entropic_start;
mod grid_l1;
mod levels;
mod line;
mod listed;
mod outcome;
mod points;
mod recentre;
mod refinement;
mod repeats;
mod simplex;
mod singles;
mod small;
mod thresholded;
mod tiled;
mod tour;
mod units;

pub(crate) use recentre::Recentred;

use crate::control::Monitor;
use crate::control::route::Step;
use crate::macros::setters;
use crate::problem::boxes::{Distance, Point};
use crate::problem::cost::Cost;
use crate::problem::grid::Grid;
use crate::problem::{gather, low_rank};
use crate::solution::warm_start::starting_duals;
use crate::{Control, Metric, Problem, Result, Solution, SparseCost, Status, kernels};
use listed::Start;
use outcome::Outcome;
use refinement::refine;
use repeats::Repeats;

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
/// - A matrix is scanned, and the first list comes from the duals of a subsample, which entropic transport improves
///   for a large one. If it holds squared distances in few dimensions, the first basis comes from the clouds behind it.
///   A small one is priced whole.
/// - Clouds in two or three dimensions are searched by trees of boxes, and solved from coarse to fine. On a
///   grid, the L1 distance needs only the arcs between neighbours. Large clouds in more dimensions are searched in
///   single precision, with a margin for its rounding, if their distance is squared.
/// - A sparse cost needs only its own pairs, and a thresholded one only those below its maximum.
/// - Many repeated points, or equal rows and columns, are first merged.
///
/// Two cases need no simplex. Points on a line are sorted. An assignment, which is square with equal weights,
/// goes by an auction or by shortest augmenting paths; an iteration is then a phase or a path. Only a matrix, or
/// clouds that none of these searches suits, take memory of size `n × m`. Only a matrix uses a warm start.
///
/// It is `converged` once no `C_ij - f_i - g_j` is below -1e-13 times the size of the duals. Where huge costs
/// make those 1e10 times the ordinary ones, the reduced costs are solved again until they are not. That takes a matrix,
/// so clouds that are too large for one end as `stalled` if the ordinary costs are lost altogether. The plan is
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
        let Some(repeats) = Repeats::find(problem) else {
            let outcome = optimise(problem, start, &mut monitor)?;
            return checked(problem, outcome, &mut monitor);
        };
        monitor.take(Step::MergedRepeats);
        let outcome = optimise(&repeats.merge(problem)?, None, &mut monitor)?;
        checked(problem, repeats.split(problem, outcome), &mut monitor)
    })
}

/// Chooses the route.
fn optimise(problem: &Problem, start: Option<Start>, monitor: &mut Monitor) -> Result<Outcome> {
    let outcome = match problem.cost() {
        // Sorting compares no duals, so it needs no refinement.
        Cost::Points(cost) if cost.dimension() == 1 => {
            return Ok(line::solve(problem, cost, monitor));
        }
        Cost::Points(cost) if let Some(clouds) = cost.flat_points() => {
            solve_clouds(problem, &clouds, cost.distance(), monitor)?
        }
        Cost::Points(cost) if let Some(frame) = tiled::frame(problem, cost) => {
            tiled::solve(problem, &frame, monitor)
        }
        Cost::Singles(clouds)
            if let Some(outcome) = singles::solve(problem, clouds, solve_again, monitor)? =>
        {
            outcome
        }
        Cost::Points(_) | Cost::Singles(_) => return optimise(&problem.stored()?, start, monitor),
        Cost::Sparse(pairs) => solve_pairs(problem, pairs, monitor),
        Cost::Matrix { .. } => solve_matrix(problem, start, monitor)?,
    };
    refine(problem, outcome, monitor)
}

/// A claim of convergence that fails the check falls back on the simplex on the matrix, if that fits.
fn checked(problem: &Problem, outcome: Outcome, monitor: &mut Monitor) -> Result<Solution> {
    let claim = outcome.status;
    let solution = outcome.into_solution(problem, monitor);
    if solution.status == claim {
        return Ok(solution);
    }
    let Ok(stored) = problem.stored() else { return Ok(solution) };
    let start = Start { g: vec![0.0; problem.shape().1], pairs: Vec::new() };
    let price = listed::moderate_price(&stored);
    let plain = listed::solve_dense(&stored, &stored.matrix()?, start, price, monitor);
    Ok(refine(&stored, plain, monitor)?.into_solution(&stored, monitor))
}

fn solve_clouds(
    problem: &Problem,
    clouds: &[Vec<Point>; 2],
    distance: Distance,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    const BYTES_PER_POINT: u128 = 800;
    let (n, m) = problem.shape();
    kernels::check_fits("the arcs between two clouds", BYTES_PER_POINT * (n + m) as u128)?;
    let grid =
        (distance.metric == Metric::L1).then(|| Grid::through(clouds.iter().flatten())).flatten();
    let outcome = match grid {
        Some(grid) => grid_l1::solve(problem, &grid, clouds, distance.factor, monitor),
        None => points::solve(problem, clouds, distance, monitor),
    };
    if listed::duals_lost_precision(problem, &outcome) {
        return points::resolve_with_small_duals(problem, clouds, distance, outcome, monitor);
    }
    Ok(outcome)
}

fn solve_pairs(problem: &Problem, pairs: &SparseCost, monitor: &mut Monitor) -> Outcome {
    let matched = auction::solve(problem, pairs, monitor);
    matched.filter(|outcome| !listed::duals_lost_precision(problem, outcome)).unwrap_or_else(|| {
        let start = entropic_start::of_pairs(problem, pairs, monitor);
        listed::solve_sparse(problem, pairs, start, listed::moderate_price(problem), monitor)
    })
}

/// For a matrix that has hardly changed since the `start`. An assignment then needs only short paths.
fn solve_again(problem: &Problem, start: Option<Start>, monitor: &mut Monitor) -> Result<Outcome> {
    if let Some(Start { g, .. }) = start.as_ref().filter(|_| problem.is_assignment())
        && let Some(outcome) =
            assignment::solve_from(&problem.matrix()?, g.clone(), f64::NEG_INFINITY, monitor)
    {
        return Ok(outcome);
    }
    solve_matrix(problem, start, monitor)
}

fn solve_matrix(problem: &Problem, start: Option<Start>, monitor: &mut Monitor) -> Result<Outcome> {
    let ((n, m), cost) = (problem.shape(), problem.matrix()?);
    if let Some(start) = start {
        monitor.take(Step::WarmStart);
        return Ok(listed::solve_dense(
            problem,
            &cost,
            start,
            listed::moderate_price(problem),
            monitor,
        ));
    }
    if let Some(outcome) = thresholded::solve(problem, &cost, thresholded::FEW_BELOW, monitor) {
        return Ok(outcome);
    }
    if n * m >= LEAST_ENTRIES_FOR_CLOUDS
        && problem.allows_all_pairs()
        && let Some(clouds) = low_rank::clouds(&cost, (n, m))
    {
        monitor.take(Step::LowRank);
        let distance = Distance { metric: Metric::SquaredEuclidean, factor: 1.0 };
        let guess = points::solve(problem, &clouds.points, distance, monitor);
        let outcome = listed::correct(problem, &cost, guess, monitor);
        if !listed::duals_lost_precision(problem, &outcome) {
            return Ok(outcome);
        }
    }
    if m > candidates::TALL * n
        && let Ok(tall) = problem.transposed()
    {
        monitor.take(Step::Transposed);
        return Ok(solve_matrix(&tall, None, monitor)?.transposed());
    }
    if let Some(outcome) = assignment::solve(problem, &cost, monitor) {
        return Ok(outcome);
    }
    if n + m <= small::MOST_NODES && problem.allows_all_pairs() {
        let outcome = small::solve(problem, &cost, monitor);
        if !listed::duals_lost_precision(problem, &outcome) {
            return Ok(outcome);
        }
    }
    if let Some(outcome) = thresholded::solve(problem, &cost, thresholded::SOME_BELOW, monitor) {
        return Ok(outcome);
    }
    let g = candidates::guess_duals(problem, monitor)?;
    let start =
        Start { g: entropic_start::of_matrix(problem, &cost, g, monitor), pairs: Vec::new() };
    Ok(listed::solve_dense(problem, &cost, start, listed::moderate_price(problem), monitor))
}

/// Why a regularised solver cannot start: forbidden pairs leave no plan, or time ran out checking.
pub(crate) fn obstacle(problem: &Problem, monitor: &Monitor) -> Result<Option<Status>> {
    if problem.allows_all_pairs() {
        return Ok(None);
    }
    if has_isolated_point(problem) {
        return Ok(Some(Status::Infeasible));
    }
    if let Some(pairs) = problem.cost().pairs() {
        let free = problem.with_pairs(pairs.free());
        let status = solve(&free, &Settings::default(), &monitor.auxiliary())?.status;
        return Ok(Some(status).filter(|&status| status != Status::Converged));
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
    if let Some(pairs) = cost.pairs() {
        return pairs.has_isolated_point();
    }
    !problem.allows_all_pairs()
        && (cost.row_minima(&vec![0.0; m]).contains(&f64::INFINITY)
            || cost.column_minima(&vec![0.0; n]).contains(&f64::INFINITY))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::outcome::Flow;
    use super::*;

    #[test]
    fn a_route_that_claims_too_much_is_replaced_by_the_plain_one() {
        let cost = array![[1.0, 2.0], [2.0, 9.0]];
        let problem = Problem::new(cost.view()).unwrap();
        let half = (units::UNITS / 2.0) as i64;
        let diagonal = |k: u32| Flow { row: k, column: k, units: half };
        // One plan is too dear for its duals, and the other lacks half of the mass.
        for flows in [vec![diagonal(0), diagonal(1)], vec![diagonal(0)]] {
            let claim =
                Outcome { status: Status::Converged, flows, f: vec![1.0, 2.0], g: vec![0.0, 1.0] };
            let mut monitor = Monitor::new(&Control::default(), 100);
            let solution = checked(&problem, claim, &mut monitor).unwrap();
            assert_eq!((solution.status, solution.objective), (Status::Converged, 2.0));
            assert_eq!(solution.route().to_string(), "dense-simplex");
        }
    }
}
