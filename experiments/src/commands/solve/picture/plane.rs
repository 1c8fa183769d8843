//! The plane in which clouds of any dimension are drawn.

use ndarray::{Array1, ArrayView1};

/// Enough to tell apart two axes whose variances differ by a few percent; nearer ones show the cloud equally well.
const POWER_ITERATIONS: usize = 100;

/// That of the points' own coordinates if they have at most two, and else that of their first two principal axes.
pub(super) struct Plane {
    centre: Array1<f64>,
    /// None for the points' own coordinates.
    axes: Vec<Array1<f64>>,
}

impl Plane {
    pub(super) fn through(points: &[ArrayView1<f64>]) -> Self {
        let dimension = points[0].len();
        let centre = points.iter().fold(Array1::zeros(dimension), |sum, point| sum + point)
            / points.len() as f64;
        let centred: Vec<Array1<f64>> = points.iter().map(|point| point - &centre).collect();
        let mut axes: Vec<Array1<f64>> = Vec::new();
        while dimension > 2 && axes.len() < 2 {
            let mut axis = Array1::from_shape_fn(dimension, |k| ((k + 1) as f64).sin());
            for _ in 0..POWER_ITERATIONS {
                let mut next = Array1::zeros(dimension);
                centred.iter().for_each(|point| next.scaled_add(point.dot(&axis), point));
                for earlier in &axes {
                    next -= &(earlier * next.dot(earlier));
                }
                axis = &next / next.dot(&next).sqrt().max(f64::MIN_POSITIVE);
            }
            axes.push(axis);
        }
        Self { centre, axes }
    }

    /// A point on a line is drawn at this `height`.
    pub(super) fn place(&self, point: ArrayView1<f64>, height: f64) -> (f64, f64) {
        let [first, second] = &self.axes[..] else {
            return (point[0], point.get(1).copied().unwrap_or(height));
        };
        let centred = &point - &self.centre;
        (centred.dot(first), centred.dot(second))
    }

    pub(super) fn names(&self) -> [&'static str; 2] {
        match self.centre.len() {
            1 => ["Position", ""],
            2 => ["First coordinate", "Second coordinate"],
            _ => ["First principal axis", "Second principal axis"],
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_axes_are_the_longest_two_of_a_cloud() {
        let cloud = array![
            [6.0, 8.0, 0.0],
            [-6.0, -8.0, 0.0],
            [0.0, 0.0, 3.0],
            [0.0, 0.0, -3.0],
            [0.8, -0.6, 0.0],
            [-0.8, 0.6, 0.0]
        ] + 5.0;
        let plane = Plane::through(&Vec::from_iter(cloud.rows()));
        for (row, expected) in [(0, (10.0, 0.0)), (2, (0.0, 3.0)), (4, (0.0, 0.0))] {
            let (x, y) = plane.place(cloud.row(row), 0.0);
            assert!((x.abs() - expected.0).hypot(y.abs() - expected.1) < 1e-9, "{x} {y}");
        }
    }
}
