//! The convex problems with norms in their objectives, certified by their duals.

use ndarray::{Array2, ArrayView2};
use ot_solvers::adaptation::l1l2;
use ot_solvers::sum_of_norms::{self, Kernel};
use ot_solvers::{Classes, Control, group_sparse};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::arithmetic::{
    Checked, at_most, blocks, exact_plan, negative_entropy, norm, sum, transport_cost,
};
use crate::instance::Instance;

fn sum_of_block_norms(instance: &Instance, labels: &[usize], plan: &Array2<f64>) -> f64 {
    sum(blocks(instance, labels, plan).into_iter().map(|block| norm(block.into_iter())))
}

pub(crate) fn group_sparse(instance: &mut Instance) -> Checked {
    let gamma = instance.parameter("gamma", 1e-3);
    let rho = *[0.0, 0.2, 0.6, 0.8, 0.99].choose(&mut instance.rng).unwrap();
    instance.note("rho", rho);
    let labels = instance.labels();
    let classes = Classes::new(&labels);
    let method = instance.method();
    let answer = instance.solve(|problem, units| {
        let of_squares = gamma * (1.0 - rho) * units.cost / units.mass;
        let of_norms = gamma * rho * units.cost;
        let gamma = of_squares + of_norms;
        let settings = group_sparse::Settings::new(gamma, of_norms / gamma).method(method);
        group_sparse::solve(problem, &classes, &settings, &Control::default())
    })?;
    answer.meets_marginals(instance, 1e-6)?;

    let q = gamma * (1.0 - rho);
    let tau = gamma * rho;
    let conjugate = |block: Vec<f64>| {
        let z = norm(block.into_iter().map(|reduced| reduced.min(0.0)));
        (z - tau).max(0.0).powi(2) / (2.0 * q)
    };
    let reduced = blocks(instance, &labels, &answer.reduced(&instance.cost));
    let dual = answer.dual_value(instance) - sum(reduced.into_iter().map(conjugate));
    let primal = transport_cost(&instance.cost, &answer.plan)
        + 0.5 * q * answer.plan.pow2().sum()
        + tau * sum_of_block_norms(instance, &labels, &answer.plan);
    let allowance = 1e-9 * primal + 1e-14 * answer.dual_size(instance);
    at_most("the objective's error", (answer.solution.objective - dual).abs(), allowance)?;
    // The plan is optimal for its own marginals.
    at_most("the gap", (primal - answer.priced_error(instance) - dual).abs(), allowance)
}

pub(crate) fn l1l2(instance: &mut Instance) -> Checked {
    let eta = instance.parameter("eta", 1e-4);
    let lambda = instance.parameter("lambda", 1e-3);
    let labels = instance.labels();
    let classes = Classes::new(&labels);
    let method = instance.method();
    let answer = instance.solve(|problem, units| {
        let settings = l1l2::Settings::new(eta * units.cost, lambda * units.cost).method(method);
        l1l2::solve(problem, &classes, &settings, &Control::default().max_iterations(20_000))
    })?;
    answer.meets_marginals(instance, 1e-9)?;

    let primal = transport_cost(&instance.cost, &answer.plan)
        + eta * negative_entropy(&answer.plan)
        + lambda * sum_of_block_norms(instance, &labels, &answer.plan);
    let reduced = blocks(instance, &labels, &answer.reduced(&instance.cost));
    let least_mass = |block: Vec<f64>| least_mass(&block, eta, lambda);
    let dual = answer.dual_value(instance) + eta * (1.0 - sum(reduced.into_iter().map(least_mass)));
    let allowance = 1.01e-9 * primal.abs().max(eta) + 1e-14 * answer.dual_size(instance);
    at_most("the objective's error", (answer.solution.objective - primal).abs(), allowance)?;
    at_most("the gap", (primal - answer.priced_error(instance) - dual).abs(), allowance)
}

/// The least `Σ exp(-(reduced + λu) / η)` over `|u| ≤ 1`, which is a block's term in the dual of l1l2.
///
/// At the optimum `w = λu/η` is proportional to the masses: `w + ln w = t - reduced/η` for one `t`.
fn least_mass(reduced: &[f64], eta: f64, lambda: f64) -> f64 {
    let exponents: Vec<f64> = reduced.iter().filter(|r| r.is_finite()).map(|r| -r / eta).collect();
    let Some(top) = exponents.iter().copied().reduce(f64::max) else { return 0.0 };
    let radius = lambda / eta;
    let shares = |t: f64| exponents.iter().map(move |exponent| omega(t + (exponent - top)));
    let least_share = radius / (exponents.len() as f64).sqrt();
    let mut low = least_share + least_share.ln() - 1.0;
    let mut high = radius + radius.ln() + 1.0;
    for _ in 0..50 {
        let middle = low.midpoint(high);
        if norm(shares(middle)) > radius { high = middle } else { low = middle }
    }
    let onto_sphere = radius / norm(shares(low));
    exponents.iter().zip(shares(low)).map(|(exponent, w)| (exponent - onto_sphere * w).exp()).sum()
}

