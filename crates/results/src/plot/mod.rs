//! Figures.

mod axis;
mod canvas;
mod color;
mod curves;
mod figure;
mod font;
mod frame;
mod heat_map;
mod legend;
mod marks;
mod output;
mod speed;
mod style;

pub use figure::{Note, figure};
pub use output::Picture;
pub(crate) use speed::{Speeds, speed_claims};
