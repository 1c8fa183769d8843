//! The 95% intervals of figures, tables and claims, from resampled trials.
//!
//! A percentile interval is too narrow for few trials, so each resample is moved away from the value as
//! run, as Student's t widens the normal interval. The largest of several like values lies above their
//! common truth, and so do its resamples; its interval therefore also allows for their being tied.

use ot_records::{Row, Statistic};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::columns::{is_magnitude, is_share};

const RESAMPLES: usize = 1000;
/// With fewer trials a bootstrap says nothing.
pub(crate) const FEWEST_UNITS: usize = 3;
/// Fewer trials often show only one side of their spread, so every other resample is mirrored.
const FEWEST_FOR_SKEW: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// The ends of its 95% interval, which are the value itself where it has none.
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// This value, with an interval that covers the other's too.
    pub(crate) fn covering(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), ..self }
    }

    /// From the columns of a row; an absent interval is the value alone.
    pub fn of_row(row: &Row, [value, low, high]: [&str; 3]) -> Option<Self> {
        let value = row.number(value)?;
        Some(Self {
            value,
            low: row.number(low).unwrap_or(value),
            high: row.number(high).unwrap_or(value),
        })
    }
}

/// The range in which a measure's values lie by their nature.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Domain {
    Any,
    /// Its errors are factors.
    Ratio,
    Share,
    Correlation,
}

impl Domain {
    /// Of a column with these values. One that leaves the range that its name suggests may have any.
    pub(crate) fn of_column(column: &str, mut values: impl Iterator<Item = f64>) -> Self {
        if is_share(column) {
            if values.all(|value| (0.0..=1.0).contains(&value)) { Self::Share } else { Self::Any }
        } else if is_magnitude(column) && values.all(|value| value >= 0.0) {
            Self::Ratio
        } else {
            Self::Any
        }
    }

    /// `other`, moved away from `value` by a factor; a negative one mirrors it.
    fn stretch(self, value: f64, other: f64, factor: f64) -> f64 {
        let linear = value + factor * (other - value);
        match self {
            Self::Any => linear,
            Self::Ratio if value > 0.0 && other > 0.0 => value * (other / value).powf(factor),
            Self::Ratio => linear.max(0.0),
            Self::Share => linear.clamp(0.0, 1.0),
            Self::Correlation => linear.clamp(-1.0, 1.0),
        }
    }
}

/// The median or a mean of a column's values, if they are enough for an interval.
pub(crate) fn of_column(statistic: Statistic, column: &str, values: &[f64]) -> Option<Estimate> {
    let is_central =
        matches!(statistic, Statistic::Median | Statistic::Mean | Statistic::GeometricMean);
    if !is_central || values.len() < FEWEST_UNITS {
        return None;
    }
    let resampled = |times: &[usize]| {
        let mut drawn = Vec::with_capacity(values.len());
        for (&value, &count) in values.iter().zip(times) {
            drawn.extend(std::iter::repeat_n(value, count));
        }
        Vec::from_iter(statistic.of(&drawn))
    };
    let domain = Domain::of_column(column, values.iter().copied());
    let resamples = Resamples::new(values.len(), domain, resampled);
    Some(resamples.widened(widening(values.len(), values.len())).estimate(&|values| values[0]))
}

/// A measure's values as run, and as they might have come out.
pub(crate) struct Resamples {
    pub(crate) values: Vec<f64>,
    draws: Vec<Vec<f64>>,
    domain: Domain,
}

/// By how much the resamples of `run` trials must be widened to give the interval of `wanted` trials.
pub(crate) fn widening(run: usize, wanted: usize) -> f64 {
    // The series of the 97.5% point of Student's t.
    let x = 1.0 / (wanted - 1) as f64;
    let t = 1.96 + x * (2.372 + x * (2.823 + x * (2.556 + x * 2.1)));
    let run = run as f64;
    t / 1.96 * (run / (run - 1.0)).sqrt() * (run / wanted as f64).sqrt()
}

impl Resamples {
    /// Values without an interval.
    pub(crate) fn exact(values: Vec<f64>) -> Self {
        Self { values, draws: Vec::new(), domain: Domain::Any }
    }

    /// `measure` gives the values if each of the `units` counts so many times over.
    pub(crate) fn new(
        units: usize,
        domain: Domain,
        measure: impl Fn(&[usize]) -> Vec<f64>,
    ) -> Self {
        let values = measure(&vec![1; units]);
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut draws = Vec::with_capacity(RESAMPLES);
        for _ in 0..RESAMPLES {
            let mut times = vec![0; units];
            (0..units).for_each(|_| times[rng.random_range(0..units as u32) as usize] += 1);
            draws.push(measure(&times));
        }
        let mut resamples = Self { values, draws, domain };
        if units < FEWEST_FOR_SKEW {
            for k in (1..RESAMPLES).step_by(2) {
                resamples.draws[k] = resamples.stretched(&resamples.draws[k], -1.0);
            }
        }
        resamples
    }

    pub(crate) fn widened(&self, factor: f64) -> Self {
        let draws = self.draws.iter().map(|draw| self.stretched(draw, factor)).collect();
        Self { values: self.values.clone(), draws, domain: self.domain }
    }

    fn stretched(&self, draw: &[f64], factor: f64) -> Vec<f64> {
        let stretch = |(&value, &drawn): (&f64, &f64)| self.domain.stretch(value, drawn, factor);
        self.values.iter().zip(draw).map(stretch).collect()
    }

