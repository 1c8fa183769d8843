//! A figure: its panels in rows, and its legend.

use ot_records::error::Result;
use ot_records::refuse;

use super::canvas::{Align, Canvas, line_height};
use super::color::{INK, WARNING};
use super::font::{LARGE, NORMAL, SMALL, wrap};
use super::legend::Legend;
use super::output::Picture;
use super::pen::Rect;
use super::style::{Styles, distinct};
use super::{bars, curves, heat_map, marks, statistics};
use crate::Facet;
use crate::layout::{Item, LegendPlace, PanelKind};
use crate::theme::Theme;

const MAX_PANELS: usize = 48;
/// The least width and height of a panel with its axes.
const LEAST_SIDE: f64 = 55.0;

/// A facet with those that are laid over it.
type Layers<'f> = &'f [&'f Facet<'f>];

fn span(layers: Layers) -> usize {
    layers[0].panel.width.map_or(1, |width| width.0)
}

/// It is laid out for letters of the normal size, and then scaled to the item's `font_size`.
pub fn figure(theme: &Theme, item: &Item, all: &[Facet]) -> Result<Picture> {
    let facets: Vec<&Facet> = all.iter().filter(|facet| !facet.rows.is_empty()).collect();
    let panels: Vec<Layers> = facets.chunk_by(|_, next| next.panel.overlay).collect();
    if !(1..=MAX_PANELS).contains(&panels.len()) {
        refuse!("it would have {} panels, but 1 to {MAX_PANELS} fit a picture", panels.len());
    }
    let total: usize = panels.iter().copied().map(span).sum();
    let widest = panels.iter().copied().map(span).max().unwrap_or(1);
    let columns = item
        .columns
        .map_or(if total <= 8 { 2 } else { 3 }, |count| count.0)
        .min(total)
        .clamp(widest, 8);
    let rows = rows(&panels, columns);
    let scale = item.font_size.map_or(1.0, |size| size.0 / NORMAL);
    let size = item.size.map(|size| size.0.map(|side| side / scale));

    let styles = Styles::new(theme, &facets);
    let legend = Legend::new(&styles, &facets);
    let beside =
        if item.legend == LegendPlace::Right { legend.in_column(130.0) } else { Canvas::default() };
    let (usual_unit, usual_height) = panel_size(columns, &facets);
    let unit = size.map_or(usual_unit, |[width, _]| (width - beside.width) / columns as f64);
    let mut canvas = Canvas { height: 2.0, ..Canvas::new(unit * columns as f64 + beside.width) };

    let shared = shared_cautions(&facets, all.len() - facets.len());
    let cautions = wrap(&shared.join("; "), SMALL, canvas.width - 8.0, 3);
    canvas.height +=
        canvas.lines(&cautions, (canvas.width / 2.0, canvas.height), SMALL, Align::Centre, WARNING);
    let lines = legend.in_lines(canvas.width);
    if item.legend == LegendPlace::Above {
        canvas.paste(&lines, (0.0, canvas.height), 1.0);
        canvas.height += lines.height;
    }
    let below = if item.legend == LegendPlace::Below { lines } else { Canvas::default() };
    let heading = |layers: Layers| Heading::new(layers[0], unit * span(layers) as f64, &shared);
    let heading_height =
        |row: &Vec<Layers>| row.iter().map(|layers| heading(layers).height()).fold(0.0, f64::max);
    let taken = canvas.height + rows.iter().map(heading_height).sum::<f64>() + below.height + 2.0;
    let height = size.map_or(usual_height, |[_, height]| (height - taken) / rows.len() as f64);
    if unit.min(height) < LEAST_SIDE {
        refuse!(
            "its size leaves no room for its panels; raise size, lower font_size, or move the legend"
        );
    }

    canvas.paste(
        &beside,
        (canvas.width - beside.width, canvas.height + heading_height(&rows[0])),
        1.0,
    );
    let mut plots = Vec::new();
    for row in &rows {
        let mut area =
            Rect { left: 0.0, top: canvas.height + heading_height(row), width: 0.0, height };
        for layers in row {
            area = Rect { left: area.right(), width: unit * span(layers) as f64, ..area };
            heading(layers).draw_above(&canvas, area);
            plots.push(draw_panel(&canvas, area, &styles, layers, &facets));
        }
        canvas.height = area.bottom();
    }
    if let Some([across, down]) = item.legend.corner() {
        let (plot, inside) = (plots[0], legend.in_column(plots[0].width - 2.0));
        let left = plot.left + 1.0 + across * (plot.width - 2.0 - inside.width);
        canvas.paste(
            &inside,
            (left, plot.top + 1.0 + down * (plot.height - 2.0 - inside.height)),
            1.0,
        );
    }
    canvas.paste(&below, (0.0, canvas.height), 1.0);
    let least_height = if size.is_some() { 0.0 } else { beside.height + 20.0 };
    let page_height = scale * (canvas.height + below.height + 2.0).max(least_height);
    let page = Canvas { height: page_height, ..Canvas::new(scale * canvas.width) };
    page.paste(&canvas, (0.0, 0.0), scale);
    // A figure with a size has it in every format.
    Picture::new(size.is_none().then_some(&item.title), &page)
}

