//! Costs whose structure a solver uses, against conditions of optimality on the whole matrix.

use ndarray::{Array1, Array2};
use ot_solvers::unbalanced::{self, Penalty};
use ot_solvers::{
    Control, Metric, PointCost, Problem, Solution, SparseCost, Status, entropic, exact,
};
use proptest::prelude::*;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::exact::assert_optimal;
use crate::support::*;

/// Equal, or uneven with a third of them zero.
fn weights(rng: &mut ChaCha8Rng, count: usize, is_uniform: bool) -> Array1<f64> {
    let mut weight =
        |k| if is_uniform || k == 0 { 1.0 } else { (rng.random::<f64>() - 0.33).max(0.0) };
    let weights = Array1::from_iter((0..count).map(&mut weight));
    &weights / weights.sum()
}

/// With `levels`, many points coincide and all lie on a grid.
fn points(rng: &mut ChaCha8Rng, shape: (usize, usize), levels: Option<u32>) -> Array2<f64> {
    Array2::from_shape_fn(shape, |_| {
        levels.map_or(rng.random_range(0.1..1.0), |levels| {
            f64::from(rng.random_range(1..=levels)).sqrt()
        })
    })
}

fn between(cost: &PointCost, instance: &Instance) -> Problem<'static> {
    Problem::from_points(cost.clone()).with_weights(instance.a.view(), instance.b.view()).unwrap()
}

fn exactly(problem: &Problem) -> Solution {
    exact::solve(problem, &exact::Settings::default(), &free()).unwrap()
}

fn images(seed: u64, sides: [[usize; 2]; 2], metric: Metric) -> (PointCost, Instance) {
    let mut rng = rng(seed);
    let [source, target] = sides.map(|[height, width]| {
        Array2::from_shape_fn((height * width, 2), |(k, axis)| [k / width, k % width][axis] as f64)
    });
    let cost = PointCost::new(source.view(), (&target * 1.1).view(), metric).unwrap();
    let (a, b) =
        (weights(&mut rng, source.nrows(), false), weights(&mut rng, target.nrows(), false));
    let instance = Instance { a, b, cost: cost.to_matrix().unwrap() };
    (cost, instance)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn clouds_need_no_matrix(
        seed: u64, n in 1_usize..150, m in prop::option::of(1_usize..150), dimension in 1_usize..5,
        metric in prop::sample::select(Metric::ALL), levels in prop::option::of(1_u32..9), is_uniform: bool,
    ) {
        let (mut rng, m) = (rng(seed), m.unwrap_or(n));
        let (source, target) = (points(&mut rng, (n, dimension), levels), points(&mut rng, (m, dimension), levels));
        let cost = PointCost::new(source.view(), target.view(), metric).unwrap();
        let (a, b) = (weights(&mut rng, n, is_uniform), weights(&mut rng, m, is_uniform));
        let instance = Instance { a, b, cost: cost.to_matrix().unwrap() };
        assert_optimal(&instance, &exactly(&between(&cost, &instance)));

        // A limit leaves a feasible plan.
        let early = exact::solve(&between(&cost, &instance), &Default::default(), &Control::default().max_iterations(3)).unwrap();
        prop_assert!(dimension > 3 || instance.marginal_error(&dense(&early)) < 1e-13);
    }

    #[test]
    fn a_sparse_cost_is_the_dense_one_with_its_gaps_forbidden(seed: u64, n in 1_usize..40, m in 1_usize..40, share in 0.1..1.0, is_uniform: bool) {
        let mut rng = rng(seed);
        let cost = Array2::from_shape_fn((n, m), |_| if rng.random_bool(share) { f64::from(rng.random_range(-3..9)) } else { f64::INFINITY });
        let instance = Instance { a: weights(&mut rng, n, is_uniform), b: weights(&mut rng, m, is_uniform), cost };
        let listed = instance.cost.indexed_iter().filter(|(_, cost)| cost.is_finite()).map(|((i, j), &cost)| (i, j, cost));
        let problem = Problem::from_sparse(SparseCost::new((n, m), listed).unwrap());
        let solution = exactly(&problem.with_weights(instance.a.view(), instance.b.view()).unwrap());
        prop_assert_eq!(solution.status, exactly(&instance.problem()).status);
        if solution.status != Status::Infeasible {
            assert_optimal(&instance, &solution);
        }
    }
}

#[test]
fn large_clouds_are_solved_alike_on_any_number_of_threads_and_as_a_matrix() {
    for (seed, &metric) in (0..).zip(Metric::ALL) {
        let mut rng = rng(seed);
        let (source, target) =
            (points(&mut rng, (1400, 2), None), points(&mut rng, (900, 2), None) * 2.0);
        let cost = PointCost::new(source.view(), target.view(), metric).unwrap().normalized();
        let instance = Instance {
            a: weights(&mut rng, 1400, false),
            b: weights(&mut rng, 900, true),
            cost: cost.to_matrix().unwrap(),
        };
        let problem = between(&cost, &instance);
        let least = instance.cost.fold(1.0, |least: f64, &own| least.min(own));
        assert_close(problem.cost_range(), 1.0 - least, 1e-14);
        assert_close(instance.problem().cost_range(), 1.0 - least, 1e-14);
        let [one, three] = [1, 3].map(|threads| on_threads(threads, || exactly(&problem)));
        assert_optimal(&instance, &one);
        assert_eq!((dense(&one), &one.row_duals), (dense(&three), &three.row_duals));
        assert_optimal(&instance, &exactly(&instance.problem()));
    }
}

