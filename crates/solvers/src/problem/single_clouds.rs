//! Squared distances between borrowed points of single precision, in many dimensions.

use ndarray::ArrayView2;

use super::metric::Metric;
use super::point_cost::PointCost;
use crate::Result;
use crate::kernels::arrays::to_array;
use crate::kernels::linalg::{product_into, view};
use crate::kernels::{self, Extent};

/// In fewer dimensions the solve, and not the product, takes the time.
const LEAST_DIMENSIONS: usize = 128;
/// Products are added up in single precision over so many coordinates, which bounds their rounding.
const RUN: usize = 512;
/// Within these squared lengths, no product overflows, and what underflows is far below the rounding.
const SQUARES: std::ops::Range<f64> = 1e-20..1e30;

#[derive(Debug)]
pub(crate) struct SingleClouds<'a> {
    dimension: usize,
    coordinates: [&'a [f32]; 2],
    squares: [Vec<f64>; 2],
}

impl<'a> SingleClouds<'a> {
    /// `None` for clouds that are better widened, which also finds what is wrong with them.
    pub(crate) fn new(points: [ArrayView2<'a, f32>; 2]) -> Option<Self> {
        let [(n, dimension), (m, other)] = points.map(|cloud| cloud.dim());
        if dimension != other
            || dimension < LEAST_DIMENSIONS
            || !kernels::is_storable(n.saturating_mul(m))
        {
            return None;
        }
        let coordinates = [points[0].to_slice()?, points[1].to_slice()?];
        let squares = coordinates.map(|cloud| {
            cloud.chunks_exact(dimension).map(kernels::single_square).collect::<Vec<_>>()
        });
        let is_in_range = |squares: &Vec<f64>| {
            let extent = kernels::extent(squares);
            extent.bounded && SQUARES.contains(&extent.max)
        };
        squares.iter().all(is_in_range).then_some(Self { dimension, coordinates, squares })
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.squares[0].len(), self.squares[1].len())
    }

    pub(crate) fn widened(&self) -> Result<PointCost> {
        let [source, target] = self.coordinates.map(|cloud| {
            let widened = cloud.iter().map(|&coordinate| f64::from(coordinate)).collect();
            to_array((cloud.len() / self.dimension, self.dimension), widened)
        });
        PointCost::new(source.view(), target.view(), Metric::SquaredEuclidean)
    }

    /// In double precision.
    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        let point = |side: usize, index: usize| {
            &self.coordinates[side][index * self.dimension..][..self.dimension]
        };
        kernels::single_squared_distance(point(0, i), point(1, j))
    }

    fn radii(&self) -> [f64; 2] {
        self.squares.each_ref().map(|squares| kernels::max_abs(squares).sqrt())
    }

    pub(crate) fn bounds(&self) -> Extent {
        let [source, target] = self.radii();
        Extent { min: 0.0, max: 1.001 * (source + target).powi(2), bounded: true }
    }

    /// No estimate of a cost is further from it.
    pub(crate) fn rounding(&self) -> f64 {
        let [source, target] = self.radii();
        let of_products =
            (self.dimension.min(RUN) + 1) as f64 * f64::from(f32::EPSILON) * source * target;
        of_products + self.dimension as f64 * f64::EPSILON * self.bounds().max
    }

    /// A lower bound on each cost, within twice [`Self::rounding`] of it.
    pub(crate) fn lower_bounds(&self) -> Result<Vec<f64>> {
        const BLOCK_ROWS: usize = 1024;
        let ((n, m), dimension) = (self.shape(), self.dimension);
        let [source, target] = self.coordinates.map(|cloud| view(cloud, dimension));
        let height = n.div_ceil(n.div_ceil(BLOCK_ROWS));
        let rounding = self.rounding();
        let mut bounds = kernels::zeros(n, m)?;
        kernels::for_blocks(bounds.chunks_mut(height * m).enumerate(), |(block, bounds)| {
            let (first, count) = (block * height, bounds.len() / m);
            let shifted: Vec<f64> =
                self.squares[0][first..][..count].iter().map(|square| square - rounding).collect();
            kernels::add_outer_sum(bounds, &shifted, &self.squares[1]);
            let mut products = vec![0.0; bounds.len()];
            for start in (0..dimension).step_by(RUN) {
                let run = RUN.min(dimension - start);
                let rows = source.submatrix(first, start, count, run);
                product_into(&mut products, -2.0, rows, target.subcols(start, run).transpose());
                kernels::add_singles(bounds, &products);
            }
        });
        Ok(bounds)
    }
}
