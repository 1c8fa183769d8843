//! Panels that draw their rows as they are: scatter plots and diagrams.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect, text_width};
use super::color::{INK, WHITE};
use super::frame::Frame;
use super::style::Styles;
use crate::marks::Mark;
use crate::{Facet, Row};

const WORD_SIZE: f64 = 13.5;

/// `siblings` share the ranges.
pub(super) fn draw(
    canvas: &mut Canvas,
    area: Rect,
    styles: &Styles,
    facet: &Facet,
    siblings: &[&Facet],
) {
    let panel = facet.panel;
    let axis = |columns: [&str; 2], scale| {
        // An outline may run off the panel; `bound` rows then set the view.
        let rows = || siblings.iter().flat_map(|facet| &facet.rows);
        let bounded = rows().any(|row| Mark::Bound.is_in(row));
        let shown = rows().filter(|row| !bounded || Mark::Bound.is_in(row));
        Axis::around(
            shown.flat_map(|row| columns.map(|column| row.number(column))).flatten(),
            scale,
        )
    };
    let mut frame = Frame::new(
        area,
        axis(["x", "x2"], panel.x_scale),
        axis(["y", "y2"], panel.y_scale),
        panel.hide_axes,
    );
    if panel.equal_aspect {
        frame = frame.with_equal_aspect();
    }
    if !panel.hide_axes {
        frame.draw_grid(canvas);
    }
    let plot = frame.plot;
    let place = |row: &Row, [x, y]: [&str; 2]| -> Option<Point> {
        frame
            .place(row.number(x)?, row.number(y)?)
            .map(|(x, y)| (x.clamp(plot.left, plot.right()), y.clamp(plot.top, plot.bottom())))
    };
    let series = styles.series(facet);
    let radius = (40.0
        / (facet.rows.iter().filter(|row| Mark::Point.is_in(row)).count() as f64).sqrt())
    .clamp(1.6, 3.6);
    for layer in Mark::LAYERS {
        for (key, style, rows) in &series {
            let mut rows: Vec<&Row> = rows.iter().copied().filter(|row| layer.is_in(row)).collect();
            let color = if key.is_empty() { INK } else { style.color };
            if layer == Mark::Outline && !rows.is_empty() {
                let corners: Vec<Point> = rows
                    .iter()
                    .chain(&rows[..1])
                    .filter_map(|row| place(row, ["x", "y"]))
                    .collect();
                canvas.polygon(&corners, color, 0.08);
                canvas.line(&corners, 1.7, color, style.dashes);
                continue;
            }
            rows.sort_by(|p, q| {
                p.number("value").unwrap_or(1.0).total_cmp(&q.number("value").unwrap_or(1.0))
            });
            for row in rows {
                let (word, strength) = (
                    row.text("text").unwrap_or_default(),
                    row.number("value").unwrap_or(1.0).clamp(0.0, 1.0),
                );
                match (layer, place(row, ["x", "y"])) {
                    (Mark::Level, _) => {
                        frame.draw_level(canvas, row.number("y").unwrap_or(f64::NAN), color, 1.8)
                    }
                    (Mark::Segment, Some(from)) => {
                        let to = place(row, ["x2", "y2"]).unwrap_or(from);
                        canvas.line(
                            &[from, to],
                            0.6 + 1.6 * strength,
                            WHITE.towards(color, 0.12 + 0.88 * strength),
                            &[],
                        );
                    }
                    (Mark::Point | Mark::Ring, Some(point)) => style.marker(
                        canvas,
                        point,
                        radius + f64::from(layer == Mark::Ring),
                        layer == Mark::Ring,
                    ),
                    (Mark::Word, Some(point)) => {
                        canvas.text(word, point, WORD_SIZE, Align::Centre, color)
                    }
                    (Mark::WordBefore, Some((x, y))) => {
                        canvas.text(word, (x - 7.0, y), WORD_SIZE, Align::End, color)
                    }
                    (Mark::WordAfter, Some((x, y))) => {
                        canvas.text(word, (x + 7.0, y), WORD_SIZE, Align::Start, color)
                    }
                    (Mark::Box, Some((x, y))) => {
                        let width = text_width(word, WORD_SIZE - 1.5) + 10.0;
                        let rect =
                            Rect { left: x - width / 2.0, top: y - 8.0, width, height: 16.0 };
                        canvas.fill(rect, WHITE.towards(color, 0.12));
                        canvas.line(&rect.outline(), 1.0, color, &[]);
                        canvas.text(word, (x, y), WORD_SIZE - 1.5, Align::Centre, INK);
                    }
                    _ => {}
                }
            }
        }
    }
    if !panel.hide_axes {
        frame.draw_axes(
            canvas,
            area,
            panel.x_label.as_deref().unwrap_or("First coordinate"),
            panel.y_label.as_deref().unwrap_or("Second coordinate"),
        );
    }
}
