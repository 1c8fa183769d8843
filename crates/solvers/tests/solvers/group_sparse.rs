use ndarray::Array2;
use ot_solvers::group_sparse::{Dual, Method, Settings, solve};
use ot_solvers::{Classes, Status};
use proptest::prelude::*;
use rand::Rng;

use crate::support::*;

fn random_classes(seed: u64, count: usize) -> Classes {
    let mut rng = rng(seed);
    Classes::new((0..count).map(|_| rng.random_range(0..4)))
}

#[test]
fn reference_cases() {
    for fixture in fixtures("group-sparse") {
        for &method in Method::ALL {
            let settings =
                Settings::new(fixture.parameter("gamma"), fixture.parameter("rho")).method(method);
            let solution =
                solve(&fixture.instance().problem(), &fixture.classes(), &settings, &free())
                    .unwrap();
            fixture.assert_solved_by(&solution);
            assert!(solution.marginal_error <= 1e-6);
        }
    }
}

#[test]
fn skipping_saves_blocks_on_any_number_of_threads() {
    let (instance, classes) =
        (Instance::planar(0, 520, 520), Classes::new((0..520).map(|i| i / 13)));
    let problem = instance.problem();
    let dual = Dual::new(&problem, &classes).unwrap();
    let run = |method, threads| {
        on_threads(threads, || {
            dual.maximize(&Settings::new(0.1, 0.8).method(method), &free().max_iterations(60))
                .unwrap()
        })
    };
    let [origin, fast, tight] = [(Method::Origin, 1), (Method::Fast, 2), (Method::Tight, 3)]
        .map(|(method, threads)| run(method, threads));
    assert_eq!(origin.blocks, (origin.evaluations * dual.block_count()) as u64);
    assert!(tight.blocks < fast.blocks && fast.blocks < origin.blocks);
    assert_eq!([fast.objective, tight.objective], [origin.objective; 2]);
    assert_eq!(run(Method::Auto, 1).objective, run(Method::Auto, 3).objective);
}

#[test]
fn a_restart_is_a_new_solve_from_the_duals_of_the_last_round() {
    let (instance, classes) = (Instance::planar(0, 40, 30), random_classes(0, 40));
    let plain = Settings::new(0.1, 0.8).method(Method::Fast);
    let run = |settings: &Settings, limit| {
        solve(&instance.problem(), &classes, settings, &free().max_iterations(limit)).unwrap()
    };
    let first_round = run(&plain, 10);
    let second_round = run(&plain.clone().warm_start(&first_round), 10).objective;
    let restarted = run(&plain.clone().restarts(true), 20).objective;
    assert!((restarted - second_round).abs() < 1e-12, "{restarted} {second_round}");
    assert!((run(&plain, 20).objective - second_round).abs() > 1e-6);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn skipping_changes_no_bit_of_any_iterate(seed: u64, exponent in -3.0..3.0, rho in prop::sample::select(vec![0.0, 0.2, 0.8]), limit in 1_usize..60, restarts: bool) {
        let instance = Instance::awkward(seed, 50);
        let run = |method| {
            let settings = Settings::new(10f64.powf(exponent), rho).method(method).restarts(restarts);
            let solution = solve(&instance.problem(), &random_classes(seed, instance.a.len()), &settings, &free().max_iterations(limit)).unwrap();
            (solution.objective, solution.iterations, solution.row_duals, solution.column_duals)
        };
        for method in [Method::Fast, Method::FastUpperOnly, Method::Tight] {
            prop_assert_eq!(run(method), run(Method::Origin));
        }
    }

    /// The primal value of the plan meets the dual value.
    #[test]
    fn auto_closes_the_gap(seed: u64, exponent in -3.0..3.0, rho in prop::sample::select(vec![0.0, 0.2, 0.8])) {
        let (instance, gamma) = (Instance::awkward(seed, 40), 10f64.powf(exponent));
        let classes = random_classes(seed, instance.a.len());
        let solution = solve(&instance.problem(), &classes, &Settings::new(gamma, rho), &free()).unwrap();
        let plan = dense(&solution);
        prop_assert_eq!(solution.status, Status::Converged);
        prop_assert!(instance.marginal_error(&plan) <= 1e-6);
        let mut squares = Array2::<f64>::zeros((classes.count(), plan.ncols()));
        plan.indexed_iter().for_each(|((i, j), mass)| squares[[classes.of_points()[i], j]] += mass * mass);
        let primal = (&plan * &instance.cost).sum() + gamma * (0.5 * (1.0 - rho) * squares.sum() + rho * squares.sqrt().sum());
        assert_close(primal, solution.objective, 1e-5);
    }
}
