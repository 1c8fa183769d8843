//! Heat maps.

use ot_records::marks::Mark;
use plotters::style::{RGBColor, WHITE};

use super::axis::{Axis, Tick};
use super::canvas::{Align, Canvas};
use super::color::{GREY, INK, diverging, ramp};
use super::font::{SMALL, text_width};
use super::frame::{Frame, draw_box};
use super::pen::{Pen, Rect, Style, outline};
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
    fn color(&self, value: f64) -> RGBColor {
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
    color: RGBColor,
}

/// `value` in column `x` and row `y`, with row 0 on top, and a colour bar, which `siblings` share. Words name the
/// columns and the rows. A bare panel of equal aspect is an image, and has no bar. Returns the box of the data.
pub(super) fn draw(canvas: &Canvas, area: Rect, facet: &Facet, siblings: &[&Facet]) -> Rect {
    let panel = facet.panel;
    let values =
        || siblings.iter().flat_map(|facet| &facet.rows).filter_map(|row| row.number("value"));
    let scale = Scale { least: values().fold(0.0, f64::min), most: values().fold(0.0, f64::max) };
    let has_bar = !(panel.hide_axes && panel.equal_aspect);
    let mut ticks = Axis::around([scale.least, scale.most], AxisScale::Linear, 1.0).ticks;
    ticks.retain(|tick| (scale.least..=scale.most).contains(&tick.place));
    let labels = ticks.iter().map(|tick| text_width(&tick.label, SMALL)).fold(0.0, f64::max);

    let axis = |column: &str, naming: Mark| {
        let names =
            facet.rows.iter().filter(|row| naming.is_in(row)).filter_map(|row| row.text("text"));
        let last = facet.rows.iter().filter_map(|row| row.number(column)).fold(0.0, f64::max);
        let named = Axis::categories(names.map(String::from).collect());
        if named.ticks.is_empty() { Axis::indices(last as usize + 1) } else { named }
    };
    let names = [
        panel.x_label.clone().unwrap_or("Target".into()),
        panel.y_label.clone().unwrap_or("Source".into()),
    ];
    let bar_width = if has_bar { labels + if panel.hide_axes { 9.0 } else { 7.0 } } else { 0.0 };
    let room = Rect { width: area.width - bar_width, ..area };
    let (x, y) = (axis("x", Mark::Word), axis("y", Mark::WordBefore).reversed());
    let mut frame = Frame::new(room, x, y, (!panel.hide_axes).then_some(names));
    if panel.equal_aspect {
        let cell = (frame.plot.width / frame.x.span()).min(frame.plot.height / frame.y.span());
        let (width, height) = (cell * frame.x.span(), cell * frame.y.span());
        frame.plot =
            Rect { left: frame.plot.centre().0 - width / 2.0, width, height, ..frame.plot };
    }
    let mut pen = frame.open(canvas);
    let overlap =
        (OVERLAP * frame.x.span() / frame.plot.width, OVERLAP * frame.y.span() / frame.plot.height);
    for Run { row, first, last, color } in runs(facet, &scale) {
        pen.fill(
            &outline((first - 0.5, row - 0.5), (last + 0.5 + overlap.0, row + 0.5 + overlap.1))
                [..4],
            color,
            1.0,
        );
    }
    let rings = facet.rows.iter().filter(|row| Mark::Ring.is_in(row));
    for centre in rings.filter_map(|row| row.number("x").zip(row.number("y"))) {
        pen.marker(centre, 3.2, Style::plain(INK), true);
        pen.marker(centre, 3.9, Style::plain(WHITE), true);
    }
    if !panel.hide_axes {
        draw_box(&mut pen);
    }
    if has_bar {
        draw_bar(
            canvas,
            Rect { left: frame.plot.right() + 3.0, width: 4.0, ..frame.plot },
            &scale,
            &ticks,
        );
    }
    frame.plot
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

fn draw_bar(canvas: &Canvas, bar: Rect, scale: &Scale, ticks: &[Tick]) {
    let mut pen = Pen::on_page(canvas);
    for step in 0..BAR_STEPS {
        let share = step as f64 / BAR_STEPS as f64;
        let value = scale.most - (scale.most - scale.least) * (share + 0.5 / BAR_STEPS as f64);
        let top = bar.top + share * bar.height;
        let height = (bar.height / BAR_STEPS as f64 + OVERLAP).min(bar.bottom() - top);
        pen.fill(&Rect { top, height, ..bar }.outline()[..4], scale.color(value), 1.0);
    }
    for Tick { place, label } in ticks {
        let y = bar.bottom() - scale.share(*place) * bar.height;
        pen.line(&[(bar.right(), y), (bar.right() + 1.5, y)], 0.5, Style::plain(GREY));
        // The highest label stays clear of a title.
        canvas.text(label, (bar.right() + 2.5, y.max(bar.top + 2.5)), SMALL, Align::Start, INK);
    }
}
