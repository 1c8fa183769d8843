//! The names, colours, markers, dashes and units that a config gives to columns and values.

use std::collections::BTreeMap;

use ot_records::text::{short, unknown};
use ot_records::variants::Variant;
use plotters::style::RGBColor;
use serde::Deserialize;
use serde_json::Value;

pub(crate) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(crate) const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub(crate) const RED: RGBColor = RGBColor(213, 94, 0);
pub(crate) const LIGHT_GREY: RGBColor = RGBColor(150, 150, 150);

/// The colour-blind-safe palette of Okabe and Ito, with a darker yellow.
pub(crate) const PALETTE: [(&str, RGBColor); 9] = [
    ("blue", BLUE),
    ("orange", ORANGE),
    ("green", RGBColor(0, 158, 115)),
    ("red", RED),
    ("purple", RGBColor(204, 121, 167)),
    ("sky", RGBColor(86, 180, 233)),
    ("yellow", RGBColor(215, 195, 30)),
    ("black", RGBColor(25, 25, 25)),
    ("grey", LIGHT_GREY),
];

/// The colours of the palette that are not taken, in turn.
pub(crate) fn free_color(taken: &[RGBColor], place: usize) -> RGBColor {
    let all = PALETTE.map(|(_, color)| color);
    let free: Vec<RGBColor> = all.into_iter().filter(|color| !taken.contains(color)).collect();
    if free.is_empty() { all[place % all.len()] } else { free[place % free.len()] }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Color(RGBColor);

impl TryFrom<String> for Color {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.strip_prefix('#').and_then(|hex| {
            hex.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect::<Option<Vec<u8>>>()
        });
        let color = match digits.as_deref() {
            Some(&[r, g, b]) => Some(RGBColor(17 * r, 17 * g, 17 * b)),
            Some(&[r, rr, g, gg, b, bb]) => Some(RGBColor(16 * r + rr, 16 * g + gg, 16 * b + bb)),
            _ => PALETTE.iter().find(|(name, _)| *name == text).map(|&(_, color)| color),
        };
        let names = PALETTE.map(|(name, _)| name);
        color.map(Self).ok_or_else(|| {
            format!(
                "{}; a colour may also be written like \"#d62728\"",
                unknown("value", &text, names)
            )
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Marker {
    Circle,
    Square,
    Triangle,
    Diamond,
    DownTriangle,
    Pentagon,
    None,
}

impl Marker {
    pub(crate) const SEEN: [Self; 6] = [
        Self::Circle,
        Self::Square,
        Self::Triangle,
        Self::Diamond,
        Self::DownTriangle,
        Self::Pentagon,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Dashes {
    Solid,
    Dashed,
    Dotted,
    LongDashed,
}

impl Dashes {
    pub(crate) const ALL: [Self; 4] = [Self::Solid, Self::Dashed, Self::Dotted, Self::LongDashed];

    /// Of the ink and of the gaps, in points.
    pub(crate) fn lengths(self) -> Option<[f64; 2]> {
        match self {
            Self::Solid => None,
            Self::Dashed => Some([3.0, 2.0]),
            Self::Dotted => Some([0.9, 1.4]),
            Self::LongDashed => Some([6.0, 2.0]),
        }
    }
}

/// That in which a column of seconds, or of shares, is shown.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Unit {
    symbol: String,
    factor: f64,
}

impl TryFrom<String> for Unit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        const FACTORS: [(&str, f64); 6] = [
            ("s", 1.0),
            ("ms", 1e3),
            ("µs", 1e6),
            ("min", 1.0 / 60.0),
            ("h", 1.0 / 3600.0),
            ("%", 100.0),
        ];
        let plain = text.replace(['u', 'μ'], "µ");
        let found = FACTORS.iter().find(|(symbol, _)| *symbol == plain);
        found
            .map(|&(symbol, factor)| Self { symbol: symbol.into(), factor })
            .ok_or_else(|| unknown("unit", &text, FACTORS.map(|(symbol, _)| symbol)))
    }
}

/// Choices for values, each of which is named as `sinkhorn`, `0.1` or `eta = 0.1`.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct ByValue<T>(BTreeMap<String, T>);

impl<T> Default for ByValue<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Copy> ByValue<T> {
    /// A choice that names the column too comes first.
    fn of(&self, column: &str, value: &Value) -> Option<T> {
        let names = |text: &str| match value {
            Value::String(word) => text == word,
            other => {
                text.parse::<f64>().is_ok_and(|number| other.as_f64() == Some(number))
                    || text.parse::<bool>().is_ok_and(|truth| *other == truth)
            }
        };
        let in_column = |key: &str| {
            key.split_once('=')
                .is_some_and(|(name, text)| name.trim() == column && names(text.trim()))
        };
        let found = self
            .0
            .iter()
            .find(|(key, _)| in_column(key))
            .or_else(|| self.0.iter().find(|(key, _)| names(key)));
        found.map(|(_, choice)| *choice)
    }

    /// For the first of these columns' values that has one.
    pub(crate) fn of_any(&self, values: &[(String, Value)]) -> Option<T> {
        values.iter().find_map(|(column, value)| self.of(column, value))
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Theme {
    labels: BTreeMap<String, String>,
    colors: ByValue<Color>,
    pub(crate) markers: ByValue<Marker>,
    pub(crate) dashes: ByValue<Dashes>,
    units: BTreeMap<String, Unit>,
}

impl Theme {
    /// With a colour for each of these methods, so that it is the same in every figure.
    pub(crate) fn with_methods(&self, methods: &[&str]) -> Self {
        let taken: Vec<RGBColor> =
            methods.iter().filter_map(|&name| self.color_of("method", &name.into())).collect();
        let mut theme = self.clone();
        for &name in methods.iter().filter(|&&name| self.color_of("method", &name.into()).is_none())
        {
            let color = free_color(&taken, theme.colors.0.len() - self.colors.0.len());
            theme.colors.0.entry(name.to_owned()).or_insert(Color(color));
        }
        theme
    }

    pub(crate) fn color_of(&self, column: &str, value: &Value) -> Option<RGBColor> {
        self.colors.of(column, value).map(|color| color.0)
    }

    /// Turns a column's values into the unit in which they are shown.
    pub(crate) fn factor(&self, column: &str) -> f64 {
        self.units.get(column).map_or(1.0, |unit| unit.factor)
    }

    /// A name of the column, with its unit in place of the seconds.
    pub(crate) fn in_unit(&self, name: &str, column: &str) -> String {
        let Some(Unit { symbol, .. }) = self.units.get(column) else { return name.to_owned() };
        let bare = name.trim_end_matches(" (s)").trim_end_matches(&format!(" ({symbol})"));
        format!("{} ({symbol})", if bare == "seconds" { "Time" } else { bare })
    }

    /// `column = value`, or a word alone.
    pub(crate) fn setting(&self, column: &str, value: &Value) -> String {
        match value {
            Value::String(_) => self.show(value),
            _ => format!("{} = {}", self.label(column), self.show(value)),
        }
    }

    /// How a column or a word is shown.
    pub fn label<'a>(&'a self, name: &'a str) -> &'a str {
        self.labels.get(name).map_or(name, String::as_str)
    }

    /// Its label, which for a method of a grid is made of those of its parts.
    pub(crate) fn word(&self, word: &str) -> String {
        let Variant { solver, settings } = Variant::of(word);
        if settings.is_empty() || self.labels.contains_key(word) {
            return self.label(word).to_owned();
        }
        let settings = settings
            .iter()
            .map(|(key, value)| format!("{} = {}", self.label(key), self.label(value)));
        format!("{}, {}", self.label(solver), settings.collect::<Vec<_>>().join(", "))
    }

    /// A value for people.
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::Null => String::new(),
            Value::String(word) => self.word(word),
            Value::Number(number) if number.is_f64() => short(number.as_f64().unwrap_or_default()),
            other => other.to_string(),
        }
    }
}
