//! A plan's marginals and cost, taken from the plan itself.

use super::plan::Factors;
use crate::{Plan, Problem, SparseCost, kernels};

/// The share of the mass by which two ways to add up the same plan may differ.
pub(crate) const ROUNDING: f64 = 1e-14;

/// A plan with its marginals and cost. A plan with a negative entry has the cost NaN.
pub(crate) struct Measured {
    plan: Plan,
    rows: Vec<f64>,
    columns: Vec<f64>,
    cost: f64,
    /// The L1 distance by which the true marginals may differ from these.
    uncertainty: f64,
}

impl Measured {
    /// `cost` is the row-major cost matrix.
    pub(crate) fn new(plan: Plan, cost: &[f64]) -> Self {
        let m = plan.shape().1;
        Self::by(plan, |i, j| cost[i * m + j])
    }

    /// `cost` gives the cost of a row and a column.
    pub(crate) fn by(plan: Plan, cost: impl Fn(usize, usize) -> f64) -> Self {
        let (n, m) = plan.shape();
        let mut rows = vec![0.0; n];
        let mut columns = vec![0.0; m];
        let mut total = 0.0;
        plan.for_each_entry(|i, j, mass| {
            rows[i] += mass;
            columns[j] += mass;
            total += if mass < 0.0 { f64::NAN } else { mass * cost(i, j) };
        });
        Self { plan, rows, columns, cost: total, uncertainty: 0.0 }
    }

    /// The plan `diag(x) K diag(y)`, for a kernel with an entry for each pair of a sparse cost.
    pub(crate) fn of_scaled_pairs(
        pairs: &SparseCost,
        kernel: &[f64],
        x: &[f64],
        y: &[f64],
    ) -> Self {
        let (n, m) = pairs.shape();
        let mut sums = Sums { rows: Vec::with_capacity(n), columns: vec![0.0; m], cost: 0.0 };
        let mut entries = Vec::with_capacity(kernel.len());
        for (i, x) in x.iter().enumerate() {
            let (mut sent, mut paid) = (0.0, 0.0);
            entries.extend(pairs.row(i).iter().zip(&kernel[pairs.places(i..i + 1)]).map(
                |(pair, entry)| {
                    let mass = entry * y[pair.column as usize] * x;
                    sums.columns[pair.column as usize] += mass;
                    sent += mass;
                    paid += mass * pair.cost;
                    (pair.row, pair.column, mass)
                },
            ));
            sums.rows.push(sent);
            sums.cost += paid;
        }
        sums.of_plan(Plan::sorted((n, m), entries), x, y)
    }

    /// Turns a kernel of exponentials into the plan `diag(x) K diag(y)`, and adds up what it writes.
    pub(crate) fn of_scaled_kernel(
        problem: &Problem,
        mut kernel: Vec<f64>,
        x: &[f64],
        y: &[f64],
    ) -> Self {
        let (n, m) = problem.shape();
        let blocks = kernel.chunks_mut(kernels::block_rows(n, m) * m);
        let sums = Sums::over_blocks(problem, blocks, |block, k, i, costs, columns| {
            kernels::plan_row(&mut block[k * m..][..m], x[i], y, costs, columns)
        });
        sums.of_plan(Plan::dense((n, m), kernel), x, y)
    }

    /// Forms each row as the plan will whenever it is read.
    pub(crate) fn of_factors(problem: &Problem, factors: Factors) -> Self {
        let (n, m) = problem.shape();
        let scratch = kernels::row_blocks(n, m).map(|_| vec![0.0; m]);
        let sums = Sums::over_blocks(problem, scratch, |row, _, i, costs, columns| {
            factors.form_row(i, costs, row, columns)
        });
        let [x, y] = [&factors.x, &factors.y].map(Vec::clone);
        sums.of_plan(Plan::factored(factors), &x, &y)
    }

