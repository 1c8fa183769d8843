//! Loops over all entries of a cost or a plan. The runner is built unoptimised, so it leaves them to this crate.

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

pub fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

/// Adds `left - right` to `sums`, and returns its sum and the sum of its sizes.
pub fn add_difference(sums: &mut [f64], left: &[f64], right: &[f64]) -> Difference {
    let mut total = Difference { sum: 0.0, size: 0.0 };
    for ((sum, left), right) in sums.iter_mut().zip(left).zip(right) {
        let difference = left - right;
        *sum += difference;
        total.sum += difference;
        total.size += difference.abs();
    }
    total
}

pub struct Difference {
    pub sum: f64,
    pub size: f64,
}

/// Appends the values, little-endian.
pub fn encode(values: &[f64], bytes: &mut Vec<u8>) {
    bytes.reserve(size_of_val(values));
    values.iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()));
}

/// Appends what [`encode`] wrote.
pub fn decode(words: &[[u8; 8]], values: &mut Vec<f64>) {
    values.extend(words.iter().copied().map(f64::from_le_bytes));
}
