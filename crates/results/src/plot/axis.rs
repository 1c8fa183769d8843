//! The range and the ticks of an axis.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

use crate::layout::AxisScale;

/// A *place* on it is a value in the axis's unit, or on a log axis the logarithm of that. Its ends are finite and apart.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    log: bool,
    /// Turns a value into the axis's unit.
    factor: f64,
    /// Where a log axis shows 0.
    zero: Option<f64>,
    pub(super) is_categorical: bool,
    pub(super) ticks: Vec<Tick>,
}

#[derive(Clone, Debug)]
pub(super) struct Tick {
    pub(super) place: f64,
    pub(super) label: String,
}

impl Axis {
    pub(super) fn bare(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            log: false,
            factor: 1.0,
            zero: None,
            is_categorical: false,
            ticks: Vec::new(),
        }
    }

    /// An axis around those values that it can show. A log axis without a positive value is linear.
    pub(super) fn around(
        values: impl IntoIterator<Item = f64>,
        scale: AxisScale,
        factor: f64,
    ) -> Self {
        let values: Vec<f64> =
            values.into_iter().filter(|value| (value * factor).abs() < 1e300).collect();
        let log = scale == AxisScale::Log && values.iter().any(|&value| value > 0.0);
        let axis = Self { log, factor, ..Self::bare(0.0, 1.0) };
        let places = values.iter().filter_map(|&value| axis.place(value));
        let low = places.clone().reduce(f64::min).unwrap_or(0.0);
        let high = places.reduce(f64::max).unwrap_or(1.0);
        let size = low.abs().max(high.abs());
        let flat = high - low <= 1e-9 * size || high - low < 1e-290;
        let margin = match (flat, log) {
            (false, _) => 0.05 * (high - low),
            (true, false) if size > 1e-280 => 0.1 * size,
            (true, _) => 0.5,
        };
        axis.between(low - margin, high + margin)
    }

    pub(super) fn between(self, low: f64, high: f64) -> Self {
        let ticks = if self.log { log_ticks(low, high) } else { linear_ticks(low, high) };
        let tick = |(value, label): (f64, String)| Tick {
            place: if self.log { value.log10() } else { value },
            label,
        };
        Self { low, high, ticks: ticks.into_iter().map(tick).collect(), ..self }
    }

    /// With exactly these ends, which are in its unit, if they are given.
    pub(super) fn within(self, ends: Option<[f64; 2]>, scale: AxisScale) -> Self {
        let Some(ends) = ends else { return self };
        let log = scale == AxisScale::Log;
        let [low, high] = if log { ends.map(f64::log10) } else { ends };
        Self { log, zero: None, ..self }.between(low, high)
    }

    /// Grown towards the `other`, but by no more than its own span on each side.
    pub(super) fn towards(self, other: Self) -> Self {
        let (low, high) =
            (other.low.max(self.low - self.span()), other.high.min(self.high + self.span()));
        if self.log == other.log { other.between(low, high) } else { other }
    }

    /// Gives 0 a place of its own below a log axis.
    pub(super) fn with_zero(mut self) -> Self {
        if self.log {
            let place = self.low - 0.1 * self.span();
            self.low -= 0.15 * self.span();
            self.zero = Some(place);
            self.ticks.insert(0, Tick { place, label: "0".into() });
        }
        self
    }

    /// A place for each name, at 0, 1, 2, ...
    pub(super) fn categories(names: Vec<String>) -> Self {
        let axis = Self::bare(-0.5, names.len().max(1) as f64 - 0.5);
        let ticks =
            names.into_iter().zip(0..).map(|(label, place)| Tick { place: place.into(), label });
        Self { is_categorical: true, ticks: ticks.collect(), ..axis }
    }

    /// The indices `0..count`, with whole ticks.
    pub(super) fn indices(count: usize) -> Self {
        let mut axis = Self::bare(0.0, 1.0).between(-0.5, count.max(1) as f64 - 0.5);
        axis.ticks.retain(|tick| tick.place.fract() == 0.0);
        axis.ticks.iter_mut().for_each(|tick| tick.label = tick.place.to_string());
        axis
    }

    /// Drops every other tick until they have room. Categories all keep their names.
    pub(super) fn thin_ticks(&mut self, is_crowded: impl Fn(&Self) -> bool) {
        while !self.is_categorical && self.ticks.len() > 2 && is_crowded(self) {
            let kept = self.ticks.iter().position(|tick| tick.place == 0.0).map_or(0, |k| k % 2);
            let first = if self.ticks.len() == 3 { 0 } else { kept };
            self.ticks = self.ticks.iter().skip(first).step_by(2).cloned().collect();
        }
    }

    pub(super) fn reversed(self) -> Self {
        Self { low: self.high, high: self.low, ..self }
    }

    pub(super) fn span(&self) -> f64 {
        (self.high - self.low).abs()
    }

    /// The same centre with a wider span.
    pub(super) fn widened(self, span: f64) -> Self {
        let centre = self.low.midpoint(self.high);
        self.between(centre - span / 2.0, centre + span / 2.0)
    }

    /// `None` for what a log axis cannot show.
    pub(super) fn place(&self, value: f64) -> Option<f64> {
        let value = value * self.factor;
        let place = if self.log {
            self.zero.filter(|_| value == 0.0).unwrap_or(value.log10())
        } else {
            value
        };
        place.is_finite().then_some(place)
    }

    /// From 0 at the low end to 1 at the high one.
    pub(super) fn share(&self, place: f64) -> f64 {
        (place - self.low) / (self.high - self.low)
    }

    pub(super) fn label(&self, place: f64) -> String {
        self.ticks
            .iter()
            .find(|tick| tick.place == place)
            .map_or(String::new(), |tick| tick.label.clone())
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, limits: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(place, limits)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.place).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

