//! What all panels of statistics have: their axes, their guides, and the places of their rows.

use std::cmp::Ordering;

use ot_records::Row;
use serde_json::Value;

use super::axis::Axis;
use super::canvas::{Canvas, Point};
use super::color::{BAND, GREY, WARNING};
use super::frame::{Frame, draw_box};
use super::pen::{Pen, Rect, Style, outline};
use super::style::{Series, Styles, distinct};
use crate::Facet;
use crate::columns::is_speedup;
use crate::guides::{Direction, Guide};
use crate::layout::{Abscissa, Panel};
use crate::misses::MISSED;
use crate::theme::{Dashes, Theme};

/// The share of a category's width that its series have.
const FILLED: f64 = 0.8;

/// One series of a panel, with its rows in the order in which they are joined.
pub(super) struct Placed<'p> {
    pub(super) style: Style,
    pub(super) rows: Vec<&'p Row>,
    pub(super) frame: &'p Frame,
    places: &'p Places<'p>,
    /// Moves it within each category, whose whole width stands for one value.
    aside: f64,
    /// Its share of that width.
    pub(super) width: f64,
}

/// Where a panel's rows lie along its x axis.
struct Places<'f> {
    column: &'f str,
    /// Empty on a numeric axis.
    categories: Vec<&'f Value>,
}

impl Places<'_> {
    fn of(&self, row: &Row) -> Option<f64> {
        let value = row.get(self.column);
        if self.categories.is_empty() {
            return value.as_f64();
        }
        self.categories.iter().position(|known| *known == value).map(|place| place as f64)
    }

    /// The ends of the interval of a row's `x`, where that is a statistic.
    fn interval(&self, row: &Row) -> Option<[f64; 2]> {
        let end = |name: &str| row.number(&format!("{}_{name}", self.column));
        Some([end("low")?, end("high")?])
            .filter(|[low, high]| low < high && self.categories.is_empty())
    }
}

impl Placed<'_> {
    pub(super) fn is_categorical(&self) -> bool {
        self.frame.x.is_categorical
    }

    pub(super) fn x(&self, row: &Row) -> Option<f64> {
        self.frame.x.place(self.places.of(row)? + self.aside)
    }

    pub(super) fn at(&self, row: &Row, column: &str) -> Option<Point> {
        Some((self.x(row)?, self.frame.y.place(row.number(column)?)?))
    }

    pub(super) fn trace(&self, column: &str) -> Vec<Point> {
        self.rows.iter().filter_map(|row| self.at(row, column)).collect()
    }

    /// The ends of each interval of `y`. One that reaches down to 0 runs off a log axis.
    pub(super) fn heights(&self) -> Vec<[Point; 2]> {
        let ends = |row: &&Row| {
            let (low, high) = (row.number("low")?, self.at(row, "high")?);
            Some([(high.0, self.frame.y.place(low).unwrap_or(high.1 - self.frame.y.span())), high])
        };
        self.rows.iter().filter_map(ends).collect()
    }

    /// The same for `x`.
    pub(super) fn widths(&self) -> Vec<[Point; 2]> {
        let width = |row: &&Row| {
            let ([low, high], y) = (self.places.interval(row)?, row.number("value")?);
            Some([self.frame.place(low, y)?, self.frame.place(high, y)?])
        };
        self.rows.iter().filter_map(width).collect()
    }

    /// The value of a series without an x, such as a baseline that has no budget, which holds for every x.
    pub(super) fn constant(&self) -> Option<f64> {
        let lacking = self.rows.iter().filter(|row| row.get(self.places.column).is_null());
        self.frame.y.place(lacking.filter_map(|row| row.number("value")).next()?)
    }

    /// A run without a value is marked at the upper edge, or without an x either, where its curve ends.
    fn mark_misses(&self, pen: &mut Pen) {
        let [low, high] = pen.view();
        for (k, row) in self.rows.iter().enumerate().filter(|(_, row)| !row.get(MISSED).is_null()) {
            let at_edge = || Some((self.x(row)?, high.1 - 0.04 * (high.1 - low.1)));
            let before = || self.rows[..k].iter().rev().find_map(|row| self.at(row, "value"));
            if let Some(point) = self.at(row, "value").or_else(at_edge).or_else(before) {
                pen.cross(point, WARNING);
            }
        }
    }
}

