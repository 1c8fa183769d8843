//! The dual step of PDHG on the edges of a graph.

use pulp::Simd;

use super::simd::{fold, kernel, splat, total, windows};

/// The edges `(l, k, w)`, with `l < k`, between lines of `len` entries.
pub(crate) struct EdgeStep<'a> {
    pub(crate) edges: &'a [(u32, u32, f64)],
    pub(crate) len: usize,
    /// The extrapolated primal point.
    pub(crate) lines: &'a [f64],
    /// An edge's step is this times its weight, over the larger size of its two lines.
    pub(crate) step: f64,
    pub(crate) sizes: &'a [f64],
    /// The new `Y` is `mix[0] · projected + mix[1] · Y + mix[2] · anchor`.
    pub(crate) mix: [f64; 3],
    pub(crate) anchor: &'a [f64],
}

kernel!(
    /// Moves each `Y_e` along `x_l - x_k`, projects it on its ball, mixes it, and writes the new `G`.
    pub(crate) fn edge_step(step: EdgeStep, duals: &mut [f64], divergence: &mut [f64]) = edge_step_on
);
#[inline(always)]
fn edge_step_on<S: Simd>(simd: S, step: EdgeStep, duals: &mut [f64], divergence: &mut [f64]) {
    let EdgeStep { edges, len, lines, step, sizes, mix, anchor } = step;
    divergence.fill(0.0);
    for ((&(l, k, weight), dual), anchor) in
        edges.iter().zip(duals.chunks_exact_mut(len)).zip(anchor.chunks_exact(len))
    {
        let sigma = splat(simd, step * weight / sizes[l as usize].max(sizes[k as usize]));
        let (l, k) = (l as usize * len, k as usize * len);
        let (left, right) = (&lines[l..][..len], &lines[k..][..len]);
        let squared = total(fold(
            simd,
            len,
            splat(simd, 0.0),
            #[inline(always)]
            |sum, at| {
                let moved = (at.load(left) - at.load(right)).mul_add(sigma, at.load(dual));
                moved.mul_add(moved, sum)
            },
        ));
        let shrink = mix[0] * if squared > weight * weight { weight / squared.sqrt() } else { 1.0 };
        let (before, after) = divergence.split_at_mut(k);
        let (gains, losses) = (&mut before[l..][..len], &mut after[..len]);
        windows(
            simd,
            len,
            #[inline(always)]
            |at| {
                let moved = (at.load(left) - at.load(right)).mul_add(sigma, at.load(dual));
                let new = moved.mul_add(
                    splat(simd, shrink),
                    at.load(dual).mul_add(splat(simd, mix[1]), at.load(anchor) * mix[2]),
                );
                at.store(dual, new);
                at.store(gains, at.load(gains) + new);
                at.store(losses, at.load(losses) - new);
            },
        );
    }
}
