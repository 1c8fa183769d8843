//! Iterative refinement, for duals so large that their rounding hides the ordinary costs.
//!
//! That happens where some mass must pay a huge cost, such as the 1e18 that a tracker writes for "no match". Taking
//! any duals off the cost changes no plan, and taking off nearly optimal ones leaves only small costs in use. So
//! each round solves the reduced costs, which are computed without rounding, and gains some ten digits.

use super::listed::{self, Start};
use super::outcome::Outcome;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::admission::LARGEST_COST;
use crate::problem::cost::Cost;
use crate::{Problem, Result, SparseCost, Status, kernels};

/// Duals may be so many times an ordinary cost.
const MOST_DUAL_RATIO: f64 = 1e10;
/// At this ratio the simplex's tolerance is as large as an ordinary cost.
const BLIND_RATIO: f64 = 2.5e13;
/// Enough for costs of 1e300.
const MOST_ROUNDS: usize = 40;

/// Returns the outcome as it is unless its duals are too large. If they are and there is no memory for the reduced
/// costs, a plan that is blind to the ordinary costs is `Stalled`.
pub(super) fn refine(
    problem: &Problem,
    outcome: Outcome,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let Some(ordinary) = hidden_cost(problem, &outcome) else { return Ok(outcome) };
    let (n, m) = problem.shape();
    let fits = match problem.cost() {
        Cost::Sparse(_) => true,
        Cost::Points(_) | Cost::Singles(_) => kernels::is_storable(n.saturating_mul(m)),
        Cost::Matrix { .. } => kernels::check_matrices("the reduced costs", 1, (n, m)).is_ok(),
    };
    if !fits {
        let is_blind = outcome.dual_size() > BLIND_RATIO * ordinary;
        return Ok(if is_blind { Outcome { status: Status::Stalled, ..outcome } } else { outcome });
    }
    monitor.take(Step::Refinement);
    let mut rounds = vec![outcome];
    loop {
        let last = &rounds[rounds.len() - 1];
        let mut next = solve_reduced(problem, &rounds, ordinary, monitor)?;
        if next.status != Status::Converged {
            return Ok(combined(rounds, next.status));
        }
        let is_sharp = next.dual_size() <= MOST_DUAL_RATIO * ordinary;
        if !is_sharp && (next.dual_size() > 0.5 * last.dual_size() || rounds.len() == MOST_ROUNDS) {
            next.status = Status::Stalled;
        }
        let status = next.status;
        rounds.push(next);
        if is_sharp || status == Status::Stalled {
            return Ok(combined(rounds, status));
        }
    }
}

/// The size of an ordinary cost, if the duals of a converged outcome hide it.
fn hidden_cost(problem: &Problem, outcome: &Outcome) -> Option<f64> {
    if outcome.status != Status::Converged {
        return None;
    }
    let hidden_below = outcome.dual_size() / MOST_DUAL_RATIO;
    let used = outcome.flows.iter().filter(|flow| flow.units > 0);
    let mut sizes: Vec<f64> = used
        .map(|flow| problem.cost().entry(flow.row as usize, flow.column as usize).abs())
        .collect();
    // Between clouds the extent would take a search of its own.
    if problem.cost().points().is_none() {
        let range = problem.cost_range();
        if 0.0 < range && range < hidden_below {
            return Some(range);
        }
        sizes.push(problem.extent().min.abs());
    }
    sizes.retain(|&size| size > 0.0);
    if sizes.iter().all(|&size| size >= hidden_below) {
        return None;
    }
    // Markers, and zeros that rounding has spoilt, each take few distinct values however often they occur.
    sizes.sort_unstable_by(f64::total_cmp);
    sizes.dedup();
    Some(sizes[sizes.len() / 4]).filter(|&ordinary| ordinary < hidden_below)
}

/// Solves the cost less the duals of all `rounds`, from the plan of the last.
fn solve_reduced(
    problem: &Problem,
    rounds: &[Outcome],
    ordinary: f64,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let (n, m) = problem.shape();
    let reduce = |cost: f64, i: usize, j: usize, parts: &mut Vec<f64>| {
        let duals = rounds.iter().flat_map(|round| [-round.f[i], -round.g[j]]);
        // An entry that is far from tight needs no digits, and must stay within the range of a cost.
        if cost.is_finite() {
            exact_sum(duals.chain([cost]), parts).min(LARGEST_COST)
        } else {
            cost
        }
    };
    let reduced = match problem.cost() {
        Cost::Sparse(pairs) => {
            let mut parts = Vec::new();
            let triples = pairs.entries().iter().map(|entry| {
                let (i, j) = (entry.row as usize, entry.column as usize);
                (i, j, reduce(entry.cost, i, j, &mut parts))
            });
            monitor.count(pairs.entries().len());
            problem.with_pairs(SparseCost::new((n, m), triples)?)
        }
        cost => {
            let mut values = kernels::zeros(n, m)?;
            let blocks = values.chunks_mut(kernels::block_rows(n, m) * m);
            kernels::for_blocks(kernels::row_blocks(n, m).zip(blocks), |(rows, block)| {
                let (first, mut parts) = (rows.start, Vec::new());
                cost.for_each_row(rows, |i, costs| {
                    for (j, out) in block[(i - first) * m..][..m].iter_mut().enumerate() {
                        *out = reduce(costs[j], i, j, &mut parts);
                    }
                });
            });
            monitor.count(n * m);
            problem.with_matrix(values)
        }
    };
    let used = rounds[rounds.len() - 1].flows.iter().filter(|flow| flow.units > 0);
    let pairs: Vec<_> = used.map(|flow| (flow.row as usize, flow.column as usize)).collect();
    let in_use =
        pairs.iter().map(|&(i, j)| reduced.cost().entry(i, j).abs()).fold(ordinary, f64::max);
    let price = 16.0 * in_use.max(reduced.extent().min.abs());
    Ok(match reduced.cost() {
        Cost::Sparse(pairs) => listed::solve_sparse(&reduced, pairs, None, price, monitor),
        _ => {
            let start = Start { g: vec![0.0; m], pairs };
            listed::solve_dense(&reduced, &reduced.matrix()?, start, price, monitor)
        }
    })
}

/// The plan of the last round, with the duals of all.
fn combined(mut rounds: Vec<Outcome>, status: Status) -> Outcome {
    let flows = rounds.last_mut().map(|last| std::mem::take(&mut last.flows)).unwrap_or_default();
    let mut whole = rounds.remove(0);
    for round in rounds {
        kernels::add_scaled(&mut whole.f, 1.0, &round.f);
        kernels::add_scaled(&mut whole.g, 1.0, &round.g);
    }
    // A round cannot prove that the plan before it does not exist.
    let status = if status == Status::Infeasible { Status::Stalled } else { status };
    Outcome { status, flows, ..whole }
}

/// A sum that is rounded only at its end. `parts` holds it meanwhile, as numbers that share no digit (Shewchuk 1997).
fn exact_sum(terms: impl Iterator<Item = f64>, parts: &mut Vec<f64>) -> f64 {
    parts.clear();
    for mut carry in terms {
        parts.retain_mut(|part| {
            let sum = carry + *part;
            let taken = sum - carry;
            *part = (carry - (sum - taken)) + (*part - taken);
            carry = sum;
            *part != 0.0
        });
        parts.push(carry);
    }
    parts.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::exact_sum;

    #[test]
    fn a_small_term_survives_two_sizes_of_cancellation() {
        let terms = [1e300, 2.5, 1e200, -1e300, 1.0, -1e200];
        assert_eq!(exact_sum(terms.into_iter(), &mut Vec::new()), 3.5);
    }
}
