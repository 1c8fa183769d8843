//! The two networks that papers train, on one small set of layers.
//!
//! It is a part of the `experiments` command and no interface of its own: any release may change it.
//!
//! The layers are written on faer, in single precision, and each gradient is tested against finite differences.
//! Candle cannot seed its CPU generator, Burn adds 47 crates, and neither has the recurrent unit that is needed.
#![doc(hidden)]

pub mod adversarial;
#[cfg(test)]
mod differences;
pub mod entailment;
mod layers;
mod matrix;
mod parameters;
pub mod scores;
mod training;

pub use matrix::{Matrix, Real};
pub use training::{Course, Training};
