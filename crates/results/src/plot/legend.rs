//! A figure's one legend. It names the guides too, so that no label lies on data.

use ot_records::marks::Mark;
use plotters::style::WHITE;

use super::bars::TINT;
use super::canvas::{Align, Canvas, line_height};
use super::color::{BAND, GREY, INK, WARNING};
use super::curves::{LINE_WIDTH, MAX_MARKERS, PAPER_RADIUS};
use super::font::{NORMAL, fit, text_width};
use super::pen::{Pen, Style, outline};
use super::style::{Series, Styles};
use crate::Facet;
use crate::layout::PanelKind;
use crate::misses::MISSED;
use crate::theme::Dashes;

const GAP: f64 = 8.0;
const MAX_ENTRIES: usize = 40;

/// What stands in the middle of an entry's sample.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    None,
    Filled,
    Hollow,
    Cross,
    Patch { opacity: f64 },
}

struct Entry {
    label: String,
    style: Style,
    /// The width of its line, if it has one.
    line: Option<f64>,
    sign: Sign,
}

impl Entry {
    fn of_series(kind: PanelKind, Series { label, mut style, rows }: Series) -> Self {
        let has = |mark: Mark| rows.iter().any(|row| mark.is_in(row));
        let points = rows.iter().filter(|row| row.number("value").is_some()).count();
        let (has_line, sign) = match kind {
            PanelKind::Lines if points > MAX_MARKERS => (true, Sign::None),
            PanelKind::Lines => (true, Sign::Filled),
            PanelKind::Dots | PanelKind::Scatter => (false, Sign::Filled),
            PanelKind::Bars | PanelKind::Boxes => (false, Sign::Patch { opacity: TINT }),
            PanelKind::Profile => (true, Sign::None),
            PanelKind::Marks => {
                let filled = if has(Mark::Point) { Sign::Filled } else { Sign::None };
                (
                    [Mark::Segment, Mark::Outline, Mark::Level].into_iter().any(has),
                    if has(Mark::Ring) { Sign::Hollow } else { filled },
                )
            }
            PanelKind::HeatMap => (false, Sign::None),
        };
        if has(Mark::Level) {
            style.dashes = Dashes::Dashed;
        }
        Self { label, style, line: has_line.then_some(LINE_WIDTH), sign }
    }

    fn sample_width(&self) -> f64 {
        if self.line.is_some() { 14.0 } else { 6.0 }
    }

    fn width(&self) -> f64 {
        self.sample_width() + 3.0 + text_width(&self.label, NORMAL) + GAP
    }
}

pub(super) struct Legend(Vec<Entry>);

impl Legend {
    pub(super) fn new(styles: &Styles, facets: &[&Facet]) -> Self {
        let mut legend = Self(Vec::new());
        for facet in facets {
            styles
                .series(facet)
                .into_iter()
                .for_each(|series| legend.add(Entry::of_series(facet.panel.kind, series)));
        }
        legend.0.truncate(MAX_ENTRIES);
        for facet in facets {
            let has = |column: &str| facet.drawn_rows().any(|row| !row.get(column).is_null());
            if has("paper") {
                let (style, line) = (
                    Style::plain(GREY).dashed(Dashes::Dotted),
                    facet.panel.kind.traits().is_joined.then_some(0.5),
                );
                legend.add(Entry {
                    label: "the paper's values".into(),
                    style,
                    line,
                    sign: Sign::Hollow,
                });
            }
            if has(MISSED) {
                legend.add(Entry {
                    label: "failed or missed the accuracy".into(),
                    style: Style::plain(WARNING),
                    line: None,
                    sign: Sign::Cross,
                });
            }
        }
        for guide in facets.iter().flat_map(|facet| &facet.guides) {
            let label = guide.label.clone();
            legend.add(match guide.end {
                Some(_) => Entry {
                    label,
                    style: Style::plain(BAND),
                    line: None,
                    sign: Sign::Patch { opacity: 1.0 },
                },
                None => Entry {
                    style: styles.of_guide(&label),
                    label,
                    line: Some(0.6),
                    sign: Sign::None,
                },
            });
        }
        legend
    }

    fn add(&mut self, entry: Entry) {
        match self
            .0
            .iter_mut()
            .find(|known| (&known.label, known.style) == (&entry.label, entry.style))
        {
            Some(known) => known.line = known.line.or(entry.line),
            None if entry.label.is_empty()
                || (entry.line.is_none() && entry.sign == Sign::None) => {}
            None => self.0.push(entry),
        }
    }

    /// In centred lines of this width.
    pub(super) fn in_lines(&self, width: f64) -> Canvas {
        let mut lines: Vec<Vec<&Entry>> = Vec::new();
        let used = |line: &[&Entry]| line.iter().map(|entry| entry.width()).sum::<f64>();
        for entry in &self.0 {
            match lines.last_mut().filter(|line| used(line) + entry.width() <= width) {
                Some(line) => line.push(entry),
                None => lines.push(vec![entry]),
            }
        }
        let mut canvas = Canvas::new(width);
        lines
            .iter()
            .for_each(|line| append(&mut canvas, line, (width - used(line)).max(0.0) / 2.0));
        canvas
    }

    /// One entry a line, on white, and at most so wide.
    pub(super) fn in_column(&self, width: f64) -> Canvas {
        let mut canvas =
            Canvas::new(self.0.iter().map(Entry::width).fold(0.0, f64::max).min(width));
        let height = (line_height(NORMAL) + 1.0) * self.0.len() as f64;
        Pen::on_page(&canvas).fill(&outline((0.0, 0.0), (canvas.width, height)), WHITE, 0.85);
        self.0.iter().for_each(|entry| append(&mut canvas, &[entry], 0.0));
        canvas
    }
}

fn append(canvas: &mut Canvas, line: &[&Entry], left: f64) {
    let (mut pen, step) = (Pen::on_page(canvas), line_height(NORMAL) + 1.0);
    let (mut x, y) = (left + GAP / 2.0, canvas.height + step / 2.0);
    for entry in line {
        let (label, style) = (&entry.label, entry.style);
        let end = x + entry.sample_width();
        if let Some(width) = entry.line {
            pen.line(&[(x, y), (end, y)], width, style);
        }
        let middle = (x.midpoint(end), y);
        match entry.sign {
            Sign::None => {}
            Sign::Filled => pen.marker(middle, 1.8, style, false),
            Sign::Hollow => pen.marker(middle, PAPER_RADIUS, style, true),
            Sign::Cross => pen.cross(middle, style.color),
            Sign::Patch { opacity } => {
                pen.fill(&outline((x, y - 3.0), (end, y + 3.0)), style.color, opacity)
            }
        }
        canvas.text(
            &fit(label, NORMAL, canvas.width - end - 3.0),
            (end + 3.0, y),
            NORMAL,
            Align::Start,
            INK,
        );
        x += entry.width();
    }
    canvas.height += step;
}
