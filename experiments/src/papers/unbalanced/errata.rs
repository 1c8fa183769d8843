//! Counterexamples to printed statements. All have λ = 1.

use ndarray::{Array2, array};
use ot_solvers::unbalanced::{self, Method, Penalty, Projection, Rule, Settings, Snapshot};
use ot_solvers::{Control, Solution};

use super::Histograms;
use crate::failure::Result;
use crate::study::{Counterexample, errata};

errata! {
    /// A counterexample to a statement of the safe-screening paper, as printed and as repaired.
    "unbalanced-errata":
    L2Penalty => l2_penalty()?,
    TvDual => tv_dual()?,
    Rescaling => rescaling()?,
    Shifting => shifting()?,
    Ball => ball()?,
    DualBox => dual_box()?,
    Cross => cross(),
    Deletion => deletion()?,
    PlaneNormal => plane_normal()?,
    EllipseMaximum => ellipse_maximum(),
    SecondPlane => second_plane()?,
}

/// A problem with its exact solution.
struct Solved {
    histograms: Histograms,
    settings: Settings,
    solution: Solution,
    /// Those of the rows, then of the columns.
    duals: Vec<f64>,
}

impl Solved {
    fn new(penalty: Penalty, a: &[f64], b: &[f64], cost: Array2<f64>) -> Result<Self> {
        let histograms = Histograms { a: a.to_vec().into(), b: b.to_vec().into(), cost };
        let settings = Settings::new(penalty, 1.0);
        let solution = unbalanced::solve(&histograms.problem()?, &settings, &Control::default())?;
        let duals = solution.row_duals.iter().chain(&solution.column_duals).copied().collect();
        Ok(Self { histograms, settings, solution, duals })
    }

    /// One entry carries mass, and the second row and column stay empty.
    fn with_empty_lines() -> Result<Self> {
        Self::new(Penalty::L2, &[0.5; 2], &[0.5; 2], array![[0.1, 2.0], [2.0, 2.0]])
    }

    fn weights(&self) -> impl Iterator<Item = f64> {
        self.histograms.a.iter().chain(&self.histograms.b).copied()
    }

    fn dual_value(&self, duals: &[f64]) -> f64 {
        let nodes = duals.iter().zip(self.weights());
        nodes.map(|(&theta, y)| self.settings.penalty.dual_term(theta, y)).sum()
    }

    /// The duality gap that is left at the optimal plan with these duals.
    fn gap(&self, duals: &[f64]) -> f64 {
        self.histograms.primal(&self.settings, &self.solution.plan) - self.dual_value(duals)
    }

    /// `θ_u + θ_v` at the optimum.
    fn sums(&self) -> Array2<f64> {
        let rows = self.histograms.a.len();
        Array2::from_shape_fn(self.histograms.cost.dim(), |(i, j)| {
            self.duals[i] + self.duals[rows + j]
        })
    }

    fn snapshot(&self, projection: Projection) -> Result<Snapshot> {
        let settings = self.settings.clone().projection(projection);
        Ok(Snapshot::new(&self.histograms.problem()?, &self.solution.plan, &settings)?)
    }
}

