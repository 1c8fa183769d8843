//! A figure as SVG, with its font inside.

use base64::Engine;
use ot_records::text::markup;

use crate::plot::canvas::{Canvas, Point, Shape};
use crate::plot::color::Rgb;

pub(super) fn encode(canvas: &Canvas, font: &[u8]) -> String {
    let Canvas { width, height, .. } = canvas;
    let font = base64::prelude::BASE64_STANDARD.encode(font);
    let elements: Vec<String> =
        canvas.shapes.iter().map(|(shape, color)| element(shape, *color)).collect();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.2}pt" height="{height:.2}pt" viewBox="0 0 {width:.2} {height:.2}" font-family="figure, 'DejaVu Sans', sans-serif" text-rendering="geometricPrecision" stroke-linejoin="round">
<style>@font-face {{ font-family: figure; src: url(data:font/ttf;base64,{font}); }}</style>
<rect width="100%" height="100%" fill="#fff"/>
{}
</svg>
"##,
        elements.join("\n")
    )
}

fn element(shape: &Shape, Rgb(red, green, blue): Rgb) -> String {
    let color = format!("#{red:02x}{green:02x}{blue:02x}");
    match *shape {
        Shape::Polygon { ref corners, opacity } => {
            let opacity =
                if opacity < 1.0 { format!(r#" opacity="{opacity}""#) } else { String::new() };
            format!(r#"<polygon points="{}" fill="{color}"{opacity}/>"#, list(corners))
        }
        Shape::Disc { centre: (x, y), radius } => {
            format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" fill="{color}"/>"#)
        }
        Shape::Line { ref points, width, dashes } => {
            let dashes: Vec<String> = dashes.iter().map(f64::to_string).collect();
            let dashes = if dashes.is_empty() {
                String::new()
            } else {
                format!(r#" stroke-dasharray="{}""#, dashes.join(" "))
            };
            format!(
                r#"<polyline points="{}" fill="none" stroke="{color}" stroke-width="{width:.2}"{dashes}/>"#,
                list(points)
            )
        }
        Shape::Text { ref text, start: (x, y), size, upward } => {
            let turn = if upward {
                format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#)
            } else {
                String::new()
            };
            format!(
                r#"<text x="{x:.2}" y="{y:.2}" font-size="{size}" fill="{color}"{turn}>{}</text>"#,
                markup(text)
            )
        }
    }
}

fn list(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}
