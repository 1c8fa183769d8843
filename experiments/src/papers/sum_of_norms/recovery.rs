//! Figure 1, and Theorems 3.1 and 3.2 by experiment.

use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive, Set};

use super::polygon::{Polygon, SIDE, Shape};
use crate::failure::Result;
use crate::study::columns::{SERIES, column};
use crate::study::marks::{position, segment};
use crate::study::{Context, Kind, Study, settings};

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

pub(super) const GEOMETRY: Kind = Kind::new::<Geometry>(
    "cluster-geometry",
    &[SERIES, column("distance", "The distance that a segment stands for")],
)
.drawing();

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
    fn check(&self) -> Result<(), Fault> {
        Polygon::check(self.clusters, self.cluster_size)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        // On a regular polygon the lines of D and E would coincide.
        let (count, size) = (self.clusters, self.cluster_size);
        let polygon = Polygon::new(count, size, Shape::Circle, self.radius.0, 0.6, context)?;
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
            let from = position(polygon.centres[0].view(), i);
            let to = position(polygon.centres[1].view(), j);
            rows.push(segment(from, to, 1.0).with("series", name).with("distance", distance));
        }
        Ok(rows)
    }
}

pub(super) const RECOVERY: Kind = Kind::new::<Recovery>(
    "cluster-recovery",
    &[
        column(
            "part",
            "Whether λ is in the guaranteed range or outside it, or the row has the limits",
        ),
        column("relative_lambda", "λ over the corrected upper end of Theorem 3.2"),
        column("guaranteed_from", "The lower end in that unit"),
        column("distance", "The plan's L1 distance from the ideal one"),
        column("recovered", "1 if that is below 1e-4"),
        column(
            "two_stage_cost_ratio",
            "The cost of the plan that is solved again within its blocks, over the least cost",
        ),
        column("lambda_limit", "The largest λ that recovers the clusters"),
        column("printed_limit_ratio", "That over the printed upper end"),
        column("corrected_limit_ratio", "That over the corrected upper end"),
        column("largest_radius", "The widest clusters that are recovered"),
        column("constant", "The C for which (3.1) or (3.2) is an equality there"),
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
        /// Circles with the Euclidean cost, which is the default, or Gaussians with the squared one.
        shape: Option<Shape>,
    }
}

impl Study for Recovery {
    fn effort(&self) -> f64 {
        1e-5 * ((self.clusters.0 * self.cluster_size.0) as f64).powi(3)
    }

    fn check(&self) -> Result<(), Fault> {
        Polygon::check(self.clusters, self.cluster_size)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let shape = self.shape.unwrap_or_default();
        let at_radius =
            |radius| Polygon::new(self.clusters, self.cluster_size, shape, radius, 1.0, context);
        let polygon = at_radius(self.radius.0)?;
        let (lowest, highest) = polygon.guaranteed();
        let mut rows = Vec::new();
        for &Positive(relative) in self.relative_lambdas.iter() {
            let (distance, ratio) = polygon.solve(relative * highest, context)?;
            let guaranteed = (lowest..=highest).contains(&(relative * highest));
            let row = Row::new()
                .with("part", if guaranteed { "guaranteed" } else { "outside" })
                .with("relative_lambda", relative)
                .with("guaranteed_from", lowest / highest);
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
        // Theorem 3.1: the widest clusters that are recovered, and the C for which (3.1) or (3.2) is an equality there.
        let recovered = |radius| {
            at_radius(radius).and_then(|wider| {
                Ok(wider.solve(0.97 * wider.guaranteed().1.max(0.0), context)?.0 < RECOVERED)
            })
        };
        let radius = boundary(SIDE / 40.0, SIDE / 2.0, recovered)?;
        let [paired, unpaired, largest] = polygon.distances()?.map(|(distance, _)| distance);
        let clusters = self.clusters.0 as f64;
        let room = match shape {
            Shape::Circle => unpaired - paired - 2.0 * radius,
            Shape::Gaussian => {
                let logarithm = (clusters * clusters * self.cluster_size.0 as f64).ln();
                (unpaired.powi(2) - paired.powi(2)) / ((largest + radius).hypot(1.0) * logarithm)
            }
        };
        rows.push(
            row.with("largest_radius", radius)
                .with("constant", room / (clusters.powf(1.5) * radius)),
        );
        Ok(rows)
    }
}
