//! Colours, dashes and markers, the same for a series throughout a figure.

use ot_records::Row;
use ot_records::variants::Variant;
use plotters::style::RGBColor;
use serde_json::Value;

use super::color::{INK, ramp};
use super::pen::Style;
use crate::Facet;
use crate::filter::Condition;
use crate::layout::{Panel, PanelKind};
use crate::theme::{Dashes, Marker, PALETTE, Theme, free_color};

/// The columns and values that tell one series of a panel from the others.
type Key = Vec<(String, Value)>;

pub(super) struct Series<'f> {
    /// Empty if the panel has only this one.
    pub(super) label: String,
    pub(super) style: Style,
    pub(super) rows: Vec<&'f Row>,
}

/// A facet's rows by series, in order of appearance.
fn by_series<'f>(facet: &'f Facet) -> Vec<(Key, Vec<&'f Row>)> {
    let panel = facet.panel;
    let quantity = (panel.y.len() > 1 || panel.overlay).then_some("quantity");
    let mut all: Vec<(Key, Vec<&Row>)> = Vec::new();
    for row in facet.drawn_rows() {
        let columns = panel.series.iter().map(String::as_str).chain(quantity);
        let present = columns.filter(|column| !row.get(column).is_null());
        let key: Key = present
            .map(|column| (column.to_owned(), across_points(panel, row.get(column))))
            .collect();
        match all.iter_mut().find(|(known, _)| *known == key) {
            Some((_, rows)) => rows.push(row),
            None => all.push((key, vec![row])),
        }
    }
    all
}

/// The methods of a grid make one curve where their parameter tells its points apart.
fn across_points(panel: &Panel, value: &Value) -> Value {
    let Some(method) = value.as_str() else { return value.clone() };
    let parameters = panel.point_keys().iter().map(String::as_str);
    parameters.fold(Variant::of(method), Variant::without).to_string().into()
}

/// The part of a key that picks the colour: its first number, or else its first word.
fn leading(key: &Key) -> &(String, Value) {
    key.iter().find(|(_, value)| value.is_number()).unwrap_or(&key[0])
}

fn rest(key: &Key) -> Vec<&Value> {
    key.iter().filter(|part| *part != leading(key)).map(|(_, value)| value).collect()
}

/// In order of appearance.
pub(super) fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

/// The series of a figure, and the labels of its guides.
pub(super) struct Styles<'c> {
    pub(super) theme: &'c Theme,
    keys: Vec<Key>,
    guides: Vec<String>,
}

impl<'c> Styles<'c> {
    pub(super) fn new(theme: &'c Theme, facets: &[&Facet]) -> Self {
        let keys = facets.iter().flat_map(|facet| by_series(facet)).map(|(key, _)| key);
        let lines =
            facets.iter().flat_map(|facet| &facet.guides).filter(|guide| guide.end.is_none());
        let guides = distinct(lines.map(|guide| guide.label.clone()));
        Self { theme, keys: distinct(keys.filter(|key| !key.is_empty())), guides }
    }

    pub(super) fn series<'f>(&self, facet: &'f Facet) -> Vec<Series<'f>> {
        let series = |(key, rows): (Key, _)| Series {
            label: self.label(&key),
            style: self.style(facet, &key),
            rows,
        };
        by_series(facet).into_iter().map(series).collect()
    }

    pub(super) fn of_guide(&self, label: &str) -> Style {
        const DASHES: [Dashes; 3] = [Dashes::Dotted, Dashes::LongDashed, Dashes::Solid];
        let place = self.guides.iter().position(|known| known == label).unwrap_or(0);
        Style::plain(INK).dashed(DASHES[place % DASHES.len()])
    }

    /// A word that all series with the same columns share is left out.
    fn label(&self, key: &Key) -> String {
        let is_alike =
            |other: &&Key| other.iter().map(|part| &part.0).eq(key.iter().map(|part| &part.0));
        let is_shared = |part: &(String, Value)| {
            key.len() > 1
                && part.1.is_string()
                && self.keys.iter().filter(is_alike).all(|other| other.contains(part))
        };
        let words = |(column, value): &(String, Value)| self.theme.setting(column, value);
        key.iter().filter(|part| !is_shared(part)).map(words).collect::<Vec<_>>().join(", ")
    }

    /// Unless the config chooses, a number picks the colour from a ramp, and a word from the palette. The rest of
    /// the key picks the dashes, and in a picture the marker.
    fn style(&self, facet: &Facet, key: &Key) -> Style {
        if key.is_empty() {
            return Style::plain(self.of_panel(facet));
        }
        let (column, value) = leading(key);
        let alike = || self.keys.iter().filter(|other| leading(other).0 == *column);
        let values = distinct(alike().map(|other| &leading(other).1));
        let (color, mut marker) = if value.is_number() {
            let rank = values.iter().filter(|other| other.as_f64() < value.as_f64()).count();
            let share = if values.len() == 1 {
                0.35
            } else {
                0.85 * rank as f64 / (values.len() - 1) as f64
            };
            (self.theme.color_of(column, value).unwrap_or(ramp(share)), rank)
        } else {
            let color = self.theme.color_of(column, value).unwrap_or_else(|| self.of_word(value));
            // Once the colours are used up, the marker tells apart the words that share one.
            let earlier = values.iter().take_while(|word| **word != value);
            let sharing = earlier.filter(|word| self.of_word(word) == color).count();
            let own = PALETTE.iter().position(|(_, known)| *known == color);
            (color, sharing + own.or(values.iter().position(|word| *word == value)).unwrap_or(0))
        };
        let variants = distinct(alike().map(rest));
        let variant = variants.iter().position(|variant| *variant == rest(key)).unwrap_or(0);
        if facet.panel.kind == PanelKind::Marks && variants.len() > 1 {
            marker = variant;
        }
        Style {
            color,
            dashes: self
                .theme
                .dashes
                .of_any(key)
                .unwrap_or(Dashes::ALL[variant % Dashes::ALL.len()]),
            marker: self
                .theme
                .markers
                .of_any(key)
                .unwrap_or(Marker::SEEN[marker % Marker::SEEN.len()]),
        }
    }

    /// Its own colour, or else the next that no word of the figure has.
    fn of_word(&self, word: &Value) -> RGBColor {
        let assigned = |word: &Value| self.theme.color_of("", word);
        let words = distinct(
            self.keys.iter().map(|key| &leading(key).1).filter(|value| !value.is_number()),
        );
        let taken: Vec<RGBColor> = words.iter().filter_map(|word| assigned(word)).collect();
        let place =
            words.iter().filter(|other| assigned(other).is_none()).position(|other| *other == word);
        assigned(word).unwrap_or_else(|| free_color(&taken, place.unwrap_or(0)))
    }

    /// Of a panel without series: that of the one method that it is about, or else no method's.
    fn of_panel(&self, facet: &Facet) -> RGBColor {
        let is_by_method = facet.panel.facet.iter().any(|column| column == "method");
        let chosen = match facet.panel.filter.0.get("method") {
            Some(Condition::OneOf(methods)) if methods.len() == 1 => methods.first(),
            _ => facet.rows.first().filter(|_| is_by_method).map(|row| row.get("method")),
        };
        let chosen = chosen.filter(|_| facet.panel.kind != PanelKind::Marks);
        chosen.and_then(|method| self.theme.color_of("method", method)).unwrap_or(INK)
    }
}
