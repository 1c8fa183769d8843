//! Figures.

mod axis;
mod bars;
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
mod pen;
mod statistics;
mod strips;
mod style;

pub use figure::figure;
pub use output::Picture;
pub use strips::{Lane, Role, Strip, strips};
