//! Series as bars, or as boxes with whiskers, side by side in each category.

use super::color::{INK, tint};
use super::curves::draw_paper;
use super::pen::{Pen, Style, outline};
use super::statistics::Placed;

/// The share of its room that a bar or a box fills.
const FILLED: f64 = 0.85;
/// Light enough for whiskers and the paper's markers to show on it.
pub(super) const TINT: f64 = 0.6;

pub(super) fn draw_bars(pen: &mut Pen, all: &[Placed]) {
    for series in all {
        let half = FILLED * series.width / 2.0;
        // On a log axis they rise from its foot.
        let foot = series.frame.y.place(0.0).unwrap_or(pen.view()[0].1);
        for (x, y) in series.trace("value") {
            pen.fill(
                &outline((x - half, foot), (x + half, y)),
                tint(series.style.color, TINT),
                1.0,
            );
        }
        series.heights().iter().for_each(|ends| pen.line(ends, 0.5, Style::plain(INK)));
        draw_paper(pen, series);
    }
}

pub(super) fn draw_boxes(pen: &mut Pen, all: &[Placed]) {
    for series in all {
        let (half, stroke) = (FILLED * series.width / 2.0, Style::plain(series.style.color));
        series.heights().iter().for_each(|ends| pen.line(ends, 0.6, stroke));
        for row in &series.rows {
            let places =
                ["lower_quartile", "value", "upper_quartile"].map(|column| series.at(row, column));
            let [Some((x, lower)), Some((_, median)), Some((_, upper))] = places else { continue };
            let outline = outline((x - half, lower), (x + half, upper));
            pen.fill(&outline, tint(stroke.color, TINT), 1.0);
            pen.line(&outline, 0.6, stroke);
            pen.line(&[(x - half, median), (x + half, median)], 0.9, Style::plain(INK));
        }
        draw_paper(pen, series);
    }
}
