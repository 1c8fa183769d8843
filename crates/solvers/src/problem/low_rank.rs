//! Finds the clouds behind a matrix of squared distances in few dimensions.
//!
//! Constants on rows and columns change no plan. Less those, such a matrix is `-2 x_i · y_j`, whose factors a few
//! rows and columns give (a cross approximation). They are only a guess, which the matrix itself then checks.

use super::boxes::{MOST_DIMENSIONS, Point};
use crate::kernels::{add_scaled, dot, scale_in_place, sum};

/// So many rows, and columns, are tested.
const SAMPLE: usize = 24;
const NEGLIGIBLE: f64 = 1e-6;

/// One coordinate of all rows, and of all columns.
pub(crate) type Coordinate = [Vec<f64>; 2];

/// Up to constants on rows and columns, the cost is `factor` times the squared distance between these points.
pub(crate) struct Clouds {
    pub(crate) points: [Vec<Point>; 2],
    pub(crate) dimension: usize,
    pub(crate) factor: f64,
}

pub(crate) fn clouds(cost: &[f64], (n, m): (usize, usize)) -> Option<Clouds> {
    let mut coordinates: Vec<Coordinate> = Vec::new();
    let mut first_size = None;
    loop {
        let rest = |i: usize, j: usize| {
            let product = 0.5 * (cost[i * m] + cost[j] - cost[0] - cost[i * m + j]);
            product - coordinates.iter().map(|[x, y]| x[i] * y[j]).sum::<f64>()
        };
        let pairs = (0..SAMPLE * SAMPLE).map(|k| {
            [(2 * (k / SAMPLE) + 1) * n / (2 * SAMPLE), (2 * (k % SAMPLE) + 1) * m / (2 * SAMPLE)]
        });
        let scattered = (1..SAMPLE * SAMPLE).map(|k| [k * 7919 % n, k * 104_729 % m]);
        let sized = pairs.chain(scattered).map(|[i, j]| (rest(i, j), i, j));
        let (pivot, row, column) = sized.max_by(|p, q| p.0.abs().total_cmp(&q.0.abs()))?;
        if pivot.abs() <= NEGLIGIBLE * *first_size.get_or_insert(pivot.abs()) {
            break;
        }
        if coordinates.len() == MOST_DIMENSIONS {
            return None;
        }
        let coordinate = [
            (0..n).map(|i| rest(i, column) / pivot).collect(),
            (0..m).map(|j| rest(row, j)).collect(),
        ];
        coordinates.push(coordinate);
    }
    let factor = first_size.unwrap_or(1.0);
    coordinates.iter_mut().for_each(|[_, y]| scale_in_place(y, factor.recip()));
    balanced(coordinates, factor)
}

/// The clouds with these coordinates, centred and given one shape. `None` if one of them is flat.
pub(crate) fn balanced(mut coordinates: Vec<Coordinate>, factor: f64) -> Option<Clouds> {
    let [n, m] = coordinates.first()?.each_ref().map(Vec::len);
    balance(&mut coordinates);
    let point = |side: usize, index: usize| {
        std::array::from_fn(|k| coordinates.get(k).map_or(0.0, |factor| factor[side][index]))
    };
    let points: [Vec<Point>; 2] =
        [(0..n).map(|i| point(0, i)).collect(), (0..m).map(|j| point(1, j)).collect()];
    let is_usable = points.iter().flatten().flatten().all(|value| value.abs() < 1e50);
    is_usable.then_some(Clouds { points, dimension: coordinates.len(), factor })
}

/// Any linear map of one cloud, with its inverse transpose on the other, keeps the products. This takes the one
/// that gives both clouds the same shape, so that near points are alike in both.
fn balance(coordinates: &mut [Coordinate]) {
    const SWEEPS: usize = 4;
    for values in coordinates.iter_mut().flatten() {
        let mean = sum(values) / values.len() as f64;
        values.iter_mut().for_each(|value| *value -= mean);
    }
    let count = coordinates.len();
    let pairs = || (0..count).flat_map(|later| (0..later).map(move |earlier| [earlier, later]));
    for _ in 0..SWEEPS {
        for [x, y] in coordinates.iter_mut() {
            let ratio = (dot(y, y) * x.len() as f64 / (dot(x, x) * y.len() as f64)).powf(0.25);
            scale_in_place(x, ratio);
            scale_in_place(y, ratio.recip());
        }
        for places in pairs() {
            let Ok([[x, y], [other_x, other_y]]) = coordinates.get_disjoint_mut(places) else {
                continue;
            };
            // The shear that makes the two clouds' spreads least together.
            let mean = |p: &[f64], q: &[f64]| dot(p, q) / p.len() as f64;
            let shear =
                (mean(y, other_y) - mean(x, other_x)) / (mean(x, x) + mean(other_y, other_y));
            add_scaled(other_x, shear, x);
            add_scaled(y, -shear, other_y);
        }
    }
}
