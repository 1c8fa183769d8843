//! The box of a panel: room for its ticks and the names of its axes, and the chart that plotters draws in it.

use plotters::prelude::{Color, FontTransform, IntoFont, TRANSPARENT};

use super::axis::{Axis, Tick};
use super::canvas::{Align, Canvas, Point, line_height, pixels};
use super::color::{GREY, GRID, INK};
use super::font::{NORMAL, fit, text_width, wrap};
use super::pen::{Pen, Rect, Style, outline};

const LONGEST_TICK: f64 = 62.0;
const TICK_LENGTH: f64 = 1.8;

pub(super) struct Frame {
    area: Rect,
    pub(super) plot: Rect,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// The lines of the names of x and y; `None` if the axes are hidden.
    names: Option<[Vec<String>; 2]>,
    /// Whether the labels of the x ticks are too wide to stand side by side.
    upright_ticks: bool,
}

impl Frame {
    /// Leaves room in `area` for the ticks and names, unless there are none.
    pub(super) fn new(area: Rect, mut x: Axis, mut y: Axis, names: Option<[String; 2]>) -> Self {
        let Some([x_name, y_name]) = names else {
            let plot = Rect {
                left: area.left + 3.0,
                top: area.top + 2.0,
                width: area.width - 6.0,
                height: area.height - 6.0,
            };
            return Self { area, plot, x, y, names: None, upright_ticks: false };
        };
        let label_width = |tick: &Tick| text_width(&tick.label, NORMAL).min(LONGEST_TICK);
        let widest = |axis: &Axis| axis.ticks.iter().map(label_width).fold(0.0, f64::max);
        let y_lines = wrap(&y_name, NORMAL, area.height - 22.0, 2);
        let left = line_height(NORMAL) * y_lines.len() as f64 + widest(&y) + 8.0;
        let overhang = |tick: &Tick| {
            label_width(tick) / 2.0 - (1.0 - x.share(tick.place)) * (area.width - left)
        };
        let right = x.ticks.last().filter(|_| !x.is_categorical).map_or(0.0, overhang);
        let width = area.width - left - (right + 2.0).max(7.0);
        x.thin_ticks(|axis| is_crowded(axis, width, |label| text_width(label, NORMAL) + 3.0));
        let upright_ticks = is_crowded(&x, width, |label| text_width(label, NORMAL) + 3.0);
        let x_lines = wrap(&x_name, NORMAL, width + 14.0, 2);
        let ticks = if upright_ticks { widest(&x) } else { NORMAL };
        let height = area.height - ticks - line_height(NORMAL) * x_lines.len() as f64 - 14.0;
        y.thin_ticks(|axis| is_crowded(axis, height, |_| NORMAL + 0.5));
        let plot = Rect { left: area.left + left, top: area.top + 4.0, width, height };
        Self { area, plot, x, y, names: Some([x_lines, y_lines]), upright_ticks }
    }

    /// Widens one axis so that a unit is as long on both.
    pub(super) fn with_equal_aspect(mut self) -> Self {
        let Rect { width, height, .. } = self.plot;
        let unit = (self.x.span() / width).max(self.y.span() / height);
        (self.x, self.y) = (self.x.widened(unit * width), self.y.widened(unit * height));
        self.x.thin_ticks(|axis| is_crowded(axis, width, |label| text_width(label, NORMAL) + 3.0));
        self
    }

    pub(super) fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some((self.x.place(x)?, self.y.place(y)?))
    }

    /// Where a place lies on the canvas.
    pub(super) fn on_page(&self, (x, y): Point) -> Point {
        let plot = self.plot;
        (plot.left + self.x.share(x) * plot.width, plot.bottom() - self.y.share(y) * plot.height)
    }

    /// Draws its grid, ticks and names, and gives the pen for its data.
    pub(super) fn open(&self, canvas: &Canvas) -> Pen {
        let Self { area, plot, x, y, .. } = self;
        let room = (plot.left - area.left, area.bottom() - plot.bottom());
        let mut pen = Pen::chart(canvas, *plot, room, x.clone(), y.clone());
        let Some([x_lines, y_lines]) = &self.names else { return pen };

        let font = |turn| ("", NORMAL).into_font().transform(turn).color(&INK);
        let (turn, longest) = match self.upright_ticks {
            true => (FontTransform::Rotate270, LONGEST_TICK),
            false => (FontTransform::None, plot.width),
        };
        let x_label = |&place: &f64| fit(&x.label(place), NORMAL, longest);
        let y_label = |&place: &f64| fit(&y.label(place), NORMAL, LONGEST_TICK);
        let mut mesh = pen.0.configure_mesh();
        mesh.x_label_formatter(&x_label).x_label_style(font(turn));
        mesh.y_label_formatter(&y_label).y_label_style(font(FontTransform::None));
        mesh.bold_line_style(GRID.stroke_width(pixels(0.4) as u32)).light_line_style(TRANSPARENT);
        mesh.axis_style(GREY.stroke_width(pixels(0.5) as u32))
            .set_all_tick_mark_size(pixels(TICK_LENGTH));
        if x.is_categorical {
            mesh.disable_x_mesh();
        }
        _ = mesh.draw();
        // Numbers lie on the grid's lines, and categories between them.
        let [low, high] = pen.view();
        for between in x.ticks.iter().filter(|_| x.is_categorical).map(|tick| tick.place + 0.5) {
            pen.line(&[(between, low.1), (between, high.1)], 0.4, Style::plain(GRID));
        }

        let step = line_height(NORMAL);
        let top = area.bottom() - 4.0 - step * x_lines.len() as f64;
        canvas.lines(x_lines, (plot.centre().0, top), NORMAL, Align::Centre, INK);
        for (k, line) in y_lines.iter().enumerate() {
            let middle = plot.centre().1.max(area.top + text_width(line, NORMAL) / 2.0);
            canvas.text(
                line,
                (area.left + 2.0 + step * (k as f64 + 0.5), middle),
                NORMAL,
                Align::Upward,
                INK,
            );
        }
        pen
    }
}

pub(super) fn draw_box(pen: &mut Pen) {
    let [low, high] = pen.view();
    pen.line(&outline(low, high), 0.5, Style::plain(GREY));
}

/// Whether two neighbouring labels, which need so much room each, would touch on an axis of this length.
fn is_crowded(axis: &Axis, length: f64, room: impl Fn(&str) -> f64) -> bool {
    let touch = |pair: &[Tick]| {
        let distance = (axis.share(pair[1].place) - axis.share(pair[0].place)).abs() * length;
        distance < room(&pair[0].label).midpoint(room(&pair[1].label))
    };
    axis.ticks.windows(2).any(touch)
}
