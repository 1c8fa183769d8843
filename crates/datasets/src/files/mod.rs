//! Reads matrices, vectors and labels from files as people save them.
//!
//! The format is recognised from the contents: delimited text, LIBSVM, Matrix Market, NPY, NPZ, MAT 4, 5
//! and 7.3, HDF5, IDX or PNG, each also gzipped or bzipped. [`Loaded::description`] says what was read and left
//! out. Where two readings are plausible, there is an error or one of [`Loaded::warnings`], with the option
//! that settles it.

pub(crate) mod bytes;
mod frame;
mod hdf5;
mod idx;
mod image;
mod known;
mod labels;
mod libsvm;
mod loaded;
mod market;
mod mat4;
mod mat5;
mod names;
pub(crate) mod notes;
mod npy;
mod numbers;
mod pairs;
mod side;
pub(crate) mod source;
mod sparse;
mod spec;
mod table;
pub(crate) mod text;
#[doc(hidden)]
pub mod together;
pub(crate) mod variable;

use ndarray::{Array1, Array2};

pub use loaded::Loaded;
pub use npy::write_npy_header;
pub use spec::FileSpec;
pub use text::decode_text;

use crate::{Result, Samples};
use side::{Reader, Side};

/// Reads a matrix. Columns of text, dates or ids are left out.
///
/// # Errors
/// If the file cannot be read, is damaged or ambiguous, or exceeds a limit.
pub fn read_matrix(spec: &FileSpec) -> Result<Loaded<Array2<f64>>> {
    let Loaded { value, description, open_width, warnings } = read_samples(spec, None, &[])?;
    Ok(Loaded { value: value.points, description, open_width, warnings })
}

/// Reads `expected` numbers, given as a row, a column, or a named column or variable.
///
/// # Errors
/// As [`read_matrix`], and if the count differs.
pub fn read_vector(spec: &FileSpec, expected: usize) -> Result<Loaded<Array1<f64>>> {
    side::read_weights(spec, expected, &[])
}

/// Reads `expected` labels. `1` and `1.0` are one label, but `007` and `1.10` keep their zeros.
///
/// # Errors
/// As [`read_vector`].
pub fn read_labels(spec: &FileSpec, expected: usize) -> Result<Loaded<Vec<String>>> {
    side::read_labels(spec, expected, &[])
}

/// Reads points, and their labels if `labels` is given or the file is in LIBSVM format.
///
/// A column of the points' own file that `labels` or one of `others` (weights, say) names is not a feature.
///
/// # Errors
/// As [`read_matrix`] and [`read_labels`].
pub fn read_samples(
    points: &FileSpec,
    labels: Option<&FileSpec>,
    others: &[&FileSpec],
) -> Result<Loaded<Samples>> {
    let mut reader = Reader::open(Side { points, labels, weights: None }, others)?;
    reader.read()?;
    reader.settle_by_lengths(None);
    reader.finish()
}
