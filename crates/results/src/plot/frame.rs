//! The box of a panel: its grid, ticks and axis names.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect, fit, text_width};
use super::color::{GREY, GRID, INK, Rgb};

pub(super) const TICK_SIZE: f64 = 13.0;
const NAME_SIZE: f64 = 14.5;
const LONGEST_TICK: f64 = 95.0;

pub(super) struct Frame {
    pub(super) plot: Rect,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// Whether the labels of the x ticks are too wide to stand side by side.
    upright_ticks: bool,
}

impl Frame {
    /// Leaves room in `area` for the ticks and names, unless the axes are `hidden`.
    pub(super) fn new(area: Rect, x: Axis, y: Axis, hidden: bool) -> Self {
        let widest = |axis: &Axis| {
            axis.ticks
                .iter()
                .map(|(_, label)| text_width(label, TICK_SIZE))
                .fold(0.0, f64::max)
                .min(LONGEST_TICK)
        };
        let left = if hidden { 14.0 } else { 34.0 + widest(&y).max(26.0) };
        let width = area.width - left - 18.0;
        let crowded = |pair: &[(f64, String)]| {
            let distance = x
                .share(pair[1].0)
                .zip(x.share(pair[0].0))
                .map_or(0.0, |(right, left)| (right - left) * width);
            distance
                < (text_width(&pair[0].1, TICK_SIZE) + text_width(&pair[1].1, TICK_SIZE)) / 2.0
                    + 4.0
        };
        let upright_ticks = x.ticks.windows(2).any(crowded);
        let below =
            if hidden { 12.0 } else { 38.0 + if upright_ticks { widest(&x) } else { TICK_SIZE } };
        Self {
            plot: Rect {
                left: area.left + left,
                top: area.top + 6.0,
                width,
                height: area.height - below - 6.0,
            },
            x,
            y,
            upright_ticks,
        }
    }

    /// Widens one axis so that a unit is as long on both.
    pub(super) fn with_equal_aspect(mut self) -> Self {
        let unit = (self.x.span() / self.plot.width).max(self.y.span() / self.plot.height);
        (self.x, self.y) =
            (self.x.widened(unit * self.plot.width), self.y.widened(unit * self.plot.height));
        self
    }

    pub(super) fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some((self.across(x)?, self.up(y)?))
    }

    pub(super) fn across(&self, x: f64) -> Option<f64> {
        Some(self.plot.left + self.x.share(x)? * self.plot.width)
    }

    pub(super) fn up(&self, y: f64) -> Option<f64> {
        Some(self.plot.bottom() - self.y.share(y)? * self.plot.height)
    }

    pub(super) fn draw_grid(&self, canvas: &mut Canvas) {
        for x in self.x.ticks.iter().filter_map(|tick| self.across(tick.0)) {
            canvas.line(&[(x, self.plot.top), (x, self.plot.bottom())], 0.7, GRID, &[]);
        }
        for y in self.y.ticks.iter().filter_map(|tick| self.up(tick.0)) {
            canvas.line(&[(self.plot.left, y), (self.plot.right(), y)], 0.7, GRID, &[]);
        }
    }

    pub(super) fn draw_axes(&self, canvas: &mut Canvas, area: Rect, x_name: &str, y_name: &str) {
        let plot = self.plot;
        let longest = if self.upright_ticks { LONGEST_TICK } else { plot.width };
        canvas.line(&plot.outline(), 0.9, GREY, &[]);
        for (x, label) in self.x.ticks.iter().filter_map(|(value, label)| {
            Some((self.across(*value)?, fit(label, TICK_SIZE, longest)))
        }) {
            canvas.line(&[(x, plot.bottom()), (x, plot.bottom() + 4.0)], 0.9, GREY, &[]);
            let (below, align) =
                if self.upright_ticks { (7.0, Align::UpwardEnd) } else { (13.0, Align::Centre) };
            canvas.text(&label, (x, plot.bottom() + below), TICK_SIZE, align, INK);
        }
        for (y, label) in
            self.y.ticks.iter().filter_map(|(value, label)| Some((self.up(*value)?, label)))
        {
            canvas.line(&[(plot.left - 4.0, y), (plot.left, y)], 0.9, GREY, &[]);
            canvas.text(label, (plot.left - 7.0, y), TICK_SIZE, Align::End, INK);
        }
        let mut name = |text: &str, room: f64, anchor: Point, align: Align| {
            let size = (NAME_SIZE * room / text_width(text, NAME_SIZE)).clamp(11.0, NAME_SIZE);
            canvas.text(&fit(text, size, room + 1.0), anchor, size, align, INK);
        };
        name(
            x_name,
            plot.width,
            (plot.left + plot.width / 2.0, area.bottom() - 19.0),
            Align::Centre,
        );
        name(
            y_name,
            plot.height + 30.0,
            (area.left + 15.0, plot.top + plot.height / 2.0),
            Align::Upward,
        );
    }

    pub(super) fn draw_level(&self, canvas: &mut Canvas, level: f64, color: Rgb, width: f64) {
        if let Some(y) = self.up(level) {
            canvas.line(
                &[(self.plot.left, y), (self.plot.right(), y)],
                width,
                color,
                super::style::DASHES[1],
            );
        }
    }
}
