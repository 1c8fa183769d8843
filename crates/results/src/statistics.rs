//! Statistics and their intervals.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Deserialize;

const RESAMPLES: usize = 1000;
/// With fewer values a bootstrap says nothing.
const FEWEST_FOR_INTERVAL: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Statistic {
    #[default]
    Median,
    Mean,
    GeometricMean,
    Min,
    Max,
    Sum,
}

impl Statistic {
    /// `None` without values.
    pub fn of(self, values: &[f64]) -> Option<f64> {
        let sum = values.iter().copied().reduce(|sum, value| sum + value)?;
        Some(match self {
            Self::Sum => sum,
            Self::Mean => sum / values.len() as f64,
            Self::GeometricMean => {
                (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
            }
            Self::Min => values.iter().copied().fold(f64::INFINITY, f64::min),
            Self::Max => values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            Self::Median => {
                let mut sorted = values.to_vec();
                sorted.sort_unstable_by(f64::total_cmp);
                sorted[(values.len() - 1) / 2].midpoint(sorted[values.len() / 2])
            }
        })
    }

    /// The 95% percentile bootstrap interval of a median or a mean, from a fixed seed.
    pub fn interval(self, values: &[f64]) -> Option<(f64, f64)> {
        if values.len() < FEWEST_FOR_INTERVAL || !matches!(self, Self::Median | Self::Mean) {
            return None;
        }
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut resample = values.to_vec();
        let estimate = |_| {
            resample.fill_with(|| values[rng.random_range(0..values.len() as u32) as usize]);
            self.of(&resample)
        };
        let mut estimates: Vec<f64> = (0..RESAMPLES).filter_map(estimate).collect();
        estimates.sort_unstable_by(f64::total_cmp);
        Some((estimates[RESAMPLES / 40], estimates[RESAMPLES - 1 - RESAMPLES / 40]))
    }
}

/// Spearman's rank correlation: 1 if `y` always rises with `x`, -1 if it always falls, 0 if it is constant.
pub(crate) fn rank_correlation(points: &[(f64, f64)]) -> Option<f64> {
    let centred_ranks = |values: Vec<f64>| -> Vec<f64> {
        let rank = |value: &f64| {
            values.iter().map(|other| f64::from(other < value) - f64::from(other > value)).sum()
        };
        values.iter().map(rank).collect()
    };
    let (x, y) = (
        centred_ranks(points.iter().map(|point| point.0).collect()),
        centred_ranks(points.iter().map(|point| point.1).collect()),
    );
    let product = |p: &[f64], q: &[f64]| p.iter().zip(q).map(|(p, q)| p * q).sum::<f64>();
    (points.len() >= 2)
        .then(|| product(&x, &y) / (product(&x, &x) * product(&y, &y)).sqrt().max(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_of_a_small_sample() {
        let of = |statistic: Statistic| statistic.of(&[4.0, 1.0, 10.0, 2.0]).unwrap();
        assert_eq!(
            [Statistic::Median, Statistic::Mean, Statistic::Min, Statistic::Max, Statistic::Sum]
                .map(of),
            [3.0, 4.25, 1.0, 10.0, 17.0]
        );
        assert_eq!(
            (Statistic::Median.of(&[]), Statistic::Median.interval(&[1.0, 2.0])),
            (None, None)
        );
    }

    #[test]
    fn the_interval_of_a_mean_matches_the_normal_one() {
        let values: Vec<f64> = (0..400).map(|k| f64::from(k % 2)).collect();
        let (low, high) = Statistic::Mean.interval(&values).unwrap();
        let half_width = 1.96 * 0.5 / 20.0;
        assert!(
            (low - (0.5 - half_width)).abs() < 0.008 && (high - (0.5 + half_width)).abs() < 0.008,
            "{low} {high}"
        );
    }

    #[test]
    fn rank_correlations() {
        let of = |y: [f64; 4]| {
            rank_correlation(&[1.0, 2.0, 5.0, 9.0].into_iter().zip(y).collect::<Vec<_>>()).unwrap()
        };
        assert_eq!(
            [[1.0, 2.0, 3.0, 99.0], [4.0, 3.0, 2.0, 1.0], [7.0; 4], [1.0, 3.0, 2.0, 4.0]].map(of),
            [1.0, -1.0, 0.0, 0.8]
        );
    }
}
