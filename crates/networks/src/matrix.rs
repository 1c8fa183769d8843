//! Matrices and their products.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

#[cfg(not(test))]
pub type Real = f32;
/// Finite differences need the digits.
#[cfg(test)]
pub type Real = f64;

/// A row for each word, pixel or example.
pub type Matrix = Array2<Real>;

fn for_faer(matrix: ArrayView2<'_, Real>) -> MatRef<'_, Real> {
    let (rows, columns) = matrix.dim();
    let entries = matrix.to_slice_memory_order().expect("a factor is contiguous");
    if matrix.is_standard_layout() {
        MatRef::from_row_major_slice(entries, rows, columns)
    } else {
        MatRef::from_column_major_slice(entries, rows, columns)
    }
}

/// On one thread, so that the sums are the same on any number of them.
pub(crate) fn add_product(
    sum: ArrayViewMut2<Real>,
    left: ArrayView2<Real>,
    right: ArrayView2<Real>,
) {
    let (rows, columns) = sum.dim();
    let entries = sum.into_slice().expect("a sum is stored by rows");
    // faer is fastest into a matrix that is stored by columns, which the transposed sum is.
    let transposed = MatMut::from_column_major_slice_mut(entries, columns, rows);
    matmul(
        transposed,
        Accum::Add,
        for_faer(right).transpose(),
        for_faer(left).transpose(),
        1.0,
        Par::Seq,
    );
}

pub(crate) fn product(left: ArrayView2<Real>, right: ArrayView2<Real>) -> Matrix {
    let mut sum = Matrix::zeros((left.nrows(), right.ncols()));
    add_product(sum.view_mut(), left, right);
    sum
}

/// The entries of a matrix that is stored by rows, as all that the layers make are.
pub(crate) fn entries(matrix: &Matrix) -> &[Real] {
    matrix.as_slice().expect("it is stored by rows")
}

pub(crate) fn entries_mut(matrix: &mut Matrix) -> &mut [Real] {
    matrix.as_slice_mut().expect("it is stored by rows")
}

/// Runs plain loops, marked `#[inline(always)]`, with the widest vectors of this CPU. That changes no result.
#[inline(always)]
pub(crate) fn vectorised(body: impl FnOnce()) {
    pulp::Arch::new().dispatch(body);
}

/// The exponential is `(exp(x / 64))⁶⁴` with a Taylor series, since a library's would keep loops from being vectorised.
#[inline(always)]
pub(crate) fn sigmoid(value: Real) -> Real {
    let small = -value.clamp(-20.0, 20.0) / 64.0;
    // The excess over 1 keeps its digits when it is squared.
    let mut excess = 0.0;
    for order in (1..=7).rev() {
        excess = small * (1.0 / order as Real) * (1.0 + excess);
    }
    for _ in 0..6 {
        excess *= 2.0 + excess;
    }
    1.0 / (2.0 + excess)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sigmoid_has_single_precision_everywhere() {
        for value in (-400..400).map(|k| Real::from(k) / 10.0) {
            assert!((sigmoid(value) - 1.0 / (1.0 + (-value).exp())).abs() < 1e-8, "{value}");
        }
    }
}
