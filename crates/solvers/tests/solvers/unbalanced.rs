use ndarray::{Array2, Axis, array};
use ot_solvers::unbalanced::{
    Method, Penalty, Projection, Rule, Screened, Settings, Snapshot, solve, solve_with_survivors,
};
use ot_solvers::{Solution, Status};
use proptest::prelude::*;
use rand::Rng;

use crate::support::*;

const KL: Penalty = Penalty::Kl { epsilon: 0.0 };

fn run(instance: &Instance, settings: &Settings) -> Solution {
    solve(&instance.problem(), settings, &free()).unwrap()
}

/// Every valid pair of a method and a rule, or no rule.
fn variants(base: &Settings) -> Vec<Settings> {
    let with_rules = |&method| {
        [base.clone().method(method)]
            .into_iter()
            .chain(Rule::ALL.iter().map(move |&rule| base.clone().method(method).rule(rule)))
    };
    Method::ALL.iter().flat_map(with_rules).filter(|settings| settings.check().is_ok()).collect()
}

#[test]
fn reference_cases() {
    for (folder, count) in [("unbalanced-l2", 19), ("unbalanced-kl", 11)] {
        for fixture in fixtures(folder) {
            let penalty = if folder.ends_with("l2") {
                Penalty::L2
            } else {
                Penalty::Kl { epsilon: fixture.parameter("epsilon") }
            };
            let all = variants(&Settings::new(penalty, fixture.parameter("lambda")));
            assert_eq!(all.len(), count);
            for settings in all {
                let (solution, context) =
                    (run(&fixture.instance(), &settings), format!("{settings:?}"));
                let plan = dense(&solution);
                assert_eq!(solution.status, Status::Converged, "{context}: {:?}", solution.gap);
                assert_close(
                    solution.objective,
                    fixture.expected("objective"),
                    fixture.0["objective_tolerance"].as_f64().unwrap(),
                );
                assert_close(
                    solution.transport_cost,
                    fixture.expected("transport_cost"),
                    fixture.tolerance(),
                );
                for (axis, name) in [(1, "row_sums"), (0, "col_sums")] {
                    assert!(
                        (plan.sum_axis(Axis(axis)) - vector(&fixture.0["expected"][name]))
                            .iter()
                            .all(|error| error.abs() <= fixture.tolerance()),
                        "{context}"
                    );
                }
                if fixture.0["expected"]["plan"].is_array() {
                    assert!(
                        (plan - matrix(&fixture.0["expected"]["plan"]))
                            .iter()
                            .all(|error| error.abs() <= fixture.tolerance()),
                        "{context}"
                    );
                }
            }
        }
    }
}

#[test]
fn hand_solved_cases() {
    let swap = array![[0.0, 1.0], [1.0, 0.0]];
    for settings in variants(&Settings::new(Penalty::L2, 1.0)) {
        let solution = run(
            &Instance { a: array![0.0, 1.0], b: array![1.0, 0.0], cost: &swap * 10.0 },
            &settings,
        );
        assert_close(solution.objective, 0.5, 1e-12);
        assert_close(distance(&dense(&solution), &array![[0.5, 0.0], [0.0, 0.5]]), 0.0, 1e-6);
    }
    for settings in variants(&Settings::new(KL, 1.0)) {
        let solution =
            run(&Instance { a: array![0.0, 1.0], ..Instance::uniform(swap.clone()) }, &settings);
        // One row: its mass z solves z² = Σ b exp(-k).
        assert_close(solution.objective, 2.0 - 2.0 * (0.5 + 0.5 * (-1f64).exp()).sqrt(), 1e-12);
        assert!(
            dense(&solution).row(0).sum() == 0.0
                && solution.row_duals.iter().all(|dual| dual.is_finite())
        );
    }
    // Moving the surplus of 0.5 costs 1.5 a unit, and leaving it 2.
    let surplus = Instance { a: array![1.0, 0.0], ..Instance::uniform(swap) };
    for (lambda, expected) in [(1.5, 0.75), (3.0, 1.0)] {
        let solution = run(&surplus, &Settings::new(Penalty::TotalVariation, lambda));
        assert_eq!((solution.status, solution.objective), (Status::Converged, expected));
    }
    assert_eq!(
        run(&Instance { a: array![0.0, 0.0], ..surplus }, &Settings::new(KL, 1.0)).objective,
        1.0
    );
}

