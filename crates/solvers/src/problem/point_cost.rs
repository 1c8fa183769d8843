//! Costs between point clouds.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis};

use super::admission::forbids;
use super::boxes::{self, Distance, MOST_DIMENSIONS, Point};
use super::grid::Grid;
use super::metric::Metric;
use crate::error::{Role, require_entries};
use crate::kernels::arrays::{row_major, to_array};
use crate::kernels::linalg::{product_into, view};
use crate::kernels::{self, Extent};
use crate::{Error, Result};

/// Above this many coordinates a matrix product beats direct differences.
const DIRECT_DIMENSIONS: usize = 12;

/// Rows computed at once where the whole matrix is not kept: enough for a fast matrix product.
const STRIP_ROWS: usize = 96;

/// With fewer pairs for each point, visiting all of them is faster than a tree of boxes.
const LEAST_PAIRS_PER_POINT: usize = 400;

/// The cost between two clouds, whose rows are computed when they are needed.
#[derive(Clone, Debug)]
pub struct PointCost {
    metric: Metric,
    dimension: usize,
    source: Vec<f64>,
    target: Vec<f64>,
    /// In low dimension the targets by coordinate; otherwise their squared norms.
    prepared: Vec<f64>,
    factor: f64,
}

impl PointCost {
    /// Checks two clouds with a point in each row.
    ///
    /// # Errors
    /// If a cloud is empty, the dimensions differ, a coordinate is not finite or is above 1e150, or
    /// the cosine of a zero vector is asked for.
    pub fn new(source: ArrayView2<f64>, target: ArrayView2<f64>, metric: Metric) -> Result<Self> {
        let dimension = source.ncols();
        let usable = |value: f64| value.abs() <= 1e150;
        require_entries(Role::Source.what(), source, "finite and at most 1e150 in size", usable)?;
        require_entries(Role::Target.what(), target, "finite and at most 1e150 in size", usable)?;
        if target.ncols() != dimension {
            return Err(Error::Shape {
                what: Role::Target.what(),
                found: target.dim(),
                expected: (target.nrows(), dimension),
            });
        }
        let (mut source, mut target) =
            (row_major(source).into_owned(), row_major(target).into_owned());
        if metric == Metric::Cosine {
            to_unit_length(Role::Source.what(), &mut source, dimension)?;
            to_unit_length(Role::Target.what(), &mut target, dimension)?;
        }
        if dimension > DIRECT_DIMENSIONS && metric != Metric::L1 {
            // Distances ignore a common shift, and small norms keep |x|² + |y|² - 2 x·y accurate.
            let share = -(dimension as f64) / target.len() as f64;
            let mut shift = vec![0.0; dimension];
            target
                .chunks_exact(dimension)
                .for_each(|point| kernels::add_scaled(&mut shift, share, point));
            for point in
                source.chunks_exact_mut(dimension).chain(target.chunks_exact_mut(dimension))
            {
                kernels::add_scaled(point, 1.0, &shift);
            }
        }
        let factor = if metric == Metric::Cosine { 0.5 } else { 1.0 };
        Ok(Self::prepare(metric, dimension, source, target, factor))
    }

    fn prepare(
        metric: Metric,
        dimension: usize,
        source: Vec<f64>,
        target: Vec<f64>,
        factor: f64,
    ) -> Self {
        let prepared = if dimension <= DIRECT_DIMENSIONS {
            (0..dimension).flat_map(|k| target.iter().skip(k).step_by(dimension).copied()).collect()
        } else {
            target.chunks_exact(dimension).map(|point| kernels::dot(point, point)).collect()
        };
        Self { metric, dimension, source, target, prepared, factor }
    }

    /// Divides the cost by its largest entry, unless that is 0.
    #[must_use]
    pub fn normalized(mut self) -> Self {
        let largest = self.extent().max;
        if largest > 0.0 {
            self.factor /= largest;
        }
        self
    }

    /// Source and target points.
    pub fn shape(&self) -> (usize, usize) {
        (self.source.len() / self.dimension, self.target.len() / self.dimension)
    }

