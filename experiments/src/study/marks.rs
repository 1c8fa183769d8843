//! Rows that describe a picture.

use ndarray::{Array2, ArrayView2};
use ot_records::Row;
use ot_records::marks::Mark;

pub(crate) fn segment(from: (f64, f64), (x2, y2): (f64, f64), strength: f64) -> Row {
    Mark::Segment.at(from).with("x2", x2).with("y2", y2).with("value", strength)
}

/// The first two coordinates of a point.
pub(crate) fn position(points: ArrayView2<f64>, i: usize) -> (f64, f64) {
    (points[[i, 0]], points.get([i, 1]).copied().unwrap_or_default())
}

/// The cells of a heat map.
pub(crate) fn heat_map(matrix: &Array2<f64>) -> impl Iterator<Item = Row> {
    matrix
        .indexed_iter()
        .map(|((i, j), &value)| Row::new().with("x", j).with("y", i).with("value", value))
}
