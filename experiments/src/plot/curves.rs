//! Panels of lines with bands, and of dots with whiskers.

use serde_json::Value;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect};
use super::frame::Frame;
use super::style::{GREY, INK, Styles};
use crate::cell::Row;
use crate::config::{Config, PanelKind};
use crate::results::{Facet, show};

/// Longer lines go without markers.
pub(super) const MAX_MARKERS: usize = 24;

/// `siblings` share the y range.
pub(super) fn draw(
    canvas: &mut Canvas,
    area: Rect,
    config: &Config,
    styles: &Styles,
    facet: &Facet,
    siblings: &[&Facet],
) {
    let panel = facet.panel;
    let x_column = panel.x.as_deref().unwrap_or_default();
    let dots =
        panel.kind == PanelKind::Dots || facet.rows.iter().any(|row| row.get(x_column).is_string());
    let mut categories: Vec<&Value> = Vec::new();
    for value in
        facet.rows.iter().map(|row| row.get(x_column)).filter(|value| dots && !value.is_null())
    {
        if !categories.contains(&value) {
            categories.push(value);
        }
    }
    let x_axis = if dots {
        Axis::categories(categories.iter().map(|value| show(config, value)).collect())
    } else {
        Axis::around(facet.rows.iter().filter_map(|row| row.number(x_column)), panel.x_scale)
    };
    let level = panel.level.or(panel
        .y
        .iter()
        .all(|quantity| quantity.starts_with("speedup"))
        .then_some(1.0));
    let heights = siblings
        .iter()
        .flat_map(|facet| &facet.rows)
        .flat_map(|row| ["value", "low", "high", "paper"].map(|column| row.number(column)));
    let frame = Frame::new(
        area,
        x_axis,
        Axis::around(heights.chain([level]).flatten(), panel.y_scale),
        false,
    );
    frame.draw_grid(canvas);
    if let Some(level) = level {
        frame.draw_level(canvas, level, GREY, 1.1);
    }

    let series = styles.series(facet);
    let mut hidden = 0;
    // Bands go below all lines.
    for bands in [true, false] {
        for (k, (_, style, rows)) in series.iter().enumerate() {
            let dodge = 0.7 * ((k as f64 + 0.5) / series.len() as f64 - 0.5);
            let x_of = |row: &Row| {
                if dots {
                    categories
                        .iter()
                        .position(|value| *value == row.get(x_column))
                        .map(|place| place as f64 + dodge)
                } else {
                    row.number(x_column)
                }
            };
            let mut rows = rows.clone();
            rows.sort_by(|p, q| {
                x_of(p).unwrap_or_default().total_cmp(&x_of(q).unwrap_or_default())
            });
            let place = |row: &Row, column: &str| frame.place(x_of(row)?, row.number(column)?);
            let trace = |column: &str| -> Vec<Point> {
                rows.iter().filter_map(|row| place(row, column)).collect()
            };
            let spans: Vec<[Point; 2]> = rows
                .iter()
                .filter_map(|row| Some([place(row, "low")?, place(row, "high")?]))
                .collect();
            // A series without an x, such as a baseline that has no budget, holds for every x.
            let constant = rows
                .iter()
                .find(|row| row.get(x_column).is_null())
                .and_then(|row| frame.up(row.number("value")?));
            if bands && (dots || spans.len() == 1) {
                spans.iter().for_each(|span| canvas.line(span, 1.2, style.color, &[]));
            } else if bands {
                let outline: Vec<Point> = spans
                    .iter()
                    .map(|span| span[0])
                    .chain(spans.iter().rev().map(|span| span[1]))
                    .collect();
                canvas.polygon(&outline, style.color, if series.len() > 4 { 0.07 } else { 0.16 });
            } else if let Some(y) = constant {
                canvas.line(
                    &[(frame.plot.left, y), (frame.plot.right(), y)],
                    1.8,
                    style.color,
                    style.dashes,
                );
            } else {
                let points = trace("value");
                hidden += rows.len() - points.len();
                if !dots {
                    canvas.line(&points, 1.8, style.color, style.dashes);
                }
                points
                    .iter()
                    .filter(|_| dots || rows.len() <= MAX_MARKERS)
                    .for_each(|&point| style.marker(canvas, point, 3.0, false));
                trace("paper").into_iter().for_each(|point| style.marker(canvas, point, 5.5, true));
            }
        }
    }
    if hidden > 0 {
        canvas.text(
            &format!("{hidden} not shown: ≤ 0"),
            (area.right() - 18.0, area.bottom() - 7.0),
            11.0,
            Align::End,
            GREY,
        );
    } else if facet.rows.is_empty() {
        canvas.text(
            "no values",
            (frame.plot.left + frame.plot.width / 2.0, frame.plot.top + 20.0),
            14.0,
            Align::Centre,
            INK,
        );
    }
    let y_name = panel.y_label.as_deref().unwrap_or(config.label(&panel.y[0]));
    frame.draw_axes(
        canvas,
        area,
        panel.x_label.as_deref().unwrap_or(config.label(x_column)),
        y_name,
    );
}
