//! A figure as SVG, with its font inside.

use base64::Engine;
use ot_records::text::{markup, significant};
use plotters::style::RGBAColor;

use crate::plot::canvas::{Canvas, Form, Shape};

pub(super) fn encode(canvas: &Canvas, font: &[u8]) -> String {
    let Canvas { width, height, .. } = canvas;
    let font = base64::prelude::BASE64_STANDARD.encode(font);
    let elements: Vec<String> = canvas.shapes.borrow().iter().map(element).collect();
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

fn element(Shape { form, points, color }: &Shape) -> String {
    let RGBAColor(red, green, blue, opacity) = *color;
    let color = format!("#{red:02x}{green:02x}{blue:02x}");
    let list =
        || points.iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ");
    let (x, y) = points[0];
    match *form {
        Form::Polygon if opacity < 1.0 => {
            format!(r#"<polygon points="{}" fill="{color}" opacity="{opacity}"/>"#, list())
        }
        Form::Polygon => format!(r#"<polygon points="{}" fill="{color}"/>"#, list()),
        Form::Disc { radius } => {
            format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" fill="{color}"/>"#)
        }
        Form::Line { width } => format!(
            r#"<polyline points="{}" fill="none" stroke="{color}" stroke-width="{width:.2}"/>"#,
            list()
        ),
        Form::Text { ref text, size, upward } => {
            let turn = if upward {
                format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#)
            } else {
                String::new()
            };
            let (size, text) = (significant(size, 3), markup(text));
            format!(
                r#"<text x="{x:.2}" y="{y:.2}" font-size="{size}" fill="{color}"{turn}>{text}</text>"#
            )
        }
    }
}
