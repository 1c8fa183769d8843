//! `auto` for a squared distance between large clouds in any dimension, with no matrix.
//!
//! It starts from a subsample, and lowers η in stages. A stage sweeps all pairs in single precision, or only the few
//! that matter at a small η. The last sweep is over all pairs in double precision, and measures the plan.

use super::attempt::{Attempt, Framed, Task};
use super::truncated;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::scaling::frame::Frame;
use crate::scaling::tiled::{self, STAGE_TOLERANCE, Swept, Tiled};
use crate::{PointCost, Status, kernels};

/// A smaller kernel stays in cache, where reading it is far faster than computing it.
const LEAST_ENTRIES: usize = 1 << 22;
const LEAST_SIDE: usize = 400;
/// In more dimensions a stored kernel is faster, if it fits.
const MOST_DIMENSIONS: usize = 64;
/// Where the costs are more times η than this, their rounding takes a tolerance.
const LARGEST_COST_RATIO: f64 = 1e8;

fn is_large(points: &PointCost) -> bool {
    let (n, m) = points.shape();
    points.is_squared() && n.min(m) >= LEAST_SIDE && n.saturating_mul(m) >= LEAST_ENTRIES
}

pub(super) fn suits(points: &PointCost) -> bool {
    is_large(points) && points.dimension() <= MOST_DIMENSIONS
}

pub(super) fn attempt(task: Task, monitor: &mut Monitor) -> Attempt {
    let points = task.problem.cost().points().filter(|points| is_large(points));
    let frame = points.map(|points| Frame::of_points(task.problem, points));
    frame.and_then(|frame| solve(task, &frame, monitor)).unwrap_or(Attempt::Declined(None))
}

fn solve(task: Task, frame: &Frame, monitor: &mut Monitor) -> Option<Attempt> {
    let Task { eta, tolerance, .. } = task;
    let room = 0.95 * tolerance - 2.0 * task.rounding(frame);
    let [source, target] = frame.radii();
    if room < 0.1 * tolerance || (source + target).powi(2) > LARGEST_COST_RATIO * eta {
        return None;
    }
    monitor.take(Step::TiledKernel);
    monitor.take(Step::Anderson);
    let schedule = frame.schedule(eta);
    let start = tiled::start(frame, schedule[0], monitor)?;
    let mut kernel = Tiled::new(frame);
    let mut has_reached_eta = false;
    let stage = frame.cool(&schedule, start, |present, g| {
        has_reached_eta = present == eta;
        if !has_reached_eta {
            monitor.take(Step::DecreasingEta);
        }
        let goal = if has_reached_eta { 0.7 * room } else { STAGE_TOLERANCE };
        match truncated::converge(frame, g, present, goal, monitor) {
            Some(listed) if has_reached_eta && listed.status == Status::Converged => {
                kernel.confirm(&listed.g, eta, room, monitor)
            }
            Some(listed) => Some(listed),
            None if has_reached_eta => kernel.sharp(g, eta, room, monitor),
            None => kernel.rough(g, present, monitor),
        }
    })?;
    if stage.status == Status::Stalled {
        return has_reached_eta.then(|| Attempt::Declined(Some(task.unframed(frame, &stage.g))));
    }
    let Swept { f, g, marginal, entropy, .. } = kernel.measure(&stage.g, eta, monitor);
    let cost = kernels::dot(&f, &frame.shares[0]) + kernels::dot(&g, &marginal) - eta * entropy;
    let plan = Framed { status: stage.status, f, g, marginal, cost, error: 0.0 };
    Some(task.conclude_framed(frame, plan, monitor))
}