    pub(crate) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        let all = |values: &Vec<f64>| values.iter().map(|&value| change(value)).collect();
        let draws = self.draws.iter().map(all).collect();
        Self { values: all(&self.values), draws, domain: Domain::Any }
    }

    /// Of a function that pools the values, such as their mean.
    pub(crate) fn estimate(&self, function: &dyn Fn(&[f64]) -> f64) -> Estimate {
        let value = function(&self.values);
        let [low, high] =
            middle(self.draws.iter().map(|draw| function(draw))).unwrap_or([value; 2]);
        Estimate { value, low: low.min(value), high: high.max(value) }
    }

    /// Of a function that picks a value by its rank, such as the largest.
    pub(crate) fn estimate_by_rank(&self, pick: &dyn Fn(&[f64]) -> f64) -> Estimate {
        let plain = self.estimate(pick);
        let tied = self.tied_with(plain.value);
        if tied.iter().filter(|&&is_tied| is_tied).count() < 2 {
            return plain;
        }
        let if_tied = |draw: &Vec<f64>| {
            let moved = |k: usize| match self.domain {
                _ if !tied[k] => draw[k],
                Domain::Ratio if self.values[k] > 0.0 => plain.value * (draw[k] / self.values[k]),
                _ => plain.value + (draw[k] - self.values[k]),
            };
            pick(&(0..draw.len()).map(moved).collect::<Vec<_>>())
        };
        let Some([low, high]) = middle(self.draws.iter().map(if_tied)) else { return plain };
        // What tied values would give lies as far from their truth as the truth from what ours gave.
        let mirrored = |end: f64| self.domain.stretch(plain.value, end, -1.0);
        Estimate {
            low: plain.low.min(mirrored(high)),
            high: plain.high.max(mirrored(low)),
            ..plain
        }
    }

    /// Which values noise cannot tell from `picked`.
    fn tied_with(&self, picked: f64) -> Vec<bool> {
        let deviation = |k: usize| {
            let squares = self.draws.iter().map(|draw| (draw[k] - self.values[k]).powi(2));
            Statistic::Mean.of(&squares.collect::<Vec<_>>()).unwrap_or_default().sqrt()
        };
        let places = 0..self.values.len();
        let distance = |k: usize| (self.values[k] - picked).abs();
        let nearest = places.clone().min_by(|&p, &q| distance(p).total_cmp(&distance(q)));
        let of_picked = nearest.map_or(0.0, deviation);
        places.map(|k| distance(k) <= 2.0 * (of_picked + deviation(k))).collect()
    }
}

/// The ends of the middle 95%.
fn middle(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let mut sorted: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let tail = sorted.len() / 40;
    Some([*sorted.get(tail)?, sorted[sorted.len() - 1 - tail]])
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn normal(rng: &mut ChaCha8Rng) -> f64 {
        let radius = (-2.0 * rng.random::<f64>().ln()).sqrt();
        radius * (std::f64::consts::TAU * rng.random::<f64>()).cos()
    }

    /// In how many of 100 samples the interval holds the truth.
    fn coverage(statistic: Statistic, column: &str, trials: usize, truth: f64) -> usize {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        let mut draw = || match column {
            "speedup" => (0.3 * normal(&mut rng)).exp(),
            _ => normal(&mut rng),
        };
        let covers = |_: &usize| {
            let values: Vec<f64> = (0..trials).map(|_| draw()).collect();
            let Estimate { low, high, .. } = of_column(statistic, column, &values).unwrap();
            (low..=high).contains(&truth)
        };
        (0..400).filter(covers).count() / 4
    }

    #[test]
    fn an_interval_holds_the_truth_about_95_times_in_100_from_three_trials_on() {
        for trials in [3, 4, 5, 8, 30] {
            let shares = [
                coverage(Statistic::Mean, "lead", trials, 0.0),
                coverage(Statistic::Median, "lead", trials, 0.0),
                coverage(Statistic::Mean, "speedup", trials, 0.045_f64.exp()),
                coverage(Statistic::Median, "speedup", trials, 1.0),
            ];
            assert!(shares.iter().all(|share| (92..=99).contains(share)), "{trials}: {shares:?}");
        }
    }

    #[test]
    fn the_interval_of_a_mean_matches_the_normal_one() {
        let values: Vec<f64> = (0..400).map(|k| f64::from(k % 2)).collect();
        let Estimate { low, high, .. } = of_column(Statistic::Mean, "lead", &values).unwrap();
        let half_width = 1.96 * 0.5 / 20.0;
        assert!((low - (0.5 - half_width)).abs() < 0.008, "{low}");
        assert!((high - (0.5 + half_width)).abs() < 0.008, "{high}");
    }

    #[test]
    fn a_ratio_stays_positive_a_share_below_one_and_a_difference_may_change_sign() {
        let interval =
            |column, values: [f64; 3]| of_column(Statistic::Median, column, &values).unwrap();
        assert!(interval("speedup", [1.0, 30.0, 900.0]).low > 0.0);
        assert_eq!(interval("accuracy", [0.7, 0.9, 1.0]).high, 1.0);
        assert!(interval("accuracy_gain", [0.01, 0.1, 0.2]).low < 0.0);
        assert_eq!(of_column(Statistic::Median, "speedup", &[1.0, 2.0]), None);
    }
}
