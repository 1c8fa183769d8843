//! Clusters on the corners of a regular polygon, and what the recovery theorems say of them.

use std::f64::consts::{PI, SQRT_2, TAU};

use ndarray::{Array2, Axis};
use ot_datasets::generators::standard_normal;
use ot_records::settings::Fault;
use ot_records::settings::values::Count;
use ot_solvers::sum_of_norms::{self, Kernel, recover};
use ot_solvers::{Metric, Problem, cost_matrix, exact};
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::study::{Context, SettingType};

pub(super) const SIDE: f64 = 4.0;
const SHIFT: [f64; 2] = [0.4, 0.3];

/// The two parts of Theorem 3.1.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Shape {
    /// Points on a circle, with the Euclidean cost.
    #[default]
    Circle,
    /// Gaussian points, whose deviation is the radius, with the squared cost.
    Gaussian,
}

impl SettingType for Shape {}

/// `clusters` pairs of clusters, each of `size` points.
pub(super) struct Polygon {
    clusters: usize,
    size: usize,
    /// Of the source, then the target.
    pub(super) centres: [Array2<f64>; 2],
    pub(super) points: [Array2<f64>; 2],
    cost: Array2<f64>,
}

impl Polygon {
    pub(super) fn check(clusters: Count, size: Count) -> Result<(), Fault> {
        if clusters.0 >= 2 && clusters.0 * size.0 <= 1000 {
            Ok(())
        } else {
            Err(Fault::at(
                &["clusters"],
                "there must be at least 2 clusters, and at most 1000 points",
            ))
        }
    }

    pub(super) fn new(
        Count(clusters): Count,
        Count(size): Count,
        shape: Shape,
        radius: f64,
        stretch: f64,
        context: &Context,
    ) -> Result<Self> {
        let on_circle = |angle: f64, k: usize| if k == 0 { angle.cos() } else { angle.sin() };
        let corners = Array2::from_shape_fn((clusters, 2), |(corner, k)| {
            SIDE / (2.0 * (PI / clusters as f64).sin())
                * on_circle(TAU * corner as f64 / clusters as f64, k)
                * [1.0, stretch][k]
        });
        let (centres, mut rng) =
            ([corners.clone(), corners + ndarray::aview1(&SHIFT)], context.rng("angles"));
        let points = centres.each_ref().map(|centres| {
            if shape == Shape::Gaussian {
                let noise = standard_normal((clusters * size, 2), &mut rng);
                return Array2::from_shape_fn(noise.dim(), |(i, k)| {
                    centres[[i / size, k]] + radius * noise[[i, k]]
                });
            }
            let angles: Vec<f64> =
                (0..clusters * size).map(|_| rng.random_range(0.0..TAU)).collect();
            Array2::from_shape_fn((angles.len(), 2), |(i, k)| {
                centres[[i / size, k]] + radius * on_circle(angles[i], k)
            })
        });
        let metric =
            if shape == Shape::Circle { Metric::Euclidean } else { Metric::SquaredEuclidean };
        Ok(Self {
            clusters,
            size,
            cost: cost_matrix(points[0].view(), points[1].view(), metric)?,
            centres,
            points,
        })
    }

    /// d, D and E, each with the source and target centre between which it lies.
    pub(super) fn distances(&self) -> Result<[(f64, (usize, usize)); 3]> {
        let all = cost_matrix(self.centres[0].view(), self.centres[1].view(), Metric::Euclidean)?;
        let extreme = |counts: fn(usize, usize) -> bool, sign: f64| {
            let candidates = all
                .indexed_iter()
                .filter(|&((i, j), _)| counts(i, j))
                .map(|(cell, &distance)| (distance, cell));
            candidates.max_by(|p, q| (sign * p.0).total_cmp(&(sign * q.0))).unwrap_or_default()
        };
        Ok([extreme(|i, j| i == j, 1.0), extreme(|i, j| i != j, -1.0), extreme(|_, _| true, 1.0)])
    }

    /// The λ for which Theorem 3.2, with its factor 2 corrected, guarantees recovery with all-ones kernels.
    pub(super) fn guaranteed(&self) -> (f64, f64) {
        let (k, m) = (self.clusters, self.size);
        let block = |cluster: usize, other: usize| {
            self.cost
                .slice(ndarray::s![cluster * m..(cluster + 1) * m, other * m..(other + 1) * m])
                .mean()
                .unwrap_or_default()
        };
        let excess = Array2::from_shape_fn((k, k), |(cluster, other)| {
            if cluster == other {
                f64::INFINITY
            } else {
                block(cluster, other) - block(cluster, cluster)
            }
        });
        // δ is the least mean of a cycle; the shortest cycle of each length is the diagonal of a min-plus power.
        let (mut walks, mut delta) = (excess.clone(), f64::INFINITY);
        for length in 2..=k {
            walks = Array2::from_shape_fn((k, k), |(from, to)| {
                (0..k)
                    .map(|via| walks[[from, via]] + excess[[via, to]])
                    .fold(f64::INFINITY, f64::min)
            });
            delta = walks.diag().fold(delta, |least, total| least.min(total / length as f64));
        }
        let pairs = (0..k * m).flat_map(|p| (p / m * m..p).map(move |q| (p, q)));
        let apart = |axis: usize, (p, q): (usize, usize)| {
            (&self.cost.index_axis(Axis(axis), p) - &self.cost.index_axis(Axis(axis), q))
                .pow2()
                .sum()
                .sqrt()
        };
        let diameter = pairs.map(|pair| apart(0, pair).max(apart(1, pair))).fold(0.0, f64::max)
            / ((k * m) as f64).sqrt();
        let unit = 2.0 * (m as f64).sqrt();
        (diameter * (k as f64).sqrt() / unit, SQRT_2 / (2.0 * k as f64) * delta / unit)
    }

    /// The L1 distance from the ideal block plan, and the second stage's cost over that of exact transport.
    pub(super) fn solve(&self, lambda: f64, context: &Context) -> Result<(f64, Option<f64>)> {
        let (problem, control, ones) = (
            Problem::new(self.cost.view())?,
            context.control(),
            Kernel::from_matrix(Array2::ones(self.cost.dim()).view())?,
        );
        let settings = sum_of_norms::Settings::new(lambda).tolerance(1e-9);
        let limited = control.max_iterations(20_000);
        let solution = sum_of_norms::solve(&problem, &ones, &ones, &settings, &limited)?;
        let ideal = |(i, j): (usize, usize)| {
            f64::from(i / self.size == j / self.size)
                / (self.clusters * self.size * self.size) as f64
        };
        let plan = solution.plan.to_dense()?;
        let distance = plan.indexed_iter().map(|(cell, mass)| (mass - ideal(cell)).abs()).sum();
        let (stages, plain) = (
            recover(&problem, &solution.plan, &control)?,
            exact::solve(&problem, &Default::default(), &control)?,
        );
        let paired = stages.refined.filter(|_| stages.block_masses.nrows() == self.clusters);
        Ok((distance, paired.map(|refined| refined.transport_cost / plain.objective)))
    }
}
