//! Intervals of a whole measure, from resampled trials.
//!
//! A percentile interval is too narrow for few trials, so each resample is moved away from the value as
//! run, as Student's t widens the normal interval. The largest of several like values lies above their
//! common truth, and so do its resamples; its interval therefore also allows for their being tied.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::measure::Measured;
use crate::Statistic;

const RESAMPLES: usize = 1000;
/// With fewer trials a bootstrap says nothing.
pub(super) const FEWEST_UNITS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    /// The ends of its 95% interval, which are the value itself where it has none.
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// The range in which a measure's values lie by their nature.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Domain {
    Any,
    /// Its errors are factors.
    Ratio,
    Correlation,
}

/// A measure's values as run, and as they might have come out.
pub(super) struct Resamples {
    pub(super) values: Vec<f64>,
    draws: Vec<Vec<f64>>,
    domain: Domain,
}

/// By how much the resamples of `run` trials must be widened to give the interval of `wanted` trials.
pub(super) fn widening(run: usize, wanted: usize) -> f64 {
    // The series of the 97.5% point of Student's t.
    let x = 1.0 / (wanted - 1) as f64;
    let t = 1.96 + x * (2.372 + x * (2.823 + x * (2.556 + x * 2.1)));
    let run = run as f64;
    t / 1.96 * (run / (run - 1.0)).sqrt() * (run / wanted as f64).sqrt()
}

impl Resamples {
    /// Values without an interval.
    pub(super) fn exact(values: Vec<f64>) -> Self {
        Self { values, draws: Vec::new(), domain: Domain::Any }
    }

    pub(super) fn of(measured: &Measured, domain: Domain) -> Self {
        let units = measured.units();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let draw = |_| {
            let mut times = vec![0; units];
            (0..units).for_each(|_| times[rng.random_range(0..units as u32) as usize] += 1);
            measured.values(&|unit| times[unit])
        };
        Self { values: measured.values(&|_| 1), draws: (0..RESAMPLES).map(draw).collect(), domain }
    }

    pub(super) fn widened(&self, factor: f64) -> Self {
        let widen = |(&value, &drawn): (&f64, &f64)| {
            let linear = value + factor * (drawn - value);
            match self.domain {
                Domain::Any => linear,
                Domain::Ratio if value > 0.0 && drawn > 0.0 => value * (drawn / value).powf(factor),
                Domain::Ratio => linear.max(0.0),
                Domain::Correlation => linear.clamp(-1.0, 1.0),
            }
        };
        let draws = self.draws.iter().map(|draw| self.values.iter().zip(draw).map(widen).collect());
        Self { values: self.values.clone(), draws: draws.collect(), domain: self.domain }
    }

    pub(super) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        let all = |values: &Vec<f64>| values.iter().map(|&value| change(value)).collect();
        let draws = self.draws.iter().map(all).collect();
        Self { values: all(&self.values), draws, domain: Domain::Any }
    }

    /// Of a function that pools the values, such as their mean.
    pub(super) fn estimate(&self, function: &dyn Fn(&[f64]) -> f64) -> Estimate {
        let value = function(&self.values);
        let [low, high] =
            middle(self.draws.iter().map(|draw| function(draw))).unwrap_or([value; 2]);
        Estimate { value, low: low.min(value), high: high.max(value) }
    }

    /// Of a function that picks a value by its rank, such as the largest.
    pub(super) fn estimate_by_rank(&self, pick: &dyn Fn(&[f64]) -> f64) -> Estimate {
        let plain = self.estimate(pick);
        let tied = self.tied_with(plain.value);
        if tied.iter().filter(|&&is_tied| is_tied).count() < 2 {
            return plain;
        }
        let if_tied = |draw: &Vec<f64>| {
            let moved =
                |k: usize| if tied[k] { plain.value + (draw[k] - self.values[k]) } else { draw[k] };
            pick(&(0..draw.len()).map(moved).collect::<Vec<_>>())
        };
        let Some([low, high]) = middle(self.draws.iter().map(if_tied)) else { return plain };
        // What tied values would give lies as far from their truth as the truth from what ours gave.
        let mirrored = |end: f64| match self.domain {
            Domain::Ratio if end > 0.0 => plain.value * (plain.value / end),
            Domain::Correlation => (plain.value - (end - plain.value)).clamp(-1.0, 1.0),
            _ => plain.value - (end - plain.value),
        };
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
        let own = nearest.map_or(0.0, deviation);
        places.map(|k| distance(k) <= 2.0 * (own + deviation(k))).collect()
    }
}

/// The ends of the middle 95%.
fn middle(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let mut sorted: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let tail = sorted.len() / 40;
    Some([*sorted.get(tail)?, sorted[sorted.len() - 1 - tail]])
}
