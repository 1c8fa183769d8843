use std::ops::ControlFlow;
use std::time::Duration;

use ndarray::{Array1, Array2, array, s};
use ot_solvers::entropic::{Method, Settings, Stopping, solve};
use ot_solvers::{Metric, PointCost, Problem, Progress, Solution, Status, exact};
use proptest::prelude::*;

use crate::support::*;

fn run(instance: &Instance, eta: f64, method: Method) -> Solution {
    solve(&instance.problem(), &Settings::new(eta).method(method), &free()).unwrap()
}

#[test]
fn reference_cases() {
    for fixture in fixtures("entropic") {
        let eta = fixture.parameter("eta");
        // A fixed kernel cannot hold the smallest η.
        for &method in Method::ALL
            .iter()
            .filter(|method| eta > 1e-3 || matches!(method, Method::Auto | Method::Stabilised))
        {
            fixture.assert_solved_by(&run(&fixture.instance(), eta, method));
        }
    }
}

#[test]
fn a_fixed_kernel_at_tiny_eta_ends_with_finite_numbers() {
    let instance = Instance::planar(3, 25, 19);
    for method in [Method::Sinkhorn, Method::Greenkhorn] {
        let solution = solve(
            &instance.problem(),
            &Settings::new(1e-6).method(method),
            &free().max_iterations(3000),
        )
        .unwrap();
        assert_ne!(solution.status, Status::Converged);
        assert!(
            solution.objective.is_finite() && dense(&solution).iter().all(|mass| mass.is_finite())
        );
    }
}

#[test]
fn hand_solved_hard_cases() {
    let swap = array![[0.0, 1.0], [1.0, 0.0]];
    let forbidden = swap.mapv(|c| if c > 0.0 { f64::INFINITY } else { 0.0 });
    let huge = array![[1.0, 2.0, 1e32], [2.0, 9.0, 1e32], [1e32, 1e32, 0.0]];
    for &method in Method::ALL {
        for (cost, expected) in [
            (&swap + 1.0, 1.0),
            (&swap - 1.0, -1.0),
            (forbidden.clone(), 0.0),
            (array![[0.0]], 0.0),
        ] {
            let solution = run(&Instance::uniform(cost), 1e-3, method);
            assert_eq!(solution.status, Status::Converged, "{method}");
            assert_close(solution.transport_cost, expected, 1e-9);
        }
        let empty_bin =
            run(&Instance { a: array![0.0, 1.0], ..Instance::uniform(swap.clone()) }, 0.1, method);
        assert_eq!(dense(&empty_bin).row(0), array![0.0, 0.0]);
        assert_close(empty_bin.transport_cost, 0.5, 1e-9);
        assert!(
            empty_bin.row_duals.iter().all(|dual| dual.is_finite())
                && empty_bin.objective.is_finite()
        );
        let blocked = Instance { b: array![0.4, 0.6], ..Instance::uniform(forbidden.clone()) };
        assert_eq!(run(&blocked, 0.1, method).status, Status::Infeasible);
    }
    assert_close(run(&Instance::uniform(huge), 1e-2, Method::Auto).transport_cost, 4.0 / 3.0, 1e-8);
}

#[test]
fn masses_may_differ_by_rounding_and_no_more() {
    let mut instance =
        Instance { a: Array1::from_elem(5, f64::from(0.2_f32)), ..Instance::planar(0, 5, 960) };
    assert_eq!(run(&instance, 0.1, Method::Auto).status, Status::Converged);
    instance.a.fill(0.25);
    let error = solve(&instance.problem(), &Settings::new(0.1), &free()).unwrap_err();
    assert!(error.to_string().contains("a sum to 1.25 and b to"), "{error}");
}

#[test]
fn layout_and_threads_change_no_bit() {
    let instance = Instance::planar(1, 600, 500);
    let plan =
        |cost| dense(&solve(&Problem::new(cost).unwrap(), &Settings::new(1e-3), &free()).unwrap());
    let expected = on_threads(1, || plan(instance.cost.view()));
    assert_eq!(on_threads(3, || plan(instance.cost.view())), expected);
    let mut wide = Array2::zeros((1000, 600));
    wide.slice_mut(s![..;2, ..]).assign(&instance.cost.t());
    assert_eq!(plan(wide.slice(s![..;2, ..]).reversed_axes()), expected);
}

