//! What every reader of a config needs: faults with their places, checked values, and grids.

mod fault;
mod grid;
mod meaning;
mod reader;
mod tree;
pub mod values;

pub use fault::{Fault, keywords, typed};
pub use grid::{COMMON_KEYS, Common, Point, combinations, grid_size};
pub use meaning::KeyMeaning;
pub use tree::replace_values;
