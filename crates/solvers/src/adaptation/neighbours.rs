//! k nearest neighbours in the Euclidean distance.

use ndarray::{Array2, ArrayView2};

use crate::error::{Role, require};
use crate::{Error, Metric, PointCost, Result, kernels};

/// For each query, the indices of its `k` nearest points, nearest first; the lower index wins a tie.
///
/// # Errors
/// As [`PointCost::new`], and unless `k` is between 1 and the number of points.
pub fn nearest_neighbours(
    points: ArrayView2<f64>,
    queries: ArrayView2<f64>,
    k: usize,
) -> Result<Array2<usize>> {
    let distances = PointCost::new(queries, points, Metric::SquaredEuclidean)?;
    let (n, m) = distances.shape();
    require(
        (1..=m).contains(&k),
        "the number of neighbours",
        k as f64,
        format!("between 1 and {m}, the number of points"),
    )?;
    let zeros = vec![0.0; m];
    let search_block = |rows| {
        let (mut found, mut best) = (Vec::new(), Vec::new());
        distances.for_each_row(rows, |_, row| {
            kernels::smallest_differences(row, &zeros, f64::INFINITY, k, &mut best);
            found.extend(best.iter().map(|&(_, index)| index));
        });
        found
    };
    let found = kernels::map_blocks(kernels::row_blocks(n, m), search_block).flatten().collect();
    Ok(Array2::from_shape_vec((n, k), found).expect("finite distances give k neighbours a query"))
}

/// Gives each query the commonest label among its `k` nearest points. A tie goes to the label of
/// the nearer point, so the labels' names play no part.
///
/// # Errors
/// As [`nearest_neighbours`], and unless there is a label for each point.
pub fn classify<L: Clone + PartialEq>(
    points: ArrayView2<f64>,
    labels: &[L],
    queries: ArrayView2<f64>,
    k: usize,
) -> Result<Vec<L>> {
    if labels.len() != points.nrows() {
        return Err(Error::Length {
            what: Role::Labels.what(),
            found: labels.len(),
            expected: points.nrows(),
            other: "the point matrix",
            shape: points.dim(),
        });
    }
    let vote = |nearest: ndarray::ArrayView1<usize>| {
        let support = |&&point: &&usize| {
            std::cmp::Reverse(
                nearest.iter().filter(|&&other| labels[other] == labels[point]).count(),
            )
        };
        nearest.iter().min_by_key(support).map(|&point| labels[point].clone())
    };
    Ok(nearest_neighbours(points, queries, k)?.rows().into_iter().filter_map(vote).collect())
}
