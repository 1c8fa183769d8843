//! The digits of a table's numbers, so that those of one row look alike.

use ot_records::text::{significant, with_digits};

/// Beyond these, a number needs a power of ten.
const PLAIN: std::ops::Range<f64> = 1e-3..1e6;
/// Below this, a number takes a power of ten if any other of its row has one.
const SMALL: f64 = 0.01;

/// A value with its interval.
#[derive(Clone)]
pub(super) struct Numbers {
    pub(super) quantity: String,
    pub(super) value: f64,
    pub(super) ends: Option<[f64; 2]>,
    pub(super) digits: usize,
    /// Whether zeros at its end would claim digits that it does not have.
    pub(super) is_exact: bool,
    pub(super) is_count: bool,
}

impl Numbers {
    fn sizes(&self) -> impl Iterator<Item = f64> {
        self.ends.into_iter().flatten().chain([self.value]).map(f64::abs).filter(|&size| size > 0.0)
    }

    fn needs_power(&self) -> bool {
        let is_plain = |size: f64| PLAIN.contains(&size) || (self.is_count && size < 1e9);
        !self.sizes().all(is_plain)
    }

    /// `row` are all numbers of its row.
    fn has_power(&self, row: &[Self]) -> bool {
        let is_small = |numbers: &Self| {
            numbers.quantity == self.quantity && numbers.value != 0.0 && numbers.value.abs() < SMALL
        };
        let mut needing = row.iter().filter(|other| other.needs_power());
        needing.any(|other| other.quantity == self.quantity || row.iter().any(is_small))
    }

    fn written(&self, number: f64, row: &[Self]) -> String {
        if number != 0.0 && self.has_power(row) {
            let text = format!("{number:.*e}", self.digits.min(3) - 1);
            let (mantissa, power) = text.split_once('e').unwrap_or((&text, "0"));
            let mantissa = if self.is_exact {
                significant(mantissa.parse().unwrap_or(number), 3)
            } else {
                mantissa.to_owned()
            };
            if power == "0" { mantissa } else { format!("{mantissa}e{power}") }
        } else if self.is_count {
            (number + 0.0).to_string()
        } else if self.is_exact {
            significant(number, self.digits)
        } else {
            with_digits(number, self.digits)
        }
    }

    pub(super) fn text(&self, row: &[Self]) -> String {
        self.written(self.value, row)
    }

    /// That of a count is widened to whole numbers.
    pub(super) fn interval(&self, row: &[Self]) -> Option<[String; 2]> {
        let [low, high] = self.ends.filter(|[low, high]| low < high)?;
        let is_whole = self.is_count && self.value.abs() > 1.0;
        let ends = if is_whole { [low.floor(), high.ceil()] } else { [low, high] };
        let end = Self { is_count: is_whole, is_exact: is_whole, ..self.clone() };
        Some(ends.map(|number| end.written(number, row))).filter(|[low, high]| low != high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(quantity: &str, value: f64) -> Numbers {
        let is_count = quantity == "iterations";
        Numbers {
            quantity: quantity.into(),
            value,
            ends: None,
            digits: 3,
            is_exact: is_count,
            is_count,
        }
    }

    #[test]
    fn a_row_has_one_notation_and_a_count_no_decimals() {
        let texts = |row: &[Numbers]| Vec::from_iter(row.iter().map(|numbers| numbers.text(row)));
        let row = [
            ("seconds", 0.00132),
            ("seconds", 9.13e-5),
            ("error", 0.002),
            ("speedup", 14.5),
            ("iterations", 7.0),
        ];
        let row = row.map(|(quantity, value)| numbers(quantity, value));
        assert_eq!(texts(&row), ["1.32e-3", "9.13e-5", "2.00e-3", "14.5", "7"]);
        assert_eq!(texts(&row[2..]), ["0.00200", "14.5", "7"]);
        let count = Numbers { ends: Some([6.2, 8.4]), ..numbers("iterations", 7.0) };
        assert_eq!(count.interval(&[]).unwrap(), ["6", "9"]);
    }
}
