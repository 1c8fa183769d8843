//! Learning with transport plans: domain adaptation, discriminant analysis and classification.

pub mod l1l2;
pub mod lpl1;
mod mapping;
mod neighbours;
mod softmax;
pub mod wda;

pub use mapping::{Mapped, barycentric_mapping};
pub use neighbours::{classify, nearest_neighbours};
pub use softmax::Softmax;
