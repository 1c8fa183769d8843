//! Products with a sparse vector `v`, given by ascending indices and values.

/// Reading an entry through an index takes about this many dense reads.
pub(crate) const GATHER_COST: usize = 6;

/// `v · x`.
#[inline]
pub(crate) fn sparse_dot(indices: &[u32], values: &[f64], x: &[f64]) -> f64 {
    let ((pairs, last), mut sums) = (indices.as_chunks::<2>(), [0.0; 2]);
    // Two sums, so that no addition waits for the one before it.
    for (indices, values) in pairs.iter().zip(values.as_chunks::<2>().0) {
        sums[0] += values[0] * x[indices[0] as usize];
        sums[1] += values[1] * x[indices[1] as usize];
    }
    let rest = last.first().map_or(0.0, |&k| values[indices.len() - 1] * x[k as usize]);
    sums[0] + sums[1] + rest
}

/// `sums += factor · v`.
#[inline]
pub(crate) fn add_sparse(sums: &mut [f64], factor: f64, indices: &[u32], values: &[f64]) {
    indices.iter().zip(values).for_each(|(&k, value)| sums[k as usize] += factor * value);
}

/// `image += factor · v (v · x)`.
#[inline]
pub(crate) fn add_sparse_projection(
    image: &mut [f64],
    factor: f64,
    indices: &[u32],
    values: &[f64],
    x: &[f64],
) {
    add_sparse(image, factor * sparse_dot(indices, values, x), indices, values);
}

/// Adds `factor · v vᵀ` to the upper triangle of a row-major matrix.
pub(crate) fn add_sparse_outer_product(
    matrix: &mut [f64],
    size: usize,
    factor: f64,
    indices: &[u32],
    values: &[f64],
) {
    for (first, (&k, value)) in indices.iter().zip(values).enumerate() {
        let row = &mut matrix[k as usize * size..][..size];
        indices[first..]
            .iter()
            .zip(&values[first..])
            .for_each(|(&l, other)| row[l as usize] += factor * value * other);
    }
}
