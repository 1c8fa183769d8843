//! Statistics of a list of numbers.

use serde::Deserialize;

use crate::text::unknown;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Statistic {
    #[default]
    Median,
    Mean,
    GeometricMean,
    Min,
    Max,
    Sum,
    /// The sample's standard deviation.
    Deviation,
    /// The quantile at so many percent, between the two nearest values.
    Quantile(u8),
}

impl TryFrom<String> for Statistic {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        const NAMED: [(&str, Statistic); 7] = [
            ("median", Statistic::Median),
            ("mean", Statistic::Mean),
            ("geometric-mean", Statistic::GeometricMean),
            ("min", Statistic::Min),
            ("max", Statistic::Max),
            ("sum", Statistic::Sum),
            ("std", Statistic::Deviation),
        ];
        let named = NAMED.iter().find(|(known, _)| *known == name).map(|&(_, statistic)| statistic);
        let percent = name
            .strip_prefix('q')
            .and_then(|digits| digits.parse().ok())
            .filter(|&percent| percent <= 100);
        let valid = NAMED.map(|(name, _)| name);
        named.or(percent.map(Self::Quantile)).ok_or_else(|| {
            format!("{}; a quantile is written like q25", unknown("value", &name, valid))
        })
    }
}

impl Statistic {
    /// Whether that of equal values is that value.
    pub fn lies_among_its_values(self) -> bool {
        !matches!(self, Self::Sum | Self::Deviation)
    }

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
                let sorted = sorted(values);
                sorted[(values.len() - 1) / 2].midpoint(sorted[values.len() / 2])
            }
            Self::Deviation if values.len() == 1 => return None,
            Self::Deviation => {
                let mean = sum / values.len() as f64;
                let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
                (squares / (values.len() - 1) as f64).sqrt()
            }
            Self::Quantile(percent) => {
                let (sorted, rank) =
                    (sorted(values), f64::from(percent) / 100.0 * (values.len() - 1) as f64);
                let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
                below + rank.fract() * (above - below)
            }
        })
    }
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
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
        // As NumPy's quantile, and its std with ddof=1.
        let named = |name: &str| of(name.to_owned().try_into().unwrap());
        assert_eq!(["q0", "q25", "q50", "q75", "q100"].map(named), [1.0, 1.75, 3.0, 5.5, 10.0]);
        assert_eq!(named("std"), 16.25_f64.sqrt());
        assert_eq!(Statistic::Deviation.of(&[1.0]), None);
        assert!(Statistic::try_from("q101".to_owned()).is_err());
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
