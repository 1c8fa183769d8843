//! The entropic plan of a cost, with uniform weights, differentiated through Sinkhorn's iterations.

use ndarray::{Array1, Array2, Axis};

use crate::matrix::{Matrix, Real};

/// In double precision, in which the kernel of a cost from 0 to 2 cannot underflow for η from 0.005 on.
pub(crate) struct Transport {
    eta: f64,
    kernel: Array2<f64>,
    /// The scalings `u = a / (K v)` and `v = b / (Kᵀ u)` of each iteration, as rows; `v` starts with ones.
    u: Array2<f64>,
    v: Array2<f64>,
}

// `Real` is `f64` in tests.
#[allow(clippy::useless_conversion, clippy::unnecessary_cast)]
impl Transport {
    pub(crate) fn new(cost: &Matrix, eta: f64, iterations: usize) -> Self {
        let (n, m) = cost.dim();
        let kernel = cost.mapv(|cost| (-f64::from(cost) / eta).exp());
        let (mut u, mut v) = (Array2::zeros((iterations, n)), Array2::zeros((iterations + 1, m)));
        v.row_mut(0).fill(1.0);
        for t in 0..iterations {
            for (i, row) in kernel.rows().into_iter().enumerate() {
                u[[t, i]] = 1.0 / (n as f64 * row.dot(&v.row(t)));
                v.row_mut(t + 1).scaled_add(u[[t, i]], &row);
            }
            v.row_mut(t + 1).mapv_inplace(|sum| 1.0 / (m as f64 * sum));
        }
        Self { eta, kernel, u, v }
    }

    fn exact_plan(&self) -> Array2<f64> {
        let last = self.u.nrows();
        &self.kernel * &self.u.row(last - 1).insert_axis(Axis(1)) * self.v.row(last)
    }

    pub(crate) fn plan(&self) -> Matrix {
        self.exact_plan().mapv(|mass| mass as Real)
    }

    /// It works with the gradients of the logarithms of K, u and v.
    pub(crate) fn backward(&self, of_plan: &Matrix) -> Matrix {
        let (n, m) = self.kernel.dim();
        let mut of_kernel = self.exact_plan() * of_plan.mapv(f64::from);
        let mut of_u = of_kernel.sum_axis(Axis(1));
        let mut of_v = of_kernel.sum_axis(Axis(0));
        let mut shares = Array1::zeros(m);
        for t in (0..self.u.nrows()).rev() {
            // Each entry's share of its column's sum is m u K v, and of its row's n u K v with the v before.
            let pulls = &of_v * &self.v.row(t + 1) * -(m as f64);
            of_v.fill(0.0);
            for (i, (row, mut of_row)) in
                self.kernel.rows().into_iter().zip(of_kernel.rows_mut()).enumerate()
            {
                let u = self.u[[t, i]];
                ndarray::azip!((share in &mut shares, &entry in &row, &pull in &pulls) *share = u * entry * pull);
                let pull = -(of_u[i] + shares.sum()) * n as f64 * u;
                ndarray::azip!((sum in &mut of_row, of_v in &mut of_v, &share in &shares, &entry in &row, &v in &self.v.row(t)) {
                    *sum += share + pull * entry * v;
                    *of_v += pull * entry * v;
                });
            }
            of_u.fill(0.0);
        }
        of_kernel.mapv(|slope| (-slope / self.eta) as Real)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::differences::assert_gradient;

    #[test]
    fn the_plan_of_two_points_is_the_one_worked_by_hand() {
        let plan = Transport::new(&array![[0.0, 1.0], [1.0, 0.0]], 0.5, 3).plan();
        assert!((plan[[0, 1]] - 0.5 / (1.0 + 2.0_f64.exp())).abs() < 1e-15);
    }

    #[test]
    fn the_gradient_through_few_or_many_iterations_matches_finite_differences() {
        let weights = array![[1.0, -2.0, 0.5], [0.3, 0.7, -1.0]];
        for iterations in [1, 3, 40] {
            assert_gradient(&[0.1, 0.9, 0.4, 0.5, 0.2, 0.45], |cost, gradient| {
                let transport = Transport::new(
                    &Matrix::from_shape_vec((2, 3), cost.to_vec()).unwrap(),
                    0.1,
                    iterations,
                );
                gradient.copy_from_slice(transport.backward(&weights).as_slice().unwrap());
                (transport.plan() * &weights).sum()
            });
        }
    }
}
