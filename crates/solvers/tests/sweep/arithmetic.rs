//! The checks that several problems share.

use ndarray::{Array1, Array2, Axis};
use ot_solvers::{Control, Problem, Solution, Status, exact};

use crate::instance::Instance;

/// A check's result; the error says what is wrong.
pub(crate) type Checked<T = ()> = Result<T, String>;

/// Fails on NaN too.
pub(crate) fn at_most(what: &str, found: f64, limit: f64) -> Checked {
    if found <= limit { Ok(()) } else { Err(format!("{what} is {found:e}, above {limit:e}")) }
}

/// A converged solution, with its plan as a matrix.
pub(crate) struct Answer {
    pub(crate) solution: Solution,
    pub(crate) plan: Array2<f64>,
}

impl Answer {
    pub(crate) fn new(result: ot_solvers::Result<Solution>) -> Checked<Self> {
        let solution = result.map_err(|error| format!("refused: {error}"))?;
        let Solution { status, iterations, marginal_error, gap, .. } = solution;
        if status != Status::Converged {
            return Err(format!(
                "{status} after {iterations} iterations, marginal error {marginal_error:e}, gap {gap:?}"
            ));
        }
        let plan = solution.plan.to_dense().unwrap();
        if !plan.iter().all(|mass| mass.is_finite() && *mass >= 0.0) {
            return Err("the plan has an entry that is negative or not finite".into());
        }
        if !solution.row_duals.iter().chain(&solution.column_duals).all(|dual| dual.is_finite()) {
            return Err("a dual is not finite".into());
        }
        let mass = sum(plan.iter().copied());
        // The marginal error of a quadrature includes the bound on that of its sums.
        let is_quadrature = solution.route().to_string().contains("quadrature");
        let allowance = 1e-11 * mass + if is_quadrature { 0.5 * marginal_error } else { 0.0 };
        at_most("the reported mass's error", (solution.mass - mass).abs(), allowance)?;
        Ok(Self { solution, plan })
    }

    pub(crate) fn row_masses(&self) -> Array1<f64> {
        self.plan.rows().into_iter().map(|row| sum(row.iter().copied())).collect()
    }

    pub(crate) fn column_masses(&self) -> Array1<f64> {
        self.plan.axis_iter(Axis(1)).map(|column| sum(column.iter().copied())).collect()
    }

    /// Returns the L1 error of both marginals, if it is within the tolerance.
    pub(crate) fn meets_marginals(&self, instance: &Instance, tolerance: f64) -> Checked<f64> {
        let error = (self.row_masses() - &instance.a).abs().sum()
            + (self.column_masses() - &instance.b).abs().sum();
        at_most("the marginal error", error, tolerance + 1e-14)?;
        Ok(error)
    }

    /// `C_ij - f_i - g_j`.
    pub(crate) fn reduced(&self, cost: &Array2<f64>) -> Array2<f64> {
        let Solution { row_duals, column_duals, .. } = &self.solution;
        Array2::from_shape_fn(cost.dim(), |(i, j)| cost[[i, j]] - row_duals[i] - column_duals[j])
    }

    /// `aᵀf + bᵀg`.
    pub(crate) fn dual_value(&self, instance: &Instance) -> f64 {
        let rows = &instance.a * &self.solution.row_duals;
        let columns = &instance.b * &self.solution.column_duals;
        sum(rows.into_iter().chain(columns))
    }

    /// `aᵀ|f| + bᵀ|g|`, which sets the rounding of every dual value.
    pub(crate) fn dual_size(&self, instance: &Instance) -> f64 {
        instance.a.dot(&self.solution.row_duals.abs())
            + instance.b.dot(&self.solution.column_duals.abs())
    }

    /// `fᵀ(P1 - a) + gᵀ(Pᵀ1 - b)`: what the plan's error in the marginals adds to its value.
    pub(crate) fn priced_error(&self, instance: &Instance) -> f64 {
        (self.row_masses() - &instance.a).dot(&self.solution.row_duals)
            + (self.column_masses() - &instance.b).dot(&self.solution.column_duals)
    }
}

/// Neumaier's compensated sum.
pub(crate) fn sum(values: impl Iterator<Item = f64>) -> f64 {
    let mut total = 0.0_f64;
    let mut lost = 0.0;
    for value in values {
        let next = total + value;
        lost +=
            if total.abs() >= value.abs() { total - next + value } else { value - next + total };
        total = next;
    }
    if total.is_finite() { total + lost } else { total }
}

/// `<C, P>`, in which a forbidden pair without mass costs nothing.
pub(crate) fn transport_cost(cost: &Array2<f64>, plan: &Array2<f64>) -> f64 {
    sum(cost.iter().zip(plan).filter(|(_, mass)| **mass > 0.0).map(|(cost, mass)| cost * mass))
}

/// A rival plan for other solvers to beat. Exact transport has its own proof in the sweep.
pub(crate) fn exact_plan(cost: &Array2<f64>, a: &Array1<f64>, b: &Array1<f64>) -> Array2<f64> {
    let problem = Problem::new(cost.view()).unwrap().with_weights(a.view(), b.view()).unwrap();
    let solution = exact::solve(&problem, &Default::default(), &Control::default()).unwrap();
    solution.plan.into_dense().unwrap()
}

/// `Σ P log P`.
pub(crate) fn negative_entropy(plan: &Array2<f64>) -> f64 {
    sum(plan.iter().filter(|mass| **mass > 0.0).map(|mass| mass * mass.ln()))
}

/// The entries of each block: the part of one column in one class, without rows or columns of no weight.
pub(crate) fn blocks(instance: &Instance, labels: &[usize], matrix: &Array2<f64>) -> Vec<Vec<f64>> {
    let classes = labels.iter().max().unwrap() + 1;
    let mut blocks = vec![Vec::new(); classes * matrix.ncols()];
    for ((i, j), &value) in matrix.indexed_iter() {
        if instance.a[i] > 0.0 && instance.b[j] > 0.0 {
            blocks[j * classes + labels[i]].push(value);
        }
    }
    blocks
}

pub(crate) fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}
