//! Smooth shapes and text on a plotters bitmap, in a figure's own units.
//!
//! plotters does not smooth thick lines, so everything is drawn at twice the size and averaged down.
//! Its text ignores each glyph's side bearing, so glyphs are placed here.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use plotters::coord::Shift;
use plotters::prelude::{
    BitMapBackend, Color as _, DrawingArea, IntoDrawingArea, Polygon, RGBColor, Rectangle,
};

use super::color::Rgb;
use crate::error::{Error, Result};

/// Pixels of the PNG for each unit.
const RESOLUTION: f64 = 1.5;
const SCALE: f64 = 2.0 * RESOLUTION;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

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

    pub(super) fn outline(&self) -> [Point; 5] {
        [
            (self.left, self.top),
            (self.right(), self.top),
            (self.right(), self.bottom()),
            (self.left, self.bottom()),
            (self.left, self.top),
        ]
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

pub(super) struct Canvas<'b> {
    area: DrawingArea<BitMapBackend<'b>, Shift>,
}

/// The PNG of what `paint` draws on a white page.
pub(super) fn draw((width, height): Point, paint: impl FnOnce(&mut Canvas)) -> Result<Vec<u8>> {
    let (columns, rows) = ((width * RESOLUTION) as usize, (height * RESOLUTION) as usize);
    let mut large = vec![255; 12 * columns * rows];
    paint(&mut Canvas {
        area: BitMapBackend::with_buffer(&mut large, (2 * columns as u32, 2 * rows as u32))
            .into_drawing_area(),
    });

    let mut pixels = Vec::with_capacity(3 * columns * rows);
    for pair in large.chunks_exact(12 * columns) {
        let (upper, lower) = pair.split_at(6 * columns);
        for (upper, lower) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
            let mean = |k: usize| {
                ((u16::from(upper[k])
                    + u16::from(upper[k + 3])
                    + u16::from(lower[k])
                    + u16::from(lower[k + 3]))
                    / 4) as u8
            };
            pixels.extend_from_slice(&[mean(0), mean(1), mean(2)]);
        }
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgb);
    // Flat colours pack best as they are.
    encoder.set_filter(png::Filter::NoFilter);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .map_err(|error| Error::Run(error.to_string()))?;
    Ok(bytes)
}

/// Each glyph with its offset along the line, and the line's width, at a size in pixels.
fn glyphs(text: &str, size: f64) -> (Vec<ab_glyph::Glyph>, f64) {
    let font = FONT.as_scaled(size as f32);
    let (mut glyphs, mut offset) = (Vec::<ab_glyph::Glyph>::new(), 0.0);
    for letter in text.chars() {
        let mut glyph = font.scaled_glyph(letter);
        offset += glyphs.last().map_or(0.0, |previous| font.kern(previous.id, glyph.id));
        glyph.position.x = offset;
        offset += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, offset.into())
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    glyphs(text, size).1
}

/// The text, cut with an ellipsis if it is wider than `width`.
pub(super) fn fit(text: &str, size: f64, width: f64) -> String {
    let (glyphs, whole) = glyphs(text, size);
    let kept =
        glyphs.iter().filter(|glyph| f64::from(glyph.position.x) + 2.0 * size < width).count();
    if whole <= width { text.to_owned() } else { text.chars().take(kept).chain(['…']).collect() }
}

/// Breaks text into lines at its blanks.
pub(super) fn wrap(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().take(200) {
        match lines.last_mut().filter(|line| text_width(&format!("{line} {word}"), size) <= width) {
            Some(line) => *line = format!("{line} {word}"),
            None => lines.push(fit(word, size, width)),
        }
    }
    lines
}

fn pixel((x, y): Point) -> (i32, i32) {
    // plotters walks every scan line of a shape, also far off the page.
    ((x * SCALE).round().clamp(-1e3, 1e5) as i32, (y * SCALE).round().clamp(-1e3, 1e5) as i32)
}

// Drawing into memory cannot fail, so its results are dropped.
impl Canvas<'_> {
    pub(super) fn polygon(&mut self, corners: &[Point], Rgb(red, green, blue): Rgb, opacity: f64) {
        let corners: Vec<(i32, i32)> = corners.iter().copied().map(pixel).collect();
        _ = self.area.draw(&Polygon::new(corners, RGBColor(red, green, blue).mix(opacity)));
    }

    pub(super) fn fill(&mut self, rect: Rect, Rgb(red, green, blue): Rgb) {
        _ = self.area.draw(&Rectangle::new(
            [pixel((rect.left, rect.top)), pixel((rect.right(), rect.bottom()))],
            RGBColor(red, green, blue).filled(),
        ));
    }

    /// A line through `points`. `dashes` alternate the lengths of ink and gaps; none means solid.
    pub(super) fn line(&mut self, points: &[Point], width: f64, color: Rgb, dashes: &[f64]) {
        let (mut dash, mut left) = (0, dashes.first().copied().unwrap_or(f64::INFINITY));
        for pair in points.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let length = (to.0 - from.0).hypot(to.1 - from.1);
            if !(length > 0.0 && length < 1e5) {
                continue;
            }
            let along = ((to.0 - from.0) / length, (to.1 - from.1) / length);
            // plotters fills a polygon's border too, which adds a pixel.
            let half = (width - 1.0 / SCALE).max(0.0) / 2.0;
            let corner = |distance: f64, side: f64| {
                (
                    from.0 + along.0 * distance - along.1 * side,
                    from.1 + along.1 * distance + along.0 * side,
                )
            };
            let mut done = 0.0;
            while done < length {
                let step = left.min(length - done);
                if dash % 2 == 0 {
                    let (start, end) = (done - half / 2.0, done + step + half / 2.0);
                    self.polygon(
                        &[
                            corner(start, half),
                            corner(end, half),
                            corner(end, -half),
                            corner(start, -half),
                        ],
                        color,
                        1.0,
                    );
                }
                (done, left) = (done + step, left - step);
                if left <= 1e-9 {
                    dash += 1;
                    left = dashes[dash % dashes.len()];
                }
            }
        }
    }

    pub(super) fn text(
        &mut self,
        text: &str,
        anchor: Point,
        size: f64,
        align: Align,
        Rgb(red, green, blue): Rgb,
    ) {
        let ((glyphs, width), (x, y)) = (glyphs(text, size * SCALE), pixel(anchor));
        let start = match align {
            Align::Start => 0.0,
            Align::Centre | Align::Upward => -width / 2.0,
            Align::End | Align::UpwardEnd => -width,
        };
        for outline in glyphs.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            outline.draw(|column, row, coverage| {
                let along = (start + f64::from(corner.x)) as i32 + column as i32;
                let across = (0.3 * size * SCALE + f64::from(corner.y)) as i32 + row as i32;
                let place = if matches!(align, Align::Upward | Align::UpwardEnd) {
                    (x + across, y - along)
                } else {
                    (x + along, y + across)
                };
                if coverage > 0.02 {
                    _ = self.area.draw_pixel(
                        place,
                        &RGBColor(red, green, blue).mix(f64::from(coverage).min(1.0)),
                    );
                }
            });
        }
    }
}
