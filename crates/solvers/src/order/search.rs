//! Algorithm 3: a branch-and-bound search for the cheapest plans that differ in their pins.

use std::collections::VecDeque;

use super::bound::Relaxation;
use super::dual_simplex::DualSimplex;
use super::{Cell, cutting_planes, first_order, pin_indices, pivot_limit, prepared, shares_a_line};
use crate::control::Monitor;
use crate::error::{require, require_non_negative};
use crate::macros::setters;
use crate::{Control, Error, Plan, Problem, Result, Solution, Status, entropic, kernels};

/// The settings of [`search`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The pins of the root, which every other node extends. Default: none.
    pub order: Vec<Cell>,
    /// `k1`, the most nodes solved beside the root. Default: 20.
    pub max_solves: usize,
    /// `k2`, the plans kept, with the root's. Default: 5.
    pub keep: usize,
    /// `k3`, the most pins beside the root's. Default: 1.
    pub max_depth: usize,
    /// `(τ1, τ2)`, the most that a candidate's own saturation (16) and its neighbours' (17) may be.
    /// Default: 0.5 each.
    pub thresholds: (f64, f64),
    /// The η of the smoothed plan from which the root's candidates come: that of 100 Sinkhorn iterations. By
    /// default they come from the root's exact plan, which for a square uniform problem is a permutation and has none.
    pub root_eta: Option<f64>,
    /// Which rows and which columns may be pinned. Default: all.
    pub pinnable: Option<(Vec<bool>, Vec<bool>)>,
    /// Whether the lower bound may rule nodes out. Default: true.
    pub prune: bool,
    /// Solves the root and every node by so many steps of Algorithm 1, as the paper does with 20. That cannot
    /// detect infeasible pins. By default they are solved exactly.
    pub steps: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            order: Vec::new(),
            max_solves: 20,
            keep: 5,
            max_depth: 1,
            thresholds: (0.5, 0.5),
            root_eta: None,
            pinnable: None,
            prune: true,
            steps: None,
        }
    }
}

impl Settings {
    setters!(order: Vec<Cell>, max_solves: usize, keep: usize, max_depth: usize, thresholds: (f64, f64), root_eta: f64, pinnable: (Vec<bool>, Vec<bool>), prune: bool, steps: usize);

    /// Algorithm 1 has no stopping rule, so it is done when it has taken its steps.
    fn has_solved(&self, status: Status) -> bool {
        status == self.steps.map_or(Status::Converged, |_| Status::IterationLimit)
    }
}