fn linear_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let power = ((high - low) / 7.0).log10().floor();
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * 10f64.powf(power))
        .into_iter()
        .find(|step| (high - low) / step <= 7.0)
        .unwrap_or(high - low);
    let decimals = (-(step * 1.001).log10().floor()).max(0.0) as usize;
    let label = |value: f64| {
        if decimals <= 5 && value.abs() < 1e6 {
            format!("{value:.decimals$}")
        } else {
            precise(value, step)
        }
    };
    let values = (0..9)
        .map(|k| ((low / step).ceil() + f64::from(k)) * step + 0.0)
        .take_while(|&value| value <= high);
    values.map(|value| (value, label(value).replace('-', "−"))).collect()
}

/// Scientific notation with the digits that tell ticks `step` apart.
fn precise(value: f64, step: f64) -> String {
    let digits = ((value.abs() * 1.001).log10().floor() - (step * 1.001).log10().floor())
        .clamp(0.0, 12.0) as usize;
    if value == 0.0 { "0".into() } else { format!("{value:.digits$e}") }
}

fn log_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let plain = low > -4.3 && high < 5.3;
    let stride = ((high - low) / 7.0).ceil().max(1.0) as i32;
    let with = |mantissas: &[f64]| -> Vec<(f64, String)> {
        let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
        let all = powers.flat_map(|power| mantissas.iter().map(move |&mantissa| (mantissa, power)));
        let tick = |(mantissa, power): (f64, i32)| {
            let value = mantissa * 10f64.powi(power);
            let factor = if mantissa == 1.0 { String::new() } else { format!("{mantissa}×") };
            (
                value,
                if plain {
                    format!(
                        "{value:.*}",
                        (i32::from(mantissa.fract() != 0.0) - power).max(0) as usize
                    )
                } else {
                    format!("{factor}10{}", superscript(power))
                },
            )
        };
        all.map(tick).filter(|(value, _)| (low..=high).contains(&value.log10())).collect()
    };
    let choices: [&[f64]; 4] =
        [&[1.0], &[1.0, 3.0], &[1.0, 2.0, 5.0], &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]];
    choices.into_iter().map(with).find(|ticks| ticks.len() >= 4).unwrap_or_else(|| {
        linear_ticks(10f64.powf(low), 10f64.powf(high))
            .into_iter()
            .filter(|tick| tick.0 > 0.0)
            .collect()
    })
}

fn superscript(power: i32) -> String {
    power
        .to_string()
        .chars()
        .map(|letter| {
            letter
                .to_digit(10)
                .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
                .unwrap_or('⁻')
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], scale: AxisScale) -> Vec<String> {
        Axis::around(values.iter().copied(), scale, 1.0)
            .ticks
            .into_iter()
            .map(|tick| tick.label)
            .collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(
            labels(&[-0.2, 0.95], AxisScale::Linear),
            ["−0.2", "0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]
        );
        assert_eq!(labels(&[1.1, 100.0], AxisScale::Log), ["1", "3", "10", "30", "100"]);
        assert_eq!(labels(&[1e-7, 0.0, 1e-4], AxisScale::Log), ["10⁻⁷", "10⁻⁶", "10⁻⁵", "10⁻⁴"]);
    }

    #[test]
    fn degenerate_values_still_give_distinct_ticks() {
        for values in [
            &[][..],
            &[0.0],
            &[3.0, 3.0],
            &[f64::NAN],
            &[-1.0, 0.0],
            &[1e-300, 1e299],
            &[1.0, 1.0 + 1e-7],
            &[f64::INFINITY, 2.0],
            &[5e-324],
        ] {
            for scale in [AxisScale::Linear, AxisScale::Log] {
                let labels = labels(values, scale);
                assert!(
                    labels.len() <= 12 && labels.windows(2).all(|pair| pair[0] != pair[1]),
                    "{values:?}: {labels:?}"
                );
                assert!(labels.len() >= 2 || values == [5e-324], "{values:?}: {labels:?}");
            }
        }
    }
}
