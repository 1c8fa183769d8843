//! Panels that draw their rows as they are: scatter plots and diagrams.

use ot_records::Row;
use ot_records::marks::Mark;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point};
use super::color::{INK, tint};
use super::font::text_width;
use super::frame::{Frame, draw_box};
use super::pen::{Pen, Rect, Style};
use super::style::Styles;
use crate::Facet;
use crate::theme::Dashes;

const WORD_SIZE: f64 = 7.5;

/// `siblings` share the ranges. Returns the box of the data.
pub(super) fn draw(
    canvas: &Canvas,
    area: Rect,
    styles: &Styles,
    facet: &Facet,
    siblings: &[&Facet],
) -> Rect {
    let panel = facet.panel;
    let axis = |columns: [&str; 2], scale| {
        // An outline may run off the panel; `bound` rows then set the view.
        let rows = || siblings.iter().flat_map(|facet| &facet.rows);
        let bounded = rows().any(|row| Mark::Bound.is_in(row));
        let shown = rows().filter(|row| !bounded || Mark::Bound.is_in(row));
        Axis::around(
            shown.flat_map(|row| columns.map(|column| row.number(column))).flatten(),
            scale,
            1.0,
        )
    };
    let names = [
        panel.x_label.clone().unwrap_or("First coordinate".into()),
        panel.y_label.clone().unwrap_or("Second coordinate".into()),
    ];
    let x =
        axis(["x", "x2"], panel.x_scale).within(panel.x_range.map(|range| range.0), panel.x_scale);
    let y =
        axis(["y", "y2"], panel.y_scale).within(panel.y_range.map(|range| range.0), panel.y_scale);
    let mut frame = Frame::new(area, x, y, (!panel.hide_axes).then_some(names));
    if panel.equal_aspect {
        frame = frame.with_equal_aspect();
    }
    let points = facet.rows.iter().filter(|row| Mark::Point.is_in(row)).count();
    let radius = (0.15 * frame.plot.width / (points as f64).sqrt()).clamp(0.5, 1.8);
    let mut drawing = Drawing { canvas, pen: frame.open(canvas), frame: &frame, radius };
    let series = styles.series(facet);
    for layer in Mark::LAYERS {
        for one in &series {
            let mut rows: Vec<&Row> =
                one.rows.iter().copied().filter(|row| layer.is_in(row)).collect();
            if layer == Mark::Outline {
                drawing.outline(&rows, one.style);
            } else {
                rows.sort_by(|p, q| strength(p).total_cmp(&strength(q)));
                rows.iter().for_each(|row| drawing.mark(layer, row, one.style));
            }
        }
    }
    if panel.equal_aspect || !panel.hide_axes {
        draw_box(&mut drawing.pen);
    }
    frame.plot
}

fn strength(row: &Row) -> f64 {
    row.number("value").unwrap_or(1.0).clamp(0.0, 1.0)
}

struct Drawing<'d> {
    canvas: &'d Canvas,
    pen: Pen,
    frame: &'d Frame,
    radius: f64,
}

impl Drawing<'_> {
    fn place(&self, row: &Row, [x, y]: [&str; 2]) -> Option<Point> {
        self.frame.place(row.number(x)?, row.number(y)?)
    }

    fn outline(&mut self, rows: &[&Row], style: Style) {
        let mut corners: Vec<Point> =
            rows.iter().filter_map(|row| self.place(row, ["x", "y"])).collect();
        self.pen.fill(&corners, style.color, 0.08);
        corners.extend(corners.first().copied());
        self.pen.line(&corners, 0.9, style);
    }

    fn mark(&mut self, mark: Mark, row: &Row, style: Style) {
        let [low, high] = self.pen.view();
        if let (Mark::Level, Some(y)) = (mark, row.number("y").and_then(|y| self.frame.y.place(y)))
        {
            return self.pen.line(&[(low.0, y), (high.0, y)], 1.0, style.dashed(Dashes::Dashed));
        }
        let Some(place) = self.place(row, ["x", "y"]).filter(|&place| self.pen.shows(place)) else {
            return;
        };
        let ((x, y), word, color) =
            (self.frame.on_page(place), row.text("text").unwrap_or_default(), style.color);
        match mark {
            Mark::Segment => {
                let to = self.place(row, ["x2", "y2"]).unwrap_or(place);
                self.pen.line(
                    &[place, to],
                    0.3 + 0.8 * strength(row),
                    Style::plain(tint(color, 0.12 + 0.88 * strength(row))),
                );
            }
            Mark::Point => self.pen.marker(place, self.radius, style, false),
            Mark::Ring => self.pen.marker(place, self.radius + 0.4, style, true),
            Mark::Word => self.canvas.text(word, (x, y), WORD_SIZE, Align::Centre, color),
            Mark::WordBefore => self.canvas.text(word, (x - 3.0, y), WORD_SIZE, Align::End, color),
            Mark::WordAfter => self.canvas.text(word, (x + 3.0, y), WORD_SIZE, Align::Start, color),
            Mark::Box => {
                let (width, plot) = (text_width(word, WORD_SIZE) + 4.0, self.frame.plot);
                let x = x.max(plot.left + width / 2.0).min(plot.right() - width / 2.0);
                let outline =
                    Rect { left: x - width / 2.0, top: y - 5.5, width, height: 11.0 }.outline();
                let mut pen = Pen::on_page(self.canvas);
                pen.fill(&outline, tint(color, 0.12), 1.0);
                pen.line(&outline, 0.5, Style::plain(color));
                self.canvas.text(word, (x, y), WORD_SIZE, Align::Centre, INK);
            }
            Mark::Outline | Mark::Level | Mark::Bound => {}
        }
    }
}
