//! The description of a figure, from which each format is made: a list of shapes, and a backend of plotters.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::rc::Rc;

use plotters::style::{Color, RGBAColor, RGBColor};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};

use super::font::{BASELINE, drawable, text_width};

/// In points of the printed page, as all lengths here are.
pub(super) type Point = (f64, f64);

/// plotters counts in whole pixels, so those are made too small to see.
const PIXELS_PER_POINT: f64 = 100.0;
/// A canvas grows as it is drawn on, so plotters is told of a page that is large enough for any.
pub(super) const PAGE: f64 = 1e5;

pub(super) fn pixels(length: f64) -> i32 {
    (length * PIXELS_PER_POINT).round() as i32
}

fn point((x, y): BackendCoord) -> Point {
    (f64::from(x) / PIXELS_PER_POINT, f64::from(y) / PIXELS_PER_POINT)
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

#[derive(Clone)]
pub(super) enum Form {
    Polygon,
    Disc {
        radius: f64,
    },
    Line {
        width: f64,
    },
    /// Its one point is where its baseline starts.
    Text {
        text: String,
        size: f64,
        upward: bool,
    },
}

#[derive(Clone)]
pub(super) struct Shape {
    pub(super) form: Form,
    pub(super) points: Vec<Point>,
    pub(super) color: RGBAColor,
}

/// Its clones draw on the same shapes.
#[derive(Clone, Default)]
pub(super) struct Canvas {
    pub(super) width: f64,
    pub(super) height: f64,
    /// From the bottom up.
    pub(super) shapes: Rc<RefCell<Vec<Shape>>>,
}

impl Canvas {
    pub(super) fn new(width: f64) -> Self {
        Self { width, ..Self::default() }
    }

    pub(super) fn text(&self, text: &str, (x, y): Point, size: f64, align: Align, color: RGBColor) {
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
            let form = Form::Text { text, size, upward };
            self.shapes.borrow_mut().push(Shape {
                form,
                points: vec![start],
                color: color.to_rgba(),
            });
        }
    }

    /// Lines of text from `top` down; returns their height.
    pub(super) fn lines(
        &self,
        lines: &[String],
        (x, top): Point,
        size: f64,
        align: Align,
        color: RGBColor,
    ) -> f64 {
        for (k, line) in lines.iter().enumerate() {
            self.text(line, (x, top + line_height(size) * (k as f64 + 0.5)), size, align, color);
        }
        line_height(size) * lines.len() as f64
    }

    /// Adds the shapes of another canvas, enlarged by `scale`, with its corner at a point.
    pub(super) fn paste(&self, other: &Self, (left, top): Point, scale: f64) {
        for mut shape in other.shapes.borrow().iter().cloned() {
            shape
                .points
                .iter_mut()
                .for_each(|(x, y)| (*x, *y) = (left + scale * *x, top + scale * *y));
            match &mut shape.form {
                Form::Disc { radius: length }
                | Form::Line { width: length }
                | Form::Text { size: length, .. } => *length *= scale,
                Form::Polygon => {}
            }
            self.shapes.borrow_mut().push(shape);
        }
    }

    /// The letters of its texts, and a blank.
    pub(super) fn letters(&self) -> BTreeSet<char> {
        let mut letters = BTreeSet::from([' ']);
        for shape in self.shapes.borrow().iter() {
            if let Form::Text { text, .. } = &shape.form {
                letters.extend(text.chars());
            }
        }
        letters
    }

    fn add(
        &self,
        form: Form,
        corners: impl IntoIterator<Item = BackendCoord>,
        color: BackendColor,
    ) -> Drawn {
        let points: Vec<Point> = corners.into_iter().map(point).collect();
        let BackendColor { rgb: (red, green, blue), alpha } = color;
        if alpha > 0.0 && (points.len() > 1 || matches!(form, Form::Disc { .. })) {
            self.shapes.borrow_mut().push(Shape {
                form,
                points,
                color: RGBAColor(red, green, blue, alpha),
            });
        }
        Ok(())
    }
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

impl DrawingBackend for Canvas {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (pixels(PAGE) as u32, pixels(PAGE) as u32)
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, centre: BackendCoord, color: BackendColor) -> Drawn {
        self.draw_circle(centre, 1, &color, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        self.add(
            Form::Line { width: f64::from(style.stroke_width()) / PIXELS_PER_POINT },
            path,
            style.color(),
        )
    }

    /// Only filled circles are drawn as such.
    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        _: bool,
    ) -> Drawn {
        self.add(
            Form::Disc { radius: f64::from(radius) / PIXELS_PER_POINT },
            [centre],
            style.color(),
        )
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Drawn {
        self.add(Form::Polygon, corners, style.color())
    }

    /// The labels of ticks come this way: left of a panel, or hanging below it.
    fn draw_text<T: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &T,
        anchor: BackendCoord,
    ) -> Drawn {
        let (size, (x, y), (red, green, blue)) = (style.size(), point(anchor), style.color().rgb);
        let (y, align) = match (style.transform(), style.anchor().h_pos, style.anchor().v_pos) {
            (FontTransform::Rotate270, ..) => (y, Align::UpwardEnd),
            (_, _, VPos::Top) => (y + size / 2.0, Align::Centre),
            (_, HPos::Right, _) => (y, Align::End),
            _ => (y, Align::Start),
        };
        self.text(text, (x, y), size, align, RGBColor(red, green, blue));
        Ok(())
    }
}

pub(super) fn line_height(size: f64) -> f64 {
    1.2 * size
}