#[test]
fn the_forest_survives_huge_and_forbidden_costs() {
    for huge in [1e4, 1e32, f64::INFINITY] {
        for penalty in [Penalty::L2, KL, Penalty::Kl { epsilon: 1e-3 }] {
            let solution = run(
                &Instance::uniform(array![[0.0, huge], [huge, huge]]),
                &Settings::new(penalty, 1.0),
            );
            assert_eq!(solution.status, Status::Converged);
            assert_close(solution.objective, 2.0 * penalty.value(0.0, 0.5), 1e-12);
        }
    }
}

#[test]
fn the_forest_converges_when_masses_span_many_decades() {
    for (seed, lambda) in (0..12).zip([15.0, 60.0, 3000.0].into_iter().cycle()) {
        let (mut instance, mut rng) = (Instance::planar(seed, 150, 200), rng(seed));
        for weight in instance.a.iter_mut().chain(&mut instance.b) {
            *weight = rng.random::<f64>().powi(30);
        }
        let solution = run(&instance, &Settings::new(KL, lambda));
        assert_eq!(solution.status, Status::Converged, "seed {seed}");
        assert!(solution.gap.unwrap() < 1e-9);
    }
}

#[test]
fn invalid_pairs_and_negative_costs_are_refused_with_the_reason() {
    let message = |settings: Settings| {
        solve(&Instance::uniform(array![[-1.0]]).problem(), &settings, &free())
            .unwrap_err()
            .to_string()
    };
    assert!(
        message(Settings::new(KL, 1.0).method(Method::Mm).rule(Rule::Sa))
            .contains("needs the ℓ2 penalty")
    );
    assert!(message(Settings::new(Penalty::L2, 1.0).method(Method::Mm)).contains("KL penalty"));
    assert!(
        message(Settings::new(Penalty::TotalVariation, 1.0).rule(Rule::Gap))
            .contains("linear dual")
    );
    assert!(message(Settings::new(Penalty::L2, 1.0)).contains("-1 at index [0, 0]"));
}

#[test]
fn screening_removes_most_entries() {
    let instance = Instance::planar(0, 30, 30);
    for settings in [Penalty::L2, KL]
        .into_iter()
        .flat_map(|penalty| variants(&Settings::new(penalty, 30.0).tolerance(1e-9).period(2)))
        .filter(|settings| settings.rule.is_some())
    {
        let Screened { survivors, .. } =
            solve_with_survivors(&instance.problem(), &settings, &free()).unwrap();
        assert!(survivors.iter().filter(|&&survives| survives).count() < 200, "{settings:?}");
    }
}

