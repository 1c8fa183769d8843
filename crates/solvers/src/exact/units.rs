//! Weights as integers, so that flows are exact and no pivot can cycle.

use crate::Problem;

/// The total mass in units.
pub(super) const UNITS: f64 = (1_u64 << 60) as f64;

/// The share of the mass that can go astray when weights are rounded, first to doubles and then to units.
pub(super) fn negligible_share(nodes: usize) -> f64 {
    1e-14 + nodes as f64 / UNITS
}

/// The positive weights of the rows and of the columns, each at least one unit.
pub(super) fn rounded(problem: &Problem) -> [Vec<i64>; 2] {
    let scale = UNITS / problem.mass();
    let units = |weight: &f64| ((weight * scale + 0.5) as i64).max(1);
    [problem.a(), problem.b()].map(|weights| weights.iter().map(units).collect())
}

/// The same with equal sums: the largest weight of the lighter side takes what rounding has lost.
pub(super) fn balanced(problem: &Problem) -> [Vec<i64>; 2] {
    let mut sides = rounded(problem);
    let excess = sides[0].iter().sum::<i64>() - sides[1].iter().sum::<i64>();
    if let Some(largest) = sides[usize::from(excess > 0)].iter_mut().max() {
        *largest += excess.abs();
    }
    sides
}
