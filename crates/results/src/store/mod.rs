//! A result folder: its manifest, its stored cells and its outputs.

mod archive;
mod folder;
mod format_1;
mod index;
mod inputs;
mod manifest;
mod non_finite;
mod outputs;
mod provenance;
mod published;

pub use folder::{Folder, Record, result_folders};
pub use index::{Cell, Experiment, Setting};
pub use inputs::{Input, Inputs, fetch_command};
pub use manifest::{FORMAT, Manifest};
pub use outputs::ItemFiles;
pub(crate) use outputs::{PICTURE_ENDINGS, SPEED_CLAIMS};
pub use provenance::{Change, Machine, Provenance, Scale};
