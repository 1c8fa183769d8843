//! Synthetic data.

use ndarray::{Array1, Array2};
use ndarray_rand::RandomExt;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, Samples};

/// One Gaussian of a [`Mixture`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Component {
    /// The centre.
    pub mean: Vec<f64>,
    /// The standard deviation of every coordinate.
    pub deviation: f64,
    /// The correlation of the first two coordinates. Default: 0.
    #[serde(default)]
    pub correlation: f64,
    /// Default: the component's position, from 0.
    #[serde(default)]
    pub label: Option<usize>,
    /// Its share of the points, relative to the others. Default: 1.
    #[serde(default = "one")]
    pub share: usize,
}

fn one() -> usize {
    1
}

impl Component {
    /// An isotropic Gaussian.
    pub fn new(mean: Vec<f64>, deviation: f64) -> Self {
        Self { mean, deviation, correlation: 0.0, label: None, share: 1 }
    }
}

/// Gaussians that take their shares of the points in turn, so that class sizes are not random.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Component>", into = "Vec<Component>")]
pub struct Mixture(Vec<Component>);

impl TryFrom<Vec<Component>> for Mixture {
    type Error = Error;

    fn try_from(components: Vec<Component>) -> Result<Self> {
        let dimension = components.first().map_or(0, |first| first.mean.len());
        if dimension == 0
            || components
                .iter()
                .any(|c| c.mean.len() != dimension || c.mean.iter().any(|x| !x.is_finite()))
        {
            return Err(Error::invalid(
                "a mixture needs at least one Gaussian, and finite means of one length",
            ));
        }
        if !components.iter().all(|c| {
            (0.0..1e100).contains(&c.deviation)
                && c.correlation.abs() <= 1.0
                && (1..=1_000_000).contains(&c.share)
        }) {
            return Err(Error::invalid(
                "each Gaussian needs a deviation of at least 0, a correlation in [-1, 1] and a share from 1 to 1000000",
            ));
        }
        Ok(Self(components))
    }
}

impl From<Mixture> for Vec<Component> {
    fn from(mixture: Mixture) -> Self {
        mixture.0
    }
}

impl Mixture {
    /// `classes` unit Gaussians at `(5 l, height)`, the synthetic data of Ida et al. (2023).
    ///
    /// # Errors
    /// If there is no class.
    pub fn row_of_classes(classes: usize, height: f64) -> Result<Self> {
        (0..classes)
            .map(|l| Component::new(vec![5.0 * l as f64, height], 1.0))
            .collect::<Vec<_>>()
            .try_into()
    }

    /// The sum of the shares.
    fn shares(&self) -> usize {
        self.0.iter().map(|component| component.share).sum()
    }

    /// Draws `count` labelled points, sorted by component.
    pub fn sample(&self, count: usize, rng: &mut impl Rng) -> Samples {
        let mut points = standard_normal((count, self.0[0].mean.len()), rng);
        let (shares, mut labels) = (self.shares(), Vec::with_capacity(count));
        let (mut k, mut reached) = (0, self.0[0].share);
        for (i, mut point) in points.rows_mut().into_iter().enumerate() {
            while i * shares >= reached * count {
                k += 1;
                reached += self.0[k].share;
            }
            let Component { mean, deviation, correlation, label, .. } = &self.0[k];
            if mean.len() > 1 {
                point[1] =
                    correlation * point[0] + (1.0 - correlation * correlation).sqrt() * point[1];
            }
            point.iter_mut().zip(mean).for_each(|(x, mean)| *x = mean + deviation * *x);
            labels.push(label.unwrap_or(k).to_string());
        }
        Samples { labels, ..Samples::of(points) }
    }
}

/// A matrix of independent standard normal numbers.
pub fn standard_normal(shape: (usize, usize), rng: &mut impl Rng) -> Array2<f64> {
    Array2::random_using(shape, StandardNormal, rng)
}

/// A Gaussian histogram on `bins` points of `[0, 1]`, with its mean uniform in `[0.2, 0.8]` and its
/// deviation in `[0.05, 0.2]`. It has mass 1, of which 1% is spread evenly so that no bin is empty.
pub fn gaussian_histogram(bins: usize, rng: &mut impl Rng) -> Array1<f64> {
    let (mean, deviation): (f64, f64) = (rng.random_range(0.2..0.8), rng.random_range(0.05..0.2));
    bell_histogram(bins, mean, deviation)
}

/// As [`gaussian_histogram`], for a given mean and deviation.
#[doc(hidden)]
pub fn bell_histogram(bins: usize, mean: f64, deviation: f64) -> Array1<f64> {
    let bell =
        Array1::linspace(0.0, 1.0, bins).mapv(|x| (-0.5 * ((x - mean) / deviation).powi(2)).exp());
    &bell * (0.99 / bell.sum()) + 0.01 / bins as f64
}
