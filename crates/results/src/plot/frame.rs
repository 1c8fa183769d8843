//! The box of a panel: its grid, ticks, axis names and guides.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Point, Rect, line_height};
use super::color::{GREY, GRID, INK, Rgb, WHITE};
use super::font::{fit, text_width, wrap};
use super::style::DASHES;
use crate::guides::{Direction, Guide};

pub(super) const TICK_SIZE: f64 = 8.0;
pub(super) const NOTE_SIZE: f64 = 7.0;
const NAME_SIZE: f64 = 8.0;
const LONGEST_TICK: f64 = 62.0;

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
    pub(super) fn new(area: Rect, mut x: Axis, y: Axis, names: Option<[&str; 2]>) -> Self {
        let Some([x_name, y_name]) = names else {
            let plot = Rect {
                left: area.left + 3.0,
                top: area.top + 2.0,
                width: area.width - 6.0,
                height: area.height - 6.0,
            };
            return Self { area, plot, x, y, names: None, upright_ticks: false };
        };
        let widest = |axis: &Axis| {
            axis.ticks
                .iter()
                .map(|(_, label)| text_width(label, TICK_SIZE))
                .fold(0.0, f64::max)
                .min(LONGEST_TICK)
        };
        let y_lines = wrap(y_name, NAME_SIZE, area.height - 22.0, 2);
        let left = line_height(NAME_SIZE) * y_lines.len() as f64 + widest(&y) + 8.0;
        let width = area.width - left - 9.0;
        x.thin_ticks(|axis| is_crowded(axis, width));
        let upright_ticks = is_crowded(&x, width);
        let x_lines = wrap(x_name, NAME_SIZE, width + 16.0, 2);
        let ticks = if upright_ticks { widest(&x) } else { TICK_SIZE };
        let below = ticks + line_height(NAME_SIZE) * x_lines.len() as f64 + 10.0;
        let plot = Rect {
            left: area.left + left,
            top: area.top + 4.0,
            width,
            height: area.height - below - 4.0,
        };
        Self { area, plot, x, y, names: Some([x_lines, y_lines]), upright_ticks }
    }

    /// Widens one axis so that a unit is as long on both.
    pub(super) fn with_equal_aspect(mut self) -> Self {
        let unit = (self.x.span() / self.plot.width).max(self.y.span() / self.plot.height);
        self.x = self.x.widened(unit * self.plot.width);
        self.y = self.y.widened(unit * self.plot.height);
        self.x.thin_ticks(|axis| is_crowded(axis, self.plot.width));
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

    /// Categories lie between its lines, and numbers on them.
    pub(super) fn draw_grid(&self, canvas: &mut Canvas) {
        let offset = if self.x.is_categorical() { 0.5 } else { 0.0 };
        for x in self.x.ticks.iter().filter_map(|tick| self.across(tick.0 + offset)) {
            canvas.line(&[(x, self.plot.top), (x, self.plot.bottom())], 0.4, GRID, &[]);
        }
        for y in self.y.ticks.iter().filter_map(|tick| self.up(tick.0)) {
            canvas.line(&[(self.plot.left, y), (self.plot.right(), y)], 0.4, GRID, &[]);
        }
    }

    pub(super) fn draw_box(&self, canvas: &mut Canvas) {
        canvas.line(&self.plot.outline(), 0.5, GREY, &[]);
    }

    pub(super) fn draw_axes(&self, canvas: &mut Canvas) {
        let Some([x_lines, y_lines]) = &self.names else { return };
        let plot = self.plot;
        self.draw_box(canvas);
        for (value, label) in &self.x.ticks {
            let Some(x) = self.across(*value) else { continue };
            canvas.line(&[(x, plot.bottom()), (x, plot.bottom() + 2.0)], 0.5, GREY, &[]);
            if self.upright_ticks {
                let label = fit(label, TICK_SIZE, LONGEST_TICK);
                canvas.text(&label, (x, plot.bottom() + 4.0), TICK_SIZE, Align::UpwardEnd, INK);
            } else {
                let label = fit(label, TICK_SIZE, plot.width);
                let x = x.min(self.area.right() - text_width(&label, TICK_SIZE) / 2.0);
                canvas.text(&label, (x, plot.bottom() + 8.0), TICK_SIZE, Align::Centre, INK);
            }
        }
        for (value, label) in &self.y.ticks {
            let Some(y) = self.up(*value) else { continue };
            canvas.line(&[(plot.left - 2.0, y), (plot.left, y)], 0.5, GREY, &[]);
            canvas.text(label, (plot.left - 3.5, y), TICK_SIZE, Align::End, INK);
        }
        let step = line_height(NAME_SIZE);
        let top = self.area.bottom() - 4.0 - step * x_lines.len() as f64;
        canvas.lines(x_lines, (plot.centre().0, top), NAME_SIZE, Align::Centre, INK);
        for (k, line) in y_lines.iter().enumerate() {
            let y = plot.centre().1.max(self.area.top + text_width(line, NAME_SIZE) / 2.0);
            canvas.text(
                line,
                (self.area.left + 2.0 + step * (k as f64 + 0.5), y),
                NAME_SIZE,
                Align::Upward,
                INK,
            );
        }
    }

    pub(super) fn draw_level(&self, canvas: &mut Canvas, level: f64, color: Rgb, width: f64) {
        if let Some(y) = self.up(level) {
            canvas.line(&[(self.plot.left, y), (self.plot.right(), y)], width, color, DASHES[1]);
        }
    }

    /// Its label goes where it covers the fewest of the `taken` points, which it then adds to.
    pub(super) fn draw_guide(
        &self,
        canvas: &mut Canvas,
        Guide { direction, value, label }: &Guide,
        taken: &mut Vec<Point>,
    ) {
        let plot = self.plot;
        let is_upright = *direction == Direction::Vertical;
        let Some(place) = (if is_upright { self.across(*value) } else { self.up(*value) }) else {
            return;
        };
        let (start, room) =
            if is_upright { (plot.top, plot.height) } else { (plot.left, plot.width) };
        let at =
            |along: f64, across: f64| if is_upright { (across, along) } else { (along, across) };
        canvas.line(&[at(start, place), at(start + room, place)], 0.7, INK, DASHES[2]);

        let label = fit(label, NOTE_SIZE, room - 4.0);
        let length = text_width(&label, NOTE_SIZE);
        let (width, height) = at(length, NOTE_SIZE + 1.0);
        let spot = |(share, side): (f64, f64)| {
            let (left, top) = at(start + 2.0 + share * (room - 4.0 - length), place + side);
            Rect { left, top, width, height }
        };
        let spots = [0.0, 1.0, 0.5]
            .into_iter()
            .flat_map(|share| [(share, -NOTE_SIZE - 2.0), (share, 1.0)])
            .map(spot);
        let is_inside = |spot: &Rect| spot.outline().iter().all(|&corner| plot.contains(corner));
        let covered = |spot: &Rect| taken.iter().filter(|&&point| spot.contains(point)).count();
        let Some(best) = spots.filter(is_inside).min_by_key(covered) else { return };
        canvas.polygon(&best.outline()[..4], WHITE, 0.6);
        canvas.text(
            &label,
            best.centre(),
            NOTE_SIZE,
            if is_upright { Align::Upward } else { Align::Centre },
            INK,
        );
        let middle = if is_upright { best.centre().0 } else { best.centre().1 };
        let first = if is_upright { best.top } else { best.left };
        taken.extend((0..500).map(|k| at(first + length * f64::from(k) / 500.0, middle)));
    }
}

/// Whether two neighbouring labels would touch on an axis of this length.
fn is_crowded(axis: &Axis, length: f64) -> bool {
    let touch = |pair: &[(f64, String)]| {
        let shares = axis.share(pair[1].0).zip(axis.share(pair[0].0));
        let distance = shares.map_or(0.0, |(right, left)| (right - left) * length);
        distance
            < (text_width(&pair[0].1, TICK_SIZE) + text_width(&pair[1].1, TICK_SIZE)) / 2.0 + 3.0
    };
    axis.ticks.windows(2).any(touch)
}
