//! Panels that draw their rows as they are: scatter plots, diagrams and heat maps.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect, text_width};
use super::frame::{Frame, TICK_SIZE};
use super::style::{GREY, INK, Styles, WHITE, ramp};
use crate::cell::Row;
use crate::config::AxisScale;
use crate::results::Facet;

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
        let bounded = rows().any(|row| row.text("mark") == Some("bound"));
        let shown = rows().filter(|row| !bounded || row.text("mark") == Some("bound"));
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
        / (facet.rows.iter().filter(|row| row.text("mark") == Some("point")).count() as f64)
            .sqrt())
    .clamp(1.6, 3.6);
    for layer in
        ["outline", "segment", "level", "point", "ring", "word", "word-before", "word-after", "box"]
    {
        for (key, style, rows) in &series {
            let mut rows: Vec<&Row> =
                rows.iter().copied().filter(|row| row.text("mark") == Some(layer)).collect();
            let color = if key.is_empty() { INK } else { style.color };
            if layer == "outline" && !rows.is_empty() {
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
                    ("level", _) => {
                        frame.draw_level(canvas, row.number("y").unwrap_or(f64::NAN), color, 1.8)
                    }
                    ("segment", Some(from)) => {
                        let to = place(row, ["x2", "y2"]).unwrap_or(from);
                        canvas.line(
                            &[from, to],
                            0.6 + 1.6 * strength,
                            WHITE.towards(color, 0.12 + 0.88 * strength),
                            &[],
                        );
                    }
                    ("point" | "ring", Some(point)) => style.marker(
                        canvas,
                        point,
                        radius + f64::from(layer == "ring"),
                        layer == "ring",
                    ),
                    ("word", Some(point)) => {
                        canvas.text(word, point, WORD_SIZE, Align::Centre, color)
                    }
                    ("word-before", Some((x, y))) => {
                        canvas.text(word, (x - 7.0, y), WORD_SIZE, Align::End, color)
                    }
                    ("word-after", Some((x, y))) => {
                        canvas.text(word, (x + 7.0, y), WORD_SIZE, Align::Start, color)
                    }
                    ("box", Some((x, y))) => {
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

/// `value` in column `x` and row `y`, with row 0 on top, and a colour bar.
pub(super) fn heat_map(canvas: &mut Canvas, area: Rect, facet: &Facet) {
    let cells: Vec<[f64; 3]> = facet
        .rows
        .iter()
        .filter_map(|row| Some([row.number("x")?, row.number("y")?, row.number("value")?]))
        .collect();
    let extreme = |k: usize, pick: fn(f64, f64) -> f64| {
        cells.iter().map(|cell| cell[k]).reduce(pick).unwrap_or_default()
    };
    let (least, most) = (extreme(2, f64::min).min(0.0), extreme(2, f64::max));
    let scale = Axis::around([least, most], AxisScale::Linear);
    let labels =
        scale.ticks.iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
    let area = Rect { width: area.width - 22.0 - labels, ..area };
    let frame = Frame::new(
        area,
        Axis::indices(extreme(0, f64::max) as usize + 1),
        Axis::indices(extreme(1, f64::max) as usize + 1).reversed(),
        false,
    );
    let share = |value: f64| if most > least { (value - least) / (most - least) } else { 0.0 };
    for &[x, y, value] in &cells {
        if let Some(((left, top), (right, bottom))) =
            frame.place(x - 0.5, y - 0.5).zip(frame.place(x + 0.5, y + 0.5))
        {
            canvas.fill(
                Rect { left, top, width: right - left, height: bottom - top },
                ramp(share(value)),
            );
        }
    }
    for row in facet.rows.iter().filter(|row| row.text("mark") == Some("ring")) {
        if let Some(centre) =
            row.number("x").zip(row.number("y")).and_then(|(x, y)| frame.place(x, y))
        {
            super::style::Style { color: WHITE, dashes: &[], shape: 0 }
                .marker(canvas, centre, 7.0, true);
        }
    }
    let bar = Rect { left: frame.plot.right() + 10.0, width: 12.0, ..frame.plot };
    for step in (0..64).map(f64::from) {
        canvas.fill(
            Rect {
                top: bar.bottom() - (step + 1.0) * bar.height / 64.0,
                height: bar.height / 64.0,
                ..bar
            },
            ramp(step / 63.0),
        );
    }
    for (value, label) in scale.ticks.iter().filter(|(value, _)| (least..=most).contains(value)) {
        let y = bar.bottom() - share(*value) * bar.height;
        canvas.line(&[(bar.right(), y), (bar.right() + 3.0, y)], 0.9, GREY, &[]);
        canvas.text(label, (bar.right() + 5.0, y), TICK_SIZE, Align::Start, INK);
    }
    frame.draw_axes(
        canvas,
        area,
        facet.panel.x_label.as_deref().unwrap_or("Target"),
        facet.panel.y_label.as_deref().unwrap_or("Source"),
    );
}
