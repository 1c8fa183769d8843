//! Splits a matrix into blocks of rows for rayon.
//!
//! The split depends on the shape alone and partial sums are added in order, so that results are
//! the same on any number of threads.

use std::sync::Mutex;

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

/// Runs `body` on the blocks in parallel, and returns its results in their order.
///
/// Each of rayon's own chains is compiled anew with all its machinery. These share one, at the price of a lock for each block.
pub(crate) fn map_blocks<B: Send, R: Send>(
    blocks: impl IntoIterator<Item = B>,
    body: impl Fn(B) -> R + Sync,
) -> impl Iterator<Item = R> {
    struct Slot<B, R> {
        block: Option<B>,
        result: Option<R>,
    }
    let waiting = |block| Mutex::new(Slot { block: Some(block), result: None });
    let slots: Vec<Mutex<Slot<B, R>>> = blocks.into_iter().map(waiting).collect();
    run_tasks(slots.len(), &|number| {
        let mut slot = slots[number].lock().expect("each slot has one task");
        slot.result = slot.block.take().map(&body);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.result)
}

pub(crate) fn for_blocks<B: Send>(blocks: impl IntoIterator<Item = B>, body: impl Fn(B) + Sync) {
    _ = map_blocks(blocks, body);
}

fn run_tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(task);
}

/// Gives each block a zeroed accumulator of length `len` and returns the sum of all of them.
pub(crate) fn sum_over_blocks<B: Send>(
    blocks: impl IntoIterator<Item = B>,
    len: usize,
    body: impl Fn(B, &mut [f64]) + Sync,
) -> Vec<f64> {
    let partials = map_blocks(blocks, |block| {
        let mut partial = vec![0.0; len];
        body(block, &mut partial);
        partial
    });
    let total = partials.reduce(|mut total, partial| {
        add_scaled(&mut total, 1.0, &partial);
        total
    });
    total.unwrap_or_else(|| vec![0.0; len])
}

/// The row ranges of the blocks of an `n × m` matrix.
pub(crate) fn row_blocks(n: usize, m: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let height = block_rows(n, m);
    (0..n.div_ceil(height)).map(move |block| block * height..n.min((block + 1) * height))
}
