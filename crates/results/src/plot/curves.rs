//! Series as lines with bands, as steps, or as dots with whiskers, with the paper's values beside them.

use super::canvas::Point;
use super::pen::{Pen, Style};
use super::statistics::Placed;
use crate::theme::Dashes;

/// Longer lines go without markers.
pub(super) const MAX_MARKERS: usize = 24;
/// More bands would blur into one, so these series get whiskers. The paper's curves count among them.
const MAX_BANDS: usize = 4;
pub(super) const LINE_WIDTH: f64 = 0.9;
pub(super) const PAPER_RADIUS: f64 = 2.1;

pub(super) fn draw_lines(pen: &mut Pen, all: &[Placed]) {
    if all.iter().any(Placed::is_categorical) {
        return draw_dots(pen, all);
    }
    let count = all.len() + all.iter().filter(|series| !series.trace("paper").is_empty()).count();
    for series in all {
        let heights = series.heights();
        // A band would suggest that x is certain.
        if count > MAX_BANDS || heights.len() == 1 || 2 * series.widths().len() > heights.len() {
            draw_whiskers(pen, series);
        } else {
            let (lower, upper) =
                (heights.iter().map(|ends| ends[0]), heights.iter().map(|ends| ends[1]));
            pen.fill(&lower.chain(upper.rev()).collect::<Vec<_>>(), series.style.color, 0.16);
        }
        pen.line(&series.trace("paper"), 0.5, series.style.dashed(Dashes::Dotted));
    }
    for (k, series) in all.iter().enumerate() {
        let points = series.trace("value");
        // A curve that would hide another lets it show between its dashes.
        let hides = series.style.dashes == Dashes::Solid
            && all[..k].iter().any(|below| covers(series, below));
        let style = if hides { series.style.dashed(Dashes::Dashed) } else { series.style };
        let [low, high] = pen.view();
        let level = series.constant().map(|y| vec![(low.0, y), (high.0, y)]);
        pen.line(level.as_ref().unwrap_or(&points), LINE_WIDTH, style);
        let radius = if points.len() > 12 { 1.0 } else { 1.5 };
        points
            .iter()
            .filter(|_| points.len() <= MAX_MARKERS)
            .for_each(|&point| pen.marker(point, radius, style, false));
    }
    all.iter().for_each(|series| draw_paper(pen, series));
}

/// Each value holds until the next, and the last to the edge.
pub(super) fn draw_steps(pen: &mut Pen, all: &[Placed]) {
    for series in all {
        let points = series.trace("value");
        let ends = points.iter().skip(1).map(|next| next.0).chain([pen.view()[1].0]);
        let corners = points.iter().zip(ends).flat_map(|(&(x, y), end)| [(x, y), (end, y)]);
        pen.line(&corners.collect::<Vec<_>>(), LINE_WIDTH, series.style);
    }
}

pub(super) fn draw_dots(pen: &mut Pen, all: &[Placed]) {
    for series in all {
        draw_whiskers(pen, series);
        series
            .trace("value")
            .into_iter()
            .for_each(|point| pen.marker(point, 1.5, series.style, false));
        draw_paper(pen, series);
    }
}

fn draw_whiskers(pen: &mut Pen, series: &Placed) {
    for ends in series.heights().into_iter().chain(series.widths()) {
        pen.line(&ends, 0.5, Style::plain(series.style.color));
    }
}

pub(super) fn draw_paper(pen: &mut Pen, series: &Placed) {
    series
        .trace("paper")
        .into_iter()
        .for_each(|point| pen.marker(point, PAPER_RADIUS, series.style, true));
}

/// Whether nearly all points of the curve below lie under those of the one above.
fn covers(above: &Placed, below: &Placed) -> bool {
    let on_page = |series: &Placed| {
        Vec::from_iter(series.trace("value").into_iter().map(|point| series.frame.on_page(point)))
    };
    let (above, below) = (on_page(above), on_page(below));
    let is_hidden =
        |(x, y): &&Point| above.iter().any(|point| (point.0 - x).hypot(point.1 - y) < 0.7);
    below.iter().filter(is_hidden).count() as f64 > 0.8 * below.len() as f64
}
