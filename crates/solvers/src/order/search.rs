//! Algorithm 3: a branch-and-bound search for the cheapest plans that differ in their pins.

use std::collections::VecDeque;

use super::bound::Relaxation;
use super::dual_simplex::DualSimplex;
use super::{Cell, cutting_planes, pin_indices, pivot_limit, prepared};
use crate::control::Monitor;
use crate::error::{require, require_non_negative};
use crate::macros::setters;
use crate::{Control, Error, Plan, Problem, Result, Status, entropic, kernels};

/// The settings of [`search`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// `k1`, the most nodes solved beside the root. Default: 20.
    pub max_solves: usize,
    /// `k2`, the plans kept, with the root's. Default: 5.
    pub keep: usize,
    /// `k3`, the most pins. Default: 1.
    pub max_depth: usize,
    /// `(τ1, τ2)`, the most that a candidate's own saturation (16) and its neighbours' (17) may be.
    /// Default: 0.5 each.
    pub thresholds: (f64, f64),
    /// The η of the root's plan, which is then that of 100 Sinkhorn iterations. By default the root's
    /// plan is exact, which for a square uniform problem is a permutation and has no candidates.
    pub root_eta: Option<f64>,
    /// Which rows and which columns may be pinned. Default: all.
    pub pinnable: Option<(Vec<bool>, Vec<bool>)>,
    /// Whether the lower bound may rule nodes out. Default: true.
    pub prune: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_solves: 20,
            keep: 5,
            max_depth: 1,
            thresholds: (0.5, 0.5),
            root_eta: None,
            pinnable: None,
            prune: true,
        }
    }
}

impl Settings {
    setters!(max_solves: usize, keep: usize, max_depth: usize, thresholds: (f64, f64), root_eta: f64, pinnable: (Vec<bool>, Vec<bool>), prune: bool);
}

/// One order that the search took from its queue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Its pins; the root has none.
    pub order: Vec<Cell>,
    /// The index of the node that it extends by one pin.
    pub parent: Option<usize>,
    /// A lower bound on its cost.
    pub bound: f64,
    /// Its cost, +∞ if it is infeasible; `None` if the bound ruled it out or its solve was cut short.
    pub cost: Option<f64>,
}

/// The result of [`search`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// `converged` if the search ran its course; otherwise why a solve ended it early.
    pub status: Status,
    /// The tree, in the order of visiting.
    pub nodes: Vec<Node>,
    /// The cheapest plans, cheapest first.
    pub top: Vec<Kept>,
}

/// One of the cheapest plans.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kept {
    /// Its index in [`Outcome::nodes`].
    pub node: usize,
    /// The plan.
    pub plan: Plan,
}

