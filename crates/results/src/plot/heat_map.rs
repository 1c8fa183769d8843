//! Heat maps.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Rect, text_width};
use super::color::{GREY, INK, WHITE, diverging, ramp};
use super::frame::{Frame, TICK_SIZE};
use super::style::Style;
use crate::Facet;
use crate::layout::AxisScale;

/// `value` in column `x` and row `y`, with row 0 on top, and a colour bar, which `siblings` share.
pub(super) fn draw(canvas: &mut Canvas, area: Rect, facet: &Facet, siblings: &[&Facet]) {
    let cells: Vec<[f64; 3]> = facet
        .rows
        .iter()
        .filter_map(|row| Some([row.number("x")?, row.number("y")?, row.number("value")?]))
        .collect();
    let count = |k: usize| cells.iter().map(|cell| cell[k] as usize).max().unwrap_or(0) + 1;
    let values =
        || siblings.iter().flat_map(|facet| &facet.rows).filter_map(|row| row.number("value"));
    let (least, most) = (values().fold(0.0, f64::min), values().fold(0.0, f64::max));
    let scale = Axis::around([least, most], AxisScale::Linear);
    let labels =
        scale.ticks.iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
    let area = Rect { width: area.width - 22.0 - labels, ..area };
    let frame =
        Frame::new(area, Axis::indices(count(0)), Axis::indices(count(1)).reversed(), false);
    let share = |value: f64| if most > least { (value - least) / (most - least) } else { 0.0 };
    // Where values have both signs, zero is white.
    let signed = least.abs().min(most) > 1e-6 * (most - least);
    let color = |value: f64| {
        if signed {
            diverging(value / if value < 0.0 { -least } else { most })
        } else {
            ramp(share(value))
        }
    };
    for &[x, y, value] in &cells {
        if let Some(((left, top), (right, bottom))) =
            frame.place(x - 0.5, y - 0.5).zip(frame.place(x + 0.5, y + 0.5))
        {
            canvas
                .fill(Rect { left, top, width: right - left, height: bottom - top }, color(value));
        }
    }
    for row in facet.rows.iter().filter(|row| row.text("mark") == Some("ring")) {
        if let Some(centre) =
            row.number("x").zip(row.number("y")).and_then(|(x, y)| frame.place(x, y))
        {
            for (color, radius) in [(INK, 7.0), (WHITE, 8.2)] {
                Style { color, dashes: &[], shape: 0 }.marker(canvas, centre, radius, true);
            }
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
            color(least + (most - least) * (step + 0.5) / 64.0),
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
