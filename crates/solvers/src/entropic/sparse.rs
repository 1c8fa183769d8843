//! `auto` on a sparse cost: Anderson's iteration on its pairs, for as long as that is quick.
//!
//! A plan within the tolerance shows that the pairs allow one, so an easy problem needs no check of that.

use super::attempt::{Attempt, Task};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::scaling::pairs::Pairs;
use crate::scaling::{Goal, Kernel, absorbed, converge};
use crate::solution::{Candidate, Measured};

pub(super) fn attempt(task: Task, monitor: &mut Monitor) -> Attempt {
    let Task { problem, eta, tolerance } = task;
    let Some(cost) = problem.cost().pairs().filter(|pairs| !pairs.has_isolated_point()) else {
        return Attempt::Declined(None);
    };
    monitor.take(Step::SparseKernel);
    monitor.take(Step::Anderson);
    let mut pairs = Pairs::new(cost, problem.a(), eta);
    let origin = absorbed(&vec![0.0; problem.shape().1], eta, problem.b());
    let goal = Goal { eta, tolerance: 0.99 * tolerance, patience: 10, gain: 0.3 };
    let stage = converge(&mut pairs, problem.b(), &origin, goal, monitor);
    let Some(stage) = stage.filter(|stage| stage.status != Status::Stalled) else {
        return Attempt::Declined(None);
    };
    if stage.status != Status::Converged {
        pairs.marginal(&stage.g, monitor);
    }
    let Pairs { kernel, f, g, x, y, .. } = pairs;
    let measured = Measured::of_scaled_pairs(cost, kernel.values(), &x, &y);
    let (f, g) = (absorbed(&f, eta, &x), absorbed(&g, eta, &y));
    task.conclude(Candidate::of_gibbs_plan(stage.status, measured, f, g), monitor)
}
