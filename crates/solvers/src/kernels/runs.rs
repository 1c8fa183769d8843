//! The iterations of unbalanced transport, over runs of consecutive entries.
//!
//! A dense matrix is one run for each row, so the screened and the unscreened solvers share these loops.

use pulp::Simd;

use super::simd::{Vector, kernel, splat, windows};

/// Consecutive entries of one row. The values of all runs lie one after another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) row: u32,
    /// The node of its first column; columns are numbered after the rows.
    pub(crate) node: u32,
    pub(crate) len: u32,
}

/// Each run's row, its column nodes, and the places of its values.
#[inline(always)]
pub(crate) fn spans(
    runs: &[Run],
) -> impl Iterator<Item = (usize, std::ops::Range<usize>, std::ops::Range<usize>)> {
    runs.iter().scan(
        0,
        #[inline(always)]
        |start, run| {
            let (node, len) = (run.node as usize, run.len as usize);
            *start += len;
            Some((run.row as usize, node..node + len, *start - len..*start))
        },
    )
}

/// The sum over a row's runs. Adding up its lanes is slow, so that waits for the row's end.
pub(super) struct RowSum<S: Simd> {
    simd: S,
    row: usize,
    lanes: Vector<S>,
}

impl<S: Simd> RowSum<S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self { simd, row: 0, lanes: splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, term: Vector<S>) {
        self.lanes = self.lanes + term;
    }

    #[inline(always)]
    pub(super) fn go_to(&mut self, row: usize, totals: &mut [f64]) {
        if row != self.row {
            self.finish(totals);
            (self.row, self.lanes) = (row, splat(self.simd, 0.0));
        }
    }

    #[inline(always)]
    pub(super) fn finish(&self, totals: &mut [f64]) {
        totals[self.row] += self.lanes.sum();
    }
}

kernel!(
    /// Writes the mass at each node.
    pub(crate) fn node_masses(runs: &[Run], plan: &[f64], masses: &mut [f64]) = node_masses_on
);
#[inline(always)]
fn node_masses_on<S: Simd>(simd: S, runs: &[Run], plan: &[f64], masses: &mut [f64]) {
    masses.fill(0.0);
    let mut sum = RowSum::new(simd);
    for (row, nodes, places) in spans(runs) {
        sum.go_to(row, masses);
        let (plan, columns) = (&plan[places], &mut masses[nodes]);
        windows(
            simd,
            plan.len(),
            #[inline(always)]
            |at| {
                sum.add(at.load(plan));
                at.store(columns, at.load(columns) + at.load(plan));
            },
        );
    }
    sum.finish(masses);
}

kernel!(
    /// Writes `k_p - θ_u - θ_v`, the gradient of the primal.
    pub(crate) fn slacks(runs: &[Run], costs: &[f64], theta: &[f64], out: &mut [f64]) = slacks_on
);
#[inline(always)]
fn slacks_on<S: Simd>(simd: S, runs: &[Run], costs: &[f64], theta: &[f64], out: &mut [f64]) {
    for (row, nodes, places) in spans(runs) {
        let (costs, columns, out) = (&costs[places.clone()], &theta[nodes], &mut out[places]);
        windows(
            simd,
            costs.len(),
            #[inline(always)]
            |at| at.store(out, at.load(costs) - at.load(columns) - theta[row]),
        );
    }
}

kernel!(
    /// Writes, for each node, the largest `θ_u + θ_v - k_p` of its entries, or 0.
    pub(crate) fn node_violations(runs: &[Run], costs: &[f64], theta: &[f64], worst: &mut [f64]) = node_violations_on
);
#[inline(always)]
fn node_violations_on<S: Simd>(
    simd: S,
    runs: &[Run],
    costs: &[f64],
    theta: &[f64],
    worst: &mut [f64],
) {
    worst.fill(0.0);
    for (row, nodes, places) in spans(runs) {
        let (costs, duals, columns, mut largest) =
            (&costs[places], &theta[nodes.clone()], &mut worst[nodes], splat(simd, 0.0));
        windows(
            simd,
            costs.len(),
            #[inline(always)]
            |at| {
                let violation = at.pad(at.load(duals) + theta[row] - at.load(costs), 0.0);
                largest = largest.max(violation);
                at.store(columns, at.load(columns).max(violation));
            },
        );
        worst[row] = worst[row].max(largest.largest());
    }
}

/// FISTA's two sequences, and its step and momentum.
pub(crate) struct Accelerated<'a> {
    pub(crate) plan: &'a mut [f64],
    pub(crate) ahead: &'a mut [f64],
    pub(crate) step: f64,
    pub(crate) momentum: f64,
}

