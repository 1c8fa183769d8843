//! A coarse correction of Sinkhorn's step, from groups of near rows.
//!
//! The error that fades most slowly is mass that must move between distant groups. With each group's column sums `Q`,
//! the step is multiplied by `(I - diag(1/c) Qᵀ diag(1/a) Q)⁻¹`, which is Newton's step for the merged rows.

use crate::kernels::linalg::{Cholesky, product, view};
use crate::kernels::{self, STRIP, Tile};

const MOST_GROUPS: usize = 64;
const LEAST_MEAN_GROUP: usize = 48;
const DAMPING: f64 = 0.003;
const LARGEST_CORRECTION: f64 = 5.0;

/// Groups the points of a cloud by a few rounds of k-means.
pub(super) fn groups(cloud: &[f64], dimension: usize) -> Vec<Vec<usize>> {
    const ROUNDS: usize = 4;
    let n = cloud.len() / dimension;
    let point = |i: usize| &cloud[i * dimension..][..dimension];
    let count = (n / LEAST_MEAN_GROUP).clamp(1, MOST_GROUPS);
    let mut groups: Vec<Vec<usize>> = (0..count).map(|group| vec![group * n / count]).collect();
    let unit = kernels::max_abs(cloud).max(f64::MIN_POSITIVE);
    let scaled: Vec<f64> = cloud.iter().map(|x| x / unit).collect();
    for round in 1..=ROUNDS {
        let mut centres = vec![0.0; groups.len() * dimension];
        for (centre, members) in centres.chunks_exact_mut(dimension).zip(&groups) {
            let share = (unit * members.len() as f64).recip();
            members.iter().for_each(|&i| kernels::add_scaled(centre, share, point(i)));
        }
        let stride = if round == ROUNDS { 1 } else { n.div_ceil(LEAST_MEAN_GROUP * count) };
        let sample: Vec<usize> = (0..n).step_by(stride).collect();
        groups = by_nearest(&scaled, &sample, &centres, dimension);
    }
    groups
}

fn by_nearest(
    cloud: &[f64],
    points: &[usize],
    centres: &[f64],
    dimension: usize,
) -> Vec<Vec<usize>> {
    let offset = |centre: &[f64]| -kernels::dot(centre, centre);
    let offsets: Vec<f64> = centres.chunks_exact(dimension).map(offset).collect();
    let mut tile = Tile::<f32>::new(centres, dimension, 2.0);
    tile.set_offsets(&offsets);
    let (mut strip, mut groups) = (tile.strip(), vec![Vec::new(); offsets.len()]);
    for rows in points.chunks(STRIP) {
        tile.fill(&mut strip, cloud, rows);
        for (k, &i) in rows.iter().enumerate() {
            let nearest = strip.row(k).iter().position(|&score| f64::from(score) == strip.tops[k]);
            groups[nearest.unwrap_or(0)].push(i);
        }
    }
    groups.retain(|members| !members.is_empty());
    groups
}

/// `sums` has a row of column sums for each group, and is overwritten.
pub(super) fn correct(step: &mut [f64], sums: &mut [f64], marginal: &[f64]) {
    let (m, count) = (step.len(), sums.len() / step.len());
    // A constant changes nothing, and would be magnified most.
    let mean = kernels::dot(step, marginal) / kernels::sum(marginal);
    step.iter_mut().for_each(|step| *step -= mean);
    let masses: Vec<f64> = sums.chunks_exact(m).map(kernels::sum).collect();
    let mut moves: Vec<f64> = sums.chunks_exact(m).map(|row| kernels::dot(row, step)).collect();

    let scales: Vec<f64> =
        marginal.iter().map(|c| (c + f64::MIN_POSITIVE).sqrt().recip()).collect();
    for row in sums.chunks_exact_mut(m) {
        row.iter_mut().zip(&scales).for_each(|(sum, scale)| *sum *= scale);
    }
    let mut hessian = product(view(sums, m), view(sums, m).transpose());
    kernels::scale_in_place(&mut hessian, -1.0);
    for (group, mass) in masses.iter().enumerate() {
        hessian[group * count + group] += (1.0 + DAMPING) * mass + f64::MIN_POSITIVE;
    }
    let Some(factor) = Cholesky::new(hessian, count) else { return };
    factor.solve_in_place(&mut moves);

    let mut correction = vec![0.0; m];
    for (row, &length) in sums.chunks_exact(m).zip(&moves) {
        kernels::add_scaled(&mut correction, length, row);
    }
    let correction = kernels::products(&correction, &scales);
    let share = (LARGEST_CORRECTION / kernels::max_abs(&correction)).min(1.0);
    kernels::add_scaled(step, share, &correction);
}
