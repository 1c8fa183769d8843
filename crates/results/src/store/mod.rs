//! A result folder: its manifest, its stored cells and its outputs.

mod archive;
mod folder;
mod format_1;
mod index;
mod inputs;
mod manifest;
mod outputs;

pub use folder::{Folder, Record, result_folders};
pub use index::{Cell, Experiment, Setting};
pub use inputs::{Input, Inputs, fetch_command};
pub use manifest::{FORMAT, Machine, Manifest, Scale};
pub(crate) use outputs::{ItemFiles, PICTURE_ENDINGS, SPEED_CLAIMS};
