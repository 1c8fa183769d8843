//! The inner loops, and the only place with SIMD or `unsafe`.
//!
//! The instruction set (AVX-512, AVX2, NEON or scalar) is chosen at run time.

pub(crate) mod arrays;
mod block_bounds;
mod block_norms;
mod blocks;
mod distance;
mod edges;
pub(crate) mod linalg;
mod matrix;
mod memory;
mod runs;
mod scaling;
mod screening;
mod select;
mod simd;
mod sparse;
#[cfg(test)]
mod tests;
mod tile;
mod vector;

pub(crate) use block_bounds::*;
pub(crate) use block_norms::*;
pub(crate) use blocks::*;
pub(crate) use distance::*;
pub(crate) use edges::*;
pub(crate) use matrix::*;
pub use memory::is_storable;
pub(crate) use memory::*;
pub(crate) use runs::*;
pub(crate) use scaling::*;
pub(crate) use screening::*;
pub(crate) use select::*;
pub use simd::simd_level;
pub(crate) use simd::vectorised;
pub(crate) use sparse::*;
pub(crate) use tile::*;
pub(crate) use vector::*;
