//! A figure as pixels, drawn by plotters.
//!
//! plotters does not smooth thick lines, so everything is drawn at twice the size and averaged down.
//! Its text ignores each glyph's side bearing, so glyphs are placed here.

use ab_glyph::Font;
use ot_records::error::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::{BitMapBackend, Color, DrawingArea, IntoDrawingArea, Polygon, RGBAColor};

use crate::plot::canvas::{Canvas, Form, Point, Shape};
use crate::plot::font::{FONT, UNITS_PER_EM, advance};
use crate::plot::pen::regular_polygon;

/// Pixels of the PNG for each point, which is 288 to the inch.
const RESOLUTION: f64 = 4.0;
const SCALE: f64 = 2.0 * RESOLUTION;

pub(super) fn encode(canvas: &Canvas) -> Result<Vec<u8>> {
    let [columns, rows] =
        [canvas.width, canvas.height].map(|side| (side * RESOLUTION).round() as usize);
    let mut large = vec![255; 12 * columns * rows];
    let backend = BitMapBackend::with_buffer(&mut large, (2 * columns as u32, 2 * rows as u32));
    let painter = Painter(backend.into_drawing_area());
    canvas.shapes.borrow().iter().for_each(|shape| painter.draw(shape));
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

struct Painter<'b>(DrawingArea<BitMapBackend<'b>, Shift>);

fn pixel((x, y): Point) -> (i32, i32) {
    ((x * SCALE).round() as i32, (y * SCALE).round() as i32)
}

// Drawing into memory cannot fail, so its results are dropped.
impl Painter<'_> {
    fn draw(&self, Shape { form, points, color }: &Shape) {
        match *form {
            Form::Polygon => self.polygon(points, *color),
            Form::Disc { radius } => {
                self.polygon(&regular_polygon(points[0], radius, 20, 0.0), *color)
            }
            Form::Line { width } => {
                points.windows(2).for_each(|ends| self.segment(ends[0], ends[1], width, *color))
            }
            Form::Text { ref text, size, upward } => {
                self.text(text, points[0], size, upward, *color)
            }
        }
    }

    fn polygon(&self, corners: &[Point], color: RGBAColor) {
        _ = self
            .0
            .draw(&Polygon::new(corners.iter().copied().map(pixel).collect::<Vec<_>>(), color));
    }

    fn segment(&self, from: Point, to: Point, width: f64, color: RGBAColor) {
        // plotters fills a polygon's border too, which adds a pixel.
        let half = (width - 1.0 / SCALE).max(0.0) / 2.0;
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let along = ((to.0 - from.0) / length, (to.1 - from.1) / length);
        let corner = |(distance, side): (f64, f64)| {
            (
                from.0 + along.0 * distance - along.1 * side,
                from.1 + along.1 * distance + along.0 * side,
            )
        };
        let (start, end) = (-half / 2.0, length + half / 2.0);
        if length > 0.0 {
            self.polygon(
                &[(start, half), (end, half), (end, -half), (start, -half)].map(corner),
                color,
            );
        }
    }

    fn text(&self, text: &str, start: Point, size: f64, upward: bool, color: RGBAColor) {
        let (x, y) = pixel(start);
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
                    _ = self.0.draw_pixel(place, &color.mix(f64::from(coverage).min(1.0)));
                }
            });
        }
    }
}
