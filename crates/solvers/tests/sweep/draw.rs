//! Awkward weights, costs and shapes, crossed at random.

use ndarray::{Array1, Array2};
use ot_solvers::Metric;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sizes {
    /// Up to 30 points a side.
    Small,
    /// Up to 80 points a side, and one problem in a hundred with 40 against 30,000.
    All,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Weights {
    Uniform,
    Random,
    WithZeros,
    /// `e^(6z)` for a standard normal `z`.
    Skewed,
    /// Its tails fall through the subnormal numbers to zero.
    NarrowGaussian,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Costs {
    Clouds,
    /// Clouds whose distance is several times their width.
    CloudsApart,
    /// Clouds with a deviation of 10.
    Unscaled,
    /// Bins on the unit interval.
    Line,
    /// Bins at 0, 1, 2 and so on.
    Histogram,
    /// The pixels of a square image, a unit apart.
    Pixels,
    /// Each coordinate takes one of three values.
    RepeatedPoints,
    CloudAgainstItself,
    /// Each target lies very near its source.
    Twins,
    Outlier,
    /// Two groups of points, 10,000 apart, that are alike on both sides.
    FarGroups,
    /// The others are not distances.
    Random,
    Ties,
    /// Distances, cut off so early that most are equal.
    Truncated,
    /// The same, with only a few in a hundred below the threshold.
    Thresholded,
    TenthHuge,
    Forbidden,
    /// About a dozen pairs of each row are allowed.
    FewPairs,
}

impl Costs {
    fn are_distances(self) -> bool {
        !matches!(
            self,
            Self::Random
                | Self::Ties
                | Self::Truncated
                | Self::Thresholded
                | Self::TenthHuge
                | Self::Forbidden
                | Self::FewPairs
        )
    }
}

/// How the solver gets the cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Matrix,
    Points,
    /// Points of single precision.
    Singles,
    Sparse,
}

/// All about a problem but its random numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Design {
    pub(crate) shape: (usize, usize),
    pub(crate) weights: [Weights; 2],
    pub(crate) costs: Costs,
    pub(crate) dimension: usize,
    pub(crate) metric: Metric,
    pub(crate) form: Form,
    pub(crate) method: &'static str,
    /// Parameters that are not drawn.
    pub(crate) fixed: &'static [(&'static str, f64)],
}

impl Design {
    pub(crate) fn draw(rng: &mut ChaCha8Rng, sizes: Sizes, may_forbid: bool) -> Self {
        use {Costs::*, Weights as W};
        let shape = shape(rng, sizes);
        let weight_kinds =
            [W::Uniform, W::Uniform, W::Random, W::WithZeros, W::Skewed, W::NarrowGaussian];
        let row_kind = *weight_kinds.choose(rng).unwrap();
        let other_kind = *weight_kinds.choose(rng).unwrap();
        let column_kind = if rng.random_bool(0.5) { row_kind } else { other_kind };
        let cost_kinds = [
            Clouds,
            Unscaled,
            Line,
            Histogram,
            Pixels,
            RepeatedPoints,
            CloudAgainstItself,
            Twins,
            Outlier,
            Random,
            Ties,
            Truncated,
            TenthHuge,
        ];
        let forbids = may_forbid && rng.random_bool(0.1);
        let costs = if forbids { Forbidden } else { *cost_kinds.choose(rng).unwrap() };
        let compact_form = if costs.are_distances() { Form::Points } else { Form::Sparse };
        let metrics =
            [Metric::SquaredEuclidean, Metric::SquaredEuclidean, Metric::Euclidean, Metric::L1];
        Self {
            shape,
            weights: [row_kind, column_kind],
            costs,
            dimension: if matches!(costs, Line | Histogram) {
                1
            } else {
                *[2, 2, 3, 5].choose(rng).unwrap()
            },
            metric: *metrics.choose(rng).unwrap(),
            form: if rng.random_bool(0.4) { compact_form } else { Form::Matrix },
            method: "auto",
            fixed: &[],
        }
    }

    /// The source's points and the target's.
    pub(crate) fn clouds(&self, rng: &mut ChaCha8Rng) -> [Array2<f64>; 2] {
        let (n, m) = self.shape;
        let source = self.cloud(rng, n);
        let mut target = self.cloud(rng, m);
        match self.costs {
            Costs::CloudAgainstItself => {
                (0..n.min(m)).for_each(|k| target.row_mut(k).assign(&source.row(k)))
            }
            Costs::Twins => (0..n.min(m)).for_each(|k| {
                let twin = 0.03 * &target.row(k) + source.row(k);
                target.row_mut(k).assign(&twin);
            }),
            Costs::Outlier => target[[rng.random_range(0..m), 0]] = 100.0,
            Costs::CloudsApart => target += 2.0,
            _ => {}
        }
        let rounded = |x: f64| if self.form == Form::Singles { f64::from(x as f32) } else { x };
        [source, target].map(|cloud| cloud.mapv(rounded))
    }

