//! Real data sets: what they are, where they come from, and how to read them.

mod catalogue;
mod checksum;
mod download;
mod http;
mod load;
mod partial;
pub mod sentences;
mod store;
pub mod word_vectors;

pub use catalogue::{Catalogue, Collection, File, Form, Set};
pub use checksum::{Integrity, sha256};
pub use download::Transfer;
pub use store::{Located, Store};
