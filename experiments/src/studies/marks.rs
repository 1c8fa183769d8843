//! Rows that describe a picture.

use ndarray::{Array2, ArrayView2};

use crate::cell::Row;

/// What panels of marks and heat maps read. `mark` is one of `point`, `ring`, `segment` (to `x2`, `y2`,
/// with strength `value`), `level`, `outline`, `word`, `word-before`, `word-after`, `box` and `bound`.
pub(crate) const COLUMNS: [&str; 7] = ["mark", "x", "y", "x2", "y2", "value", "text"];

pub(super) fn mark(mark: &str, (x, y): (f64, f64)) -> Row {
    Row::new().with("mark", mark).with("x", x).with("y", y)
}

pub(super) fn segment(from: (f64, f64), (x2, y2): (f64, f64), strength: f64) -> Row {
    mark("segment", from).with("x2", x2).with("y2", y2).with("value", strength)
}

/// The first two coordinates of a point.
pub(super) fn position(points: ArrayView2<f64>, i: usize) -> (f64, f64) {
    (points[[i, 0]], points.get([i, 1]).copied().unwrap_or_default())
}

/// The cells of a heat map.
pub(crate) fn heat_map(matrix: &Array2<f64>) -> impl Iterator<Item = Row> {
    matrix
        .indexed_iter()
        .map(|((i, j), &value)| Row::new().with("x", j).with("y", i).with("value", value))
}
