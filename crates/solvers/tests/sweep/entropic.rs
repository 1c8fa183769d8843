//! The problems whose plan is `exp((f_i + g_j - C_ij) / η)`. That form with the right marginals is optimal.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use ot_solvers::adaptation::lpl1;
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::named::{Arguments, Kind, Recipe, Value};
use ot_solvers::{Classes, Control, Problem, Solution, entropic};
use rand::Rng;

use crate::arithmetic::{Answer, Checked, at_most, negative_entropy, transport_cost};
use crate::instance::{Instance, Units};

/// Checks the plan's form, up to the rounding of each exponent.
pub(crate) fn has_gibbs_form(
    instance: &Instance,
    answer: &Answer,
    cost: &Array2<f64>,
    eta: f64,
) -> Checked {
    let reduced = answer.reduced(cost);
    let mut excess = 0.0;
    for ((i, j), &mass) in answer.plan.indexed_iter() {
        let weighted = instance.a[i] > 0.0 && instance.b[j] > 0.0;
        let expected = if weighted { (-reduced[[i, j]] / eta).exp() } else { 0.0 };
        let size = answer.solution.row_duals[i].abs() + answer.solution.column_duals[j].abs();
        let rounding = 1e-12 + 1e-15 * size / eta;
        excess += ((mass - expected).abs() - rounding * mass).max(0.0);
    }
    at_most("the distance from the Gibbs form", excess, 1e-10 * answer.plan.sum())
}

fn has_objective(answer: &Answer, expected: f64, tolerance: f64) -> Checked {
    let error = (answer.solution.objective - expected).abs();
    at_most("the objective's error", error, tolerance * (expected.abs() + 1.0))
}

pub(crate) fn entropic(instance: &mut Instance) -> Checked {
    let eta = instance.parameter("eta", 1e-5);
    let tolerance = instance.fixed("tolerance").unwrap_or(1e-9);
    let method = instance.method();
    let batch = instance.fixed("histograms").map(|count| histograms(instance, count as usize));
    let answer = instance.solve(|problem, units| {
        let eta = eta * units.cost;
        let together =
            batch.as_ref().and_then(|batch| first_of_batch(problem, eta, &(batch * units.mass)));
        let settings = entropic::Settings::new(eta).method(method).tolerance(tolerance);
        together.map_or_else(|| entropic::solve(problem, &settings, &Control::default()), Ok)
    })?;
    let error = answer.meets_marginals(instance, tolerance)?;
    at_most("the error beyond the one reported", error - answer.solution.marginal_error, 1e-12)?;
    has_gibbs_form(instance, &answer, &instance.cost, eta)?;
    let cost = transport_cost(&instance.cost, &answer.plan);
    has_objective(&answer, cost + eta * negative_entropy(&answer.plan), tolerance)
}

/// The instance's column weights, and others like them.
fn histograms(instance: &mut Instance, count: usize) -> Array2<f64> {
    let mut all = Array2::zeros((count, instance.b.len()));
    for (k, mut row) in all.rows_mut().into_iter().enumerate() {
        let own = if k == 0 {
            instance.b.clone()
        } else {
            instance.b.map(|b| b * instance.rng.random_range(0.5..2.0))
        };
        row.assign(&(&own / own.sum()));
    }
    all
}

fn first_of_batch(problem: &Problem, eta: f64, histograms: &Array2<f64>) -> Option<Solution> {
    let arguments = Arguments::from([("eta".into(), Value::Number(eta))]);
    let recipe = Recipe::new(Kind::Entropic, "auto", None, &arguments).unwrap();
    recipe.solve_together(problem, histograms.view(), &Control::default()).swap_remove(0)
}

/// The last round must solve entropic transport for the cost that the round before it gives.
pub(crate) fn lpl1(instance: &mut Instance) -> Checked {
    let eta = instance.parameter("eta", 1e-4);
    let lambda = instance.parameter("lambda", 1e-4);
    let labels = instance.labels();
    let classes = Classes::new(&labels);
    let after = |rounds| {
        let classes = &classes;
        move |problem: &Problem, units: Units| {
            let settings = lpl1::Settings::new(eta * units.cost, lambda * units.cost);
            lpl1::solve(problem, classes, &settings.rounds(rounds), &Control::default())
        }
    };
    let roots = |plan: &Array2<f64>| {
        let mut masses = Array2::zeros((labels.iter().max().unwrap() + 1, plan.ncols()));
        plan.indexed_iter().for_each(|((i, j), mass)| masses[[labels[i], j]] += mass);
        masses.mapv(|mass: f64| (mass + 1e-3).sqrt())
    };
    let answer = instance.solve(after(10))?;
    answer.meets_marginals(instance, 1e-9)?;
    let before = roots(&Answer::new(instance.solve_plainly(after(9)))?.plan);
    let mut cost = instance.cost.clone();
    cost.indexed_iter_mut()
        .for_each(|((i, j), cost)| *cost += 0.5 * lambda / before[[labels[i], j]]);
    has_gibbs_form(instance, &answer, &cost, eta)?;

    let after = roots(&answer.plan);
    let present = after.rows().into_iter().enumerate().filter(|(class, _)| labels.contains(class));
    let penalty: f64 = present.map(|(_, roots)| roots.sum()).sum();
    let cost = transport_cost(&instance.cost, &answer.plan);
    has_objective(&answer, cost + eta * negative_entropy(&answer.plan) + lambda * penalty, 1e-9)
}

