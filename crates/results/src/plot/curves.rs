//! Panels of lines with bands, and of dots with whiskers.

use serde_json::Value;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect};
use super::color::{GREY, INK};
use super::frame::Frame;
use super::style::{Style, Styles};
use crate::layout::PanelKind;
use crate::theme::Theme;
use crate::{Facet, Row};

/// Longer lines go without markers.
pub(super) const MAX_MARKERS: usize = 24;
/// More bands would blur into one, so these series stand side by side, with whiskers.
const MAX_BANDS: usize = 4;

/// One series, placed on the page.
struct Curve {
    style: Style,
    points: Vec<Point>,
    spans: Vec<[Point; 2]>,
    paper: Vec<Point>,
    markers: bool,
    /// Values that a log axis cannot show.
    hidden: usize,
}

impl Curve {
    fn draw_intervals(&self, canvas: &mut Canvas, whiskers: bool) {
        let Self { style, spans, .. } = self;
        if whiskers || spans.len() == 1 {
            spans.iter().for_each(|span| canvas.line(span, 1.0, style.color, &[]));
        } else {
            let (lower, upper) =
                (spans.iter().map(|span| span[0]), spans.iter().map(|span| span[1]));
            canvas.polygon(&lower.chain(upper.rev()).collect::<Vec<_>>(), style.color, 0.16);
        }
    }

    /// Whether it hides nearly all of the other.
    fn covers(&self, other: &Self) -> bool {
        let hides =
            |(x, y): &&Point| self.points.iter().any(|own| (own.0 - x).hypot(own.1 - y) < 1.5);
        other.points.iter().filter(hides).count() as f64 > 0.8 * other.points.len() as f64
    }

    /// It is wider for each curve that will cover it, so that its rim still shows.
    fn draw(&self, canvas: &mut Canvas, joined: bool, covering: f64) {
        let Self { style, points, .. } = self;
        if joined {
            canvas.line(points, 1.8 + 2.8 * covering, style.color, style.dashes);
        }
        for &point in points.iter().filter(|_| self.markers) {
            style.marker(canvas, point, 3.0 + 1.8 * covering, false);
        }
    }
}

/// `siblings` share the y range.
pub(super) fn draw(
    canvas: &mut Canvas,
    area: Rect,
    theme: &Theme,
    styles: &Styles,
    facet: &Facet,
    siblings: &[&Facet],
) {
    let panel = facet.panel;
    let x_column = panel.x.as_deref().unwrap_or_default();
    let dots =
        panel.kind == PanelKind::Dots || facet.rows.iter().any(|row| row.get(x_column).is_string());
    let mut categories: Vec<&Value> = Vec::new();
    for value in
        facet.rows.iter().map(|row| row.get(x_column)).filter(|value| dots && !value.is_null())
    {
        if !categories.contains(&value) {
            categories.push(value);
        }
    }
    let x_axis = if dots {
        Axis::categories(categories.iter().map(|value| theme.show(value)).collect())
    } else {
        Axis::around(facet.rows.iter().filter_map(|row| row.number(x_column)), panel.x_scale)
    };
    let level = panel.level.or(panel
        .y
        .iter()
        .all(|quantity| quantity.starts_with("speedup"))
        .then_some(1.0));
    let heights = siblings
        .iter()
        .flat_map(|facet| &facet.rows)
        .flat_map(|row| ["value", "low", "high", "paper"].map(|column| row.number(column)));
    let frame = Frame::new(
        area,
        x_axis,
        Axis::around(heights.chain([level]).flatten(), panel.y_scale),
        false,
    );
    frame.draw_grid(canvas);
    if let Some(level) = level {
        frame.draw_level(canvas, level, GREY, 1.1);
    }

    let series = styles.series(facet);
    let crowded = dots
        || (series.len() > MAX_BANDS && facet.rows.iter().any(|row| row.number("low").is_some()));
    let step = if dots {
        0.7 * frame.plot.width / (categories.len() * series.len()) as f64
    } else {
        (22.0 / series.len() as f64).min(2.5)
    };
    let x_of = |row: &Row| {
        let category = categories.iter().position(|value| *value == row.get(x_column));
        if dots { category.map(|place| place as f64) } else { row.number(x_column) }
    };
    let curve = |(k, (_, style, rows)): (usize, &(_, Style, Vec<&Row>))| {
        let dodge = if crowded { step * (k as f64 + 0.5 - series.len() as f64 / 2.0) } else { 0.0 };
        let mut rows = rows.clone();
        rows.sort_by(|p, q| x_of(p).unwrap_or_default().total_cmp(&x_of(q).unwrap_or_default()));
        let place = |row: &Row, column: &str| {
            frame.place(x_of(row)?, row.number(column)?).map(|(x, y)| (x + dodge, y))
        };
        let trace = |column: &str| -> Vec<Point> {
            rows.iter().filter_map(|row| place(row, column)).collect()
        };
        // A series without an x, such as a baseline that has no budget, holds for every x.
        let constant = rows
            .iter()
            .find(|row| row.get(x_column).is_null())
            .and_then(|row| frame.up(row.number("value")?));
        Curve {
            style: *style,
            points: constant.map_or_else(
                || trace("value"),
                |y| vec![(frame.plot.left, y), (frame.plot.right(), y)],
            ),
            spans: rows
                .iter()
                .filter_map(|row| Some([place(row, "low")?, place(row, "high")?]))
                .collect(),
            paper: trace("paper"),
            markers: constant.is_none() && (dots || rows.len() <= MAX_MARKERS),
            hidden: if constant.is_some() { 0 } else { rows.len() - trace("value").len() },
        }
    };
    let curves: Vec<Curve> = series.iter().enumerate().map(curve).collect();
    curves.iter().for_each(|curve| curve.draw_intervals(canvas, crowded));
    for (k, curve) in curves.iter().enumerate() {
        let covering =
            curves[k + 1..].iter().filter(|later| !crowded && later.covers(curve)).count();
        curve.draw(canvas, !dots, covering.min(3) as f64);
    }
    for Curve { style, paper, .. } in &curves {
        paper.iter().for_each(|&point| style.marker(canvas, point, 5.5, true));
    }
    let hidden: usize = curves.iter().map(|curve| curve.hidden).sum();
    if hidden > 0 {
        canvas.text(
            &format!("{hidden} not shown: ≤ 0"),
            (area.right() - 18.0, area.bottom() - 7.0),
            11.0,
            Align::End,
            GREY,
        );
    } else if facet.rows.is_empty() {
        canvas.text(
            "no values",
            (frame.plot.left + frame.plot.width / 2.0, frame.plot.top + 20.0),
            14.0,
            Align::Centre,
            INK,
        );
    }
    let y_name = panel.y_label.as_deref().unwrap_or(theme.label(&panel.y[0]));
    frame.draw_axes(
        canvas,
        area,
        panel.x_label.as_deref().unwrap_or(theme.label(x_column)),
        y_name,
    );
}
