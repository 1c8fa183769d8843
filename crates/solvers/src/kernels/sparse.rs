//! Rank-one terms `v vᵀ` of a sparse vector, given by ascending indices and values.

/// Reading an entry through an index takes about this many dense reads.
pub(crate) const GATHER_COST: usize = 6;

/// `image += factor · v (v · x)`.
#[inline]
pub(crate) fn add_sparse_projection(
    image: &mut [f64],
    factor: f64,
    indices: &[u32],
    values: &[f64],
    x: &[f64],
) {
    let product =
        factor * indices.iter().zip(values).map(|(&k, value)| value * x[k as usize]).sum::<f64>();
    indices.iter().zip(values).for_each(|(&k, value)| image[k as usize] += product * value);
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
