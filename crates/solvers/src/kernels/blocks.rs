//! Splits a matrix into blocks of rows for rayon.
//!
//! The split depends on the shape alone and partial sums are added in order, so that results are
//! the same on any number of threads.

use rayon::prelude::*;

use super::vector::add_scaled;

/// Rows per block of an `n × m` matrix.
pub(crate) fn block_rows(n: usize, m: usize) -> usize {
    const MIN_ENTRIES: usize = 1 << 16;
    // Each block pays for an accumulator and for filling the fused sweep's pipeline.
    const MIN_ROWS: usize = 128;
    const MAX_BLOCKS: usize = 64;
    let blocks = (n.saturating_mul(m) / MIN_ENTRIES).min(n / MIN_ROWS).clamp(1, MAX_BLOCKS);
    // A power of two divides evenly among the usual thread counts.
    n.div_ceil(1 << blocks.ilog2()).max(1).next_multiple_of(8)
}

/// Gives each block a zeroed accumulator of length `len` and returns the sum of all of them.
pub(crate) fn sum_over_blocks<B: IndexedParallelIterator>(
    blocks: B,
    len: usize,
    body: impl Fn(B::Item, &mut [f64]) + Sync,
) -> Vec<f64> {
    let partials: Vec<Vec<f64>> = blocks
        .map(|block| {
            let mut partial = vec![0.0; len];
            body(block, &mut partial);
            partial
        })
        .collect();
    let total = partials.into_iter().reduce(|mut total, partial| {
        add_scaled(&mut total, 1.0, &partial);
        total
    });
    total.unwrap_or_else(|| vec![0.0; len])
}

/// The row ranges of the blocks of an `n × m` matrix.
pub(crate) fn row_blocks(
    n: usize,
    m: usize,
) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
    let height = block_rows(n, m);
    (0..n.div_ceil(height))
        .into_par_iter()
        .map(move |block| block * height..n.min((block + 1) * height))
}
