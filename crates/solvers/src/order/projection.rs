//! Projections onto the order and onto the marginals, for row-major matrices.

use crate::kernels;
use crate::solution::{Measured, Requirement};

/// Projects onto the order, then raises every entry to `floor`. With a floor of 0 that is the
/// projection onto the order and non-negativity together.
pub(super) fn onto_order(x: &mut [f64], pins: &[usize], floor: f64) {
    // Pool adjacent violators: the sum and size of each block of pins, with decreasing means.
    let mut pools: Vec<(f64, f64)> = Vec::with_capacity(pins.len());
    for &pin in pins {
        let mut pool = (std::mem::replace(&mut x[pin], f64::MIN), 1.0);
        while let Some((sum, size)) = pools.pop_if(|(sum, size)| *sum / *size < pool.0 / pool.1) {
            pool = (pool.0 + sum, pool.1 + size);
        }
        pools.push(pool);
    }
    // The level t at which the free entries above it balance the pools below it. Each round adds the
    // pools that it has passed and drops the entries that it has, so t only rises.
    let mut level = pools.last().map_or(f64::MAX, |(sum, size)| sum / size);
    let mut taken = (f64::NAN, 0);
    while !pools.is_empty() {
        let (excess, count) = kernels::excess_above(x, level);
        let below = pools.iter().filter(|(sum, size)| sum / size <= level);
        let (shortfall, pinned, passed) =
            below.fold((0.0, 0.0, 0), |(short, pinned, passed), (sum, size)| {
                (short + size * level - sum, pinned + size, passed + 1)
            });
        if taken == (count, passed) {
            break;
        }
        let next_pool = pools.iter().rev().nth(passed).map_or(f64::MAX, |(sum, size)| sum / size);
        (level, taken) = (
            (level + (excess - shortfall).max(0.0) / (count + pinned)).min(next_pool),
            (count, passed),
        );
    }
    kernels::clamp_in_place(x, floor, level.max(floor));
    let values =
        pools.iter().flat_map(|&(sum, size)| std::iter::repeat_n(sum / size, size as usize));
    pins.iter().zip(values).for_each(|(&pin, value)| x[pin] = value.max(level).max(floor));
}

/// Projects onto the matrices with marginals `a` and `b`, and returns the squared distance moved.
pub(super) fn onto_marginals(x: &mut [f64], a: &[f64], b: &[f64]) -> f64 {
    let (mut rows, mut columns) = kernels::marginals(x, b.len());
    let squared_move = marginal_shifts(&mut rows, &mut columns, a, b);
    kernels::add_outer_sum(x, &rows, &columns);
    squared_move
}

/// Replaces the sums of the rows and columns by what that projection adds to each, and returns the squared distance.
pub(super) fn marginal_shifts(rows: &mut [f64], columns: &mut [f64], a: &[f64], b: &[f64]) -> f64 {
    let (n, m) = (a.len() as f64, b.len() as f64);
    let (per_row, per_column) = (m.recip(), n.recip());
    let (mut common, mut of_rows, mut of_columns) = (0.0, 0.0, 0.0);
    for (sum, weight) in rows.iter_mut().zip(a) {
        *sum = (weight - *sum) * per_row;
        common += *sum;
        of_rows += *sum * *sum;
    }
    for (sum, weight) in columns.iter_mut().zip(b) {
        *sum = (weight - *sum - common) * per_column;
        of_columns += *sum * *sum;
    }
    // The column shifts sum to 0, so the two parts are orthogonal.
    m * of_rows + n * of_columns
}

/// The order's inequalities, as the amounts by which `x` meets them.
pub(super) fn slacks<'x>(x: &'x [f64], pins: &'x [usize]) -> impl Iterator<Item = f64> + 'x {
    let free = pins.last().into_iter().flat_map(move |&last| {
        (0..x.len()).filter(|cell| !pins.contains(cell)).map(move |cell| x[last] - x[cell])
    });
    pins.windows(2).map(|pair| x[pair[0]] - x[pair[1]]).chain(free)
}

/// No entry may exceed one that the order puts above it by more than `limit`.
pub(super) fn order_requirement(measured: &Measured, pins: &[usize], limit: f64) -> Requirement {
    let m = measured.columns().len();
    // The pinned entries, and then the largest of the others.
    let mut chain = vec![0.0_f64; pins.len() + 1];
    measured.plan().for_each_entry(|i, j, mass| {
        let rank = pins.iter().position(|&pin| pin == i * m + j).unwrap_or(pins.len());
        chain[rank] = chain[rank].max(mass);
    });
    let found = chain.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    Requirement::Residual { found, limit }
}
