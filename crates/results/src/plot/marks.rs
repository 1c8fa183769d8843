//! Panels that draw their rows as they are: scatter plots and diagrams.

use ot_records::Row;
use ot_records::marks::Mark;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect};
use super::color::{INK, WHITE};
use super::font::text_width;
use super::frame::Frame;
use super::style::{Style, Styles};
use crate::Facet;

const WORD_SIZE: f64 = 7.5;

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
    let names = [
        panel.x_label.as_deref().unwrap_or("First coordinate"),
        panel.y_label.as_deref().unwrap_or("Second coordinate"),
    ];
    let (x, y) = (axis(["x", "x2"], panel.x_scale), axis(["y", "y2"], panel.y_scale));
    let mut frame = Frame::new(area, x, y, (!panel.hide_axes).then_some(names));
    if panel.equal_aspect {
        frame = frame.with_equal_aspect();
    }
    if !panel.hide_axes {
        frame.draw_grid(canvas);
    } else if panel.equal_aspect {
        frame.draw_box(canvas);
    }
    let points = facet.rows.iter().filter(|row| Mark::Point.is_in(row)).count();
    let radius = (0.15 * frame.plot.width / (points as f64).sqrt()).clamp(0.8, 1.8);
    let series = styles.series(facet);
    for layer in Mark::LAYERS {
        for one in &series {
            let mut rows: Vec<&Row> =
                one.rows.iter().copied().filter(|row| layer.is_in(row)).collect();
            let pen = Pen { frame: &frame, style: one.style, radius };
            if layer == Mark::Outline {
                pen.outline(canvas, &rows);
            } else {
                rows.sort_by(|p, q| strength(p).total_cmp(&strength(q)));
                rows.iter().for_each(|row| pen.mark(canvas, layer, row));
            }
        }
    }
    frame.draw_axes(canvas);
}

fn strength(row: &Row) -> f64 {
    row.number("value").unwrap_or(1.0).clamp(0.0, 1.0)
}

struct Pen<'f> {
    frame: &'f Frame,
    style: Style,
    radius: f64,
}

impl Pen<'_> {
    fn place(&self, row: &Row, [x, y]: [&str; 2]) -> Option<Point> {
        self.frame.place(row.number(x)?, row.number(y)?)
    }

    fn outline(&self, canvas: &mut Canvas, rows: &[&Row]) {
        let corners: Vec<Point> =
            rows.iter().filter_map(|row| self.place(row, ["x", "y"])).collect();
        let mut visible = self.frame.plot.clip(&corners);
        canvas.polygon(&visible, self.style.color, 0.08);
        visible.extend(visible.first().copied());
        canvas.line(&visible, 0.9, self.style.color, self.style.dashes);
    }

    fn mark(&self, canvas: &mut Canvas, mark: Mark, row: &Row) {
        let color = self.style.color;
        if let (Mark::Level, Some(level)) = (mark, row.number("y")) {
            return self.frame.draw_level(canvas, level, color, 1.0);
        }
        let Some((x, y)) =
            self.place(row, ["x", "y"]).filter(|&point| self.frame.plot.contains(point))
        else {
            return;
        };
        let word = row.text("text").unwrap_or_default();
        match mark {
            Mark::Segment => {
                let to = self.place(row, ["x2", "y2"]).unwrap_or((x, y));
                let shade = WHITE.towards(color, 0.12 + 0.88 * strength(row));
                canvas.line(&[(x, y), to], 0.3 + 0.8 * strength(row), shade, &[]);
            }
            Mark::Point => self.style.marker(canvas, (x, y), self.radius, false),
            Mark::Ring => self.style.marker(canvas, (x, y), self.radius + 0.4, true),
            Mark::Word => canvas.text(word, (x, y), WORD_SIZE, Align::Centre, color),
            Mark::WordBefore => canvas.text(word, (x - 3.0, y), WORD_SIZE, Align::End, color),
            Mark::WordAfter => canvas.text(word, (x + 3.0, y), WORD_SIZE, Align::Start, color),
            Mark::Box => {
                let width = text_width(word, WORD_SIZE) + 4.0;
                let plot = self.frame.plot;
                let x = x.max(plot.left + width / 2.0).min(plot.right() - width / 2.0);
                let rect = Rect { left: x - width / 2.0, top: y - 5.5, width, height: 11.0 };
                canvas.fill(rect, WHITE.towards(color, 0.12));
                canvas.line(&rect.outline(), 0.5, color, &[]);
                canvas.text(word, (x, y), WORD_SIZE, Align::Centre, INK);
            }
            Mark::Outline | Mark::Level | Mark::Bound => {}
        }
    }
}
