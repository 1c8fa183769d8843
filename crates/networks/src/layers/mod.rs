//! Layers. A `backward` takes the gradient of its output, adds that of its parameters, and returns that
//! of its input.

mod convolution;
mod cosine;
mod dense;
mod loss;
mod recurrent;
mod transport;

pub(crate) use convolution::{Convolution, Convolved};
pub(crate) use cosine::Directions;
pub(crate) use dense::{Block, Dense, Dropout};
pub(crate) use loss::cross_entropy;
pub(crate) use recurrent::{Recurrence, Sru};
pub(crate) use transport::Transport;
