//! Lines, areas and markers as plotters' elements, in the coordinates of a chart and cut to its view.

use plotters::coord::ranged1d::Ranged;
use plotters::prelude::{
    Cartesian2d, ChartBuilder, ChartContext, Circle, Color, DashedLineSeries, EmptyElement,
    IntoDrawingArea, LineSeries, PathElement, Polygon, RGBColor,
};

use super::axis::Axis;
use super::canvas::{Canvas, PAGE, Point, pixels};
use crate::theme::{Dashes, Marker};

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Rect {
    pub(super) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub(super) fn centre(&self) -> Point {
        (self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    pub(super) fn outline(&self) -> [Point; 5] {
        outline((self.left, self.top), (self.right(), self.bottom()))
    }
}

/// Of the rectangle with these opposite corners.
pub(super) fn outline((left, top): Point, (right, bottom): Point) -> [Point; 5] {
    [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Style {
    pub(super) color: RGBColor,
    pub(super) dashes: Dashes,
    pub(super) marker: Marker,
}

impl Style {
    pub(super) const fn plain(color: RGBColor) -> Self {
        Self { color, dashes: Dashes::Solid, marker: Marker::Circle }
    }

    pub(super) const fn dashed(self, dashes: Dashes) -> Self {
        Self { dashes, ..self }
    }
}

/// Drawing on a canvas cannot fail, so plotters' results are dropped.
pub(super) struct Pen(pub(super) ChartContext<'static, Canvas, Cartesian2d<Axis, Axis>>);

impl Pen {
    /// A chart that fills `plot`, with so much room for the labels of its ticks on its left and below it.
    pub(super) fn chart(
        canvas: &Canvas,
        plot: Rect,
        (left, below): Point,
        x: Axis,
        y: Axis,
    ) -> Self {
        let corner = (pixels(plot.left - left), pixels(plot.top));
        let size = (pixels(plot.width + left).max(2), pixels(plot.height + below).max(2));
        let area = canvas.clone().into_drawing_area().shrink(corner, size);
        let mut builder = ChartBuilder::on(&area);
        builder.y_label_area_size(pixels(left)).x_label_area_size(pixels(below));
        Self(builder.build_cartesian_2d(x, y).expect("a chart without a caption is always built"))
    }

    /// Its coordinates are the canvas's own.
    pub(super) fn on_page(canvas: &Canvas) -> Self {
        let page = Rect { left: 0.0, top: 0.0, width: PAGE, height: PAGE };
        Self::chart(canvas, page, (0.0, 0.0), Axis::bare(0.0, PAGE), Axis::bare(PAGE, 0.0))
    }

    /// The low and the high corner of what it shows.
    pub(super) fn view(&self) -> [Point; 2] {
        let coordinates = self.0.as_coord_spec();
        let (x, y) = (coordinates.x_spec().range(), coordinates.y_spec().range());
        [(x.start.min(x.end), y.start.min(y.end)), (x.start.max(x.end), y.start.max(y.end))]
    }

    pub(super) fn shows(&self, (x, y): Point) -> bool {
        let [low, high] = self.view();
        (low.0..=high.0).contains(&x) && (low.1..=high.1).contains(&y)
    }

    /// The part of a polygon that it shows, by Sutherland and Hodgman's method. plotters would move the corners instead.
    pub(super) fn clip(&self, corners: &[Point]) -> Vec<Point> {
        let [low, high] = self.view();
        let sides: [&dyn Fn(Point) -> f64; 4] =
            [&|(x, _)| x - low.0, &|(x, _)| high.0 - x, &|(_, y)| y - low.1, &|(_, y)| high.1 - y];
        let cut = |corners: Vec<Point>, depth: &dyn Fn(Point) -> f64| {
            let mut kept = Vec::new();
            for (k, &from) in corners.iter().enumerate() {
                let to = corners[(k + 1) % corners.len()];
                kept.extend((depth(from) >= 0.0).then_some(from));
                let share = depth(from) / (depth(from) - depth(to));
                if share > 0.0 && share < 1.0 {
                    kept.push((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)));
                }
            }
            kept
        };
        sides.into_iter().fold(corners.to_vec(), cut)
    }

    pub(super) fn fill(&mut self, corners: &[Point], color: RGBColor, opacity: f64) {
        let polygon = Polygon::new(self.clip(corners), color.mix(opacity));
        _ = self.0.draw_series([polygon]);
    }

    pub(super) fn line(&mut self, points: &[Point], width: f64, style: Style) {
        let parts = if points.iter().all(|&point| self.shows(point)) {
            vec![points.to_vec()]
        } else {
            points.windows(2).map(|ends| self.clip(ends)).map(|part| farthest_pair(&part)).collect()
        };
        let stroke = style.color.stroke_width(pixels(width) as u32);
        for part in parts {
            _ = match style.dashes.lengths().map(|lengths| lengths.map(pixels)) {
                None => self.0.draw_series(LineSeries::new(part, stroke)),
                Some([ink, gap]) => {
                    self.0.draw_series(DashedLineSeries::new(part, ink, gap, stroke))
                }
            };
        }
    }

    pub(super) fn marker(&mut self, centre: Point, radius: f64, style: Style, is_hollow: bool) {
        // The sizes even out the areas.
        let (corners, turn, size) = match style.marker {
            _ if !self.shows(centre) => return,
            Marker::None => return,
            Marker::Circle => (16, 0.0, 1.0),
            Marker::Square => (4, 0.125, 1.2),
            Marker::Triangle => (3, 0.75, 1.4),
            Marker::Diamond => (4, 0.0, 1.3),
            Marker::DownTriangle => (3, 0.25, 1.4),
            Marker::Pentagon => (5, 0.75, 1.15),
        };
        let outline = regular_polygon((0.0, 0.0), radius * size, corners, turn);
        let outline: Vec<_> = outline.into_iter().map(|(x, y)| (pixels(x), pixels(y))).collect();
        let (at, color) = (EmptyElement::at(centre), style.color);
        _ = match style.marker {
            _ if is_hollow => self.0.draw_series([
                at + PathElement::new(outline, color.stroke_width(pixels(0.6) as u32))
            ]),
            Marker::Circle => {
                self.0.draw_series([Circle::new(centre, pixels(radius), color.filled())])
            }
            _ => self.0.draw_series([at + Polygon::new(outline, color)]),
        };
    }

    /// It marks a run that failed or missed its accuracy.
    pub(super) fn cross(&mut self, centre: Point, color: RGBColor) {
        let arm = pixels(2.4);
        let stroke = |slope: i32| {
            PathElement::new([(-arm, -slope), (arm, slope)], color.stroke_width(pixels(0.7) as u32))
        };
        let cross =
            self.shows(centre).then(|| EmptyElement::at(centre) + stroke(arm) + stroke(-arm));
        _ = self.0.draw_series(cross);
    }
}

/// The ends of points that lie on one segment.
fn farthest_pair(points: &[Point]) -> Vec<Point> {
    let order = |p: &Point, q: &Point| p.0.total_cmp(&q.0).then(p.1.total_cmp(&q.1));
    points
        .iter()
        .copied()
        .min_by(order)
        .into_iter()
        .chain(points.iter().copied().max_by(order))
        .collect()
}

/// The corners of a regular polygon, the first of which is `turn` turns from the right, and comes again last.
pub(super) fn regular_polygon(centre: Point, radius: f64, corners: usize, turn: f64) -> Vec<Point> {
    let corner = |k: usize| {
        let (sine, cosine) = (std::f64::consts::TAU * (turn + k as f64 / corners as f64)).sin_cos();
        (centre.0 + radius * cosine, centre.1 + radius * sine)
    };
    (0..=corners).map(corner).collect()
}
