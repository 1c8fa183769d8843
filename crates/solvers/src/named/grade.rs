//! The objective of any plan, by plain arithmetic that shares nothing with the solvers.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::recipe::{Extras, Recipe, Settings};
use crate::adaptation::lpl1;
use crate::order::Cell;
use crate::sum_of_norms::Kernel;
use crate::unbalanced::Penalty;
use crate::{Classes, Error, Plan, Problem, Result};

/// How good a plan is, whoever computed it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Grade {
    /// The problem's primal objective. For Screenkhorn it is that of entropic transport.
    pub objective: f64,
    /// The mass by which the plan breaks the constraints: negative entries, the L1 error of marginals
    /// that are enforced, and the largest breach of an order.
    pub violation: f64,
}

impl Recipe {
    /// Grades a plan for this recipe's problem.
    ///
    /// # Errors
    /// If the plan has another shape or does not fit in memory, or `extras` lacks what the problem needs.
    pub fn grade(&self, problem: &Problem, extras: &Extras, plan: &Plan) -> Result<Grade> {
        if plan.shape() != problem.shape() {
            return Err(Error::Shape {
                what: "the plan",
                found: plan.shape(),
                expected: problem.shape(),
            });
        }
        let mut plan = plan.to_dense()?;
        let negative: f64 = plan.iter().map(|mass| (-mass).max(0.0)).sum();
        plan.mapv_inplace(|mass| mass.max(0.0));
        let cost = transport_cost(problem, &plan);
        let entropy =
            || plan.iter().filter(|&&mass| mass > 0.0).map(|mass| mass * mass.ln()).sum::<f64>();
        let by_blocks =
            |of_entry: fn(f64) -> f64| block_sums(&plan, self.classes(extras)?, of_entry);
        let block_norms = || Ok::<_, Error>(by_blocks(|mass| mass * mass)?.sqrt().sum());
        let marginal_error = || {
            let problem = problem.balanced()?;
            Ok::<_, Error>(
                nodes(&problem, &plan).map(|node| (node.mass - node.weight).abs()).sum::<f64>(),
            )
        };
        let mut violation = None;
        let objective = match &self.settings {
            Settings::Exact => cost,
            Settings::Entropic(settings) => cost + settings.eta * entropy(),
            Settings::Screenkhorn(settings) => {
                violation = Some(0.0);
                cost + settings.eta * entropy()
            }
            Settings::Lpl1(settings) => {
                let roots = (by_blocks(|mass| mass)? + lpl1::SMOOTHING).sqrt().sum();
                cost + settings.eta * entropy() + settings.lambda * roots
            }
            Settings::L1l2(settings) => {
                cost + settings.eta * entropy() + settings.lambda * block_norms()?
            }
            Settings::GroupSparse(settings) => {
                let squares = 0.5 * (1.0 - settings.rho) * plan.pow2().sum();
                cost + settings.gamma * (squares + settings.rho * block_norms()?)
            }
            Settings::Unbalanced(settings) => {
                // With KL a node without weight pays nothing, but may get no mass.
                let is_barred = |node: &Node| node.weight == 0.0 && settings.penalty != Penalty::L2;
                let (barred, paying): (Vec<Node>, Vec<Node>) =
                    nodes(problem, &plan).partition(is_barred);
                violation = Some(barred.iter().map(|node| node.mass).sum());
                let paid = paying.iter().map(|node| settings.penalty.value(node.mass, node.weight));
                settings.lambda * cost + paid.sum::<f64>()
            }
            Settings::SumOfNorms(settings, kernels) => {
                let [rows, columns] = kernels.build(problem, extras)?;
                let norms = distances(&rows, plan.view())? + distances(&columns, plan.t())?;
                let squares: f64 =
                    nodes(problem, &plan).map(|node| (node.mass - node.weight).powi(2)).sum();
                violation = settings.theta.map(|_| 0.0);
                cost + settings.lambda * norms + 0.5 * settings.theta.unwrap_or(0.0) * squares
            }
            Settings::Order(_, order) => {
                violation = Some(marginal_error()? + order_violation(&plan, order));
                cost
            }
        };
        Ok(Grade { objective, violation: negative + violation.map_or_else(marginal_error, Ok)? })
    }
}

/// A forbidden pair without mass costs nothing.
fn transport_cost(problem: &Problem, plan: &Array2<f64>) -> f64 {
    let mut total = 0.0;
    problem.cost().for_each_row(0..plan.nrows(), |i, costs| {
        let used = plan.row(i).into_iter().zip(costs).filter(|(mass, _)| **mass > 0.0);
        total += used.map(|(mass, cost)| mass * cost).sum::<f64>();
    });
    total
}

/// A row or a column.
struct Node {
    mass: f64,
    weight: f64,
}

fn nodes(problem: &Problem, plan: &Array2<f64>) -> impl Iterator<Item = Node> {
    let masses = plan.sum_axis(Axis(1)).into_iter().chain(plan.sum_axis(Axis(0)));
    masses.zip(problem.a().iter().chain(problem.b())).map(|(mass, &weight)| Node { mass, weight })
}

/// For each class and column, the sum over the class's rows.
fn block_sums(
    plan: &Array2<f64>,
    classes: &Classes,
    of_entry: fn(f64) -> f64,
) -> Result<Array2<f64>> {
    classes.require_rows("the plan", plan.dim())?;
    let mut sums = Array2::zeros((classes.count(), plan.ncols()));
    for (row, &class) in plan.rows().into_iter().zip(classes.of_points()) {
        sums.row_mut(class).zip_mut_with(&row, |sum, &mass| *sum += of_entry(mass));
    }
    Ok(sums)
}

fn distances(kernel: &Kernel, lines: ArrayView2<f64>) -> Result<f64> {
    kernel.require_size("a kernel", lines.nrows())?;
    let lines: Vec<Array1<f64>> = lines.rows().into_iter().map(|line| line.to_owned()).collect();
    let distance = |&(l, k, weight): &(u32, u32, f64)| {
        weight * (&lines[l as usize] - &lines[k as usize]).pow2().sum().sqrt()
    };
    Ok(kernel.pairs().iter().map(distance).sum())
}

/// By how much an entry exceeds one that the order puts above it.
fn order_violation(plan: &Array2<f64>, order: &[Cell]) -> f64 {
    let pinned = order.iter().map(|&cell| plan.get(cell).copied().unwrap_or(f64::NEG_INFINITY));
    let free = plan.indexed_iter().filter(|(cell, _)| !order.contains(cell));
    let chain: Vec<f64> =
        pinned.chain([free.fold(0.0, |most, (_, &mass)| mass.max(most))]).collect();
    chain.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}
