//! Which costs and which sums of weights count as sound.

/// The relative difference up to which the sums of `a` and `b` always count as equal, which covers weights
/// stored in single precision. A balanced solver then scales `b` to the sum of `a`.
///
/// Weights that were also *normalised* in single precision may each miss a sum of 1 by 6e-8 times their
/// number, up to 0.01.
pub const MASS_TOLERANCE: f64 = 1e-6;

/// The largest size of a cost that is a number.
pub(crate) const LARGEST_COST: f64 = 1e300;

/// What [`is_usable_cost`] asks for.
pub(crate) const USABLE_COST: &str = "a number of size at most 1e300, or +inf to forbid the pair";

/// +∞ forbids a pair. So does the largest double, which some tools write in its place, also in fewer digits.
#[inline]
pub(crate) fn forbids(cost: f64) -> bool {
    cost >= 1e308
}

#[inline]
pub(crate) fn is_usable_cost(cost: f64) -> bool {
    cost.abs() <= LARGEST_COST || forbids(cost)
}

/// Whether the weights were meant to have the sum 1, and have `sum` only because of single precision.
pub(crate) fn has_unit_sum(weights: &[f64], sum: f64) -> bool {
    let allowance = (0.5 * f64::from(f32::EPSILON) * weights.len() as f64).min(0.01);
    // A text file has the shortest digits of each single, which read back as another double.
    let is_single = |&weight: &f64| {
        let single = weight as f32;
        f64::from(single) == weight || single.to_string().parse() == Ok(weight)
    };
    let miss = (sum - 1.0).abs();
    miss <= MASS_TOLERANCE || (miss <= allowance && weights.iter().all(is_single))
}
