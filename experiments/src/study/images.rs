//! An image or a volume of mass, as a cloud of pixels.

use ndarray::{Array2, ArrayD, Dimension};
use ot_datasets::files::FileSpec;
use ot_datasets::files::together::read_image;
use ot_records::refuse;

use super::account::announce;
use crate::failure::Result;

pub(crate) struct Image {
    /// The coordinates of each pixel, row by row.
    pub(crate) pixels: Array2<f64>,
    /// With sum 1.
    pub(crate) masses: Vec<f64>,
}

impl Image {
    /// Says how it was read, after `indent`.
    pub(crate) fn read(indent: &str, file: &FileSpec) -> Result<Self> {
        let matrix = announce(indent, file, read_image(file)?);
        Self::new(&file.path.display().to_string(), &matrix)
    }

    /// `path` names it in an error.
    pub(crate) fn new(path: &str, matrix: &ArrayD<f64>) -> Result<Self> {
        if let Some((place, mass)) =
            matrix.indexed_iter().find(|(_, mass)| !(0.0..1e150).contains(*mass))
        {
            let along = ["row", "column", "layer"].iter().zip(place.slice());
            let place: Vec<String> =
                along.map(|(axis, index)| format!("{axis} {}", index + 1)).collect();
            refuse!(
                "{path}: {} has the mass {mass}; each must be finite and at least 0",
                place.join(", ")
            );
        }
        let total = matrix.sum();
        if total == 0.0 {
            refuse!("{path}: every pixel is 0, so there is no mass to move");
        }
        let shape = matrix.shape();
        let coordinate = |(pixel, axis): (usize, usize)| {
            (pixel / shape[axis + 1..].iter().product::<usize>() % shape[axis]) as f64
        };
        Ok(Self {
            pixels: Array2::from_shape_fn((matrix.len(), shape.len()), coordinate),
            masses: matrix.iter().map(|mass| mass / total).collect(),
        })
    }
}
