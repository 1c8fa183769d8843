use ndarray::{Array2, array};
use ot_solvers::adaptation::{barycentric_mapping, classify, l1l2, lpl1, nearest_neighbours, wda};
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::{Classes, Control, Plan, Problem, Status, entropic};

use crate::support::*;

#[test]
fn lpl1_reference_cases() {
    for fixture in fixtures("lpl1") {
        let instance = fixture.instance();
        let unscreened =
            lpl1::Inner::Screenkhorn(screenkhorn::Method::Auto, Budget::Decimation(1.0));
        for inner in entropic::Method::ALL
            .iter()
            .map(|&method| lpl1::Inner::Entropic(method))
            .chain([unscreened])
        {
            let settings =
                lpl1::Settings::new(fixture.parameter("eta"), fixture.parameter("lambda"))
                    .inner(inner);
            fixture.assert_solved_by(
                &lpl1::solve(&instance.problem(), &fixture.classes(), &settings, &free()).unwrap(),
            );
        }
    }
}

#[test]
fn screened_lpl1_is_screenkhorn_on_the_reweighted_cost() {
    let (instance, budget) = (Instance::planar(0, 12, 10), Budget::Decimation(2.0));
    let screened = |instance: &Instance| {
        dense(
            &screenkhorn::solve(
                &instance.problem(),
                &screenkhorn::Settings::new(0.5, budget),
                &free(),
            )
            .unwrap()
            .solution,
        )
    };
    let first = screened(&instance);
    let class_mass =
        |i: usize, j: usize| (0..12).filter(|k| k % 3 == i % 3).map(|k| first[[k, j]]).sum::<f64>();
    let reweighted = Instance::uniform(Array2::from_shape_fn((12, 10), |(i, j)| {
        instance.cost[[i, j]] + 0.3 * 0.5 / (class_mass(i, j) + 1e-3).sqrt()
    }));
    for &method in screenkhorn::Method::ALL {
        let settings =
            lpl1::Settings::new(0.5, 0.3).rounds(2).inner(lpl1::Inner::Screenkhorn(method, budget));
        let found = lpl1::solve(
            &instance.problem(),
            &Classes::new((0..12).map(|i| i % 3)),
            &settings,
            &free(),
        )
        .unwrap();
        assert_close(distance(&dense(&found), &screened(&reweighted)), 0.0, 1e-7);
    }
}

#[test]
fn lpl1_ignores_label_names_and_is_sinkhorn_without_a_penalty() {
    let instance = Instance::planar(1, 4, 5);
    let plan = |classes: Classes, lambda| {
        dense(
            &lpl1::solve(&instance.problem(), &classes, &lpl1::Settings::new(0.1, lambda), &free())
                .unwrap(),
        )
    };
    assert_eq!(
        plan(Classes::new([7, 3, 7, 100]), 0.1),
        plan(Classes::new(["b", "z", "b", "a"]), 0.1)
    );
    let sinkhorn = dense(
        &entropic::solve(&instance.problem(), &entropic::Settings::new(0.1), &free()).unwrap(),
    );
    assert_close(distance(&plan(Classes::new([-1, 1, -1, 1]), 0.0), &sinkhorn), 0.0, 1e-8);
    assert_close(distance(&plan(Classes::new([0; 4]), 0.1), &sinkhorn), 0.0, 1e-8);
}

#[test]
fn mapping_averages_the_targets_and_flags_empty_rows() {
    let plan = Plan::try_from(array![[0.1, 0.3], [0.0, 0.0]].view()).unwrap();
    let mapped = barycentric_mapping(&plan, array![[0.0, 4.0], [8.0, 0.0]].view()).unwrap();
    assert_close(distance(&mapped.points, &array![[6.0, 1.0], [4.0, 2.0]]), 0.0, 1e-14);
    assert_eq!(mapped.without_mass, [1]);
}

#[test]
fn neighbours_vote_and_the_nearer_breaks_a_tie() {
    let (points, queries) = (array![[0.0], [1.0], [2.0], [10.0]], array![[0.1], [9.0]]);
    assert_eq!(
        nearest_neighbours(points.view(), queries.view(), 2).unwrap(),
        array![[0, 1], [3, 2]]
    );
    let predict = |k| classify(points.view(), &["a", "b", "b", "c"], queries.view(), k);
    assert_eq!([1, 2, 3].map(|k| predict(k).unwrap()), [["a", "c"], ["a", "c"], ["b", "b"]]);
    assert!(predict(5).is_err());
}

