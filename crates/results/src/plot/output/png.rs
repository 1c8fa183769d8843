//! A figure as pixels, drawn by plotters.
//!
//! plotters does not smooth thick lines, so everything is drawn at twice the size and averaged down.
//! Its text ignores each glyph's side bearing, so glyphs are placed here.

use ab_glyph::Font;
use ot_records::error::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::{
    BitMapBackend, Color as _, DrawingArea, IntoDrawingArea, Polygon, RGBColor,
};

use crate::plot::canvas::{Canvas, Point, Shape, regular_polygon};
use crate::plot::color::Rgb;
use crate::plot::font::{FONT, UNITS_PER_EM, advance};

/// Pixels of the PNG for each point, which is 288 to the inch.
const RESOLUTION: f64 = 4.0;
const SCALE: f64 = 2.0 * RESOLUTION;

/// The parts below each other, on white.
pub(super) fn encode(width: f64, parts: &[&Canvas]) -> Result<Vec<u8>> {
    let height: f64 = parts.iter().map(|part| part.height).sum();
    let (columns, rows) = ((width * RESOLUTION) as usize, (height * RESOLUTION) as usize);
    let mut large = vec![255; 12 * columns * rows];
    let backend = BitMapBackend::with_buffer(&mut large, (2 * columns as u32, 2 * rows as u32));
    let mut painter = Painter { area: backend.into_drawing_area(), top: 0.0 };
    for part in parts {
        part.shapes.iter().for_each(|(shape, color)| painter.draw(shape, *color));
        painter.top += part.height;
    }
    drop(painter);

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgb);
    // Flat colours pack best as they are.
    encoder.set_filter(png::Filter::NoFilter);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&halved(&large, columns)));
    written.map_err(|error| Error::Run(error.to_string()))?;
    Ok(bytes)
}

/// The mean of each square of four pixels.
fn halved(large: &[u8], columns: usize) -> Vec<u8> {
    let mut pixels = Vec::with_capacity(large.len() / 4);
    for pair in large.chunks_exact(12 * columns) {
        let (upper, lower) = pair.split_at(6 * columns);
        for (upper, lower) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
            let sum = |row: &[u8; 6], k: usize| u16::from(row[k]) + u16::from(row[k + 3]);
            let mean = |k: usize| ((sum(upper, k) + sum(lower, k)) / 4) as u8;
            pixels.extend_from_slice(&[mean(0), mean(1), mean(2)]);
        }
    }
    pixels
}

struct Painter<'b> {
    area: DrawingArea<BitMapBackend<'b>, Shift>,
    /// Where the part that is being drawn starts.
    top: f64,
}

// Drawing into memory cannot fail, so its results are dropped.
impl Painter<'_> {
    fn draw(&self, shape: &Shape, Rgb(red, green, blue): Rgb) {
        let color = RGBColor(red, green, blue);
        match *shape {
            Shape::Polygon { ref corners, opacity } => self.polygon(corners, color, opacity),
            Shape::Disc { centre, radius } => {
                self.polygon(&regular_polygon(centre, radius, 20, 0.0), color, 1.0)
            }
            Shape::Line { ref points, width, dashes } => self.line(points, width, color, dashes),
            Shape::Text { ref text, start, size, upward } => {
                self.text(text, start, size, upward, color)
            }
        }
    }

    fn pixel(&self, (x, y): Point) -> (i32, i32) {
        // plotters walks every scan line of a shape, also far off the page.
        let scaled = |place: f64| (place * SCALE).round().clamp(-1e3, 1e5) as i32;
        (scaled(x), scaled(y + self.top))
    }

    fn polygon(&self, corners: &[Point], color: RGBColor, opacity: f64) {
        let corners: Vec<(i32, i32)> = corners.iter().map(|&corner| self.pixel(corner)).collect();
        _ = self.area.draw(&Polygon::new(corners, color.mix(opacity)));
    }

    fn line(&self, points: &[Point], width: f64, color: RGBColor, dashes: &[f64]) {
        // plotters fills a polygon's border too, which adds a pixel.
        let half = (width - 1.0 / SCALE).max(0.0) / 2.0;
        let (mut dash, mut left) = (0, dashes.first().copied().unwrap_or(f64::INFINITY));
        for pair in points.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let length = (to.0 - from.0).hypot(to.1 - from.1);
            if !(length > 0.0 && length < 1e5) {
                continue;
            }
            let along = ((to.0 - from.0) / length, (to.1 - from.1) / length);
            let corner = |(distance, side): (f64, f64)| {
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
                        &[(start, half), (end, half), (end, -half), (start, -half)].map(corner),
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

    fn text(&self, text: &str, start: Point, size: f64, upward: bool, color: RGBColor) {
        let (x, y) = self.pixel(start);
        // ab_glyph's scale is the height of a line, not of an em.
        let scale = (size * SCALE / UNITS_PER_EM) as f32 * FONT.height_unscaled();
        let mut offset = 0.0;
        for letter in text.chars() {
            let glyph = FONT.glyph_id(letter).with_scale_and_position(scale, (offset as f32, 0.0));
            offset += advance(letter) * size * SCALE;
            let Some(outline) = FONT.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|column, row, coverage| {
                let (along, across) =
                    (corner.x as i32 + column as i32, corner.y as i32 + row as i32);
                let place = if upward { (x + across, y - along) } else { (x + along, y + across) };
                if coverage > 0.02 {
                    _ = self.area.draw_pixel(place, &color.mix(f64::from(coverage).min(1.0)));
                }
            });
        }
    }
}
