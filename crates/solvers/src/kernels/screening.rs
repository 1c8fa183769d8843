//! The sums over a plan's entries that the safe regions of unbalanced transport need.

use pulp::Simd;

use super::runs::{RowSum, Run, spans};
use super::simd::{Vector, kernel, splat, windows};

/// A plan's entries `T` with their costs `k`, and the mass `z` at each node.
#[derive(Clone, Copy)]
pub(crate) struct Listed<'a> {
    pub(crate) runs: &'a [Run],
    pub(crate) costs: &'a [f64],
    pub(crate) plan: &'a [f64],
    pub(crate) masses: &'a [f64],
}

kernel!(
    /// For each node, over its entries with `j` the other end: `Σ W_j T²`, `Σ W_j z_j T` and `Σ T (k - o_u - o_v)`.
    pub(crate) fn cross_sums(listed: Listed, centre: &[f64], weights: &[f64]) -> [Vec<f64>; 3] = cross_sums_on
);
#[inline(always)]
fn cross_sums_on<S: Simd>(
    simd: S,
    listed: Listed,
    centre: &[f64],
    weights: &[f64],
) -> [Vec<f64>; 3] {
    let (z, zero) = (listed.masses, splat(simd, 0.0));
    let mut totals = [(); 3].map(|()| vec![0.0; z.len()]);
    let mut sums = [RowSum::new(simd), RowSum::new(simd), RowSum::new(simd)];
    for (u, nodes, places) in spans(listed.runs) {
        for k in 0..3 {
            sums[k].go_to(u, &mut totals[k]);
        }
        let (costs, plan) = (&listed.costs[places.clone()], &listed.plan[places]);
        windows(
            simd,
            plan.len(),
            #[inline(always)]
            |at| {
                let mass = at.load(plan);
                if zero.any_below(mass) {
                    let slack = at.load(costs) - at.load(&centre[nodes.clone()]) - centre[u];
                    let slack = zero.if_below(mass, mass * slack, zero);
                    let (for_row, for_column) =
                        (mass * at.load(&weights[nodes.clone()]), mass * weights[u]);
                    let terms = [
                        (for_row * mass, for_column * mass),
                        (for_row * at.load(&z[nodes.clone()]), for_column * z[u]),
                        (slack, slack),
                    ];
                    for k in 0..3 {
                        sums[k].add(terms[k].0);
                        let columns = &mut totals[k][nodes.clone()];
                        at.store(columns, at.load(columns) + terms[k].1);
                    }
                }
            },
        );
    }
    for k in 0..3 {
        sums[k].finish(&mut totals[k]);
    }
    totals
}

/// The KL penalty of nodes with these weights, and what each pays now.
#[derive(Clone, Copy)]
pub(crate) struct Divergence<'a> {
    pub(crate) weights: &'a [f64],
    pub(crate) epsilon: f64,
    pub(crate) paid: &'a [f64],
}

kernel!(
    /// Adds to each node how the rest of the primal changes if its entries above `least` are removed.
    pub(crate) fn add_removal_changes(listed: Listed, penalty: Divergence, least: f64, changes: &mut [f64]) = add_removal_changes_on
);
#[inline(always)]
fn add_removal_changes_on<S: Simd>(
    simd: S,
    listed: Listed,
    penalty: Divergence,
    least: f64,
    changes: &mut [f64],
) {
    let (z, Divergence { weights: y, epsilon, paid }) = (listed.masses, penalty);
    let (zero, least, mut sum) = (splat(simd, 0.0), splat(simd, least), RowSum::new(simd));
    for (u, nodes, places) in spans(listed.runs) {
        sum.go_to(u, changes);
        let (costs, plan) = (&listed.costs[places.clone()], &listed.plan[places]);
        let (masses, weights, paying, columns) =
            (&z[nodes.clone()], &y[nodes.clone()], &paid[nodes.clone()], &mut changes[nodes]);
        windows(
            simd,
            plan.len(),
            #[inline(always)]
            |at| {
                let mass = at.load(plan);
                if least.any_below(mass) {
                    let price = mass * at.load(costs);
                    let of_column =
                        divergence(simd, at.load(masses) - mass, at.load(weights), epsilon)
                            - at.load(paying);
                    let of_row =
                        divergence(simd, splat(simd, z[u]) - mass, splat(simd, y[u]), epsilon)
                            - paid[u];
                    sum.add(least.if_below(mass, of_column - price, zero));
                    at.store(
                        columns,
                        at.load(columns) + least.if_below(mass, of_row - price, zero),
                    );
                }
            },
        );
    }
    sum.finish(changes);
}

#[inline(always)]
fn divergence<S: Simd>(simd: S, mass: Vector<S>, weight: Vector<S>, epsilon: f64) -> Vector<S> {
    let mass = mass.max(splat(simd, 0.0)) + epsilon;
    mass.mul_add((mass / weight).max(splat(simd, f64::MIN_POSITIVE)).ln() - 1.0, weight)
}
