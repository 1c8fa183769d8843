//! Figure 1, and Theorems 3.1 and 3.2 by experiment: clusters on the corners of a regular polygon.

use std::f64::consts::{PI, SQRT_2, TAU};

use ndarray::{Array2, Axis};
use ot_results::Row;
use ot_results::marks::Mark;
use ot_results::settings::Fault;
use ot_results::settings::values::{Count, Positive, Set};
use ot_solvers::sum_of_norms::{self, Kernel, recover};
use ot_solvers::{Metric, Problem, cost_matrix, exact};
use rand::Rng;

use crate::failure::Result;
use crate::study::marks::{position, segment};
use crate::study::{Context, Kind, Study, settings};

const SIDE: f64 = 4.0;
const SHIFT: [f64; 2] = [0.4, 0.3];

/// `clusters` pairs of clusters, each of `size` points on a circle, with the Euclidean cost.
struct Polygon {
    clusters: usize,
    size: usize,
    /// Of the source, then the target.
    centres: [Array2<f64>; 2],
    points: [Array2<f64>; 2],
    cost: Array2<f64>,
}

impl Polygon {
    fn check(clusters: Count, size: Count) -> Result<(), Fault> {
        if clusters.0 >= 2 && clusters.0 * size.0 <= 1000 {
            Ok(())
        } else {
            Err(Fault::at(
                &["clusters"],
                "there must be at least 2 clusters, and at most 1000 points",
            ))
        }
    }

