//! `auto` for a squared distance on a line or in the plane, on a kernel by quadrature.
//!
//! A matrix of such distances gets its duals from the clouds behind it, and is then built only once.

use super::attempt::{Attempt, Framed, Task};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::cost::Cost;
use crate::problem::low_rank::{self, Clouds};
use crate::scaling::frame::Frame;
use crate::scaling::quadrature::{self, ERROR_SHARE, Grid, Quadrature};
use crate::scaling::{Goal, Stage, converge};
use crate::{PointCost, Problem, Status, kernels};

const MOST_DIMENSIONS: usize = 2;
/// With fewer pairs for each point, a stored kernel is swept faster.
const LEAST_PAIRS_PER_POINT: usize = 400;
const STAGE_TOLERANCE: f64 = 1e-2;

fn is_large((n, m): (usize, usize)) -> bool {
    n.saturating_mul(m) >= LEAST_PAIRS_PER_POINT * (n + m)
}

pub(super) fn suits(points: &PointCost) -> bool {
    points.is_squared() && points.dimension() <= MOST_DIMENSIONS && is_large(points.shape())
}

pub(super) fn attempt(task: Task, monitor: &mut Monitor) -> Attempt {
    let solved = frame_of(task.problem).and_then(|frame| solve(task, &frame, monitor));
    solved.unwrap_or(Attempt::Declined(None))
}

/// The clouds get one shape, so that mass moves as little as it can and the grid is small.
fn frame_of(problem: &Problem) -> Option<Frame> {
    let Clouds { points, dimension, factor } = match problem.cost() {
        Cost::Points(cost) if suits(cost) => {
            let axis = |axis: usize| {
                let along = |cloud: &[f64]| {
                    cloud[axis..].iter().step_by(cost.dimension()).copied().collect()
                };
                cost.coordinates().map(along)
            };
            low_rank::balanced((0..cost.dimension()).map(axis).collect(), cost.distance().factor)?
        }
        Cost::Matrix { values, .. } if is_large(problem.shape()) && problem.allows_all_pairs() => {
            low_rank::clouds(values, problem.shape())?
        }
        _ => return None,
    };
    let flat = || {
        points.map(|cloud| cloud.iter().flat_map(|point| &point[..dimension]).copied().collect())
    };
    (dimension <= MOST_DIMENSIONS)
        .then(|| Frame::new(flat(), dimension, factor, [problem.a(), problem.b()]))
}

fn solve(task: Task, frame: &Frame, monitor: &mut Monitor) -> Option<Attempt> {
    let Task { problem, eta, tolerance } = task;
    let reshaping = reshaping_error(task);
    let room = (1.0 - ERROR_SHARE) * tolerance - reshaping - 2.0 * task.rounding(frame);
    let grid = Grid::new(frame, eta, tolerance).filter(|_| room > 0.1 * tolerance)?;
    monitor.take(Step::QuadratureKernel);
    monitor.take(Step::Anderson);
    let (blocks, b) = (quadrature::blocks(frame), &frame.shares[1]);
    let goal = |eta, tolerance| Goal { eta, tolerance, patience: 40, gain: 0.5 };

    let schedule = frame.schedule(eta);
    let start = Stage::converged(frame.cold_duals(schedule[0]));
    let mut stage = frame.cool(&schedule, start, |warmer, g| {
        if warmer == eta {
            return Some(Stage::converged(g.to_vec()));
        }
        monitor.take(Step::DecreasingEta);
        let mut kernel =
            Quadrature::new(frame, &blocks, Grid::new(frame, warmer, STAGE_TOLERANCE)?);
        converge(&mut kernel, b, g, goal(warmer, STAGE_TOLERANCE), monitor)
    })?;
    if stage.status == Status::Stalled {
        return None;
    }

    let mut kernel = Quadrature::new(frame, &blocks, grid);
    // The windows are chosen again for the last duals, which seldom shows that the old ones have missed some mass.
    let mut tries = 3;
    let marginal = loop {
        if stage.status == Status::Converged {
            stage = converge(&mut kernel, b, &stage.g, goal(eta, 0.95 * room), monitor)?;
        }
        if !problem.is_between_points() {
            return Some(Attempt::Declined(Some(task.unframed(frame, &stage.g))));
        }
        let marginal = kernel.bounded_marginal(&stage.g, monitor)?;
        tries -= 1;
        if tries == 0
            || stage.status != Status::Converged
            || kernels::l1_distance(&marginal, b) <= room
        {
            break marginal;
        }
    };
    let squares = kernels::dot(&frame.squares[0], &frame.shares[0])
        + kernels::dot(&frame.squares[1], &marginal);
    let plan = Framed {
        status: stage.status,
        f: kernel.row_duals(),
        g: stage.g,
        marginal,
        cost: squares - 2.0 * kernel.mean_product(),
        error: ERROR_SHARE * tolerance + reshaping,
    };
    Some(task.conclude_framed(frame, plan, monitor))
}

/// Giving the clouds one shape rounds each product by a share of its size before, which for thin clouds is far above its size after.
fn reshaping_error(Task { problem, eta, .. }: Task) -> f64 {
    const ROUNDINGS: f64 = 32.0;
    let Some(cost) = problem.cost().points() else { return 0.0 };
    let [source, target] = Frame::of_points(problem, cost).radii();
    ROUNDINGS * f64::EPSILON * source * target / eta
}
