//! Costs and weights of very different sizes, repeated points, and input that rounding has touched.

use ndarray::{Array1, Array2, array, s};
use ot_solvers::unbalanced::{self, Penalty};
use ot_solvers::{
    Metric, PointCost, Problem, Solution, SparseCost, Status, cost_matrix, entropic, exact,
    normalize_by_max,
};
use rand::Rng;

use crate::exact::assert_optimal;
use crate::support::*;

const PENALTIES: [Penalty; 2] = [Penalty::L2, Penalty::Kl { epsilon: 0.0 }];

fn exactly(problem: &Problem) -> Solution {
    let solution = exact::solve(problem, &exact::Settings::default(), &free()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    solution
}

fn unbalanced(instance: &Instance, penalty: Penalty, lambda: f64) -> Solution {
    let settings = unbalanced::Settings::new(penalty, lambda);
    let solution = unbalanced::solve(&instance.problem(), &settings, &free()).unwrap();
    assert_eq!(solution.status, Status::Converged, "{penalty:?}, λ = {lambda}");
    solution
}

fn as_sparse(cost: &Array2<f64>) -> Problem<'static> {
    let entries = cost.indexed_iter().map(|((i, j), &cost)| (i, j, cost));
    Problem::from_sparse(SparseCost::new(cost.dim(), entries).unwrap())
}

/// A row of equal costs adds a constant, so it cannot change which plans are best.
#[test]
fn an_unavoidable_marker_leaves_the_other_rows_optimal() {
    for (n, m) in [(4, 4), (30, 41), (200, 200)] {
        let mut real = Instance::planar(0, n, m).cost;
        real.row_mut(1).fill(0.0);
        let least = exactly(&Problem::new(real.view()).unwrap()).objective;
        for marker in [1e15, 2_f64.powi(63), 1e300] {
            let mut marked = real.clone();
            marked.row_mut(1).fill(marker);
            for problem in [Problem::new(marked.view()).unwrap(), as_sparse(&marked)] {
                assert_close((dense(&exactly(&problem)) * &real).sum(), least, 1e-12);
            }
        }
    }
}

/// Any marker above the sum of all real costs ranks the assignments alike.
#[test]
fn rows_that_compete_for_few_columns_pay_the_fewest_markers_and_then_the_least() {
    let real = Instance::planar(1, 60, 60).cost;
    for share in [0.95, 0.98] {
        let mut rng = rng(0);
        let is_gated = Array2::from_shape_fn(real.dim(), |_| f64::from(rng.random_bool(share)));
        let real = &real * (1.0 - &is_gated);
        let [modest, huge] = [1e3, 1e18].map(|marker| {
            let cost = &real + marker * &is_gated;
            let plan = dense(&exactly(&Problem::new(cost.view()).unwrap()));
            [(&plan * &is_gated).sum(), (&plan * &real).sum()]
        });
        assert!(modest[0] > 0.0);
        assert_close(huge[0], modest[0], 1e-12);
        assert_close(huge[1], modest[1], 1e-10);
    }
}

#[test]
fn a_plan_without_a_matrix_has_the_marginal_error_that_is_reported() {
    let scattered = cloud(&mut rng(0), 200, 2);
    let mut with_outlier = cloud(&mut rng(1), 200, 2);
    with_outlier[[0, 0]] = 999_999.0;
    let grid = Array2::from_shape_fn((400, 2), |(k, axis)| [k / 20, k % 20][axis] as f64);
    for (source, target, eta) in [
        (&with_outlier, scattered.clone(), 0.01),
        (&scattered, &scattered + 5e6, 0.1),
        (&grid, &grid + 5e6, 1.0),
    ] {
        let cost = PointCost::new(source.view(), target.view(), Metric::SquaredEuclidean).unwrap();
        let instance = Instance::uniform(cost.to_matrix().unwrap());
        let problem = Problem::from_points(cost);
        let solution = entropic::solve(&problem, &entropic::Settings::new(eta), &free()).unwrap();
        let error = instance.marginal_error(&dense(&solution));
        assert_close(solution.marginal_error, error, 1e-12);
        assert_eq!(solution.status == Status::Converged, error <= 1e-9, "η = {eta}: {error}");
    }
}

