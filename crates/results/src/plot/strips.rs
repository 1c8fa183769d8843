//! Speed-ups on one log axis: for each statement a strip, and in that a lane for each source of a number.

use ot_records::error::Result;
use ot_records::text::{range_in_words, significant};
use plotters::style::RGBColor;

use super::axis::{Axis, Tick};
use super::canvas::{Align, Canvas};
use super::color::{GREY, GRID, INK, WARNING};
use super::font::wrap;
use super::output::Picture;
use super::pen::{Pen, Rect, Style};
use crate::intervals::Estimate;
use crate::layout::AxisScale;
use crate::theme::{BLUE, Dashes, LIGHT_GREY, Marker, ORANGE};

/// At 400 pixels the smallest letters are still 11 high.
const WIDTH: f64 = 260.0;
const MARGIN: f64 = 4.0;
/// A lane's label stands left of its marks, and its numbers right of them.
const MARKS: Rect = Rect { left: 76.0, top: 0.0, width: 132.0, height: 0.0 };
const LANE_HEIGHT: f64 = 9.5;
const HEADING_SIZE: f64 = 10.0;
const TEXT_SIZE: f64 = 8.5;
const LABEL_SIZE: f64 = 7.5;

#[derive(Default)]
pub struct Strip {
    /// It is shown above the first of the strips that share it.
    pub heading: String,
    pub statement: String,
    pub answer: String,
    pub caution: Option<String>,
    pub lanes: Vec<Lane>,
}

pub struct Lane {
    pub label: String,
    pub role: Role,
    /// A value of 0 is a miss.
    pub values: Vec<Estimate>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Claimed,
    Work,
    Time,
    /// A time from the reference run.
    Reference,
}

impl Role {
    fn style(self) -> Style {
        match self {
            Self::Claimed => Style { marker: Marker::Diamond, ..Style::plain(INK) },
            Self::Work => Style { marker: Marker::Square, ..Style::plain(ORANGE) },
            Self::Time => Style::plain(BLUE),
            Self::Reference => Style::plain(LIGHT_GREY),
        }
    }
}

/// `key` explains the marks and the labels.
pub fn strips(title: &str, strips: &[Strip], key: &str) -> Result<Picture> {
    Picture::new(Some(title), &draw(strips, key))
}

fn draw(strips: &[Strip], key: &str) -> Canvas {
    let estimates = strips.iter().flat_map(|strip| &strip.lanes).flat_map(|lane| &lane.values);
    let numbers = estimates.flat_map(|estimate| [estimate.low, estimate.value, estimate.high]);
    let mut axis = Axis::around(numbers.chain([0.8, 2.0]), AxisScale::Log, 1.0);
    axis.thin_ticks(|axis| axis.ticks.len() > 6);
    let mut canvas = Canvas::new(WIDTH);
    append_text(&mut canvas, key, LABEL_SIZE, GREY);
    for group in strips.chunk_by(|p, q| p.heading == q.heading) {
        if !group[0].heading.is_empty() {
            canvas.height += 3.0;
            let rule = [(MARGIN, canvas.height), (WIDTH - MARGIN, canvas.height)];
            Pen::on_page(&canvas).line(&rule, 0.5, Style::plain(GREY));
            canvas.height += 2.0;
            append_text(&mut canvas, &group[0].heading, HEADING_SIZE, INK);
        }
        for strip in group {
            canvas.height += 3.0;
            append_text(&mut canvas, &strip.statement, TEXT_SIZE, INK);
            append_text(&mut canvas, &strip.answer, TEXT_SIZE, BLUE);
            append_text(
                &mut canvas,
                strip.caution.as_deref().unwrap_or_default(),
                LABEL_SIZE,
                WARNING,
            );
            strip.lanes.iter().for_each(|lane| append_lane(&mut canvas, &axis, lane));
        }
        if group.iter().any(|strip| !strip.lanes.is_empty()) {
            append_ticks(&mut canvas, &axis);
        }
    }
    canvas.height += 3.0;
    canvas
}

fn append_text(canvas: &mut Canvas, text: &str, size: f64, color: RGBColor) {
    let lines = wrap(text, size, WIDTH - 2.0 * MARGIN, 4);
    canvas.height += canvas.lines(&lines, (MARGIN, canvas.height), size, Align::Start, color);
}

