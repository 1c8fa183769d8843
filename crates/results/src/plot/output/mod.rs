//! A figure's description in each of its formats.

mod pdf;
mod png;
mod svg;

use ot_records::error::Result;

use super::canvas::{Align, Canvas};
use super::color::INK;
use super::font::{subset, wrap};

const TITLE_SIZE: f64 = 9.5;

pub struct Picture {
    pub png: Vec<u8>,
    pub svg: String,
    pub pdf: Vec<u8>,
    /// In points.
    pub(crate) width: f64,
}

impl Picture {
    /// Only the PNG shows the title, since in print that belongs to the caption.
    pub(super) fn new(title: Option<&str>, figure: &Canvas) -> Result<Self> {
        let titled = Canvas::new(figure.width);
        let top = title.map_or(0.0, |title| {
            let lines = wrap(title, TITLE_SIZE, figure.width - 8.0, 4);
            6.0 + titled.lines(&lines, (figure.width / 2.0, 4.0), TITLE_SIZE, Align::Centre, INK)
        });
        titled.paste(figure, (0.0, top), 1.0);
        let font = subset(&figure.letters())?;
        Ok(Self {
            png: png::encode(&Canvas { height: top + figure.height, ..titled })?,
            svg: svg::encode(figure, &font),
            pdf: pdf::encode(figure, &font)?,
            width: figure.width,
        })
    }

    /// The PNG, the SVG and the PDF.
    pub fn files(&self) -> [&[u8]; 3] {
        [&self.png, self.svg.as_bytes(), &self.pdf]
    }
}