fn largest<'v>(values: impl IntoIterator<Item = &'v f64>) -> f64 {
    values.into_iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// The least primal value less the greatest dual one.
fn l2_penalty() -> Result<Counterexample> {
    let solved = Solved::new(Penalty::L2, &[1.0], &[0.5], array![[0.2]])?;
    // Without the ½ the primal is twice that of the halved cost.
    let halved = Solved::new(Penalty::L2, &[1.0], &[0.5], array![[0.1]])?;
    let primal = 2.0 * halved.histograms.primal(&halved.settings, &halved.solution.plan);
    Ok(Counterexample {
        printed: (primal - solved.dual_value(&solved.duals)).abs(),
        repaired: solved.gap(&solved.duals).abs(),
    })
}

/// The largest size of an optimal dual, of which the two forms say different things.
fn tv_dual() -> Result<Counterexample> {
    let solved = Solved::new(Penalty::TotalVariation, &[2.0], &[1.0], array![[0.5]])?;
    let size = solved.duals.iter().fold(0.0, |size: f64, theta| size.max(theta.abs()));
    Ok(Counterexample { printed: size, repaired: size })
}

/// The gap at the optimum after its duals are rescaled.
fn rescaling() -> Result<Counterexample> {
    let solved =
        Solved::new(Penalty::L2, &[1.0, 0.1], &[0.1, 1.0], array![[0.01, 2.0], [0.01, 0.01]])?;
    let divisor = largest(&(solved.sums() / &solved.histograms.cost).abs()).max(1.0);
    let rescaled: Vec<f64> = solved.duals.iter().map(|theta| theta / divisor).collect();
    Ok(Counterexample {
        printed: solved.gap(&rescaled),
        repaired: solved.snapshot(Projection::Rescaling)?.gap(),
    })
}

/// The gap at the optimum after its duals are shifted.
fn shifting() -> Result<Counterexample> {
    let solved = Solved::with_empty_lines()?;
    let violations = solved.sums() - &solved.histograms.cost;
    let lines = violations.rows().into_iter().chain(violations.columns());
    let shifted: Vec<f64> =
        solved.duals.iter().zip(lines).map(|(theta, line)| theta - largest(line) / 2.0).collect();
    Ok(Counterexample {
        printed: solved.gap(&shifted),
        repaired: solved.snapshot(Projection::Shifting)?.gap(),
    })
}

/// By how much the squared distance from the duals 0 to the optimal ones exceeds its bound.
fn ball() -> Result<Counterexample> {
    let solved = Solved::with_empty_lines()?;
    let squared: f64 = solved.duals.iter().map(|theta| theta * theta).sum();
    let rise = solved.dual_value(&solved.duals) - solved.dual_value(&[0.0; 4]);
    Ok(Counterexample { printed: squared + 2.0 * rise, repaired: squared - 2.0 * rise })
}

/// By how much `Low` exceeds the optimal dual, from duals that are infeasible and then from their shift.
fn dual_box() -> Result<Counterexample> {
    let solved = Solved::new(Penalty::Kl { epsilon: 0.0 }, &[1.0], &[1.0], array![[1.0]])?;
    let excess = |theta: f64| {
        // Without the one node the other has no mass, which costs its weight.
        let k = solved.dual_value(&[theta; 2]) - solved.settings.penalty.value(0.0, 1.0);
        (-1.0 / (k - 1.0)).ln() - solved.duals[0]
    };
    let infeasible = 2.0;
    let shift = (2.0 * infeasible - solved.histograms.cost[[0, 0]]) / 2.0;
    Ok(Counterexample { printed: excess(infeasible), repaired: excess(infeasible - shift) })
}

/// The entries in the cross of one entry of a 3 × 4 matrix.
fn cross() -> Counterexample {
    let count = |joins: fn(bool, bool) -> bool| {
        (0..12).filter(|p| joins(p / 4 == 1, p % 4 == 2)).count() as f64
    };
    Counterexample {
        printed: count(|row, column| row && column),
        repaired: count(|row, column| row || column),
    }
}

/// The optimal mass in the deleted entries.
fn deletion() -> Result<Counterexample> {
    let solved = Solved::with_empty_lines()?;
    let settings = solved.settings.clone().method(Method::Fista).rule(Rule::Gap).period(1);
    let problem = solved.histograms.problem()?;
    let mask =
        unbalanced::solve_with_survivors(&problem, &settings, &Control::default())?.survivors;
    let plan = solved.solution.plan.to_dense()?;
    let mass_where = |kept: bool| {
        plan.indexed_iter()
            .filter(|&(cell, _)| mask[cell] == kept)
            .map(|entry| entry.1)
            .sum::<f64>()
    };
    Ok(Counterexample { printed: mass_where(true), repaired: mass_where(false) + 0.0 })
}

/// By how much the optimal duals lie beyond the plane of the only entry.
fn plane_normal() -> Result<Counterexample> {
    let solved = Solved::new(Penalty::L2, &[0.5], &[0.5], array![[0.2]])?;
    let mass = solved.solution.plan.to_dense()?[[0, 0]];
    let sum = solved.sums()[[0, 0]];
    let offset = solved.histograms.cost[[0, 0]] * mass;
    Ok(Counterexample { printed: sum - offset, repaired: mass * sum - offset })
}

/// By how much the largest `q₁ + q₂` on the ellipse `q₁² + 3 q₂² = 1` exceeds its formula.
fn ellipse_maximum() -> Counterexample {
    let [first, second] = [1.0_f64, 3.0];
    let sum_at = |step: u32| {
        let (sine, cosine) = (f64::from(step) * 1e-4).sin_cos();
        cosine / first.sqrt() + sine / second.sqrt()
    };
    let found = (0..63_000).map(sum_at).fold(0.0, f64::max);
    Counterexample {
        printed: found - 2.0 / (first + second).sqrt(),
        repaired: found - (first.recip() + second.recip()).sqrt(),
    }
}

/// The error of the maximum for an entry whose cross is empty, without and with the second plane.
fn second_plane() -> Result<Counterexample> {
    let solved = Solved::with_empty_lines()?;
    let snapshot = solved.snapshot(Projection::Shifting)?;
    let nodes = snapshot.feasible_duals().iter().zip(solved.weights());
    let ends: Vec<[f64; 2]> = nodes.map(|(&theta, y)| [theta, y]).collect();
    let radius = ends.iter().map(|[theta, y]| (theta - y).powi(2)).sum::<f64>().sqrt() / 2.0;
    let centre = |node: usize| ends[node][0].midpoint(ends[node][1]);
    let in_ball = centre(1) + centre(3) + radius * std::f64::consts::SQRT_2;
    // With an empty cross the second plane is Sa's only one.
    let right = snapshot.region(Rule::Sa)?.maximum((1, 1));
    let found = snapshot.region(Rule::SaCtp)?.maximum((1, 1));
    Ok(Counterexample { printed: (in_ball - right).abs(), repaired: (found - right).abs() })
}
