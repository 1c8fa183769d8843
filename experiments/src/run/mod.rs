//! Computing cells and keeping them.

mod execute;
mod inputs;
mod machine;
mod plan;
mod programs;
mod progress;
mod shard;
mod watch;

pub(crate) use execute::{execute, thread_pool};
pub(crate) use plan::{Plan, Request, manifest_of};
pub(crate) use progress::download_progress;
pub(crate) use shard::Shard;