/// One order that the search took from its queue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Its pins, those of the root first.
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
    /// The root's plan, and then the cheapest others in their order.
    pub top: Vec<Kept>,
    /// With [`Settings::root_eta`], the plan from which the root's candidates came. It costs more than the root's own.
    pub smoothed_root: Option<Plan>,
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
/// cheapest plans.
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
    require(settings.steps != Some(0), "the number of steps", 0.0, "at least 1")?;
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
    let root_pins = pin_indices(&settings.order, (n, m))?;
    let stored = prepared(problem)?;
    let problem = stored.balanced()?;
    let most_pins = settings.order.len() + settings.max_depth.min(n);
    let mut monitor = Monitor::new(control, pivot_limit(n + m, most_pins));
    kernels::check_matrices("the search over orders", 10, (n, m))?;
    let cost = problem.matrix()?;
    let start = match DualSimplex::start(&problem, &cost, &mut monitor)? {
        Ok(start) => start,
        Err(status) => return Ok(Outcome::without_plans(status)),
    };
    let plain = cutting_planes::solve(&problem, start.clone(), &[], &mut monitor);
    let plain_cost = plain.objective;
    let solve_node = |pins: &[usize], monitor: &mut Monitor| -> Result<Solution> {
        let Some(steps) = settings.steps else {
            return Ok(cutting_planes::solve(&problem, start.clone(), pins, monitor));
        };
        let control = monitor.auxiliary().max_iterations(steps);
        first_order::subgradient(
            &problem,
            pins,
            &Default::default(),
            &mut Monitor::new(&control, steps),
        )
    };
    if plain.status != Status::Converged {
        return Ok(Outcome::without_plans(plain.status));
    }
    let is_plain = root_pins.is_empty() && settings.steps.is_none();
    let root = if is_plain { plain } else { solve_node(&root_pins, &mut monitor)? };
    if !settings.has_solved(root.status) {
        return Ok(Outcome::without_plans(root.status));
    }
    let order = settings.order.clone();
    let mut outcome = Outcome {
        nodes: vec![Node {
            order,
            parent: None,
            bound: root.objective,
            cost: Some(root.objective),
        }],
        top: vec![Kept { node: 0, plan: root.plan }],
        smoothed_root: settings
            .root_eta
            .map(|eta| smoothed(&problem, eta, &monitor))
            .transpose()?,
        ..Outcome::without_plans(Status::Converged)
    };
    if monitor.is_interrupted() {
        return Ok(Outcome { status: monitor.interruption(), ..outcome });
    }
    let mut queue = VecDeque::new();
    let proposer = outcome.smoothed_root.as_ref().unwrap_or(&outcome.top[0].plan);
    enqueue(&mut queue, &problem, settings, proposer, 0, &settings.order)?;

    let mut reduced = cost.to_vec();
    let negated = |duals: &[f64]| duals.iter().map(|dual| -dual).collect::<Vec<_>>();
    kernels::add_outer_sum(&mut reduced, &negated(start.duals().0), &negated(start.duals().1));
    let relax = |cost: &[f64]| Relaxation::new(cost, problem.a(), problem.b(), &monitor);
    let (Some(direct), Some(marginal)) = (relax(&cost), relax(&reduced)) else {
        return Ok(Outcome { status: monitor.interruption(), ..outcome });
    };
    let bound_of = |order: &[Cell]| {
        if shares_a_line(order) {
            return f64::MIN;
        }
        direct.bound(order).max(plain_cost + marginal.bound(order))
    };
    let mut solves = 0;
    while let Some((_, parent, pin)) = queue
        .pop_front()
        .filter(|_| solves < settings.max_solves && outcome.status == Status::Converged)
    {
        if monitor.is_interrupted() {
            outcome.status = monitor.interruption();
            break;
        }
        let order = [&outcome.nodes[parent].order[..], &[pin]].concat();
        // Only the least cost of a parent bounds its children's.
        let parent_cost = outcome.nodes[parent].cost.filter(|_| settings.steps.is_none());
        let parent_cost = parent_cost.unwrap_or(f64::MIN);
        let bound = bound_of(&order).max(parent_cost);
        let mut node = Node { order, parent: Some(parent), bound, cost: None };
        if !settings.prune || bound < outcome.cutoff(settings.keep) {
            monitor.renew_limit();
            let pins = pin_indices(&node.order, (n, m))?;
            let solution = solve_node(&pins, &mut monitor)?;
            solves += 1;
            match solution.status {
                Status::Infeasible => node.cost = Some(f64::INFINITY),
                status if settings.has_solved(status) => {
                    // A child cannot cost less than its parent, but for rounding.
                    node.cost = Some(solution.objective.max(parent_cost));
                    let index = outcome.nodes.len();
                    let is_cheaper = |other: &Kept| outcome.nodes[other.node].cost <= node.cost;
                    let rank = 1 + outcome.top[1..].partition_point(is_cheaper);
                    if rank + 1 < settings.keep {
                        let plan = &solution.plan;
                        enqueue(&mut queue, &problem, settings, plan, index, &node.order)?;
                    }
                    outcome.top.insert(rank, Kept { node: index, plan: solution.plan });
                    outcome.top.truncate(settings.keep);
                }
                other => outcome.status = other,
            }
        }
        outcome.nodes.push(node);
    }
    Ok(outcome)
}

fn smoothed(problem: &Problem, eta: f64, monitor: &Monitor) -> Result<Plan> {
    let settings = entropic::Settings::new(eta).method(entropic::Method::Sinkhorn).tolerance(0.0);
    Ok(entropic::solve(problem, &settings, &monitor.auxiliary().max_iterations(100))?.plan)
}

impl Outcome {
    fn without_plans(status: Status) -> Self {
        Self { status, nodes: Vec::new(), top: Vec::new(), smoothed_root: None }
    }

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
    if order.len() - settings.order.len() >= settings.max_depth {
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
    for ((i, j), &saturated) in saturation.indexed_iter() {
        let other = |(first, second): (f64, f64)| if saturated == first { second } else { first };
        let neighbourhood = other(rows[i]).min(other(columns[j]));
        let allowed =
            settings.pinnable.as_ref().is_none_or(|(rows, columns)| rows[i] && columns[j])
                && a[i].min(b[j]) > 0.0;
        if allowed
            && saturated <= settings.thresholds.0 + SLACK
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
