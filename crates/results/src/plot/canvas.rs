//! The description of a figure, from which each format is made. Lengths are in points of the printed page.

use std::collections::BTreeSet;

use super::color::Rgb;
use super::font::{BASELINE, drawable, text_width};

pub(super) type Point = (f64, f64);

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
        let (left, top, right, bottom) = (self.left, self.top, self.right(), self.bottom());
        [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    }

    pub(super) fn contains(&self, (x, y): Point) -> bool {
        (self.left..=self.right()).contains(&x) && (self.top..=self.bottom()).contains(&y)
    }

    /// The part of a polygon that lies inside, by Sutherland and Hodgman's method.
    pub(super) fn clip(&self, corners: &[Point]) -> Vec<Point> {
        let sides: [&dyn Fn(Point) -> f64; 4] = [
            &|(x, _)| x - self.left,
            &|(x, _)| self.right() - x,
            &|(_, y)| y - self.top,
            &|(_, y)| self.bottom() - y,
        ];
        let cut = |corners: Vec<Point>, depth: &dyn Fn(Point) -> f64| {
            let mut kept = Vec::new();
            for (k, &from) in corners.iter().enumerate() {
                let to = corners[(k + 1) % corners.len()];
                kept.extend((depth(from) >= 0.0).then_some(from));
                if depth(from) * depth(to) < 0.0 {
                    let share = depth(from) / (depth(from) - depth(to));
                    kept.push((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)));
                }
            }
            kept
        };
        sides.into_iter().fold(corners.to_vec(), cut)
    }
}

/// Where text lies relative to its anchor, which is always at half its height.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Align {
    Start,
    Centre,
    End,
    /// Centred, and read from the bottom up.
    Upward,
    /// Read from the bottom up, ending at the anchor.
    UpwardEnd,
}

pub(super) enum Shape {
    Polygon {
        corners: Vec<Point>,
        opacity: f64,
    },
    Disc {
        centre: Point,
        radius: f64,
    },
    /// `dashes` alternate the lengths of ink and gaps; none means solid.
    Line {
        points: Vec<Point>,
        width: f64,
        dashes: &'static [f64],
    },
    /// `start` is where its baseline starts.
    Text {
        text: String,
        start: Point,
        size: f64,
        upward: bool,
    },
}

#[derive(Default)]
pub(super) struct Canvas {
    pub(super) width: f64,
    pub(super) height: f64,
    /// From the bottom up.
    pub(super) shapes: Vec<(Shape, Rgb)>,
}

impl Canvas {
    pub(super) fn polygon(&mut self, corners: &[Point], color: Rgb, opacity: f64) {
        if corners.len() > 2 {
            self.shapes.push((Shape::Polygon { corners: corners.to_vec(), opacity }, color));
        }
    }

    pub(super) fn fill(&mut self, rect: Rect, color: Rgb) {
        self.polygon(&rect.outline()[..4], color, 1.0);
    }

    pub(super) fn disc(&mut self, centre: Point, radius: f64, color: Rgb) {
        self.shapes.push((Shape::Disc { centre, radius }, color));
    }

    pub(super) fn line(
        &mut self,
        points: &[Point],
        width: f64,
        color: Rgb,
        dashes: &'static [f64],
    ) {
        if points.len() > 1 {
            self.shapes.push((Shape::Line { points: points.to_vec(), width, dashes }, color));
        }
    }

    pub(super) fn text(&mut self, text: &str, (x, y): Point, size: f64, align: Align, color: Rgb) {
        let text: String = text.chars().map(drawable).collect();
        let before = match align {
            Align::Start => 0.0,
            Align::Centre | Align::Upward => text_width(&text, size) / 2.0,
            Align::End | Align::UpwardEnd => text_width(&text, size),
        };
        let upward = matches!(align, Align::Upward | Align::UpwardEnd);
        let below = BASELINE * size;
        let start = if upward { (x + below, y + before) } else { (x - before, y + below) };
        if !text.is_empty() {
            self.shapes.push((Shape::Text { text, start, size, upward }, color));
        }
    }

    /// Lines of text from `top` down; returns their height.
    pub(super) fn lines(
        &mut self,
        lines: &[String],
        (x, top): Point,
        size: f64,
        align: Align,
        color: Rgb,
    ) -> f64 {
        for (k, line) in lines.iter().enumerate() {
            self.text(line, (x, top + line_height(size) * (k as f64 + 0.5)), size, align, color);
        }
        line_height(size) * lines.len() as f64
    }

    /// The letters of its texts, and a blank.
    pub(super) fn letters(&self) -> BTreeSet<char> {
        let mut letters = BTreeSet::from([' ']);
        for (shape, _) in &self.shapes {
            if let Shape::Text { text, .. } = shape {
                letters.extend(text.chars());
            }
        }
        letters
    }
}

pub(super) fn line_height(size: f64) -> f64 {
    1.2 * size
}

/// The corners of a regular polygon, the first of which is `turn` turns from the right, and comes again last.
pub(super) fn regular_polygon(centre: Point, radius: f64, corners: usize, turn: f64) -> Vec<Point> {
    let corner = |k: usize| {
        let (sine, cosine) = (std::f64::consts::TAU * (turn + k as f64 / corners as f64)).sin_cos();
        (centre.0 + radius * cosine, centre.1 + radius * sine)
    };
    (0..=corners).map(corner).collect()
}