    /// For a plan with too many entries to visit, whose sums come from a faster formula. That rounds
    /// each exponent in another way than the plan does, which the check must allow for.
    pub(crate) fn by_formula(
        factors: Factors,
        rows: Vec<f64>,
        columns: Vec<f64>,
        cost: f64,
    ) -> Self {
        let size_of = |duals: &[f64], masses: &[f64]| -> f64 {
            duals.iter().zip(masses).map(|(dual, mass)| dual.abs() * mass).sum()
        };
        let size = size_of(&factors.f, &rows) + size_of(&factors.g, &columns) + cost.abs();
        let uncertainty = 2.0 * f64::EPSILON * size / factors.eta;
        Self { plan: Plan::factored(factors), rows, columns, cost, uncertainty }
    }

    /// For a plan whose sums were taken by matrix products in double precision, of factors that are not negative.
    pub(crate) fn by_products(plan: Plan, rows: Vec<f64>, columns: Vec<f64>, cost: f64) -> Self {
        let uncertainty = ROUNDING * kernels::sum(&rows);
        Self { plan, rows, columns, cost, uncertainty }
    }

    /// For a formula whose marginals may be off by this L1 distance too.
    pub(crate) fn within(self, error: f64) -> Self {
        Self { uncertainty: self.uncertainty + error, ..self }
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn into_plan(self) -> Plan {
        self.plan
    }

    pub(crate) fn rows(&self) -> &[f64] {
        &self.rows
    }

    pub(crate) fn columns(&self) -> &[f64] {
        &self.columns
    }

    pub(crate) fn cost(&self) -> f64 {
        self.cost
    }

    pub(crate) fn mass(&self) -> f64 {
        kernels::sum(&self.rows)
    }

    pub(crate) fn uncertainty(&self) -> f64 {
        self.uncertainty
    }

    /// At least `|P 1 - a|₁ + |Pᵀ 1 - b|₁`.
    pub(crate) fn marginal_error(&self, problem: &Problem) -> f64 {
        kernels::l1_distance(&self.rows, problem.a())
            + kernels::l1_distance(&self.columns, problem.b())
            + self.uncertainty
    }
}

/// What one pass over a plan's rows adds up.
struct Sums {
    rows: Vec<f64>,
    columns: Vec<f64>,
    cost: f64,
}

impl Sums {
    /// `form_row` gets a block's storage, the row's place in the block and in the plan, its costs and the column
    /// sums so far. It returns the row's mass and cost.
    fn over_blocks<B: Send>(
        problem: &Problem,
        storage: impl Iterator<Item = B>,
        form_row: impl Fn(&mut B, usize, usize, &[f64], &mut [f64]) -> (f64, f64) + Sync,
    ) -> Self {
        let (n, m) = problem.shape();
        let mut rows = vec![0.0; n];
        let masses = rows.chunks_mut(kernels::block_rows(n, m));
        let blocks = kernels::row_blocks(n, m).zip(storage).zip(masses);
        // The cost is summed as one more column.
        let mut columns =
            kernels::sum_over_blocks(blocks, m + 1, |((range, mut storage), masses), sums| {
                let first = range.start;
                problem.cost().for_each_row(range, |i, costs| {
                    let (mass, cost) = form_row(&mut storage, i - first, i, costs, &mut sums[..m]);
                    masses[i - first] = mass;
                    sums[m] += cost;
                });
            });
        let cost = columns.pop().unwrap_or_default();
        Self { rows, columns, cost }
    }

    /// The entries of a scaled kernel have the signs of its scalings `x` and `y`.
    fn of_plan(self, plan: Plan, x: &[f64], y: &[f64]) -> Measured {
        let has_negative_entry = x.iter().chain(y).any(|&scaling| scaling < 0.0);
        let cost = if has_negative_entry { f64::NAN } else { self.cost };
        Measured { plan, rows: self.rows, columns: self.columns, cost, uncertainty: 0.0 }
    }
}
