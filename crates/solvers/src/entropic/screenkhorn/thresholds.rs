//! The budget, and the thresholds ε and κ that it gives.

use crate::error::require;
use crate::{Error, Problem, Result, kernels};

/// Masses beyond `exp` of this leave no room for sums and products.
const LARGEST_LOG: f64 = 650.0;

/// How many rows and columns are optimised.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// `n_b` rows and `m_b` columns.
    Points(usize, usize),
    /// `ceil(n / d)` rows and `ceil(m / d)` columns.
    Decimation(f64),
}

impl Budget {
    pub(crate) fn check(self, (n, m): (usize, usize)) -> Result<()> {
        match self {
            Self::Points(rows, columns) => {
                require(
                    (1..=n).contains(&rows),
                    "the row budget",
                    rows as f64,
                    format!("between 1 and {n}, the number of rows"),
                )?;
                require(
                    (1..=m).contains(&columns),
                    "the column budget",
                    columns as f64,
                    format!("between 1 and {m}, the number of columns"),
                )
            }
            Self::Decimation(factor) => require(
                factor >= 1.0 && factor.is_finite(),
                "the decimation factor",
                factor,
                "finite and at least 1",
            ),
        }
    }

    pub(super) fn points(self, (n, m): (usize, usize)) -> (usize, usize) {
        match self {
            Self::Points(rows, columns) => (rows.min(n), columns.min(m)),
            Self::Decimation(factor) => {
                ((n as f64 / factor).ceil() as usize, (m as f64 / factor).ceil() as usize)
            }
        }
    }
}

/// ε and κ of (5). Either can be far outside the range of a double.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    pub(super) log_epsilon: f64,
    pub(super) log_kappa: f64,
}

impl Thresholds {
    /// Those of a full budget.
    pub(super) const NONE: Self = Self { log_epsilon: f64::NEG_INFINITY, log_kappa: 0.0 };

    /// From the least kept ratios of weight to kernel sum, ξ of the rows and ζ of the columns.
    fn new(log_xi: f64, log_zeta: f64) -> Self {
        Self { log_epsilon: 0.25 * (log_xi + log_zeta), log_kappa: 0.5 * (log_zeta - log_xi) }
    }

    /// For the kernel `exp(exponents)`, of any range. It is an error if the plan's mass would overflow.
    pub(super) fn in_logarithms(
        problem: &Problem,
        exponents: &[f64],
        budget: Budget,
    ) -> Result<Self> {
        let (n, m) = problem.shape();
        let kept = budget.points((n, m));
        if kept == (n, m) {
            return Ok(Self::NONE);
        }
        let row_sums: Vec<f64> = exponents.chunks_exact(m).map(kernels::log_sum_exp).collect();
        let column_sums: Vec<f64> =
            kernels::transposed(exponents, m).chunks_exact(n).map(kernels::log_sum_exp).collect();
        let least_kept = |weights: &[f64], sums: &[f64], count: usize| {
            let ratios: Vec<f64> =
                weights.iter().zip(sums).map(|(weight, sum)| weight.ln() - sum).collect();
            largest(&ratios, count).1
        };
        let thresholds = Self::new(
            least_kept(problem.a(), &row_sums, kept.0),
            least_kept(problem.b(), &column_sums, kept.1),
        );
        let of_floors = 2.0 * thresholds.log_epsilon + kernels::log_sum_exp(&row_sums);
        let log_mass = of_floors.max(problem.mass().ln() + thresholds.log_kappa.abs());
        if log_mass <= LARGEST_LOG {
            return Ok(thresholds);
        }
        Err(Error::unsupported(format!(
            "with this budget Screenkhorn's plan has a mass of about 1e{:.0}, which is beyond double precision; raise η, normalise the cost, or keep all points",
            log_mass / std::f64::consts::LN_10
        )))
    }
}

/// The indices of the `count` largest values, ascending, and the least of those values.
pub(super) fn largest(values: &[f64], count: usize) -> (Vec<usize>, f64) {
    let mut order: Vec<usize> = (0..values.len()).collect();
    let last = *order
        .select_nth_unstable_by(count - 1, |&p, &q| values[q].total_cmp(&values[p]).then(p.cmp(&q)))
        .1;
    order.truncate(count);
    order.sort_unstable();
    (order, values[last])
}