    fn cloud(&self, rng: &mut ChaCha8Rng, len: usize) -> Array2<f64> {
        let side = (len as f64).sqrt().ceil() as usize;
        Array2::from_shape_fn((len, self.dimension), |(k, axis)| match self.costs {
            Costs::Line => k as f64 / len as f64,
            Costs::Histogram => k as f64,
            Costs::Pixels => [k / side, k % side].get(axis).map_or(0.0, |&place| place as f64),
            Costs::RepeatedPoints => f64::from(rng.random_range(0..3)) / 3.0,
            Costs::Unscaled => 10.0 * normal(rng),
            Costs::Twins => 2.0 * normal(rng),
            Costs::FarGroups => 1e4 * (k % 2) as f64 + 0.3 * normal(rng),
            _ => 0.3 * normal(rng),
        })
    }

    /// It allows a plan for these weights, even if it forbids some pairs.
    pub(crate) fn cost(
        &self,
        rng: &mut ChaCha8Rng,
        [source, target]: &[Array2<f64>; 2],
        weights: &[Array1<f64>; 2],
    ) -> Array2<f64> {
        let levels = rng.random_range(2..=5);
        let usable = matches!(self.costs, Costs::Forbidden | Costs::FewPairs)
            .then(|| support_of_some_plan(rng, weights));
        Array2::from_shape_fn(self.shape, |(i, j)| {
            let steps = source.row(i).into_iter().zip(target.row(j)).map(|(x, y)| x - y);
            let distance = match self.metric {
                Metric::L1 => steps.map(f64::abs).sum(),
                Metric::Euclidean => steps.map(|step| step * step).sum::<f64>().sqrt(),
                _ => steps.map(|step| step * step).sum(),
            };
            let needed = usable.as_ref().is_some_and(|usable| usable[[i, j]]);
            match self.costs {
                Costs::Random => rng.random(),
                Costs::Ties => f64::from(rng.random_range(0..levels)),
                Costs::Truncated => distance.min(0.2),
                Costs::Thresholded => distance.min(0.01),
                Costs::TenthHuge if rng.random_bool(0.1) => 1e6,
                Costs::Forbidden if !needed && rng.random_bool(0.3) => f64::INFINITY,
                Costs::FewPairs if !needed && rng.random_range(0..self.shape.1) >= 12 => {
                    f64::INFINITY
                }
                _ => distance,
            }
        })
    }
}

/// The staircase of the north-west corner rule, with the rows in a random order.
fn support_of_some_plan(rng: &mut ChaCha8Rng, [a, b]: &[Array1<f64>; 2]) -> Array2<bool> {
    let mut rows: Vec<usize> = (0..a.len()).collect();
    rows.shuffle(rng);
    let mut support = Array2::from_elem((a.len(), b.len()), false);
    let mut row_start = 0.0;
    for i in rows {
        let mut column_start = 0.0;
        for j in 0..b.len() {
            let row_end = row_start + a[i] + 1e-9;
            let column_end = column_start + b[j] + 1e-9;
            support[[i, j]] = column_start <= row_end && row_start <= column_end;
            column_start += b[j];
        }
        row_start += a[i];
    }
    support
}

fn shape(rng: &mut ChaCha8Rng, sizes: Sizes) -> (usize, usize) {
    let largest = if sizes == Sizes::Small { 30 } else { 80 };
    let n = rng.random_range(2..largest);
    let m = rng.random_range(2..largest);
    let shape = match rng.random_range(0..100) {
        0 if sizes == Sizes::All => (40, 30_000),
        0..8 => (1, m),
        8..33 => (n, n + 1),
        33..55 => (n, n),
        _ => (n, m),
    };
    if rng.random_bool(0.5) { shape } else { (shape.1, shape.0) }
}

/// With the sum 1.
pub(crate) fn weights(rng: &mut ChaCha8Rng, kind: Weights, len: usize) -> Array1<f64> {
    let peak = rng.random_range(0..len);
    let width = len as f64 * rng.random_range(0.01..0.06);
    let weight = |k: usize| match kind {
        Weights::Uniform => 1.0,
        Weights::WithZeros if k != peak && rng.random_bool(0.3) => 0.0,
        Weights::Random | Weights::WithZeros => rng.random_range(0.01..1.0),
        Weights::Skewed => (6.0 * normal(rng)).exp(),
        Weights::NarrowGaussian => (-0.5 * ((k as f64 - peak as f64) / width).powi(2)).exp(),
    };
    let weights = Array1::from_shape_fn(len, weight);
    &weights / weights.sum()
}

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}
