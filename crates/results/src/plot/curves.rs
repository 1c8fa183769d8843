//! Panels of lines with bands, and of dots with whiskers.

use std::cmp::Ordering;

use ot_records::Row;
use serde_json::Value;

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect};
use super::color::{GREY, WARNING};
use super::frame::{Frame, NOTE_SIZE};
use super::style::{DASHES, Series, Style, Styles};
use crate::Facet;
use crate::columns::is_speedup;
use crate::filter::same;
use crate::guides::Direction;
use crate::layout::PanelKind;
use crate::misses::MISSED;
use crate::theme::Theme;

/// Longer lines go without markers.
pub(super) const MAX_MARKERS: usize = 24;
/// More bands would blur into one, so these series get whiskers.
const MAX_BANDS: usize = 4;
/// Half the width of the cross that marks a miss.
const CROSS: f64 = 2.8;

/// One series, placed on the page.
struct Curve {
    style: Style,
    points: Vec<Point>,
    spans: Vec<[Point; 2]>,
    /// The intervals of `x`, where that is a statistic.
    widths: Vec<[Point; 2]>,
    paper: Vec<Point>,
    /// The points behind which some run missed its accuracy.
    misses: Vec<Point>,
    markers: bool,
    /// Values that a log axis cannot show.
    hidden: usize,
}

/// Where a panel's rows lie along its x axis.
struct Places<'f> {
    column: &'f str,
    /// The columns in whose order the points are joined, if that is not the order of `x`.
    along: &'f [String],
    /// Empty on a numeric axis.
    categories: Vec<&'f Value>,
    /// Whether the points of a series are joined.
    are_joined: bool,
}

impl<'f> Places<'f> {
    fn new(facet: &'f Facet, rows: &[&'f Row]) -> Self {
        let column = facet.panel.x.as_deref().unwrap_or_default();
        let values = facet.expected.iter().chain(rows.iter().map(|row| row.get(column)));
        let mut categories: Vec<&Value> = Vec::new();
        if facet.panel.kind == PanelKind::Dots || values.clone().any(Value::is_string) {
            for value in values.filter(|value| !value.is_null()) {
                categories
                    .extend((!categories.iter().any(|known| same(known, value))).then_some(value));
            }
        }
        let are_joined = categories.is_empty() && facet.panel.kind != PanelKind::Scatter;
        Self { column, along: &facet.panel.along, categories, are_joined }
    }

    fn of(&self, value: &Value) -> Option<f64> {
        if self.categories.is_empty() {
            return value.as_f64();
        }
        self.categories.iter().position(|known| same(known, value)).map(|place| place as f64)
    }

    fn of_row(&self, row: &Row) -> Option<f64> {
        self.of(row.get(self.column))
    }

    /// Words of `along` keep the order of the rows.
    fn sort(&self, rows: &mut [&Row]) {
        let place = |row: &Row| match self.along {
            [] => vec![self.of_row(row)],
            along => along.iter().map(|column| row.number(column)).collect(),
        };
        rows.sort_by(|p, q| place(p).partial_cmp(&place(q)).unwrap_or(Ordering::Equal));
    }

    /// The ends of the interval of a row's `x`.
    fn interval(&self, row: &Row) -> Option<[f64; 2]> {
        let end = |name: &str| row.number(&format!("{}_{name}", self.column));
        Some([end("low")?, end("high")?])
            .filter(|[low, high]| low < high && self.categories.is_empty())
    }
}

