//! The network of Swanson, Yu and Lei (2020), which tells entailment from a transport plan between the
//! words of two sentences.

mod lessons;
mod network;

pub use lessons::{Lessons, Schedule};
pub use network::{Network, Pair, Shape};
