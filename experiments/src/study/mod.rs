//! What every study gets: its inputs, its random numbers, races between methods, and grading.

pub(crate) mod account;
mod cache;
pub(crate) mod checkpoints;
pub(crate) mod clouds;
pub(crate) mod columns;
pub(crate) mod contenders;
mod context;
mod data;
mod errata;
pub(crate) mod grading;
pub(crate) mod images;
mod keys;
mod kind;
pub(crate) mod marks;
mod program;
mod race;
mod stopwatch;
mod training;

pub(crate) use account::announce;
pub(crate) use cache::{DataCache, Roles};
pub(crate) use context::{CheckpointStore, Context, Draw, Timing, Trial, require_labels};
pub(crate) use data::DataSpec;
pub(crate) use errata::{Counterexample, errata};
pub(crate) use keys::{Described, Key, Section, SettingType, name_of, settings};
pub(crate) use kind::{Kind, Study};
pub(crate) use program::{Duty, Program, ProgramSpec, Programs, interpreter};
pub(crate) use race::add_shared_share;