#[test]
fn a_matrix_that_only_resembles_squared_distances_is_still_solved_exactly() {
    let mut instance = Instance::planar(3, 300, 280);
    instance.cost.row_mut(101).mapv_inplace(f64::sin);
    instance.cost[[7, 9]] = -5.0;
    assert_optimal(&instance, &exactly(&instance.problem()));
}

#[test]
fn assignments_and_tall_matrices_are_optimal() {
    let mut rng = rng(1);
    for shape in [(60, 60), (200, 200), (450, 450), (2000, 7), (7, 2000)] {
        for levels in [2, 10, 1000, 1 << 30] {
            let cost = Array2::from_shape_fn(shape, |_| {
                f64::from(rng.random_range(0..levels)) / f64::from(levels)
            });
            let instance = Instance::uniform(cost);
            assert_optimal(&instance, &exactly(&instance.problem()));
        }
    }
}

#[test]
fn the_factored_kernel_between_grids_gives_the_plan_of_the_matrix() {
    for (metric, eta) in [
        (Metric::SquaredEuclidean, 1.0),
        (Metric::SquaredEuclidean, 300.0),
        (Metric::SquaredEuclidean, 0.05),
        (Metric::L1, 0.5),
    ] {
        let (cost, instance) = images(5, [[23, 20], [18, 27]], metric);
        let solve = |problem: &Problem| {
            entropic::solve(problem, &entropic::Settings::new(eta), &free()).unwrap()
        };
        let (factored, stored) = (solve(&between(&cost, &instance)), solve(&instance.problem()));
        let plan = dense(&factored);
        assert_eq!(factored.status, Status::Converged, "{metric} {eta}");
        assert!(
            instance.marginal_error(&plan) < 1.001e-9 && distance(&plan, &dense(&stored)) < 1e-6
        );
        assert_close(factored.transport_cost, (&plan * &instance.cost).sum(), 1e-10);
        assert_close(factored.objective, stored.objective, 1e-6);
        assert!(eta < 1.0 || factored.work < stored.work, "{metric} {eta}");
    }
}

#[test]
fn a_large_unbalanced_problem_meets_the_conditions_of_optimality() {
    let instance = Instance::planar(2, 450, 500);
    for (penalty, lambda) in [
        (Penalty::L2, 1e-3),
        (Penalty::L2, 0.1),
        (Penalty::Kl { epsilon: 0.0 }, 1.0),
        (Penalty::Kl { epsilon: 1e-4 }, 30.0),
    ] {
        let solution = unbalanced::solve(
            &instance.problem(),
            &unbalanced::Settings::new(penalty, lambda),
            &free(),
        )
        .unwrap();
        let (rows, columns) = solution.plan.marginals();
        let dual = |mass: f64, weight: f64| match penalty {
            Penalty::Kl { epsilon } => (weight / (mass + epsilon)).ln(),
            _ => weight - mass,
        };
        for ((i, j), &mass) in dense(&solution).indexed_iter() {
            let slack = lambda * instance.cost[[i, j]]
                - dual(rows[i], instance.a[i])
                - dual(columns[j], instance.b[j]);
            assert!(
                slack > -1e-9 && (mass == 0.0 || slack < 1e-9),
                "{penalty:?} {lambda}: {slack}"
            );
        }
    }
}

#[test]
fn groups_that_lie_far_apart_are_each_solved_to_full_accuracy() {
    for (&metric, levels) in Metric::ALL
        .iter()
        .filter(|&&metric| metric != Metric::Cosine)
        .flat_map(|metric| [(metric, None), (metric, Some(9))])
    {
        let mut rng = rng(4);
        let [mut source, mut target] = [(); 2]
            .map(|()| points(&mut rng, (200, 2), levels).mapv(|x| (x * 1024.0).round() / 1024.0));
        let solve = |source: ndarray::ArrayView2<f64>, target: ndarray::ArrayView2<f64>| {
            let cost = PointCost::new(source, target, metric).unwrap();
            [
                exactly(&Problem::new(cost.to_matrix().unwrap().view()).unwrap()),
                exactly(&Problem::from_points(cost)),
            ]
            .map(|solution| solution.objective)
        };
        let halves = [ndarray::s![..100, ..], ndarray::s![100.., ..]];
        let expected: f64 =
            halves.iter().map(|half| solve(source.slice(half), target.slice(half))[0] / 2.0).sum();
        let apart = 2_f64.powi(if metric == Metric::SquaredEuclidean { 24 } else { 40 });
        for cloud in [&mut source, &mut target] {
            cloud.slice_mut(ndarray::s![100.., 0]).mapv_inplace(|x| x + apart);
        }
        solve(source.view(), target.view())
            .into_iter()
            .for_each(|found| assert_close(found, expected, 1e-9));
    }
}
