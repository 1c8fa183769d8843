//! Statistics of a list of numbers.

use serde::Deserialize;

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
}

/// Spearman's rank correlation: 1 if `y` always rises with `x`, -1 if it always falls, 0 if it is constant.
pub fn rank_correlation(points: &[(f64, f64)]) -> Option<f64> {
    let ranks = |values: Vec<f64>| -> Vec<f64> {
        let rank = |value: &f64| {
            values.iter().map(|other| f64::from(other < value) - f64::from(other > value)).sum()
        };
        values.iter().map(rank).collect()
    };
    let (x, y) = points.iter().copied().unzip();
    (points.len() >= 2).then(|| correlation(&ranks(x), &ranks(y)).unwrap_or(0.0))
}

/// Pearson's correlation; `None` if either list is constant.
pub fn correlation(x: &[f64], y: &[f64]) -> Option<f64> {
    let centred = |values: &[f64]| {
        let mean = Statistic::Mean.of(values)?;
        Some(values.iter().map(|value| value - mean).collect::<Vec<_>>())
    };
    let (x, y) = (centred(x)?, centred(y)?);
    let product = |p: &[f64], q: &[f64]| p.iter().zip(q).map(|(p, q)| p * q).sum::<f64>();
    Some(product(&x, &y) / (product(&x, &x) * product(&y, &y)).sqrt())
        .filter(|value| value.is_finite())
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
        assert_eq!(Statistic::Median.of(&[]), None);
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
