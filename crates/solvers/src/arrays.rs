//! Between row-major slices and `ndarray`.

use ndarray::{Array2, ArrayView2};

pub(crate) fn to_array(shape: (usize, usize), values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec(shape, values).expect("the buffer was sized for this shape")
}

/// The entries in row-major order, borrowed if they already lie so.
pub(crate) fn row_major(matrix: ArrayView2<'_, f64>) -> std::borrow::Cow<'_, [f64]> {
    match matrix.to_slice() {
        Some(values) => values.into(),
        None => matrix.iter().copied().collect(),
    }
}