    fn new(
        Count(clusters): Count,
        Count(size): Count,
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
            let angles: Vec<f64> =
                (0..clusters * size).map(|_| rng.random_range(0.0..TAU)).collect();
            Array2::from_shape_fn((angles.len(), 2), |(i, k)| {
                centres[[i / size, k]] + radius * on_circle(angles[i], k)
            })
        });
        Ok(Self {
            clusters,
            size,
            cost: cost_matrix(points[0].view(), points[1].view(), Metric::Euclidean)?,
            centres,
            points,
        })
    }

    /// d, D and E, each with the source and target centre between which it lies.
    fn distances(&self) -> Result<[(f64, (usize, usize)); 3]> {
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
    fn guaranteed(&self) -> (f64, f64) {
        let (k, m) = (self.clusters, self.size);
        let block = |own: usize, other: usize| {
            self.cost
                .slice(ndarray::s![own * m..(own + 1) * m, other * m..(other + 1) * m])
                .mean()
                .unwrap_or_default()
        };
        let excess = Array2::from_shape_fn((k, k), |(own, other)| {
            if own == other { f64::INFINITY } else { block(own, other) - block(own, own) }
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
    fn solve(&self, lambda: f64, context: &Context) -> Result<(f64, Option<f64>)> {
        let (problem, control, ones) = (
            Problem::new(self.cost.view())?,
            context.control(),
            Kernel::from_matrix(Array2::ones(self.cost.dim()).view())?,
        );
        let solution = sum_of_norms::solve(
            &problem,
            &ones,
            &ones,
            &sum_of_norms::Settings::new(lambda).tolerance(1e-9),
            &control.max_iterations(20_000),
        )?;
        let ideal = |(i, j): (usize, usize)| {
            f64::from(i / self.size == j / self.size)
                / (self.clusters * self.size * self.size) as f64
        };
        let distance = solution
            .plan
            .to_dense()?
            .indexed_iter()
            .map(|(cell, mass)| (mass - ideal(cell)).abs())
            .sum();
        let (stages, plain) = (
            recover(&problem, &solution.plan, &control)?,
            exact::solve(&problem, &Default::default(), &control)?,
        );
        let paired = stages.refined.filter(|_| stages.block_masses.nrows() == self.clusters);
        Ok((distance, paired.map(|refined| refined.transport_cost / plain.objective)))
    }
}

/// The plan counts as recovered within this L1 distance of the ideal one.
const RECOVERED: f64 = 1e-4;

/// The point between `good` and `bad` at which `holds` stops holding, within 0.3% if they are a factor 20 apart.
fn boundary(mut good: f64, mut bad: f64, holds: impl Fn(f64) -> Result<bool>) -> Result<f64> {
    for _ in 0..10 {
        let middle = (good * bad).sqrt();
        *(if holds(middle)? { &mut good } else { &mut bad }) = middle;
    }
    Ok(good)
}

pub(super) const GEOMETRY: Kind =
    Kind::new::<Geometry>("cluster-geometry", &["series", "distance"]).drawing();

settings! {
    /// A picture of clusters and of the distances in the recovery theorems.
    struct Geometry {
        /// The number of clusters on each side.
        clusters: Count,
        /// The points in each cluster.
        cluster_size: Count,
        /// The radius of a cluster; neighbouring centres are 4 apart.
        radius: Positive,
    }
}

impl Study for Geometry {
    fn data(&self) -> Vec<&str> {
        Vec::new()
    }

    fn check(&self) -> Result<(), Fault> {
        Polygon::check(self.clusters, self.cluster_size)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        // On a regular polygon the lines of D and E would coincide.
        let polygon = Polygon::new(self.clusters, self.cluster_size, self.radius.0, 0.6, context)?;
        let mut rows = Vec::new();
        for (side, points) in ["source", "target"].into_iter().zip(&polygon.points) {
            rows.extend(
                (0..points.nrows())
                    .map(|i| Mark::Point.at(position(points.view(), i)).with("series", side)),
            );
        }
        for (name, (distance, (i, j))) in
            ["paired-distance", "unpaired-distance", "largest-distance"]
                .into_iter()
                .zip(polygon.distances()?)
        {
            rows.push(
                segment(
                    position(polygon.centres[0].view(), i),
                    position(polygon.centres[1].view(), j),
                    1.0,
                )
                .with("series", name)
                .with("distance", distance),
            );
        }
        Ok(rows)
    }
}

pub(super) const RECOVERY: Kind = Kind::new::<Recovery>(
    "cluster-recovery",
    &[
        "part",
        "relative_lambda",
        "distance",
        "recovered",
        "two_stage_cost_ratio",
        "lambda_limit",
        "printed_limit_ratio",
        "corrected_limit_ratio",
        "largest_radius",
        "constant",
    ],
);

settings! {
    /// For which λ and radius sum-of-norms recovers the clusters.
    struct Recovery {
        /// The number of clusters on each side.
        clusters: Count,
        /// The points in each cluster.
        cluster_size: Count,
        /// The radius of a cluster; neighbouring centres are 4 apart.
        radius: Positive,
        /// The λ to try, in units of the corrected upper end of Theorem 3.2.
        relative_lambdas: Set<Positive>,
    }
}

impl Study for Recovery {
    fn data(&self) -> Vec<&str> {
        Vec::new()
    }

    fn effort(&self) -> f64 {
        1e-5 * ((self.clusters.0 * self.cluster_size.0) as f64).powi(3)
    }

    fn check(&self) -> Result<(), Fault> {
        Polygon::check(self.clusters, self.cluster_size)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let at_radius =
            |radius| Polygon::new(self.clusters, self.cluster_size, radius, 1.0, context);
        let polygon = at_radius(self.radius.0)?;
        let (lowest, highest) = polygon.guaranteed();
        let mut rows = Vec::new();
        for &Positive(relative) in self.relative_lambdas.iter() {
            let (distance, ratio) = polygon.solve(relative * highest, context)?;
            let guaranteed = (lowest..=highest).contains(&(relative * highest));
            let row = Row::new()
                .with("part", if guaranteed { "guaranteed" } else { "outside" })
                .with("relative_lambda", relative);
            rows.push(
                row.with("distance", distance)
                    .with("recovered", u8::from(distance < RECOVERED))
                    .with("two_stage_cost_ratio", ratio),
            );
        }
        // Theorem 3.2: where recovery ends. As printed its upper end is twice the corrected one.
        let limit = boundary(0.4 * highest, 8.0 * highest, |lambda| {
            Ok(polygon.solve(lambda, context)?.0 < RECOVERED)
        })?;
        let row = Row::new()
            .with("part", "limits")
            .with("lambda_limit", limit)
            .with("printed_limit_ratio", limit / (2.0 * highest))
            .with("corrected_limit_ratio", limit / highest);
        // Theorem 3.1: the widest clusters that are recovered, and the C for which (3.1) is an equality there.
        let recovered = |radius| {
            at_radius(radius).and_then(|wider| {
                Ok(wider.solve(0.97 * wider.guaranteed().1.max(0.0), context)?.0 < RECOVERED)
            })
        };
        let (radius, [(paired, _), (unpaired, _), _]) =
            (boundary(SIDE / 40.0, SIDE / 2.0, recovered)?, polygon.distances()?);
        rows.push(row.with("largest_radius", radius).with(
            "constant",
            (unpaired - paired - 2.0 * radius) / ((self.clusters.0 as f64).powf(1.5) * radius),
        ));
        Ok(rows)
    }
}