/// Extends orders by one lowest pin at a time, least saturated neighbourhood first, and keeps the
/// cheapest plans. The root ranks at the cost of exact transport; other nodes are solved exactly.
///
/// Departures from the paper: a node is solved if its bound is *below* the `k2`-th cost; candidates
/// come from the node's own plan and wait in a priority queue; in (17) each maximum skips the cell
/// itself; and the bound is the repaired one, also applied to the reduced costs of plain transport.
///
/// # Errors
/// As [`solve`](super::solve), and if a setting is out of range.
pub fn search(problem: &Problem, settings: &Settings, control: &Control) -> Result<Outcome> {
    let (n, m) = problem.shape();
    require(settings.keep > 0, "the number of plans kept", 0.0, "at least 1")?;
    require_non_negative("a threshold", settings.thresholds.0)
        .and(require_non_negative("a threshold", settings.thresholds.1))?;
    if let Some(found) = settings
        .pinnable
        .as_ref()
        .map(|(rows, columns)| (rows.len(), columns.len()))
        .filter(|&found| found != (n, m))
    {
        return Err(Error::Shape { what: "the mask of pinnable cells", found, expected: (n, m) });
    }
    let stored = prepared(problem)?;
    let (problem, mut monitor) =
        (stored.balanced()?, Monitor::new(control, pivot_limit(n + m, settings.max_depth.min(n))));
    kernels::check_matrices("the search over orders", 10, (n, m))?;
    let cost = problem.matrix()?;
    let start = match DualSimplex::start(&problem, &cost, &mut monitor)? {
        Ok(start) => start,
        Err(status) => return Ok(Outcome { status, nodes: Vec::new(), top: Vec::new() }),
    };
    let plain = cutting_planes::solve(&problem, start.clone(), &[], &mut monitor);
    let mut reduced = cost.to_vec();
    let negated = |duals: &[f64]| duals.iter().map(|dual| -dual).collect::<Vec<_>>();
    kernels::add_outer_sum(&mut reduced, &negated(start.duals().0), &negated(start.duals().1));
    let (direct, marginal) = (
        Relaxation::new(&cost, problem.a(), problem.b()),
        Relaxation::new(&reduced, problem.a(), problem.b()),
    );

    let root = match settings.root_eta {
        Some(eta) => {
            entropic::solve(
                &problem,
                &entropic::Settings::new(eta).method(entropic::Method::Sinkhorn).tolerance(0.0),
                &monitor.auxiliary().max_iterations(100),
            )?
            .plan
        }
        None => plain.plan,
    };
    let mut queue = VecDeque::new();
    enqueue(&mut queue, &problem, settings, &root, 0, &[])?;
    let nodes = vec![Node {
        order: Vec::new(),
        parent: None,
        bound: plain.objective,
        cost: Some(plain.objective),
    }];
    let mut outcome =
        Outcome { status: plain.status, nodes, top: vec![Kept { node: 0, plan: root }] };
    let mut solves = 0;
    while let Some((_, parent, pin)) = queue
        .pop_front()
        .filter(|_| solves < settings.max_solves && outcome.status == Status::Converged)
    {
        let order = [&outcome.nodes[parent].order[..], &[pin]].concat();
        let bound = direct
            .bound(&order)
            .max(plain.objective + marginal.bound(&order))
            .max(outcome.nodes[parent].cost.unwrap_or(f64::MIN));
        let mut node = Node { order, parent: Some(parent), bound, cost: None };
        if !settings.prune || bound < outcome.cutoff(settings.keep) {
            monitor.renew_limit();
            let solution = cutting_planes::solve(
                &problem,
                start.clone(),
                &pin_indices(&node.order, (n, m))?,
                &mut monitor,
            );
            solves += 1;
            match solution.status {
                Status::Infeasible => node.cost = Some(f64::INFINITY),
                Status::Converged => {
                    // A child cannot cost less than its parent, but for rounding.
                    let cost =
                        solution.objective.max(outcome.nodes[parent].cost.unwrap_or(f64::MIN));
                    node.cost = Some(cost);
                    let rank = outcome
                        .top
                        .partition_point(|other| outcome.nodes[other.node].cost <= node.cost);
                    if rank + 1 < settings.keep {
                        enqueue(
                            &mut queue,
                            &problem,
                            settings,
                            &solution.plan,
                            outcome.nodes.len(),
                            &node.order,
                        )?;
                    }
                    outcome
                        .top
                        .insert(rank, Kept { node: outcome.nodes.len(), plan: solution.plan });
                    outcome.top.truncate(settings.keep);
                }
                other => outcome.status = other,
            }
        }
        outcome.nodes.push(node);
    }
    Ok(outcome)
}

impl Outcome {
    /// The cost that a plan must beat to be kept.
    fn cutoff(&self, keep: usize) -> f64 {
        self.top.get(keep - 1).and_then(|kept| self.nodes[kept.node].cost).unwrap_or(f64::INFINITY)
    }
}

/// Queues the plan's candidates behind those of equal or lower neighbourhood saturation.
fn enqueue(
    queue: &mut VecDeque<(f64, usize, Cell)>,
    problem: &Problem,
    settings: &Settings,
    plan: &Plan,
    parent: usize,
    order: &[Cell],
) -> Result<()> {
    // Exact plans hit the thresholds exactly.
    const SLACK: f64 = 1e-9;
    if order.len() >= settings.max_depth {
        return Ok(());
    }
    let (a, b) = (problem.a(), problem.b());
    let mut saturation = plan.to_dense()?;
    saturation
        .indexed_iter_mut()
        .for_each(|((i, j), mass)| *mass /= a[i].min(b[j]).max(f64::MIN_POSITIVE));
    let two_largest = |line: ndarray::ArrayView1<f64>| {
        line.fold((0.0, 0.0), |(first, second): (f64, f64), &value| {
            (first.max(value), second.max(first.min(value)))
        })
    };
    let rows: Vec<_> = saturation.rows().into_iter().map(two_largest).collect();
    let columns: Vec<_> = saturation.columns().into_iter().map(two_largest).collect();
    let mut all = Vec::from(std::mem::take(queue));
    for ((i, j), &own) in saturation.indexed_iter() {
        let other = |(first, second): (f64, f64)| if own == first { second } else { first };
        let neighbourhood = other(rows[i]).min(other(columns[j]));
        let allowed =
            settings.pinnable.as_ref().is_none_or(|(rows, columns)| rows[i] && columns[j])
                && a[i].min(b[j]) > 0.0;
        if allowed
            && own <= settings.thresholds.0 + SLACK
            && neighbourhood <= settings.thresholds.1 + SLACK
            && order.iter().all(|pin| pin.0 != i && pin.1 != j)
        {
            all.push(((neighbourhood / SLACK).round(), parent, (i, j)));
        }
    }
    all.sort_by(|p, q| p.0.total_cmp(&q.0));
    *queue = all.into();
    Ok(())
}
