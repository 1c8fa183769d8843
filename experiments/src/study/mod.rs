//! What every study gets: its inputs, its random numbers, races between methods, and grading.

pub(crate) mod clouds;
mod context;
mod data;
pub(crate) mod grading;
mod keys;
mod kind;
pub(crate) mod marks;
mod race;

pub(crate) use context::{Context, Draw, Timing, Trial};
pub(crate) use data::{DataCache, DataSpec};
pub(crate) use keys::{Described, Key, name_of, settings};
pub(crate) use kind::{Kind, Study};
