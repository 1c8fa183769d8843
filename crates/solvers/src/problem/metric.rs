//! The costs of moving one point to another.

use crate::macros::named_enum;

named_enum! {
    /// The cost of moving one point to another.
    #[derive(Default)]
    pub enum Metric as "metric" {
        /// `|x - y|₂²`.
        #[default]
        SquaredEuclidean = "sqeuclidean",
        /// `|x - y|₂`.
        Euclidean = "euclidean",
        /// `1 - x·y / (|x| |y|)`.
        Cosine = "cosine",
        /// `|x - y|₁`.
        L1 = "l1",
    }
}
