//! A figure's one legend, which stands below its panels and so covers no data.

use ot_records::marks::Mark;

use super::canvas::{Align, Canvas, line_height};
use super::color::{GREY, INK};
use super::curves::MAX_MARKERS;
use super::font::{fit, text_width};
use super::style::{DASHES, Series, Style, Styles};
use crate::Facet;
use crate::layout::PanelKind;

const SIZE: f64 = 8.0;
const GAP: f64 = 8.0;
const MAX_ENTRIES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marker {
    None,
    Filled,
    Hollow,
}

pub(super) struct Entry {
    pub(super) label: String,
    pub(super) style: Style,
    pub(super) line: bool,
    pub(super) marker: Marker,
}

impl Entry {
    fn new(kind: PanelKind, Series { label, mut style, rows }: Series) -> Option<Self> {
        let has = |mark: Mark| rows.iter().any(|row| mark.is_in(row));
        let (line, marker) = match kind {
            PanelKind::Lines if rows.len() > MAX_MARKERS => (true, Marker::None),
            PanelKind::Lines => (true, Marker::Filled),
            PanelKind::Dots | PanelKind::Scatter => (false, Marker::Filled),
            PanelKind::Marks => {
                let line = [Mark::Segment, Mark::Outline, Mark::Level].into_iter().any(has);
                let filled = if has(Mark::Point) { Marker::Filled } else { Marker::None };
                (line, if has(Mark::Ring) { Marker::Hollow } else { filled })
            }
            PanelKind::HeatMap => return None,
        };
        if has(Mark::Level) {
            style.dashes = DASHES[1];
        }
        (!label.is_empty() && (line || marker != Marker::None)).then_some(Self {
            label,
            style,
            line,
            marker,
        })
    }

    fn sample_width(&self) -> f64 {
        if self.line { 14.0 } else { 6.0 }
    }

    fn width(&self) -> f64 {
        self.sample_width() + 3.0 + text_width(&self.label, SIZE) + GAP
    }
}

pub(super) struct Legend(pub(super) Vec<Entry>);

impl Legend {
    pub(super) fn new(styles: &Styles, facets: &[Facet]) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for facet in facets {
            for entry in styles
                .series(facet)
                .into_iter()
                .filter_map(|series| Entry::new(facet.panel.kind, series))
            {
                match entries
                    .iter_mut()
                    .find(|known| (&known.label, known.style) == (&entry.label, entry.style))
                {
                    Some(known) => known.line |= entry.line,
                    None => entries.push(entry),
                }
            }
        }
        entries.truncate(MAX_ENTRIES);
        if facets.iter().flat_map(|facet| &facet.rows).any(|row| row.number("paper").is_some()) {
            let label = "hollow: the paper's values".into();
            entries.push(Entry {
                label,
                style: Style::plain(GREY),
                line: false,
                marker: Marker::Hollow,
            });
        }
        Self(entries)
    }

    /// Draws it in centred lines below what the canvas has, which grows by them.
    pub(super) fn append_to(&self, canvas: &mut Canvas) {
        let width = |line: &[&Entry]| line.iter().map(|entry| entry.width()).sum::<f64>();
        let mut lines: Vec<Vec<&Entry>> = Vec::new();
        for entry in &self.0 {
            match lines.last_mut().filter(|line| width(line) + entry.width() <= canvas.width) {
                Some(line) => line.push(entry),
                None => lines.push(vec![entry]),
            }
        }
        let step = line_height(SIZE) + 1.0;
        for line in lines {
            let mut x = (canvas.width - width(&line)).max(0.0) / 2.0 + GAP / 2.0;
            let y = canvas.height + step / 2.0;
            for entry @ Entry { label, style, .. } in line {
                let end = x + entry.sample_width();
                if entry.line {
                    canvas.line(&[(x, y), (end, y)], 0.9, style.color, style.dashes);
                }
                match entry.marker {
                    Marker::None => {}
                    Marker::Filled => style.marker(canvas, (x.midpoint(end), y), 1.8, false),
                    Marker::Hollow => style.marker(canvas, (x.midpoint(end), y), 2.4, true),
                }
                let label = fit(label, SIZE, canvas.width - end - 3.0);
                canvas.text(&label, (end + 3.0, y), SIZE, Align::Start, INK);
                x += entry.width();
            }
            canvas.height += step;
        }
    }
}
