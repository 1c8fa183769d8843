//! Colours, dashes and markers, the same for a series throughout a figure.

use ot_records::Row;
use ot_records::variants::Variant;
use serde_json::Value;

use super::canvas::{Canvas, Point, regular_polygon};
use super::color::{INK, Rgb, ramp};
use crate::Facet;
use crate::filter::{Condition, same};
use crate::layout::{Panel, PanelKind};
use crate::theme::{Color, Theme};

pub(super) const DASHES: [&[f64]; 4] = [&[], &[3.5, 2.0], &[0.9, 1.6], &[4.0, 1.6, 0.9, 1.6]];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Style {
    pub(super) color: Rgb,
    pub(super) dashes: &'static [f64],
    pub(super) shape: usize,
}

impl Style {
    pub(super) const fn plain(color: Rgb) -> Self {
        Self { color, dashes: &[], shape: 0 }
    }

    pub(super) fn marker(&self, canvas: &mut Canvas, centre: Point, radius: f64, hollow: bool) {
        const CORNERS: [usize; 6] = [16, 4, 3, 4, 3, 5];
        const TURNS: [f64; 6] = [0.0, 0.125, 0.75, 0.0, 0.25, 0.75];
        // They even out the areas.
        const SIZES: [f64; 6] = [1.0, 1.2, 1.4, 1.3, 1.4, 1.15];
        let k = self.shape % CORNERS.len();
        let outline = regular_polygon(centre, radius * SIZES[k], CORNERS[k], TURNS[k]);
        match (hollow, k) {
            (true, _) => canvas.line(&outline, 0.6, self.color, &[]),
            (false, 0) => canvas.disc(centre, radius, self.color),
            (false, _) => canvas.polygon(&outline[1..], self.color, 1.0),
        }
    }
}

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
    for row in &facet.rows {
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
fn leading(key: &Key) -> usize {
    key.iter().position(|(_, value)| value.is_number()).unwrap_or(0)
}

fn rest(key: &Key) -> Vec<&Value> {
    key.iter().enumerate().filter(|&(k, _)| k != leading(key)).map(|(_, part)| &part.1).collect()
}

/// The series of a figure.
pub(super) struct Styles<'c> {
    theme: &'c Theme,
    keys: Vec<Key>,
}

impl<'c> Styles<'c> {
    pub(super) fn new(theme: &'c Theme, facets: &[Facet]) -> Self {
        let mut keys = Vec::new();
        for (key, _) in facets.iter().flat_map(by_series).filter(|(key, _)| !key.is_empty()) {
            keys.extend((!keys.contains(&key)).then_some(key));
        }
        Self { theme, keys }
    }

    pub(super) fn series<'f>(&self, facet: &'f Facet) -> Vec<Series<'f>> {
        let series = |(key, rows): (Key, _)| Series {
            label: self.label(&key),
            style: self.style(facet, &key),
            rows,
        };
        by_series(facet).into_iter().map(series).collect()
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

    /// A number picks the colour from a ramp, and a word from the palette. The rest of the key picks
    /// the dashes, and in a picture the marker.
    fn style(&self, facet: &Facet, key: &Key) -> Style {
        let Some((column, value)) = key.get(leading(key)) else {
            return Style::plain(self.of_panel(facet));
        };
        let alike = || self.keys.iter().filter(|other| other[leading(other)].0 == *column);
        let (color, shape) = match value.as_f64() {
            Some(number) => {
                let mut numbers: Vec<f64> =
                    alike().filter_map(|other| other[leading(other)].1.as_f64()).collect();
                numbers.sort_by(f64::total_cmp);
                numbers.dedup();
                let rank = numbers.partition_point(|&other| other < number);
                let share = if numbers.len() == 1 {
                    0.35
                } else {
                    0.9 * rank as f64 / (numbers.len() - 1) as f64
                };
                (ramp(share), rank)
            }
            None => {
                let color = self.of_word(value);
                // Once the colours are used up, the marker tells apart the words that share one.
                let mut earlier = Vec::new();
                for word in
                    alike().map(|other| &other[leading(other)].1).take_while(|word| *word != value)
                {
                    earlier.extend(
                        (self.of_word(word) == color && !earlier.contains(&word)).then_some(word),
                    );
                }
                (color.rgb(), color as usize + earlier.len())
            }
        };
        let mut variants: Vec<Vec<&Value>> = Vec::new();
        for other in alike().map(rest) {
            variants.extend((!variants.contains(&other)).then_some(other));
        }
        let is_own = |variant: &Vec<&Value>| variant.iter().zip(rest(key)).all(|(p, q)| same(p, q));
        let variant = variants.iter().position(is_own).unwrap_or(0);
        let shape = if facet.panel.kind == PanelKind::Marks && variants.len() > 1 {
            variant
        } else {
            shape
        };
        Style { color, dashes: DASHES[variant % DASHES.len()], shape }
    }

    fn assigned(&self, word: &Value) -> Option<Color> {
        self.theme.colors.get(word.as_str()?).copied()
    }

    /// Its own colour, or else the next that no word of the figure has.
    fn of_word(&self, word: &Value) -> Color {
        let mut words: Vec<&Value> = Vec::new();
        for own in
            self.keys.iter().map(|key| &key[leading(key)].1).filter(|value| !value.is_number())
        {
            words.extend((!words.contains(&own)).then_some(own));
        }
        let taken: Vec<Color> = words.iter().filter_map(|word| self.assigned(word)).collect();
        let place = words
            .iter()
            .filter(|other_word| self.assigned(other_word).is_none())
            .position(|other_word| *other_word == word);
        self.assigned(word).unwrap_or_else(|| Color::free(&taken, place.unwrap_or(0)))
    }

    /// Of a panel without series: that of the one method that it is about, or else no method's.
    fn of_panel(&self, facet: &Facet) -> Rgb {
        let chosen = match facet.panel.filter.0.get("method") {
            Some(Condition::OneOf(methods)) if methods.len() == 1 => methods.first(),
            _ => facet
                .rows
                .first()
                .filter(|_| facet.panel.facet.iter().any(|column| column == "method"))
                .map(|row| row.get("method")),
        };
        let color = chosen
            .filter(|_| facet.panel.kind != PanelKind::Marks)
            .and_then(|method| self.assigned(method));
        color.map_or(INK, Color::rgb)
    }
}