kernel!(
    /// One step from the point `ahead`, whose duals are `theta`. Writes the masses of the next such point.
    pub(crate) fn fista_step(runs: &[Run], costs: &[f64], theta: &[f64], state: Accelerated, masses: &mut [f64]) = fista_step_on
);
#[inline(always)]
fn fista_step_on<S: Simd>(
    simd: S,
    runs: &[Run],
    costs: &[f64],
    theta: &[f64],
    state: Accelerated,
    masses: &mut [f64],
) {
    let (zero, step, momentum) =
        (splat(simd, 0.0), splat(simd, state.step), splat(simd, state.momentum));
    masses.fill(0.0);
    let mut sum = RowSum::new(simd);
    for (row, nodes, places) in spans(runs) {
        sum.go_to(row, masses);
        let (costs, plan, ahead) =
            (&costs[places.clone()], &mut state.plan[places.clone()], &mut state.ahead[places]);
        let (duals, row_dual, columns) = (&theta[nodes.clone()], theta[row], &mut masses[nodes]);
        windows(
            simd,
            costs.len(),
            #[inline(always)]
            |at| {
                let (old, from) = (at.load(plan), at.load(ahead));
                let new = at
                    .pad((at.load(duals) + row_dual - at.load(costs)).mul_add(step, from), 0.0)
                    .max(zero);
                // Most entries are zero and stay so, and then nothing needs writing.
                if zero.any_below(new + old + from.abs()) {
                    let next = (new - old).mul_add(momentum, new);
                    at.store(plan, new);
                    at.store(ahead, next);
                    at.store(columns, at.load(columns) + next);
                    sum.add(next);
                }
            },
        );
    }
    sum.finish(masses);
}

kernel!(
    /// `T_p ← max(floor, T_p decay_p factor_u factor_v)`, and the new masses.
    pub(crate) fn multiplicative_step(runs: &[Run], decays: &[f64], factors: &[f64], floor: f64, plan: &mut [f64], masses: &mut [f64]) = multiplicative_step_on
);
#[inline(always)]
fn multiplicative_step_on<S: Simd>(
    simd: S,
    runs: &[Run],
    decays: &[f64],
    factors: &[f64],
    floor: f64,
    plan: &mut [f64],
    masses: &mut [f64],
) {
    masses.fill(0.0);
    let mut sum = RowSum::new(simd);
    for (row, nodes, places) in spans(runs) {
        sum.go_to(row, masses);
        let (decays, plan) = (&decays[places.clone()], &mut plan[places]);
        let (others, row_factor, columns) =
            (&factors[nodes.clone()], factors[row], &mut masses[nodes]);
        windows(
            simd,
            plan.len(),
            #[inline(always)]
            |at| {
                let new = at.pad(
                    (at.load(plan) * at.load(decays) * (at.load(others) * row_factor))
                        .max(splat(simd, floor)),
                    0.0,
                );
                at.store(plan, new);
                at.store(columns, at.load(columns) + new);
                sum.add(new);
            },
        );
    }
    sum.finish(masses);
}

kernel!(
    /// One cycle of exact coordinate steps for the ℓ2 penalty, keeping `theta` up to date.
    pub(crate) fn coordinate_cycle(runs: &[Run], costs: &[f64], plan: &mut [f64], theta: &mut [f64]) = coordinate_cycle_on
);
#[inline(always)]
fn coordinate_cycle_on<S: Simd>(
    simd: S,
    runs: &[Run],
    costs: &[f64],
    plan: &mut [f64],
    theta: &mut [f64],
) {
    for (row, nodes, places) in spans(runs) {
        let (costs, plan, mut row_sum) = (&costs[places.clone()], &mut plan[places], theta[row]);
        let duals = &mut theta[nodes];
        windows(
            simd,
            costs.len(),
            #[inline(always)]
            |at| {
                // A zero entry with slack does not move, so whole vectors of them are passed over.
                let restless =
                    at.pad(at.load(duals) - at.load(costs) + row_sum, 0.0).max(at.load(plan));
                if splat(simd, 0.0).any_below(restless) {
                    for p in at.start()..costs.len().min(at.start() + S::F64_LANES) {
                        // Each step waits for `own` from the one before, so that comes by the shortest chain.
                        let (half_own, half_rest) = (0.5 * row_sum, 0.5 * (duals[p] - costs[p]));
                        let (step, unbounded, emptied) =
                            (half_own + half_rest, half_own - half_rest, row_sum + plan[p]);
                        let change = if step > -plan[p] { step } else { -plan[p] };
                        row_sum = if unbounded < emptied { unbounded } else { emptied };
                        plan[p] += change;
                        duals[p] -= change;
                    }
                }
            },
        );
        theta[row] = row_sum;
    }
}
