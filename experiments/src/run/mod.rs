//! Computing cells and keeping them.

mod execute;
mod folder;
mod inputs;
mod manifest;
mod progress;
mod shard;

pub(crate) use execute::{execute, thread_pool};
pub(crate) use folder::{Folder, Record, result_folders};
pub(crate) use inputs::{Inputs, fetch_command};
pub(crate) use manifest::{Machine, Manifest};
pub(crate) use progress::download_progress;
pub(crate) use shard::Shard;