fn append_ticks(canvas: &mut Canvas, axis: &Axis) {
    let y = canvas.height + LANE_HEIGHT / 2.0;
    // The first tick's label may reach beyond the axis.
    canvas.text("times as fast", (MARKS.left - 8.0, y), LABEL_SIZE, Align::End, GREY);
    for Tick { place, label } in &axis.ticks {
        canvas.text(
            label,
            (MARKS.left + MARKS.width * axis.share(*place), y),
            LABEL_SIZE,
            Align::Centre,
            GREY,
        );
    }
    canvas.height += LANE_HEIGHT;
}

fn append_lane(canvas: &mut Canvas, axis: &Axis, Lane { label, role, values }: &Lane) {
    let area = Rect { top: canvas.height, height: LANE_HEIGHT, ..MARKS };
    canvas.height += LANE_HEIGHT;
    let mut pen = Pen::chart(canvas, area, (0.0, 0.0), axis.clone(), Axis::bare(-1.0, 1.0));
    for place in axis.ticks.iter().map(|tick| tick.place).chain([0.0]) {
        pen.line(
            &[(place, -1.0), (place, 1.0)],
            0.5,
            Style::plain(if place == 0.0 { GREY } else { GRID }),
        );
    }
    let y = area.centre().1;
    canvas.text(label, (area.left - 3.0, y), LABEL_SIZE, Align::End, INK);
    canvas.text(&numbers(*role, values), (area.right() + 3.0, y), LABEL_SIZE, Align::Start, INK);

    let (style, [(left, _), _]) = (role.style(), pen.view());
    let mut points: Vec<_> =
        values.iter().filter_map(|estimate| Some((axis.place(estimate.value)?, 0.0))).collect();
    points.sort_by(|p, q| p.0.total_cmp(&q.0));
    pen.line(&points, 0.6, style.dashed(Dashes::Dotted));
    for estimate in values {
        if let Some(high) = axis.place(estimate.high) {
            pen.line(&[(axis.place(estimate.low).unwrap_or(left), 0.0), (high, 0.0)], 1.2, style);
        }
    }
    points.into_iter().for_each(|point| pen.marker(point, 2.2, style, *role == Role::Claimed));
}

/// A miss lies off the log axis, so only these words show it.
fn numbers(role: Role, values: &[Estimate]) -> String {
    let values = values.iter().map(|estimate| estimate.value);
    match values
        .fold([f64::INFINITY, 0.0], |[least, most], value| [value.min(least), value.max(most)])
    {
        [_, 0.0] => "missed".into(),
        [0.0, most] => format!("miss to {}", range_in_words([most; 2])),
        [least, most] if role == Role::Claimed && least == most => significant(most, 3),
        range => range_in_words(range),
    }
}

#[cfg(test)]
mod tests {
    use super::super::canvas::{Form, Shape};
    use super::super::font::text_width;
    use super::*;

    #[test]
    fn every_word_is_whole_and_legible_at_400_pixels() {
        let lane = |values: [f64; 2]| Lane {
            label: "reference, CPU B".into(),
            role: Role::Time,
            values: values.map(|value| Estimate { value, low: 0.0, high: 2.0 * value }).into(),
        };
        let lanes = vec![lane([0.0, 0.0]), lane([0.0, 3.0]), lane([0.96, 230.0])];
        let canvas = draw(
            &[Strip { statement: "It is fast. ".repeat(12), lanes, ..Strip::default() }],
            "A remark.",
        );
        let mut words = Vec::new();
        let shapes = canvas.shapes.borrow();
        for Shape { form, points, .. } in shapes.iter() {
            let (Form::Text { text, size, .. }, start) = (form, points[0]) else { continue };
            assert!(start.0 >= 0.0 && start.0 + text_width(text, *size) <= WIDTH, "{text}");
            assert!(size * 400.0 / WIDTH > 10.0 && !text.contains('…'), "{text}");
            words.push(text.as_str());
        }
        assert!(["missed", "miss to 3", "0.96 to 230"].iter().all(|word| words.contains(word)));
    }
}
