//! Counterexamples to printed statements.

use ndarray::{Array2, Axis, array};
use ot_datasets::generators::standard_normal;
use ot_solvers::entropic::screenkhorn::{self, Budget, Screened};
use ot_solvers::{Control, Metric, Problem, cost_matrix};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::failure::Result;
use crate::study::{Counterexample, errata};

errata! {
    /// A counterexample to a statement of the Screenkhorn paper, as printed and as repaired.
    "screenkhorn-errata":
    UpperBound => upper_bound()?,
    FullBudget => full_budget()?,
    EuclideanCost => euclidean_cost()?,
}

/// With uniform weights and η = 1.
fn screened(cost: &Array2<f64>, budget: usize) -> Result<Screened> {
    let settings = screenkhorn::Settings::new(1.0, Budget::Points(budget, budget));
    Ok(screenkhorn::solve(&Problem::new(cost.view())?, &settings, &Control::default())?)
}

fn small_cost() -> Array2<f64> {
    array![[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 3.0]]
}

/// The largest scaling of a kept row over the upper bound (7).
fn upper_bound() -> Result<Counterexample> {
    let cost = small_cost();
    let kernel = cost.mapv(|entry| (-entry).exp());
    let Screened { solution, epsilon, kappa, .. } = screened(&cost, 2)?;
    // With uniform weights the lines of least kernel sum are kept.
    let kept = |axis: usize| {
        let sums = kernel.sum_axis(Axis(1 - axis));
        let mut lines = [0, 1, 2];
        lines.sort_by(|&p, &q| sums[p].total_cmp(&sums[q]));
        lines[..2].to_vec()
    };
    let scaling = kept(0).iter().map(|&i| solution.row_duals[i].exp()).fold(0.0, f64::max);
    let over_bound = |entries: &Array2<f64>| {
        let least = entries.fold(f64::INFINITY, |least, &entry| least.min(entry));
        scaling / (epsilon / kappa).max((1.0 / 3.0) / (3.0 * epsilon * least))
    };
    let kept_rows = kernel.select(Axis(0), &kept(0));
    Ok(Counterexample {
        printed: over_bound(&kept_rows.select(Axis(1), &kept(1))),
        repaired: over_bound(&kept_rows),
    })
}

/// ε at the full budget.
fn full_budget() -> Result<Counterexample> {
    let cost = small_cost();
    let kernel = cost.mapv(|entry| (-entry).exp());
    let least_ratio = |axis: usize| {
        kernel.sum_axis(Axis(axis)).fold(f64::INFINITY, |least, sum| least.min(1.0 / 3.0 / sum))
    };
    Ok(Counterexample {
        printed: (least_ratio(0) * least_ratio(1)).powf(0.25),
        repaired: screened(&cost, 3)?.epsilon,
    })
}

/// ε at a budget of 50 on Figure 2's clouds.
fn euclidean_cost() -> Result<Counterexample> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let source = standard_normal((500, 2), &mut rng);
    // The Cholesky factor of a correlation of -0.8.
    let target = standard_normal((500, 2), &mut rng).dot(&array![[1.0, -0.8], [0.0, 0.6]]) + 3.0;
    let epsilon = |metric| -> Result<f64> {
        Ok(screened(&cost_matrix(source.view(), target.view(), metric)?, 50)?.epsilon)
    };
    Ok(Counterexample {
        printed: epsilon(Metric::Euclidean)?,
        repaired: epsilon(Metric::SquaredEuclidean)?,
    })
}