impl Curve {
    /// `aside` moves it within each category, whose whole width stands for one value.
    fn new(
        frame: &Frame,
        places: &Places,
        Series { style, mut rows, .. }: Series,
        aside: f64,
    ) -> Self {
        places.sort(&mut rows);
        let place =
            |row: &Row, column: &str| frame.place(places.of_row(row)? + aside, row.number(column)?);
        let trace = |column: &str| -> Vec<Point> {
            rows.iter().filter_map(|row| place(row, column)).collect()
        };
        let span = |row: &&Row| Some([place(row, "low")?, place(row, "high")?]);
        // A series without an x, such as a baseline that has no budget, holds for every x.
        let constant =
            rows.iter().find(|row| row.get(places.column).is_null() && places.along.is_empty());
        let constant = constant.and_then(|row| frame.up(row.number("value")?));
        let width = |row: &&Row| {
            let ([low, high], y) = (places.interval(row)?, row.number("value")?);
            Some([frame.place(low, y)?, frame.place(high, y)?])
        };
        // A run without a value is marked at the upper edge, or without an x either, where its curve ends.
        let mut misses = Vec::new();
        for (k, row) in rows.iter().enumerate().filter(|(_, row)| !row.get(MISSED).is_null()) {
            let at_edge =
                || Some((frame.across(places.of_row(row)? + aside)?, frame.plot.top + CROSS));
            let before = || rows[..k].iter().rev().find_map(|row| place(row, "value"));
            misses.extend(place(row, "value").or_else(at_edge).or_else(before));
        }
        let valued = rows.iter().filter(|row| row.number("value").is_some()).count();
        let across = |y: f64| vec![(frame.plot.left, y), (frame.plot.right(), y)];
        Self {
            style,
            points: constant.map_or_else(|| trace("value"), across),
            spans: rows.iter().filter_map(span).collect(),
            widths: rows.iter().filter_map(width).collect(),
            paper: trace("paper"),
            misses,
            markers: constant.is_none() && (!places.are_joined || rows.len() <= MAX_MARKERS),
            hidden: if constant.is_some() { 0 } else { valued - trace("value").len() },
        }
    }

    fn draw_intervals(&self, canvas: &mut Canvas, whiskers: bool) {
        let Self { style, spans, widths, .. } = self;
        widths.iter().for_each(|width| canvas.line(width, 0.6, style.color, &[]));
        // A band would suggest that x is certain.
        if whiskers || spans.len() == 1 || 2 * widths.len() > spans.len() {
            spans.iter().for_each(|span| canvas.line(span, 0.6, style.color, &[]));
        } else {
            let lower = spans.iter().map(|span| span[0]);
            let upper = spans.iter().map(|span| span[1]);
            canvas.polygon(&lower.chain(upper.rev()).collect::<Vec<_>>(), style.color, 0.16);
        }
    }