#[test]
fn wda_reference_cases() {
    for fixture in fixtures("wda") {
        // The reference takes each pair of classes in the order of their labels, and we in the order of appearance.
        let labels = vector(&fixture.0["labels"]);
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&i| labels[i] as usize);
        let classes = Classes::new(order.iter().map(|&i| labels[i] as usize));
        let (points, projection) = (
            matrix(&fixture.0["x"]).select(ndarray::Axis(0), &order),
            matrix(&fixture.0["projection"]),
        );
        let count = fixture.parameter("inner_iterations") as usize;
        for (inner, name) in [
            (wda::Inner::Sinkhorn(count), "gradient"),
            (wda::Inner::SinkhornFixedPlan(count), "gradient_fixed_plan"),
        ] {
            let settings = wda::Settings::new(fixture.parameter("eta"))
                .inner(inner)
                .normalize(fixture.0["params"]["normalise"] == true);
            let found =
                wda::evaluate(points.view(), &classes, projection.view(), &settings).unwrap();
            assert_close(found.objective, fixture.expected("objective"), fixture.tolerance());
            found
                .gradient
                .iter()
                .zip(&matrix(&fixture.0["expected"][name]))
                .for_each(|(&found, &expected)| assert_close(found, expected, fixture.tolerance()));
        }
    }
}

/// Two classes 10 apart along the first axis.
fn separated() -> (Array2<f64>, Classes) {
    let mut points = cloud(&mut rng(0), 40, 4);
    points.column_mut(0).iter_mut().step_by(2).for_each(|x| *x += 10.0);
    (points, Classes::new((0..40).map(|i| i % 2)))
}

#[test]
fn wda_gradient_matches_finite_differences_where_the_kernel_underflows() {
    let (points, classes) = separated();
    let (projection, direction) = (cloud(&mut rng(1), 4, 2), cloud(&mut rng(2), 4, 2));
    let at = |step: f64| {
        wda::evaluate(
            points.view(),
            &classes,
            (&projection + &direction * step).view(),
            &wda::Settings::new(0.01),
        )
        .unwrap()
    };
    let slope = (at(1e-6).objective - at(-1e-6).objective) / 2e-6;
    assert_close((at(0.0).gradient * &direction).sum() / slope, 1.0, 1e-5);
}

#[test]
fn wda_finds_the_separating_axis() {
    let (points, classes) = separated();
    for inner in [
        wda::Inner::Sinkhorn(10),
        wda::Inner::SinkhornFixedPlan(10),
        wda::Inner::Screenkhorn(screenkhorn::Method::Lbfgsb, 2.0),
    ] {
        let fit = wda::fit(
            points.view(),
            &classes,
            cloud(&mut rng(1), 4, 1).view(),
            &wda::Settings::new(10.0).inner(inner),
            &free(),
        )
        .unwrap();
        assert!(matches!(fit.status, Status::Converged | Status::Stalled));
        assert!(fit.projection[[0, 0]].abs() > 0.9, "{inner:?}: {}", fit.projection);
        assert_close(fit.projection.pow2().sum(), 1.0, 1e-12);
    }
}

#[test]
fn screened_lpl1_converges_although_its_mass_explodes() {
    let (instance, classes) = (Instance::planar(0, 60, 60), Classes::new((0..60).map(|i| i % 3)));
    let plans = [screenkhorn::Method::Auto, screenkhorn::Method::Lbfgsb].map(|method| {
        let settings = lpl1::Settings::new(0.02, 0.5)
            .rounds(3)
            .tolerance(1e-10)
            .inner(lpl1::Inner::Screenkhorn(method, Budget::Decimation(2.0)));
        let solution =
            lpl1::solve(&instance.problem(), &classes, &settings, &free().max_iterations(1000))
                .unwrap();
        assert_eq!(solution.status, Status::Converged);
        dense(&solution)
    });
    assert!(plans[0].sum() > 1e6, "{}", plans[0].sum());
    assert_close(distance(&plans[0], &plans[1]) / plans[0].sum(), 0.0, 1e-4);
}

#[test]
fn softmax_learns_separable_classes_and_falls_back_on_the_commonest() {
    let (points, classes) = separated();
    let fit = ot_solvers::adaptation::Softmax::fit(points.view(), &classes, 0.1, &free()).unwrap();
    assert_eq!(
        (fit.status, fit.predict(points.view()).unwrap()),
        (Status::Converged, classes.of_points().to_vec())
    );
    let blind = ot_solvers::adaptation::Softmax::fit(
        Array2::zeros((4, 1)).view(),
        &Classes::new([5, 7, 7, 9]),
        0.1,
        &free(),
    )
    .unwrap();
    assert_eq!(blind.predict(array![[0.0]].view()).unwrap(), [1]);
}

#[test]
fn l1l2_reference_cases() {
    for fixture in fixtures("l1l2") {
        let (instance, settings) = (
            fixture.instance(),
            l1l2::Settings::new(fixture.parameter("eta"), fixture.parameter("lambda")),
        );
        fixture.assert_solved_by(
            &l1l2::solve(&instance.problem(), &fixture.classes(), &settings, &free()).unwrap(),
        );
        // Ten conditional-gradient steps claim only their gap.
        let settings = settings.method(l1l2::Method::ConditionalGradient);
        let early =
            l1l2::solve(&instance.problem(), &fixture.classes(), &settings, &free()).unwrap();
        let excess = (early.objective - fixture.expected("objective")) / early.objective.abs();
        // With only 200 inner iterations the plan misses the marginals a little, and may undercut the optimum.
        assert!(early.iterations <= 10 && early.marginal_error < 1e-4);
        assert!(
            excess > -1e-5 && excess < 0.02 && excess <= early.gap.unwrap() + 1e-8,
            "{excess} {:?}",
            early.gap
        );
    }
}

