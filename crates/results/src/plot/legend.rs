//! Legends, which stand outside the axes and so cover no data.

use super::canvas::{Align, Canvas, Rect, fit, text_width};
use super::color::{GREY, INK};
use super::style::{Style, Styles, series_label};
use crate::Facet;
use crate::layout::PanelKind;
use crate::theme::Theme;

const SIZE: f64 = 13.0;
const LINE_HEIGHT: f64 = 18.0;
const SAMPLE: f64 = 38.0;
const MAX_ENTRIES: usize = 40;

#[derive(Clone, PartialEq)]
struct Entry {
    label: String,
    style: Style,
    line: bool,
    /// Whether there is a marker, and whether it is hollow.
    marker: Option<bool>,
}

#[derive(Clone)]
pub(super) struct Legend(Vec<Entry>);

impl Legend {
    pub(super) fn new(theme: &Theme, styles: &Styles, facet: &Facet) -> Self {
        let mut entries = Vec::new();
        for (key, style, rows) in
            styles.series(facet).into_iter().filter(|(key, ..)| !key.is_empty()).take(MAX_ENTRIES)
        {
            let has = |marks: &[&str]| {
                rows.iter().any(|row| row.text("mark").is_some_and(|mark| marks.contains(&mark)))
            };
            let (line, marker) = match facet.panel.kind {
                PanelKind::Lines => {
                    (true, (rows.len() <= super::curves::MAX_MARKERS).then_some(false))
                }
                PanelKind::Dots => (false, Some(false)),
                PanelKind::Marks => (
                    has(&["segment", "outline", "level"]),
                    (has(&["point", "ring"])).then_some(has(&["ring"])),
                ),
                PanelKind::HeatMap => (false, None),
            };
            let style = if has(&["level"]) {
                Style { dashes: super::style::DASHES[1], ..style }
            } else {
                style
            };
            if line || marker.is_some() {
                entries.push(Entry { label: series_label(theme, &key), style, line, marker });
            }
        }
        if facet.rows.iter().any(|row| row.number("paper").is_some()) {
            entries.push(Entry {
                label: "hollow: the paper's values".into(),
                style: Style { color: GREY, dashes: &[], shape: 0 },
                line: false,
                marker: Some(true),
            });
        }
        Self(entries)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The one that has all the others' entries, and so can stand for them.
    pub(super) fn covering(legends: &[Self]) -> Option<Self> {
        let longest = legends.iter().max_by_key(|legend| legend.0.len())?;
        legends
            .iter()
            .flat_map(|legend| &legend.0)
            .all(|entry| longest.0.contains(entry))
            .then(|| longest.clone())
    }

    /// The width of an entry, and how many go in a line.
    fn grid(&self, width: f64) -> (f64, usize) {
        let widest = self
            .0
            .iter()
            .map(|entry| SAMPLE + text_width(&entry.label, SIZE) + 14.0)
            .fold(1.0, f64::max)
            .min(width);
        (widest, ((width / widest) as usize).clamp(1, self.0.len().max(1)))
    }

    pub(super) fn height(&self, width: f64) -> f64 {
        if self.0.is_empty() {
            0.0
        } else {
            LINE_HEIGHT * self.0.len().div_ceil(self.grid(width).1) as f64 + 10.0
        }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, strip: Rect) {
        let (each, fitting) = self.grid(strip.width);
        let lines = self.0.len().div_ceil(fitting).max(1);
        let left =
            strip.left + (strip.width - each * self.0.len().div_ceil(lines) as f64) / 2.0 + 7.0;
        for (k, entry) in self.0.iter().enumerate() {
            let (x, y) = (
                left + each * (k / lines) as f64,
                strip.top + LINE_HEIGHT * ((k % lines) as f64 + 0.5),
            );
            if entry.line {
                canvas.line(
                    &[(x, y), (x + SAMPLE - 7.0, y)],
                    1.8,
                    entry.style.color,
                    entry.style.dashes,
                );
            }
            if let Some(hollow) = entry.marker {
                entry.style.marker(
                    canvas,
                    (x + SAMPLE / 2.0 - 3.5, y),
                    if hollow { 4.5 } else { 3.2 },
                    hollow,
                );
            }
            canvas.text(
                &fit(&entry.label, SIZE, each - SAMPLE - 10.0),
                (x + SAMPLE, y),
                SIZE,
                Align::Start,
                INK,
            );
        }
    }
}
