use ndarray::{Array2, Axis, array};
use ot_solvers::sum_of_norms::{Kernel, Method, Settings, recover, solve};
use ot_solvers::{Classes, Solution, Status, exact, unbalanced};
use proptest::prelude::*;

use crate::support::*;

fn run(instance: &Instance, kernels: &[Array2<f64>; 2], settings: &Settings) -> Solution {
    let [rows, columns] =
        kernels.each_ref().map(|kernel| Kernel::from_matrix(kernel.view()).unwrap());
    solve(&instance.problem(), &rows, &columns, settings, &free()).unwrap()
}

/// Equation (2.3) or (A.1), as printed.
fn objective(
    instance: &Instance,
    kernels: &[Array2<f64>; 2],
    settings: &Settings,
    plan: &Array2<f64>,
) -> f64 {
    let side = |k: usize| {
        kernels[k]
            .indexed_iter()
            .map(|((l, other), value)| {
                value
                    * (&plan.index_axis(Axis(k), l) - &plan.index_axis(Axis(k), other))
                        .pow2()
                        .sum()
                        .sqrt()
            })
            .sum::<f64>()
    };
    let violation = (plan.sum_axis(Axis(1)) - &instance.a).pow2().sum()
        + (plan.sum_axis(Axis(0)) - &instance.b).pow2().sum();
    (plan * &instance.cost).sum()
        + settings.lambda * (side(0) + side(1))
        + 0.5 * settings.theta.unwrap_or(0.0) * violation
}

fn kernels_of(fixture: &Fixture) -> [Array2<f64>; 2] {
    [matrix(&fixture.0["row_kernel"]), matrix(&fixture.0["col_kernel"])]
}