#[test]
fn l1l2_is_sinkhorn_without_a_penalty_and_survives_extreme_weights() {
    let (instance, classes) = (Instance::planar(1, 9, 7), Classes::new((0..9).map(|i| i % 2)));
    let sinkhorn = dense(
        &entropic::solve(&instance.problem(), &entropic::Settings::new(0.1), &free()).unwrap(),
    );
    let unscaled = Instance::uniform(&instance.cost * 1e7);
    for &method in l1l2::Method::ALL {
        let run = |instance: &Instance, eta, lambda| {
            l1l2::solve(
                &instance.problem(),
                &classes,
                &l1l2::Settings::new(eta, lambda).method(method),
                &free(),
            )
            .unwrap()
        };
        assert_close(distance(&dense(&run(&instance, 0.1, 0.0)), &sinkhorn), 0.0, 1e-8);
        assert!(dense(&run(&unscaled, 1e4, 100.0)).iter().all(|&mass| (0.0..=1.0).contains(&mass)));
    }
}

#[test]
fn a_new_point_follows_the_nearest_source_point_that_has_mass() {
    let plan = Plan::from_entries((3, 2), [(0, 0, 0.1), (0, 1, 0.25), (0, 0, 0.15), (2, 1, 0.5)]);
    let (source, target) = (array![[0.0], [4.0], [10.0]], array![[2.0], [6.0]]);
    let mapped = barycentric_mapping(&plan.unwrap(), target.view()).unwrap();
    let moved = mapped.extend(source.view(), array![[4.5], [9.0], [0.0]].view()).unwrap();
    assert_eq!(moved, array![[8.5], [5.0], [4.0]]);
    assert!(mapped.extend(source.view(), array![[1.0, 2.0]].view()).is_err());
    assert!(mapped.extend(target.view(), array![[1.0]].view()).is_err());
    assert!(Plan::from_entries((3, 2), [(0, 2, 1.0)]).is_err());
    assert!(Plan::from_entries((3, 2), [(0, 1, f64::NAN)]).is_err());
}

/// Each round is solved here as a problem of its own, by plain Sinkhorn in double precision.
#[test]
fn lpl1_on_one_kernel_in_single_precision_meets_its_tolerance() {
    let (n, m, eta, lambda) = (523, 517, 0.02, 0.01);
    let place = |k: usize, step: f64| (k as f64 * step).fract();
    let cost =
        Array2::from_shape_fn((n, m), |(i, j)| (1.5 * place(i, 0.618) - place(j, 0.414)).powi(2));
    let labels: Vec<usize> = (0..n).map(|i| (4.0 * place(i, 0.618)) as usize).collect();
    let control = Control::default();
    let mut expected = Array2::zeros((n, m));
    for round in 0..5 {
        let mut masses = Array2::<f64>::zeros((4, m));
        expected.indexed_iter().for_each(|((i, j), mass)| masses[[labels[i], j]] += mass);
        let weight = if round == 0 { 0.0 } else { 0.5 * lambda };
        let penalty = |(i, j): (usize, usize)| weight / (masses[[labels[i], j]] + 1e-3).sqrt();
        let penalised = &cost + &Array2::from_shape_fn((n, m), penalty);
        let plain =
            entropic::Settings::new(eta).method(entropic::Method::Sinkhorn).tolerance(1e-12);
        let solution = entropic::solve(&Problem::new(penalised.view()).unwrap(), &plain, &control);
        expected = solution.unwrap().plan.into_dense().unwrap();
    }

    let (problem, classes) = (Problem::new(cost.view()).unwrap(), Classes::new(&labels));
    for tolerance in [1e-4, 1e-8, 1e-11] {
        let settings = lpl1::Settings::new(eta, lambda).rounds(5).tolerance(tolerance);
        let solution = lpl1::solve(&problem, &classes, &settings, &control).unwrap();
        assert_eq!(solution.status, Status::Converged);
        assert!(solution.route().to_string().contains("single-kernel+kept-kernel"));
        let distance = (solution.plan.into_dense().unwrap() - &expected).abs().sum();
        assert!(distance <= 10.0 * tolerance, "{distance:e} at {tolerance:e}");
    }
    // A solve that ends early still returns a plan, and not a kernel in single precision.
    let settings = lpl1::Settings::new(eta, lambda);
    let early = lpl1::solve(&problem, &classes, &settings, &control.max_iterations(2)).unwrap();
    assert_eq!(early.status, Status::IterationLimit);
    assert!((early.plan.marginals().0 - 1.0 / n as f64).abs().sum() < 1e-12);
}