    /// The whole matrix.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn to_matrix(&self) -> Result<Array2<f64>> {
        Ok(to_array(self.shape(), self.to_vec()?))
    }

    pub(crate) fn to_vec(&self) -> Result<Vec<f64>> {
        let (n, m) = self.shape();
        let mut values = kernels::zeros(n, m)?;
        let height = kernels::block_rows(n, m).max(2 * STRIP_ROWS);
        let blocks = values.chunks_mut(height * m).enumerate();
        kernels::for_blocks(blocks, |(block, out)| self.fill(block * height, out));
        Ok(values)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(crate) fn distance(&self) -> Distance {
        Distance { metric: self.metric, factor: self.factor }
    }

    /// Of the source and of the target, point by point.
    pub(crate) fn coordinates(&self) -> [&[f64]; 2] {
        [&self.source, &self.target]
    }

    /// The two clouds, if they have few enough dimensions for a tree of boxes.
    pub(crate) fn flat_points(&self) -> Option<[Vec<Point>; 2]> {
        let padded = |point: &[f64]| std::array::from_fn(|k| point.get(k).copied().unwrap_or(0.0));
        let cloud =
            |coordinates: &[f64]| coordinates.chunks_exact(self.dimension).map(padded).collect();
        (self.dimension <= MOST_DIMENSIONS).then(|| self.coordinates().map(cloud))
    }

    /// The same, if they are also large enough for the tree to beat one pass over all pairs.
    pub(crate) fn many_flat_points(&self) -> Option<[Vec<Point>; 2]> {
        let (n, m) = self.shape();
        if n.saturating_mul(m) >= LEAST_PAIRS_PER_POINT * (n + m) {
            self.flat_points()
        } else {
            None
        }
    }

    /// The two grids, if the clouds are large, fill grids, and have a cost that is a sum over the axes.
    pub(crate) fn separable_grids(&self) -> Option<[Grid; 2]> {
        const LEAST_PAIRS: usize = 1 << 16;
        let (n, m) = self.shape();
        if self.metric == Metric::Euclidean
            || self.dimension == 1
            || n.saturating_mul(m) < LEAST_PAIRS
        {
            return None;
        }
        let [source, target] = self.flat_points()?;
        Some([Grid::through(source.iter())?, Grid::through(target.iter())?])
    }

    /// Whether entropic transport is faster from these points than from their matrix.
    #[doc(hidden)]
    pub fn is_separable(&self) -> bool {
        self.separable_grids().is_some()
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        let (x, y) = (
            &self.source[i * self.dimension..][..self.dimension],
            &self.target[j * self.dimension..][..self.dimension],
        );
        let differences = || x.iter().zip(y).map(|(x, y)| x - y);
        let square = || match self.dimension {
            ..=DIRECT_DIMENSIONS => differences().map(|step| step * step).sum(),
            _ => kernels::squared_distance(x, y),
        };
        self.factor
            * match self.metric {
                Metric::L1 => differences().map(f64::abs).sum(),
                Metric::Euclidean => square().sqrt(),
                Metric::SquaredEuclidean | Metric::Cosine => square(),
            }
    }

    /// Whether it is a multiple of the squared distance between its points.
    pub(crate) fn is_squared(&self) -> bool {
        matches!(self.metric, Metric::SquaredEuclidean | Metric::Cosine)
    }

    pub(crate) fn extent(&self) -> Extent {
        if let Some([source, target]) = self.many_flat_points() {
            let [min, max] = boxes::extremes(&source, &target, self.distance());
            return Extent { min, max, bounded: true };
        }
        let (n, m) = self.shape();
        let block_extent = |rows| {
            let mut extent = Extent::EMPTY;
            self.for_each_row(rows, |_, row| extent = extent.merge(kernels::extent(row)));
            extent
        };
        kernels::map_blocks(kernels::row_blocks(n, m), block_extent)
            .fold(Extent::EMPTY, Extent::merge)
    }

    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let pick = |points: &[f64], kept: &[usize]| {
            kept.iter()
                .flat_map(|&i| &points[i * self.dimension..][..self.dimension])
                .copied()
                .collect()
        };
        Self::prepare(
            self.metric,
            self.dimension,
            pick(&self.source, rows),
            pick(&self.target, columns),
            self.factor,
        )
    }

    pub(crate) fn for_each_row(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let m = self.shape().1;
        let height = if self.dimension <= DIRECT_DIMENSIONS { 1 } else { STRIP_ROWS };
        let mut strip = vec![0.0; height.min(rows.len()) * m];
        for first in rows.clone().step_by(height) {
            let strip = &mut strip[..height.min(rows.end - first) * m];
            self.fill(first, strip);
            strip.chunks_exact(m).enumerate().for_each(|(k, row)| visit(first + k, row));
        }
    }

    /// Writes whole rows, from row `first` on.
    fn fill(&self, first: usize, out: &mut [f64]) {
        let (d, m) = (self.dimension, self.shape().1);
        let points = &self.source[first * d..][..out.len() / m * d];
        let direct = d <= DIRECT_DIMENSIONS;
        if !direct && self.metric != Metric::L1 {
            product_into(out, -2.0, view(points, d), view(&self.target, d).transpose());
        }
        for (row, point) in out.chunks_exact_mut(m).zip(points.chunks_exact(d)) {
            match (self.metric, direct) {
                (Metric::L1, true) => kernels::l1_distance_row(row, point, &self.prepared),
                (Metric::L1, false) => {
                    row.iter_mut()
                        .zip(self.target.chunks_exact(d))
                        .for_each(|(out, other)| *out = kernels::l1_distance(point, other));
                }
                (_, true) => kernels::squared_distance_row(row, point, &self.prepared),
                (_, false) => self.complete_squares(row, point),
            }
            if self.metric == Metric::Euclidean {
                kernels::sqrt_in_place(row);
            }
            if self.factor != 1.0 {
                kernels::scale_in_place(row, self.factor);
            }
        }
    }

    /// Near neighbours are recomputed directly, so that equal points are at distance exactly 0.
    fn complete_squares(&self, row: &mut [f64], point: &[f64]) {
        let norm = kernels::dot(point, point);
        if kernels::add_norms(row, norm, &self.prepared) {
            for ((squared, other), other_norm) in
                row.iter_mut().zip(self.target.chunks_exact(self.dimension)).zip(&self.prepared)
            {
                if *squared < kernels::CANCELLED * (norm + other_norm) {
                    *squared = kernels::squared_distance(point, other);
                }
            }
        }
    }
}