#[test]
fn points_give_the_same_plan_as_their_matrix() {
    for dimension in [3, 20] {
        let mut rng = rng(5);
        let cost = PointCost::new(
            cloud(&mut rng, 150, dimension).view(),
            cloud(&mut rng, 90, dimension).view(),
            Metric::SquaredEuclidean,
        )
        .unwrap()
        .normalized();
        let mut instance = Instance::uniform(cost.to_matrix().unwrap());
        instance.a[1] += instance.a[0];
        instance.a[0] = 0.0;
        let problem = Problem::from_points(cost).with_row_weights(instance.a.view()).unwrap();
        let (lazy, stored) = (
            solve(&problem, &Settings::new(2e-3), &free()).unwrap(),
            run(&instance, 2e-3, Method::Auto),
        );
        assert_eq!(lazy.status, Status::Converged);
        assert_close(distance(&dense(&lazy), &dense(&stored)), 0.0, 1e-7);
    }
}

#[test]
fn limits_and_the_observer_stop_a_solve() {
    let instance = Instance::planar(2, 40, 30);
    let cancel = |progress: &Progress| {
        if progress.iterations == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    for &method in Method::ALL {
        for (control, status, iterations) in [
            (free().max_iterations(3), Status::IterationLimit, 3),
            (free().time_limit(Duration::ZERO), Status::TimeLimit, 1),
            (free().observer(&cancel), Status::Cancelled, 2),
        ] {
            let solution =
                solve(&instance.problem(), &Settings::new(2e-3).method(method), &control).unwrap();
            assert_eq!((solution.status, solution.iterations), (status, iterations), "{method}");
            assert_close(
                solution.marginal_error,
                instance.marginal_error(&dense(&solution)),
                1e-12,
            );
        }
    }
}

#[test]
fn an_unreachable_tolerance_stalls() {
    for method in [Method::Auto, Method::Stabilised] {
        let solution = solve(
            &Instance::planar(2, 40, 30).problem(),
            &Settings::new(0.1).method(method).tolerance(0.0),
            &free(),
        )
        .unwrap();
        assert_eq!(solution.status, Status::Stalled);
        assert!(solution.marginal_error < 1e-13);
    }
}

#[test]
fn the_published_rule_is_tested_every_tenth_iteration() {
    let settings = Settings::new(1.0).method(Method::Sinkhorn).stopping(Stopping::Published);
    assert_eq!(
        solve(&Instance::planar(2, 40, 30).problem(), &settings.tolerance(1e-20), &free())
            .unwrap()
            .iterations,
        11
    );
}

#[test]
fn a_warm_start_saves_iterations() {
    let instance = Instance::planar(4, 80, 70);
    let cold = run(&instance, 1e-3, Method::Auto);
    let warm =
        solve(&instance.problem(), &Settings::new(1e-3).tolerance(1e-8).warm_start(&cold), &free())
            .unwrap();
    assert_eq!((warm.status, warm.iterations), (Status::Converged, 1));
}

proptest! {
    #![proptest_config(seeded(300))]

    /// A feasible plan of the form `exp((f + g - C) / η)` is optimal.
    #[test]
    fn auto_meets_the_optimality_conditions_at_any_eta(seed: u64, exponent in -6.0..2.0, mass in prop::sample::select(vec![1.0, 1e-9, 1e9])) {
        let (mut instance, eta) = (Instance::awkward(seed, 40), 10f64.powf(exponent));
        instance.a *= mass;
        instance.b *= mass;
        let solution = run(&instance, eta, Method::Auto);
        let plan = dense(&solution);
        prop_assert_eq!(solution.status, Status::Converged);
        prop_assert!(instance.marginal_error(&plan) <= 1.001e-9 * mass);
        for ((i, j), &entry) in plan.indexed_iter().filter(|&((i, j), _)| instance.a[i] * instance.b[j] > 0.0) {
            let gibbs = ((solution.row_duals[i] + solution.column_duals[j] - instance.cost[[i, j]]) / eta).exp();
            prop_assert!((entry - gibbs).abs() <= 1e-8 * mass);
        }
        let excess = (solution.transport_cost - exact::solve(&instance.problem(), &Default::default(), &free()).unwrap().objective) / mass;
        prop_assert!((-1e-8..=eta * 40f64.ln() + 1e-8).contains(&excess));
    }
}