/// Wright's ω: the `w` with `w + ln w = z`, by Newton's method on `ln w`.
fn omega(z: f64) -> f64 {
    let mut log = if z > 1.0 { z.ln() } else { z };
    for _ in 0..if z < -40.0 { 0 } else { 6 } {
        log -= (log.exp() + log - z) / (log.exp() + 1.0);
    }
    log.exp()
}

/// A kernel's matrix between the points of one side; `None` is no kernel.
fn draw_kernel(instance: &mut Instance, points: &Array2<f64>) -> Option<Array2<f64>> {
    let len = points.nrows();
    let kind =
        *["gaussian", "classes", "sparse", "ones", "none"].choose(&mut instance.rng).unwrap();
    let kind = if len > 1000 { "none" } else { kind };
    let kind = if instance.fixed("unit kernels").is_some() { "ones" } else { kind };
    instance.note("kernel", kind);
    let entry = |(l, k): (usize, usize)| match kind {
        "gaussian" => (-(&points.row(l) - &points.row(k)).pow2().sum() / 0.1).exp(),
        "classes" => f64::from(l % 3 == k % 3),
        "sparse" if instance.rng.random_bool(0.9) => 0.0,
        "sparse" => instance.rng.random(),
        _ => 1.0,
    };
    (kind != "none").then(|| Array2::from_shape_fn((len, len), entry))
}

fn weighted_distances(kernel: Option<&Array2<f64>>, lines: ArrayView2<f64>) -> f64 {
    let pairs = kernel
        .into_iter()
        .flat_map(|kernel| kernel.indexed_iter())
        .filter(|(_, weight)| **weight > 0.0);
    sum(pairs.map(|((l, k), weight)| weight * norm((&lines.row(l) - &lines.row(k)).into_iter())))
}

/// The solution does not hold the duals of the pairs, so its bound `aᵀf + bᵀg` is tested against rival plans.
pub(crate) fn sum_of_norms(instance: &mut Instance) -> Checked {
    let lambda = instance.parameter("lambda", 1e-4);
    let rows = draw_kernel(instance, &instance.source.clone());
    let columns = draw_kernel(instance, &instance.target.clone());
    let kernel = |matrix: &Option<Array2<f64>>, len| match matrix {
        Some(matrix) => Kernel::from_matrix(matrix.view()).unwrap(),
        None => Kernel::zero(len),
    };
    let (n, m) = instance.cost.dim();
    let kernels = [kernel(&rows, n), kernel(&columns, m)];
    let method = instance.method();
    let answer = instance.solve(|problem, units| {
        let settings = sum_of_norms::Settings::new(lambda * units.cost).method(method);
        sum_of_norms::solve(problem, &kernels[0], &kernels[1], &settings, &Control::default())
    })?;
    answer.meets_marginals(instance, 1e-12)?;

    let objective = |plan: &Array2<f64>| {
        let norms = weighted_distances(rows.as_ref(), plan.view())
            + weighted_distances(columns.as_ref(), plan.t());
        transport_cost(&instance.cost, plan) + lambda * norms
    };
    let primal = objective(&answer.plan);
    let bound = answer.dual_value(instance);
    let rounding = 1e-12 + 1e-13 * answer.dual_size(instance);
    at_most(
        "the objective's error",
        (answer.solution.objective - primal).abs(),
        1e-9 * primal + rounding,
    )?;
    at_most("the gap", primal - bound, 1e-6 * primal + rounding)?;
    let plain = exact_plan(&instance.cost, &instance.a, &instance.b);
    let independent = Array2::from_shape_fn((n, m), |(i, j)| instance.a[i] * instance.b[j]);
    for rival in [plain, independent] {
        for share in [1.0, 1e-2, 1e-4, 0.0] {
            let value = objective(&(share * &rival + (1.0 - share) * &answer.plan));
            at_most("the bound's excess over a plan", bound - value, 1e-9 * primal + rounding)?;
        }
    }
    Ok(())
}