    /// Points all along it.
    fn ink(&self) -> impl Iterator<Item = Point> {
        let between = |pair: &[Point]| {
            let (from, to) = (pair[0], pair[1]);
            (0..8).map(move |k| f64::from(k) / 8.0).map(move |share| {
                (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
            })
        };
        self.points
            .windows(2)
            .flat_map(between)
            .chain(self.points.iter().chain(&self.paper).copied())
    }

    /// Whether it hides nearly all of the other.
    fn covers(&self, other: &Self) -> bool {
        let hides = |(x, y): &&Point| {
            self.points.iter().any(|point| (point.0 - x).hypot(point.1 - y) < 0.7)
        };
        other.points.iter().filter(hides).count() as f64 > 0.8 * other.points.len() as f64
    }

    /// It is wider for each curve that will cover it, so that its rim still shows.
    fn draw(&self, canvas: &mut Canvas, joined: bool, covering: f64) {
        let Self { style, points, .. } = self;
        if joined {
            canvas.line(points, 0.9 + 1.3 * covering, style.color, style.dashes);
        }
        let radius = if points.len() > 12 && joined { 1.0 } else { 1.5 };
        for &point in points.iter().filter(|_| self.markers) {
            style.marker(canvas, point, radius + 0.8 * covering, false);
        }
    }
}

/// `layers` are drawn in the frame of the first, and `siblings` share their y range.
pub(super) fn draw(
    canvas: &mut Canvas,
    area: Rect,
    theme: &Theme,
    styles: &Styles,
    layers: &[Facet],
    siblings: &[&Facet],
) {
    let (facet, panel) = (&layers[0], layers[0].panel);
    let rows: Vec<&Row> = layers.iter().flat_map(|layer| &layer.rows).collect();
    let places = Places::new(facet, &rows);
    let guides = |direction| {
        facet
            .guides
            .iter()
            .filter(move |guide| guide.direction == direction)
            .map(|guide| guide.value)
    };
    let x_axis = if places.categories.is_empty() {
        let values = rows.iter().filter_map(|row| places.of_row(row));
        let values = values.chain(rows.iter().filter_map(|row| places.interval(row)).flatten());
        let expected = facet.expected.iter().filter_map(Value::as_f64);
        Axis::around(values.chain(expected).chain(guides(Direction::Vertical)), panel.x_scale)
    } else {
        Axis::categories(places.categories.iter().map(|value| theme.show(value)).collect())
    };
    let level = panel.level.or(panel.y.iter().all(|quantity| is_speedup(quantity)).then_some(1.0));
    let shown = rows.iter().copied().chain(siblings.iter().flat_map(|sibling| &sibling.rows));
    let heights =
        shown.flat_map(|row| ["value", "low", "high", "paper"].map(|column| row.number(column)));
    // Beside the paper's numbers, a diagonal shows where ours would equal them.
    let printed = rows.iter().filter_map(|row| panel.paper_x().and(places.of_row(row)));
    let diagonal = [printed.clone().reduce(f64::min), printed.reduce(f64::max)];
    let y_axis = Axis::around(
        heights.chain([level]).chain(diagonal).flatten().chain(guides(Direction::Horizontal)),
        panel.y_scale,
    );
    let has_zero = rows.iter().any(|row| row.number("value") == Some(0.0));
    let y_axis = if has_zero { y_axis.with_zero() } else { y_axis };
    let x_name = panel.x_label.as_deref().unwrap_or(theme.label(places.column));
    let y_name = panel.y_label.as_deref().unwrap_or(theme.label(&panel.y[0]));
    let frame = Frame::new(area, x_axis, y_axis, Some([x_name, y_name]));

    frame.draw_grid(canvas);
    if let Some(level) = level {
        frame.draw_level(canvas, level, GREY, 0.6);
    }

    let ends: Vec<Point> = diagonal.into_iter().filter_map(|end| frame.place(end?, end?)).collect();
    if ends.len() == 2 && panel.x_scale == panel.y_scale {
        canvas.line(&ends, 0.6, GREY, DASHES[1]);
    }

    let series = layers.iter().flat_map(|layer| styles.series(layer)).collect();
    let curves = draw_series(canvas, &frame, &places, series);
    let mut taken: Vec<Point> = curves.iter().flat_map(Curve::ink).collect();
    facet.guides.iter().for_each(|guide| frame.draw_guide(canvas, guide, &mut taken));
    let hidden: usize = curves.iter().map(|curve| curve.hidden).sum();
    if hidden > 0 {
        let corner = (frame.plot.right() - 2.0, frame.plot.bottom() - 5.0);
        canvas.text(&format!("{hidden} not shown: < 0"), corner, NOTE_SIZE, Align::End, GREY);
    }
    let is_lacking = |value: &&Value| !rows.iter().any(|row| same(row.get(places.column), value));
    for x in
        facet.expected.iter().filter(is_lacking).filter_map(|value| frame.across(places.of(value)?))
    {
        canvas.text("no result", (x, frame.plot.centre().1), NOTE_SIZE, Align::Upward, WARNING);
    }
    frame.draw_axes(canvas);
}

fn draw_series(
    canvas: &mut Canvas,
    frame: &Frame,
    places: &Places,
    series: Vec<Series>,
) -> Vec<Curve> {
    let (count, joined) = (series.len() as f64, places.are_joined);
    let whiskers = !joined || series.len() > MAX_BANDS;
    let is_numeric = places.categories.is_empty();
    let aside = |k: usize| if is_numeric { 0.0 } else { 0.8 * ((k as f64 + 0.5) / count - 0.5) };
    let curves: Vec<Curve> = series
        .into_iter()
        .enumerate()
        .map(|(k, series)| Curve::new(frame, places, series, aside(k)))
        .collect();
    curves.iter().for_each(|curve| curve.draw_intervals(canvas, whiskers));
    for (k, curve) in curves.iter().enumerate() {
        let covering = curves[k + 1..].iter().filter(|later| joined && later.covers(curve)).count();
        curve.draw(canvas, joined, covering.min(2) as f64);
    }
    for Curve { style, paper, .. } in &curves {
        paper.iter().for_each(|&point| style.marker(canvas, point, 2.9, true));
    }
    for &(x, y) in curves.iter().flat_map(|curve| &curve.misses) {
        for slope in [-CROSS, CROSS] {
            canvas.line(&[(x - CROSS, y - slope), (x + CROSS, y + slope)], 0.7, WARNING, &[]);
        }
    }
    curves
}
