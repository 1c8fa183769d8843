//! A cost as a matrix, as two clouds or as a list of pairs, behind one interface.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::point_cost::PointCost;
use super::single_clouds::SingleClouds;
use super::sparse_cost::SparseCost;
use crate::kernels::{self, Extent};
use crate::problem::boxes;

/// The rows of a cost, stored or computed.
#[derive(Clone, Debug)]
pub(crate) enum Cost<'a> {
    Matrix {
        values: Cow<'a, [f64]>,
        columns: usize,
    },
    Points(Arc<PointCost>),
    /// Only for exact transport.
    Singles(Arc<SingleClouds<'a>>),
    Sparse(Arc<SparseCost>),
}

impl Cost<'_> {
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Matrix { values, columns } => (values.len() / columns, *columns),
            Self::Points(points) => points.shape(),
            Self::Singles(clouds) => clouds.shape(),
            Self::Sparse(pairs) => pairs.shape(),
        }
    }

    pub(crate) fn points(&self) -> Option<&Arc<PointCost>> {
        match self {
            Self::Matrix { .. } | Self::Singles(_) | Self::Sparse(_) => None,
            Self::Points(points) => Some(points),
        }
    }

    pub(crate) fn pairs(&self) -> Option<&SparseCost> {
        match self {
            Self::Sparse(pairs) => Some(pairs),
            Self::Matrix { .. } | Self::Points(_) | Self::Singles(_) => None,
        }
    }

    pub(crate) fn for_each_row(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        match self {
            Self::Matrix { values, columns } => {
                rows.for_each(|i| visit(i, &values[i * columns..][..*columns]))
            }
            Self::Points(points) => points.for_each_row(rows, visit),
            Self::Singles(clouds) => rows.for_each(|i| {
                visit(i, &(0..clouds.shape().1).map(|j| clouds.entry(i, j)).collect::<Vec<_>>())
            }),
            Self::Sparse(pairs) => pairs.for_each_row(rows, visit),
        }
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Matrix { values, columns } => values[i * columns + j],
            Self::Points(points) => points.entry(i, j),
            Self::Singles(clouds) => clouds.entry(i, j),
            Self::Sparse(pairs) => pairs.entry(i, j),
        }
    }

    /// `min_i (C_ij - f_i)` for each column.
    pub(crate) fn column_minima(&self, f: &[f64]) -> Vec<f64> {
        match self {
            Self::Sparse(pairs) => return pairs.column_minima(f),
            Self::Points(points) if let Some([source, target]) = points.many_flat_points() => {
                return boxes::minima(&target, &source, f, points.distance());
            }
            _ => {}
        }
        let (n, m) = self.shape();
        let block_minima = |rows| {
            let mut least = vec![f64::INFINITY; m];
            self.for_each_row(rows, |i, row| kernels::lower_to(&mut least, row, f[i]));
            least
        };
        let merged = kernels::map_blocks(kernels::row_blocks(n, m), block_minima).reduce(
            |mut least, other| {
                kernels::lower_to(&mut least, &other, 0.0);
                least
            },
        );
        merged.unwrap_or_default()
    }

    /// `min_j (C_ij - g_j)` for each row.
    pub(crate) fn row_minima(&self, g: &[f64]) -> Vec<f64> {
        match self {
            Self::Sparse(pairs) => return pairs.row_minima(g),
            Self::Points(points) if let Some([source, target]) = points.many_flat_points() => {
                return boxes::minima(&source, &target, g, points.distance());
            }
            _ => {}
        }
        let (n, m) = self.shape();
        let block_minima = |rows| {
            let mut least = Vec::new();
            self.for_each_row(rows, |_, row| least.push(kernels::min_difference(row, g)));
            least
        };
        kernels::map_blocks(kernels::row_blocks(n, m), block_minima).flatten().collect()
    }

    pub(crate) fn extent(&self) -> Extent {
        match self {
            Self::Matrix { values, .. } => {
                kernels::map_blocks(values.chunks(1 << 17), kernels::extent)
                    .fold(Extent::EMPTY, Extent::merge)
            }
            Self::Points(points) => points.extent(),
            Self::Singles(clouds) => clouds.bounds(),
            Self::Sparse(pairs) => pairs.extent(),
        }
    }

    pub(crate) fn borrowed(&self) -> Cost<'_> {
        match self {
            Self::Matrix { values, columns } => {
                Cost::Matrix { values: Cow::Borrowed(values), columns: *columns }
            }
            Self::Points(points) => Cost::Points(points.clone()),
            Self::Singles(clouds) => Cost::Singles(clouds.clone()),
            Self::Sparse(pairs) => Cost::Sparse(pairs.clone()),
        }
    }
}
