//! Heat maps.

use ot_records::marks::Mark;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Rect};
use super::color::{GREY, INK, Rgb, WHITE, diverging, ramp};
use super::font::text_width;
use super::frame::{Frame, NOTE_SIZE};
use super::style::Style;
use crate::Facet;
use crate::layout::AxisScale;

/// Each patch reaches this far under its later neighbours, or viewers would show seams between them.
const OVERLAP: f64 = 0.3;
const BAR_STEPS: usize = 48;

/// The values of a colour bar.
struct Scale {
    least: f64,
    most: f64,
}

impl Scale {
    fn share(&self, value: f64) -> f64 {
        if self.most > self.least { (value - self.least) / (self.most - self.least) } else { 0.0 }
    }

    /// Where values have both signs, zero is white.
    fn color(&self, value: f64) -> Rgb {
        if self.least.abs().min(self.most) > 1e-6 * (self.most - self.least) {
            diverging(value / if value < 0.0 { -self.least } else { self.most })
        } else {
            ramp(self.share(value))
        }
    }
}

/// Cells of one row and one colour, side by side.
struct Run {
    row: f64,
    first: f64,
    last: f64,
    color: Rgb,
}

/// `value` in column `x` and row `y`, with row 0 on top, and a colour bar, which `siblings` share.
pub(super) fn draw(canvas: &mut Canvas, area: Rect, facet: &Facet, siblings: &[&Facet]) {
    let values =
        || siblings.iter().flat_map(|facet| &facet.rows).filter_map(|row| row.number("value"));
    let scale = Scale { least: values().fold(0.0, f64::min), most: values().fold(0.0, f64::max) };
    let mut ticks = Axis::around([scale.least, scale.most], AxisScale::Linear).ticks;
    ticks.retain(|(value, _)| (scale.least..=scale.most).contains(value));
    let labels = ticks.iter().map(|(_, label)| text_width(label, NOTE_SIZE)).fold(0.0, f64::max);

    let panel = facet.panel;
    let indices = |column| {
        Axis::indices(
            facet.rows.iter().filter_map(|row| row.number(column)).fold(0.0, f64::max) as usize + 1,
        )
    };
    let names = [
        panel.x_label.as_deref().unwrap_or("Target"),
        panel.y_label.as_deref().unwrap_or("Source"),
    ];
    let room =
        Rect { width: area.width - labels - if panel.hide_axes { 9.0 } else { 5.0 }, ..area };
    let frame = Frame::new(
        room,
        indices("x"),
        indices("y").reversed(),
        (!panel.hide_axes).then_some(names),
    );
    for Run { row, first, last, color } in runs(facet, &scale) {
        let corners = frame.place(first - 0.5, row - 0.5).zip(frame.place(last + 0.5, row + 0.5));
        let Some(((left, top), (right, bottom))) = corners else { continue };
        let width = (right + OVERLAP).min(frame.plot.right()) - left;
        let height = (bottom + OVERLAP).min(frame.plot.bottom()) - top;
        canvas.fill(Rect { left, top, width, height }, color);
    }
    let rings = facet.rows.iter().filter(|row| Mark::Ring.is_in(row));
    for centre in rings.filter_map(|row| frame.place(row.number("x")?, row.number("y")?)) {
        for (color, radius) in [(INK, 3.2), (WHITE, 3.9)] {
            Style::plain(color).marker(canvas, centre, radius, true);
        }
    }
    draw_bar(
        canvas,
        Rect { left: frame.plot.right() + 3.0, width: 4.0, ..frame.plot },
        &scale,
        &ticks,
    );
    frame.draw_axes(canvas);
}

fn runs(facet: &Facet, scale: &Scale) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    let cells = facet
        .rows
        .iter()
        .filter_map(|row| Some([row.number("x")?, row.number("y")?, row.number("value")?]));
    for [column, row, value] in cells {
        let color = scale.color(value);
        match runs
            .last_mut()
            .filter(|run| (run.row, run.last + 1.0, run.color) == (row, column, color))
        {
            Some(run) => run.last = column,
            None => runs.push(Run { row, first: column, last: column, color }),
        }
    }
    runs
}

fn draw_bar(canvas: &mut Canvas, bar: Rect, scale: &Scale, ticks: &[(f64, String)]) {
    for step in 0..BAR_STEPS {
        let share = step as f64 / BAR_STEPS as f64;
        let value = scale.most - (scale.most - scale.least) * (share + 0.5 / BAR_STEPS as f64);
        let top = bar.top + share * bar.height;
        let height = (bar.height / BAR_STEPS as f64 + OVERLAP).min(bar.bottom() - top);
        canvas.fill(Rect { top, height, ..bar }, scale.color(value));
    }
    for (value, label) in ticks {
        let y = bar.bottom() - scale.share(*value) * bar.height;
        canvas.line(&[(bar.right(), y), (bar.right() + 1.5, y)], 0.5, GREY, &[]);
        canvas.text(label, (bar.right() + 2.5, y), NOTE_SIZE, Align::Start, INK);
    }
}
