//! Points that lie on a grid, as the pixels of an image do.

use super::boxes::{MOST_DIMENSIONS, Point};

/// A grid may have so many cells for each point; the others are empty.
const MOST_CELLS_PER_POINT: usize = 8;

/// All combinations of some coordinates on each axis, which need not be evenly spaced. Cells are numbered
/// with the last axis running fastest.
#[derive(Clone)]
pub(crate) struct Grid {
    /// Each ascending.
    pub(crate) axes: [Vec<f64>; MOST_DIMENSIONS],
}

impl Grid {
    /// The least grid that holds the points, if they fill enough of it.
    pub(crate) fn through<'p>(points: impl Iterator<Item = &'p Point> + Clone) -> Option<Self> {
        let most_cells = MOST_CELLS_PER_POINT * points.clone().count();
        let mut grid = Self { axes: Default::default() };
        for point in points {
            for (axis, &coordinate) in grid.axes.iter_mut().zip(point) {
                let place = axis.partition_point(|&tick| tick < coordinate);
                if axis.get(place) != Some(&coordinate) {
                    axis.insert(place, coordinate);
                }
            }
            // A line is a grid too, but sorting serves it better.
            if grid.cells() > most_cells || grid.sides().iter().any(|&side| side > 1 << 13) {
                return None;
            }
        }
        Some(grid)
    }

    pub(crate) fn sides(&self) -> [usize; MOST_DIMENSIONS] {
        self.axes.each_ref().map(Vec::len)
    }

    pub(crate) fn cells(&self) -> usize {
        self.sides().iter().product()
    }

    fn cell_at(&self, places: [usize; MOST_DIMENSIONS]) -> usize {
        self.sides().iter().zip(places).fold(0, |cell, (side, place)| cell * side + place)
    }

    /// The cell's place on each axis.
    pub(crate) fn places(&self, cell: usize) -> [usize; MOST_DIMENSIONS] {
        let [_, middle, last] = self.sides();
        [cell / (middle * last), cell / last % middle, cell % last]
    }

    pub(crate) fn cell_of(&self, point: &Point) -> usize {
        self.cell_at(std::array::from_fn(|k| self.axes[k].partition_point(|&tick| tick < point[k])))
    }

    /// The next cell along an axis.
    pub(crate) fn neighbour(&self, cell: usize, axis: usize) -> Option<usize> {
        let sides = self.sides();
        (self.places(cell)[axis] + 1 < sides[axis])
            .then(|| cell + sides[axis + 1..].iter().product::<usize>())
    }

    /// The grid with each two neighbouring coordinates merged, and for each cell the one that it joins.
    pub(crate) fn coarsened(&self) -> (Self, Vec<usize>) {
        let merged = |axis: &Vec<f64>| {
            axis.chunks(2).map(|pair| pair.iter().sum::<f64>() / pair.len() as f64).collect()
        };
        let coarse = Self { axes: self.axes.each_ref().map(merged) };
        let parents =
            (0..self.cells()).map(|cell| coarse.cell_at(self.places(cell).map(|place| place / 2)));
        let parents = parents.collect();
        (coarse, parents)
    }
}

/// The sums of `values` by their `parents`.
pub(crate) fn pooled<T: Copy + Default + std::ops::AddAssign>(
    values: &[T],
    parents: &[usize],
    count: usize,
) -> Vec<T> {
    let mut sums = vec![T::default(); count];
    parents.iter().zip(values).for_each(|(&parent, &value)| sums[parent] += value);
    sums
}
