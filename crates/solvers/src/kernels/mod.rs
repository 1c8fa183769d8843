//! The inner loops, and the only place with SIMD or `unsafe`.
//!
//! The instruction set (AVX-512, AVX2, NEON or scalar) is chosen at run time.

mod blocks;
mod distance;
pub(crate) mod linalg;
mod memory;
mod scaling;
mod select;
mod simd;
#[cfg(test)]
mod tests;
mod vector;

pub(crate) use blocks::*;
pub(crate) use distance::*;
pub(crate) use memory::*;
pub(crate) use scaling::*;
pub use scaling::{Sweep, sweep};
pub(crate) use select::*;
pub use simd::simd_level;
pub(crate) use vector::*;
pub use vector::{exp_in_place, log_sum_exp, sum};
