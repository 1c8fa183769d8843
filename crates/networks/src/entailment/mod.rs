//! The network of Swanson, Yu and Lei (2020), which tells entailment from a transport plan between the
//! words of two sentences.

mod network;
mod training_set;

pub use network::{Network, Pair, Shape};
pub use training_set::{Schedule, TrainingSet};