/// Equation (5) of the Screenkhorn paper, and a lower bound on the mass of the plan that it leads to.
struct Thresholds {
    log_epsilon: f64,
    log_kappa: f64,
    log_least_mass: f64,
}

impl Thresholds {
    fn new(instance: &Instance, eta: f64, kept: (usize, usize)) -> Self {
        let positive = |weights: &Array1<f64>| {
            (0..weights.len()).filter(|&k| weights[k] > 0.0).collect::<Vec<_>>()
        };
        let (rows, columns) = (positive(&instance.a), positive(&instance.b));
        if kept.0 >= rows.len() && kept.1 >= columns.len() {
            return Self { log_epsilon: f64::NEG_INFINITY, log_kappa: 0.0, log_least_mass: 0.0 };
        }
        let exponents = instance.cost.select(Axis(0), &rows).select(Axis(1), &columns) / -eta;
        let least_kept = |weights: &Array1<f64>, points: &[usize], axis: Axis, count: usize| {
            // The solvers count no weight as less than 1e-200 of the mass.
            let ratio = |(line, &k): (ArrayView1<f64>, &usize)| {
                weights[k].max(1e-200).ln() - log_sum_exp(line.iter())
            };
            let mut ratios: Vec<f64> = exponents.axis_iter(axis).zip(points).map(ratio).collect();
            ratios.sort_by(|p, q| q.total_cmp(p));
            ratios[count.min(points.len()) - 1]
        };
        let xi = least_kept(&instance.a, &rows, Axis(0), kept.0);
        let zeta = least_kept(&instance.b, &columns, Axis(1), kept.1);
        let (log_epsilon, log_kappa) = ((xi + zeta) / 4.0, (zeta - xi) / 2.0);
        let of_floors = 2.0 * log_epsilon + log_sum_exp(exponents.iter());
        Self { log_epsilon, log_kappa, log_least_mass: of_floors.max(log_kappa.abs()) }
    }
}

fn log_sum_exp<'v>(values: impl Iterator<Item = &'v f64> + Clone) -> f64 {
    let top = values.clone().fold(f64::MIN, |top, &value| top.max(value));
    top + values.map(|value| (value - top).exp()).sum::<f64>().ln()
}

/// The optimality conditions of the paper's problem (3).
pub(crate) fn screenkhorn(instance: &mut Instance) -> Checked {
    let eta = instance.parameter("eta", 1e-3);
    let (n, m) = instance.cost.dim();
    let kept = match instance.rng.random_range(0..5) {
        0 => (n, m),
        _ => (instance.rng.random_range(1..=n), instance.rng.random_range(1..=m)),
    };
    instance.note("budget", format!("{kept:?}"));
    let Thresholds { log_epsilon, log_kappa, log_least_mass } =
        Thresholds::new(instance, eta, kept);
    let method = instance.method();
    let found_kappa = std::cell::Cell::new(f64::NAN);
    let solved = instance.solve(|problem, units| {
        let settings = screenkhorn::Settings::new(eta * units.cost, Budget::Points(kept.0, kept.1));
        let screened = screenkhorn::solve(problem, &settings.method(method), &Control::default())?;
        found_kappa.set(screened.kappa);
        Ok(screened.solution)
    });
    let answer = match solved {
        Err(fault) if fault.contains("beyond double precision") => {
            eprintln!("refused as beyond double precision: {}", instance.description);
            let log_unit = instance.other_units.map_or(0.0, |units| units.mass.ln().max(0.0));
            return at_most(
                "the limit on the logarithm of the mass",
                649.0,
                log_least_mass + log_unit,
            );
        }
        other => other?,
    };
    let kappa = found_kappa.get();
    at_most("the error of ln κ", (kappa.ln() - log_kappa).abs(), 1e-9 + 1e-14 * log_epsilon.abs())?;
    has_gibbs_form(instance, &answer, &instance.cost, eta)?;
    let violation =
        |masses: Array1<f64>, weights: &Array1<f64>, duals: &Array1<f64>, factor: f64| {
            let floor = log_epsilon - factor.ln();
            let of_point = |k: usize| {
                let above = duals[k] / eta - floor;
                let excess = masses[k] - factor * weights[k];
                let rounding = 1e-9 * (1.0 + floor.abs());
                if floor.is_finite() && above < -rounding {
                    f64::INFINITY
                } else if floor.is_finite() && above <= rounding {
                    (-excess).max(0.0)
                } else {
                    excess.abs()
                }
            };
            (0..weights.len()).filter(|&k| weights[k] > 0.0).map(of_point).sum::<f64>()
        };
    let solution = &answer.solution;
    let rows = violation(answer.row_masses(), &instance.a, &solution.row_duals, kappa);
    let columns =
        violation(answer.column_masses(), &instance.b, &solution.column_duals, 1.0 / kappa);
    at_most("the projected gradient", (rows + columns) / kappa.max(1.0 / kappa), 1.001e-9)
}
