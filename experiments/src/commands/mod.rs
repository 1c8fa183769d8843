//! A file for each command.

pub(crate) mod compare;
pub(crate) mod data;
pub(crate) mod flags;
mod interrupt;
pub(crate) mod kinds;
pub(crate) mod merge;
mod reference;
pub(crate) mod run;
mod slurm;
pub(crate) mod solve;
pub(crate) mod submit;