/// One panel fills a journal's column of 240 points, and two still have letters of 6 points when they
/// are shrunk to it. More are for the width of a page.
fn panel_size(columns: usize, facets: &[&Facet]) -> (f64, f64) {
    let is_bare = |facet: &&Facet| {
        facet.panel.hide_axes
            && (facet.panel.equal_aspect || facet.panel.kind == PanelKind::HeatMap)
    };
    let is_wide = |facet: &&Facet| facet.panel.has_statistics() && facet.panel.width.is_some();
    match columns {
        1 => (240.0, 165.0),
        2 => (150.0, 125.0),
        _ if facets.iter().all(is_bare) => (90.0, 84.0),
        3 if facets.iter().all(is_wide) => (130.0, 160.0),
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

/// What holds for every panel is said once, above them.
fn shared_cautions(facets: &[&Facet], empty: usize) -> Vec<String> {
    let is_shared = |caution: &&String| facets.iter().all(|facet| facet.cautions.contains(caution));
    let lacking =
        (empty > 0).then(|| format!("no result for {empty} of {} panels", empty + facets.len()));
    distinct(facets[0].cautions.iter().filter(is_shared).cloned().chain(lacking))
}

/// Returns the box of its data.
fn draw_panel(
    canvas: &Canvas,
    area: Rect,
    styles: &Styles,
    layers: Layers,
    all: &[&Facet],
) -> Rect {
    let (facet, panel) = (layers[0], layers[0].panel);
    let is_sibling = |other: &&Facet| {
        if panel.share_y { std::ptr::eq(other.panel, panel) } else { std::ptr::eq(*other, facet) }
    };
    let siblings: Vec<&Facet> = all.iter().copied().filter(is_sibling).collect();
    let draw_series = match panel.kind {
        PanelKind::Marks => return marks::draw(canvas, area, styles, facet, &siblings),
        PanelKind::HeatMap => return heat_map::draw(canvas, area, facet, &siblings),
        PanelKind::Lines => curves::draw_lines,
        PanelKind::Dots | PanelKind::Scatter => curves::draw_dots,
        PanelKind::Bars => bars::draw_bars,
        PanelKind::Boxes => bars::draw_boxes,
        PanelKind::Profile => curves::draw_steps,
    };
    statistics::draw(canvas, area, styles, [layers, &siblings], draw_series)
}

/// A panel's title, and below it what a reader must know of its data.
struct Heading {
    title: Vec<String>,
    cautions: Vec<String>,
    /// How far the middle of its plot lies right of its own.
    shift: f64,
}

impl Heading {
    fn new(facet: &Facet, width: f64, shared: &[String]) -> Self {
        let shift = if facet.panel.hide_axes { 0.0 } else { 11.0 };
        let room = width - 2.0 * shift - 2.0;
        let own: Vec<&str> = facet
            .cautions
            .iter()
            .filter(|caution| !shared.contains(caution))
            .map(String::as_str)
            .collect();
        Self {
            title: wrap(&facet.title, LARGE, room, 3),
            cautions: wrap(&own.join("; "), SMALL, room, 3),
            shift,
        }
    }

    fn height(&self) -> f64 {
        line_height(LARGE) * self.title.len() as f64
            + line_height(SMALL) * self.cautions.len() as f64
    }

    fn draw_above(&self, canvas: &Canvas, area: Rect) {
        let x = area.centre().0 + self.shift;
        let mut top = area.top - self.height() + 1.0;
        top += canvas.lines(&self.title, (x, top), LARGE, Align::Centre, INK);
        canvas.lines(&self.cautions, (x, top), SMALL, Align::Centre, WARNING);
    }
}