/// Zero weights, zero costs, ties, unequal masses, and masses far from 1.
fn hostile(seed: u64, largest: usize) -> (Instance, Settings) {
    let (mut instance, mut rng) = (Instance::awkward(seed, largest), rng(seed ^ 1));
    let mass = [1.0, 1.0, 1e-6, 1e6][rng.random_range(0..4)];
    instance.a *= mass;
    instance.b *= mass * [1.0, 0.3, 5.0][rng.random_range(0..3)];
    let epsilon = mass * [0.0, 1e-10, 1e-3, 0.1][rng.random_range(0..4)];
    let (penalty, scale) =
        if rng.random() { (Penalty::L2, 0.1 * mass) } else { (Penalty::Kl { epsilon }, 3.0) };
    (instance, Settings::new(penalty, scale * 10f64.powf(rng.random_range(-1.5..1.0))).seed(seed))
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn auto_meets_the_optimality_conditions(seed: u64) {
        let (instance, settings) = hostile(seed, 25);
        for settings in [Settings::new(Penalty::TotalVariation, 3.0), settings] {
            let (solution, penalty) = (run(&instance, &settings), settings.penalty);
            let plan = dense(&solution);
            prop_assert_eq!(solution.status, Status::Converged);
            let counted = |y: f64| y > 0.0 || !matches!(penalty, Penalty::Kl { .. });
            let sides = [(&instance.a, plan.sum_axis(Axis(1)), &solution.row_duals), (&instance.b, plan.sum_axis(Axis(0)), &solution.column_duals)];
            let (mut primal, mut dual, mut size) = (settings.lambda * (&plan * &instance.cost).sum(), 0.0, 0.0);
            for (y, z, theta) in sides.iter().flat_map(|(y, z, theta)| (0..y.len()).map(|k| (y[k], z[k], theta[k]))).filter(|node| counted(node.0)) {
                (primal, dual, size) = (primal + penalty.value(z, y), dual + penalty.dual_term(theta, y), size + penalty.value(0.0, y) + penalty.value(3.0 * y, y));
            }
            prop_assert!((primal - dual).abs() <= 1e-10 * size && plan.iter().all(|&mass| mass >= 0.0));
            for ((i, j), cost) in instance.cost.indexed_iter().filter(|&((i, j), _)| counted(instance.a[i]) && counted(instance.b[j])) {
                let (f, g) = (solution.row_duals[i], solution.column_duals[j]);
                prop_assert!(f + g <= settings.lambda * cost + 1e-12 * (f.abs() + g.abs() + settings.lambda));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Early, late, and long after convergence.
    #[test]
    fn no_rule_removes_an_entry_of_the_optimal_support(seed: u64, iterations in prop::sample::select(vec![3, 40, 400, 3000])) {
        let (instance, base) = hostile(seed, 9);
        let optimum = run(&instance, &base);
        let (support, total) = (dense(&optimum), instance.a.sum() + instance.b.sum());
        let size = if base.penalty == Penalty::L2 { total * total } else { total };
        for settings in [Projection::Shifting, Projection::Rescaling].into_iter().flat_map(|projection| variants(&base.clone().projection(projection).tolerance(0.0).period(7))) {
            let Screened { solution, survivors, .. } = solve_with_survivors(&instance.problem(), &settings, &free().max_iterations(iterations)).unwrap();
            prop_assert!(support.iter().zip(&survivors).all(|(&mass, &survives)| survives || mass <= 1e-12 * total), "{:?}", settings);
            prop_assert!(solution.objective - optimum.objective <= solution.gap.unwrap() + 1e-12 * size, "{:?}", settings);
        }
    }

    /// Walks from the optimal duals to the region's boundary in random directions, then climbs along it.
    #[test]
    fn each_closed_form_maximum_bounds_the_points_of_its_region(seed: u64, kl: bool) {
        let (instance, mut rng) = (Instance::planar(seed, 3, 3), rng(seed));
        let settings = if kl { Settings::new(Penalty::Kl { epsilon: 1e-3 }, 2.0) } else { Settings::new(Penalty::L2, 0.5) };
        let optimum = run(&instance, &settings);
        let plan = dense(&optimum) + Array2::from_shape_fn((3, 3), |_| if rng.random() { 0.03 * rng.random::<f64>() } else { 0.0 });
        let snapshot = Snapshot::new(&instance.problem(), &plan.view().try_into().unwrap(), &settings).unwrap();
        let centre: Vec<f64> = optimum.row_duals.iter().chain(&optimum.column_duals).copied().collect();
        let cell = (rng.random_range(0..3), rng.random_range(0..3));
        for region in Rule::ALL.iter().filter_map(|&rule| snapshot.region(rule).ok()) {
            prop_assert!(region.contains(cell, &centre));
            let (mut point, height) = (centre.clone(), |theta: &[f64]| theta[cell.0] + theta[3 + cell.1]);
            for _ in 0..1500 {
                let reach = 10f64.powf(rng.random_range(-3.0..0.0));
                let trial: Vec<f64> = point.iter().map(|theta| theta + reach * rng.random_range(-1.0..1.0)).collect();
                if height(&trial) > height(&point) && region.contains(cell, &trial) {
                    point = trial;
                }
            }
            prop_assert!(height(&point) <= region.maximum(cell) + 1e-9);
        }
    }
}
