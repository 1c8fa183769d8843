//! Unbalanced transport, certified by feasible duals.

use ot_solvers::Control;
use ot_solvers::unbalanced::{self, Penalty};
use rand::Rng;

use crate::arithmetic::{Answer, Checked, at_most, sum, transport_cost};
use crate::instance::Instance;

/// A row or a column, with its weight, its mass in the plan and its dual.
struct Node {
    weight: f64,
    mass: f64,
    dual: f64,
}

pub(crate) fn l2(instance: &mut Instance) -> Checked {
    let primal = |node: &Node| 0.5 * (node.mass - node.weight).powi(2);
    let dual = |node: &Node| node.weight * node.dual - 0.5 * node.dual * node.dual;
    check(instance, Penalty::L2, primal, dual)
}

pub(crate) fn kl(instance: &mut Instance) -> Checked {
    let epsilon =
        if instance.rng.random_bool(0.7) { 0.0 } else { instance.parameter("epsilon", 1e-8) };
    let primal = |&Node { weight, mass, .. }: &Node| {
        let mass = mass + epsilon;
        let product = if mass > 0.0 { mass * (mass.ln() - weight.ln()) } else { 0.0 };
        product - mass + weight
    };
    let dual =
        |&Node { weight, dual, .. }: &Node| weight - (weight.ln() - dual).exp() - epsilon * dual;
    check(instance, Penalty::Kl { epsilon }, primal, dual)
}

fn check(
    instance: &mut Instance,
    penalty: Penalty,
    primal_term: impl Fn(&Node) -> f64,
    dual_term: impl Fn(&Node) -> f64,
) -> Checked {
    let lambda = instance.parameter("lambda", 1e-3);
    if instance.rng.random_bool(0.5) {
        instance.b *= instance.rng.random_range(0.2..5.0);
    }
    let settings = unbalanced::Settings::new(penalty, lambda);
    let answer =
        Answer::new(unbalanced::solve(&instance.problem(), &settings, &Control::default()))?;
    let weights = instance.a.iter().chain(&instance.b);
    let masses = answer.row_masses().into_iter().chain(answer.column_masses());
    let duals = answer.solution.row_duals.iter().chain(&answer.solution.column_duals);
    let mut nodes: Vec<Node> = weights
        .zip(masses)
        .zip(duals)
        .map(|((&weight, mass), &dual)| Node { weight, mass, dual })
        .collect();
    if penalty != Penalty::L2 {
        let stray = nodes.iter().filter(|node| node.weight == 0.0).map(|node| node.mass);
        at_most("the mass of nodes without weight", stray.sum(), 0.0)?;
        nodes.retain(|node| node.weight > 0.0);
    }

    let largest = nodes.iter().fold(0.0, |largest, node| node.dual.abs().max(largest));
    for ((i, j), slack) in answer.reduced(&(lambda * &instance.cost)).indexed_iter() {
        if penalty == Penalty::L2 || (instance.a[i] > 0.0 && instance.b[j] > 0.0) {
            at_most("a dual constraint's violation", -slack, 1e-14 * largest)?;
        }
    }
    let primal =
        lambda * transport_cost(&instance.cost, &answer.plan) + sum(nodes.iter().map(primal_term));
    let size = |node: &Node| if penalty == Penalty::L2 { node.weight.powi(2) } else { node.weight };
    let allowance = 1.1e-11 * (nodes.iter().map(size).sum::<f64>() + primal);
    at_most("the objective's error", (answer.solution.objective - primal).abs(), allowance)?;
    at_most("the gap", primal - sum(nodes.iter().map(dual_term)), allowance)
}
