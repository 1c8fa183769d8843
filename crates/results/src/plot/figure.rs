//! A figure: its panels in rows, its legend and its notes.

use ot_records::error::Result;
use ot_records::refuse;

use super::canvas::{Align, Canvas, Rect, line_height};
use super::color::{GREY, INK, WARNING};
use super::font::wrap;
use super::frame::NOTE_SIZE;
use super::legend::Legend;
use super::output::Picture;
use super::style::Styles;
use super::{curves, heat_map, marks};
use crate::Facet;
use crate::layout::PanelKind;
use crate::theme::Theme;

const MAX_PANELS: usize = 48;
const TITLE_SIZE: f64 = 8.5;

/// A line below a figure.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    /// It says that the figure is not the paper's.
    Warning(String),
    Remark(String),
}

impl Note {
    pub(crate) fn text(&self) -> &str {
        match self {
            Self::Warning(text) | Self::Remark(text) => text,
        }
    }
}

/// A facet with those that are laid over it.
type Layers<'f> = &'f [Facet<'f>];

fn span(layers: Layers) -> usize {
    layers[0].panel.width.map_or(1, |width| width.0)
}

/// `columns` is the number of panels in a row.
pub fn figure(
    theme: &Theme,
    title: &str,
    columns: Option<usize>,
    facets: &[Facet],
    notes: &[Note],
) -> Result<Picture> {
    let mut panels: Vec<Layers> = facets.chunk_by(|_, next| next.panel.overlay).collect();
    if panels.len() > MAX_PANELS {
        panels.retain(|layers| !layers[0].rows.is_empty());
    }
    if panels.len() > MAX_PANELS {
        refuse!("it would have {} panels, but at most {MAX_PANELS} fit a picture", panels.len());
    }
    let total: usize = panels.iter().copied().map(span).sum();
    let widest = panels.iter().copied().map(span).max().unwrap_or(1);
    let columns = columns.unwrap_or(if total <= 8 { 2 } else { 3 }).min(total).clamp(widest, 8);
    let (unit, height) = panel_size(columns, facets);

    let styles = Styles::new(theme, facets);
    let mut canvas = Canvas { width: unit * columns as f64, height: 2.0, shapes: Vec::new() };
    for row in rows(&panels, columns) {
        let headings: Vec<Heading> =
            row.iter().map(|layers| Heading::new(&layers[0], unit * span(layers) as f64)).collect();
        let top = canvas.height + headings.iter().map(Heading::height).fold(0.0, f64::max);
        let mut left = 0.0;
        for (layers, heading) in row.into_iter().zip(headings) {
            let area = Rect { left, top, width: unit * span(layers) as f64, height };
            heading.draw_above(&mut canvas, area);
            draw_panel(&mut canvas, area, theme, &styles, layers, facets);
            left += area.width;
        }
        canvas.height = top + height;
    }
    Legend::new(&styles, facets).append_to(&mut canvas);
    append_notes(&mut canvas, notes);
    Picture::new(title, &canvas)
}

/// One panel fills a journal's column of 240 points, and two still have letters of 6 points when they
/// are shrunk to it. More are for the width of a page.
fn panel_size(columns: usize, facets: &[Facet]) -> (f64, f64) {
    let is_bare = |facet: &Facet| {
        facet.panel.hide_axes
            && (facet.panel.equal_aspect || facet.panel.kind == PanelKind::HeatMap)
    };
    match columns {
        1 => (240.0, 165.0),
        2 => (150.0, 125.0),
        _ if facets.iter().all(is_bare) => (90.0, 84.0),
        3 if facets.iter().all(|facet| facet.panel.has_curves() && facet.panel.width.is_some()) => {
            (130.0, 160.0)
        }
        3 => (130.0, 118.0),
        _ => (120.0, 112.0),
    }
}

fn rows<'f>(panels: &[Layers<'f>], columns: usize) -> Vec<Vec<Layers<'f>>> {
    let mut rows: Vec<Vec<Layers>> = Vec::new();
    for &layers in panels {
        let has_room = |row: &&mut Vec<Layers>| {
            row.iter().copied().map(span).sum::<usize>() + span(layers) <= columns
        };
        match rows.last_mut().filter(has_room) {
            Some(row) => row.push(layers),
            None => rows.push(vec![layers]),
        }
    }
    rows
}

fn draw_panel(
    canvas: &mut Canvas,
    area: Rect,
    theme: &Theme,
    styles: &Styles,
    layers: Layers,
    all: &[Facet],
) {
    let (facet, panel) = (&layers[0], layers[0].panel);
    if facet.rows.is_empty() {
        let inner = Rect {
            left: area.left + 8.0,
            top: area.top + 4.0,
            width: area.width - 16.0,
            height: area.height - 12.0,
        };
        canvas.line(&inner.outline(), 0.5, GREY, &[]);
        return canvas.text("no result", inner.centre(), TITLE_SIZE, Align::Centre, WARNING);
    }
    let is_sibling = |other: &&Facet| {
        if panel.share_y { std::ptr::eq(other.panel, panel) } else { std::ptr::eq(*other, facet) }
    };
    let siblings: Vec<&Facet> = all.iter().filter(is_sibling).collect();
    match panel.kind {
        PanelKind::Lines | PanelKind::Dots | PanelKind::Scatter => {
            curves::draw(canvas, area, theme, styles, layers, &siblings)
        }
        PanelKind::Marks => marks::draw(canvas, area, styles, facet, &siblings),
        PanelKind::HeatMap => heat_map::draw(canvas, area, facet, &siblings),
    }
}

pub(super) fn append_notes(canvas: &mut Canvas, notes: &[Note]) {
    canvas.height += 2.0;
    for note in notes {
        let color = if matches!(note, Note::Warning(_)) { WARNING } else { GREY };
        let lines = wrap(note.text(), NOTE_SIZE, canvas.width - 8.0, 6);
        canvas.height += canvas.lines(&lines, (4.0, canvas.height), NOTE_SIZE, Align::Start, color);
    }
    canvas.height += 2.0;
}

/// A panel's title, and below it what a reader must know of its data.
struct Heading {
    title: Vec<String>,
    cautions: Vec<String>,
    /// How far the middle of its plot lies right of its own.
    shift: f64,
}

impl Heading {
    fn new(facet: &Facet, width: f64) -> Self {
        let shift = if facet.panel.hide_axes { 0.0 } else { 11.0 };
        let room = width - 2.0 * shift - 2.0;
        let stand_in = facet.stand_in.as_ref().map(|_| "stand-in data");
        let cautions: Vec<&str> = stand_in.into_iter().chain(facet.few_trials).collect();
        Self {
            title: wrap(&facet.title, TITLE_SIZE, room, 3),
            cautions: wrap(&cautions.join("; "), NOTE_SIZE, room, 2),
            shift,
        }
    }

    fn height(&self) -> f64 {
        line_height(TITLE_SIZE) * self.title.len() as f64
            + line_height(NOTE_SIZE) * self.cautions.len() as f64
    }

    fn draw_above(&self, canvas: &mut Canvas, area: Rect) {
        let x = area.centre().0 + self.shift;
        let mut top = area.top - self.height() + 1.0;
        top += canvas.lines(&self.title, (x, top), TITLE_SIZE, Align::Centre, INK);
        canvas.lines(&self.cautions, (x, top), NOTE_SIZE, Align::Centre, WARNING);
    }
}