/// `layers` are drawn in the frame of the first, and `siblings` share their y range. Returns the box of the data.
pub(super) fn draw(
    canvas: &Canvas,
    area: Rect,
    styles: &Styles,
    [layers, siblings]: [&[&Facet]; 2],
    draw_series: impl Fn(&mut Pen, &[Placed]),
) -> Rect {
    let (facet, panel, theme) = (layers[0], layers[0].panel, styles.theme);
    let rows: Vec<&Row> = layers.iter().flat_map(|layer| layer.drawn_rows()).collect();
    let column = panel.x_column();
    let values = rows.iter().map(|row| row.get(column)).filter(|value| !value.is_null());
    let is_categorical = panel.kind.traits().abscissa == Abscissa::Categories
        || values.clone().any(Value::is_string);
    let places = Places { column, categories: distinct(values.filter(|_| is_categorical)) };
    let name = |own: &Option<String>, column: &str| {
        theme.in_unit(own.as_deref().unwrap_or(theme.label(column)), column)
    };
    let factor = panel.x.is_none().then(|| {
        format!("Factor from the best in {}", theme.label(&panel.y[0]).trim_end_matches(" (s)"))
    });
    let names =
        [name(&panel.x_label.clone().or(factor), column), name(&panel.y_label, panel.y_column())];
    let shown =
        siblings.iter().flat_map(|sibling| sibling.drawn_rows()).chain(rows.iter().copied());
    let frame = Frame::new(
        area,
        x_axis(theme, facet, &places, &rows),
        y_axis(theme, facet, shown.collect()),
        Some(names),
    );

    let pen = &mut frame.open(canvas);
    let draw_guides = |pen: &mut Pen, are_bands: bool| {
        let guides = facet.guides.iter().filter(|guide| guide.end.is_some() == are_bands);
        guides.for_each(|guide| draw_guide(pen, &frame, guide, styles.of_guide(&guide.label)));
    };
    draw_guides(pen, true);
    let series: Vec<Series> = layers.iter().flat_map(|layer| styles.series(layer)).collect();
    let width = FILLED / series.len() as f64;
    let order = |row: &Row| match &panel.along[..] {
        [] => vec![places.of(row)],
        along => along.iter().map(|column| row.number(column)).collect(),
    };
    let mut placed = Vec::new();
    for (k, Series { style, mut rows, .. }) in series.into_iter().enumerate() {
        rows.sort_by(|p, q| order(p).partial_cmp(&order(q)).unwrap_or(Ordering::Equal));
        let aside = if is_categorical { width * (k as f64 + 0.5) - FILLED / 2.0 } else { 0.0 };
        placed.push(Placed { style, rows, frame: &frame, places: &places, aside, width });
    }
    draw_series(pen, &placed);
    draw_guides(pen, false);
    draw_references(pen, &frame, panel);
    placed.iter().for_each(|series| series.mark_misses(pen));
    draw_box(pen);
    frame.plot
}

/// Its level, and beside the paper's numbers a diagonal that shows where ours would equal them.
fn draw_references(pen: &mut Pen, frame: &Frame, panel: &Panel) {
    let (style, [low, high]) = (Style::plain(GREY).dashed(Dashes::Dashed), pen.view());
    if let Some(y) = level(panel).and_then(|level| frame.y.place(level)) {
        pen.line(&[(low.0, y), (high.0, y)], 0.6, style);
    }
    if panel.paper_x().is_some() && panel.x_scale == panel.y_scale {
        pen.line(&[(low.0, low.0), (high.0, high.0)], 0.6, style);
    }
}

fn level(panel: &Panel) -> Option<f64> {
    panel.level.or(is_speedup(panel.y_column()).then_some(1.0))
}

fn guided<'f>(facet: &'f Facet, direction: Direction) -> impl Iterator<Item = f64> + Clone + 'f {
    let guides = facet.guides.iter().filter(move |guide| guide.direction == direction);
    guides.flat_map(|guide| [Some(guide.value), guide.end]).flatten()
}

fn x_axis(theme: &Theme, facet: &Facet, places: &Places, rows: &[&Row]) -> Axis {
    if !places.categories.is_empty() {
        return Axis::categories(places.categories.iter().map(|value| theme.show(value)).collect());
    }
    let (panel, factor) = (facet.panel, theme.factor(places.column));
    let values =
        rows.iter().filter_map(|row| places.of(row)).chain(guided(facet, Direction::Vertical));
    let ends = rows.iter().filter_map(|row| places.interval(row)).flatten();
    let whole = Axis::around(values.clone().chain(ends), panel.x_scale, factor);
    Axis::around(values, panel.x_scale, factor)
        .towards(whole)
        .within(panel.x_range.map(|range| range.0), panel.x_scale)
}

fn y_axis(theme: &Theme, facet: &Facet, rows: Vec<&Row>) -> Axis {
    let (panel, traits) = (facet.panel, facet.panel.kind.traits());
    let factor = theme.factor(panel.y_column());
    let numbers = |columns: [&'static str; 2]| {
        rows.iter().flat_map(move |row| columns.map(|column| row.number(column))).flatten()
    };
    let diagonal = rows.iter().filter_map(|row| panel.paper_x().and(row.number(panel.x_column())));
    let marked = guided(facet, Direction::Horizontal)
        .chain(level(panel))
        .chain(traits.starts_at_zero.then_some(0.0));
    let values = numbers(["value", "paper"]).chain(marked).chain(diagonal);
    let mut axis =
        Axis::around(values.clone().chain(numbers(["low", "high"])), panel.y_scale, factor);
    if traits.is_joined {
        // One wild band must not flatten every curve.
        axis = Axis::around(values, panel.y_scale, factor).towards(axis);
    }
    if rows.iter().any(|row| row.number("value") == Some(0.0)) {
        axis = axis.with_zero();
    }
    axis.within(panel.y_range.map(|range| range.0), panel.y_scale)
}

fn draw_guide(pen: &mut Pen, frame: &Frame, guide: &Guide, style: Style) {
    let [low, high] = pen.view();
    let across = |value: f64| match guide.direction {
        Direction::Horizontal => frame.y.place(value).map(|y| [(low.0, y), (high.0, y)]),
        Direction::Vertical => frame.x.place(value).map(|x| [(x, low.1), (x, high.1)]),
    };
    match (across(guide.value), guide.end.and_then(across)) {
        (Some([from, _]), Some([_, to])) => pen.fill(&outline(from, to), BAND, 1.0),
        (Some(line), None) => pen.line(&line, 0.6, style),
        (None, _) => {}
    }
}
