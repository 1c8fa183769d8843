//! Figures.

mod axis;
mod canvas;
mod curves;
mod frame;
mod legend;
mod marks;
mod style;

pub(crate) use style::Color;

use crate::config::{Config, PanelKind};
use crate::failure::{Result, refuse};
use crate::results::Facet;
use canvas::{Align, Canvas, Rect};
use legend::Legend;
use style::{INK, Styles, WARNING};

const PANEL_WIDTH: f64 = 470.0;
const PANEL_HEIGHT: f64 = 350.0;
const MARGIN: f64 = 10.0;
const MAX_PANELS: usize = 48;

/// A PNG of the facets, `columns` to a row. A legend stands below its panel, or below the row if
/// all its panels share it.
pub(crate) fn figure(
    config: &Config,
    title: &str,
    columns: Option<usize>,
    facets: &[Facet],
) -> Result<Vec<u8>> {
    if facets.len() > MAX_PANELS {
        refuse!("it would have {} panels, but at most {MAX_PANELS} fit a picture", facets.len());
    }
    let span = |facet: &Facet| facet.panel.width.map_or(1, |width| width.0);
    let total: usize = facets.iter().map(span).sum();
    let columns = columns
        .unwrap_or(if total == 4 { 2 } else { 3 })
        .min(total)
        .clamp(facets.iter().map(span).max().unwrap_or(1), 8);
    let mut rows: Vec<Vec<&Facet>> = Vec::new();
    for facet in facets {
        match rows.last_mut().filter(|row| {
            row.iter().map(|facet| span(facet)).sum::<usize>() + span(facet) <= columns
        }) {
            Some(row) => row.push(facet),
            None => rows.push(vec![facet]),
        }
    }
    // A lone panel gets more room.
    let (unit, height) = if total == 1 {
        (1.5 * PANEL_WIDTH, 1.25 * PANEL_HEIGHT)
    } else {
        (PANEL_WIDTH, PANEL_HEIGHT)
    };
    let width = unit * columns as f64;

    let styles = Styles::new(config, facets);
    let legends_of = |row: &[&Facet]| {
        row.iter().map(|facet| Legend::new(config, &styles, facet)).collect::<Vec<_>>()
    };
    let everywhere = legends_of(&rows.concat()).windows(2).all(|pair| pair[0] == pair[1]);
    let heading = canvas::wrap(title, 19.0, width - 2.0 * MARGIN);
    let mut top = MARGIN + 26.0 * heading.len() as f64;
    let (mut panels, mut legends) = (Vec::new(), Vec::new());
    for (k, row) in rows.iter().enumerate() {
        let own = legends_of(row);
        let shared = own.windows(2).all(|pair| pair[0] == pair[1]);
        let (mut left, mut below) = (MARGIN, 0.0_f64);
        for (place, (facet, legend)) in row.iter().zip(own).enumerate() {
            let area = Rect { left, top, width: unit * span(facet) as f64, height };
            let strip = Rect {
                top: top + height,
                width: if shared {
                    unit * row.iter().map(|facet| span(facet)).sum::<usize>() as f64
                } else {
                    area.width
                },
                ..area
            };
            if (!shared || place == 0) && (!everywhere || k + 1 == rows.len()) {
                below = below.max(legend.height(strip.width));
                legends.push((legend, strip));
            }
            panels.push((*facet, area));
            left += area.width;
        }
        top += height + below;
    }

    canvas::draw((width + 2.0 * MARGIN, top + MARGIN), |canvas| {
        for (k, line) in heading.iter().enumerate() {
            canvas.text(
                line,
                (MARGIN + width / 2.0, MARGIN + 12.0 + 26.0 * k as f64),
                19.0,
                Align::Centre,
                INK,
            );
        }
        for &(facet, area) in &panels {
            let area = headings(canvas, facet, area);
            let siblings: Vec<&Facet> = facets
                .iter()
                .filter(|other| {
                    if facet.panel.share_y {
                        std::ptr::eq(other.panel, facet.panel)
                    } else {
                        std::ptr::eq(*other, facet)
                    }
                })
                .collect();
            match facet.panel.kind {
                PanelKind::Lines | PanelKind::Dots => {
                    curves::draw(canvas, area, config, &styles, facet, &siblings)
                }
                PanelKind::Marks => marks::draw(canvas, area, &styles, facet, &siblings),
                PanelKind::HeatMap => marks::heat_map(canvas, area, facet),
            }
        }
        legends.iter().for_each(|(legend, strip)| legend.draw(canvas, *strip));
    })
}

/// Writes a panel's title and its stand-in label, and returns the room below them.
fn headings(canvas: &mut Canvas, facet: &Facet, area: Rect) -> Rect {
    let mut used = 6.0;
    let label = facet.stand_in.as_ref().map_or(String::new(), |label| format!("Stand-in: {label}"));
    for (text, size, color) in [(&facet.title, 15.5, INK), (&label, 12.5, WARNING)] {
        for line in canvas::wrap(text, size, area.width - 50.0).iter().take(3) {
            canvas.text(
                line,
                (area.left + area.width / 2.0 + 15.0, area.top + used + size / 2.0 + 2.0),
                size,
                Align::Centre,
                color,
            );
            used += size + 3.0;
        }
    }
    Rect { top: area.top + used, height: area.height - used, ..area }
}