fn to_unit_length(what: &'static str, points: &mut [f64], dimension: usize) -> Result<()> {
    for (i, point) in points.chunks_exact_mut(dimension).enumerate() {
        let length = kernels::norm(point);
        if length == 0.0 {
            return Err(Error::Entry {
                what,
                index: vec![i],
                value: 0.0,
                requirement: "a nonzero vector for the cosine metric",
            });
        }
        kernels::scale_in_place(point, length.recip());
    }
    Ok(())
}

/// The matrix of costs between the rows of `source` and of `target`.
///
/// # Errors
/// As [`PointCost::new`] and [`PointCost::to_matrix`].
pub fn cost_matrix(
    source: ArrayView2<f64>,
    target: ArrayView2<f64>,
    metric: Metric,
) -> Result<Array2<f64>> {
    PointCost::new(source, target, metric)?.to_matrix()
}

/// Divides a cost by its largest finite magnitude, unless that is 0. Pairs that it forbids stay forbidden.
pub fn normalize_by_max(cost: &mut Array2<f64>) {
    cost.mapv_inplace(|value| if forbids(value) { f64::INFINITY } else { value });
    let magnitude = |row: ndarray::ArrayView1<f64>| {
        row.fold(
            0.0_f64,
            |max, value| if value.is_finite() && value.abs() > max { value.abs() } else { max },
        )
    };
    let largest = cost.axis_iter(Axis(0)).map(magnitude).fold(0.0, f64::max);
    if largest > 0.0 {
        cost.mapv_inplace(|value| value / largest);
    }
}
