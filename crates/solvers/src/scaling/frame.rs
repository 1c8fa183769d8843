//! A squared distance between two clouds, with each cloud centred.
//!
//! Moving a cloud adds constants to the rows and columns of its cost, which change no plan. It leaves small numbers,
//! and a kernel whose scalings are small too, however far apart the clouds lie.

use super::{Stage, absorbed};
use crate::problem::gather;
use crate::{PointCost, Problem, kernels};

/// A cold start converges quickly down to an η of the mean cost over this.
const COLD_START_RATIO: f64 = 50.0;
const COOLING: f64 = 3.0;

/// A problem of mass 1 with the cost `|p_i - q_j|²`.
pub(crate) struct Frame {
    pub(crate) dimension: usize,
    /// Of the source and of the target, point by point.
    pub(crate) points: [Vec<f64>; 2],
    pub(crate) squares: [Vec<f64>; 2],
    pub(crate) shares: [Vec<f64>; 2],
}

impl Frame {
    /// The cost must be squared.
    pub(crate) fn of_points(problem: &Problem, cost: &PointCost) -> Self {
        let points = cost.coordinates().map(<[f64]>::to_vec);
        Self::new(points, cost.dimension(), cost.distance().factor, [problem.a(), problem.b()])
    }

    /// For `factor` times the squared distance.
    pub(crate) fn new(
        mut points: [Vec<f64>; 2],
        dimension: usize,
        factor: f64,
        weights: [&[f64]; 2],
    ) -> Self {
        let shares = weights.map(|weights| {
            let mass = kernels::accurate_sum(weights.iter().copied());
            weights.iter().map(|weight| weight / mass).collect::<Vec<_>>()
        });
        for (cloud, shares) in points.iter_mut().zip(&shares) {
            let mut centre = vec![0.0; dimension];
            for (point, share) in cloud.chunks_exact(dimension).zip(shares) {
                centre.iter_mut().zip(point).for_each(|(centre, x)| *centre += share * x);
            }
            for point in cloud.chunks_exact_mut(dimension) {
                point.iter_mut().zip(&centre).for_each(|(x, centre)| *x -= centre);
            }
            kernels::scale_in_place(cloud, factor.sqrt());
        }
        Self::of_centred(points, dimension, shares)
    }

    fn of_centred(points: [Vec<f64>; 2], dimension: usize, shares: [Vec<f64>; 2]) -> Self {
        let square = |point: &[f64]| point.iter().map(|x| x * x).sum();
        let squares =
            points.each_ref().map(|cloud| cloud.chunks_exact(dimension).map(square).collect());
        Self { dimension, points, squares, shares }
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.shares[0].len(), self.shares[1].len())
    }

    pub(crate) fn point(&self, side: usize, index: usize) -> &[f64] {
        &self.points[side][index * self.dimension..][..self.dimension]
    }

    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        kernels::squared_distance(self.point(0, i), self.point(1, j))
    }

    /// The cost of the plan `a bᵀ`.
    pub(crate) fn mean_cost(&self) -> f64 {
        (0..2).map(|side| kernels::dot(&self.squares[side], &self.shares[side])).sum()
    }

    /// The distance of each cloud's furthest point from its centre.
    pub(crate) fn radii(&self) -> [f64; 2] {
        self.squares.each_ref().map(|squares| kernels::max_abs(squares).sqrt())
    }

    /// Some points of each side, with shares that sum to 1 again.
    pub(super) fn select(&self, kept: [&[usize]; 2]) -> Self {
        let points = [0, 1].map(|side| {
            kept[side].iter().flat_map(|&index| self.point(side, index)).copied().collect()
        });
        let shares = [0, 1].map(|side| {
            let mut shares = gather(&self.shares[side], kept[side]);
            let total = kernels::sum(&shares);
            kernels::scale_in_place(&mut shares, total.recip());
            shares
        });
        Self::of_centred(points, self.dimension, shares)
    }

    pub(super) fn transposed(mut self) -> Self {
        self.points.reverse();
        self.squares.reverse();
        self.shares.reverse();
        self
    }

    /// What the problem's cost has more than this one, in each row and in each column.
    pub(crate) fn shifts(&self, problem: &Problem) -> [Vec<f64>; 2] {
        // The most central points have the smallest costs, and so the least rounding.
        let [row, column] = self.squares.each_ref().map(|squares| {
            (0..squares.len()).min_by(|&p, &q| squares[p].total_cmp(&squares[q])).unwrap_or(0)
        });
        let excess = |i: usize, j: usize| problem.cost().entry(i, j) - self.cost(i, j);
        let (n, m) = self.shape();
        let common = excess(row, column);
        [
            (0..n).map(|i| excess(i, column)).collect(),
            (0..m).map(|j| excess(row, j) - common).collect(),
        ]
    }

    pub(crate) fn cold_duals(&self, eta: f64) -> Vec<f64> {
        absorbed(&vec![0.0; self.shape().1], eta, &self.shares[1])
    }

    /// The values of η through which to reach this one, which is the last.
    pub(crate) fn schedule(&self, eta: f64) -> Vec<f64> {
        let ratio = self.mean_cost() / (COLD_START_RATIO * eta);
        let stages = ratio.log(COOLING).ceil().max(0.0) as i32;
        (0..=stages).rev().map(|stage| eta * COOLING.powi(stage)).collect()
    }

    /// Runs `solve` for each η of a schedule, from the duals of the one before, until one ends otherwise than converged.
    pub(crate) fn cool(
        &self,
        schedule: &[f64],
        start: Stage,
        mut solve: impl FnMut(f64, &[f64]) -> Option<Stage>,
    ) -> Option<Stage> {
        let (mut stage, mut last) = (start, schedule[0]);
        for &eta in schedule {
            stage.g = absorbed(&stage.g, eta - last, &self.shares[1]);
            last = eta;
            if stage.status == crate::Status::Converged {
                stage = solve(eta, &stage.g)?;
            }
        }
        Some(stage)
    }
}
