//! Real data sets: what they are, where they come from, and how to read them.

mod catalogue;
mod download;
mod load;
pub mod sentences;
mod store;
pub mod word_vectors;

pub use catalogue::{Catalogue, Collection, File, Form, Set};
pub use download::Transfer;
pub use store::{Integrity, Located, Store, sha256};
