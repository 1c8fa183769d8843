//! Pairs of point clouds: their cost, and a picture of them.

use ndarray::Array2;
use ot_datasets::Samples;
use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::values::Count;
use ot_solvers::{Metric, cost_matrix, normalize_by_max};
use serde::{Deserialize, Serialize};

use super::context::{Context, Draw};
use super::keys::SettingType;
use super::marks::{position, segment};
use crate::failure::Result;

/// How a cost is rescaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Normalize {
    /// Leave the cost as it is
    #[default]
    None,
    /// Divide the cost by its largest entry
    Max,
}

impl SettingType for Normalize {}

/// The squared distances between two clouds.
pub(crate) fn squared_cost(
    source: &Samples,
    target: &Samples,
    normalize: Normalize,
) -> Result<Array2<f64>> {
    source.require_same_order(target)?;
    let mut cost =
        cost_matrix(source.points.view(), target.points.view(), Metric::SquaredEuclidean)?;
    if normalize == Normalize::Max {
        normalize_by_max(&mut cost);
    }
    Ok(cost)
}

/// The squared distances between `n` random points of each of two data sections, or all their points.
pub(crate) fn draw_cost(
    context: &Context,
    source: &str,
    target: &str,
    n: Option<Count>,
    normalize: Normalize,
) -> Result<Array2<f64>> {
    let draw = Draw::at_random(n);
    let source = context.samples(source, "source", draw)?;
    squared_cost(&source, &*context.samples(target, "target", draw)?, normalize)
}

/// The effort of this many passes over an `n × n` matrix; an unknown size counts as 1000.
pub(crate) fn passes(count: f64, n: Option<Count>) -> f64 {
    3e-10 * count * (n.map_or(1000, |n| n.0) as f64).powi(2)
}

/// A mark for each point, with its `side` and `class`: filled for the source, hollow for the target.
pub(crate) fn scatter(source: &Samples, target: &Samples) -> Vec<Row> {
    let side = |samples: &Samples, side: &str, shape: Mark| -> Vec<Row> {
        let row = |i| {
            shape
                .at(position(samples.points.view(), i))
                .with("side", side)
                .with("class", samples.labels.get(i).map(|label| format!("class {label}")))
        };
        (0..samples.points.nrows()).map(row).collect()
    };
    [side(source, "source", Mark::Point), side(target, "target", Mark::Ring)].concat()
}

/// A line for each entry of the plan that is large enough to see, darker for more mass.
pub(crate) fn plan_segments(
    plan: &Array2<f64>,
    ends: impl Fn(usize, usize) -> [(f64, f64); 2],
) -> Vec<Row> {
    let largest = plan.fold(0.0, |largest: f64, &mass| largest.max(mass));
    let visible = plan.indexed_iter().filter(|&(_, &mass)| mass > 0.01 * largest);
    visible.map(|((i, j), mass)| segment(ends(i, j)[0], ends(i, j)[1], mass / largest)).collect()
}
