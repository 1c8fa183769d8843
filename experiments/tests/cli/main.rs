//! The command, as a user runs it.

mod configs;
mod data;
mod merging;
mod papers;
mod sandbox;
mod solve;
mod storage;
