//! Claimed speed-ups beside the measured ones, a row for each claim.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Rect, line_height};
use super::color::{GREY, GRID, INK, WARNING};
use super::figure::{Note, append_notes};
use super::font::wrap;
use super::frame::{NOTE_SIZE, TICK_SIZE};
use super::legend::{Entry, Legend, Marker};
use super::output::Picture;
use super::style::{DASHES, Style};
use crate::Row;
use crate::error::Result;
use crate::layout::AxisScale;
use crate::theme::Color;

const WIDTH: f64 = 470.0;
/// The words of a claim stand left of its strip, and its verdict right of it.
const STRIP: Rect = Rect { left: 205.0, top: 0.0, width: 190.0, height: 0.0 };
/// A miss counts as 0, which lies off a log axis, so its word takes this much of the strip.
const MISS_WIDTH: f64 = 18.0;
const ROW_HEIGHT: f64 = 21.0;
const SIZE: f64 = 7.5;

/// The rows of one paper's `claims.speed.csv`.
pub(crate) struct Speeds {
    /// Empty if there is no other.
    pub(crate) heading: String,
    pub(crate) rows: Vec<Row>,
}

fn style(measure: &str) -> Style {
    match measure {
        "time" => Style::plain(Color::Blue.rgb()),
        _ => Style { shape: 1, ..Style::plain(Color::Orange.rgb()) },
    }
}

fn is_miss(row: &Row) -> bool {
    row.number("value") == Some(0.0)
}

pub(crate) fn speed_claims(title: &str, papers: &[Speeds]) -> Result<Picture> {
    Picture::new(title, &draw(papers))
}

fn draw(papers: &[Speeds]) -> Canvas {
    let rows = papers.iter().flat_map(|paper| &paper.rows);
    let has_miss = rows.clone().any(is_miss);
    let indent = if has_miss { MISS_WIDTH } else { 0.0 };
    let scale = Rect { left: STRIP.left + indent, width: STRIP.width - indent, ..STRIP };
    let numbers = rows.flat_map(|row| {
        ["value", "low", "high", "paper_least", "paper_most"].map(|own| row.number(own))
    });
    let axis = Axis::around(numbers.flatten().chain([0.8]), AxisScale::Log);
    let mut canvas = Canvas { width: WIDTH, height: 2.0, shapes: Vec::new() };
    for Speeds { heading, rows } in papers {
        let heading = wrap(heading, 9.0, WIDTH - 8.0, 1);
        canvas.height +=
            canvas.lines(&heading, (4.0, canvas.height + 1.0), 9.0, Align::Start, INK) + 2.0;
        for claim in rows.chunk_by(|p, q| p.get("number") == q.get("number")) {
            let strip = Rect { top: canvas.height, height: ROW_HEIGHT, ..scale };
            draw_words(&mut canvas, strip, &claim[0]);
            draw_strip(&mut canvas, strip, &axis, claim);
            canvas.height += ROW_HEIGHT;
        }
    }
    for (value, label) in &axis.ticks {
        let x = scale.left + scale.width * axis.share(*value).unwrap_or_default();
        canvas.text(label, (x, canvas.height + 7.0), TICK_SIZE, Align::Centre, INK);
    }
    canvas.text(
        "Speed-up",
        (scale.centre().0, canvas.height + 17.0),
        TICK_SIZE,
        Align::Centre,
        INK,
    );
    canvas.height += 24.0;
    let entry = |label: &str, style, marker| Entry {
        label: label.into(),
        style,
        line: marker == Marker::Filled,
        marker,
    };
    Legend(vec![
        entry("claimed", Style { shape: 3, ..Style::plain(INK) }, Marker::Hollow),
        entry("ours, in time", style("time"), Marker::Filled),
        entry("ours, in work", style("work"), Marker::Filled),
    ])
    .append_to(&mut canvas);
    let mut remark = "Bars are 95% intervals. Joined marks are the least and the largest of a claim's values, or its values at each setting that the paper leaves open. Work counts the entries visited.".to_owned();
    if has_miss {
        remark.push_str(" A miss is a value of 0: the runs did not reach the required accuracy.");
    }
    append_notes(&mut canvas, &[Note::Remark(remark)]);
    canvas
}

