//! Optimal transport with order constraints (Lim, Wynter and Lim 2021).
//!
//! An *order* lists pinned cells `(row, column)`, from 0, the largest first: the paper's `i_1 j_1`
//! is the last.

mod bound;
mod cutting_planes;
mod dual_simplex;
mod dykstra;
pub(crate) mod first_order;
mod master;
mod projection;
mod ratio_test;
mod rounding;
pub mod search;
mod shortlists;
mod spanning;

use ndarray::{Array2, ArrayView2};

use crate::control::Monitor;
use crate::error::{require, require_entries, require_non_negative, require_positive};
use crate::kernels::arrays::{row_major, to_array};
use crate::macros::{named_enum, setters};
use crate::{Control, Error, Problem, Result, Solution};
use dual_simplex::DualSimplex;

/// A row and a column.
pub type Cell = (usize, usize);

named_enum! {
    /// An algorithm for [`solve`].
    #[derive(Default)]
    pub enum Method as "order-constrained method" {
        /// Exact: cutting planes on the pinned values around a dual network simplex, which takes a new basis from a
        /// primal one after a large change. It detects infeasibility. An iteration is a pivot, or one pass over many leaves.
        #[default]
        Auto = "auto",
        /// Algorithm 1: projected subgradient steps, each projected by Dykstra's method. It has no
        /// stopping rule, so it ends with `iteration-limit`, by default after 20 steps.
        Subgradient = "subgradient",
        /// ADMM between the marginals and the order, as in the authors' later code.
        Admm = "admm",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// On ADMM's two residuals (default: 1e-10), or on the last move of Dykstra's method (default:
    /// 1e-5), in the Frobenius norm and relative to the mass.
    pub tolerance: Option<f64>,
    /// ADMM's ρ. Default: scaled to the cost and the size.
    pub rho: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Auto, tolerance: None, rho: None }
    }
}

impl Settings {
    setters!(method: Method, tolerance: f64, rho: f64);
}

/// Minimises `<C, P>` over plans with marginals `a` and `b` in which the pinned entries decrease
/// along `order` and no other entry exceeds the last: problem (2). An empty order is plain transport.
///
/// The duals of `auto` are those of the whole linear program, so `aᵀf + bᵀg` bounds the cost from below.
/// If the order is infeasible they prove it: they are feasible for a cost of zero, and that sum is positive.
///
/// The first-order methods end by rounding onto the constraints (Lemmas 8 to 10). That needs a
/// strictly feasible plan, which the paper does not give; if none is found in time the order may stay
/// violated, and the status is then not `converged`. They cannot detect infeasibility.
///
/// Departures from the paper: Algorithm 1 does not count its start `a bᵀ` as a candidate, since that
/// can break the order; Dykstra's method stops on its last move; and the projections of Algorithm 2
/// and Proposition 2 and the divisor of Lemma 8 are corrected.
///
/// # Errors
/// If a pin is outside the matrix or repeated, a cost is infinite, or the masses differ.
pub fn solve(
    problem: &Problem,
    order: &[Cell],
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    let pins = pin_indices(order, problem.shape())?;
    settings
        .tolerance
        .map_or(Ok(()), |tolerance| require_non_negative("the tolerance", tolerance))?;
    settings.rho.map_or(Ok(()), |rho| require_positive("rho", rho))?;
    let stored = prepared(problem)?;
    let problem = stored.balanced()?;
    let (n, m) = problem.shape();
    let matrices = if settings.method == Method::Auto { 2 } else { 6 };
    crate::kernels::check_matrices("order-constrained transport", matrices, (n, m))?;
    match settings.method {
        Method::Auto => {
            let mut monitor = Monitor::new(control, pivot_limit(n + m, order.len()));
            let cost = problem.matrix()?;
            Ok(match DualSimplex::start(&problem, &cost, &mut monitor)? {
                Ok(simplex) => cutting_planes::solve(&problem, simplex, &pins, &mut monitor),
                Err(status) => Solution::without_plan(&problem, status, &monitor),
            })
        }
        Method::Subgradient => {
            first_order::subgradient(&problem, &pins, settings, &mut Monitor::new(control, 20))
        }
        Method::Admm => first_order::admm(
            &problem,
            &pins,
            settings,
            &mut Monitor::new(control, (2_000_000_000 / (n * m)).clamp(10_000, 1_000_000)),
        ),
    }
}

fn pivot_limit(nodes: usize, pins: usize) -> usize {
    100_000 + 2_000 * nodes * (pins + 1)
}

fn prepared<'p>(problem: &'p Problem) -> Result<Problem<'p>> {
    problem
        .require_finite_cost("finite, since the order-constrained solvers cannot forbid pairs")?;
    problem.stored()
}

/// The pins' places in the row-major matrix.
fn pin_indices(order: &[Cell], (n, m): (usize, usize)) -> Result<Vec<usize>> {
    for (k, &(i, j)) in order.iter().enumerate() {
        require(i < n, "a pinned row", i as f64, format!("below {n}, since rows count from 0"))?;
        require(
            j < m,
            "a pinned column",
            j as f64,
            format!("below {m}, since columns count from 0"),
        )?;
        if order[..k].contains(&(i, j)) {
            return Err(Error::unsupported(format!(
                "the cell ({i}, {j}) is pinned twice; name it once"
            )));
        }
    }
    Ok(order.iter().map(|&(i, j)| i * m + j).collect())
}

/// Whether two pins lie in one row or one column.
fn shares_a_line(order: &[Cell]) -> bool {
    let meets = |(k, pin): (usize, &Cell)| {
        order[..k].iter().any(|other| other.0 == pin.0 || other.1 == pin.1)
    };
    order.iter().enumerate().any(meets)
}

/// The nearest matrix that obeys `order`: the ePAVA projection of Algorithm 2, without its sort.
///
/// # Errors
/// If an entry is not finite, or a pin is outside the matrix or repeated.
pub fn project(matrix: ArrayView2<f64>, order: &[Cell]) -> Result<Array2<f64>> {
    require_entries("the matrix", matrix, "finite", f64::is_finite)?;
    let mut values = row_major(matrix).into_owned();
    projection::onto_order(&mut values, &pin_indices(order, matrix.dim())?, f64::MIN);
    Ok(to_array(matrix.dim(), values))
}

/// A lower bound on the optimum of [`solve`] from each row, or each column, on its own; +∞ if that
/// already shows the order to be infeasible.
///
/// It replaces (23), which is not a bound: that gives all pins one value, where a higher pin may take
/// more, and with unequal weights it caps that value too low.
///
/// # Errors
/// As [`solve`], and unless there is a pin and no two share a row or a column.
pub fn lower_bound(problem: &Problem, order: &[Cell]) -> Result<f64> {
    pin_indices(order, problem.shape())?;
    if order.is_empty() || shares_a_line(order) {
        return Err(Error::unsupported(
            "the lower bound needs at least one pin, and pins in different rows and columns",
        ));
    }
    let stored = prepared(problem)?;
    let problem = stored.balanced()?;
    let unlimited = Monitor::new(&Control::default(), 0);
    let relaxation =
        bound::Relaxation::new(&problem.matrix()?, problem.a(), problem.b(), &unlimited);
    Ok(relaxation.expect("nothing interrupts it").bound(order))
}
