//! Awkward weights, costs and shapes, crossed at random.

use ndarray::{Array1, Array2};
use ot_solvers::Problem;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sizes {
    /// Up to 30 points a side.
    Small,
    /// Up to 80 points a side, and one problem in a hundred with 40 against 30,000.
    All,
}

#[derive(Clone, Copy, Debug)]
enum Weights {
    Uniform,
    Random,
    WithZeros,
    /// `e^(6z)` for a standard normal `z`.
    Skewed,
    /// Its tails fall through the subnormal numbers to zero.
    NarrowGaussian,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Costs {
    Clouds,
    Random,
    Grid,
    Ties,
    Duplicates,
    CloudAgainstItself,
    Outlier,
    TenthHuge,
    Forbidden,
}

pub(crate) struct Instance {
    pub(crate) a: Array1<f64>,
    pub(crate) b: Array1<f64>,
    pub(crate) cost: Array2<f64>,
    /// Points in the plane, for the kernels of sum-of-norms.
    pub(crate) source: Array2<f64>,
    pub(crate) target: Array2<f64>,
    pub(crate) description: String,
    pub(crate) rng: ChaCha8Rng,
}

impl Instance {
    /// A problem of mass 1 that has a plan, even if some of its pairs are forbidden.
    pub(crate) fn draw(seed: u64, sizes: Sizes, may_forbid: bool) -> Self {
        use {Costs::*, Weights as W};
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (n, m) = shape(&mut rng, sizes);
        let weight_kinds =
            [W::Uniform, W::Uniform, W::Random, W::WithZeros, W::Skewed, W::NarrowGaussian];
        let row_kind = *weight_kinds.choose(&mut rng).unwrap();
        let other_kind = *weight_kinds.choose(&mut rng).unwrap();
        let column_kind = if rng.random_bool(0.5) { row_kind } else { other_kind };
        let cost_kinds =
            [Clouds, Random, Grid, Ties, Duplicates, CloudAgainstItself, Outlier, TenthHuge];
        let forbids = may_forbid && rng.random_bool(0.1);
        let costs = if forbids { Forbidden } else { *cost_kinds.choose(&mut rng).unwrap() };

        let a = weights(&mut rng, row_kind, n);
        let b = weights(&mut rng, column_kind, m);
        let source = cloud(&mut rng, costs, n);
        let mut target = cloud(&mut rng, costs, m);
        match costs {
            CloudAgainstItself => {
                (0..n.min(m)).for_each(|k| target.row_mut(k).assign(&source.row(k)))
            }
            Outlier => target[[rng.random_range(0..m), 0]] = 100.0,
            _ => {}
        }
        let description = format!("{n}×{m}, {row_kind:?} to {column_kind:?}, {costs:?}");
        let cost = Array2::zeros((n, m));
        let mut instance = Self { a, b, cost, source, target, description, rng };
        instance.fill_cost(costs);
        instance
    }

    fn fill_cost(&mut self, costs: Costs) {
        let levels = self.rng.random_range(2..=5);
        let usable = (costs == Costs::Forbidden).then(|| self.support_of_some_plan());
        for ((i, j), cost) in self.cost.indexed_iter_mut() {
            let across = self.source[[i, 0]] - self.target[[j, 0]];
            let along = self.source[[i, 1]] - self.target[[j, 1]];
            let needed = usable.as_ref().is_some_and(|usable| usable[[i, j]]);
            *cost = match costs {
                Costs::Random => self.rng.random(),
                Costs::Ties => f64::from(self.rng.random_range(0..levels)),
                Costs::TenthHuge if self.rng.random_bool(0.1) => 1e6,
                Costs::Forbidden if !needed && self.rng.random_bool(0.3) => f64::INFINITY,
                _ => across * across + along * along,
            };
        }
    }

    /// The staircase of the north-west corner rule, with the rows in a random order.
    fn support_of_some_plan(&mut self) -> Array2<bool> {
        let (n, m) = self.cost.dim();
        let mut rows: Vec<usize> = (0..n).collect();
        rows.shuffle(&mut self.rng);
        let mut support = Array2::from_elem((n, m), false);
        let mut row_start = 0.0;
        for i in rows {
            let mut column_start = 0.0;
            for j in 0..m {
                let row_end = row_start + self.a[i] + 1e-9;
                let column_end = column_start + self.b[j] + 1e-9;
                support[[i, j]] = column_start <= row_end && row_start <= column_end;
                column_start += self.b[j];
            }
            row_start += self.a[i];
        }
        support
    }

    pub(crate) fn problem(&self) -> Problem<'_> {
        Problem::new(self.cost.view()).unwrap().with_weights(self.a.view(), self.b.view()).unwrap()
    }

    /// A parameter from the five decades above `least`.
    pub(crate) fn parameter(&mut self, name: &str, least: f64) -> f64 {
        let value = least * 10_f64.powf(self.rng.random_range(0.0..5.0));
        self.note(name, format!("{value:.2e}"));
        value
    }

    pub(crate) fn note(&mut self, name: &str, value: impl std::fmt::Display) {
        self.description += &format!(", {name} {value}");
    }

    /// A class for each row.
    pub(crate) fn labels(&mut self) -> Vec<usize> {
        let classes = self.rng.random_range(1..=6);
        self.note("classes", classes);
        (0..self.a.len()).map(|_| self.rng.random_range(0..classes)).collect()
    }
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

fn weights(rng: &mut ChaCha8Rng, kind: Weights, len: usize) -> Array1<f64> {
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

fn cloud(rng: &mut ChaCha8Rng, costs: Costs, len: usize) -> Array2<f64> {
    Array2::from_shape_fn((len, 2), |(k, axis)| match costs {
        Costs::Grid if axis == 0 => k as f64 / len as f64,
        Costs::Grid => 0.0,
        Costs::Duplicates => f64::from(rng.random_range(0..3)) / 3.0,
        _ => 0.3 * normal(rng),
    })
}