fn draw_words(canvas: &mut Canvas, strip: Rect, row: &Row) {
    let text = |column: &str| row.text(column).unwrap_or_default();
    let lines = wrap(&format!("{}: {}", text("item"), text("claim")), SIZE, STRIP.left - 9.0, 2);
    let middle = strip.centre().1;
    let top = middle - line_height(SIZE) * lines.len() as f64 / 2.0;
    canvas.lines(&lines, (4.0, top), SIZE, Align::Start, INK);
    let left = strip.right() + 5.0;
    let is_stand_in = row.text("stand_in").is_some();
    canvas.text(
        text("verdict"),
        (left, if is_stand_in { middle - 4.0 } else { middle }),
        SIZE,
        Align::Start,
        INK,
    );
    if is_stand_in {
        canvas.text("stand-in data", (left, middle + 4.5), NOTE_SIZE, Align::Start, WARNING);
    }
}

fn draw_strip(canvas: &mut Canvas, strip: Rect, axis: &Axis, rows: &[Row]) {
    let across = |value: f64| Some(strip.left + strip.width * axis.share(value)?);
    let place = |row: &Row, column: &str| across(row.number(column)?);
    canvas.line(&[(4.0, strip.top), (WIDTH - 4.0, strip.top)], 0.4, GRID, &[]);
    for x in axis.ticks.iter().filter_map(|tick| across(tick.0)) {
        canvas.line(&[(x, strip.top), (x, strip.bottom())], 0.4, GRID, &[]);
    }
    if let Some(x) = across(1.0) {
        canvas.line(&[(x, strip.top), (x, strip.bottom())], 0.6, GREY, &[]);
    }
    let line_at = |share: f64| strip.top + share * strip.height;
    let ends =
        ["paper_least", "paper_most"].into_iter().filter_map(|column| place(&rows[0], column));
    let claimed: Vec<_> = ends.map(|x| (x, line_at(0.24))).collect();
    canvas.line(&claimed, 0.5, INK, DASHES[2]);
    claimed
        .iter()
        .for_each(|&end| Style { shape: 3, ..Style::plain(INK) }.marker(canvas, end, 2.3, true));
    for (measure, y) in [("time", line_at(0.53)), ("work", line_at(0.8))] {
        let own = rows.iter().filter(|row| row.text("measure") == Some(measure));
        let mut points: Vec<_> =
            own.clone().filter_map(|row| Some((place(row, "value")?, y))).collect();
        points.sort_by(|p, q| p.0.total_cmp(&q.0));
        let style = style(measure);
        canvas.line(&points, 0.5, style.color, DASHES[2]);
        for row in own {
            if let Some(high) = place(row, "high") {
                canvas.line(
                    &[(place(row, "low").unwrap_or(strip.left), y), (high, y)],
                    1.1,
                    style.color,
                    &[],
                );
            }
            if is_miss(row) {
                canvas.text("miss", (STRIP.left, y), NOTE_SIZE, Align::Start, style.color);
            }
        }
        points.iter().for_each(|&point| style.marker(canvas, point, 1.7, false));
    }
}

#[cfg(test)]
mod tests {
    use super::super::canvas::Shape;
    use super::super::font::text_width;
    use super::*;

    #[test]
    fn no_bar_runs_through_the_word_for_a_miss() {
        let timed = Row::new().with("number", 1).with("measure", "time");
        let miss = timed.clone().with("value", 0.0);
        let from_zero = timed.with("value", 3.0).with("low", 0.0).with("high", 9.0);
        let canvas = draw(&[Speeds { heading: String::new(), rows: vec![miss, from_zero] }]);
        let blue = canvas.shapes.iter().filter(|(_, color)| *color == style("time").color);
        let word_end = blue.clone().find_map(|(shape, _)| match shape {
            Shape::Text { text, start, size, .. } => Some(start.0 + text_width(text, *size)),
            _ => None,
        });
        let bar_start = blue.clone().find_map(|(shape, _)| match shape {
            Shape::Line { points, .. } => Some(points[0].0),
            _ => None,
        });
        assert!(word_end.unwrap() < bar_start.unwrap(), "{word_end:?} {bar_start:?}");
    }
}
