//! Figures.

mod axis;
mod canvas;
mod color;
mod curves;
mod frame;
mod heat_map;
mod legend;
mod marks;
mod style;

use crate::error::Result;
use crate::layout::PanelKind;
use crate::theme::Theme;
use crate::{Facet, refuse};
use canvas::{Align, Canvas, Rect};
use color::{INK, WARNING};
use legend::Legend;
use style::Styles;

const PANEL_WIDTH: f64 = 470.0;
const PANEL_HEIGHT: f64 = 350.0;
const MARGIN: f64 = 10.0;
const MAX_PANELS: usize = 48;

/// A PNG of the facets, `columns` to a row. A legend stands below its panel, or below the row or
/// the figure if one serves all their panels.
pub fn figure(
    theme: &Theme,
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

    let styles = Styles::new(theme, facets);
    let legends_of = |row: &[&Facet]| {
        row.iter().map(|facet| Legend::new(theme, &styles, facet)).collect::<Vec<_>>()
    };
    let everywhere = Legend::covering(&legends_of(&rows.concat()));
    let heading = canvas::wrap(title, 19.0, width - 2.0 * MARGIN);
    let mut top = MARGIN + 26.0 * heading.len() as f64;
    let (mut panels, mut legends) = (Vec::new(), Vec::new());
    for (k, row) in rows.iter().enumerate() {
        let mut left = MARGIN;
        let mut strips = Vec::new();
        for &facet in row {
            let area = Rect { left, top, width: unit * span(facet) as f64, height };
            panels.push((facet, area));
            strips.push(Rect { top: top + height, ..area });
            left += area.width;
        }
        let own = legends_of(row);
        let last = own.iter().rposition(|legend| !legend.is_empty()).unwrap_or(row.len() - 1);
        let first = own.iter().position(|legend| !legend.is_empty()).unwrap_or(0);
        let whole = Rect { width: strips[last].right() - strips[first].left, ..strips[first] };
        let below: Vec<(Legend, Rect)> = match (&everywhere, Legend::covering(&own)) {
            (Some(_), _) if k + 1 < rows.len() => Vec::new(),
            (Some(legend), _) if k > 0 => vec![(legend.clone(), Rect { width, ..strips[0] })],
            (_, Some(legend)) => vec![(legend, whole)],
            (_, None) => own.into_iter().zip(strips).collect(),
        };
        top += height
            + below.iter().map(|(legend, strip)| legend.height(strip.width)).fold(0.0, f64::max);
        legends.extend(below);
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
                    curves::draw(canvas, area, theme, &styles, facet, &siblings)
                }
                PanelKind::Marks => marks::draw(canvas, area, &styles, facet, &siblings),
                PanelKind::HeatMap => heat_map::draw(canvas, area, facet, &siblings),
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