#[test]
fn repeated_points_of_equal_weight_are_still_matched_one_to_one() {
    let mut rng = rng(0);
    let [source, target] = [0.5, 0.3]
        .map(|share| Array2::from_shape_fn((700, 4), |_| f64::from(rng.random_bool(share))));
    let cost = PointCost::new(source.view(), target.view(), Metric::L1).unwrap();
    let instance = Instance::uniform(cost.to_matrix().unwrap());
    let solution = exactly(&Problem::from_points(cost));
    assert_optimal(&instance, &solution);
    assert_eq!(dense(&solution).iter().filter(|&&mass| mass > 0.0).count(), 700);
    assert!(solution.iterations < 700, "{} pivots", solution.iterations);
}

#[test]
fn unbalanced_transport_of_a_line_onto_itself_moves_nothing() {
    for n in [399, 400] {
        let line = Array2::from_shape_fn((n, 1), |(k, _)| k as f64);
        let cost = cost_matrix(line.view(), line.view(), Metric::SquaredEuclidean).unwrap();
        for penalty in PENALTIES {
            let solution = unbalanced(&Instance::uniform(cost.clone()), penalty, 0.1);
            assert_close(solution.objective, 0.0, 1e-12);
            assert_close(dense(&solution).diag().sum(), 1.0, 1e-9);
        }
    }
}

/// So large a penalty leaves the marginals no room.
#[test]
fn a_tiny_cost_or_a_huge_mass_gives_the_balanced_plan() {
    let instance = Instance::planar(3, 12, 17);
    let least = exactly(&instance.problem()).objective;
    for penalty in PENALTIES {
        for lambda in [1e-9, 1e-13, 1e-17] {
            assert_close(unbalanced(&instance, penalty, lambda).transport_cost / least, 1.0, 1e-5);
        }
    }
    let heavy = Instance { a: 1e14 * &instance.a, b: 1e14 * &instance.b, ..instance };
    assert_close(unbalanced(&heavy, Penalty::L2, 1.0).transport_cost / least, 1e14, 1e-5);
}

#[test]
fn a_cost_may_be_negative_by_rounding_but_by_no_more() {
    for penalty in PENALTIES {
        let rounded = Instance::uniform(array![[-2.2e-16, 1.0], [1.0, 0.0]]);
        assert_close(dense(&unbalanced(&rounded, penalty, 1.0)).diag().sum(), 1.0, 1e-9);
        let negative = Instance::uniform(array![[-1e-3, 1.0], [1.0, 0.0]]);
        let settings = unbalanced::Settings::new(penalty, 1.0);
        assert!(unbalanced::solve(&negative.problem(), &settings, &free()).is_err());
    }
}

#[test]
fn only_single_precision_weights_may_miss_one_by_their_rounding() {
    let counts = vec![0.1_f32; 20_000];
    let total: f32 = counts.iter().sum();
    let singles = Array1::from_iter(counts.iter().map(|count| f64::from(count / total)));
    assert!((singles.sum() - 1.0).abs() > 1e-5);
    let mut cost = Array2::ones((20_000, 2));
    cost.slice_mut(s![.., 1]).fill(3.0);
    let solve = |a: Array1<f64>| {
        let instance = Instance { a, ..Instance::uniform(cost.clone()) };
        exact::solve(&instance.problem(), &exact::Settings::default(), &free())
    };
    assert!(solve(&singles * (1.0 + 1e-12)).is_err());
    assert_close(solve(singles).unwrap().objective, 2.0, 1e-3);
}

#[test]
fn the_largest_double_forbids_a_pair() {
    let mut cost = array![[f64::MAX, 2.0], [4.0, f64::MAX]];
    assert_close(exactly(&as_sparse(&cost)).objective, 3.0, 1e-14);
    for expected in [3.0, 0.75] {
        let problem = Problem::new(cost.view()).unwrap();
        let smooth = entropic::solve(&problem, &entropic::Settings::new(1.0), &free()).unwrap();
        assert_close(smooth.transport_cost, expected, 1e-9);
        assert_close(exactly(&problem).objective, expected, 1e-14);
        normalize_by_max(&mut cost);
    }
}

#[test]
fn rows_that_differ_only_beside_a_huge_cost_are_not_merged() {
    // Each row has one free pair, which a sum with its huge entry cannot show.
    let entry = |(i, j): (usize, usize)| match (i, j) {
        (299, 299) => 0.0,
        (299, _) | (_, 299) => 1e30,
        _ => f64::from(i != j),
    };
    let cost = Array2::from_shape_fn((300, 300), entry);
    assert_eq!(exactly(&Problem::new(cost.view()).unwrap()).objective, 0.0);
}
