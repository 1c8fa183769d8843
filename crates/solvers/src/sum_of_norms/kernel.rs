//! Which pairs of rows, or of columns, are drawn together.

use ndarray::ArrayView2;

use crate::adaptation::nearest_neighbours;
use crate::error::{require_entries, require_non_negative, require_positive};
use crate::{Classes, Error, Metric, PointCost, Result};

/// A non-negative matrix `R` over the points of one side. Only `R_lk + R_kl` for `l ≠ k` matters, so
/// it is kept as a list of unordered pairs.
#[derive(Clone, Debug)]
pub struct Kernel {
    pub(super) size: usize,
    /// `(l, k, R_lk + R_kl)` with `l < k`, sorted, without zeros.
    pub(super) pairs: Vec<(u32, u32, f64)>,
}

impl Kernel {
    /// No pair is drawn together.
    pub fn zero(size: usize) -> Self {
        Self { size, pairs: Vec::new() }
    }

    /// Any square matrix, symmetric or not.
    ///
    /// # Errors
    /// If it is not square, or an entry is negative or not finite.
    pub fn from_matrix(matrix: ArrayView2<f64>) -> Result<Self> {
        Self::checked("the kernel", matrix)
    }

    /// `what` names it in an error.
    pub(crate) fn checked(what: &'static str, matrix: ArrayView2<f64>) -> Result<Self> {
        let size = matrix.nrows();
        require_entries(what, matrix, "finite and at least 0", |value| {
            (0.0..1e150).contains(&value)
        })?;
        if matrix.ncols() != size {
            return Err(Error::Shape { what, found: matrix.dim(), expected: (size, size) });
        }
        let pairs = (0..size).flat_map(|l| (l + 1..size).map(move |k| (l, k)));
        let weighted = pairs.map(|(l, k)| (l as u32, k as u32, matrix[[l, k]] + matrix[[k, l]]));
        Ok(Self::from_pairs(size, weighted))
    }

    fn from_pairs(size: usize, pairs: impl Iterator<Item = (u32, u32, f64)>) -> Self {
        Self { size, pairs: pairs.filter(|pair| pair.2 > 0.0).collect() }
    }

    /// `exp(-|y_l - y_k|² / width²)` between all points; the paper has width 1.
    ///
    /// # Errors
    /// As [`PointCost::new`], and if the width is not positive or the pairs do not fit in memory.
    pub fn gaussian(points: ArrayView2<f64>, width: f64) -> Result<Self> {
        require_positive("the kernel's width", width)?;
        let (size, mut pairs) = (points.nrows(), Vec::new());
        crate::kernels::check_fits("a dense kernel", 16 * (size as u128).pow(2))?;
        PointCost::new(points, points, Metric::SquaredEuclidean)?.for_each_row(
            0..size,
            |l, distances| {
                let weight = |k: usize| 2.0 * (-distances[k] / (width * width)).exp();
                pairs.extend((l + 1..size).map(|k| (l as u32, k as u32, weight(k))));
            },
        );
        Ok(Self::from_pairs(size, pairs.into_iter()))
    }

    /// The same values, but only from each point to its `count` nearest others.
    ///
    /// # Errors
    /// As [`Self::gaussian`].
    pub fn nearest(points: ArrayView2<f64>, width: f64, count: usize) -> Result<Self> {
        require_positive("the kernel's width", width)?;
        let mut pairs = std::collections::BTreeMap::new();
        for (l, nearest) in
            nearest_neighbours(points, points, count.saturating_add(1).min(points.nrows()))?
                .rows()
                .into_iter()
                .enumerate()
        {
            for &k in nearest.iter().filter(|&&k| k != l).take(count) {
                let distance = (&points.row(l) - &points.row(k)).pow2().sum();
                *pairs.entry((l.min(k) as u32, l.max(k) as u32)).or_insert(0.0) +=
                    (-distance / (width * width)).exp();
            }
        }
        Ok(Self::from_pairs(points.nrows(), pairs.into_iter().map(|((l, k), value)| (l, k, value))))
    }

    /// Keeps only the pairs within a class.
    ///
    /// # Errors
    /// If there is not one label for each point.
    pub fn within(mut self, classes: &Classes) -> Result<Self> {
        classes.require_rows("the kernel", (self.size, self.size))?;
        self.pairs.retain(|&(l, k, _)| {
            classes.of_points()[l as usize] == classes.of_points()[k as usize]
        });
        Ok(self)
    }

    /// Every value times `factor`.
    ///
    /// # Errors
    /// If the factor is negative or not finite.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        require_non_negative("a kernel's weight", factor)?;
        Ok(Self::from_pairs(
            self.size,
            self.pairs.iter().map(|&(l, k, value)| (l, k, factor * value)),
        ))
    }

    pub(crate) fn pairs(&self) -> &[(u32, u32, f64)] {
        &self.pairs
    }

    pub(crate) fn require_size(&self, what: &'static str, size: usize) -> Result<()> {
        if self.size == size {
            return Ok(());
        }
        Err(Error::Shape { what, found: (self.size, self.size), expected: (size, size) })
    }

    /// The number of unordered pairs with a nonzero value.
    pub fn pair_count(&self) -> usize {
        self.pairs.len()
    }
}
