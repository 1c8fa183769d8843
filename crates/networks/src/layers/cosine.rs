//! Rows scaled to length 1, whose products are cosines.

use ndarray::{Array1, Axis};

use crate::matrix::{Matrix, Real};

/// Keeps a row of zeros, which ReLU can give, from dividing by 0.
const LEAST_SQUARE: Real = 1e-12;

pub(crate) struct Directions {
    pub(crate) units: Matrix,
    lengths: Array1<Real>,
}

impl Directions {
    pub(crate) fn new(vectors: &Matrix) -> Self {
        let lengths = vectors.map_axis(Axis(1), |row| (row.dot(&row) + LEAST_SQUARE).sqrt());
        Self { units: vectors / &lengths.view().insert_axis(Axis(1)), lengths }
    }

    pub(crate) fn backward(&self, mut of_units: Matrix) -> Matrix {
        for ((mut slope, unit), &length) in
            of_units.rows_mut().into_iter().zip(self.units.rows()).zip(&self.lengths)
        {
            let along = slope.dot(&unit);
            slope.scaled_add(-along, &unit);
            slope /= length;
        }
        of_units
    }
}
