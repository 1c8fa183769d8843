//! The command, as a user runs it.

mod configs;
mod data;
mod hard;
mod merging;
mod papers;
mod reference;
mod sandbox;
mod solve;
mod storage;
