//! The range and the ticks of an axis.

use crate::layout::AxisScale;

/// `low` and `high` are logarithms on a log axis. They are always finite and apart.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    log: bool,
    categorical: bool,
    /// Where a log axis shows 0, as a logarithm.
    zero: Option<f64>,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis around those values that it can show. A log axis without a positive value is linear.
    pub(super) fn around(values: impl IntoIterator<Item = f64>, scale: AxisScale) -> Self {
        let values: Vec<f64> = values.into_iter().filter(|value| value.abs() < 1e300).collect();
        let log = scale == AxisScale::Log && values.iter().any(|&value| value > 0.0);
        let places = values
            .iter()
            .filter(|&&value| !log || value > 0.0)
            .map(|&value| if log { value.log10() } else { value });
        let (low, high) = places
            .fold(None, |ends, place| {
                Some(ends.map_or((place, place), |(low, high): (f64, f64)| {
                    (low.min(place), high.max(place))
                }))
            })
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let flat = high - low <= 1e-9 * size || high - low < 1e-290;
        let margin = match (flat, log) {
            (false, _) => 0.05 * (high - low),
            (true, false) if size > 1e-280 => 0.1 * size,
            (true, _) => 0.5,
        };
        Self::between(low - margin, high + margin, log)
    }

    fn between(low: f64, high: f64, log: bool) -> Self {
        let ticks = if log { log_ticks(low, high) } else { linear_ticks(low, high) };
        Self { low, high, log, categorical: false, zero: None, ticks }
    }

    /// Gives 0 a place of its own below a log axis.
    pub(super) fn with_zero(mut self) -> Self {
        if self.log {
            let span = self.span();
            self.zero = Some(self.low - 0.1 * span);
            self.low -= 0.15 * span;
            self.ticks.insert(0, (0.0, "0".into()));
        }
        self
    }

    /// A place for each name, at 0, 1, 2, ...
    pub(super) fn categories(names: Vec<String>) -> Self {
        Self {
            low: -0.5,
            high: names.len().max(1) as f64 - 0.5,
            log: false,
            categorical: true,
            zero: None,
            ticks: (0..).map(f64::from).zip(names).collect(),
        }
    }

    /// The indices `0..count`, with whole ticks.
    pub(super) fn indices(count: usize) -> Self {
        let mut axis = Self::between(-0.5, count.max(1) as f64 - 0.5, false);
        axis.ticks.retain(|(value, _)| value.fract() == 0.0);
        axis.ticks.iter_mut().for_each(|(value, label)| *label = value.to_string());
        axis
    }

    pub(super) fn is_categorical(&self) -> bool {
        self.categorical
    }

    /// Drops every other tick until they have room. Categories all keep their names.
    pub(super) fn thin_ticks(&mut self, is_crowded: impl Fn(&Self) -> bool) {
        while !self.categorical && self.ticks.len() > 2 && is_crowded(self) {
            let anchor = if self.log { 1.0 } else { 0.0 };
            let kept =
                self.ticks.iter().position(|tick| tick.0 == anchor).map_or(0, |place| place % 2);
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
    pub(super) fn widened(&self, span: f64) -> Self {
        let centre = self.low.midpoint(self.high);
        Self::between(centre - span / 2.0, centre + span / 2.0, self.log)
    }

    /// From 0 at the low end to 1 at the high one; `None` for what a log axis cannot show.
    pub(super) fn share(&self, value: f64) -> Option<f64> {
        let place = if self.log {
            self.zero.filter(|_| value == 0.0).unwrap_or(value.log10())
        } else {
            value
        };
        Some((place - self.low) / (self.high - self.low)).filter(|share| share.is_finite())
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
        Axis::around(values.iter().copied(), scale)
            .ticks
            .into_iter()
            .map(|(_, label)| label)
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
