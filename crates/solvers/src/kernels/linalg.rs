//! Dense algebra on row-major slices, through faer.
//!
//! faer always runs on one thread here; large products are split into fixed blocks instead, which
//! keeps the results independent of the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::{Accum, MatMut, MatRef, Par};

/// A row-major slice as a matrix; use `.transpose()` on the result for the other layout.
pub(crate) fn view<T>(values: &[T], columns: usize) -> MatRef<'_, T> {
    MatRef::from_row_major_slice(values, values.len() / columns, columns)
}

pub(crate) fn view_mut(values: &mut [f64], columns: usize) -> MatMut<'_, f64> {
    MatMut::from_row_major_slice_mut(values, values.len() / columns, columns)
}

/// `out = factor · left · right` on one thread, with `out` row-major.
pub(crate) fn product_into<T: faer::traits::RealField>(
    out: &mut [T],
    factor: T,
    left: MatRef<T>,
    right: MatRef<T>,
) {
    let out = MatMut::from_row_major_slice_mut(out, left.nrows(), right.ncols());
    faer::linalg::matmul::matmul(out, Accum::Replace, left, right, factor, Par::Seq);
}

/// `out += left · right` on one thread.
pub(crate) fn add_product(out: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(out, Accum::Add, left, right, 1.0, Par::Seq);
}

/// `left · right`, row-major, on all threads.
pub(crate) fn product(left: MatRef<f64>, right: MatRef<f64>) -> Vec<f64> {
    const MIN_FLOPS: usize = 1 << 22;
    let (n, m) = (left.nrows(), right.ncols());
    let mut out = vec![0.0; n * m];
    if out.is_empty() {
        return out;
    }
    let blocks = (n * m * left.ncols() / MIN_FLOPS).min(n / 96).clamp(1, 16);
    let height = n.div_ceil(1 << blocks.ilog2());
    super::for_blocks(out.chunks_mut(height * m).enumerate(), |(block, out)| {
        product_into(out, 1.0, left.subrows(block * height, out.len() / m), right);
    });
    out
}

/// The Cholesky factor of a symmetric positive definite matrix.
pub(crate) struct Cholesky {
    factor: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// Reads the upper triangle of the row-major `matrix`; `None` unless it is positive definite.
    pub(crate) fn new(mut matrix: Vec<f64>, size: usize) -> Option<Self> {
        let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
            size,
            Par::Seq,
            Default::default(),
        ));
        let lower = MatMut::from_column_major_slice_mut(&mut matrix, size, size);
        let stack = MemStack::new(&mut scratch);
        llt::factor::cholesky_in_place(
            lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(Self { factor: matrix, size })
    }

    pub(crate) fn solve_in_place(&self, x: &mut [f64]) {
        let column = |j: usize| &self.factor[j * self.size..][j..self.size];
        for j in 0..self.size {
            x[j] /= column(j)[0];
            let known = x[j];
            super::add_scaled(&mut x[j + 1..], -known, &column(j)[1..]);
        }
        for j in (0..self.size).rev() {
            x[j] = (x[j] - super::dot(&x[j + 1..], &column(j)[1..])) / column(j)[0];
        }
    }
}

/// The LU factors of a square matrix, with partial pivoting.
pub(crate) struct Lu(faer::linalg::solvers::PartialPivLu<f64>);

impl Lu {
    pub(crate) fn new(matrix: Vec<f64>, size: usize) -> Self {
        Self(view(&matrix, size).partial_piv_lu())
    }

    pub(crate) fn solve_in_place(&self, x: &mut [f64]) {
        let size = x.len();
        let column = MatMut::from_column_major_slice_mut(x, size, 1);
        faer::linalg::solvers::Solve::solve_in_place(&self.0, column);
    }
}

/// Solves a system of a few unknowns by elimination with partial pivoting, for all right-hand sides
/// (the columns of `right`) at once. Returns false if it is singular.
///
/// At these sizes a call into faer costs more than the arithmetic.
pub(crate) fn solve_small(matrix: &mut [f64], size: usize, right: &mut [f64]) -> bool {
    let width = right.len() / size.max(1);
    for k in 0..size {
        let pivot = (k..size)
            .max_by(|&p, &q| matrix[p * size + k].abs().total_cmp(&matrix[q * size + k].abs()))
            .unwrap_or(k);
        let leading = matrix[pivot * size + k];
        if leading == 0.0 || !leading.is_finite() {
            return false;
        }
        (k..size).for_each(|j| matrix.swap(k * size + j, pivot * size + j));
        (0..width).for_each(|j| right.swap(k * width + j, pivot * width + j));
        for i in (0..size).filter(|&i| i != k) {
            let factor = matrix[i * size + k] / leading;
            (k..size).for_each(|j| matrix[i * size + j] -= factor * matrix[k * size + j]);
            (0..width).for_each(|j| right[i * width + j] -= factor * right[k * width + j]);
        }
    }
    for k in 0..size {
        (0..width).for_each(|j| right[k * width + j] /= matrix[k * size + k]);
    }
    right.iter().all(|value| value.is_finite())
}

/// The eigenvalues of a symmetric matrix, ascending, and its eigenvectors in columns.
pub(crate) fn symmetric_eigen<T: faer::traits::RealField + Default>(
    matrix: &[T],
    size: usize,
) -> Option<(Vec<T>, faer::Mat<T>)> {
    use faer::linalg::evd;
    let (mut values, mut vectors) = (vec![T::default(); size], faer::Mat::zeros(size, size));
    let mut scratch = MemBuffer::new(evd::self_adjoint_evd_scratch::<T>(
        size,
        evd::ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    ));
    let (matrix, diagonal) = (
        MatRef::from_column_major_slice(matrix, size, size),
        faer::diag::DiagMut::from_slice_mut(&mut values),
    );
    evd::self_adjoint_evd(
        matrix,
        diagonal,
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    Some((values, vectors))
}
