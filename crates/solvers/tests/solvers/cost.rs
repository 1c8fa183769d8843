use ndarray::{Array2, ArrayView1, array, s};
use ot_solvers::{Metric, PointCost, Problem, cost_matrix, normalize_by_max};

use crate::support::*;

fn plain(metric: Metric, x: ArrayView1<f64>, y: ArrayView1<f64>) -> f64 {
    let difference = &x - &y;
    match metric {
        Metric::SquaredEuclidean => difference.dot(&difference),
        Metric::Euclidean => difference.dot(&difference).sqrt(),
        Metric::Cosine => 1.0 - x.dot(&y) / (x.dot(&x) * y.dot(&y)).sqrt(),
        _ => difference.abs().sum(),
    }
}

#[test]
fn every_metric_matches_its_definition_in_low_and_high_dimension() {
    for dimension in [1, 3, 13, 70] {
        let mut rng = rng(dimension as u64);
        let (source, target) = (cloud(&mut rng, 205, dimension), cloud(&mut rng, 37, dimension));
        for &metric in Metric::ALL {
            for ((i, j), &cost) in
                cost_matrix(source.view(), target.view(), metric).unwrap().indexed_iter()
            {
                assert_close(cost, plain(metric, source.row(i), target.row(j)), 1e-12);
            }
        }
    }
}

#[test]
fn equal_points_far_from_the_origin_are_at_distance_zero() {
    let points = cloud(&mut rng(0), 20, 40) + 1e8;
    let cost = cost_matrix(points.view(), points.view(), Metric::Euclidean).unwrap();
    assert!(cost.diag().iter().all(|&cost| cost == 0.0));
    assert_close(cost[[0, 1]], plain(Metric::Euclidean, points.row(0), points.row(1)), 1e-12);
}

#[test]
fn a_zero_cost_is_normalised_without_dividing_by_zero() {
    let mut cost = Array2::zeros((2, 2));
    normalize_by_max(&mut cost);
    assert_eq!(cost, array![[0.0, 0.0], [0.0, 0.0]]);
    let points = PointCost::new(cost.view(), cost.view(), Metric::L1).unwrap().normalized();
    assert_eq!(points.to_matrix().unwrap(), cost);
}

#[test]
fn bad_input_is_named() {
    let message = |error: ot_solvers::Error| error.to_string();
    let cost = array![[0.0, 1.0, 2.0], [1.0, f64::NAN, 0.0], [1.0, 1.0, 1.0]];
    assert!(message(Problem::new(cost.view()).unwrap_err()).contains("NaN at index [1, 1]"));
    assert!(message(Problem::new(cost.slice(s![..0, ..])).unwrap_err()).contains("empty"));
    let top = || Problem::new(cost.slice(s![..1, ..])).unwrap();
    assert!(
        message(top().with_column_weights(array![0.5, 0.5].view()).unwrap_err())
            .contains("2 entries, but the cost is 1×3")
    );
    assert!(
        message(top().with_column_weights(array![1.0, -0.5, 0.5].view()).unwrap_err())
            .contains("-0.5 at index [1]")
    );
    let zero = array![[0.0, 0.0]];
    assert!(
        message(cost_matrix(zero.view(), zero.view(), Metric::Cosine).unwrap_err())
            .contains("nonzero vector")
    );
}

#[test]
fn a_matrix_that_cannot_fit_is_refused_with_its_size() {
    let points = Array2::zeros((2_000_000, 1));
    let error = cost_matrix(points.view(), points.view(), Metric::L1).unwrap_err();
    assert!(error.to_string().contains("32000000000000 bytes"), "{error}");
}
