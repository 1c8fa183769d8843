//! Counterexamples to printed statements.

use ndarray::{Array1, Array2, Axis, array};
use ot_solvers::sum_of_norms::{self, Kernel, Settings};
use ot_solvers::{Control, Problem};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::failure::Result;
use crate::study::{Counterexample, errata};

errata! {
    /// A counterexample to a statement of the sum-of-norms paper, as printed and as repaired.
    "sum-of-norms-errata":
    SharedCost => shared_cost(),
    JustInTime => Counterexample { printed: scheme_error(true), repaired: scheme_error(false) },
    Separation => separation()?,
    UpperLimit => Limit { pairs: 1.0, ..Limit::RIGHT }.against_right(&[1.0 / 3.0; 3])?,
    KernelIndicator => Limit { across: 0.0, ..Limit::RIGHT }.against_right(&[1.0 / 3.0; 3])?,
    LargestLambda => Limit { pick: f64::max, ..Limit::RIGHT }.against_right(&[0.6, 0.3, 0.1])?,
}

/// The linear parts of the terms of (4.2), summed, over `<D, X>`.
fn shared_cost() -> Counterexample {
    let products = array![[1.0, 2.0, 3.0], [4.0, 0.0, 1.0], [2.0, 2.0, 5.0]] / 9.0;
    let summed = |share: f64| {
        let lines: [Array1<f64>; 2] = [0, 1].map(|axis| products.sum_axis(Axis(axis)));
        let pairs = (0..9).map(|pair| (pair / 3, pair % 3)).filter(|(l, k)| l != k);
        pairs
            .map(|(l, k)| lines.iter().map(|sums| share * (sums[l] + sums[k])).sum::<f64>())
            .sum::<f64>()
    };
    let others = 2.0;
    Counterexample {
        printed: summed(1.0 / (2.0 * others)) / products.sum(),
        repaired: summed(1.0 / (4.0 * others)) / products.sum(),
    }
}

/// The marginal error after 200 epochs of (4.4) and (E.1), with the sums of an 8 × 8 plan as its only
/// terms, and α = ρ = 0.5, which Theorem 4.1 allows.
fn scheme_error(with_factor: bool) -> f64 {
    const SIZE: usize = 8;
    let weight = 1.0 / SIZE as f64;
    // Each entry is in two of the 2 SIZE terms.
    let factor = if with_factor { SIZE as f64 } else { 1.0 };
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut plan = Array2::from_shape_fn((SIZE, SIZE), |_| rng.random::<f64>() * weight);
    let mut memories = [Array2::<f64>::zeros(plan.dim()), Array2::zeros(plan.dim())];
    for _ in 0..200 * 2 * SIZE {
        let side = rng.random_range(0..2_u32) as usize;
        let (axis, line) = (Axis(side), rng.random_range(0..SIZE as u32) as usize);
        let start = &plan.index_axis(axis, line) + &memories[side].index_axis(axis, line);
        let projected = &start + (weight - start.sum()) / SIZE as f64;
        let total = &memories[0].index_axis(axis, line) + &memories[1].index_axis(axis, line);
        let change = 0.5 * (&plan.index_axis(axis, line) - &projected) - 0.5 * factor * total;
        memories[side].index_axis_mut(axis, line).scaled_add(1.0, &change);
        plan.index_axis_mut(axis, line).assign(&projected);
        if plan.iter().any(|mass| mass.abs() > 1e100) {
            break;
        }
    }
    [0, 1].iter().map(|&axis| (plan.sum_axis(Axis(axis)) - weight).abs().sum()).sum()
}

/// Clusters of this many equal points.
const MEMBERS: usize = 2;

/// The mass that the optimal plan sends between unpaired clusters, with all-ones kernels.
fn stray_mass(centre_costs: &Array2<f64>, masses: &[f64], lambda: f64) -> Result<f64> {
    let size = MEMBERS * masses.len();
    let cost =
        Array2::from_shape_fn((size, size), |(i, j)| centre_costs[[i / MEMBERS, j / MEMBERS]]);
    let weights = Array1::from_shape_fn(size, |i| masses[i / MEMBERS] / MEMBERS as f64);
    let problem = Problem::new(cost.view())?.with_weights(weights.view(), weights.view())?;
    let ones = Kernel::from_matrix(Array2::ones(cost.dim()).view())?;
    let settings = Settings::new(lambda).tolerance(1e-10);
    let plan = sum_of_norms::solve(&problem, &ones, &ones, &settings, &Control::default())?.plan;
    let mut stray = 0.0;
    plan.for_each_entry(|i, j, mass| stray += if i / MEMBERS == j / MEMBERS { 0.0 } else { mass });
    Ok(stray)
}

/// The least stray mass over a range of λ, if (3.1) promises recovery for clusters of radius 0.
fn separation() -> Result<Counterexample> {
    let (sources, targets) = ([0.0_f64, 1.0], [0.6, 0.4]);
    let distances = Array2::from_shape_fn((2, 2), |(i, j)| (sources[i] - targets[j]).abs());
    let mut least = f64::INFINITY;
    for power in -4..=2 {
        least = least.min(stray_mass(&distances, &[0.5; 2], 10_f64.powi(power))?);
    }
    let if_promised = |unpaired: f64| if unpaired > distances[[0, 0]] { least } else { 0.0 };
    Ok(Counterexample {
        printed: if_promised(sources[1] - sources[0]),
        repaired: if_promised(distances[[0, 1]]),
    })
}

/// A reading of Theorem 3.2's upper limit of λ.
struct Limit {
    /// How often (2.3) counts each pair.
    pairs: f64,
    /// The R of the formula, for a kernel that is 1 everywhere.
    across: f64,
    /// Which of the `Λ_αβ` is Λ.
    pick: fn(f64, f64) -> f64,
}

impl Limit {
    const RIGHT: Self = Self { pairs: 2.0, across: 1.0, pick: f64::min };

    /// The stray mass just below this limit and just below the right one, where δ = 1 and Δ = 0.
    fn against_right(&self, masses: &[f64]) -> Result<Counterexample> {
        let costs = 1.0 - Array2::<f64>::eye(masses.len());
        let stray = |limit: &Self| stray_mass(&costs, masses, 0.97 * limit.lambda(masses));
        Ok(Counterexample { printed: stray(self)?, repaired: stray(&Self::RIGHT)? })
    }

    fn lambda(&self, masses: &[f64]) -> f64 {
        let clusters = masses.len();
        let share =
            |cluster: usize, other: usize| masses[cluster] / masses[cluster].hypot(masses[other]);
        let total = |cluster: usize| {
            (0..clusters)
                .filter(|&other| other != cluster)
                .map(|other| share(cluster, other))
                .sum::<f64>()
        };
        let of_pair = |(p, q): (usize, usize)| {
            (self.across * (total(p) + share(q, p)) + total(q) + share(p, q)).recip()
        };
        let pairs =
            (0..clusters * clusters).map(|k| (k / clusters, k % clusters)).filter(|(p, q)| p != q);
        pairs.map(of_pair).reduce(self.pick).unwrap_or_default()
            / (self.pairs * (MEMBERS as f64).sqrt())
    }
}
