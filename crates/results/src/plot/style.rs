//! Colours, dashes and markers, the same for a series throughout a figure.

use serde_json::Value;

use super::canvas::{Canvas, Point};
use super::color::{Rgb, ramp};
use crate::filter::same;
use crate::theme::{Color, Theme};
use crate::{Facet, Row};

pub(super) const DASHES: [&[f64]; 4] = [&[], &[7.0, 4.5], &[1.5, 4.0], &[8.0, 4.0, 1.5, 4.0]];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Style {
    pub(super) color: Rgb,
    pub(super) dashes: &'static [f64],
    pub(super) shape: usize,
}

impl Style {
    pub(super) fn marker(&self, canvas: &mut Canvas, centre: Point, radius: f64, hollow: bool) {
        // Corners, the angle of the first in turns, and a size that evens out the areas.
        const SHAPES: [(usize, f64, f64); 6] = [
            (20, 0.0, 1.0),
            (4, 0.125, 1.2),
            (3, 0.75, 1.4),
            (4, 0.0, 1.3),
            (3, 0.25, 1.4),
            (5, 0.75, 1.15),
        ];
        let (corners, turn, size) = SHAPES[self.shape % SHAPES.len()];
        let corner = |k: usize| {
            let (sine, cosine) =
                (std::f64::consts::TAU * (turn + k as f64 / corners as f64)).sin_cos();
            (centre.0 + radius * size * cosine, centre.1 + radius * size * sine)
        };
        let outline: Vec<Point> = (0..=corners).map(corner).collect();
        if hollow {
            canvas.line(&outline, 1.2, self.color, &[])
        } else {
            canvas.polygon(&outline, self.color, 1.0)
        }
    }
}

/// The columns and values that tell one series of a panel from the others.
pub(super) type SeriesKey = Vec<(String, Value)>;

fn series_key(facet: &Facet, row: &Row) -> SeriesKey {
    let quantity = (facet.panel.y.len() > 1).then_some("quantity");
    let columns = facet.panel.series.iter().map(String::as_str).chain(quantity);
    columns
        .filter(|column| !row.get(column).is_null())
        .map(|column| (column.to_owned(), row.get(column).clone()))
        .collect()
}

/// A facet's rows by series, in order of appearance.
fn by_series<'f>(facet: &'f Facet) -> Vec<(SeriesKey, Vec<&'f Row>)> {
    let mut all: Vec<(SeriesKey, Vec<&Row>)> = Vec::new();
    for row in &facet.rows {
        let key = series_key(facet, row);
        match all.iter_mut().find(|(known, _)| *known == key) {
            Some((_, rows)) => rows.push(row),
            None => all.push((key, vec![row])),
        }
    }
    all
}

pub(super) fn series_label(theme: &Theme, key: &SeriesKey) -> String {
    let part = |(column, value): &(String, Value)| {
        if value.is_string() {
            theme.show(value)
        } else {
            format!("{} = {}", theme.label(column), theme.show(value))
        }
    };
    key.iter().map(part).collect::<Vec<_>>().join(", ")
}

/// The values that each series column takes in a figure.
pub(super) struct Styles<'c> {
    theme: &'c Theme,
    numbers: Vec<(String, Vec<f64>)>,
    words: Vec<Value>,
}

impl<'c> Styles<'c> {
    pub(super) fn new(theme: &'c Theme, facets: &[Facet]) -> Self {
        let mut styles = Self { theme, numbers: Vec::new(), words: Vec::new() };
        for (column, value) in facets.iter().flat_map(by_series).flat_map(|(key, _)| key) {
            match (value.as_f64(), styles.numbers.iter_mut().find(|(known, _)| *known == column)) {
                (Some(number), Some((_, numbers))) if !numbers.contains(&number) => {
                    numbers.push(number)
                }
                (Some(number), None) => styles.numbers.push((column, vec![number])),
                (None, _) if !styles.words.contains(&value) => styles.words.push(value),
                _ => {}
            }
        }
        styles
    }

    fn assigned(&self, word: &Value) -> Option<Color> {
        self.theme.colors.get(word.as_str()?).copied()
    }

    /// A number in the key picks the colour from a ramp, or else the first word picks it from the
    /// palette. The rest of the key picks the dashes.
    fn of(&self, facet_keys: &[&SeriesKey], key: &SeriesKey) -> Style {
        let leading =
            |key: &SeriesKey| key.iter().position(|(_, value)| value.is_number()).unwrap_or(0);
        let Some((column, value)) = key.get(leading(key)) else {
            return Style { color: Color::Blue.rgb(), dashes: &[], shape: 0 };
        };
        let (color, shape) =
            match self.numbers.iter().find(|(known, _)| known == column).zip(value.as_f64()) {
                Some(((_, numbers), number)) => {
                    let rank = numbers.iter().filter(|&&other| other < number).count();
                    (
                        ramp(if numbers.len() == 1 {
                            0.35
                        } else {
                            0.9 * rank as f64 / (numbers.len() - 1) as f64
                        }),
                        rank,
                    )
                }
                None => {
                    let taken: Vec<Color> =
                        self.words.iter().filter_map(|word| self.assigned(word)).collect();
                    let free: Vec<Color> = Color::ALL
                        .into_iter()
                        .filter(|color| !taken.contains(color) || taken.len() >= Color::ALL.len())
                        .collect();
                    let place = self
                        .words
                        .iter()
                        .filter(|word| self.assigned(word).is_none())
                        .position(|word| word == value)
                        .unwrap_or(0);
                    let color = self.assigned(value).unwrap_or(free[place % free.len()]);
                    (color.rgb(), color as usize)
                }
            };
        // Only series that could share a colour need different dashes.
        let rest = |key: &SeriesKey| {
            key.iter()
                .enumerate()
                .filter(|&(k, _)| k != leading(key))
                .map(|(_, part)| part.1.clone())
                .collect::<Vec<_>>()
        };
        let mut variants: Vec<Vec<Value>> = Vec::new();
        for other in facet_keys
            .iter()
            .filter(|other| other.get(leading(other)).is_some_and(|(known, _)| known == column))
        {
            if !variants.contains(&rest(other)) {
                variants.push(rest(other));
            }
        }
        let variant = variants
            .iter()
            .position(|variant| variant.iter().zip(rest(key)).all(|(p, q)| same(p, &q)))
            .unwrap_or(0);
        Style { color, dashes: DASHES[variant % DASHES.len()], shape }
    }

    /// Each series of a facet with its style and rows.
    pub(super) fn series<'f>(&self, facet: &'f Facet) -> Vec<(SeriesKey, Style, Vec<&'f Row>)> {
        let all = by_series(facet);
        let keys: Vec<&SeriesKey> = all.iter().map(|(key, _)| key).collect();
        all.iter().map(|(key, rows)| (key.clone(), self.of(&keys, key), rows.clone())).collect()
    }
}
