//! Unbalanced transport, certified by feasible duals.

use ot_solvers::Control;
use ot_solvers::unbalanced::{self, Penalty};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::arithmetic::{Checked, at_most, exact_plan, sum, transport_cost};
use crate::instance::Instance;

/// A row or a column, with its weight, its mass in the plan and its dual.
struct Node {
    weight: f64,
    mass: f64,
    dual: f64,
}

pub(crate) fn l2(instance: &mut Instance) -> Checked {
    if instance.design.method == "total-variation" {
        instance.design.method = "auto";
        let primal = |node: &Node| (node.mass - node.weight).abs();
        let dual =
            |node: &Node| if node.dual.abs() <= 1.0 { node.weight * node.dual } else { f64::MIN };
        return check(instance, Penalty::TotalVariation, primal, dual);
    }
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
    // A quarter of the problems have a cost that is tiny beside the penalty.
    let is_tiny = instance.a.len().max(instance.b.len()) < 300 && instance.rng.random_bool(0.25);
    let least_lambda =
        if is_tiny { *[1e-8, 1e-13, 1e-18].choose(&mut instance.rng).unwrap() } else { 1e-3 };
    let lambda = instance.parameter("lambda", least_lambda);
    let drawn_mass =
        if instance.rng.random_bool(0.5) { instance.rng.random_range(0.2..5.0) } else { 1.0 };
    instance.b *= instance.fixed("target mass").unwrap_or(drawn_mass);
    instance.note("target mass", format!("{:.2}", instance.b.sum()));
    let method = instance.method();
    let answer = instance.solve(|problem, units| {
        let (penalty, lambda) = match penalty {
            Penalty::Kl { epsilon } => (Penalty::Kl { epsilon: epsilon * units.mass }, lambda),
            Penalty::L2 => (penalty, lambda * units.mass),
            _ => (penalty, lambda),
        };
        let settings = unbalanced::Settings::new(penalty, lambda / units.cost).method(method);
        unbalanced::solve(problem, &settings, &Control::default())
    })?;
    if method == unbalanced::Method::Auto && answer.plan.sum() > 0.0 {
        // The gap below cannot see a tiny cost, but no plan with the same marginals may be cheaper.
        let rival = exact_plan(&instance.cost, &answer.row_masses(), &answer.column_masses());
        let [found, least] =
            [&answer.plan, &rival].map(|plan| transport_cost(&instance.cost, plan));
        at_most("the cost's excess over its marginals' least", found - least, 1e-6 * least + 1e-9)?;
    }
    let bars_empty_nodes = matches!(penalty, Penalty::Kl { .. });
    let weights = instance.a.iter().chain(&instance.b);
    let masses = answer.row_masses().into_iter().chain(answer.column_masses());
    let duals = answer.solution.row_duals.iter().chain(&answer.solution.column_duals);
    let mut nodes: Vec<Node> = weights
        .zip(masses)
        .zip(duals)
        .map(|((&weight, mass), &dual)| Node { weight, mass, dual })
        .collect();
    if bars_empty_nodes {
        let stray = nodes.iter().filter(|node| node.weight == 0.0).map(|node| node.mass);
        at_most("the mass of nodes without weight", stray.sum(), 0.0)?;
        nodes.retain(|node| node.weight > 0.0);
    }

    let largest = nodes.iter().fold(0.0, |largest, node| node.dual.abs().max(largest));
    for ((i, j), slack) in answer.reduced(&(lambda * &instance.cost)).indexed_iter() {
        if !bars_empty_nodes || (instance.a[i] > 0.0 && instance.b[j] > 0.0) {
            at_most("a dual constraint's violation", -slack, 1e-14 * largest)?;
        }
    }
    let primal =
        lambda * transport_cost(&instance.cost, &answer.plan) + sum(nodes.iter().map(primal_term));
    let size = |node: &Node| if penalty == Penalty::L2 { node.weight.powi(2) } else { node.weight };
    let allowance = 1.1e-11 * (nodes.iter().map(size).sum::<f64>() + primal);
    at_most("the objective's error", (answer.solution.objective - primal).abs(), allowance)?;
    if instance.b.sum() == 0.0 {
        // Only the empty plan is allowed, and no finite duals prove its value.
        return Ok(());
    }
    at_most("the gap", primal - sum(nodes.iter().map(dual_term)), allowance)
}
