//! A matrix of mass as a cloud of pixels.

use ndarray::Array2;
use ot_datasets::files::{FileSpec, read_matrix};
use ot_records::refuse;

use super::account::announce;
use crate::failure::Result;

pub(crate) struct Image {
    /// The row and the column of each pixel, row by row.
    pub(crate) pixels: Array2<f64>,
    /// With sum 1.
    pub(crate) masses: Vec<f64>,
}

impl Image {
    /// Says how it was read, after `indent`.
    pub(crate) fn read(indent: &str, file: &FileSpec) -> Result<Self> {
        let matrix = announce(indent, file, read_matrix(file)?);
        Self::new(&file.path.display().to_string(), &matrix)
    }

    /// `path` names it in an error.
    pub(crate) fn new(path: &str, matrix: &Array2<f64>) -> Result<Self> {
        let width = matrix.ncols();
        if let Some(((row, column), mass)) =
            matrix.indexed_iter().find(|(_, mass)| !(0.0..1e150).contains(*mass))
        {
            refuse!(
                "{path}: row {}, column {} has the mass {mass}; each must be finite and at least 0",
                row + 1,
                column + 1
            );
        }
        let total = matrix.sum();
        if total == 0.0 {
            refuse!("{path}: every pixel is 0, so there is no mass to move");
        }
        Ok(Self {
            pixels: Array2::from_shape_fn((matrix.len(), 2), |(pixel, axis)| {
                [pixel / width, pixel % width][axis] as f64
            }),
            masses: matrix.iter().map(|mass| mass / total).collect(),
        })
    }
}