#[test]
fn reference_cases() {
    for fixture in fixtures("sum-of-norms") {
        for &method in Method::ALL {
            // The reweighted method alone claims only moderate gaps.
            let tolerance = if method == Method::Reweighted { 1e-4 } else { fixture.tolerance() };
            let solution = run(
                &fixture.instance(),
                &kernels_of(&fixture),
                &Settings::new(fixture.parameter("lambda")).method(method).tolerance(tolerance),
            );
            let excess = solution.objective / fixture.expected("objective") - 1.0;
            assert_eq!(solution.status, Status::Converged, "{method} {:?}", solution.gap);
            assert!(
                excess > -1e-9
                    && excess <= solution.gap.unwrap() * 1.001 + 1e-9
                    && solution.marginal_error < 1e-13,
                "{method}: {excess}"
            );
            if method != Method::Reweighted {
                assert_close(
                    distance(&dense(&solution), &matrix(&fixture.0["expected"]["plan"])),
                    0.0,
                    1e-3,
                );
                assert_close(
                    solution.transport_cost / fixture.expected("transport_cost"),
                    1.0,
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn the_stochastic_method_solves_tall_and_wide_problems() {
    for (n, m) in [(9, 4), (4, 9)] {
        let instance = Instance::planar(0, n, m);
        let kernels = [Array2::ones((n, n)), Array2::ones((m, m))];
        let settings = Settings::new(0.01);
        let optimum = run(&instance, &kernels, &settings.clone().method(Method::Pdhg));
        let solution = run(&instance, &kernels, &settings.clone().method(Method::Stochastic));
        assert_eq!(solution.status, Status::Converged, "{n} × {m}");
        let reached = objective(&instance, &kernels, &settings, &dense(&solution));
        assert_close(reached / optimum.objective, 1.0, 1e-5);
    }
}

#[test]
fn a_weak_regulariser_takes_the_reweighted_method_few_rounds() {
    let instance = Instance::planar(0, 40, 30);
    let kernels = [Array2::ones((40, 40)), Array2::ones((30, 30))];
    let settings = Settings::new(1e-7).method(Method::Reweighted).tolerance(1e-3);
    let solution = run(&instance, &kernels, &settings);
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.iterations <= 6, "{}", solution.iterations);
    let reached = objective(&instance, &kernels, &settings, &dense(&solution));
    assert_close(reached / solution.objective, 1.0, 1e-9);
}

#[test]
fn a_row_without_weight_is_in_no_cluster() {
    let cost = ndarray::array![[1.0, 9.0], [5.0, 5.0], [9.0, 2.0]];
    let problem = ot_solvers::Problem::new(cost.view())
        .unwrap()
        .with_row_weights((&[0.5, 0.0, 0.5]).into())
        .unwrap();
    let plan = ndarray::array![[0.5, 0.0], [0.0, 0.0], [0.0, 0.5]];
    let recovery = recover(&problem, &plan.view().try_into().unwrap(), &free()).unwrap();
    assert_eq!(recovery.row_clusters, [Some(0), None, Some(1)]);
    assert_eq!(recovery.refined.unwrap().plan.into_dense().unwrap(), plan);
}

#[test]
fn two_stages_recover_the_exact_plan() {
    let fixture = fixtures("sum-of-norms")
        .into_iter()
        .find(|fixture| fixture.instance().cost.dim() == (12, 12))
        .unwrap();
    let instance = fixture.instance();
    let plan =
        run(&instance, &kernels_of(&fixture), &Settings::new(fixture.parameter("lambda"))).plan;
    let recovery = recover(&instance.problem(), &plan, &free()).unwrap();
    assert_eq!(recovery.pairing.unwrap().len(), 3);
    assert_close(recovery.refined.unwrap().transport_cost, 0.50248, 1e-5);
    let merged = run(&instance, &kernels_of(&fixture), &Settings::new(100.0)).plan;
    assert_eq!(recover(&instance.problem(), &merged, &free()).unwrap().block_masses.dim(), (1, 1));
}

#[test]
fn without_kernels_it_is_exact_or_l2_unbalanced_transport() {
    let (instance, none) =
        (Instance::planar(0, 8, 6), [Array2::zeros((8, 8)), Array2::zeros((6, 6))]);
    let plain = exact::solve(&instance.problem(), &Default::default(), &free()).unwrap().objective;
    let penalised = 5.0
        * unbalanced::solve(
            &instance.problem(),
            &unbalanced::Settings::new(unbalanced::Penalty::L2, 0.2),
            &free(),
        )
        .unwrap()
        .objective;
    for method in [Method::Auto, Method::Stochastic] {
        assert_close(
            run(&instance, &none, &Settings::new(1.0).method(method)).objective,
            plain,
            1e-6,
        );
        assert_close(
            run(&instance, &none, &Settings::new(1.0).method(method).theta(5.0)).objective,
            penalised,
            1e-6,
        );
    }
}

#[test]
fn auto_hands_over_to_reach_a_tight_gap_on_any_number_of_threads() {
    let mut rng = rng(3);
    let (source, target) = (cloud(&mut rng, 110, 2), cloud(&mut rng, 70, 2));
    let instance = Instance::uniform(
        ot_solvers::cost_matrix(source.view(), target.view(), Default::default()).unwrap(),
    );
    let [rows, columns] =
        [source, target].map(|points| Kernel::gaussian(points.view(), 0.3).unwrap());
    let [one, three] = [1, 3].map(|threads| {
        on_threads(threads, || {
            solve(&instance.problem(), &rows, &columns, &Settings::new(0.01), &free()).unwrap()
        })
    });
    assert_eq!((one.status, dense(&one)), (Status::Converged, dense(&three)));
    let error = solve(
        &instance.problem(),
        &rows,
        &columns,
        &Settings::new(0.01).method(Method::Stochastic).memory_limit(1 << 20),
        &free(),
    )
    .unwrap_err();
    assert!(error.to_string().contains("stochastic needs 10964800 bytes"), "{error}");
}

#[test]
fn kernels_from_points() {
    let points = array![[0.0], [1.0], [3.0], [3.5]];
    assert_eq!(Kernel::gaussian(points.view(), 1.0).unwrap().pair_count(), 6);
    assert_eq!(
        Kernel::gaussian(points.view(), 1.0)
            .unwrap()
            .within(&Classes::new([1, 2, 1, 1]))
            .unwrap()
            .pair_count(),
        3
    );
    let (near, far, instance) = ((-0.25_f64).exp(), (-1.0_f64).exp(), Instance::planar(0, 4, 4));
    let by_hand = [
        array![
            [0.0, far, 0.0, 0.0],
            [far, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, near],
            [0.0, 0.0, near, 0.0]
        ],
        Array2::zeros((4, 4)),
    ];
    let built = solve(
        &instance.problem(),
        &Kernel::nearest(points.view(), 1.0, 1).unwrap(),
        &Kernel::zero(4),
        &Settings::new(0.1),
        &free(),
    )
    .unwrap();
    assert_close(built.objective, run(&instance, &by_hand, &Settings::new(0.1)).objective, 1e-12);
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Stopped anywhere, each method returns a feasible plan, its true objective, and a bound below the optimum.
    #[test]
    fn every_certificate_is_valid(seed: u64, exponent in -3.0..1.0, theta in prop::option::of(1.0..100.0), limit in 1_usize..40) {
        let (instance, mut rng) = (Instance::awkward(seed, 10), rng(seed));
        let kernels = [instance.a.len(), instance.b.len()].map(|size| cloud(&mut rng, size, size).mapv(|value| (value - 0.4).max(0.0)));
        let [rows, columns] = kernels.each_ref().map(|kernel| Kernel::from_matrix(kernel.view()).unwrap());
        let mut settings = Settings::new(10f64.powf(exponent));
        settings.theta = theta;
        let optimum = run(&instance, &kernels, &settings);
        prop_assert_eq!(optimum.status, Status::Converged);
        for &method in Method::ALL.iter().filter(|&&method| theta.is_none() || method != Method::Reweighted) {
            let solution = solve(&instance.problem(), &rows, &columns, &settings.clone().method(method), &free().max_iterations(limit)).unwrap();
            let plan = dense(&solution);
            prop_assert!(solution.iterations <= limit && plan.iter().all(|&mass| mass >= 0.0) && (theta.is_some() || instance.marginal_error(&plan) < 1e-13));
            assert_close(solution.objective, objective(&instance, &kernels, &settings, &plan), 1e-12);
            prop_assert!(solution.objective * (1.0 - solution.gap.unwrap()) <= optimum.objective + 1e-9, "{}", method);
        }
    }
}
